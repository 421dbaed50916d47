"""Recognition of other packages' layouts, and of units."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError, warns_once
from qxr.schema.gathers import marked, with_twin_times_merged
from qxr.schema.names import NAMES, SURVEY_ALIASES, describe
from qxr.schema.time_units import LEAST_STEP_IN_MS, doubt_stale_label
from qxr.schema.units import convert

# Another package's name -> qxr's.
_ALIASES = {
    "data": "amplitude",
    **SURVEY_ALIASES,
    "samples": "time",
    "twt": "time",
    "shot_point": "shot",
    "trace_mask": "live",
}
_AXES = ("time", "lag", "frequency", "offset", "angle", "depth", "receiver_depth")


@warns_once
def standardize(ds: xr.Dataset | xr.DataArray, *, flat: bool = False) -> xr.Dataset:
    """A dataset in qxr's names and units. Nothing lazy is computed, and the input is unchanged.

    Every accessor method does this first. It takes segysak's datasets (``data``; ``iline``,
    ``xline``; ``samples`` or ``twt`` in ms) and MDIO's, ``timedelta64`` time, and a ``units``
    attribute on any axis. A ``time`` with no units, in neither layout, is in seconds if its
    step is under 0.05, and is otherwise refused.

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
    renames = _renames(ds)
    foreign = "time" in renames.values() or "trace_mask" in ds.variables or "apiVersion" in ds.attrs
    notes = _segysak_notes(ds)
    ds = ds.rename(renames) if renames else ds
    assumed = {
        "time": "ms" if foreign else None,
        "offset": "ft" if notes.get("measurement_system") in ("ft", 2) else None,
    }
    axes = {name: _axis(ds[name], assumed.get(name)) for name in _AXES if name in ds.coords}
    ds = ds.assign_coords({name: axis for name, axis in axes.items() if axis is not None})
    if positions := [name for name in ("cdp_x", "cdp_y") if name in ds.data_vars]:
        scalar = 1 if notes.get("coord_scaled", True) else notes.get("coord_scalar") or 1
        ds = ds.assign_coords(
            {n: ds[n].variable * float(scalar if scalar > 0 else -1 / scalar) for n in positions}
        )
    ds = _with_one_place_for_all_angles(ds)
    if "trace_mask" in renames:
        ds = ds.set_coords("live")
        if "amplitude" in ds and ds["amplitude"].chunks is not None:
            ds = ds.assign(amplitude=ds["amplitude"].variable.where(ds["live"].variable))
        elif "amplitude" in ds and not ds["live"].compute().all():
            ds = ds.assign(amplitude=ds["amplitude"].variable.where(ds["live"].variable.compute()))
    if "time" in ds.indexes and ds.sizes["time"] > 1 and ds.indexes["time"].is_monotonic_decreasing:
        ds = ds.isel(time=slice(None, None, -1))
    ds = with_twin_times_merged(ds)
    return marked(ds, flat=True) if flat else ds


def _with_one_place_for_all_angles(ds: xr.Dataset) -> xr.Dataset:
    """Joining angle stacks of different extent gives their positions an angle, and gaps."""
    for name in ("cdp", "cdp_x", "cdp_y"):
        place = ds.coords[name].variable if name in ds.coords else None
        if place is not None and "angle" in place.dims and place.chunks is None:
            middle = place.mean("angle", skipna=True, keep_attrs=True)
            if name != "cdp" or not (abs(place - middle) > 0).any():
                ds = ds.assign_coords({name: middle})
    return ds


def _renames(ds: xr.Dataset) -> dict[Hashable, str]:
    aliases = dict(_ALIASES)
    if isinstance(mdio := ds.attrs.get("attributes"), Mapping):
        aliases[str(mdio.get("defaultVariableName"))] = "amplitude"
    present, renames = {*ds.variables, *ds.dims}, {}
    for old, new in aliases.items():
        if old in present and new not in present:
            renames[old] = new
            present.add(new)
    return renames  # type: ignore[return-value]


def _segysak_notes(ds: xr.Dataset) -> dict[str, Any]:
    """segysak's own attributes: plain ones in old versions, and JSON text in new."""
    notes = {"measurement_system": ds.attrs.get("measurement_system")}
    for attrs in (ds.attrs, ds["data"].attrs if "data" in ds else {}):
        try:
            notes |= json.loads(attrs.get("seisnc", "{}"))
        except (TypeError, ValueError):
            continue
    return notes


def _axis(axis: xr.DataArray, assume: str | None) -> xr.Variable | None:
    """An axis in qxr's units; None if it is so already."""
    wanted = describe(axis.name)
    if axis.attrs.get("units") == wanted["units"] and axis.dtype.kind in "iuf":
        return None
    attrs = dict(axis.attrs)
    if isinstance(stated := attrs.pop("unitsV1", None), Mapping) and len(stated) == 1:
        (assume,) = stated.values()
    unlabelled = axis.dtype.kind in "iuf" and not attrs.get("units") and assume is None
    if axis.name == "time" and unlabelled and axis.ndim == 1 and axis.size > 1:
        step = float(np.abs(np.diff(axis.values.astype(float))).min())
        if step >= LEAST_STEP_IN_MS:
            raise InputError(
                f"time has no units and a step of {step:g}, too long for seconds. "
                "Say what it is in, as in ds['time'].attrs['units'] = 'ms'."
            )
    doubt_stale_label(axis, assume)
    values = convert(axis, wanted["units"], assume=assume).data
    return xr.Variable(axis.dims, values, {**wanted, **attrs, "units": wanted["units"]})
