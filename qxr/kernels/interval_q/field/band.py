"""How much each frequency counts in the fit of a Q field.

The band is taken from the top of the trace, where there is little loss yet, and never from the
interval that is measured. Otherwise more loss would narrow it, and since geology differs from
band to band, two estimates could not be compared.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import Grid

_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # over frequency, which leaves no ripple deep enough
_DYNAMIC_RANGE = 24.0  # dB; past it, field data hold more filter and noise than wavelet
_ABOVE_NOISE = 4.5  # dB; a frequency with no signal would fit the noise's ripple, with great lever
_EDGE = 6.0  # dB over which the weight falls, so that the fit changes smoothly along a survey
_NOISE_SHARE = 5  # the highest fifth of the frequencies is taken to hold only noise


def above_band(power: Array) -> Array:
    """The median of spectra on (..., frequency) at the frequencies above the signal's."""
    return np.median(power[..., -(power.shape[-1] // _NOISE_SHARE) :], axis=-1)


def weights(opening: Array, grid: Grid) -> Array:
    """A weight from 0 to 1 on (row, frequency), from each row's ``opening`` power spectrum."""
    f, (low, high) = grid.frequency, grid.band
    smooth = scipy.ndimage.correlate1d(opening, _SMOOTHING, axis=1, mode="nearest") + 1e-300
    if high is None:
        peak = f[smooth.argmax(axis=1)][:, None]
        level = 10 * np.log10(smooth)
        noise = 10 * np.log10(above_band(smooth))
        cut = np.maximum(level.max(axis=1) - _DYNAMIC_RANGE, noise + _ABOVE_NOISE)
        share = ((level - cut[:, None]) / _EDGE + 0.5).clip(0, 1)
        upper = np.minimum.accumulate(np.where(f < peak, share.max(axis=1)[:, None], share), axis=1)
    else:
        upper = np.ones_like(smooth) * (f <= high)
    # The colour of real layering varies most at low frequency, so the lower half counts for less.
    middle = (f[0] + (f[1] - f[0]) * upper.sum(axis=-1, keepdims=True)) / 2
    lower = np.minimum(f / middle, 1)
    return upper * (f >= (low or 0)) * lower
