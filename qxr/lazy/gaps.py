"""Bridging the gaps of a field that may not fit in memory. The result does not depend on chunks."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr.kernels.core import gaps
from qxr.kernels.core.types import Array
from qxr.lazy.graphs import kept
from qxr.lazy.regrouping import giving


def bridged(data: Any, times: Array, labels: list[Array | None]) -> Any:
    """``kernels.core.gaps.bridged`` for a numpy array, or a dask array of whole traces.

    A save keeps what the first two steps find, and reads the field afresh for each of the three.
    """
    if isinstance(data, np.ndarray):
        return gaps.bridged(data, times, labels)

    def each_block(function: Any, *shared: Any, dtype: Any = data.dtype, **options: Any) -> Any:
        return data.map_blocks(function, *shared, **giving(data.ndim, dtype), **options)

    if data.npartitions == 1:
        return each_block(gaps.bridged, times=times, labels=labels)

    import dask.array

    def from_all(function: Any, blocks: Any, dtype: Any) -> Any:
        """One block, of any kind, from a nested list of all ``blocks``."""
        axes = tuple(range(blocks.ndim))
        return dask.array.blockwise(function, (), blocks, axes, **giving(0, dtype))

    live = _kept(each_block(gaps.is_live, drop_axis=-1, dtype=bool))
    plan = from_all(
        partial(gaps.plan, labels=labels), _kept(from_all(np.block, live, bool)), object
    )
    donors = _kept(from_all(_joined, _kept(each_block(_donors, plan, times=times)), float))
    return each_block(_filled, plan, donors, times=times)


def _kept(data: Any) -> Any:
    return kept(xr.DataArray(data).variable).data


def _donors(block: Array, plan: gaps.Plan, times: Array, block_info: Any = None) -> Array:
    return gaps.donors_in(block, _start(block_info), times, plan)


def _joined(nested: list[Any]) -> Array:
    from dask.core import flatten

    return gaps.joined(list(flatten(nested)))


def _filled(
    block: Array, plan: gaps.Plan, donors: Array, times: Array, block_info: Any = None
) -> Array:
    return gaps.filled(block, _start(block_info), times, plan, donors)


def _start(block_info: Any) -> list[int]:
    return [first for first, _ in block_info[0]["array-location"][:-1]]
