"""The band and the weights of a log spectrum, for all the estimators that put gates on events.

The band is one unbroken run of frequencies, within the user's limits, in which the signal stands
above the noise. In it, ln |A| has the variance

    (noise/signal + leakage × peak/signal)/2 + geology

The signal is always the fitted spectrum, since the observed one would favour the frequencies that
noise has raised, and bias 1/Q low. Arrays are on (..., frequency), and ``f`` is in Hz.
"""

import numpy as np

from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.windows import gates

LEAST_SNR = 5.0
"""The least ratio of signal power to noise power at which a frequency is used. At this ratio, noise
raises the expected log amplitude by under 0.001."""

DYNAMIC_RANGE = 3e-3
"""The default band leaves out frequencies whose power is under this share of the peak (−25 dB).
Below that level, the spectrum of field data may be shaped more by filters than by the wavelet."""

LEAKAGE = 1e-5
"""The power that the taper's side lobes may leak into any frequency, as a share of the peak."""

FEWEST_VALUES = 3.0
"""The fewest independent frequencies in a usable band: two for the line, and one for its error."""

FIRST_GEOLOGY = 0.01
"""The variance of ln |A| that other waves give a nearly isolated one, until it is measured."""

_HIGHEST = 0.8
"""The top of the default band, as a share of Nyquist. Anti-alias filters begin about here."""

_NOISE_MARGIN = 1.3
"""Only the residual variance beyond this multiple of the noise's is attributed to geology. The
margin allows for the noise level being a rough estimate."""


def allowed(f: Array, band: Band, lowest: Array | float) -> Array:
    """The frequencies within the user's ``band``. By default it starts at ``lowest`` Hz."""
    lowest = np.full_like(lowest, band[0]) if band[0] else lowest
    return (f >= lowest) & (f <= (band[1] or _HIGHEST * f[-1]))


def above_noise(level: Array, noise: Array, height: Array, band: Band) -> Array:
    """Where a fitted ln |A| is fit to use. ``height`` is that of its source, from 0 at the peak."""
    strong = level > np.log(LEAST_SNR * noise) / 2
    return strong & (height > np.log(DYNAMIC_RANGE) / 2) if None in band else strong


def keep_run(inside: Array, level: Array) -> None:
    """Leave in each band only the unbroken run that holds its highest ``level``."""
    from qxr.kernels.interval_q import weighting_loops

    weighting_loops.keep_run(*(values.reshape(-1, level.shape[-1]) for values in (inside, level)))


def independent(width: Array, length: Array | float) -> Array:
    """How many independent frequencies a ``width`` in Hz holds, in gates of this ``length``."""
    return width * length / gates.CORRELATION


def geology(weights: Array, residual: Array, from_noise: Array) -> Array:
    """The weighted variance of a ``residual`` beyond the noise's, on (...,). It may be negative."""
    excess = np.where(weights > 0, residual**2 - _NOISE_MARGIN * from_noise, 0)
    return mean(weights, excess)[..., 0]


def total(weights: Array, values: Array) -> Array:
    """Σ weights × values over frequency, on (...,)."""
    return np.einsum("...f,...f->...", weights, values)


def mean(weights: Array, values: Array) -> Array:
    """The weighted mean over frequency, on (..., 1)."""
    return (total(weights, values) / np.einsum("...f->...", weights))[..., None]


def filter_variance(gain: Array, weights: Array) -> Array:
    """Σ g²/w over the band: the variance of the filter ``gain``, for independent frequencies."""
    return total(gain, gain / np.where(weights > 0, weights, np.inf))


def slope_filter(weights: Array, f: Array) -> Array:
    """g such that t/Q = Σ g ln |A|: g = −w (f − f̄)/(π Σ w (f − f̄)²), in seconds."""
    centred = f - mean(weights, f)
    weighted = weights * centred
    return weighted / (-np.pi * total(weighted, centred)[..., None])
