"""Small linear algebra for compiled loops.

BLAS is avoided on purpose: it starts threads of its own inside dask tasks, and its rounding
depends on how many rows it is given.
"""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

TINY = 1e-300
"""Added to a divisor so that 0/0 is 0. It is lost in the rounding of anything over 1e-284."""


@compiled(fast=True, inline=True)
def dot(a: Array, b: Array) -> float:
    """The scalar product of two real vectors of one length."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@compiled(fast=True)
def invert_symmetric(matrix: Array, size: int) -> bool:
    """Invert ``matrix[:size, :size]``, which is real and positive definite, in place.

    This is Gauss-Jordan elimination, which needs no pivoting for such a matrix. Returns False,
    with the block spoilt, if a pivot is not positive.
    """
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > 0:
            return False
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@compiled(fast=True)
def _dots(rows: Array, columns: Array, out: Array) -> None:
    for i in range(len(rows)):
        for j in range(len(columns)):
            out[i, j] = dot(rows[i], columns[j])


def times_matrix(values: Array, matrix: Array) -> Array:
    """``values @ matrix``: complex (..., n) times real (n, m), as complex128 on (..., m)."""
    parts = np.stack([values.real, values.imag]).astype(float).reshape(-1, values.shape[-1])
    out = np.empty((len(parts), matrix.shape[1]))
    _dots(parts, np.array(matrix.T, order="C"), out)
    real, imag = out.reshape(2, *values.shape[:-1], matrix.shape[1])
    return real + 1j * imag
