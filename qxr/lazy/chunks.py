"""How large a task may be, and cutting arrays to suit.

The user's chunks stand unless a task would be too large. A dimension that must be split gets
chunks of one size, with a shorter last one, since that is all that Zarr can store.
"""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from qxr.lazy.regrouping import even, recut

Chunks = tuple[int, ...]

_LEFT_WHOLE = 1.5
"""A task within this many times the limit is not split, since its halves would be far under it."""

_OPENED_IN_TASK = 4
"""Chunks of a file that fit the limit. A method's task also holds its result and its side inputs,
and the chunks should not need splitting for those."""


def task_bytes() -> int:
    """About the most that one task reads and writes: dask's ``array.chunk-size``."""
    import dask.array
    from dask.utils import parse_bytes

    return parse_bytes(dask.config.get("array.chunk-size"))


def opened_bytes() -> int:
    """The size of the chunks in which a survey is opened."""
    return task_bytes() // _OPENED_IN_TASK


def fitted(
    chunks: Mapping[Any, Chunks], sizes: Mapping[Hashable, int], row_bytes: int
) -> dict[Hashable, Chunks]:
    """``chunks`` along the dimensions of ``sizes``, split until their rows fit in a task."""
    layout = {dim: chunks.get(dim, (size,)) for dim, size in sizes.items()}
    rows = max(1, task_bytes() // max(row_bytes, 1))
    if math.prod(map(max, layout.values())) <= _LEFT_WHOLE * rows:
        return layout
    # The last dimensions stay whole longest, so that a chunk is contiguous in a file.
    for dim in reversed(layout):
        if max(layout[dim]) > rows:
            layout[dim] = even(sizes[dim], _part_length(layout[dim], rows))
        rows //= max(*layout[dim], 1)
    return layout


def alike(
    variables: Mapping[Hashable, xr.Variable], given: Mapping[Hashable, Chunks]
) -> dict[Hashable, xr.Variable]:
    """The lazy ``variables``, cut as the largest is. Only the chunks ``given`` may be uneven."""
    lazy = {name: values for name, values in variables.items() if values.chunks is not None}
    layout: dict[Hashable, Chunks] = {}
    for values in sorted(lazy.values(), key=lambda v: (v.nbytes, v.data.npartitions)):
        layout |= values.chunksizes
    for dim, chunks in layout.items():
        if chunks != given.get(dim):
            layout[dim] = even(sum(chunks), max(chunks))
    return {name: recut(values, layout) for name, values in lazy.items()}


def _part_length(chunks: Chunks, most: int) -> int:
    """The length of the parts, of at most ``most``, into which ``chunks`` are split.

    One that divides the chunks is best, since no part then needs two of them. It may double the
    number of parts, and no more.
    """
    length = max(chunks)
    fewest = -(-length // most)
    dividing = [n for n in range(fewest, 2 * fewest + 1) if length % n == 0 and len(chunks) > 1]
    return -(-length // min(dividing, default=fewest))
