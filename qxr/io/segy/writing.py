"""Writing traces as SEG-Y revision 1: big-endian IEEE floats, with the standard's header bytes."""

import math
from collections.abc import Hashable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.segy import decoding, file_headers, records, words
from qxr.io.segy.decoding import TRACE_HEADER_BYTES, Layout
from qxr.kernels.core.types import Array
from qxr.lazy.journal import Journal
from qxr.lazy.regrouping import recut
from qxr.schema.units import FOOT
from qxr.wells.depths import below_surface

_INNER = ("slot", "offset", "angle")
_IN_WELL = ("receiver_depth", "repeat", "component")
_BY_AXIS = {"z": "vertical", "x": "inline", "y": "crossline"}
_PER_UNIT = 100  # a VSP's elevations are written in hundredths
_UINT16, _INT16, _INT32 = 65535, 32767, 2**31 - 1


def write(ds: xr.Dataset, path: Path, journal: Journal) -> None:
    """Write the traces. Mutes become zeros, and a trace that is all NaN is marked dead."""
    ds = schema.standardize(ds)
    data = traces_of(ds)
    data = data.assign_coords(
        {d: np.arange(1, data.sizes[d] + 1) for d in data.dims if d not in (*data.coords, *_INNER)}
    )
    axis, shape = schema.time_axis(data), dict(zip(data.dims[:-1], data.shape, strict=False))
    feet = is_in_feet(data)
    geometry = _geometry_words(data, feet)
    within = next((dim for dim in (*_INNER, "channel") if dim in shape), None)
    traces = records.chunked(data)
    numbers = _counted(traces, shape)
    fields = {**time_words(axis), **_ensemble_words(traces, shape, within), **geometry}
    fields |= {**_borehole_words(data, feet), **_component_words(data), "_sequence": numbers + 1}
    if lost := [name for name in ("monitor", "gauge_length") if name in ds.variables]:
        warn(f"The new SEG-Y file has no {' or '.join(lost)}, which vsp_q uses. Use .nc.")

    layout = Layout(path, ">", file_headers.IEEE, axis.size)
    if not journal.has_results:
        text = file_headers.text(ds, data, _bytes_named(data, geometry))
        is_counted = "cdp" in fields.keys() - geometry
        binary = file_headers.binary(data, axis, shape.get(within, 1), feet, is_counted)
        records.create(layout, math.prod(shape.values()), text + binary)
    headers = partial(_headers, list(fields)), list(map(xr.as_variable, fields.values()))
    records.stream(traces, numbers, headers, layout, journal)


def is_in_feet(data: xr.DataArray) -> bool:
    """Whether the traces came from a file in feet, as the new one then is."""
    return any(coord.attrs.get("source_units") == "ft" for coord in data.coords.values())


def _bytes_named(data: xr.DataArray, written: Iterable[str]) -> dict[str, int]:
    """Where the geometry is, for the text header."""
    places = {name: words.GEOMETRY[name].byte for name in written if name in words.GEOMETRY}
    if file_headers.has_angles(data):
        places["angle"] = places.pop("offset")
    if "receiver_depth" in data.dims:
        places["VSP receiver elevation"] = words.FIXED["_receiver_elevation"].byte
    return places


def _headers(names: list[str], is_live: Array, *values: Array) -> Array:
    """New trace headers, with the words of these ``names`` set to the ``values``."""
    headers = np.zeros((is_live.size, TRACE_HEADER_BYTES), np.uint8)
    fields = dict(zip(names, values, strict=True))
    fields["_kind"] = np.where(is_live, fields.get("_kind", words.LIVE), words.DEAD)
    for name, value in fields.items():
        decoding.column(headers, words.ALL[name], ">")[:] = value
    return headers


def _counted(traces: xr.Variable, dims: Iterable[Hashable]) -> xr.Variable:
    """A count from 0 through these dimensions, the last fastest, cut as the ``traces`` are."""
    count = xr.Variable((), 0)
    for dim in dims:
        along = recut(xr.Variable([dim], np.arange(traces.sizes[dim])), traces.chunksizes)
        count = count * traces.sizes[dim] + along
    return count


def traces_of(ds: xr.Dataset) -> xr.DataArray:
    """The one variable that SEG-Y is to hold, with its dimensions in the order of a file."""
    timed = [str(name) for name in ds if "time" in ds[name].dims]
    if len(timed) != 1 and "amplitude" not in timed:
        raise InputError(
            f"SEG-Y holds one variable on time; choose one of {timed} with variable=."
            if timed
            else "SEG-Y holds traces, and nothing here has a time axis. Save a map as .nc or .csv."
        )
    data = ds["amplitude" if "amplitude" in timed else timed[0]]
    if data.dtype.kind not in "iufb":
        raise InputError(
            f"SEG-Y cannot hold {data.dtype} values. Save abs({data.name}), or use .nc."
        )
    known = [dim for dim in (*schema.SURVEY_DIMS, *_IN_WELL, *_INNER) if dim in data.dims]
    if extra := [dim for dim in data.dims if dim not in (*known, "time")]:
        raise InputError(
            f"SEG-Y has no place for {extra[0]!r}. Select one value of it, or use .nc."
        )
    if not data.size or {"offset", "angle"} <= set(known):
        raise InputError(f"SEG-Y cannot hold traces of shape {dict(data.sizes)}; use .nc.")
    if known:
        return data.transpose(*known, "time")
    return data.drop_vars("trace", errors="ignore").expand_dims("trace")


def time_words(axis: schema.TimeAxis) -> dict[str, int]:
    """The trace-header words that hold a time axis."""
    interval = round(axis.dt * 1e6)
    if abs(interval - axis.dt * 1e6) > 1e-3 or not 1 <= interval <= _UINT16 or axis.size > _UINT16:
        raise InputError(
            f"SEG-Y holds up to {_UINT16} samples, a whole number of microseconds (up to "
            f"{_UINT16}) apart; these are {axis.size}, {axis.dt * 1e6:g} µs apart. Use .nc."
        )
    sampling = {"_samples": axis.size, "_interval": interval}
    for scalar in (1, -10, -100, -1000, 10, 100):
        delay = axis.start * 1000 * (-scalar if scalar < 0 else 1 / scalar)
        if abs(delay - round(delay)) < 1e-3 and abs(delay) <= _INT16:
            return sampling | {"_delay": round(delay), "_time_scalar": scalar}
    raise InputError(f"SEG-Y cannot hold a start time of {axis.start:g} s exactly; use .nc.")


def _geometry_words(data: xr.DataArray, feet: bool) -> dict[str, object]:
    """Labels, offsets and positions. Those of angle gathers have the angle as their offset."""
    fields: dict[str, object] = {}
    names = [n for n in (*words.GEOMETRY, "angle") if n in data.coords]
    values = {n: _in_file_units(data[n], feet) for n in names if "time" not in data[n].dims}
    if mapped := [name for name in ("cdp_x", "cdp_y") if name in values]:
        largest = max(float(abs(values[name]).max()) for name in mapped)
        scale = next((s for s in (10000, 1000, 100, 10) if largest * s < _INT32), 1)
        values |= {name: (values[name] * scale).round() for name in mapped}
        codes = {units: code for code, units in words.ANGULAR_UNITS.items()}
        code = codes.get(data[mapped[0]].attrs.get("units", ""), 1)
        fields |= {"_coordinate_scalar": -scale, "_coordinate_units": code}
    sources = {name: name for name in values if name != "angle"}
    if "angle" in values and file_headers.has_angles(data):
        sources["offset"] = "angle"
    return fields | {word: _whole(name, values[name]) for word, name in sources.items()}


def _in_file_units(coord: xr.DataArray, feet: bool) -> xr.Variable:
    if coord.dtype.kind not in "iuf":
        raise InputError(f"SEG-Y headers hold numbers, but {coord.name} is {coord.dtype}. Use .nc.")
    unit = FOOT if feet and coord.attrs.get("units") == "m" else 1
    return coord.variable.to_base_variable().compute().fillna(0) / unit


def _whole(name: str, values: xr.Variable) -> xr.Variable:
    """The values as a word holds them. Only offsets may be rounded."""
    error = float(abs(values - values.round()).max())
    if abs(values).max() > _INT32 or (error > 1e-6 and name != "offset"):
        raise InputError(
            f"SEG-Y holds {name} as 32-bit whole numbers, which these are not. Use .nc."
        )
    if error > 1e-6:
        warn(f"Offsets are rounded by up to {error:.2g}: SEG-Y holds whole ones.")
    return values.round()


def _borehole_words(data: xr.DataArray, feet: bool) -> dict[str, object]:
    """A VSP's depths as elevations. Depths along a hole that is not vertical have no word."""
    if "receiver_depth" not in data.dims:
        return {}
    depth, surface = data["receiver_depth"].variable, data.coords.get("surface_elevation", 0)
    has_vertical = {"tvd", "tvdss"} & set(data.coords)
    if has_vertical and np.nanmax(abs(below_surface(data).T - depth.values)) > 1:
        raise InputError("SEG-Y has no word for depth along a slanted hole. Use like=, or .nc.")
    source = data["source_depth"].variable.fillna(0) if "source_depth" in data.coords else 0
    lengths = {
        "_receiver_elevation": float(surface) - depth.to_base_variable(),
        "_surface_elevation": float(surface),
        "_source_depth": source,
    }
    per_metre = _PER_UNIT / (FOOT if feet else 1)
    fields: dict[str, object] = {name: np.round(per_metre * v) for name, v in lengths.items()}
    return fields | {"_elevation_scalar": -_PER_UNIT}


def _component_words(data: xr.DataArray) -> dict[str, object]:
    """The trace codes of named components, or the numbers of those that have no name."""
    if "component" not in data.coords:
        return {}
    labels = data["component"].variable.to_base_variable()
    if labels.dtype.kind in "iu":
        return {"_in_ensemble": labels}
    codes = {name: code for code, name in words.COMPONENTS.items()}
    names = [str(label).lower() for label in labels.values.ravel()]
    found = [codes.get(_BY_AXIS.get(name, name), words.LIVE) for name in names]
    if len(set(found)) < len(found):
        raise InputError(
            f"SEG-Y has codes for the components {list(codes)}, and not for all of {names}. "
            "Select one, or use .nc."
        )
    return {"_kind": labels.copy(data=np.reshape(found, labels.shape))}


def _ensemble_words(
    traces: xr.Variable, shape: dict[Hashable, int], within: Hashable | None
) -> dict[str, object]:
    """Each trace's ensemble and its number in that, which revision 1 recommends."""
    if within == "channel":
        return {}
    if within is None:
        return {"_in_ensemble": 1}
    fields: dict[str, object] = {"_in_ensemble": _counted(traces, [within]) + 1}
    if {"inline", "crossline"} <= set(shape):
        fields["cdp"] = _counted(traces, [dim for dim in shape if dim != within]) + 1
    return fields
