"""Lazy arrays whose blocks are made from runs of another array: other chunks, or weighted sums.

dask's own ``rechunk`` writes down several tasks for every block at once, which for a terabyte takes
minutes. Here a block has one task, which is made when it is asked for.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise, product, starmap
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import running_call
from qxr.kernels.core.types import Array

Index = tuple[int, ...]


def recut(values: xr.Variable, chunks: Mapping[Any, int | tuple[int, ...]]) -> xr.Variable:
    """``values`` as a lazy array in chunks of these lengths. Other dimensions keep theirs."""
    wanted = {**values.sizes, **values.chunksizes, **chunks}
    layout = tuple(
        cuts if isinstance(cuts := wanted[dim], tuple) else even(size, cuts)
        for dim, size in values.sizes.items()
    )
    if not (values.size and values.ndim):
        return values.chunk(dict(zip(values.dims, layout, strict=True)))
    if values.chunks is None:
        data = _from_memory(values.values, layout)
    elif layout != values.chunks:
        data = _regrouped(values.data, list(map(_runs, layout)))
    else:
        return values
    return xr.Variable(values.dims, data, values.attrs)


def mixed(
    values: xr.Variable, matrices: Mapping[Hashable, Any], chunks: Mapping[Hashable, Sequence[int]]
) -> xr.Variable:
    """``matrix @ values`` along the dimension of each of the sparse ``matrices``.

    A lazy result has these ``chunks`` along them. Each of its blocks depends only on the blocks
    that its rows of the matrices touch.
    """
    matrices = {dim: matrix.astype(values.dtype) for dim, matrix in matrices.items()}
    if values.chunks is None:
        return xr.Variable(values.dims, _product(values.data, list(map(matrices.get, values.dims))))
    runs = [
        _runs(chunks[dim], matrices[dim]) if dim in matrices else _runs(sizes)
        for dim, sizes in values.chunksizes.items()
    ]
    return xr.Variable(values.dims, _regrouped(values.data, runs))


def even(size: int, length: int) -> tuple[int, ...]:
    """``size`` in chunks of one ``length``, and what is left.

    >>> even(10, 4)
    (4, 4, 2)
    """
    whole, rest = divmod(size, max(length, 1))
    return (length,) * whole + (rest,) * (rest > 0 or not whole)


def giving(ndim: int, dtype: Any = float) -> dict[str, Any]:
    """What dask is to be told of a step that gives such blocks: their type, and the step's name."""
    return {"meta": np.empty((0,) * ndim, dtype), "token": running_call()}


def slices(chunks: Sequence[int]) -> list[slice]:
    """Where each of the ``chunks`` lies along its dimension."""
    return list(starmap(slice, pairwise(accumulate(map(int, chunks), initial=0))))


def place(places: Sequence[list[Any]], index: Index) -> tuple[Any, ...]:
    """Where a block lies, given the ``slices`` or the like along each dimension."""
    return tuple(along[k] for along, k in zip(places, index, strict=True))


def _runs(chunks: Sequence[int], matrix: Any = None) -> "list[_Run]":
    """One for each of the ``chunks``, which are of the rows of ``matrix`` if there is one."""
    if matrix is None:
        return [_Run(part.start, part.stop) for part in slices(chunks)]
    runs = []
    for rows in map(matrix.__getitem__, slices(chunks)):
        start, stop = int(rows.indices.min()), int(rows.indices.max()) + 1
        runs.append(_Run(start, stop, rows[:, start:stop]))
    return runs


@dataclass(frozen=True)
class _Run:
    """What one block needs of the source along one axis, and the matrix that it applies to that."""

    start: int
    stop: int
    matrix: Any = None

    @property
    def length(self) -> int:
        return self.stop - self.start if self.matrix is None else self.matrix.shape[0]

    def pieces(self, cuts: Array) -> dict[int, slice]:
        """Its part of each block of a source that is cut at ``cuts``."""
        first, last = cuts.searchsorted([self.start, max(self.stop - 1, self.start)], "right") - 1
        ends = enumerate(pairwise(cuts[first : last + 2].tolist()), int(first))
        return {k: slice(max(self.start - low, 0), self.stop - low) for k, (low, _) in ends}


@dataclass(eq=False)
class _Tasks(Mapping[Any, Any]):
    """A layer of a dask graph, as a function from a block's index to its task."""

    name: str
    grid: Index
    task: Callable[[Index], Any]

    def __getitem__(self, key: Any) -> Any:
        if not (isinstance(key, tuple) and key[:1] == (self.name,)):
            raise KeyError(key)
        return self.task(key[1:])

    def __iter__(self) -> Iterator[Any]:
        return product([self.name], *map(range, self.grid))

    def __len__(self) -> int:
        return math.prod(self.grid)


def _array(
    token: Any, task: Callable[[Index], Any], chunks: Any, dtype: Any, sources: Sequence[Any] = ()
) -> Any:
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    name = f"{running_call()}-cut-{tokenize(token, chunks)}"
    layer: Any = _Tasks(name, tuple(map(len, chunks)), task)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=sources)
    return dask.array.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _from_memory(values: Array, chunks: Any) -> Any:
    """Each task holds its own block, so a part of the work carries only its part of ``values``."""
    # The copy guards against a later change by the user. An axis that only repeats is not copied.
    distinct = np.array(values[tuple(slice(None if step else 1) for step in values.strides)])
    task = partial(_view, np.broadcast_to(distinct, values.shape), list(map(slices, chunks)))
    return _array(distinct, task, chunks, values.dtype)


def _view(values: Array, places: list[list[slice]], index: Index) -> Array:
    return values[place(places, index)]


def _regrouped(source: Any, runs: list[list[_Run]]) -> Any:
    cuts = [np.cumsum([0, *sizes]) for sizes in source.chunks]
    chunks = tuple(tuple(run.length for run in along) for along in runs)
    weights = [
        (run.start, run.matrix.data.tobytes(), run.matrix.indices.tobytes())
        for along in runs
        for run in along
        if run.matrix is not None
    ]
    task = partial(_joining_task, source.name, cuts, runs)
    return _array((source.name, weights), task, chunks, source.dtype, [source])


def _joining_task(source: str, cuts: list[Array], runs: list[list[_Run]], index: Index) -> Any:
    needed = place(runs, index)
    pieces = [run.pieces(edges) for run, edges in zip(needed, cuts, strict=True)]
    join = partial(_joined, [list(p.values()) for p in pieces], [run.matrix for run in needed])
    return (join, *product([source], *pieces))


def _joined(pieces: list[list[slice]], matrices: list[Any], *blocks: Array) -> Array:
    """One block, from those that it needs in row-major order."""
    parts = [block[where] for block, where in zip(blocks, product(*pieces), strict=True)]
    if len(parts) == 1 and all(matrix is None for matrix in matrices):
        return parts[0].copy()  # a view would keep the whole of its source in memory
    for axis, count in reversed(list(enumerate(map(len, pieces)))):
        if count > 1:
            parts = [
                np.concatenate(parts[k : k + count], axis) for k in range(0, len(parts), count)
            ]
    return _product(parts[0], matrices)


def _product(values: Array, matrices: list[Any]) -> Array:
    """Each axis times its matrix, if it has one."""
    for axis, matrix in enumerate(matrices):
        if matrix is not None:
            across = np.moveaxis(values, axis, 0)
            rows = matrix @ across.reshape(len(across), -1)
            values = np.moveaxis(rows.reshape(-1, *across.shape[1:]), 0, axis)
    return values
