"""Bins of neighbouring traces: smoothing over them, and interpolating back to the traces, lazily.

Each step is a sparse matrix along one dimension. A block of the result depends only on the blocks
that its rows of the matrix touch, so a survey streams through. Sums are taken in double precision,
and so do not depend on the chunks. ``summing`` fills the bins.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.records import Records

_BINS_IN_WIDTH = 2  # the fewest for which straight lines between bins follow the smoothed field
LARGEST_BIN = 38  # traces; across more, a dipping seabed would blur the bin's spectra


@dataclass(frozen=True)
class Bins:
    """Runs of neighbouring traces along one dimension."""

    dim: Hashable
    size: int  # traces along it
    width: int | None  # of the smoothing, in traces; None pools them all
    chunks: tuple[int, ...] | None  # of the traces

    @cached_property
    def edges(self) -> Array:
        """The first trace of each bin, and the end. Bins are as equal as they can be."""
        span = LARGEST_BIN if self.width is None else (self.width + 1) // _BINS_IN_WIDTH
        count = -(-self.size // int(np.clip(span, 1, LARGEST_BIN)))
        return np.arange(count + 1) * self.size // count

    @cached_property
    def centres(self) -> Array:
        """The middle of each bin, in traces."""
        return (self.edges[:-1] + self.edges[1:] - 1) / 2

    @cached_property
    def pieces(self) -> Array:
        """Like ``edges``, for the parts into which the chunks cut the bins."""
        return np.union1d(self.edges, self.cuts)

    @cached_property
    def piece_chunks(self) -> tuple[int, ...]:
        """How many pieces each chunk of traces holds."""
        return tuple(np.diff(np.searchsorted(self.pieces, self.cuts)).tolist())

    def in_chunk(self, values: xr.Variable, number: int) -> xr.Variable:
        """From the traces of one chunk, in memory, to the sum over each of its pieces."""
        first, stop = self.cuts[number : number + 2]
        inner = self.pieces[(self.pieces > first) & (self.pieces < stop)]
        axis = values.get_axis_num(self.dim)
        sums = [run.sum(axis, dtype=float) for run in np.split(values.data, inner - first, axis)]
        return xr.Variable(values.dims, np.stack(sums, axis))

    def from_pieces(self, values: xr.Variable) -> xr.Variable:
        """From pieces to the sum over each bin."""
        count = self.centres.size
        # Bins are far smaller than their traces. In as many chunks, they would only add tasks.
        others = [max(sizes) for dim, sizes in values.chunksizes.items() if dim != self.dim]
        in_strip = values.dtype.itemsize * math.prod(others) * values.sizes[self.dim]
        chunks = min(-(-in_strip // blocks.CHUNK_BYTES), count)
        matrix = _sums(np.searchsorted(self.pieces, self.edges))
        return _mix(values, self.dim, matrix, np.diff(np.arange(chunks + 1) * count // chunks))

    def smoothed(self, values: xr.Variable) -> xr.Variable:
        """From bins to the sum over each one's pool, under a triangle of height 1."""
        centres = self.centres
        if self.width is None:
            return values.sum([self.dim], skipna=False)
        first = np.searchsorted(centres, centres - self.width, "right")
        counts = np.searchsorted(centres, centres + self.width) - first
        rows = np.repeat(np.arange(centres.size), counts)
        columns = np.arange(rows.size) - np.repeat(np.cumsum(counts) - counts - first, counts)
        weights = 1 - np.abs(centres[rows] - centres[columns]) / self.width
        matrix = scipy.sparse.csr_array((weights, (rows, columns)))
        return _mix(values, self.dim, matrix, values.chunksizes.get(self.dim, ()))

    def at_traces(self, values: xr.Variable) -> xr.Variable:
        """From bins to traces: linear between the bins' centres, and held beyond them."""
        count, traces = self.centres.size, np.arange(self.size)
        place = np.interp(traces, self.centres, np.arange(count))
        before = place.astype(int)
        columns = np.append(before, np.minimum(before + 1, count - 1))
        weights = np.append(1 - place + before, place - before)
        matrix = scipy.sparse.csr_array((weights, (np.tile(traces, 2), columns)))
        matrix.eliminate_zeros()
        return _mix(values, self.dim, matrix, self.chunks or (self.size,), paced=True)

    @cached_property
    def cuts(self) -> Array:
        """The first trace of each chunk, and the end."""
        return np.cumsum([0, *(self.chunks or (self.size,))])


def pooled(records: Records, bins: Sequence[Bins]) -> Records:
    """Records on the bins, summed over each one's pool."""
    for one in bins:
        records = records.map(one.smoothed)
    return records


def interpolated(records: Records, bins: Sequence[Bins]) -> Records:
    """Records on the bins, at every trace."""
    for one in bins:
        records = records.map(one.at_traces) if one.width else records
    return records


def recut(values: xr.Variable, dim: Hashable, chunks: tuple[int, ...]) -> xr.Variable:
    """Lazy ``values`` in other ``chunks``. That takes a task for each; dask's way takes three."""
    if values.chunksizes[dim] == chunks:
        return values
    return _mix(values, dim, scipy.sparse.eye_array(values.sizes[dim], format="csr"), chunks)


def recut_like(values: xr.Variable, other: xr.Variable) -> xr.Variable:
    """``recut`` to the chunks of ``other``, along the dimensions that the two lazy arrays share."""
    for dim, chunks in other.chunksizes.items():
        if dim in values.chunksizes:
            values = recut(values, dim, chunks)
    return values


def _sums(edges: Array) -> Any:
    """The matrix that sums each run from one of ``edges`` to the next."""
    return scipy.sparse.csr_array((np.ones(edges[-1]), np.arange(edges[-1]), edges))


def _mix(
    values: xr.Variable,
    dim: Hashable,
    matrix: Any,
    chunks: Sequence[int] | Array,
    *,
    paced: bool = False,
) -> Any:
    """``matrix @ values`` along ``dim``. A lazy result has these ``chunks`` along it.

    If the values are all ready at once, a cluster would compute every chunk of a far larger result
    before it wrote the first. It holds back only tasks with no inputs, so each chunk of a ``paced``
    result waits for one of those, which does nothing.
    """
    axis, matrix = values.get_axis_num(dim), matrix.astype(values.dtype)
    if values.chunks is None:
        return xr.Variable(values.dims, _product(matrix, axis, [values.data]))

    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    source, chunks = values.data, tuple(map(int, chunks))
    name = "mix-" + tokenize(source, axis, chunks, matrix.data, matrix.indices, matrix.indptr)
    cuts = np.cumsum([0, *source.chunks[axis]])
    others = [count for k, count in enumerate(source.numblocks) if k != axis]
    tasks: dict[Any, Any] = {}
    for block, (first, stop) in enumerate(pairwise(np.cumsum([0, *chunks]))):
        rows = matrix[first:stop]
        low, high = np.searchsorted(cuts, [rows.indices.min(), rows.indices.max()], "right")
        part = rows[:, cuts[low - 1] : cuts[high]]
        for place in np.ndindex(*others):
            before, after = place[:axis], place[axis:]
            needed = [(source.name, *before, k, *after) for k in range(low - 1, high)]
            index = (*before, block, *after)
            tasks[(name, *index)] = (_product, part, axis, needed)
            if paced:
                turn = (f"turn-{name}", *index)
                tasks[turn] = (int,)
                tasks[(name, *index)] += (turn,)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[source])  # type: ignore[arg-type]
    layout = (*source.chunks[:axis], chunks, *source.chunks[axis + 1 :])
    return xr.Variable(values.dims, dask.array.Array(graph, name, layout, dtype=source.dtype))


def _product(matrix: Any, axis: int, blocks: list[Array], _turn: int = 0) -> Array:
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis)
    across = np.moveaxis(values, axis, 0)
    mixed = matrix @ across.reshape(len(across), -1)
    return np.moveaxis(mixed.reshape(-1, *across.shape[1:]), 0, axis)
