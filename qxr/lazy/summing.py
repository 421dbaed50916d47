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

_RUN, _MEMBER, _SLOT, _OWN = map(blocks.private, ("run", "member", "slot", "own"))
_BATCH = 2**22  # bytes; in smaller ones, threads spend their time waiting for Python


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
    sum_bytes = 8 * records.width(measure.summed) * _count_sums(sizes, bins, along)
    # Narrow bins are as large as their traces. A save then measures twice, and does not keep them.
    keep = kept if sum_bytes < traces.nbytes else lambda values: values
    if all(values.chunks is None for values in (traces, *others)):
        sums, each = _sum_chunk(measure, bins, along, dict.fromkeys(sizes, 0), traces, others)
    else:
        row_bytes = traces.dtype.itemsize * traces.sizes["time"] + sum_bytes // math.prod(
            sizes.values()
        )
        layout = chunks.fitted(traces.chunksizes, sizes, row_bytes)
        bins = [replace(one, chunks=layout[one.dim]) for one in bins]
        sums, each = _lazily(measure, bins, along, layout, traces, others, keep)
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
        slot = (
            np.searchsorted(self.bins.edges, trace, "right") - 1 - self.first_bins[first:last, None]
        )
        return np.minimum(trace, stops - 1) - starts[0], np.where(trace < stops, slot, -1)


def _count_sums(sizes: dict[Hashable, int], bins: Sequence[Bins], along: Hashable) -> int:
    """The records that the kernel returns for traces of these ``sizes``."""
    in_bin = next((one.size / one.centres.size for one in bins if one.dim == along), 1)
    return math.ceil(math.prod(sizes.values()) / in_bin)


def _lazily(
    measure: Measure,
    bins: list[Bins],
    along: Hashable,
    layout: dict[Hashable, tuple[int, ...]],
    traces: xr.Variable,
    others: Sequence[xr.Variable],
    keep: Callable[[xr.Variable], xr.Variable],
) -> tuple[xr.Variable, xr.Variable]:
    import dask.array

    dims = tuple(layout)
    sizes = {dim: traces.sizes[dim] for dim in dims}
    bins = [_Runs(one).whole() if one.dim == along else one for one in bins]
    moved = layout | {one.dim: one.chunks or () for one in bins}

    def in_chunks(values: xr.Variable) -> Any:
        if not values.ndim and values.chunks is None:
            return values.values.item()  # which every task is handed as it is
        values = values.set_dims({**sizes, "time": values.sizes.get("time", 1)})
        return blocks.whole_along(values, ["time"], moved).data

    parcels = dask.array.map_blocks(
        partial(_sum_block, measure, bins, along, dims),
        *map(in_chunks, (traces, *others)),
        drop_axis=len(dims),
        **giving(len(dims)),
    )
    parcels = keep(xr.Variable(dims, parcels)).data

    def part(name: str, cuts: dict[Hashable, tuple[int, ...]], shapes: Any) -> xr.Variable:
        values = parcels.map_blocks(
            itemgetter(name),
            chunks=(*cuts.values(), (records.width(shapes),)),
            new_axis=len(dims),
            **giving(len(dims) + 1),
        )
        return xr.Variable((*dims, PACKED), values)

    sums = part("sums", layout | {one.dim: one.piece_chunks for one in bins}, measure.summed)
    return from_pieces(sums, bins) if bins else sums, recut(
        part("each", moved, measure.each), layout
    )


def _sum_block(
    measure: Measure,
    bins: list[Bins],
    along: Hashable,
    dims: tuple[Hashable, ...],
    traces: Array,
    *others: Array | float,
    block_id: tuple[int, ...],
) -> Array:
    """A chunk's two results, as the fields of one record, which numpy can store."""
    named = [
        xr.Variable(dims, v[..., 0]) if isinstance(v, np.ndarray) else xr.Variable((), v)
        for v in others
    ]
    numbers = dict(zip(dims, block_id, strict=False))
    sums, each = _sum_chunk(
        measure, bins, along, numbers, xr.Variable((*dims, "time"), traces), named
    )
    fields = [("sums", float, sums.shape), ("each", float, each.shape)]
    return np.array((sums.data, each.data), fields)


def _sum_chunk(
    measure: Measure,
    bins: list[Bins],
    along: Hashable,
    numbers: dict[Hashable, int],
    traces: xr.Variable,
    others: Sequence[xr.Variable],
) -> tuple[xr.Variable, xr.Variable]:
    """One chunk in memory, at ``numbers`` among the chunks: its pieces' sums, and each trace's."""
    runs = next((_Runs(one) for one in bins if one.dim == along), None)
    index, slots = runs.in_chunk(numbers[along]) if runs else np.zeros((2, 1, 1), int)
    members = xr.Variable((_RUN, _MEMBER), index)

    def in_runs(values: xr.Variable) -> xr.Variable:
        if along in values.dims:
            return values.isel({along: members})
        return values.set_dims({**values.sizes, _MEMBER: index.shape[1]})

    found = blocks.apply(
        partial(_packed, measure),
        [
            (in_runs(traces), (_MEMBER, "time")),
            (members.copy(data=slots), (_MEMBER,)),
            *((in_runs(values), (_MEMBER,)) for values in others),
        ],
        {"sums": Output((_SLOT, PACKED), float), "each": Output((_MEMBER, _OWN), float)},
        sizes={
            _SLOT: slots.max() + 1,
            PACKED: records.width(measure.summed),
            _OWN: records.width(measure.each),
        },
        params={"count": slots.max() + 1},
        batch_bytes=_BATCH,
    )

    def unfolded(values: xr.Variable, inner: Hashable, real: Array) -> xr.Variable:
        """From (run, ``inner``) to the dimension itself, without the padding."""
        run, place = (xr.Variable(along, k) if runs else 0 for k in np.nonzero(real))
        line = values.isel({_RUN: run, inner: place})
        return xr.Variable((*numbers, PACKED), line.transpose(*numbers, ...).data)

    filled = np.arange(slots.max() + 1) <= slots.max(axis=1, keepdims=True)
    sums = unfolded(found["sums"].variable, _SLOT, filled)
    for one in bins:
        sums = sums if one.dim == along else one.in_chunk(sums, numbers[one.dim])
    return sums, unfolded(found["each"].variable, _MEMBER, slots >= 0)


def _packed(measure: Measure, *inputs: Array, count: int) -> dict[str, Array]:
    sums, each = measure.kernel(*inputs, count=count)
    return {"sums": records.pack(sums, measure.summed), "each": records.pack(each, measure.each)}
