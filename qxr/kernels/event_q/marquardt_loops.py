"""Levenberg and Marquardt's method for a few real unknowns: its step, and its damping.

With J the model's derivatives and r the residual, a step is (JᵀJ + damping × diag JᵀJ)⁻¹ Jᵀr.
Each fit forms those products in the way that is quickest for its own model, and decides when to
stop.
"""

import numpy as np

from qxr.kernels.core.algebra_loops import TINY, dot, invert_symmetric
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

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
    if not invert_symmetric(normal, len(normal)):
        normal.fill(np.nan)
    for i in range(len(change)):
        change[i] = dot(normal[i], gradient)
    return dot(change, gradient)
