"""Small linear algebra for compiled loops.

BLAS is avoided on purpose: it starts threads of its own inside dask tasks, and its rounding
depends on how many rows it is given.
"""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

TINY = 1e-300
"""Added to a divisor so that 0/0 is 0. It is lost in the rounding of anything over 1e-284."""


@compiled(fast=True, inline=True)
def power(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@compiled(fast=True, inline=True)
def reciprocal(z: complex) -> complex:
    """1/z, without the branches of complex division or its exception at zero."""
    scale = 1.0 / power(z)
    return complex(z.real * scale, -z.imag * scale)


@compiled(fast=True, inline=True)
def vertical_slowness(square: complex) -> complex:
    """The root q of ``square`` = 1/v² − p² that has Re q ≥ Im q, in the units of p.

    In the sign convention of ``numpy.fft``, that wave goes down before the critical angle and
    decays past it. The larger of |Re q| and |Im q| is √((|q²| + |Re q²|)/2), which nothing
    cancels in, and the other follows from Im q² = 2 Re q Im q.
    """
    larger = math.sqrt(0.5 * (math.sqrt(power(square)) + abs(square.real)))
    smaller = 0.5 * square.imag / (larger + TINY)
    if square.real >= 0:
        return complex(larger, smaller)
    return complex(-smaller, -larger)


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


@compiled(fast=True, inline=True)
def scaled(z: complex, factor: float) -> complex:
    """z × a real factor, in two products. numba would make the factor complex, and take four."""
    return complex(z.real * factor, z.imag * factor)
