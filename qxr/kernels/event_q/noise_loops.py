"""How much the trace around an event would disturb an estimate made on it.

An estimate is a linear filter of the trace. Slid along the residual, that filter shows what the
surrounding noise and geology do to it. Its output is complex; half its power is the variance.
"""

import numpy as np

from qxr.kernels.core.algebra_loops import power
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_OUTLIER = 12.0  # times the median power: one value in 4000 of Gaussian noise


@compiled(fast=True)
def levels(slid: Array, lags: Array, live: Array, centres: Array, reaches: Array) -> Array:
    """For each row and filter: the mean power near the event, its peak there, and the mean away.

    ``live`` is the share of the noise power that each lag holds. Away from the event, power far
    above the median is clipped: a few separate reflections say nothing of the noise between.
    """
    rows, filters, size = slid.shape
    out, far = np.empty((3, rows, filters)), np.empty(size)
    for row in range(rows):
        for i in range(filters):
            total, peak, inside, outside = 0.0, 0.0, 0, 0
            for t in range(size):
                value = power(slid[row, i, t])
                if abs(lags[t] - centres[row]) <= reaches[row]:
                    total, peak, inside = total + value, max(peak, value), inside + 1
                elif live[row, t] > 0.3:
                    far[outside] = value / live[row, t]
                    outside += 1
            out[0, row, i], out[1, row, i] = total / inside, peak
            out[2, row, i] = _clipped_mean(far[:outside]) if outside >= 4 else total / inside
    return out


@compiled(fast=True)
def _clipped_mean(values: Array) -> float:
    """The mean, with values clipped at ``_OUTLIER`` medians (to within 20%)."""
    ceiling = 0.0
    for value in values:
        ceiling = max(ceiling, value)
    for _ in range(400):
        below = 0
        for k in range(len(values)):
            below += values[k] * _OUTLIER < ceiling
        if 2 * below <= len(values):
            break
        ceiling *= 0.8
    total = 0.0
    for k in range(len(values)):
        total += min(values[k], ceiling)
    return total / len(values)
