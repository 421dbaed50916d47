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


def as_before(restored: Array, traces: Array, dt: float) -> Array:
    """``restored`` times the smoothed RMS of ``traces`` over its own. Both are (row, sample)."""
    samples, block = restored.shape[1], max(round(_BLOCK * time_scale(dt) / dt), 1)
    before, after = (_energy(values, block) for values in (traces, restored))
    wanted, in_power = _smoothed(before), np.ones_like(before)
    for _ in range(_ROUNDS):
        in_power *= wanted / np.maximum(_smoothed(after * in_power), np.finfo(float).tiny)
    factor = np.sqrt(in_power).astype(restored.dtype)
    place = ((np.arange(samples) - (block - 1) / 2) / block).clip(0, factor.shape[1] - 1)
    earlier, share = place.astype(int), (place % 1).astype(restored.dtype)
    change = np.diff(factor, axis=1, append=factor[:, -1:])
    return restored * (factor.take(earlier, axis=1) + share * change.take(earlier, axis=1))


def _energy(traces: Array, block: int) -> Array:
    """Σ x² on (row, block), in double precision so that it cannot overflow."""
    padded = np.pad(traces, ((0, 0), (0, -traces.shape[1] % block))).reshape(len(traces), -1, block)
    return np.einsum("rbk,rbk->rb", padded, padded, dtype=float)


def _smoothed(energy: Array) -> Array:
    return scipy.ndimage.correlate1d(energy, _SMOOTHING, mode="constant")
