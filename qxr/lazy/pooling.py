"""Averaging over neighbouring traces, or over a whole survey."""

import math
from collections.abc import Collection, Hashable, Mapping
from functools import partial

import numpy as np
import scipy
import xarray as xr

from qxr.errors import InputError, require_count, warn
from qxr.kernels.core.types import Array
from qxr.lazy.graphs import kept
from qxr.lazy.regrouping import giving, recut

Pool = str | Mapping[str, int] | None

_LONG_ROW = 32  # values to a trace, from which the compiled loop is worth loading
_SUMMED_AT_ONCE = 8  # blocks; a region that needs more would lose more to an interruption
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
    # The last dimension comes first. A chunk is longest along that, so its sum shrinks it most.
    widths = pool_widths(values, pool, core)
    for dim, given in reversed(widths.items()) if pool == "all" else widths.items():
        if given is None:
            coords = {name: c for name, c in values.coords.items() if dim not in c.dims}
            values = xr.DataArray(summed_along(values.variable, dim), coords)
            continue
        width, axis = min(given, 2 * values.sizes[dim] - 1), values.get_axis_num(dim)
        summed = partial(_running_sum, width=width, axis=axis)
        if values.chunks is None:
            data = summed(values.data)
        else:
            told = giving(values.ndim, values.dtype)
            data = values.data.map_overlap(summed, {axis: width // 2}, "none", **told)
        values = values.copy(data=data)
    return values


def summed_along(values: xr.Variable, dim: Hashable) -> xr.Variable:
    """The sum along a whole dimension. A lazy one goes in steps, each of which a save keeps."""
    axis = values.get_axis_num(dim)
    while (count := len(values.chunksizes.get(dim, ()))) > 1:
        layout = (*values.data.chunks[:axis], (1,) * count, *values.data.chunks[axis + 1 :])
        each = values.data.map_blocks(
            partial(np.sum, axis=axis, keepdims=True),
            chunks=layout,
            **giving(values.ndim, np.zeros(1, values.dtype).sum().dtype),
        )
        values = kept(recut(xr.Variable(values.dims, each), {dim: _SUMMED_AT_ONCE}))
    return values.sum([dim], skipna=False)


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
