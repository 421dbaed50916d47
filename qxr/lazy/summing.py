"""Measuring every trace of a survey beside its neighbours, and summing the measures into bins.

A kernel sees *runs* of neighbouring traces along one dimension. The runs are whole bins, fixed by
the survey and not by its chunks, and chunks are moved to hold whole runs. So no task needs
another's traces, and the result does not depend on the chunks.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.lazy import blocks, chunks, records
from qxr.lazy.binning import LARGEST_BIN, Bins, from_pieces
from qxr.lazy.blocks import Output
from qxr.lazy.graphs import kept
from qxr.lazy.pooling import Pool, neighbour_dim, pool_widths
from qxr.lazy.records import PACKED, Records
from qxr.lazy.regrouping import giving, recut

_RUN, _MEMBER, _SLOT, _EACH = map(blocks.private, ("run", "member", "slot", "each"))
_BATCH = 2**22  # bytes; in smaller ones, threads spend their time waiting for Python

Layout = dict[Hashable, tuple[int, ...]]
Results = tuple[xr.Variable, xr.Variable]


class Measure(NamedTuple):
    """A kernel on runs, and the shapes of the two records that it returns.

    The kernel takes ``traces`` (row, member, sample); ``slots`` (row, member), which is each
    trace's bin in its run, or −1 where a short run is padded; and the other inputs on (row or 1,
    member).
    """

    kernel: Callable[..., tuple[Any, Any]]
    summed: Any  # the first is on (row, slot, ...)
    each: Any  # and the second on (row, member, ...)


class Summed(NamedTuple):
    """What a survey gave."""

    bins: list[Bins]  # along each pooled dimension
    sums: Records  # on the bins
    each: Records  # on the traces
    keep: Callable[[xr.Variable], xr.Variable]  # marks values on the bins for a save to keep


def summed(
    measure: Measure, traces: xr.Variable, others: Sequence[xr.Variable], pool: Pool
) -> Summed:
    """``measure`` of ``traces`` on ``time``, and of ``others`` that have one value a trace.

    One task both measures a chunk and sums it: dask could put off a separate task, and hold every
    chunk's measures.
    """
    sizes = {d: n for v in (traces, *others) for d, n in v.sizes.items() if d != "time"}
    traces = traces.set_dims({**sizes, "time": traces.sizes["time"]})
    widths = {d: width for d, width in pool_widths(traces, pool, ["time"]).items() if width != 1}
    along = neighbour_dim({dim: sizes[dim] for dim in widths})
    # The last dimension comes first, because a chunk is longest along that.
    bins = [Bins(dim, sizes[dim], widths[dim], None) for dim in reversed(sizes) if dim in widths]
    in_bin = next((one.size / one.centres.size for one in bins if one.dim == along), 1)
    sum_bytes = 8 * records.width(measure.summed) * math.ceil(math.prod(sizes.values()) / in_bin)
    # Narrow bins are as large as their traces. A save then measures twice, and does not keep them.
    keep = kept if sum_bytes < traces.nbytes else lambda values: values
    inputs = [traces, *others]
    if all(values.chunks is None for values in inputs):
        sums, each = _Plan(measure, bins, along).of_chunk(dict.fromkeys(sizes, 0), inputs)
    else:
        row_bytes = (traces.nbytes + sum_bytes) // math.prod(sizes.values())
        layout = chunks.fitted(traces.chunksizes, sizes, row_bytes)
        bins = [replace(one, chunks=layout[one.dim]) for one in bins]
        in_runs = [_Runs(one).whole() if one.dim == along else one for one in bins]
        sums, each = _Plan(measure, in_runs, along).lazily(layout, inputs, keep)
    return Summed(bins, Records(keep(sums), measure.summed), Records(each, measure.each), keep)


@dataclass(frozen=True)
class _Runs:
    """Whole bins along a dimension, gathered into runs of about ``LARGEST_BIN`` traces."""

    bins: Bins

    @cached_property
    def first_bins(self) -> Array:
        """The first bin of each run, and the end."""
        count = self.bins.centres.size
        runs = -(-count // max(LARGEST_BIN // np.diff(self.bins.edges).max(), 1))
        return np.arange(runs + 1) * count // runs

    @cached_property
    def edges(self) -> Array:
        """The first trace of each run, and the end."""
        return self.bins.edges[self.first_bins]

    def whole(self) -> Bins:
        """The bins, with each cut between chunks moved to the nearest edge of a run."""
        nearest = np.rint(np.interp(self.bins.cuts, self.edges, np.arange(self.edges.size)))
        cuts = self.edges[np.unique(nearest.astype(int))]
        return replace(self.bins, chunks=tuple(np.diff(cuts).tolist()))

    def in_chunk(self, number: int) -> tuple[Array, Array]:
        """On (run, member): each trace's index in the chunk, and its slot."""
        first, last = np.searchsorted(self.edges, self.bins.cuts[number : number + 2])
        starts, stops = self.edges[first:last, None], self.edges[first + 1 : last + 1, None]
        trace = starts + np.arange(np.diff(self.edges).max())
        its_bin = np.searchsorted(self.bins.edges, trace, "right") - 1
        slot = its_bin - self.first_bins[first:last, None]
        return np.minimum(trace, stops - 1) - starts[0], np.where(trace < stops, slot, -1)


@dataclass(frozen=True)
class _Plan:
    """What every chunk is to do. Its inputs are the traces, and then their other values."""

    measure: Measure
    bins: list[Bins]
    along: Hashable  # the dimension of the runs, if there is one

    def lazily(self, layout: Layout, inputs: list[xr.Variable], keep: Any) -> Results:
        """The sums on the bins, and each trace's record in the chunks of ``layout``."""
        import dask.array

        dims, sizes = tuple(layout), {dim: sum(cuts) for dim, cuts in layout.items()}
        moved = layout | {one.dim: one.chunks or () for one in self.bins}

        def in_chunks(values: xr.Variable) -> Any:
            if not values.ndim and values.chunks is None:
                return values.values.item()  # which every task is handed as it is
            values = values.set_dims({**sizes, "time": values.sizes.get("time", 1)})
            return blocks.whole_along(values, ["time"], moved).data

        task, told = partial(self._of_block, dims), giving(len(dims))
        parcels = dask.array.map_blocks(task, *map(in_chunks, inputs), drop_axis=len(dims), **told)
        parcels = keep(xr.Variable(dims, parcels)).data

        def part(name: str, cuts: Layout, shapes: Any) -> xr.Variable:
            values = parcels.map_blocks(
                itemgetter(name),
                chunks=(*cuts.values(), (records.width(shapes),)),
                new_axis=len(dims),
                **giving(len(dims) + 1),
            )
            return xr.Variable((*dims, PACKED), values)

        pieces = layout | {one.dim: one.piece_chunks for one in self.bins}
        sums = part("sums", pieces, self.measure.summed)
        each = recut(part("each", moved, self.measure.each), layout)
        return from_pieces(sums, self.bins) if self.bins else sums, each

    def _of_block(self, dims: Any, traces: Array, *others: Any, block_id: tuple[int, ...]) -> Array:
        """A chunk's two results, as the fields of one record, which numpy can store."""
        named = [xr.Variable(dims, v[..., 0]) if np.ndim(v) else xr.Variable((), v) for v in others]
        inputs = [xr.Variable((*dims, "time"), traces), *named]
        sums, each = self.of_chunk(dict(zip(dims, block_id, strict=False)), inputs)
        fields = [("sums", float, sums.shape), ("each", float, each.shape)]
        return np.array((sums.data, each.data), fields)

    def of_chunk(self, numbers: dict[Hashable, int], inputs: list[xr.Variable]) -> Results:
        """The chunk with these ``numbers``, in memory: its pieces' sums, and each trace's."""
        measure, along = self.measure, self.along
        runs = next((_Runs(one) for one in self.bins if one.dim == along), None)
        index, slots = runs.in_chunk(numbers[along]) if runs else np.zeros((2, 1, 1), int)
        members, count = xr.Variable((_RUN, _MEMBER), index), slots.max() + 1

        def in_runs(values: xr.Variable) -> xr.Variable:
            if along in values.dims:
                return values.isel({along: members})
            return values.set_dims({**values.sizes, _MEMBER: index.shape[1]})

        traces, *others = map(in_runs, inputs)
        others.insert(0, members.copy(data=slots))
        widths = {PACKED: records.width(measure.summed), _EACH: records.width(measure.each)}
        found = blocks.apply(
            partial(_packed, measure, count=count),
            [(traces, (_MEMBER, "time")), *((values, (_MEMBER,)) for values in others)],
            {"sums": Output((_SLOT, PACKED), float), "each": Output((_MEMBER, _EACH), float)},
            sizes={_SLOT: count, **widths},
            batch_bytes=_BATCH,
        )

        def unfolded(values: xr.Variable, inner: Hashable, real: Array) -> xr.Variable:
            """From (run, ``inner``) to the dimension itself, without the padding."""
            run, place = (xr.Variable(along, k) if runs else 0 for k in np.nonzero(real))
            line = values.isel({_RUN: run, inner: place})
            return xr.Variable((*numbers, PACKED), line.transpose(*numbers, ...).data)

        filled = np.arange(count) <= slots.max(axis=1, keepdims=True)
        sums = unfolded(found["sums"].variable, _SLOT, filled)
        for one in self.bins:
            sums = sums if one.dim == along else one.in_chunk(sums, numbers[one.dim])
        return sums, unfolded(found["each"].variable, _MEMBER, slots >= 0)


def _packed(measure: Measure, *inputs: Array, count: int) -> dict[str, Array]:
    sums, each = measure.kernel(*inputs, count=count)
    return {"sums": records.pack(sums, measure.summed), "each": records.pack(each, measure.each)}
