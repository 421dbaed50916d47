"""Amplitude spectra of windows on events, free of the bias that a taper gives them.

A taper smooths a spectrum, and a steep one more than a flat one, so Q reads too high. Undoing
the loss found so far before tapering makes the spectra alike, and the bias cancels.
"""

import numpy as np
import scipy

from qxr.kernels.core.signals import segments, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

TAPERED = 0.6
CORRELATION = 1.6
"""Frequencies within this over the window's length are as good as one."""

FEWEST_PERIODS = 2.5
LEAST_SNR = 5.0  # of power; at this the noise lifts ln|A| by under 0.001
DYNAMIC_RANGE = 3e-3  # of power: −25 dB
HIGHEST = 0.8  # of Nyquist: the top of the default band
LEAST_CLEAR = 0.35  # of a window's length, between its event and a mute
LEAKAGE = 1e-5  # of the peak power, which a window's errors may reach
_FLOOR = 1e-9  # of a window's own peak power: what the ends of its segment may leak


def longest_default(dt: float) -> float:
    """Seconds of window beyond which the geology blurs more than the spectrum gains."""
    return float(np.clip(0.3, 50 * dt, 600 * dt))


def fft_size(longest: float, dt: float) -> int:
    """Samples read about an event: its window, and a margin for the filter that undoes loss."""
    return 2 * int(scipy.fft.next_fast_len(int(0.8 * longest / dt) + 8, real=True))


class Gates:
    """Windows on some traces, a row each. Times are in seconds after the first sample."""

    def __init__(self, traces: Array, rows: Array, times: Array, dt: float, size: int) -> None:
        self.dt, self.size, self.frequency = dt, size, np.fft.rfftfreq(size, dt)
        nearest = np.rint(times / dt).astype(int)
        cut = segments(traces, nearest - size // 2, size, rows)
        self.lags = ((np.arange(size) - size // 2) * dt).astype(np.float32)
        muted = ~np.isfinite(cut)
        cut[muted] = 0
        ends = np.flatnonzero((cut[:, 0] == 0) | (cut[:, -1] == 0))
        muted[ends] |= _zero_mute(cut[ends]) | _zero_mute(cut[ends, ::-1])[:, ::-1]
        some = np.flatnonzero(muted.any(axis=1))
        self.clear = np.full(len(cut), np.inf)
        """How far each event is from a mute or from the end of its trace."""
        self.clear[some] = np.where(muted[some], np.abs(self.lags), np.inf).min(axis=1)
        self.clear[~(cut[:, : size // 2 + 1].any(axis=1) & cut[:, size // 2 :].any(axis=1))] = 0
        self.offsets = (times - nearest * dt).astype(np.float32)
        self.cut = cut
        self.spectra = scipy.fft.rfft(cut * tukey(self.lags / self.lags[0], 0.3))

    def set_length(self, lengths: Array) -> None:
        """Choose each window's length in seconds, and measure its noise."""
        half = np.maximum(lengths, self.dt).astype(np.float32)[:, None] / 2
        self.taper = tukey((self.lags - self.offsets[:, None]) / half, TAPERED)
        # A lone event that its pick has missed would lie on the taper, so the window moves to it.
        energy = (self.cut * self.taper) ** 2
        total = energy.sum(axis=1) + 1e-300
        centre = np.einsum("rt,t->r", energy, self.lags.astype(float)) / total
        variance = np.einsum("rt,t->r", energy, self.lags.astype(float) ** 2) / total - centre**2
        lone = np.flatnonzero(
            (variance < (0.12 * lengths) ** 2) & (np.abs(centre) > 0.08 * lengths)
        )
        self.taper[lone] = tukey((self.lags - centre[lone, None]) / half[lone], TAPERED)
        self.plain = self._spectrum(self.cut * self.taper)
        # White noise shows above the band, and between events. Signal can only raise either.
        count = len(self.frequency)
        above = _median(self.plain[:, int(0.6 * count) : int(0.95 * count)]) / np.log(2)
        between = (
            _median(self.cut[:, ::2] ** 2) / 0.455 * (self.taper.astype(float) ** 2).sum(axis=1)
        )
        self.noise = np.maximum(np.minimum(above, 2 * between), _FLOOR * self.plain.max(axis=1))

    def power(self, loss: Array, highest: Array) -> Array:
        """Power spectra, tapered with each t/Q undone. The gain is flat above ``highest``."""
        f = np.minimum(self.frequency, highest[:, None])
        loss = np.clip(np.nan_to_num(loss), -3 / (highest + 1), 5 / (highest + 1))[:, None]
        gain = np.exp(np.pi * loss * f)
        law = dispersion(self.frequency, DEFAULT_REFERENCE_FREQUENCY).real
        turn = (2 * np.pi * self.frequency * law).astype(np.float32) * loss.astype(np.float32)
        filters = np.empty(gain.shape, complex)
        filters.real, filters.imag = gain * np.cos(turn), gain * np.sin(turn)
        filters *= self.spectra
        restored = scipy.fft.irfft(filters, self.size, overwrite_x=True)
        restored *= self.taper
        return self._spectrum(restored) / gain**2

    def delays(self, longest: float) -> Array:
        """How long after each event each frequency's energy lies, in the last spectra taken."""
        moments = scipy.fft.rfft(self._tapered * self.lags)
        cross, power = (
            smoothed(a.real * self._taken.real + a.imag * self._taken.imag, self.frequency, longest)
            for a in (moments, self._taken)
        )
        reach = -self.lags[0] / 2
        return np.nan_to_num(cross / power).clip(-reach, reach) - self.offsets[:, None]

    def _spectrum(self, tapered: Array) -> Array:
        self._tapered, self._taken = tapered, scipy.fft.rfft(tapered)
        return self._taken.real**2 + self._taken.imag**2 + 1e-290


def smoothed(logs: Array, frequency: Array, longest: float) -> Array:
    """Log spectra with the ripple of the geology smoothed off, for weights and band edges."""
    width = 2 * int(1.5 / longest / frequency[1]) + 1
    once = scipy.ndimage.uniform_filter1d(logs, width, axis=-1, mode="nearest")
    return scipy.ndimage.uniform_filter1d(once, width, axis=-1, mode="nearest")


def run_around(good: Array, level: Array) -> Array:
    """The unbroken run of ``good`` frequencies that holds the highest good ``level``."""
    peak = np.where(good, level, -np.inf).argmax(axis=-1)[..., None]
    breaks = np.cumsum(~good, axis=-1, dtype=np.int16)
    return good & (breaks == np.take_along_axis(breaks, peak, -1))


def widening(spare: Array) -> Array:
    """Student's t over the normal at 2σ, for an error measured from few independent values."""
    return 1 + 1.25 / spare + 1.5 / spare**2 + 1.5 / spare**3


def _zero_mute(cut: Array) -> Array:
    """Leading zeros that end abruptly in a wave, as a mute does and silence or a spike does not."""
    first = (cut != 0).argmax(axis=1)[:, None]
    onset = np.abs(np.take_along_axis(cut, np.minimum(first + np.arange(3), cut.shape[1] - 1), 1))
    abrupt = onset.all(axis=1) & (onset[:, 0] > 0.02 * np.abs(cut).max(axis=1))
    return abrupt[:, None] & (np.arange(cut.shape[1]) < first)


def _median(values: Array) -> Array:
    return np.sort(values, axis=1)[:, values.shape[1] // 2]
