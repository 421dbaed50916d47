"""A SEG-Y or Seismic Unix file as a dataset whose samples are not yet read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from xarray.core import indexing

from qxr import schema
from qxr.errors import InputError, require_choice, warn
from qxr.io.paths import Place
from qxr.io.segy import (
    borehole,
    decoding,
    first_arrivals,
    geometry,
    offsets,
    suspicions,
    vertical,
    words,
)
from qxr.io.segy.decoding import Layout, Word
from qxr.io.segy.samples import Samples
from qxr.io.segy.well_geometry import Headers
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.schema.state import STEPS
from qxr.schema.units import FOOT, scaled

MOST_TRACES = 2**31 - 1
_BYTES_PER_TRACE = 160  # of memory, while the headers are sorted
_WILD_LABEL = 10**8  # above any real label; a float misread as an integer is about 10⁹


def read(
    path: Place,
    headers: Mapping[str, Any] | None,
    dt: float | None,
    sample_format: int | None,
    length_units: str | None,
    domain: str | None,
) -> xr.Dataset:
    """See ``qxr.open_dataset``."""
    require_choice("length_units", length_units, (None, "m", "ft"))
    require_choice("sample_format", sample_format, (None, *decoding.FORMATS))
    require_choice("domain", domain, (None, "time", "depth"))
    layout = decoding.inspect(path, sample_format)
    traces = _arrange(layout, headers, length_units, dt)
    layout = replace(layout, weighted=suspicions.has_weighting(layout, traces.raw, traces.live))
    if sample_format is None:
        suspicions.check_format(layout)
    axis, shifts = vertical.read(
        layout, traces.raw, traces.live, dt, domain, _in_feet(layout, length_units)
    )
    suspicions.check_correlated(layout, float(np.ptp(axis.values[:2])))
    coords = {**traces.coords, str(axis.dims[0]): axis}
    lazy = indexing.LazilyIndexedArray(Samples(layout, traces.grid.index, shifts))
    amplitude = xr.Variable((*traces.grid.axes, *axis.dims), lazy, schema.describe("amplitude"))
    variables = {"amplitude": amplitude}
    if traces.monitor is not None:
        lazy = indexing.LazilyIndexedArray(Samples(layout, traces.monitor, shifts))
        dims = (*amplitude.dims[: traces.monitor.ndim], *axis.dims)
        variables["monitor"] = xr.Variable(dims, lazy, schema.describe("monitor"))
    if "receiver_depth" in amplitude.dims:
        axis.attrs["long_name"] = schema.RECORDED_TIME
    kind = "Seismic Unix" if layout.is_su else f"SEG-Y, sample format {layout.code}"
    attrs = {"source_format": f"{kind}, {'big' if layout.order == '>' else 'little'}-endian"}
    if _in_feet(layout, length_units):
        attrs["source_units"] = "ft"  # by which a cube of velocities is known to be in ft/s
    if not layout.is_su:
        attrs["text_header"] = layout.text
    notes = {"moveout": "corrected"} if "flattened" in layout.marks else {}
    if done := [step for step in STEPS if step in layout.marks]:
        notes["applied"] = " ".join(done)
    return schema.with_state(xr.Dataset(variables, coords, attrs), notes)


def trace_numbers(
    path: Place, headers: Mapping[str, Any], length_units: str | None, dt: float
) -> tuple[Layout, xr.DataArray, Array]:
    """The layout; the trace's number at each place of the grid, or −1; and the traces' codes."""
    layout = decoding.inspect(path)
    traces = _arrange(layout, headers, length_units, dt)
    layout = replace(layout, weighted=suspicions.has_weighting(layout, traces.raw, traces.live))
    dims = tuple(traces.grid.axes)
    numbers = xr.DataArray(traces.grid.index, {dim: traces.coords[dim] for dim in dims}, dims)
    return layout, numbers, traces.raw["_kind"]


class _Traces(NamedTuple):
    """What the trace headers say."""

    raw: dict[str, Array]  # each word, in the file's order
    live: Array
    grid: geometry.Grid
    coords: dict[str, xr.Variable]
    monitor: Array | None = None  # in a VSP: the number of the trace that records each shot


def _arrange(
    layout: Layout, headers: Mapping[str, Any] | None, length_units: str | None, dt: float | None
) -> _Traces:
    path = layout.path
    if layout.count > MOST_TRACES:
        raise InputError(
            f"{path.name} has {layout.count:,} traces; split it into files of {MOST_TRACES:,}."
        )
    blocks.require_memory(layout.count * _BYTES_PER_TRACE, "Split the file into several.")
    headers, scales = words.without_scales(headers)
    chosen, raw = words.read(layout, headers)
    # A word that is zero throughout need not take up memory.
    raw = {n: v if v.any() else np.broadcast_to(v[0], v.shape) for n, v in raw.items()}
    live = words.is_seismic(raw["_kind"])
    if not live.any():
        warn(f"Every trace of {path.name} is marked dead or auxiliary; the mark is ignored.")
        live[:] = True
    named = [name for name in chosen if words.GEOMETRY.get(name) != chosen[name] or name in headers]
    values = {
        name: np.nan_to_num(column)
        if column.dtype.kind == "f"
        else column.astype(np.int32, copy=False)
        for name, column in raw.items()
        if name[0] != "_" and (column[live].any() or name == "angle")
    }
    for name in set(headers) & set(chosen) - set(values):
        warn(f"{name} (byte {chosen[name].byte}) is zero throughout {path.name}.")
    values |= {name: _rescaled(values[name], scales[name]) for name in scales if name in values}
    feet = _in_feet(layout, length_units)
    if _may_be_vsp(headers):
        given = borehole.Named({name: chosen[name] for name in headers if name in values}, scales)
        step = dt or (layout.interval or raw["_interval"].max()) / 1e6
        vsp = borehole.arranged(
            layout, Headers(raw, live, FOOT if feet else 1), values, given, step
        )
        if vsp is not None:
            _note_words(vsp.coords, given.words, scales)
            return _Traces(raw, live, *vsp)
    grid, reason = geometry.find(values, live, named)
    distance = None if "angle" in values else offsets.from_positions(raw, live)
    if distance is not None and "offset" in values:
        offsets.check(values["offset"], distance, live, chosen["offset"], path.name)
    elif distance is not None and "offset" in chosen and (reason or "channel" in grid.axes):
        values["offset"] = distance
        grid, reason = geometry.find(values, live, named)
        del chosen["offset"]  # whose byte they did not come from
    is_binned = any(len(grid.axes.get(name, ())) > 1 for name in ("inline", "crossline", "cdp"))
    if _may_be_vsp(headers) and not is_binned and borehole.SAYS_VSP.search(layout.text):
        warn(
            f"{path.name} speaks of a VSP, but byte 41 does not hold its depths. Name their word, "
            f"as in headers={{'receiver_depth': 37}}: {first_arrivals.varying_words(layout)}."
        )
    elif reason:
        warn(
            f"{path.name} opens on 'trace', because {reason}. If its geometry is in other bytes, "
            "name them, as in headers={'inline': 9, 'crossline': 21} or headers={'cdp': 21}."
        )
    for name, labels in grid.axes.items():
        if name in chosen and layout.count > 1 and np.abs(labels.astype(float)).max() > _WILD_LABEL:
            warn(
                f"{name} reaches {max(labels, key=abs)} in {path.name}. If that header holds "
                f"floats or is elsewhere, say so, as in "
                f"headers={{{name!r}: ({chosen[name].byte}, 'float32')}}."
            )
    coords = _coordinates(grid, values, raw, named, feet, scales)
    _note_words(coords, {name: word for name, word in chosen.items() if name in values}, scales)
    return _Traces(raw, live, grid, coords)


def _note_words(
    coords: Mapping[str, xr.Variable], used: Mapping[str, Word], scales: Mapping[str, float]
) -> None:
    """Record which word each coordinate came from, so that ``like=`` finds the traces again."""
    for name in coords.keys() & used.keys():
        attrs = coords[name].attrs
        attrs["header_byte"] = used[name].byte
        if used[name].kind != "i4":
            attrs["header_type"] = words.type_name(used[name])
        if name in scales:
            attrs["header_scale"] = scales[name]


def _may_be_vsp(headers: Mapping[str, Any]) -> bool:
    """Not if the user has ruled that out, or has named the dimensions of a surface survey."""
    if "receiver_depth" in headers:
        return headers["receiver_depth"] is not None
    return not any(headers.get(name) for name in ("inline", "crossline", "cdp", "channel", "angle"))


def _rescaled(values: Array, scale: float) -> Array:
    """A word times the user's scale, in whole numbers if it still has them, as labels do."""
    result = scaled(values.astype(float), scale) if scale > 0 else values * scale
    fits = (result == result.round()).all() and np.abs(result).max() <= MOST_TRACES
    return result.astype(np.int32) if fits else result


def _in_feet(layout: Layout, length_units: str | None) -> bool:
    return layout.feet if length_units is None else length_units == "ft"


def _coordinates(
    grid: geometry.Grid,
    values: Mapping[str, Array],
    raw: Mapping[str, Array],
    named: list[str],
    feet: bool,
    scales: Mapping[str, float],
) -> dict[str, xr.Variable]:
    dims, some_trace = tuple(grid.axes), grid.index.max()
    units = words.ANGULAR_UNITS.get(int(raw["_coordinate_units"][some_trace]))
    positions = {name: values[name] for name in ("cdp_x", "cdp_y") if name in values}
    if not positions and units is None:
        positions = _midpoints(raw, "offset" in values)
    if positions:
        positions = {"cdp_x": 0 * raw["_kind"], "cdp_y": 0 * raw["_kind"], **positions}
    columns = {
        **values,
        **{
            n: words.scaled(v, raw["_coordinate_scalar"])
            for n, v in positions.items()
            if n not in scales
        },
    }

    wanted = {
        *named,
        *positions,
        *(n for n in ("offset", "angle") if n in values and np.ptp(values[n])),
    }
    if dims == ("trace",) or "shot" in dims or "channel" in dims:
        wanted |= set(values)
    elif "cdp" in values:
        wanted.add("cdp")
    present = grid.index >= 0
    coords = {name: xr.Variable(name, labels) for name, labels in grid.axes.items()}
    for name in [name for name in columns if name in wanted and name not in dims]:
        by_gather = dims[-1] in ("offset", "angle", "slot") and name in ("cdp", "cdp_x", "cdp_y")
        index = grid.index
        if by_gather:
            index = np.take_along_axis(index, present.argmax(axis=-1)[..., None], -1)[..., 0]
        placed = columns[name] if dims == ("trace",) else columns[name][index]
        if dims != ("trace",) and not present.all():
            blocks.require_memory(8 * index.size, "Split the file into several.")
            placed = np.where(index >= 0, placed, np.nan)
        coords[name] = xr.Variable(dims[:-1] if by_gather else dims, placed)
    for name in {"offset", "angle"} & set(coords) if dims[-1] == "slot" else ():
        coords[name] = _by_slot_alone(coords[name])
    coords["live"] = xr.Variable(dims, present)

    for name, coord in coords.items():
        attrs = schema.describe(name)
        data = coord.values.astype(float) if name in ("offset", "angle") else coord.values
        if name in positions and units is not None:
            attrs["units"] = units
        elif feet and attrs.get("units") == "m":
            data, attrs["source_units"] = data * FOOT, "ft"
        coords[name] = xr.Variable(coord.dims, data, attrs)
    return coords


def _by_slot_alone(coord: xr.Variable) -> xr.Variable:
    """A coordinate on ``slot`` alone, if all the gathers that fill a slot agree on it."""
    rows = coord.values.reshape(-1, coord.shape[-1])
    least, most = np.fmin.reduce(rows), np.fmax.reduce(rows)
    return xr.Variable("slot", least) if np.array_equal(least, most) else coord


def _midpoints(raw: Mapping[str, Array], has_offsets: bool) -> dict[str, Array]:
    """Positions for files with none at byte 181: midway between source and receiver.

    A stack that records only one of the two is placed at that one.
    """
    source, receiver = ([raw[f"_{end}_{axis}"] for axis in "xy"] for end in ("source", "receiver"))
    ends = [end for end in (source, receiver) if any(map(np.any, end))]
    if not ends or (len(ends) == 1 and has_offsets):
        return {}
    source, receiver = ends[0], ends[-1]
    return {f"cdp_{axis}": a / 2 + b / 2 for axis, a, b in zip("xy", source, receiver, strict=True)}
