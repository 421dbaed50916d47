"""Whether gathers have the polarity that a well predicts.

The prior is symmetric, so a fit cannot tell. Only the well's own beds can, where they reach. Both
traces are clipped, so that one bright event which gas has reversed is outvoted. At each lag their
correlation r, over n independent samples, stands atanh(r) √(n − 3) standard deviations from chance.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_CHANCE = 4.0  # standard deviations, which unrelated beds reach at some lag once in 10,000 gathers
_CLEARLY = 1.2  # times the best match in the other polarity, which is a side lobe of the best
_CLOSEST = 0.99  # correlation; nearer to 1, atanh would make much of rounding in a short overlap


def of(traces: Array, synthetic: Array) -> Array:
    """1, −1, or 0 if it cannot be told, for each of the ``traces`` on (row, sample)."""
    size = scipy.fft.next_fast_len(traces.shape[1] + synthetic.size, real=True)

    def at_each_lag(ours: Array, wells: Array) -> Array:
        cross_spectrum = scipy.fft.rfft(ours, size) * scipy.fft.rfft(wells, size).conj()
        return scipy.fft.irfft(cross_spectrum, size)

    data, well = _clipped(traces), _clipped(synthetic.astype(traces.dtype))
    recorded, logged = np.ones_like(data[0]), np.ones_like(well)
    energies = at_each_lag(data**2, logged).clip(1) * at_each_lag(recorded, well**2).clip(1)
    correlation = (at_each_lag(data, well) / np.sqrt(energies)).clip(-_CLOSEST, _CLOSEST)
    echo = np.correlate(well, well, "full")
    independent = at_each_lag(recorded, logged) * echo.max() ** 2 / (echo**2).sum()
    score = np.arctanh(correlation) * np.sqrt((independent - 3).clip(0))
    same, opposite = score.max(axis=1), -score.min(axis=1)
    better, worse = np.maximum(same, opposite), np.minimum(same, opposite)
    is_clear = (better > _CHANCE) & (better > _CLEARLY * worse)
    return np.where(is_clear, np.sign(same - opposite), 0)


def _clipped(traces: Array) -> Array:
    """Each over its mean size, and cut to ±1."""
    size = np.abs(traces).mean(axis=-1, keepdims=True)
    return (traces / np.where(size > 0, size, 1)).clip(-1, 1)
