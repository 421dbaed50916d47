"""Averaging over neighbouring traces, or over a whole survey."""

import math
from collections.abc import Collection, Hashable, Mapping

import numpy as np
import scipy
import xarray as xr

from qxr.errors import InputError, require_count, warn
from qxr.kernels.core.types import Array

Pool = str | Mapping[str, int] | None

_LONG_ROW = 32  # values to a trace, from which the compiled loop is worth loading
_FASTEST_IN_FILES = ("crossline", "channel", "cdp")
_ENOUGH_NEIGHBOURS = 16  # traces along a dimension, from which they show the local dip well


def pool_widths(
    values: xr.DataArray | xr.Variable, pool: Pool, core: Collection[Hashable]
) -> dict[Hashable, int | None]:
    """The checked width in traces along each dimension that ``pool`` names; None for all of them.

    Dimensions in ``core`` are never pooled.
    """
    sizes = {dim: size for dim, size in values.sizes.items() if dim not in core}
    if isinstance(pool, str) and pool == "all":
        return dict.fromkeys(sizes)
    if not isinstance(pool, Mapping):
        raise InputError(
            f"pool must be 'all' or a number of traces by dimension, such as "
            f"{{'crossline': 21}}, not {pool!r}."
        )
    widths: dict[Hashable, int | None] = {}
    for dim, given in pool.items():
        if dim not in sizes:
            raise InputError(f"Cannot pool along {dim!r}: the traces lie along {tuple(sizes)}.")
        widths[dim] = width = require_count(f"pool[{dim!r}]", given)
        if width > sizes[dim] == 1:
            warn(f"With one trace along {dim!r}, of {sizes}, nothing is pooled.")
    return widths


def neighbour_dim(sizes: Mapping[Hashable, int]) -> Hashable:
    """The one of these pooled dimensions along which traces are compared; None if there is none.

    It is that which runs fastest in files, if it is long enough, because a chunk then holds a
    trace's neighbours. Otherwise it is the longest. It does not depend on the dimensions' order.
    """
    for dim in _FASTEST_IN_FILES:
        if sizes.get(dim, 0) >= _ENOUGH_NEIGHBOURS:
            return dim
    return max(sorted(sizes, key=str), key=sizes.__getitem__, default=None)


def pooled_sum(values: xr.DataArray, pool: Pool, core: Collection[Hashable]) -> xr.DataArray:
    """``values`` summed over each trace's pool."""
    for dim, given in pool_widths(values, pool, core).items():
        if given is None:
            values = values.sum([dim], skipna=False)
            continue
        width, axis = min(given, 2 * values.sizes[dim] - 1), values.get_axis_num(dim)
        if values.chunks is None:
            data = _running_sum(values.data, width, axis)
        else:
            data = values.data.map_overlap(
                _running_sum,
                {axis: width // 2},
                "none",
                width=width,
                axis=axis,
                meta=values.data._meta,
            )
        values = values.copy(data=data)
    return values


def pooled_mean(values: xr.DataArray, pool: Pool, core: Collection[Hashable]) -> xr.DataArray:
    """The mean over each trace's pool, leaving out NaN."""
    if pool is None:
        return values
    count = pooled_sum(values.notnull().astype(values.dtype), pool, core)
    return pooled_sum(values.fillna(0), pool, core) / count.where(count > 0)


def _running_sum(values: Array, width: int, axis: int) -> Array:
    per_trace = math.prod(values.shape[axis + 1 :])
    if per_trace < _LONG_ROW or values.dtype not in (float, complex) or not values.size:
        return scipy.ndimage.correlate1d(values, np.ones(width), axis, mode="constant")
    from qxr.kernels.core import sum_loops

    lines = np.ascontiguousarray(values).reshape(-1, values.shape[axis], per_trace).view(float)
    out = np.empty_like(lines)
    sum_loops.sliding_sums(lines, width, out)
    return out.view(values.dtype).reshape(values.shape)
