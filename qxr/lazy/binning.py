"""Summing traces into bins, smoothing over the bins, and interpolating back, lazily.

Each of the three is a sparse matrix along one dimension. A block of the result depends only on the
blocks that its rows of the matrix touch, so a survey streams through. Sums are taken in double
precision, and so do not depend on the chunks.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import DTypeLike

from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.pooling import Pool, pool_widths

_BINS_IN_WIDTH = 2  # the fewest for which straight lines between bins follow the smoothed field
_LARGEST_BIN = 38  # traces; across more, a dipping seabed would blur the bin's spectra
_BINS_IN_CHUNK = 8  # at least, or the tasks would cost more than their work

Fields = dict[str, xr.Variable]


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
        span = _LARGEST_BIN if self.width is None else (self.width + 1) // _BINS_IN_WIDTH
        count = -(-self.size // int(np.clip(span, 1, _LARGEST_BIN)))
        return np.arange(count + 1) * self.size // count

    @cached_property
    def centres(self) -> Array:
        """The middle of each bin, in traces."""
        return (self.edges[:-1] + self.edges[1:] - 1) / 2

    @cached_property
    def pieces(self) -> Array:
        """Like ``edges``, for the parts into which the chunks cut the bins."""
        return np.union1d(self.edges, self._cuts)

    @cached_property
    def piece_chunks(self) -> tuple[int, ...]:
        """How many pieces each chunk of traces holds."""
        return tuple(np.diff(np.searchsorted(self.pieces, self._cuts)).tolist())

    def in_chunk(self, values: xr.Variable, number: int) -> xr.Variable:
        """From the traces of one chunk, in memory, to the sum over each of its pieces."""
        first, stop = self._cuts[number : number + 2]
        inner = self.pieces[(self.pieces > first) & (self.pieces < stop)]
        axis = values.get_axis_num(self.dim)
        sums = [run.sum(axis, dtype=float) for run in np.split(values.data, inner - first, axis)]
        return xr.Variable(values.dims, np.stack(sums, axis))

    def from_pieces(self, values: xr.Variable) -> xr.Variable:
        """From pieces to the sum over each bin."""
        count = self.centres.size
        chunks = int(np.clip(count // _BINS_IN_CHUNK, 1, self._cuts.size - 1))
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
        return _mix(values, self.dim, matrix, self.chunks or (self.size,))

    @cached_property
    def _cuts(self) -> Array:
        return np.cumsum([0, *(self.chunks or (self.size,))])


def summed(
    measure: Callable[..., Fields], inputs: list[xr.Variable], pool: Pool, kept: Sequence[str]
) -> tuple[list[Bins], Fields, Fields]:
    """The bins, their sums of ``measure(*inputs)``, and its ``kept`` fields at each trace.

    The first input is the traces, and the others have one value a trace. One task both measures a
    chunk and sums it: dask could put off a separate task, and hold every chunk's spectra.
    """
    each = measure(*inputs)
    per_trace = _in_own_chunks(each[kept[0]], inputs[0])
    layout, bins = dict(per_trace.chunksizes), _bins(per_trace, pool)
    if not layout:
        return (
            bins,
            _sum_chunk(each, bins, dict.fromkeys(each[kept[0]].dims, 0)),
            {n: each[n] for n in kept},
        )

    import dask.array

    sizes = dict(each[kept[0]].sizes)
    arrays = [
        values.set_dims({**sizes, "time": values.sizes.get("time", 1)})
        .chunk({**layout, "time": -1})
        .data
        for values in inputs
    ]
    task = partial(_measure_chunk, measure, tuple(layout), bins, kept)
    parcels = dask.array.map_blocks(
        task, *arrays, drop_axis=len(layout), meta=np.empty((0,) * len(layout), object)
    )

    def unpacked(key: tuple[str, str], chunks: dict[Hashable, tuple[int, ...]]) -> xr.Variable:
        like = each[key[1]]
        core = like.shape[len(layout) :]
        options: dict[str, Any] = {
            "new_axis": list(range(len(layout), like.ndim)),
            "meta": np.empty((0,) * like.ndim),
        }
        return xr.Variable(
            like.dims,
            parcels.map_blocks(itemgetter(key), chunks=(*chunks.values(), *core), **options),
        )

    sums = {n: unpacked(("sum", n), layout | {b.dim: b.piece_chunks for b in bins}) for n in each}
    return (
        bins,
        along(bins, Bins.from_pieces, sums),
        {n: unpacked(("each", n), layout) for n in kept},
    )


def along(
    bins: list[Bins], step: Callable[[Bins, xr.Variable], xr.Variable], fields: Fields
) -> Fields:
    """Every field, after ``step`` along each of the dimensions."""
    for one in bins:
        fields = {name: step(one, values) for name, values in fields.items()}
    return fields


def interpolated(fields: Fields, bins: list[Bins], dtype: DTypeLike) -> Fields:
    """Fields on the bins, and perhaps on ``time``, at every trace.

    They travel side by side in one array. Apart, dask could expand one of them over the whole
    survey before it began the next, and hold it meanwhile.
    """
    sizes = {dim: size for values in fields.values() for dim, size in values.sizes.items()}
    parts = [v.set_dims({**sizes, "time": v.sizes.get("time", 1)}) for v in fields.values()]
    packed = xr.Variable.concat(parts, "time")
    packed = packed if packed.chunks is None else packed.chunk({"time": -1})
    for one in reversed(bins):
        packed = one.at_traces(packed) if one.width else packed
    packed = packed.astype(dtype)
    starts = np.cumsum([0, *(part.sizes["time"] for part in parts)]).tolist()
    return {
        name: packed.isel(time=slice(first, stop) if "time" in values.dims else first)
        for (name, values), (first, stop) in zip(fields.items(), pairwise(starts), strict=True)
    }


def _in_own_chunks(per_trace: xr.Variable, traces: xr.Variable) -> xr.Variable:
    """In the chunks of ``traces`` if those are small. Splitting them would double the tasks."""
    if traces.chunks is None or len(traces.chunksizes["time"]) > 1:
        return per_trace
    if math.prod(map(max, traces.chunks)) * traces.dtype.itemsize > blocks.CHUNK_BYTES // 2:
        return per_trace
    return per_trace.chunk({d: sizes for d, sizes in traces.chunksizes.items() if d != "time"})


def _bins(per_trace: xr.Variable, pool: Pool) -> list[Bins]:
    """The bins along each pooled dimension, the last first: a chunk is longest along that."""
    widths = pool_widths(per_trace, pool, ())
    return [
        Bins(dim, per_trace.sizes[dim], widths[dim], per_trace.chunksizes.get(dim))
        for dim in reversed(per_trace.dims)
        if widths.get(dim, 1) != 1
    ]


def _measure_chunk(
    measure: Callable[..., Fields],
    dims: tuple[Hashable, ...],
    bins: list[Bins],
    kept: Sequence[str],
    traces: Array,
    *others: Array,
    block_id: tuple[int, ...],
) -> dict[tuple[str, str], Array]:
    each = measure(
        xr.Variable((*dims, "time"), traces), *(xr.Variable(dims, v[..., 0]) for v in others)
    )
    sums = _sum_chunk(each, bins, dict(zip(dims, block_id, strict=False)))
    parcel = {("sum", name): values.data.astype(float) for name, values in sums.items()}
    return parcel | {("each", name): each[name].data for name in kept}


def _sum_chunk(each: Fields, bins: list[Bins], numbers: dict[Hashable, int]) -> Fields:
    return along(bins, lambda one, values: one.in_chunk(values, numbers[one.dim]), each)


def _sums(edges: Array) -> Any:
    """The matrix that sums each run from one of ``edges`` to the next."""
    return scipy.sparse.csr_array((np.ones(edges[-1]), np.arange(edges[-1]), edges))


def _mix(values: xr.Variable, dim: Hashable, matrix: Any, chunks: Sequence[int] | Array) -> Any:
    """``matrix @ values`` along ``dim``. A lazy result has these ``chunks`` along it."""
    axis = values.get_axis_num(dim)
    if values.chunks is None:
        return xr.Variable(values.dims, _product(matrix, axis, [values.data]))

    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    source, chunks = values.data, tuple(map(int, chunks))
    name = "mix-" + tokenize(source, axis, chunks, matrix.data, matrix.indices, matrix.indptr)
    cuts = np.cumsum([0, *source.chunks[axis]])
    others = [count for k, count in enumerate(source.numblocks) if k != axis]
    tasks = {}
    for block, (first, stop) in enumerate(pairwise(np.cumsum([0, *chunks]))):
        rows = matrix[first:stop]
        low, high = np.searchsorted(cuts, [rows.indices.min(), rows.indices.max()], "right")
        part = rows[:, cuts[low - 1] : cuts[high]]
        for place in np.ndindex(*others):
            before, after = place[:axis], place[axis:]
            needed = [(source.name, *before, k, *after) for k in range(low - 1, high)]
            tasks[(name, *before, block, *after)] = (_product, part, axis, needed)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[source])  # type: ignore[arg-type]
    layout = (*source.chunks[:axis], chunks, *source.chunks[axis + 1 :])
    return xr.Variable(values.dims, dask.array.Array(graph, name, layout, dtype=float))


def _product(matrix: Any, axis: int, blocks: list[Array]) -> Array:
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis)
    across = np.moveaxis(values, axis, 0)
    mixed = matrix @ across.reshape(len(across), -1)
    return np.moveaxis(mixed.reshape(-1, *across.shape[1:]), 0, axis)
