"""The power of a filter's output, near an event and away from it."""

import numpy as np

from qxr.kernels.core.complex_loops import squared_modulus
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_OUTLIER = 12.0
"""Noise power is clipped at this many times its median, so that separate reflections do not count
as noise. The power of Gaussian noise exceeds k medians with probability 2⁻ᵏ: here, once in 4000."""

_LEAST_LIVE = 0.3
"""A lag is left out if tapers and mutes leave it less than this share of the noise power. Its power
is divided by that share, which would magnify its error."""

_FEWEST_FAR = 4
"""The fewest lags away from the event from which noise is measured. A mean of fewer is uncertain by
over 50%, so the power near the event is used instead."""

# The clipping level starts at the largest value and is lowered by this factor at each step. That is
# quicker than sorting for the median, and finds the level to within 20%.
_LOWER_BY = 0.8
_MOST_LOWERINGS = 400  # a fall of 1e-39; it ends the search where most of the values are 0


@compiled(fast=True)
def levels(slid: Array, near: Array, live: Array) -> Array:
    """The mean and the peak of |slid|² ``near`` the event, and the mean of |slid|²/live beyond.

    They are on (3, filter, row). Away from the event, power far above the median is clipped: a few
    separate reflections say nothing of the noise between them.

    ``slid`` is each filter's complex output, on (filter, row, lag). ``near`` and ``live`` are on
    (row, lag); ``live`` is the share of the noise power that is left after tapers and mutes.
    """
    filters, rows, size = slid.shape
    out, far = np.empty((3, filters, rows)), np.empty(size)
    for i in range(filters):
        for row in range(rows):
            total = peak = highest = 0.0
            inside = 0
            outside = np.int64(0)  # a plain 0 would compile ``_clipped_mean`` twice
            for t in range(size):
                value = squared_modulus(slid[i, row, t])
                if near[row, t]:
                    total += value
                    peak = max(peak, value)
                    inside += 1
                elif live[row, t] > _LEAST_LIVE:
                    value /= live[row, t]
                    far[np.uint64(outside)] = value
                    highest = max(highest, value)
                    outside += 1
            mean = total / inside
            beyond = _clipped_mean(far, outside, highest) if outside >= _FEWEST_FAR else mean
            out[0, i, row], out[1, i, row], out[2, i, row] = mean, peak, beyond
    return out


@compiled(fast=True)
def _clipped_mean(values: Array, count: int, ceiling: float) -> float:
    """The mean of the first ``count``, clipped at about ``_OUTLIER`` medians.

    ``ceiling`` is the largest of them.
    """
    for _ in range(_MOST_LOWERINGS):
        below = 0
        for k in range(count):
            below += values[k] * _OUTLIER < ceiling
        if 2 * below <= count:
            break
        ceiling *= _LOWER_BY
    total = 0.0
    for k in range(count):
        total += min(values[k], ceiling)
    return total / count
