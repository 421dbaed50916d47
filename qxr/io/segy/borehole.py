"""Vertical seismic profiles: telling one from a surface survey, and laying out its traces."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.segy import first_arrivals, well_geometry, words
from qxr.io.segy.decoding import Layout
from qxr.io.segy.file_headers import OUR_NOTE
from qxr.io.segy.first_arrivals import Arrivals, Components
from qxr.io.segy.geometry import ranks
from qxr.io.segy.trace_headers import Headers
from qxr.io.segy.well_geometry import Verdict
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


def is_allowed(headers: Headers) -> bool:
    """Not if the user has ruled a VSP out, or has named the dimensions of a surface survey."""
    if "receiver_depth" in headers.given:
        return headers.given["receiver_depth"] is not None
    return not any(map(headers.given.get, ("inline", "crossline", "cdp", "channel", "angle")))


def arranged(headers: Headers, dt: float | None) -> xr.Dataset | None:
    """The traces' numbers on ``receiver_depth``, or None if the file is a surface survey.

    They lie on ``repeat`` and ``component`` too, if there are several of those.
    """
    layout, word = headers.layout, headers.values.get("receiver_depth")
    is_ours = not _OUR_MARKS.isdisjoint(layout.marks)
    if not is_allowed(headers):
        return None
    if (is_plain := word is not None or is_ours or _looks_like_vsp(headers)) is None:
        return None
    level = headers.elevation("_receiver_elevation") if word is None else word
    arrivals = first_arrivals.measure(headers, level, dt)
    components = _components(headers, level, arrivals)
    direct = first_arrivals.earliest(components.labels, arrivals)
    is_direct = components.labels[arrivals.traces] == direct
    arrivals = arrivals._replace(first=np.where(is_direct, arrivals.first, np.nan))

    depths, offsets = well_geometry.judged(headers, arrivals, is_ours)
    depth, offset = depths.kept, offsets.kept
    if not (is_plain or well_geometry.is_direct_wave(depth.height, offset.values, arrivals)):
        return None
    # A file that qxr has saved, or whose word the user has named, always opens.
    is_free = word is None and OUR_NOTE not in layout.text
    if not is_ours:
        _tell(layout, "depths", depths, _NAMING_DEPTHS, may_refuse=is_free)
        _tell(layout, "offsets", offsets, _NAMING_OFFSETS, may_refuse=depths.is_settled)

    profile = _laid_out(headers, depth.lengths | offset.lengths, components)
    sources = {"receiver_depth": depth.source, "offset": offset.source}
    _describe(profile, headers, sources | {"component": components.source, **_OTHER_SOURCES})
    if "component" in profile.dims and components.labels is not headers.raw["_kind"]:
        _note_direct_wave(headers, profile.variables["component"], direct)
    return profile


def _looks_like_vsp(headers: Headers) -> bool | None:
    """True if the headers plainly show a VSP; False if the traces must confirm it; else None."""
    raw, values, live, unit = headers.raw, headers.values, headers.live, headers.layout.unit
    if not raw["_receiver_elevation"].any():
        return None
    heights = headers.elevation("_receiver_elevation")[live] / unit
    steps, span = np.diff(np.unique(heights)), np.ptp(heights)
    if steps.size + 1 < _FEWEST_LEVELS or span < _LEAST_RANGE:
        return None

    def is_wide(*positions: Array) -> bool:
        spread = max(np.ptp(headers.on_map(v)[live]) for v in positions)
        return bool(spread > (0 if headers.is_angular() else _FLATTEST * span))

    receivers = raw["_receiver_x"], raw["_receiver_y"]
    if is_wide(*receivers):
        return None
    is_said = bool(SAYS_VSP.search(headers.layout.text)) or any(map(np.any, receivers))
    is_spaced = span >= _LEAST_SPAN and span / steps.size >= _LEAST_STEP
    is_even = np.isclose(steps, np.median(steps), rtol=_EVEN).mean() >= 0.5
    is_buried = heights.max() * unit < headers.elevation("_surface_elevation")[live].min()
    if not (is_said or (is_spaced and (is_even or is_buried))):
        return None
    # These mostly mean a surface survey. But a walkaway has some, and programs put others to use.
    bins = [values[name] for name in ("cdp_x", "cdp_y") if name in values]
    return not (
        is_wide(raw["_source_x"], raw["_source_y"], *bins)
        or headers.varies("offset", _FLATTEST * span)
        or headers.varies("inline")
        or headers.varies("crossline")
        or (headers.varies("cdp") and not (is_said and is_spaced))
    )


def _components(headers: Headers, level: Array, arrivals: Arrivals) -> Components:
    raw, values = headers.raw, headers.values
    if "component" in values:
        return Components(values["component"], "its named word")
    coded = Components(raw["_kind"], "the trace codes at byte 29")
    if np.ptp(coded.labels[headers.live]):
        return coded
    ends = [level, raw["_source_x"], raw["_source_y"], values.get("offset", level)]
    place = np.unique(np.stack(ends), axis=1, return_inverse=True)[1].ravel()
    return first_arrivals.unmarked_components(headers, place, arrivals) or coded


def _note_direct_wave(headers: Headers, coord: xr.Variable, direct: object) -> None:
    """Mark the component that the methods are to take, among those that have only numbers."""
    if direct is not None:
        coord.attrs["direct_wave"] = direct
    if "component" not in headers.values:
        warn(
            f"The traces at one level of {headers.layout.path.name} are too unlike to be repeated "
            f"shots, so they open as components, numbered by {coord.attrs['header_source']}. "
            f"Methods take component {direct}, whose wave comes first. Select another with "
            "sel(component=...), or name their word, as in headers={'component': 25}."
        )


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


def _laid_out(headers: Headers, lengths: Mapping[str, Array], components: Components) -> xr.Dataset:
    raw, values, live, depth = headers.raw, headers.values, headers.live, lengths["receiver_depth"]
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

    columns = {name: v for name, v in values.items() if name == "shot" or name in headers.given}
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
    dims = list(axes)
    profile = xr.Dataset({"amplitude": (dims, index)}, coords | axes | {"live": (dims, index >= 0)})
    monitors = _monitors(headers, some_trace)
    return profile if monitors is None else profile.assign(monitor=(shot_dims, monitors))


def _describe(profile: xr.Dataset, headers: Headers, sources: Mapping[str, str]) -> None:
    """Give the coordinates their units, and say where in the file each came from."""
    for name in map(str, profile.coords):
        attrs = profile.variables[name].attrs
        attrs |= schema.describe(name)
        if headers.layout.feet and attrs.get("units") == "m":
            attrs["source_units"] = "ft"
        if name in sources:
            attrs["header_source"] = sources[name]
        if name in headers.given and name in headers.values:
            attrs |= headers.provenance(name)


def _monitors(headers: Headers, shots: Array) -> Array | None:
    """The trace that records the source, in the same field record as each of ``shots``."""
    kinds, record = headers.raw["_kind"], headers.values.get("shot")
    kind = next((kind for kind in _MONITORS if (kinds == kind).any()), None)
    if kind is None or record is None:
        return None
    traces = np.flatnonzero(kinds == kind)
    records, first = np.unique(record[traces], return_index=True)
    place = np.searchsorted(records, record[shots]).clip(max=records.size - 1)
    found = np.where((records[place] == record[shots]) & (shots >= 0), traces[first][place], -1)
    return found.astype(np.int32) if records.size > 1 else None
