"""Giving compensated traces the level that they had, as a stack that has had a gain needs."""

import numpy as np
import scipy

from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array

_BLOCK = 0.064  # s, over which energy is summed before it is smoothed
_SMOOTHING = np.hanning(15)[1:-1]
"""Over blocks: 0.45 s at half height. That is a field's resolution, and holds several events, so
one event keeps its strength beside the next."""

_ROUNDS = 2  # the second mends the first where the gain grows quickly within the smoothing


def restore(filtered: Array, traces: Array, dt: float) -> None:
    """Multiply ``filtered`` by the smoothed RMS of ``traces`` over its own, on (row, sample)."""
    from qxr.kernels.compensation import filtering_loops as loops

    block = max(round(_BLOCK * time_scale(dt) / dt), 1)
    before, after = (loops.energy(values, block) for values in (traces, filtered))
    wanted, in_power = _smoothed(before), np.ones_like(before)
    for _ in range(_ROUNDS):
        in_power *= wanted / np.maximum(_smoothed(after * in_power), np.finfo(float).tiny)
    loops.scale(filtered, np.sqrt(in_power), block)


def _smoothed(energy: Array) -> Array:
    return scipy.ndimage.correlate1d(energy, _SMOOTHING, mode="constant")
