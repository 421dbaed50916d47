"""Inputs as the driver hands them over: (n, ...) for n rows, or (1, ...) if all rows share one."""

import numpy as np

from qxr.kernels.core.types import Array


def count_rows(*inputs: Array) -> int:
    """The number of rows that these inputs stand for."""
    return max(len(values) for values in inputs)


def per_row(values: Array, count: int) -> Array:
    """A read-only view on (``count``, ...), with an entry for each row."""
    return np.broadcast_to(values, (count, *values.shape[1:]))


def select(values: Array, rows: Array) -> Array:
    """The entries for the indices ``rows``, or the one entry that all rows share."""
    return values if len(values) == 1 else values[rows]


def row_of(values: Array, row: int) -> Array:
    """The entry for one row, without the first axis."""
    return values[row % len(values)]
