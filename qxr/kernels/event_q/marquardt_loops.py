"""One step of Levenberg and Marquardt's method, for a few real unknowns."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.algebra_loops import dot, invert_symmetric
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


class Step(NamedTuple):
    """A step, and what it rests on. All is NaN if the normal matrix has no inverse."""

    change: Array  # (unknown,)
    promise: float  # the fall in Σ residual², if the model is linear and the damping slight
    inverse: Array  # (unknown, unknown): of the damped normal matrix


@compiled(fast=True, allocates=True)
def step(jacobian: Array, residual: Array, prior: float, last: float, damping: float) -> Step:
    """change = (N + ``damping`` × diag N)⁻¹ J r, with N = J Jᵀ.

    ``jacobian`` is J on (unknown, value), and ``residual`` is r on (value,). Both are real.
    The last unknown, now at ``last``, is also drawn to 0 with the weight ``prior``.
    """
    count = len(jacobian)
    inverse = np.empty((count, count))
    gradient = np.empty(count)
    for i in range(count):
        gradient[i] = dot(jacobian[i], residual)
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = dot(jacobian[i], jacobian[j])
        inverse[i, i] *= 1 + damping
    inverse[-1, -1] += prior
    gradient[-1] -= prior * last
    if not invert_symmetric(inverse, count):
        inverse[:] = np.nan
    change = np.empty(count)
    for i in range(count):
        change[i] = dot(inverse[i], gradient)
    return Step(change, dot(change, gradient), inverse)
