"""The power of a filter's output, near an event and away from it."""

from typing import NamedTuple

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


class NoisePowers(NamedTuple):
    """Powers, each on (filter, row)."""

    near: Array  # the mean near the event
    peak: Array  # the largest there
    far: Array  # the mean away from it


def levels(slid: Array, lags: Array, live: Array, centres: Array, reaches: Array) -> NoisePowers:
    """Measure |slid|² within ``reaches`` of ``centres``, and |slid|²/live beyond.

    Away from the event, power far above the median is clipped: a few separate reflections say
    nothing of the noise between them.

    Parameters
    ----------
    slid
        (filter, row, lag), complex: each filter's output at each lag.
    lags
        (lag,), in seconds.
    live
        (row, lag): the share of the noise power that each lag holds, after tapers and mutes.
    centres, reaches
        (row,), in seconds.
    """
    out = NoisePowers(*np.empty((3, *slid.shape[:2])))
    near = np.abs(lags - centres[:, None]) <= reaches[:, None]
    _measure(slid, near, np.ascontiguousarray(live), np.empty(len(lags)), out)
    return out


@compiled(fast=True)
def _measure(slid: Array, near: Array, live: Array, far: Array, out: NoisePowers) -> None:
    """Fill ``out``. ``near`` marks the lags near each event, and ``far`` is scratch on (lag,)."""
    filters, rows, size = slid.shape
    for i in range(filters):
        for row in range(rows):
            total = 0.0
            peak = 0.0
            highest = 0.0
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
            out.near[i, row] = mean
            out.peak[i, row] = peak
            enough = outside >= _FEWEST_FAR
            out.far[i, row] = _clipped_mean(far, outside, highest) if enough else mean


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
