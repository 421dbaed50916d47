"""Vertical seismic profiles: telling one from a surface survey, and laying out its traces.

By the standard, bytes 41 and 45 hold the elevations of the receiver and of the source's surface,
byte 49 the source's depth below that surface, and byte 69 the scalar of all three.
"""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from qxr import schema
from qxr.io.segy import offsets, words
from qxr.io.segy.decoding import Word
from qxr.io.segy.geometry import Grid, ranks
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT
from qxr.wells.depth_signs import mostly_positive

COMPONENTS = {
    11: "pressure",
    12: "vertical",
    13: "crossline",
    14: "inline",
    15: "rotated vertical",
    16: "transverse",
    17: "radial",
}
_MONITORS = (9, 10, 20)  # a gun's near and far signatures, and a vibrator's ground force
_SCALED = range(41, 69)  # the bytes that the scalar of elevations applies to
_SAYS_VSP = re.compile(r"\b(Z?VSP|VERTICAL SEISMIC|BOREHOLE SEISMIC)", re.IGNORECASE)

_FEWEST_LEVELS, _LEAST_RANGE = 3, 40.0  # in the file's unit. Tides and statics span less
_FLATTEST = 1.6
"""The most that a VSP spreads sideways, over its range of depth: a hole at 58° from vertical. No
ground or sea floor is as steep as that along a whole survey."""

_LEAST_SPAN, _LEAST_STEP = 100.0, 3.0
"""The range and the mean step that levels must have, if no positions show that they lie under each
other. The heights along a land line repeat, or lie closer."""

_EVEN = 0.02  # the share by which a wireline's steps differ. Those of the ground differ far more


def is_vsp(raw: Mapping[str, Array], values: Mapping[str, Array], live: Array, text: str) -> bool:
    """Whether the receivers lie down a well. ``values`` holds the words that are in use."""
    if "receiver_depth" in values:
        return True
    if not raw["_receiver_elevation"].any():
        return False
    heights = _elevation(raw, "_receiver_elevation")[live]
    levels, span = np.unique(heights).size, np.ptp(heights)
    if levels < _FEWEST_LEVELS or span < _LEAST_RANGE:
        return False

    def varies(name: str) -> bool:
        return name in values and bool(np.ptp(values[name][live]))

    positions = [raw[f"_{end}_{axis}"] for end in ("receiver", "source") for axis in "xy"]
    has_places = any(map(np.any, positions[:2]))
    positions += [values[name] for name in ("cdp_x", "cdp_y") if name in values]
    spreads = [np.ptp(words.scaled(v, raw["_coordinate_scalar"])[live]) for v in positions]
    if np.isin(raw["_coordinate_units"][live], list(words.ANGULAR_UNITS)).any() and any(spreads):
        return False
    spreads += [np.ptp(values["offset"][live])] if "offset" in values else []
    if max(spreads) > _FLATTEST * span or varies("inline") or varies("crossline"):
        return False
    is_spaced = span >= _LEAST_SPAN and span / (levels - 1) >= _LEAST_STEP
    says_so = bool(_SAYS_VSP.search(text))
    # Changing CDP numbers mostly mean a stack, although some programs count a VSP's traces there.
    if varies("cdp"):
        return bool(is_spaced and (has_places or says_so))
    steps = np.diff(np.unique(heights))
    is_even = np.isclose(steps, np.median(steps), rtol=_EVEN).mean() >= 0.5
    is_buried = heights.max() < _elevation(raw, "_surface_elevation")[live].min()
    return bool(has_places or says_so or (is_spaced and (is_even or is_buried)))


def arranged(
    raw: Mapping[str, Array],
    values: Mapping[str, Array],
    live: Array,
    named: Mapping[str, Word],
    scales: Mapping[str, float],
    feet: bool,
) -> tuple[Grid, dict[str, xr.Variable], Array | None]:
    """The traces on ``receiver_depth``, with ``repeat`` and ``component`` if they need those.

    After their grid and coordinates comes the number of the monitor's trace for each, if any.
    """
    lengths = _lengths(
        raw, values, live, named.get("receiver_depth"), scales.get("receiver_depth", 1) != 1
    )
    if feet:
        lengths = {name: column * FOOT for name, column in lengths.items()}
    depth = lengths.pop("receiver_depth")
    # A dead trace keeps its level, unless its header was left blank.
    placed = live | ((raw["_kind"] == words.DEAD) & (depth != 0))
    axes = {"receiver_depth": np.unique(depth[placed])}
    traces = np.flatnonzero(live)
    kinds = values.get("component", raw["_kind"])[traces]
    codes, component = np.unique(kinds, return_inverse=True)
    level = np.searchsorted(axes["receiver_depth"], depth[traces])
    repeat = ranks(level * codes.size + component, traces)
    index = np.full((axes["receiver_depth"].size, repeat.max() + 1, codes.size), -1, np.int32)
    index[level, repeat, component] = traces
    some_trace = index.max(axis=2)  # of each shot at each level
    if repeat.any():
        axes["repeat"] = np.arange(index.shape[1])
    if codes.size > 1:
        is_coded = "component" not in values
        axes["component"] = (
            np.array([COMPONENTS.get(c, f"code {c}") for c in codes]) if is_coded else codes
        )
    shape = [labels.size for labels in axes.values()]
    dims = [dim for dim in axes if dim != "component"]

    def by_shot(column: Array) -> xr.Variable:
        if not np.ptp(column[live]):
            return xr.Variable((), column[live][0])
        cells = (
            column[some_trace]
            if some_trace.min() >= 0
            else np.where(some_trace < 0, np.nan, column[some_trace])
        )
        return xr.Variable(dims, cells.reshape(shape[: len(dims)]))

    own = {name: v for name, v in values.items() if name == "shot" or name in named}
    own = {name: v for name, v in own.items() if name not in (*axes, "component", "offset")}
    coords = {name: by_shot(column) for name, column in (own | lengths).items()}
    coords |= {name: xr.Variable(name, labels) for name, labels in axes.items()}
    coords["live"] = xr.Variable(list(axes), index.reshape(shape) >= 0)
    for name, coord in coords.items():
        coord.attrs = schema.describe(name)
        if feet and coord.attrs.get("units") == "m":
            coord.attrs["source_units"] = "ft"
    monitor = _monitors(raw, values, some_trace.reshape(shape[: len(dims)]))
    return Grid(axes, index.reshape(shape)), coords, monitor


def _elevation(raw: Mapping[str, Array], name: str) -> Array:
    return words.scaled(raw[name], raw["_elevation_scalar"])


def _lengths(
    raw: Mapping[str, Array],
    values: Mapping[str, Array],
    live: Array,
    word: Word | None,
    has_scale: bool,
) -> dict[str, Array]:
    """Each trace's geometry, in the file's unit. ``word`` is that of a named ``receiver_depth``."""
    receiver, surface = (_elevation(raw, f"_{at}_elevation") for at in ("receiver", "surface"))
    found = {"source_depth": _elevation(raw, "_source_depth")}
    has_elevation = np.ptp(receiver[live]) > 0
    # The surface is that at the source, which may move. Depths count from one height.
    top = float(np.median(surface[live]))
    is_named = word is not None and word.byte == words.FIXED["_receiver_elevation"].byte
    highest = receiver[live].max()
    if not top and highest > 0:  # on land, the datum may be all that the file says of the surface
        datum = float(np.median(_elevation(raw, "_receiver_datum")[live]))
        top, surface = (datum, surface + datum) if datum >= highest else (top, surface)
    lies_below = highest <= top or (not top and np.median(receiver[live]) < 0)
    if has_elevation and lies_below and not is_named:
        found |= {"receiver_depth": top - receiver, "tvdss": 0.0 - receiver}
        found["surface_elevation"] = np.full(live.size, top)
        found["source_depth"] = found["source_depth"] + top - surface
    elif has_elevation and not is_named:  # above the surface, so these are depths
        found["receiver_depth" if word is None else "tvd"] = receiver
    if word is not None:
        depth = values["receiver_depth"].astype(float)
        if word.byte in _SCALED and not has_scale:
            depth = words.scaled(depth, raw["_elevation_scalar"])
        found["receiver_depth"] = mostly_positive(depth)
    vertical = (
        found["tvdss"] + top if "tvdss" in found else found.get("tvd", found["receiver_depth"])
    )
    found["offset"] = _offsets(raw, values, live, vertical - found["source_depth"])
    return {name: v for name, v in found.items() if name == "receiver_depth" or v[live].any()}


def _offsets(
    raw: Mapping[str, Array], values: Mapping[str, Array], live: Array, height: Array
) -> Array:
    """The horizontal distance from the source. Byte 37 may hold the slant one, or the depth."""
    if (distance := offsets.distances(raw, live)) is not None:
        return distance
    word = np.abs(values.get("offset", np.zeros(live.size))).astype(float)
    if (word[live] >= height[live] - 1).all() and np.ptp(word[live]) > np.ptp(height[live]) / 2:
        sideways = np.sqrt(np.maximum(word**2 - height**2, 0))
        # A slant distance nears the height with depth, and a depth along the hole does not.
        excess = (word - height)[live][np.argsort(height[live])]
        return sideways if excess[0] > excess[-1] + 1 else 0 * word
    return word


def _monitors(raw: Mapping[str, Array], values: Mapping[str, Array], shots: Array) -> Array | None:
    """The trace that records the source, in the same field record as each of ``shots``."""
    kind = next((kind for kind in _MONITORS if (raw["_kind"] == kind).any()), None)
    if kind is None or "shot" not in values:
        return None
    traces = np.flatnonzero(raw["_kind"] == kind)
    records, first = np.unique(values["shot"][traces], return_index=True)
    place = np.searchsorted(records, values["shot"][shots]).clip(max=records.size - 1)
    is_same = (records[place] == values["shot"][shots]) & (shots >= 0)
    return (
        np.where(is_same, traces[first][place], -1).astype(np.int32) if records.size > 1 else None
    )
