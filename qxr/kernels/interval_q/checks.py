"""The one check of every estimate: parts of the data that must give the same Q are compared.

Loss is linear in frequency, continuous in depth, and the same for any subset of the traces. So no
knowledge of a fault's cause is needed. Parts that differ by z standard errors show that the error
is about z/2 times too small, and it is widened. If they differ significantly, and enough to matter,
the estimate is flagged as inconsistent.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.weighting import filter_variance, slope_filter, total

HALVES, OFFSETS, STEP = (flags.INCONSISTENT << k for k in range(1, 4))
PARTS = {
    HALVES: "the lower and the upper half of the band",
    OFFSETS: "the near and the far traces",
    STEP: "the levels above and below a step in the loss",
}
"""Which parts differed. These bits travel with the flags as far as the warning, and no farther."""

_BY_CHANCE = 2.0  # standard errors, within which sound parts agree 19 times in 20
_SIGNIFICANT = 4.5  # standard errors; sound parts hardly reach it, even at the best of 100 steps
_MATTERS = 2.0  # the estimate's standard errors, by which the choice of a part must move it


class Discrepancy(NamedTuple):
    """What two parts say of each estimate. NaN is a comparison that could not be made."""

    shift: Array  # how far 1/Q would move if just one of the parts were right
    sigmas: Array  # their difference over its standard error

    @classmethod
    def of(cls, difference: Array, error: Array) -> "Discrepancy":
        """For parts whose 1/Q lie this far apart, on either side of the estimate."""
        return cls(np.abs(difference) / 2, np.abs(difference) / error)


def judged(std: Array, comparisons: Mapping[int, Discrepancy]) -> tuple[Array, Array]:
    """Each estimate's widened error, and its flags. One that nothing could check is not trusted."""
    widened, flag = std, np.zeros(np.shape(std), flags.DTYPE)
    is_checked = np.zeros(flag.shape, bool)
    for part, (shift, sigmas) in comparisons.items():
        widened = np.fmax(widened, np.minimum(std * sigmas / _BY_CHANCE, np.hypot(std, shift)))
        flag[(sigmas > _SIGNIFICANT) & (shift > _MATTERS * std)] |= flags.INCONSISTENT | part
        is_checked |= np.isfinite(sigmas)
    return widened, flag | np.where(is_checked, 0, flags.NOT_SIGNIFICANT).astype(flags.DTYPE)


def between_halves(
    weights: Array, residual: Array, f: Array, middle: Array | float
) -> tuple[Array, Array]:
    """The loss above the frequency ``middle`` less that below it; and Σ g²/w of that difference.

    ``residual`` is a log spectrum's, about its fit, on (..., frequency).
    """
    upper = weights * (f > middle)
    gain = slope_filter(upper, f) - slope_filter(weights - upper, f)
    return total(gain, residual), filter_variance(gain, weights)
