"""Recognition of other packages' layouts, and of units."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.schema.calls import public
from qxr.schema.gathers import with_repeated_times_merged
from qxr.schema.names import AXES, NAMES, SURVEY_ALIASES, describe
from qxr.schema.state import marked, with_own_state
from qxr.schema.time_units import LEAST_STEP_IN_MS, doubt_stale_label
from qxr.schema.units import FOOT, convert, factor, stated_units

# Another package's name -> qxr's.
_ALIASES = {
    "data": "amplitude",
    **SURVEY_ALIASES,
    "samples": "time",
    "twt": "time",
    "shot_point": "shot",
    "trace_mask": "live",
}
_POSITIONS = ("cdp_x", "cdp_y")


@public
def standardize(ds: xr.Dataset | xr.DataArray, *, flat: bool = False) -> xr.Dataset:
    """A dataset in qxr's names and units. Nothing lazy is computed, and the input is unchanged.

    Every accessor method does this first. It takes segysak's datasets (``data``; ``iline``,
    ``xline``; ``samples`` or ``twt`` in ms) and MDIO's, ``timedelta64`` time, and a ``units``
    attribute or pint's units on any axis or position. An axis of time with no units, that neither
    package has marked as its own, is in seconds if its step is under 0.05. With a longer step
    ``twt`` and ``samples`` are in ms, and ``time`` is refused.

    Parameters
    ----------
    ds
        A Dataset, or a DataArray of traces.
    flat
        Mark these gathers as flattened already, as ``nmo`` does.

    Returns
    -------
    The same data under qxr's names and units.

    Raises
    ------
    InputError
        If the unit of ``time`` cannot be told.

    Examples
    --------
    >>> foreign = xr.Dataset({"data": ("twt", [0.0, 1.0, 0.0])}, {"twt": [0, 4, 8]})
    >>> standardize(foreign).time.values
    array([0.   , 0.004, 0.008])
    """
    if isinstance(ds, xr.DataArray):
        known = ds.name in NAMES and ds.name not in ds.coords
        ds = ds.to_dataset(name=ds.name if known else "amplitude")
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"An xarray Dataset is needed, not {type(ds).__name__}.")
    renames, notes = _renames(ds), _segysak_notes(ds)
    is_mdio = "trace_mask" in ds.variables or "apiVersion" in ds.attrs
    ds = with_complex_values(ds.rename(renames) if renames else ds)
    lengths = "ft" if notes.get("measurement_system") in ("ft", 2) else None
    is_foreign = "time" in renames.values()
    has_ms = is_mdio or (is_foreign and (any(notes.values()) or _is_coarse(ds["time"])))
    ds = _with_our_units(ds, {"time": "ms" if has_ms else None, "offset": lengths})
    ds = _with_one_place_for_all_angles(_with_positions_in_metres(ds, notes, lengths))
    if "trace_mask" in renames:
        ds = _with_dead_traces_blank(ds.set_coords("live"))
    if "time" in ds.indexes and ds.sizes["time"] > 1 and ds.indexes["time"].is_monotonic_decreasing:
        ds = ds.isel(time=slice(None, None, -1))
    ds = with_own_state(with_repeated_times_merged(ds))
    return marked(ds, flat=True) if flat else ds


def _with_dead_traces_blank(ds: xr.Dataset) -> xr.Dataset:
    """MDIO's are zeros. Traces that are not lazy stay so, and are not read if all are live."""
    if "amplitude" not in ds:
        return ds
    traces, live = ds["amplitude"].variable, ds["live"].variable
    if traces.chunks is None and (live := live.compute()).all():
        return ds
    return ds.assign(amplitude=traces.where(live))


def with_complex_values(ds: xr.Dataset) -> xr.Dataset:
    """netCDF's complex values, which xarray reads as records unless it is told ``auto_complex``."""
    pairs = {n: v for n, v in ds.variables.items() if getattr(v.dtype, "names", None) == ("r", "i")}
    joined = {
        n: xr.Variable(v.dims, v.data["r"] + 1j * v.data["i"], v.attrs) for n, v in pairs.items()
    }
    return ds.assign(joined) if joined else ds


def _is_coarse(axis: xr.DataArray) -> bool:
    """Whether times step by too much to be in seconds. So does a lone one, which has no step."""
    time = np.ravel(axis.values)
    if time.dtype.kind not in "iuf":
        return False
    return bool(np.abs(np.diff(time.astype(float))).min(initial=np.inf) >= LEAST_STEP_IN_MS)


def _with_positions_in_metres(
    ds: xr.Dataset, notes: dict[str, Any], assume: str | None
) -> xr.Dataset:
    """As coordinates. segysak has them as variables, which may still lack their scalar."""
    scalar = 1 if notes.get("coord_scaled", True) else notes.get("coord_scalar") or 1
    for name in (name for name in _POSITIONS if name in ds.variables):
        place = ds[name]
        if name in ds.data_vars:
            values = place.variable * float(scalar if scalar > 0 else -1 / scalar)
            ds = ds.assign_coords({name: (place.dims, values.data, place.attrs)})
        size = factor(stated_units(place) or assume or "m", "m")  # None for degrees
        if size not in (None, 1):
            metres = convert(ds[name], "m", assume=assume).variable
            metres.attrs |= {"source_units": "ft"} if size == FOOT else {}
            ds = ds.assign_coords({name: metres})
    return ds


def _with_one_place_for_all_angles(ds: xr.Dataset) -> xr.Dataset:
    """Joining angle stacks of different extent gives their positions an angle, and gaps."""
    for name in ("cdp", "cdp_x", "cdp_y"):
        place = ds.coords[name].variable if name in ds.coords else None
        if place is not None and "angle" in place.dims and place.chunks is None:
            middle = place.mean("angle", skipna=True, keep_attrs=True)
            if name != "cdp" or not (abs(place - middle) > 0).any():
                ds = ds.assign_coords({name: middle})
    return ds


def _renames(ds: xr.Dataset) -> dict[str, str]:
    aliases = dict(_ALIASES)
    if isinstance(mdio := ds.attrs.get("attributes"), Mapping):
        aliases[str(mdio.get("defaultVariableName"))] = "amplitude"
    present, renames = {*ds.variables, *ds.dims}, {}
    for old, new in aliases.items():
        if old in present and new not in present:
            renames[old] = new
            present.add(new)
    return renames


def _segysak_notes(ds: xr.Dataset) -> dict[str, Any]:
    """segysak's own attributes: plain ones in old versions, and JSON text in new."""
    notes = {key: ds.attrs.get(key) for key in ("measurement_system", "sample_rate")}
    for attrs in (ds.attrs, ds["data"].attrs if "data" in ds else {}):
        with suppress(TypeError, ValueError):
            notes |= json.loads(attrs.get("seisnc", "{}"))
    return notes


def _with_our_units(ds: xr.Dataset, assumed: Mapping[str, str | None]) -> xr.Dataset:
    """The axes in qxr's units. One that states none is in those ``assumed``, if any are."""
    axes = {}
    for name in (name for name in AXES if name in ds.coords):
        axis = ds.variables[name]
        if axis.attrs.get("units") != NAMES[name][0] or axis.dtype.kind not in "iuf":
            axes[name] = _axis(ds[name], assumed.get(name))
    return ds.assign_coords(axes)


def _axis(axis: xr.DataArray, assume: str | None) -> xr.Variable:
    wanted = describe(axis.name)
    is_bare = axis.name == "time" and not (stated_units(axis) or assume)
    if is_bare and axis.ndim == 1 and axis.size > 1 and _is_coarse(axis):
        raise InputError(
            f"time has no units and a step of {float(abs(axis[1] - axis[0])):g}, too long for "
            "seconds. Say what it is in, as in ds['time'].attrs['units'] = 'ms'."
        )
    doubt_stale_label(axis, stated_units(axis) or assume)
    converted = convert(axis, wanted["units"], assume=assume)
    return xr.Variable(axis.dims, converted.data, wanted | converted.attrs)
