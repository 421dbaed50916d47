"""Horizons, in any of the forms that users give them, as seconds on a survey's traces."""

from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.lazy.chunks import task_bytes
from qxr.lazy.regrouping import recut
from qxr.schema.access import TimeAxis
from qxr.schema.align import match, stacked
from qxr.schema.names import SURVEY_ALIASES, SURVEY_DIMS, describe
from qxr.schema.time_units import doubt_stale_label, too_late_for_seconds
from qxr.schema.units import convert, factor, without_stray_units


def picks(
    data: xr.DataArray, horizon: Any, axis: TimeAxis | None, what: str = "horizon"
) -> xr.DataArray:
    """A horizon as float seconds on the traces of ``data``, NaN where it has no pick.

    One that lies wholly outside ``axis`` is refused.
    """
    if isinstance(horizon, xr.Dataset):
        if "horizon" not in horizon and len(horizon.data_vars) != 1:
            raise InputError(
                f"The {what} is a Dataset of {list(horizon.data_vars)}; pass one of them."
            )
        horizon = horizon["horizon" if "horizon" in horizon else next(iter(horizon.data_vars))]
    if not isinstance(horizon, xr.DataArray):
        horizon = _by_position(data, horizon, what)
    if "time" in horizon.dims:
        raise InputError(f"The {what} must hold one time for each trace, but has a time axis.")
    _refuse_depths(horizon, what)
    doubt_stale_label(horizon.rename(f"The {what}"))
    seconds = match(convert(without_stray_units(horizon, "s").rename(what), "s"), data, what)
    if axis is not None and seconds.chunks is None:
        _require_on_traces(seconds.values, axis, what)
    if data.chunks and seconds.chunks is None and seconds.nbytes > task_bytes():
        # From here on each step would copy it.
        seconds = seconds.copy(deep=False, data=recut(seconds.variable, data.chunksizes).data)
    seconds = seconds.astype(float)
    seconds.attrs = describe("horizon")
    return seconds


def chosen_horizon(ds: xr.Dataset, given: Any, name: str = "horizon") -> Any:
    """The horizon that was given as the argument ``name``, or else the dataset's."""
    if (horizon := ds.get("horizon") if given is None else given) is None:
        raise InputError(
            f"A horizon is needed. Pass {name}=, a time in seconds or a DataArray of them."
        )
    return horizon


def several_picks(
    data: xr.DataArray, horizons: Any, axis: TimeAxis | None, dim: str
) -> xr.DataArray:
    """Horizons stacked along ``dim``: from a list, a Dataset, or an array with an axis for them."""
    if isinstance(horizons, xr.Dataset):
        horizons = list(horizons.data_vars.values())
    elif isinstance(horizons, xr.DataArray):
        extra = [d for d in horizons.dims if d not in (*SURVEY_DIMS, *SURVEY_ALIASES, *data.dims)]
        horizons = list(horizons.transpose(extra[0], ...)) if extra else [horizons]
    elif np.isscalar(horizons):
        horizons = [horizons]
    return stacked([picks(data, horizon, axis) for horizon in horizons], dim)


def _require_on_traces(seconds: Array, axis: TimeAxis, what: str) -> None:
    margin = axis.dt / 2
    if ((seconds >= axis.start - margin) & (seconds <= axis.end + margin)).any():
        return
    if (known := seconds[np.isfinite(seconds)]).size:
        raise InputError(
            f"The {what} ({known.min():g} to {known.max():g}) lies outside the traces, which "
            f"run from {axis.start:g} to {axis.end:g} s. Give it in seconds, or set its "
            "'units' attribute to 'ms'."
        )


def _refuse_depths(horizon: xr.DataArray, what: str) -> None:
    """A unit of length may only be inherited, as by offset / 2000, so it is not proof alone."""
    if not factor(str(horizon.attrs.get("units")), "m"):
        return
    if too_late_for_seconds(horizon) or horizon.attrs.get("qxr_domain") == "depth":
        raise InputError(
            f"The {what} holds depths, and two-way times are needed. Convert it with a velocity, "
            "then set its 'units' attribute to 's'."
        )


def _by_position(data: xr.DataArray, horizon: Any, what: str) -> xr.DataArray:
    values = np.asarray(horizon)
    if values.dtype.kind not in "iufm":
        raise InputError(
            f"The {what} must be a number or a DataArray of seconds, not "
            f"{type(horizon).__name__}. Read a file with qxr.read_horizon."
        )
    dims = [dim for dim in data.dims if dim not in ("time", "frequency")][: values.ndim]
    if values.shape != tuple(data.sizes[dim] for dim in dims):
        raise InputError(
            f"The {what} has shape {values.shape}, which is not that of the traces, "
            f"{dict(data.sizes)}. Pass a DataArray with named dimensions."
        )
    return xr.DataArray(values, dims=dims)
