"""Giving compensated traces the level that they had, as a stack that has had a gain needs."""

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_BLOCK = 0.064  # s, over which energy is summed before it is smoothed
_SMOOTHING = np.hanning(15)[1:-1]
"""Over blocks: 0.45 s at half height. That is a field's resolution, and holds several events, so
one event keeps its strength beside the next."""


def as_before(restored: Array, traces: Array, dt: float) -> Array:
    """``restored`` times the smoothed RMS of ``traces`` over its own. Both are (row, sample)."""
    samples, block = restored.shape[1], max(round(_BLOCK / dt), 1)
    firsts = np.arange(0, samples, block)
    before, after = (
        scipy.ndimage.correlate1d(
            np.add.reduceat(np.square(values, dtype=float), firsts, axis=1),
            _SMOOTHING,
            mode="constant",
        )
        for values in (traces, restored)
    )
    factor = np.sqrt(before / np.maximum(after, np.finfo(float).tiny)).astype(restored.dtype)
    place = ((np.arange(samples) - (block - 1) / 2) / block).clip(0, firsts.size - 1)
    earlier, share = place.astype(int), (place % 1).astype(restored.dtype)
    change = np.diff(factor, axis=1, append=factor[:, -1:])
    return restored * (factor.take(earlier, axis=1) + share * change.take(earlier, axis=1))
