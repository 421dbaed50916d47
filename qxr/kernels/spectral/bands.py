"""Frequency bands, and the calibrated average over each at a time τ.

    S(b, τ) = Σ_k w_b(f_k) X(f_k) e^(2πi f_k τ) / Σ_k w_b(f_k),    f_k ≥ 0

A unit spike at τ has X(f) = e^(−2πifτ), so every term of the sum is w_b and S is 1. That
replaces Bird's calibration matrix, and holds at any time and for any window.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array

GAUSSIAN_REACH = 5.7
"""Periods after which a Gaussian band's answer to a spike, exp(−(tf)²/2), is under 1e-7."""

GAUSSIAN_HALF_WIDTH = math.sqrt(math.log(2) / 2) / math.pi
"""Half the width of a Gaussian band at half height, over its centre frequency."""


@dataclass(frozen=True)
class Bands:
    """Windows on the frequencies of a real FFT of ``size`` samples at interval ``dt``."""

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
    def weights(self) -> Array:
        """w_b(f_k) / Σ_k w_b(f_k), a row for each band."""
        return _weights(self)

    @property
    def time_resolution(self) -> Array:
        """The full width at half height of each band's answer to a spike, in seconds."""
        if self.window == "gaussian":
            return 2 * math.sqrt(2 * math.log(2)) / np.array(self.centres)
        return 1.2067 / (np.array(self.high) - np.array(self.low))  # of |sinc|


def gaussian(centres: Array, dt: float, samples: int) -> Bands:
    """Stockwell's windows, exp(−2π² (f − f_b)²/f_b²), with padding that stops wrap-round."""
    padded = samples + math.ceil(GAUSSIAN_REACH / centres.min() / dt)
    size = 32 * scipy.fft.next_fast_len(-(-padded // 32), real=True)
    low, high = centres * (1 - GAUSSIAN_HALF_WIDTH), centres * (1 + GAUSSIAN_HALF_WIDTH)
    return Bands("gaussian", tuple(centres), tuple(low), tuple(high), dt, size)


def boxcar(centres: Array, dt: float, samples: int, bands_per_octave: float) -> Bands:
    """Disjoint bands that meet at the geometric means of ascending centres.

    They lie on the trace's own Fourier frequencies, unless that would leave a band empty.
    """
    ratios = np.sqrt(centres[1:] / centres[:-1])
    ends = ratios[[0, -1]] if ratios.size else np.full(2, 2 ** (0.5 / bands_per_octave))
    edges = np.concatenate([centres[:1] / ends[0], centres[:-1] * ratios, centres[-1:] * ends[1]])
    edges = np.minimum(edges, 0.5 / dt * (1 + 1e-9))
    size = samples
    if (np.diff(np.searchsorted(np.fft.rfftfreq(size, dt), edges)) == 0).any():
        size = 2 * scipy.fft.next_fast_len(math.ceil(0.51 / (np.diff(edges).min() * dt)))
        size = max(size, samples + samples % 2)
    return Bands("boxcar", tuple(centres), tuple(edges[:-1]), tuple(edges[1:]), dt, size)


@lru_cache(maxsize=4)
def _weights(bands: Bands) -> Array:
    f = bands.frequencies
    if bands.window == "gaussian":
        windows = np.exp(-2 * np.pi**2 * (f / np.array(bands.centres)[:, None] - 1) ** 2)
        windows[windows < 1e-17] = 0  # denormal numbers would slow every product
    else:
        windows = 1.0 * ((f >= np.array(bands.low)[:, None]) & (f < np.array(bands.high)[:, None]))
    return windows / windows.sum(axis=1, keepdims=True)


def at_times(traces: Array, times: Array, bands: Bands) -> Array:
    """S(b, τ) at one time for each trace, in seconds after its first sample."""
    spectra = scipy.fft.rfft(per_row(traces, len(times)).astype(float), bands.size)
    return averages(spectra * np.exp(2j * np.pi * bands.frequencies * times[:, None]), bands)


def averages(spectra: Array, bands: Bands) -> Array:
    """The band averages of each row of ``spectra``."""
    from qxr.kernels.core.algebra_loops import times_matrix

    return times_matrix(spectra, bands.weights.T)
