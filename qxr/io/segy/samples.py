"""The samples of a SEG-Y file as a lazy, picklable array."""

import zlib
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from qxr.errors import InputError
from qxr.io.paths import require_unchanged, stamp
from qxr.io.segy.decoding import Layout, decode
from qxr.kernels.core.types import Array

_READ_BYTES = 2**20  # small enough to be decoded while still in the processor's cache
_FETCH_BYTES = 2**24  # from a URL, where each request has to wait for its answer
_SKIP_BYTES = 2**14  # reading through a gap this short costs less than another call


class Samples(BackendArray):
    """Traces on a grid. It holds a path and trace numbers, and opens the file for each read."""

    def __init__(self, layout: Layout, index: Array, shifts: Array | None) -> None:
        """``index`` is each cell's trace or −1, and ``shifts`` each trace's delay in samples."""
        self.layout, self.stamp = layout, stamp(layout.path)
        self.index, self.shifts = index, shifts
        self.dtype = np.dtype(layout.dtype)
        self.shape = (*index.shape, layout.samples + (0 if shifts is None else int(shifts.max())))
        self._packed: bytes | None = None

    def __getstate__(self) -> dict[str, Any]:
        # Steps between trace numbers nearly all repeat, so they pack to almost nothing.
        if self._packed is None:
            steps = np.diff(self.index.ravel(), prepend=np.int32(0))
            self._packed = zlib.compress(zlib.compress(steps.tobytes()))
        return {**self.__dict__, "index": None}

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        """The samples at one index for each axis."""
        if self.index is None:
            self.index = _unpacked(self._packed).reshape(self.shape[:-1])
        require_unchanged(self.layout.path, self.stamp)
        index = self.index
        for axis in reversed(range(index.ndim)):
            index = index[(slice(None),) * axis + (key[axis],)]
        traces = read_traces(self.layout, numbers := np.ravel(index))
        if self.shifts is not None:
            shifted = np.full((len(traces), self.shape[-1]), np.nan, self.dtype)
            places = self.shifts[numbers, None] + np.arange(self.layout.samples)
            np.put_along_axis(shifted, places, traces, axis=1)
            traces = shifted
        return traces.reshape(*np.shape(index), self.shape[-1])[..., key[-1]]


def read_traces(layout: Layout, numbers: Array) -> Array:
    """The samples of these traces, on (trace, sample). A number of −1 gives NaN."""
    out = np.empty((numbers.size, layout.samples), layout.dtype)
    out[numbers < 0] = np.nan
    rows = np.argsort(numbers, kind="stable")[np.count_nonzero(numbers < 0) :]
    at_once = _READ_BYTES if isinstance(layout.path, Path) else _FETCH_BYTES
    numbers, most = numbers[rows], max(1, at_once // layout.stride)
    breaks = (np.diff(numbers) > 1 + _SKIP_BYTES // layout.stride) | (np.diff(numbers // most) > 0)
    edges = [0, *(np.flatnonzero(breaks) + 1), numbers.size] if numbers.size else [0]
    buffer = np.empty((most, layout.stride), np.uint8)
    with layout.path.open("rb") as file:
        for start, stop in pairwise(edges):
            wanted = numbers[start:stop]
            records = buffer[: wanted[-1] - wanted[0] + 1]
            file.seek(layout.position(wanted[0]))
            if file.readinto(records.data) != records.nbytes:
                raise InputError(f"{layout.path} was truncated while it was being read.")
            if (np.diff(wanted) != 1).any():
                records = records[wanted - wanted[0]]
            decode(records, layout, out, rows[start:stop])
    return out


@lru_cache(2)  # a worker is sent the same file's index with every few regions
def _unpacked(packed: bytes) -> Array:
    return np.frombuffer(zlib.decompress(zlib.decompress(packed)), np.int32).cumsum(dtype=np.int32)
