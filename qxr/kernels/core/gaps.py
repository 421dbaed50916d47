"""Gaps in a smooth field on (..., time), bridged from the values about them.

A gap within a trace is bridged along time. A dead trace is linear between the live ones on either
side of it, and takes the nearest if there are none.

The work is in three steps, so that it can go block by block: ``plan`` finds the *donors*, the live
traces that border dead ones; ``donors_in`` fetches them; and ``filled`` fills a block.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_APART = 1e9  # steps between the values of a dimension with no labels, so that none is "nearest"


class Plan(NamedTuple):
    """The dead traces are ``weights @ donors``. Traces count along the flattened survey."""

    shape: tuple[int, ...]
    dead: Array
    donors: Array
    weights: Any  # sparse, (dead, donors)


def bridged(values: Array, times: Array, labels: list[Array | None]) -> Array:
    """All three steps on a field that is in memory. ``labels`` are as in ``plan``."""
    whole = plan(is_live(values), labels)
    start = (0,) * len(labels)
    return filled(values, start, times, whole, joined([donors_in(values, start, times, whole)]))


def is_live(values: Array) -> Array:
    """Which traces have any value."""
    return np.asarray(np.isfinite(values).any(axis=-1))


def plan(live: Array, labels: list[Array | None]) -> Plan:
    """How to fill the traces that are not ``live``.

    ``labels`` holds the ascending positions along each axis, or None if the axis is not the
    survey's, and nothing is to be interpolated along it.
    """
    live = np.asarray(live)
    if live.all() or not live.any():
        return Plan(live.shape, np.empty(0, int), np.empty(0, int), None)
    weights = scipy.sparse.diags_array(live.ravel().astype(float)).tocsr()
    known = live.copy()
    for axis, along in reversed(list(enumerate(labels))):
        if along is not None:
            target, low, high, share = between(known, axis, along)
            entries = np.append(1 - share, share), (np.tile(target, 2), np.append(low, high))
            weights = weights + scipy.sparse.csr_array(entries, shape=weights.shape) @ weights
            known.flat[target] = True
    spacing = [_APART if along is None else 1 for along in labels]
    indices = scipy.ndimage.distance_transform_edt(~known, spacing, False, return_indices=True)
    nearest = np.ravel_multi_index(tuple(indices), live.shape)
    dead = np.flatnonzero(~live)
    rows = weights[nearest.ravel()[dead]]
    donors = np.unique(rows.indices)
    return Plan(live.shape, dead, donors, rows[:, donors])


def donors_in(block: Array, start: Sequence[int], times: Array, plan: Plan) -> Array:
    """The donors in a block whose first trace is at the indices ``start`` of the survey.

    Each is a row: its place in the flattened survey, and then its trace.
    """
    cells = _cells_of(block, start, plan)
    wanted = np.isin(cells, plan.donors)
    traces = _along_time(block.reshape(-1, times.size)[wanted], times)
    return np.column_stack([cells[wanted], traces])


def joined(parts: list[Array]) -> Array:
    """The traces of every block's donors, in the plan's order."""
    rows = np.concatenate(parts)
    return rows[np.argsort(rows[:, 0]), 1:]


def filled(block: Array, start: Sequence[int], times: Array, plan: Plan, donors: Array) -> Array:
    """A block with its gaps bridged, given all of the plan's ``donors``."""
    traces = _along_time(block, times)
    if plan.dead.size and (dead := ~is_live(traces)).any():
        rows = np.searchsorted(plan.dead, _cells_of(block, start, plan)[dead])
        traces[dead] = plan.weights[rows] @ donors
    return traces.reshape(block.shape)


def between(known: Array, axis: int, labels: Array) -> tuple[Array, ...]:
    """The unknown cells that lie between known ones, those two, and the second one's weight."""
    cells = np.arange(known.size).reshape(known.shape)
    known, cells = np.moveaxis(known, axis, -1), np.moveaxis(cells, axis, -1)
    place = np.arange(labels.size)
    before = np.maximum.accumulate(np.where(known, place, -1), axis=-1)
    backwards = np.where(known, place, labels.size)[..., ::-1]
    after = np.minimum.accumulate(backwards, axis=-1)[..., ::-1]
    inside = ~known & (before >= 0) & (after < labels.size)
    *line, here = np.nonzero(inside)
    low, high = before[inside], after[inside]
    share = (labels[here] - labels[low]) / (labels[high] - labels[low])
    return cells[inside], cells[(*line, low)], cells[(*line, high)], share


def _cells_of(block: Array, start: Sequence[int], plan: Plan) -> Array:
    """The place in the whole survey of each trace in a block."""
    ranges = [first + np.arange(size) for first, size in zip(start, block.shape, strict=False)]
    return np.ravel(np.ravel_multi_index(np.ix_(*ranges), plan.shape)) if ranges else np.zeros(1)


def _along_time(traces: Array, times: Array) -> Array:
    traces = traces.reshape(-1, times.size).copy()
    known = np.isfinite(traces)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        traces[row] = np.interp(times, times[known[row]], traces[row, known[row]])
    return traces
