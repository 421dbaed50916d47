"""Reading a lazy array twice, so that it need not be held between two passes.

A survey is often summed up first and corrected afterwards. If both passes shared their dask tasks,
or the second could run ahead of the first, dask would hold every chunk in memory meanwhile. So the
second pass gets copies of the tasks, which wait for the result of the first.

dask's own ``bind`` is meant for this, but leaves the references inside its newer tasks unrenamed.
The copying here uses parts of dask that it does not promise to keep. If they change, arrays are
read once and held: the results are the same, and only the memory grows.
"""

from __future__ import annotations

import logging
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    import dask.array as da


def read_again(array: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    """The same values, from dask tasks of their own. Each chunk waits for its part of ``after``."""
    if array.chunks is None or after.chunks is None or not after.size:
        return array
    return array.copy(data=waiting_copy(array.data, _signals(array, after)))


def scaled_again(array: xr.DataArray, factor: xr.DataArray) -> xr.Variable:
    """``array`` times a ``factor`` that a first pass over it gave, from a second reading.

    The product uses the very blocks that the reading waits for. Were even a reshaping of the factor
    left to do, dask could read every chunk before doing it.
    """
    again = read_again(array, after=factor)
    if again is array or not set(factor.dims) <= set(array.dims):
        return again.variable * factor.variable
    return xr.Variable(array.dims, again.data * _signals(array, factor))


def waiting_copy(array: da.Array, signals: da.Array) -> da.Array:
    """``array`` from tasks of its own, of which none starts before its block of ``signals`` exists.

    Along each axis ``signals`` has as many blocks as ``array``, or one that all of them wait for.
    """
    return _copy_tasks(array, signals) if _copying_works() else array


@cache
def _copying_works() -> bool:
    """Whether a copy of a small array gives its values, with this version of dask."""
    import dask.array as da

    values = np.arange(6.0)
    try:
        array = (da.from_array(values, chunks=2) + 1)[1:].rechunk(3)
        copy = _copy_tasks(array, array.sum(keepdims=True))
        if not np.array_equal(copy.compute(scheduler="synchronous"), values[1:] + 1):
            raise ArithmeticError("The copied tasks gave other values.")
    except Exception:  # a change in dask's internals may raise anything
        message = "Surveys will be held in memory between two passes, and not read again."
        logging.getLogger(__name__).warning(message, exc_info=True)
        return False
    return True


def _copy_tasks(array: da.Array, signals: da.Array) -> da.Array:
    import dask.array as da
    import dask.base
    import dask.core

    (source,) = dask.optimize(array)
    graph, prefix = dict(source.__dask_graph__()), f"again-{dask.base.tokenize(signals)[:8]}"
    copied: dict[Any, Any] = dict(signals.__dask_graph__())
    for block in np.ndindex(source.numblocks):
        signal = (signals.name, *(k % n for k, n in zip(block, signals.numblocks, strict=True)))
        waiting: list[Any] = [(source.name, *block)]
        while waiting:
            if _renamed(key := waiting.pop(), prefix) in copied:
                continue
            needs = tuple(dask.core.get_dependencies(graph, key))
            waiting += needs
            if dask.core.istask(graph[key]) or needs:
                renamed = (_renamed(need, prefix) for need in needs)
                copied[_renamed(key, prefix)] = (_Task(key, graph[key], needs), *renamed, signal)
            else:  # data that are in memory already, here or on a cluster
                copied[key], copied[_renamed(key, prefix)] = graph[key], key
    name = str(_renamed(source.name, prefix))
    return da.Array(copied, name, source.chunks, dtype=source.dtype)


def _signals(array: xr.DataArray, after: xr.DataArray) -> Any:
    """One value of ``after`` for each trace, in blocks that match the array's where it varies."""
    values = after.variable.isel({dim: 0 for dim in after.dims if dim not in array.dims})
    values = values.chunk({dim: array.chunksizes[dim] for dim in values.dims})
    return values.set_dims(array.dims).data


def _renamed(key: Any, prefix: str) -> Hashable:
    return (f"{prefix}-{key[0]}", *key[1:]) if isinstance(key, tuple) else f"{prefix}-{key}"


@dataclass(frozen=True, eq=False)
class _Task:
    """One of dask's tasks, as a plain function of what it needs and then of what it waits for."""

    key: Any
    task: Any
    needs: tuple[Any, ...]

    def __call__(self, *values: Any) -> Any:
        import dask.core

        given = {key: (dask.core.literal(v),) for key, v in zip(self.needs, values, strict=False)}
        return dask.core.get({**given, self.key: self.task}, [self.key])[0]
