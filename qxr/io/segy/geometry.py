"""From trace-header values to dimensions: which grid the traces lie on, if any."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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


@dataclass
class Grid:
    """Labels by dimension, and the number of the trace in each cell, or −1."""

    axes: dict[str, Array]
    index: Array
    grouped: bool = False  # the file holds each value of the survey dimensions in one run

    @property
    def fill(self) -> float:
        return float((self.index >= 0).mean())


def find(values: Mapping[str, Array], live: Array, named: Collection[str]) -> tuple[Grid, str]:
    """The traces' grid, and why there is none if they had to stay on ``trace``.

    ``values`` holds the headers that are not zero throughout. The readings are, in order: as
    recorded, if the file is organised by shot; in bins; and on ``trace``. Headers that are
    ``named`` by the user rule out the other families of dimensions.
    """
    families = [family for family in _FAMILIES if set(family) & set(named)] or _FAMILIES
    present = {family: [name for name in family if name in values] for family in families}
    shots = present.pop(_FAMILIES[-1], [])
    bins, inner = _locating(values, live, list(present.values())), _inner(values, live)

    binned = _first_grid(values, live, _in_bins(bins, inner))
    recorded = _first_grid(values, live, _as_recorded(shots, inner))
    if isinstance(recorded, Grid) and inner != "angle":
        says_nothing = not bins or (isinstance(binned, str) and _constant(values, live, bins[0]))
        if _is_by_shot(recorded, binned, inner, says_nothing, "channel" in values):
            return recorded, ""
    if isinstance(binned, Grid):
        return binned, ""
    reason = binned or recorded or "its trace headers hold no line, CDP, shot or offset numbers"
    order = np.arange(live.size, dtype=np.int32)
    return Grid({"trace": order}, np.where(live, order, -1)), str(reason) if live.size > 1 else ""


class _Reading(NamedTuple):
    """The headers that would be the dimensions."""

    names: list[str]
    inner: str | None  # that runs through a gather, if traces share a cell


def _inner(values: Mapping[str, Array], live: Array) -> str | None:
    if "angle" in values:
        return "angle"
    return "offset" if "offset" in values and not _constant(values, live, ["offset"]) else None


def _locating(values: Mapping[str, Array], live: Array, bins: list[list[str]]) -> list[list[str]]:
    """The line numbers and the CDP, where present. Lines that never change give way to the CDP."""
    bins = [names for names in bins if names]
    if len(bins) == 2 and _constant(values, live, bins[0]):
        return bins[:1] if _constant(values, live, bins[1]) else bins[1:]
    return bins


def _in_bins(bins: list[list[str]], inner: str | None) -> list[_Reading]:
    if not bins:
        return [_Reading([], inner)] if inner else []  # one gather
    lacks_a_line = len(bins) == 2 and len(bins[0]) == 1 and inner is not None
    return [_Reading(names, inner) for names in (bins if lacks_a_line else bins[:1])]


def _as_recorded(shots: list[str], inner: str | None) -> list[_Reading]:
    readings = [_Reading(shots, None if "channel" in shots else inner)] if shots else []
    if shots == ["shot", "channel"] and inner == "offset":  # channels may restart on each cable
        readings.append(_Reading(["shot"], inner))
    return readings


def _first_grid(values: Mapping[str, Array], live: Array, readings: list[_Reading]) -> Grid | str:
    """That of the first reading which has one; or else why the likeliest has none."""
    reason = ""
    for reading in readings:
        if isinstance(found := _grid(values, live, *reading), Grid):
            return found
        reason = reason or found
    return reason


def _is_by_shot(
    recorded: Grid, binned: Grid | str, inner: str | None, no_bins: bool, has_channels: bool
) -> bool:
    """Whether the shots describe the file better than the bins do."""
    is_in_shot_order = inner is not None and recorded.grouped and recorded.index.shape[-1] > 1
    gathers = binned if isinstance(binned, Grid) and inner in binned.axes else None
    if no_bins:
        return is_in_shot_order or gathers is None
    are_binned = gathers is not None and (gathers.grouped or gathers.fill >= _FULL)
    return is_in_shot_order and has_channels and not are_binned


def _constant(values: Mapping[str, Array], live: Array, names: list[str]) -> bool:
    return all(np.ptp(values[name][live]) == 0 for name in names)


def _grid(
    values: Mapping[str, Array], live: Array, names: list[str], inner: str | None
) -> Grid | str:
    """The grid on ``names``, with ``inner`` if traces share a cell; or why there is none."""
    # A dead trace keeps its place in the grid, unless its header was left blank.
    placed = live | np.logical_or.reduce([values[name] != 0 for name in names] or [False])
    axes = {name: _distinct(values[name][placed]) for name in names}
    traces = np.flatnonzero(live).astype(np.int32)
    cell = np.zeros(traces.size, np.int64)
    for name, labels in axes.items():
        cell = cell * labels.size + np.searchsorted(labels, values[name][traces])
    cells, folds = math.prod(labels.size for labels in axes.values()), _run_lengths(np.sort(cell))
    # A line that wanders across the grid meets each label of one axis once.
    spans = sorted(labels.size for labels in axes.values())
    diagonal = len(spans) == 2 and spans[0] > 1 and spans[1] == folds.size > 3 and live.all()
    if folds.size + (placed & ~live).sum() < _SPARSEST * cells or diagonal:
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
    size = math.prod(labels.size for labels in axes.values())
    blocks.require_memory(size * _BYTES_PER_CELL, "Split the file into several.")
    index = np.full(size, -1, np.int32)
    index[cell] = traces
    twins = traces[index[cell] != traces]
    if twins.size:
        places = [
            ", ".join(f"{name} {values[name][twin]:g}" for name in names) for twin in twins[:3]
        ]
        return (
            f"{twins.size} of its traces are duplicates, as at {'; '.join(dict.fromkeys(places))}"
        )
    return Grid(axes, index.reshape([labels.size for labels in axes.values()]), grouped)


class _Within(NamedTuple):
    """The dimension that runs through a gather, and each trace's place along it."""

    dim: str
    labels: Array
    places: Array


def _within_gathers(
    values: Mapping[str, Array], traces: Array, cell: Array, names: list[str], inner: str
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
    values: Mapping[str, Array], traces: Array, cell: Array, names: list[str], repeat: Array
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
