"""Vertical seismic profiles: telling one from a surface survey, and laying out its traces."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.segy import first_arrivals, well_geometry, words
from qxr.io.segy.decoding import Layout, Word
from qxr.io.segy.file_headers import OUR_NOTE
from qxr.io.segy.first_arrivals import Arrivals, Components
from qxr.io.segy.geometry import Grid, ranks
from qxr.io.segy.well_geometry import Headers, Reading, Verdict
from qxr.kernels.core.types import Array

_MONITORS = (9, 10, 20)  # a gun's near and far signatures, and a vibrator's ground force
_OUR_MARKS = {"elevations", "hole_depths"}
_OTHER_SOURCES = {"tvdss": "byte 41", "tvd": "byte 41", "source_depth": "byte 49"}
_OTHER_SOURCES |= {"surface_elevation": "byte 45, or else 53", "shot": "byte 9"}
_NAMING_DEPTHS = (
    "the word and its scale, as in headers={'receiver_depth': (41, 0.1)}; or length_units='ft'"
)
_NAMING_OFFSETS = "the word and its scale, as in headers={'offset': (37, 0.1)}; or None for it"
SAYS_VSP = re.compile(r"\b(Z?VSP|VERTICAL SEISMIC|BOREHOLE SEISMIC)", re.IGNORECASE)

_FEWEST_LEVELS, _LEAST_RANGE = 3, 40.0  # in the file's unit. Tides and statics span less
_FLATTEST = 1.6
"""The most that a VSP spreads sideways, over its range of depth: a hole at 58° from vertical. No
ground or sea floor is as steep as that along a whole survey."""

_LEAST_SPAN, _LEAST_STEP = 100.0, 3.0
"""The range and the mean step that levels must have, if no positions show that they lie under each
other. The heights along a land line repeat, or lie closer."""

_EVEN = 0.02  # the share by which a wireline's steps differ. Those of the ground differ far more


class Named(NamedTuple):
    """The words that the user has named, and the scales given with them."""

    words: Mapping[str, Word]
    scales: Mapping[str, float]


class Profile(NamedTuple):
    """A VSP's traces on ``receiver_depth``, with ``repeat`` and ``component`` if it needs those."""

    grid: Grid
    coords: dict[str, xr.Variable]
    monitor: Array | None  # the number of the trace that records each shot's source


def arranged(
    layout: Layout, headers: Headers, values: Mapping[str, Array], named: Named, dt: float
) -> Profile | None:
    """The file as a VSP, or None if it is a surface survey. ``values`` has the words in use."""
    raw, live, word = headers.raw, headers.live, named.words.get("receiver_depth")
    is_ours = not _OUR_MARKS.isdisjoint(layout.marks)
    is_plain = word is not None or is_ours or _looks_like_vsp(headers, values, layout.text)
    if is_plain is None:
        return None
    level = headers.elevation("_receiver_elevation") if word is None else values["receiver_depth"]
    arrivals = first_arrivals.measure(layout, raw, live, level, dt)
    components = _components(headers, values, level, arrivals)
    direct = first_arrivals.earliest(components.labels, arrivals)
    is_direct = components.labels[arrivals.traces] == direct
    arrivals = arrivals._replace(first=np.where(is_direct, arrivals.first, np.nan))

    readings = _readings(layout, headers, values, named)
    as_stated = is_ours or "offset" in named.scales
    depths, offsets = well_geometry.judged(
        readings, values.get("offset"), as_stated, headers, arrivals
    )
    depth, offset = depths.kept, offsets.kept
    if not (is_plain or well_geometry.is_direct_wave(depth.height, offset.values, arrivals)):
        return None
    # A file that qxr has saved, or whose word the user has named, always opens.
    is_free = word is None and OUR_NOTE not in layout.text
    if not is_ours:
        _tell(layout, "depths", depths, _NAMING_DEPTHS, may_refuse=is_free)
        _tell(layout, "offsets", offsets, _NAMING_OFFSETS, may_refuse=depths.is_settled)

    profile = _laid_out(headers, values, named, depth.lengths | offset.lengths, components)
    sources = {"receiver_depth": depth.source, "offset": offset.source}
    sources |= {"component": components.source, **_OTHER_SOURCES}
    for name in sources.keys() & profile.coords.keys():
        profile.coords[name].attrs["header_source"] = sources[name]
    if "component" in profile.grid.axes and components.labels is not raw["_kind"]:
        _note_direct_wave(layout, profile.coords["component"], direct, "component" in values)
    return profile


def _looks_like_vsp(headers: Headers, values: Mapping[str, Array], text: str) -> bool | None:
    """True if the headers plainly show a VSP; False if the traces must confirm it; else None."""
    raw, live = headers.raw, headers.live
    if not raw["_receiver_elevation"].any():
        return None
    heights = headers.elevation("_receiver_elevation")[live] / headers.unit
    steps, span = np.diff(np.unique(heights)), np.ptp(heights)
    if steps.size + 1 < _FEWEST_LEVELS or span < _LEAST_RANGE:
        return None
    is_angular = np.isin(raw["_coordinate_units"][live], list(words.ANGULAR_UNITS)).any()

    def is_wide(*positions: Array) -> bool:
        spreads = (np.ptp(words.scaled(v, raw["_coordinate_scalar"])[live]) for v in positions)
        return bool(max(spreads) > (0 if is_angular else _FLATTEST * span))

    def varies(name: str, by: float = 0) -> bool:
        return name in values and bool(np.ptp(values[name][live]) > by)

    receivers = raw["_receiver_x"], raw["_receiver_y"]
    if is_wide(*receivers):
        return None
    is_said = bool(SAYS_VSP.search(text)) or any(map(np.any, receivers))
    is_spaced = span >= _LEAST_SPAN and span / steps.size >= _LEAST_STEP
    is_even = np.isclose(steps, np.median(steps), rtol=_EVEN).mean() >= 0.5
    is_buried = heights.max() * headers.unit < headers.elevation("_surface_elevation")[live].min()
    if not (is_said or (is_spaced and (is_even or is_buried))):
        return None
    # These mostly mean a surface survey. But a walkaway has some, and programs put others to use.
    bins = [values[name] for name in ("cdp_x", "cdp_y") if name in values]
    return not (
        is_wide(raw["_source_x"], raw["_source_y"], *bins)
        or varies("offset", _FLATTEST * span)
        or varies("inline")
        or varies("crossline")
        or (varies("cdp") and not (is_said and is_spaced))
    )


def _components(
    headers: Headers, values: Mapping[str, Array], level: Array, arrivals: Arrivals
) -> Components:
    raw, live = headers.raw, headers.live
    if "component" in values:
        return Components(values["component"], "its named word")
    coded = Components(raw["_kind"], "the trace codes at byte 29")
    if np.ptp(coded.labels[live]):
        return coded
    ends = [level, raw["_source_x"], raw["_source_y"], values.get("offset", level)]
    place = np.unique(np.stack(ends), axis=1, return_inverse=True)[1].ravel()
    return first_arrivals.unmarked_components(raw, live, place, arrivals) or coded


def _note_direct_wave(layout: Layout, coord: xr.Variable, direct: object, is_named: bool) -> None:
    """Mark the component that the methods are to take, among those that have only numbers."""
    if direct is not None:
        coord.attrs["direct_wave"] = direct
    if not is_named:
        warn(
            f"The traces at one level of {layout.path.name} are too unlike to be repeated shots, "
            f"so they open as components, numbered by {coord.attrs['header_source']}. Methods take "
            f"component {direct}, whose wave comes first. Select another with sel(component=...), "
            "or name their word, as in headers={'component': 25}."
        )


def _readings(
    layout: Layout, headers: Headers, values: Mapping[str, Array], named: Named
) -> list[Reading]:
    """Of the depths. A file that qxr wrote says which is meant."""
    if (word := named.words.get("receiver_depth")) is not None:
        scale = named.scales.get("receiver_depth")
        return well_geometry.named_depths(headers, values["receiver_depth"], word, scale)
    if _OUR_MARKS.isdisjoint(layout.marks):
        return well_geometry.depths(headers)
    surface = headers.elevation("_surface_elevation")
    depth = surface - headers.elevation("_receiver_elevation")
    lengths = {"receiver_depth": depth, "surface_elevation": surface}
    lengths |= {"tvdss": depth - surface} if "elevations" in layout.marks else {}
    lengths |= {"source_depth": headers.elevation("_source_depth")}
    return [Reading("elevations at byte 41, below byte 45", lengths)]


def _tell(layout: Layout, name: str, verdict: Verdict, cure: str, *, may_refuse: bool) -> None:
    """Show the user a reading that is in doubt, and how to overrule it."""
    readings = f"Its headers allow: {verdict.account}. To choose, pass {cure}."
    if not verdict.is_settled and may_refuse:
        raise InputError(
            f"The {name} of the VSP {layout.path.name} are unclear. {readings} Among its words, "
            f"{first_arrivals.varying_words(layout)}."
        )
    if verdict.account:
        warn(f"The {name} of {layout.path.name} are read from {verdict.kept.source}. {readings}")


def _laid_out(
    headers: Headers,
    values: Mapping[str, Array],
    named: Named,
    lengths: Mapping[str, Array],
    components: Components,
) -> Profile:
    raw, live, depth = headers.raw, headers.live, lengths["receiver_depth"]
    # A dead trace keeps its level, unless its header was left blank.
    has_word = values.get("receiver_depth", raw["_receiver_elevation"]) != 0
    axes = {"receiver_depth": np.unique(depth[live | ((raw["_kind"] == words.DEAD) & has_word)])}
    traces = np.flatnonzero(live)
    codes, component = np.unique(components.labels[traces], return_inverse=True)
    level = np.searchsorted(axes["receiver_depth"], depth[traces])
    repeat = ranks(level * codes.size + component, traces)
    index = np.full((axes["receiver_depth"].size, repeat.max() + 1, codes.size), -1, np.int32)
    index[level, repeat, component] = traces
    if repeat.any():
        axes["repeat"] = np.arange(index.shape[1])
    shot_dims = list(axes)
    some_trace = index.max(axis=2).reshape([v.size for v in axes.values()])  # of each shot

    def by_shot(column: Array) -> xr.Variable:
        if not np.ptp(column[live]):
            return xr.Variable((), column[live][0])
        cells = xr.Variable(shot_dims, column[some_trace])
        return cells if some_trace.min() >= 0 else cells.where(some_trace >= 0)

    columns = {name: v for name, v in values.items() if name == "shot" or name in named.words}
    columns = {name: v for name, v in columns.items() if name not in ("component", "offset")}
    columns |= {name: v for name, v in lengths.items() if v[live].any()}
    coords = {name: by_shot(column) for name, column in columns.items() if name not in axes}
    if components.labels is raw["_kind"]:
        codes = np.array([words.COMPONENTS.get(code, f"code {code}") for code in codes])
    if codes.size > 1:
        axes["component"] = codes
    elif codes[0] in words.COMPONENTS.values():
        coords["component"] = xr.Variable((), codes[0])
    index = index.reshape([labels.size for labels in axes.values()])
    coords |= {name: xr.Variable(name, labels) for name, labels in axes.items()}
    coords["live"] = xr.Variable(list(axes), index >= 0)
    for name, coord in coords.items():
        coord.attrs = schema.describe(name)
        if headers.unit != 1 and coord.attrs.get("units") == "m":
            coord.attrs["source_units"] = "ft"
    return Profile(Grid(axes, index), coords, _monitors(raw, values, some_trace))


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
