"""Whether gathers are the negative of what a well predicts.

The prior is symmetric, so a fit cannot tell. Only the well's own beds can, where they reach. Signs
alone are compared, so that one bright event which gas has reversed is outvoted.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_CHANCE = 4.5  # standard deviations, which unrelated beds reach at some lag once in 10,000 gathers
_CLEARLY = 1.2  # times the best match in the right polarity, which is a side lobe of 0.6 to 0.8


def is_reversed(traces: Array, synthetic: Array) -> Array:
    """For each of the ``traces`` on (row, sample), at whatever lag the ``synthetic`` fits best."""
    size = scipy.fft.next_fast_len(traces.shape[1] + synthetic.size, real=True)
    template = scipy.fft.rfft(np.sign(synthetic).astype(traces.dtype), size).conj()
    agreement = scipy.fft.irfft(scipy.fft.rfft(np.sign(traces), size) * template, size)
    # If the traces had the well's spectrum and other beds, this would be the sums' scatter.
    overlap = min(traces.shape[1] / synthetic.size, 1)
    chance = np.sqrt(np.mean(np.abs(template) ** 4) * overlap / synthetic.size)
    return -agreement.min(axis=1) > np.maximum(_CHANCE * chance, _CLEARLY * agreement.max(axis=1))
