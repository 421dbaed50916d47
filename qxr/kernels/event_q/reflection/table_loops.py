"""A table of complex series, laid out so that loops over frequency use vector instructions.

The compiler vectorises a loop only if it can prove that the series do not overlap, which it cannot
for the rows of an array of unknown width. So a table is one flat array, in blocks of ``_LANES``
values. In a block each series has its real parts and then its imaginary parts, at fixed distances.
A *place* is the index of a value's first number, and the places of one block are consecutive.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_LANES = 64  # values in a block: all the frequencies of most windows, yet it fits the L1 cache
_SERIES = 22  # the most series that a table holds
_LINE = 8  # float64s in a cache line. A vector that straddles two lines is slow to read
_PITCH = _LANES + _LINE  # not a power of two, which would put all series in the same cache sets
_BLOCK = 2 * _SERIES * _PITCH


class SeriesTable(NamedTuple):
    """A table's flat array, and the way about it."""

    numbers: Array
    places: Array  # (value,)
    spans: Array  # (block, 2): the first place in each block, and the one after its last


def allocate(count: int) -> SeriesTable:
    """A table of zeros, for series of ``count`` values."""
    block, lane = np.divmod(np.arange(count), _LANES)
    places = block * _BLOCK + lane
    starts = places[::_LANES]
    spans = np.column_stack([starts, starts + np.bincount(block)])
    spare = np.zeros(len(spans) * _BLOCK + _LINE)
    first = -(spare.ctypes.data // spare.itemsize) % _LINE
    return SeriesTable(spare[first:], places, spans)


@compiled(fast=True, inline=True)
def get(table: Array, series: int, place: int) -> complex:
    """One value. An unsigned index spares numba's test for a negative one."""
    index = place + 2 * series * _PITCH
    return complex(table[np.uint64(index)], table[np.uint64(index + _PITCH)])


@compiled(fast=True, inline=True)
def put(table: Array, series: int, place: int, value: complex) -> None:
    """Set one value."""
    index = place + 2 * series * _PITCH
    table[np.uint64(index)] = value.real
    table[np.uint64(index + _PITCH)] = value.imag
