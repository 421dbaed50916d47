"""The loop of ``tracking``. Times are in seconds, and the nearest sample to each is read."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_STEPS_PER_PERIOD, _MOST_STEPS = 3, 20
"""The coarse search takes this many steps per period, so that it cannot skip an envelope's peak, up
to this many steps on each side."""

_FINE_STEPS = 3
"""The steps on each side in the fine search, over a quarter of a period. Without it the gates are
off centre, which costs a clean gather's Q up to 0.3%."""

_PENALTY = 0.01
"""This favours the model's own times: a shift to the limit of the search must gain this share of
the summed envelope, at each end of the curve."""


@compiled()
def slide(
    envelope: Array, curve: Array, moveout: Array, reach: float, period: float, dt: float
) -> Array:
    """The ``curve``, shifted by up to ``reach`` at each end onto one gather's ``envelope``.

    That is on (trace, sample). ``moveout`` is each trace's x²/x²_max.
    """
    coarse = min(int(_STEPS_PER_PERIOD * reach / period) + 1, _MOST_STEPS)
    best, best_near, best_far, rate = 0.0, 0.0, 0.0, 1 / dt
    for span, steps in ((reach, coarse), (period / 4, _FINE_STEPS)):
        shifts = np.arange(-steps, steps + 1) * (span / steps)
        nears, fars = best_near + shifts, best_far + shifts
        for far in fars:
            for near in nears:
                score = _sum_along(envelope, curve, moveout, near, far, rate)
                score *= 1 - _PENALTY * (near**2 + far**2) / reach**2
                if score > best:
                    best, best_near, best_far = score, near, far
    return curve + best_near + moveout * (best_far - best_near)


@compiled()
def _sum_along(
    envelope: Array, curve: Array, moveout: Array, near: float, far: float, rate: float
) -> float:
    """The envelope's sum along the curve, shifted by ``near`` and ``far`` at its two ends."""
    total = 0.0
    for trace in range(len(curve)):
        index = np.rint((curve[trace] + near + moveout[trace] * (far - near)) * rate)
        if 0 <= index < envelope.shape[1]:
            total += envelope[trace, np.uint64(index)]
    return total
