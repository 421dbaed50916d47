"""Levenberg and Marquardt's method for a few real unknowns: its step, and its damping.

With J the model's derivatives and r the residual, a step is (JᵀJ + damping × diag JᵀJ)⁻¹ Jᵀr.
Each fit forms those products in the way that is quickest for its own model, and decides when to
stop.
"""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import TINY, Array

LEAST_DAMPING = 1e-10
"""Keeps JᵀJ invertible where two unknowns do the same thing."""

DAMPING_AFTER_FAILURE = 1e-3
"""The least that shortens a step noticeably, so a failed step raises the damping to it at once."""

_DAMPING_FACTOR = 10


@compiled(inline=True)
def next_damping(damping: float, succeeded: bool) -> float:
    """Less after a step that lowered the cost, and more after one that did not."""
    if succeeded:
        return max(damping / _DAMPING_FACTOR, LEAST_DAMPING)
    return max(damping * _DAMPING_FACTOR, DAMPING_AFTER_FAILURE)


@compiled(inline=True)
def damp(normal: Array, damping: float) -> None:
    """Raise the diagonal of JᵀJ by the share ``damping``, and off zero for an idle unknown."""
    for i in range(len(normal)):
        normal[i, i] = normal[i, i] * (1 + damping) + TINY


@compiled(fast=True)
def step(normal: Array, gradient: Array, change: Array) -> float:
    """Fill ``change`` with the step, and turn ``normal``, the damped JᵀJ, into its inverse.

    ``gradient`` is Jᵀr. Returns the fall in Σ r² that the step promises if the model is linear.
    That and both arrays are NaN if there is no inverse.
    """
    _invert(normal)
    change[:] = 0
    promise = 0.0
    for i in range(len(change)):
        for j in range(len(change)):
            change[i] += normal[i, j] * gradient[j]
        promise += change[i] * gradient[i]
    return promise


@compiled(fast=True)
def _invert(matrix: Array) -> None:
    """Invert a real, positive definite ``matrix`` in place; NaN if a pivot is not positive.

    This is Gauss-Jordan elimination, which needs no pivoting for such a matrix.
    """
    size = len(matrix)
    for k in range(size):
        pivot = matrix[k, k]
        if not pivot > 0:
            matrix.fill(np.nan)
            return
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
