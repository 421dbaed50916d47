"""Inputs as the driver hands them over: (n, ...) for n rows, or (1, ...) if all rows share one."""

from typing import Any, TypeVar

import numpy as np

from qxr.kernels.core.types import Array

_Record = TypeVar("_Record", bound=tuple)

_ROWS_AT_ONCE = 48  # a multiple of every width in which BLAS takes them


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


def take(whole: _Record, rows: Any) -> _Record:
    """The index ``rows`` of each array of a named tuple."""
    return type(whole)(*(values[rows] for values in whole))


def put(whole: tuple, rows: Any, part: tuple) -> None:
    """Overwrite ``rows`` of each array of ``whole`` with the same field of ``part``."""
    for old, new in zip(whole, part, strict=True):
        old[rows] = new


def times_matrix(values: Array, matrix: Array) -> Array:
    """``values @ matrix``: complex (..., n) times real (n, m), as complex128 on (..., m).

    Each row is a product by itself, since BLAS's rounding depends on how many rows it is given.
    """
    parts = np.stack([values.real, values.imag], axis=-2, dtype=float) @ matrix
    return parts[..., 0, :] + 1j * parts[..., 1, :]


def rows_times(values: Array, matrix: Array) -> Array:
    """``values @ matrix`` in float64, for large real matrices, on (..., row, n or m).

    BLAS is always given the same number of rows, so that its rounding does not depend on chunks.
    In float32 it would still depend on a row's place.
    """
    *leading, count, size = values.shape
    padded = np.zeros((*leading, -(-count // _ROWS_AT_ONCE) * _ROWS_AT_ONCE, size))
    padded[..., :count, :] = values
    blocks = padded.reshape(*leading, -1, _ROWS_AT_ONCE, size)
    product = blocks @ matrix[..., None, :, :]
    return product.reshape(*padded.shape[:-1], -1)[..., :count, :]
