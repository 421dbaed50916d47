"""From trace-header values to dimensions: which grid the traces lie on, if any."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array
from qxr.lazy import blocks

_FAMILIES = (("inline", "crossline"), ("cdp",), ("shot", "channel"))

_SPARSEST = 0.125
"""The least share of a grid's cells that must hold a trace. Empty cells cost as much to process as
full ones, so sparser traces stay on ``trace``."""

_FULL = 0.9
"""Gathers that fill this share of their grid are taken as binned, even if sorted by shot."""

_MOST_REPEATS = 24
"""Of one offset in a gather: a split spread in 12 sectors. More are gathers that lack a label."""

_LONE_LINES = (["inline"], ["crossline"])
_LOCATING = ("cdp", "cdp_x", "cdp_y")  # what differs between two gathers of one label

_BYTES_PER_CELL = 6  # of a grid, with a trace or not: its number, and two masks

Names = list[str]
Reading = tuple[Names, str | None]
"""The headers that would be dimensions, and the one that runs through a cell's gather, if any."""


@dataclass
class TraceGrid:
    """Labels by dimension, and the number of the trace in each cell, or −1."""

    axes: dict[str, Array]
    index: Array
    grouped: bool = False  # the file holds each value of the survey dimensions in one run


Found = TraceGrid | str  # a grid, or why there is none


def find(headers: Headers) -> tuple[TraceGrid, str]:
    """The traces' grid, and why there is none if they had to stay on ``trace``.

    The readings are, in order: as recorded, if the file is by shot; in bins; and on ``trace``.
    """
    values, live = headers.values, headers.live
    lines, cdp, shots = _families(headers)
    inner = "angle" if "angle" in values else "offset" if headers.varies("offset") else None
    bins = _locating(headers, lines, cdp, inner)
    # With no bins, the traces may be one gather.
    binned = _first_grid(headers, [(names, inner) for names in bins or [[]] if names or inner])
    recorded = _first_grid(headers, _as_recorded(shots, inner))
    if isinstance(recorded, TraceGrid) and inner != "angle":
        no_bins = not bins or (isinstance(binned, str) and not any(map(headers.varies, bins[0])))
        if _is_by_shot(recorded, binned, inner, no_bins, "channel" in values):
            return recorded, ""
    if isinstance(binned, TraceGrid):
        return binned, ""
    reason = binned or recorded or "its trace headers hold no line, CDP, shot or offset numbers"
    order = np.arange(live.size, dtype=np.int32)
    unplaced = TraceGrid({"trace": order}, np.where(live, order, -1))
    return unplaced, str(reason) if live.size > 1 else ""


def _families(headers: Headers) -> list[Names]:
    """What the file has of each family. Naming a header rules out the families of the others."""
    allowed = [family for family in _FAMILIES if set(family) & set(headers.named)] or _FAMILIES
    return [[n for n in one if n in headers.values and one in allowed] for one in _FAMILIES]


def _locating(headers: Headers, lines: Names, cdp: Names, inner: str | None) -> list[Names]:
    """The headers that may number the bins, the likeliest first."""
    if not (lines and cdp):
        return [names for names in (lines, cdp) if names]
    if not any(map(headers.varies, lines)):  # lines that never change give way to a CDP that does
        return [cdp] if headers.varies("cdp") else [lines]
    return [lines, cdp] if len(lines) == 1 and inner else [lines]  # gathers that lack a line


def _as_recorded(shots: Names, inner: str | None) -> list[Reading]:
    readings = [(shots, None if "channel" in shots else inner)] if shots else []
    if shots == ["shot", "channel"] and inner == "offset":  # channels may restart on each cable
        readings.append((["shot"], inner))
    return readings


def _first_grid(headers: Headers, readings: list[Reading]) -> Found:
    """That of the first reading which has one; or else why the likeliest has none."""
    reason = ""
    for names, inner in readings:
        if isinstance(found := _grid(headers.values, headers.live, names, inner), TraceGrid):
            return found
        reason = reason or found
    return reason


def _is_by_shot(
    recorded: TraceGrid, binned: Found, inner: str | None, no_bins: bool, has_channels: bool
) -> bool:
    """Whether the shots describe the file better than the bins do."""
    is_in_shot_order = inner is not None and recorded.grouped and recorded.index.shape[-1] > 1
    gathers = binned if isinstance(binned, TraceGrid) and inner in binned.axes else None
    if no_bins:
        return is_in_shot_order or gathers is None
    are_binned = gathers is not None and (gathers.grouped or (gathers.index >= 0).mean() >= _FULL)
    return is_in_shot_order and has_channels and not are_binned


def _grid(values: Mapping[str, Array], live: Array, names: Names, inner: str | None) -> Found:
    """The grid on ``names``, with ``inner`` if traces share a cell; or why there is none."""
    # A dead trace keeps its place in the grid, unless its header was left blank.
    placed = live | np.logical_or.reduce([values[name] != 0 for name in names] or [False])
    axes = {name: _distinct(values[name][placed]) for name in names}
    traces = np.flatnonzero(live).astype(np.int32)
    cell = np.zeros(traces.size, np.int64)
    for name, labels in axes.items():
        cell = cell * labels.size + np.searchsorted(labels, values[name][traces])
    folds = _run_lengths(np.sort(cell))
    if _is_too_sparse([labels.size for labels in axes.values()], folds.size, live, placed):
        shape = " and ".join(f"{labels.size} {name}s" for name, labels in axes.items())
        return f"its {traces.size} traces fill too little of a grid of {shape}"
    leading = cell if "channel" not in names or len(names) == 1 else values["shot"][traces]
    grouped = np.count_nonzero(np.diff(leading)) + 1 == _distinct(leading).size

    if inner is not None and (folds.max() > 1 or inner == "angle" or not names):
        within = _within_gathers(values, traces, cell, names, inner)
        if isinstance(within, str):
            return within
        names, axes[within.dim] = [*names, inner], within.labels
        cell = cell * within.labels.size + within.places
    sizes = [labels.size for labels in axes.values()]
    blocks.require_memory(math.prod(sizes) * _BYTES_PER_CELL, "Split the file into several.")
    index = np.full(math.prod(sizes), -1, np.int32)
    index[cell] = traces
    if (repeated := traces[index[cell] != traces]).size:
        some = repeated[:3]
        places = dict.fromkeys(", ".join(f"{n} {values[n][k]:g}" for n in names) for k in some)
        return f"{repeated.size} of its traces are duplicates, as at {'; '.join(places)}"
    return TraceGrid(axes, index.reshape(sizes), grouped)


def _is_too_sparse(sizes: list[int], filled: int, live: Array, placed: Array) -> bool:
    # A line that wanders across the grid meets each label of one axis once.
    wanders = len(sizes) == 2 and min(sizes) > 1 and max(sizes) == filled > 3 and live.all()
    return bool(wanders or filled + (placed & ~live).sum() < _SPARSEST * math.prod(sizes))


class _Within(NamedTuple):
    """The dimension that runs through a gather, and each trace's place along it."""

    dim: str
    labels: Array
    places: Array


def _within_gathers(
    values: Mapping[str, Array], traces: Array, cell: Array, names: Names, inner: str
) -> _Within | str:
    """Where the ``traces`` of each ``cell`` lie along their offsets or angles; or why they cannot.

    That is ``inner`` itself where gathers share its values, once each. Otherwise it is ``slot``.
    """
    labels, folds = _distinct(values[inner][traces]), _run_lengths(np.sort(cell))
    label = np.searchsorted(labels, values[inner][traces])
    repeat = ranks(cell * labels.size + label, label)
    if repeat.any() and not _are_gathers(values, traces, cell, names, repeat):
        return _Within(inner, labels, label)  # which the caller reports as duplicates
    slots = np.zeros(labels.size, int)
    np.maximum.at(slots, label, repeat + 1)
    if traces.size >= _SPARSEST * folds.size * slots.sum():
        if not repeat.any():
            return _Within(inner, labels, label)
        return _Within("slot", np.arange(slots.sum()), (np.cumsum(slots) - slots)[label] + repeat)
    if traces.size >= _SPARSEST * folds.size * folds.max():
        # Offsets differ from gather to gather: each trace takes its rank in its own.
        return _Within("slot", np.arange(folds.max()), ranks(cell, label))
    return f"its gathers are too uneven, with 1 to {folds.max()} traces"


def _are_gathers(
    values: Mapping[str, Array], traces: Array, cell: Array, names: Names, repeat: Array
) -> bool:
    """Whether each cell is one gather, although offsets repeat in it, and not several."""
    if not names or repeat.max() >= _MOST_REPEATS:
        return False
    # A label that never changes, or one line number of two, may leave gathers together.
    if all(np.ptp(values[name][traces]) > 0 for name in names) and names not in _LONE_LINES:
        return True
    cells = _distinct(cell).size
    locating = [
        values[name][traces] for name in _LOCATING if name in values and "shot" not in names
    ]
    return all(np.unique(np.stack([cell, v]), axis=1).shape[1] == cells for v in locating)


def ranks(groups: Array, key: Array) -> Array:
    """Each value's place among those of its group, in order of ``key`` and then of the file."""
    order = np.lexsort((key, groups))
    sizes, ranks = _run_lengths(groups[order]), np.empty(groups.size, np.int64)
    ranks[order] = np.arange(groups.size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks


def _distinct(values: Array) -> Array:
    """``np.unique``, which hashes, by sorting: headers are nearly in order, and that is quicker."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _run_lengths(values: Array) -> Array:
    return np.diff(np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]])))
