"""Gaps in a smooth field on ``time``, bridged from the values about them.

A gap within a trace is bridged along time. A dead trace is linear between the live ones on either
side of it, and takes the nearest if there are none. The result does not depend on chunks.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.schema.names import SURVEY_DIMS

if TYPE_CHECKING:
    import dask.array as da

_APART = 1e9  # the distance between values of a dimension that is not the survey's


class _Plan(NamedTuple):
    """The dead traces are ``weights @ donors``. Traces count along the flattened survey."""

    shape: tuple[int, ...]
    dead: Array
    donors: Array
    weights: Any  # sparse, (dead, donors)


def bridged(field: xr.DataArray) -> xr.DataArray:
    """``field``, whose ``time`` ascends, with its NaN filled. It stays lazy if it is so."""
    if field.chunks is None and not field.isnull().any():
        return field
    order = field.dims
    for dim in set(SURVEY_DIMS) & set(field.indexes):
        if not field.indexes[dim].is_monotonic_increasing:
            field = field.sortby(dim)
    field = field.transpose(..., "time")
    times = field["time"].values.astype(float)
    labels = [
        field[dim].values.astype(float) if dim in SURVEY_DIMS else None for dim in field.dims[:-1]
    ]
    if field.chunks is None:
        values: Any = _whole(field.values, times, labels)
    else:
        values = _lazily(field.chunk(time=-1).data, times, labels)
    return field.copy(data=values).transpose(*order)


def _whole(values: Array, times: Array, labels: list[Array | None]) -> Array:
    plan = _plan(_live(values), labels)
    start = (0,) * len(labels)
    return _filled(values, start, times, plan, _joined([_donors(values, start, times, plan)]))


def _lazily(data: da.Array, times: Array, labels: list[Array | None]) -> da.Array:
    """Three passes: find the dead traces, fetch those that border them, and fill.

    If it can, each pass reads afresh after the one before it, so that none holds the whole cube.
    """
    import dask
    from dask.base import tokenize
    from dask.graph_manipulation import bind, clone

    if data.npartitions == 1:
        return data.map_blocks(_whole, times=times, labels=labels, meta=data._meta)
    task = dask.delayed(pure=True)
    seed = tokenize(data, times, labels)
    afresh = _can_be_read_afresh(data)
    live = (clone(data, seed=seed) if afresh else data).map_blocks(_live, drop_axis=-1, dtype=bool)
    plan = task(_plan)(live, labels)
    edges = [np.cumsum((0, *sizes)) for sizes in data.chunks[:-1]]
    blocks = (bind(data, plan, seed=f"{seed} donors") if afresh else data).to_delayed()[..., 0]
    donors = task(_joined)(
        [
            task(_donors)(
                block, [edge[k] for edge, k in zip(edges, index, strict=True)], times, plan
            )
            for index, block in np.ndenumerate(blocks)
        ]
    )
    waiting = bind(data, donors, seed=f"{seed} fill") if afresh else data
    return waiting.map_blocks(_filled_block, plan, donors, times=times, meta=data._meta)


def _can_be_read_afresh(data: da.Array) -> bool:
    """dask copies chunk-by-chunk work rightly, but not slicing or rechunking."""
    from dask.blockwise import Blockwise

    graph = data.dask
    return all(
        isinstance(layer, Blockwise) or not graph.dependencies[name]
        for name, layer in graph.layers.items()
    )


def _live(values: Array) -> Array:
    return np.asarray(np.isfinite(values).any(axis=-1))


def _plan(live: Array, labels: list[Array | None]) -> _Plan:
    live = np.asarray(live)
    if live.all() or not live.any():
        return _Plan(live.shape, np.empty(0, int), np.empty(0, int), None)
    cells = np.arange(live.size).reshape(live.shape)
    weights = scipy.sparse.diags_array(live.ravel().astype(float)).tocsr()
    known = live.copy()
    for axis, along in reversed(list(enumerate(labels))):
        if along is not None:
            target, low, high, share = _between(known, cells, axis, along)
            step = _sparse(target, low, 1 - share, live.size) + _sparse(
                target, high, share, live.size
            )
            weights = weights + step @ weights
            known.flat[target] = True
    spacing = [_APART if along is None else 1 for along in labels]
    nearest = cells[
        tuple(scipy.ndimage.distance_transform_edt(~known, spacing, False, return_indices=True))
    ]
    dead = np.flatnonzero(~live)
    rows = weights[nearest.ravel()[dead]]
    donors = np.unique(rows.indices)
    return _Plan(live.shape, dead, donors, rows[:, donors])


def _between(known: Array, cells: Array, axis: int, labels: Array) -> tuple[Array, ...]:
    """The unknown cells that lie between known ones, those two, and the second one's weight."""
    known, cells = np.moveaxis(known, axis, -1), np.moveaxis(cells, axis, -1)
    place = np.arange(labels.size)
    before = np.maximum.accumulate(np.where(known, place, -1), axis=-1)
    after = np.minimum.accumulate(np.where(known, place, labels.size)[..., ::-1], axis=-1)[
        ..., ::-1
    ]
    inside = ~known & (before >= 0) & (after < labels.size)
    *line, here = np.nonzero(inside)
    low, high = before[inside], after[inside]
    share = (labels[here] - labels[low]) / (labels[high] - labels[low])
    return cells[inside], cells[(*line, low)], cells[(*line, high)], share


def _sparse(rows: Array, columns: Array, values: Array, size: int) -> Any:
    return scipy.sparse.csr_array((values, (rows, columns)), shape=(size, size))


def _cells_of(block: Array, start: Any, plan: _Plan) -> Array:
    """The place in the whole survey of each trace in a block."""
    ranges = [first + np.arange(size) for first, size in zip(start, block.shape, strict=False)]
    return np.ravel(np.ravel_multi_index(np.ix_(*ranges), plan.shape)) if ranges else np.zeros(1)


def _along_time(traces: Array, times: Array) -> Array:
    traces = traces.reshape(-1, times.size).copy()
    known = np.isfinite(traces)
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        traces[row] = np.interp(times, times[known[row]], traces[row, known[row]])
    return traces


def _donors(block: Array, start: Any, times: Array, plan: _Plan) -> tuple[Array, Array]:
    cells = _cells_of(block, start, plan)
    wanted = np.isin(cells, plan.donors)
    return cells[wanted], _along_time(block.reshape(-1, times.size)[wanted], times)


def _joined(parts: list[tuple[Array, Array]]) -> Array:
    cells, traces = (np.concatenate(column) for column in zip(*parts, strict=True))
    return traces[np.argsort(cells)]


def _filled(block: Array, start: Any, times: Array, plan: _Plan, donors: Array) -> Array:
    traces = _along_time(block, times)
    if plan.dead.size and (dead := ~_live(traces)).any():
        rows = np.searchsorted(plan.dead, _cells_of(block, start, plan)[dead])
        traces[dead] = plan.weights[rows] @ donors
    return traces.reshape(block.shape)


def _filled_block(
    block: Array, plan: _Plan, donors: Array, times: Array, block_info: Any = None
) -> Array:
    start = [first for first, _ in block_info[0]["array-location"][:-1]]
    return _filled(block, start, times, plan, donors)
