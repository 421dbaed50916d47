"""The loops of ``tracking``. Times are in seconds, and the nearest sample to each is read."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_STEPS_PER_PERIOD, _MOST_STEPS = 3, 20
"""The coarse search takes this many steps per period, so that it cannot skip an envelope's peak, up
to this many steps on each side."""

_FINE_STEPS = 3
"""The steps on each side in the fine search, which covers a quarter of a period."""

_PULL = 0.01
"""A penalty that favours the model's own times: a shift to the limit of the search must gain this
share of the summed envelope, at each end of the curve."""


@compiled()
def slide(
    envelope: Array, curves: Array, farness: Array, reaches: Array, period: Array, dt: float
) -> None:
    """Shift ``curves`` onto the envelope, by a coarse search and then a fine one.

    Parameters
    ----------
    envelope, curves
        (gather, trace, sample), and (gather, reflection, trace).
    farness
        (gather, trace): x²/x²_max.
    reaches, period
        (gather, reflection): the widest shift to try; and (gather,).
    """
    for gather in range(len(curves)):
        own, shares = envelope[gather], farness[gather]
        for reflection in range(curves.shape[1]):
            curve, reach = curves[gather, reflection], reaches[gather, reflection]
            coarse = min(int(_STEPS_PER_PERIOD * reach / period[gather]) + 1, _MOST_STEPS)
            near, far = 0.0, 0.0
            for span, steps in ((reach, coarse), (period[gather] / 4, _FINE_STEPS)):
                near, far = _best_shifts(own, curve, shares, near, far, span, steps, reach, dt)
            for trace in range(len(curve)):
                curve[trace] = curve[trace] + near + shares[trace] * (far - near)


@compiled()
def _best_shifts(
    envelope: Array,
    curve: Array,
    farness: Array,
    first_near: float,
    first_far: float,
    span: float,
    steps: int,
    reach: float,
    dt: float,
) -> tuple[float, float]:
    """The best shifts at zero and at the farthest offset, within ``span`` of the first ones."""
    best, best_near, best_far = 0.0, first_near, first_far
    for i in range(-steps, steps + 1):
        far = first_far + i * (span / steps)
        for j in range(-steps, steps + 1):
            near = first_near + j * (span / steps)
            score = 0.0
            for trace in range(len(curve)):
                index = np.rint((curve[trace] + near + farness[trace] * (far - near)) / dt)
                if 0 <= index < envelope.shape[1]:
                    score += envelope[trace, np.uint64(index)]
            score *= 1 - _PULL * (near**2 + far**2) / reach**2
            if score > best:
                best, best_near, best_far = score, near, far
    return best_near, best_far


@compiled()
def read(values: Array, times: Array, lags: Array, dt: float) -> Array:
    """The nearest samples to each time plus its gather's ``lags``; zero off the trace.

    The result is on (gather, trace, reflection, lag).
    """
    (gathers, traces, reflections), count = times.shape, lags.shape[1]
    out = np.zeros((gathers, traces, reflections, count), values.dtype)
    for gather in range(gathers):
        for trace in range(traces):
            for reflection in range(reflections):
                for j in range(count):
                    index = np.rint((times[gather, trace, reflection] + lags[gather, j]) / dt)
                    if 0 <= index < values.shape[2]:
                        out[gather, trace, reflection, j] = values[gather, trace, np.uint64(index)]
    return out
