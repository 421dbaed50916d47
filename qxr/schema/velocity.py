"""RMS velocities, in any of the forms that users give them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.lazy import gaps
from qxr.schema.align import sparse_times
from qxr.schema.model import in_si
from qxr.schema.names import SURVEY_DIMS
from qxr.schema.standard import standardize
from qxr.schema.units import FOOT

_SLOWEST, _FASTEST = 100.0, 2e4  # m/s of P waves; dry soil is faster, and every rock slower
_NULLS = (0.0, 999.25, -999.0, -999.25, -9999.0, -9999.25)
_LEAST_HUGE_NULL = 99999.0  # from here up: 9999900, 1e30 and their kin

_LEAST_IN_FEET = 4500.0
"""A trace that never passes this would be slower than water in ft/s, so it is in m/s already."""


def rms_velocity(velocity: Any) -> xr.DataArray:
    """RMS velocity in m/s on an ascending ``time``, from a number, a DataArray or a Dataset.

    Zeros, nulls and missing traces are bridged from the values about them.
    """
    in_feet = _from_file_in_feet(velocity)
    array = _as_array(velocity)
    if "time" in array.coords:
        array = array.assign_coords(time=sparse_times(array["time"]))
    array = standardize(array.rename("velocity"))["velocity"]
    if "depth" in array.dims:
        raise InputError(
            "velocity is on depth, and RMS velocity on two-way time is needed. Export it in time, "
            "or make a model of it with qxr.layers."
        )
    if array.ndim and array.dtype.kind in "iuf":
        array = _by_block(_without_nulls, array.astype(float))
    if "time" not in array.dims:
        array = array.drop_vars("time", errors="ignore").expand_dims(time=[0.0])
    if "time" not in array.coords:
        raise InputError("velocity needs a time coordinate, in seconds.")
    if in_feet and array.attrs.get("units") in (None, "", "1"):
        array = array.transpose(..., "time")
        array = _by_block(_in_metres, array if array.chunks is None else array.chunk(time=-1))
    rms = in_si("velocity", array)
    if rms.chunks is None:
        _require_possible(rms)
    if not rms.indexes["time"].is_monotonic_increasing:
        rms = rms.sortby("time")
    return _bridged(rms.drop_vars("live", errors="ignore"))


def _by_block(function: Callable[[Array], Array], array: xr.DataArray) -> xr.DataArray:
    data = array.data
    values = function(data) if array.chunks is None else data.map_blocks(function, dtype=float)
    return array.copy(data=values)


def _without_nulls(values: Array) -> Array:
    return np.where(np.isin(values, _NULLS) | (np.abs(values) >= _LEAST_HUGE_NULL), np.nan, values)


def _in_metres(traces: Array) -> Array:
    fastest = np.fmax.reduce(traces, axis=-1, keepdims=True, initial=0)
    return np.where(fastest < _LEAST_IN_FEET, traces, traces * FOOT)


def _as_array(velocity: Any) -> xr.DataArray:
    if isinstance(velocity, xr.Dataset) and ("velocity" in velocity or len(velocity) == 1):
        return velocity["velocity" if "velocity" in velocity else next(iter(velocity))]
    if isinstance(velocity, xr.DataArray):
        return velocity
    if not np.isscalar(velocity) or isinstance(velocity, str):
        raise InputError(
            "velocity must be a number, a DataArray of RMS velocity on time (see "
            f"qxr.read_velocity) or a model, not {type(velocity).__name__}."
        )
    return xr.DataArray(velocity)


def _from_file_in_feet(velocity: Any) -> bool:
    """Whether these are the samples of a SEG-Y file whose lengths are feet."""
    array = _as_array(velocity)
    holders = (velocity, array, *array.coords.values())
    return array.name == "amplitude" and any(h.attrs.get("source_units") == "ft" for h in holders)


def _require_possible(rms: xr.DataArray) -> None:
    if rms.size > 1 and rms.isnull().all():
        raise InputError("velocity holds only zeros and nulls. Check that it is the right file.")
    if not ((rms >= _SLOWEST) & (rms < _FASTEST) | rms.isnull()).all():
        raise InputError(
            f"velocity runs from {float(rms.min()):g} to {float(rms.max()):g} m/s, which no rock "
            "gives. Correct the values or their 'units' attribute."
        )


def _bridged(field: xr.DataArray) -> xr.DataArray:
    """``field``, whose ``time`` ascends, with its NaN filled from the values about them."""
    if field.chunks is None and not field.isnull().any():
        return field
    order = field.dims
    for dim in set(SURVEY_DIMS) & set(field.indexes):
        if not field.indexes[dim].is_monotonic_increasing:
            field = field.sortby(dim)
    field = field.transpose(..., "time")
    times = field["time"].values.astype(float)
    labels = [
        field[dim].values.astype(float) if dim in SURVEY_DIMS else None for dim in field.dims[:-1]
    ]
    whole_traces = field if field.chunks is None else field.chunk(time=-1)
    values = gaps.bridged(whole_traces.data, times, labels)
    return field.copy(data=values).transpose(*order)
