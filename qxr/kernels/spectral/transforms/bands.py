"""Frequency bands, and the calibrated average over each at a time τ.

    S(b, τ) = Σ_k w_b(f_k) X(f_k) e^(2πi f_k τ) / Σ_k w_b(f_k),    f_k ≥ 0

A unit spike at τ has X(f) = e^(−2πifτ), so every term of the sum is w_b and S is 1. That
replaces Bird's calibration matrix, and holds at any time and for any window. Source: Bird,
"Amplitude calibration of a fast S-transform with application to anelastic AVF inversion", which
does not print the matrix. This definition is qxr's own.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from qxr.kernels.core.types import Array

GAUSSIAN_REACH = 5.7
"""The periods after which a Gaussian band's impulse response, exp(−(tf)²/2), is under 1e-7."""

GAUSSIAN_HALF_WIDTH = math.sqrt(math.log(2) / 2) / math.pi
"""Half the width of a Gaussian band at half height, over its centre frequency."""

SIZE_MULTIPLE = 32
"""Gaussian bands' FFT lengths are multiples of this, so that they split into whole vectors, and
can be shortened for a ``step``. A larger multiple would pad short traces more."""

FREQUENCY_ROUNDING = 1e-9
"""The relative amount by which rounding may put a frequency past a limit that it is on."""

_SINC_WIDTH = 1.2067
"""The full width at half height of |sin(πx)/(πx)|."""

_BINS_IN_NARROWEST = 1.02
"""The least width of a boxcar band, in frequency steps: one, so that it holds a bin, plus a
margin."""

_NEGLIGIBLE_WEIGHT = 1e-17
"""Smaller weights are set to zero. They are below float64's rounding of the window's peak, and
their denormal tails would slow every product."""


@dataclass(frozen=True)
class Bands:
    """Windows on the frequencies of a real FFT of ``size`` samples at interval ``dt``.

    ``window`` is ``"gaussian"`` or ``"boxcar"``. Each band has a centre, and a ``low`` and a
    ``high`` edge at half height, in Hz. ``dt`` is in seconds.
    """

    window: str
    centres: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    dt: float
    size: int

    @property
    def frequencies(self) -> Array:
        return np.fft.rfftfreq(self.size, self.dt)

    @property
    @lru_cache(maxsize=4)  # noqa: B019 (equal bands share it, and it stays out of task graphs)
    def weights(self) -> Array:
        """w_b(f_k) / Σ_k w_b(f_k), a row for each band."""
        f = self.frequencies
        if self.window == "gaussian":
            windows = np.exp(-2 * np.pi**2 * (f / np.array(self.centres)[:, None] - 1) ** 2)
            windows[windows < _NEGLIGIBLE_WEIGHT] = 0
        else:
            low, high = np.array([self.low, self.high])[..., None]
            windows = 1.0 * ((f >= low) & (f < high))
        return windows / windows.sum(axis=1, keepdims=True)

    @property
    @lru_cache(maxsize=4)  # noqa: B019
    def spans(self) -> Array:
        """The first and the stop of each band's bins that have weight, on (band, 2)."""
        used = self.weights != 0
        return np.column_stack([used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)])

    @property
    def time_resolution(self) -> Array:
        """The full width at half height of each band's impulse response, in seconds."""
        if self.window == "gaussian":
            return 2 * math.sqrt(2 * math.log(2)) / np.array(self.centres)
        return _SINC_WIDTH / (np.array(self.high) - np.array(self.low))


def gaussian(centres: Array, dt: float, samples: int) -> Bands:
    """Stockwell's windows, exp(−2π² (f − f_b)²/f_b²), with padding that stops wrap-round.

    ``centres`` is f_b in Hz on (band,), for traces of ``samples`` at ``dt`` seconds.
    """
    padded = samples + math.ceil(GAUSSIAN_REACH / centres.min() / dt)
    size = SIZE_MULTIPLE * scipy.fft.next_fast_len(math.ceil(padded / SIZE_MULTIPLE), real=True)
    low = centres * (1 - GAUSSIAN_HALF_WIDTH)
    high = centres * (1 + GAUSSIAN_HALF_WIDTH)
    return Bands("gaussian", tuple(centres), tuple(low), tuple(high), dt, size)


def boxcar(centres: Array, dt: float, samples: int, bands_per_octave: float) -> Bands:
    """Disjoint bands that meet at the geometric means of ascending centres.

    They lie on the trace's own Fourier frequencies, unless that would leave a band empty. The
    arguments are as in ``gaussian``, and ``bands_per_octave`` gives the width of a lone band.
    """
    ratios = np.sqrt(centres[1:] / centres[:-1])
    # The outer bands reach as far outwards, in octaves, as they do inwards.
    outer = ratios if ratios.size else [2 ** (0.5 / bands_per_octave)]
    edges = np.array([centres[0] / outer[0], *(centres[:-1] * ratios), centres[-1] * outer[-1]])
    edges = np.minimum(edges, 0.5 / dt * (1 + FREQUENCY_ROUNDING))
    size = samples
    bins_in_band = np.diff(np.searchsorted(np.fft.rfftfreq(size, dt), edges))
    if (bins_in_band == 0).any():
        # An even length, so that Nyquist is a bin.
        half = math.ceil(_BINS_IN_NARROWEST / 2 / (np.diff(edges).min() * dt))
        size = max(2 * scipy.fft.next_fast_len(half), samples + samples % 2)
    return Bands("boxcar", tuple(centres), tuple(edges[:-1]), tuple(edges[1:]), dt, size)
