"""Bridging the gaps of a field that may not fit in memory. The result does not depend on chunks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qxr.kernels.core import gaps
from qxr.kernels.core.types import Array
from qxr.lazy.rereading import waiting_copy

if TYPE_CHECKING:
    import dask.array as da


def bridged(data: Any, times: Array, labels: list[Array | None]) -> Any:
    """``kernels.core.gaps.bridged`` for a numpy array, or a dask array of whole traces.

    Each of its three steps reads the field afresh, so that none holds all of it.
    """
    if isinstance(data, np.ndarray):
        return gaps.bridged(data, times, labels)
    if data.npartitions == 1:
        return data.map_blocks(gaps.bridged, times=times, labels=labels, dtype=data.dtype)

    import dask

    task = dask.delayed(pure=True)
    plan = task(gaps.plan)(data.map_blocks(gaps.is_live, drop_axis=-1, dtype=bool), labels)
    edges = [np.cumsum((0, *sizes)) for sizes in data.chunks[:-1]]
    parts = []
    for index, block in np.ndenumerate(_read_after(data, plan).to_delayed()[..., 0]):
        start = [edge[k] for edge, k in zip(edges, index, strict=True)]
        parts.append(task(gaps.donors_in)(block, start, times, plan))
    donors = task(gaps.joined)(parts)
    return _read_after(data, donors).map_blocks(
        _filled, plan, donors, times=times, dtype=data.dtype
    )


def _read_after(data: da.Array, step: Any) -> da.Array:
    """``data``, read again once the delayed ``step`` is done."""
    import dask
    import dask.array as da

    shape = (1,) * data.ndim
    done = dask.delayed(_signal, pure=True)(step, shape)
    return waiting_copy(data, da.from_delayed(done, shape, float))


def _signal(_: Any, shape: tuple[int, ...]) -> Array:
    return np.zeros(shape)


def _filled(
    block: Array, plan: gaps.Plan, donors: Array, times: Array, block_info: Any = None
) -> Array:
    start = [first for first, _ in block_info[0]["array-location"][:-1]]
    return gaps.filled(block, start, times, plan, donors)
