"""RMS velocities, in any of the forms that users give them."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError, require_choice
from qxr.kernels.core.types import Array
from qxr.lazy import gaps
from qxr.schema.model import in_si
from qxr.schema.names import SURVEY_DIMS
from qxr.schema.standard import standardize
from qxr.schema.time_units import sparse_times
from qxr.schema.units import FOOT
from qxr.schema.velocity_kinds import KINDS, as_rms, kinds_named, labelled_kind

_SLOWEST, _FASTEST = 100.0, 2e4  # m/s of P waves; dry soil is faster, and every rock slower
_NULLS = (0.0, 999.25, -999.0, -999.25, -9999.0, -9999.25)
_LEAST_HUGE_NULL = 99999.0  # from here up: 9999900, 1e30 and their kin

_LABELS = ("long_name", "standard_name", "title", "description", "text_header")
_ON_DEPTH = re.compile(r"\bdepth\b(?!\W*(migrat|conver|imag))", re.IGNORECASE)

_LEAST_IN_FEET = 4500.0
"""A trace that never passes this would be slower than water in ft/s, so it is in m/s already."""


def rms_velocity(velocity: Any, kind: str | None = None) -> xr.DataArray:
    """RMS velocity in m/s on an ascending ``time``, from a number, a DataArray or a Dataset.

    Zeros, nulls and missing traces are bridged from the values about them. Interval and
    average velocities are converted. ``kind`` says which these are, in place of their labels.
    """
    require_choice("kind", kind, (None, *KINDS))
    array = _as_array(velocity)
    holders = (velocity, array, *array.coords.values())
    is_from_segy = array.name == "amplitude"
    in_feet = is_from_segy and any(h.attrs.get("source_units") == "ft" for h in holders)
    if "time" in array.coords:
        array = array.assign_coords(time=sparse_times(array["time"]))
    array = standardize(array.rename("velocity"))["velocity"]
    if "depth" in array.dims:
        raise InputError(
            "velocity is on depth, and RMS velocity on two-way time is needed. Export it in time, "
            "or make a model of it with qxr.layers."
        )
    kind = kind or kind_of("velocity", velocity)
    if array.ndim and array.dtype.kind in "iuf":
        array = _by_block(_without_nulls, array.astype(float))
    if "time" not in array.dims:
        array = array.drop_vars("time", errors="ignore").expand_dims(time=[0.0])
    if "time" not in array.coords:
        raise InputError("velocity needs a time coordinate, in seconds.")
    if in_feet and array.attrs.get("units") in (None, "", "1"):
        array = _by_block(_in_metres, _whole_traces(array))
    rms = in_si("velocity", array)
    if rms.chunks is None:
        _require_possible(rms)
    if not rms.indexes["time"].is_monotonic_increasing:
        rms = rms.sortby("time")
    if kind != "rms":
        convert = partial(as_rms, times=rms["time"].values.astype(float), kind=kind)
        rms = _by_block(convert, _whole_traces(rms))
    # The old labels go, or a second call would convert the values again.
    rms.attrs = {name: value for name, value in rms.attrs.items() if name not in _LABELS}
    return _bridged(rms.drop_vars("live", errors="ignore"))


def kind_of(source: str, velocity: Any) -> str:
    """The kind that an array is labelled: by its name, its attributes, or else its file's text."""
    array = _as_array(velocity)
    of_file = velocity.attrs if isinstance(velocity, xr.Dataset) else {}
    texts = [str(attrs.get(name, "")) for attrs in (array.attrs, of_file) for name in _LABELS]
    labels = [text.splitlines() for text in (str(array.name), *texts)]
    for kind, quote in next(filter(None, map(kinds_named, labels)), {}).items():
        if kind != "rms" and _ON_DEPTH.search(quote) and "time" not in quote.lower():
            raise InputError(
                f"{source} says {quote!r}, and velocity on two-way time is needed. Export that; "
                "or, if it is on time, give qxr.read_velocity its kind=."
            )
    return labelled_kind(source, *labels)


def _whole_traces(array: xr.DataArray) -> xr.DataArray:
    array = array.transpose(..., "time")
    return array if array.chunks is None else array.chunk(time=-1)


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
    field = _whole_traces(field)
    times = field["time"].values.astype(float)
    labels = [
        field[dim].values.astype(float) if dim in SURVEY_DIMS else None for dim in field.dims[:-1]
    ]
    values = gaps.bridged(field.data, times, labels)
    return field.copy(data=values).transpose(*order)
