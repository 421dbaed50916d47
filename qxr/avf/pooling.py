"""Averaging over neighbouring traces, or over a whole survey."""

import warnings
from collections.abc import Collection, Hashable, Mapping

import numpy as np
import scipy
import xarray as xr

from qxr.errors import InputError, require_count
from qxr.kernels.core.types import Array

Pool = str | Mapping[str, int] | None


def _pooled_sum(values: xr.DataArray, pool: Pool, core: Collection[Hashable]) -> xr.DataArray:
    """``values`` summed over each trace's pool. Dimensions in ``core`` are never pooled."""
    others = [dim for dim in values.dims if dim not in core]
    if isinstance(pool, str) and pool == "all":
        return values.sum(others, skipna=False)
    if not isinstance(pool, Mapping):
        raise InputError(
            f"pool must be 'all' or a number of traces by dimension, such as "
            f"{{'crossline': 21}}, not {pool!r}."
        )
    data = values.data
    for dim, given in pool.items():
        if dim not in others:
            raise InputError(f"Cannot pool along {dim!r}: the traces lie along {tuple(others)}.")
        width, axis = require_count(f"pool[{dim!r}]", given), values.get_axis_num(dim)
        if width > values.sizes[dim] == 1:
            sizes = {other: values.sizes[other] for other in others}
            warnings.warn(
                f"With one trace along {dim!r}, of {sizes}, nothing is pooled.", stacklevel=2
            )
        width = min(width, 2 * values.sizes[dim] - 1)
        if values.chunks is None:
            data = _running_sum(data, width, axis)
        else:
            data = data.map_overlap(
                _running_sum, {axis: width // 2}, "none", width=width, axis=axis, meta=data._meta
            )
    return values.copy(data=data)


def pooled_mean(values: xr.DataArray, pool: Pool, core: Collection[Hashable]) -> xr.DataArray:
    """The mean over each trace's pool, leaving out NaN."""
    if pool is None:
        return values
    count = _pooled_sum(values.notnull().astype(values.dtype), pool, core)
    return _pooled_sum(values.fillna(0), pool, core) / count.where(count > 0)


def _running_sum(values: Array, width: int, axis: int) -> Array:
    return scipy.ndimage.correlate1d(values, np.ones(width), axis, mode="constant")
