"""Bins of neighbouring traces: smoothing over them, and interpolating back to the traces, lazily.

Each step is a sparse matrix along one dimension. Sums are taken in double precision, and so do not
depend on the chunks. ``summing`` fills the bins.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.lazy import chunks
from qxr.lazy.pooling import summed_along
from qxr.lazy.records import Records
from qxr.lazy.regrouping import mixed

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

    def from_pieces(self) -> Any:
        """The matrix from pieces to the sum over each bin."""
        edges = np.searchsorted(self.pieces, self.edges)
        return scipy.sparse.csr_array((np.ones(edges[-1]), np.arange(edges[-1]), edges))

    def smoothed(self, values: xr.Variable) -> xr.Variable:
        """From bins to the sum over each one's pool, under a triangle of height 1."""
        centres = self.centres
        if self.width is None:
            return summed_along(values, self.dim)
        first = np.searchsorted(centres, centres - self.width, "right")
        counts = np.searchsorted(centres, centres + self.width) - first
        rows = np.repeat(np.arange(centres.size), counts)
        columns = np.arange(rows.size) - np.repeat(np.cumsum(counts) - counts - first, counts)
        weights = 1 - np.abs(centres[rows] - centres[columns]) / self.width
        matrix = scipy.sparse.csr_array((weights, (rows, columns)))
        return mixed(values, {self.dim: matrix}, values.chunksizes)

    def to_traces(self) -> Any:
        """The matrix from bins to traces: linear between the bins' centres, and held beyond."""
        count, traces = self.centres.size, np.arange(self.size)
        place = np.interp(traces, self.centres, np.arange(count))
        before = place.astype(int)
        columns = np.append(before, np.minimum(before + 1, count - 1))
        weights = np.append(1 - place + before, place - before)
        matrix = scipy.sparse.csr_array((weights, (np.tile(traces, 2), columns)))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def cuts(self) -> Array:
        """The first trace of each chunk, and the end."""
        return np.cumsum([0, *(self.chunks or (self.size,))])


def pooled(records: Records, bins: Sequence[Bins]) -> Records:
    """Records on the bins, summed over each one's pool."""
    for one in bins:
        records = records.map(one.smoothed)
    return records


def interpolated(
    records: Records, bins: Sequence[Bins], layout: Mapping[Hashable, tuple[int, ...]]
) -> Records:
    """Records on the bins, at every trace. If they are lazy, they have the chunks of ``layout``."""
    matrices = {one.dim: one.to_traces() for one in bins if one.width}
    return records.map(lambda values: mixed(values, matrices, layout)) if matrices else records


def from_pieces(values: xr.Variable, bins: Sequence[Bins]) -> xr.Variable:
    """From lazy sums over pieces to the sum over each bin."""
    counts = {one.dim: one.centres.size for one in bins}
    others = math.prod(max(sizes) for dim, sizes in values.chunksizes.items() if dim not in counts)
    pieces_in_bin = math.prod(values.sizes[dim] / count for dim, count in counts.items())
    # A task holds its pieces twice, apart and joined.
    bin_bytes = math.ceil(2 * values.dtype.itemsize * others * pieces_in_bin)
    in_order = {dim: counts[dim] for dim in values.dims if dim in counts}
    layout = chunks.fitted({}, in_order, bin_bytes)
    return mixed(values, {one.dim: one.from_pieces() for one in bins}, layout)
