"""Power spectra of windows on events, free of the bias that a taper gives them.

A taper smooths a spectrum, and a steep one more than a flat one, so Q reads too high. Undoing
the loss found so far before tapering makes the spectra alike, and the bias cancels:

    P(f) = |FFT(taper × IFFT(X(f) G(f)))|² / |G(f)|²,    G = exp(2πif F t/Q)

This is qxr's own method. A *segment* is the stretch of trace that is read about an event, and a
*gate* is the tapered window inside it. Arrays are on (event, sample) or (event, frequency).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import signals
from qxr.kernels.core.signals import tukey
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

TAPERED = 0.6
"""The tapered share of a gate. Less lets real traces leak, and more bends a lone wavelet."""

CORRELATION = 1.6
"""Frequencies within this over the gate's length are as good as one, under that taper."""

NOISE_FLOOR = 1e-9
"""Of a gate's own peak power: what the ends of its segment may leak."""

TINY = 1e-290
"""A power that no data have, added so that silence has a logarithm."""

_USUAL_LENGTH = 0.3  # s; on a real line, 0.1 s read an added Q of 100 as 125, and 0.3 s as 104
_LENGTH_IN_SAMPLES = (50, 600)  # its limits, for data sampled far more coarsely or finely
_SEGMENT_REACH = 0.8  # gate lengths on each side of the event, which leaves G room to act
_SEGMENT_MARGIN = 8  # samples more, so that a very short gate has that room too
_SEGMENT_TAPERED = 0.3  # the share of a segment that lies outside its gate, near enough

# An event is lone if its energy has an RMS width under the first share of the gate, and its pick
# has missed it if it lies further off than the second. Dense geology is about twice that wide.
_LONE_WIDTH, _MISSED_BY = 0.12, 0.08

_ABOVE_BAND = (0.6, 0.95)  # of Nyquist: past most signal, and short of the last few bins
_MEDIAN_SQUARE = 0.455  # the median of x² for Gaussian x of unit variance
_BETWEEN_EVENTS_MARGIN = 2.0  # lets the spectrum's figure stand unless it is plainly the higher
_LEAKED_MARGIN = 2.0  # two tapers of the same white noise give figures closer than this

_GAIN_EXPONENTS = (-3, 5)  # limits of f t/Q at the top of the band, so a wild fit cannot overflow
_SMOOTHING = 1.5  # half-width of each running mean, over the gate's length: about one ripple
_ABRUPT = 0.02  # of a segment's peak: a wave that dies away by itself starts lower than this
_ONSET = 3  # live samples in a row, which tell a wave from a spike


def longest_default(dt: float) -> float:
    """Seconds of gate beyond which geology blurs more than the spectrum gains, at ``dt`` s."""
    fewest, most = _LENGTH_IN_SAMPLES
    return float(np.clip(_USUAL_LENGTH, fewest * dt, most * dt))


def segment_size(longest: float, dt: float) -> int:
    """The even number of samples, ``dt`` s apart, to read for gates of up to ``longest`` s."""
    reach = int(_SEGMENT_REACH * longest / dt) + _SEGMENT_MARGIN
    return 2 * int(scipy.fft.next_fast_len(reach, real=True))


@dataclass(frozen=True)
class Segments:
    """Stretches of trace, each with its event at the middle sample."""

    samples: Array  # (event, sample), with mutes at zero
    offsets: Array  # (event,): seconds from the middle sample to the event
    clear: Array  # (event,): seconds from the event to a mute or to the end of its trace
    dt: float

    @cached_property
    def lags(self) -> Array:
        """Each sample's time after the middle one, in seconds."""
        return _lags(self.samples.shape[1], self.dt)

    @cached_property
    def frequency(self) -> Array:
        """The frequencies of a segment's real FFT, in Hz."""
        return np.fft.rfftfreq(self.samples.shape[1], self.dt)


def read_segments(traces: Array, rows: Array, times: Array, dt: float, size: int) -> Segments:
    """The segment about each event.

    Parameters
    ----------
    traces
        (row or 1, sample), ``dt`` seconds apart.
    rows, times
        (event,): each event's trace, and its time in seconds after the first sample.
    size
        Samples in a segment: see ``segment_size``.
    """
    nearest = np.rint(times / dt).astype(int)
    samples = signals.segments(traces, nearest - size // 2, size, rows)
    muted = ~np.isfinite(samples)
    samples[muted] = 0
    ends = np.flatnonzero((samples[:, 0] == 0) | (samples[:, -1] == 0))
    muted[ends] |= _zero_mute(samples[ends]) | _zero_mute(samples[ends, ::-1])[:, ::-1]

    clear = np.full(len(samples), np.inf)
    some = np.flatnonzero(muted.any(axis=1))
    clear[some] = np.where(muted[some], np.abs(_lags(size, dt)), np.inf).min(axis=1)
    live_before = samples[:, : size // 2 + 1].any(axis=1)
    live_after = samples[:, size // 2 :].any(axis=1)
    clear[~(live_before & live_after)] = 0
    return Segments(samples, (times - nearest * dt).astype(np.float32), clear, dt)


class Gated(NamedTuple):
    """What lies under each gate's taper, and its spectrum."""

    samples: Array  # tapered, with any loss undone
    values: Array  # their real FFT
    power: Array  # P(f), with that loss put back
    undone: Array | None = None  # G(f), if a loss was undone


class Gates:
    """Tapered windows on segments.

    Attributes
    ----------
    plain
        The gates as recorded.
    noise
        (event,): the power of white noise in each, at any one frequency.
    """

    def __init__(self, segments: Segments, lengths: Array) -> None:
        """``lengths`` holds each gate's length in seconds."""
        self.segments = segments
        self.taper = _taper(segments, lengths)
        self.plain = _gated(segments.samples * self.taper)
        self.noise = _white_noise(segments.samples, self.taper, self.plain.power)

    def undoing(self, loss: Array, highest: Array) -> Gated:
        """The gates, tapered with each ``loss`` (t/Q in s) undone up to ``highest`` Hz.

        Both are on (event,). Above ``highest`` there is only noise, so the gain is held flat.
        """
        frequency = self.segments.frequency
        least, most = (exponent / (highest + 1) for exponent in _GAIN_EXPONENTS)
        loss = np.clip(np.nan_to_num(loss), least, most)[:, None]
        gain = np.exp(np.pi * loss * np.minimum(frequency, highest[:, None]))
        law = dispersion(frequency, DEFAULT_REFERENCE_FREQUENCY)
        phase = (2 * np.pi * frequency * law.real).astype(np.float32) * loss.astype(np.float32)
        spectra = np.empty(gain.shape, complex)
        spectra.real = gain * np.cos(phase)
        spectra.imag = gain * np.sin(phase)
        size = self.taper.shape[1]
        restored = scipy.fft.irfft(spectra * self._segment_spectra, size, overwrite_x=True)
        restored *= self.taper
        gated = _gated(restored)
        return gated._replace(power=gated.power / gain**2, undone=spectra)

    def noise_under(self, gated: Gated) -> Array:
        """``noise``, less what proves to be the taper's leakage once the loss is undone."""
        level = _LEAKED_MARGIN * above_band(gated.power)[:, 0]
        return np.minimum(self.noise, np.maximum(level, NOISE_FLOOR * gated.power.max(axis=1)))

    def aligned(self, gated: Gated) -> Array:
        """The complex spectra of ``gated``, with any loss put back.

        Their phases are referred to each event's exact time, so that traces can be summed.
        """
        angular = (2 * np.pi * self.segments.frequency).astype(np.float32)
        turn = angular * self.segments.offsets[:, None]
        shift = np.empty(turn.shape, complex)
        shift.real = np.cos(turn)
        shift.imag = np.sin(turn)
        shift *= gated.values
        return shift if gated.undone is None else shift / gated.undone

    def delays(self, gated: Gated, longest: float) -> Array:
        """Seconds after each event at which each frequency's energy lies in ``gated``.

        That is the group delay Re(FFT(t x) conj(FFT(x)))/|FFT(x)|², with both parts smoothed as
        suits gates of ``longest`` seconds.
        """
        lags, frequency = self.segments.lags, self.segments.frequency

        def smooth_product(other: Array) -> Array:
            product = other.real * gated.values.real + other.imag * gated.values.imag
            return smoothed(product, frequency, longest)

        moment = smooth_product(scipy.fft.rfft(gated.samples * lags))
        reach = -lags[0] / 2
        delay = np.nan_to_num(moment / smooth_product(gated.values)).clip(-reach, reach)
        return delay - self.segments.offsets[:, None]

    @cached_property
    def _segment_spectra(self) -> Array:
        lags = self.segments.lags
        return scipy.fft.rfft(self.segments.samples * tukey(lags / lags[0], _SEGMENT_TAPERED))


def smoothed(values: Array, frequency: Array, longest: float) -> Array:
    """``values`` on (..., frequency), without the ripple that geology gives gates of ``longest`` s.

    Two running means make a triangular filter. ``frequency`` is even, from 0 Hz.
    """
    width = 2 * int(_SMOOTHING / longest / frequency[1]) + 1
    once = scipy.ndimage.uniform_filter1d(values, width, axis=-1, mode="nearest")
    return scipy.ndimage.uniform_filter1d(once, width, axis=-1, mode="nearest")


def above_band(power: Array, averaged: Array | float = 1.0) -> Array:
    """The level of ``power`` above most signal, on (..., 1), from its median there.

    Each value is a mean of ``averaged`` powers, which scatter exponentially. The median of such a
    mean is about 1 − 1/(3k) + 0.026/k² of its expectation, which is ln 2 for k = 1.
    """
    first, stop = (int(share * power.shape[-1]) for share in _ABOVE_BAND)
    expected = 1 - 1 / (3 * averaged) + (np.log(2) - 2 / 3) / averaged**2
    return _median(power[..., first:stop])[..., None] / expected


def _lags(size: int, dt: float) -> Array:
    return ((np.arange(size) - size // 2) * dt).astype(np.float32)


def _taper(segments: Segments, lengths: Array) -> Array:
    """A taper about each pick; or about a lone event that its pick has missed, and would bend."""
    lags = segments.lags
    half = np.maximum(lengths, segments.dt).astype(np.float32)[:, None] / 2
    taper = tukey((lags - segments.offsets[:, None]) / half, TAPERED)
    energy = (segments.samples * taper) ** 2
    total = energy.sum(axis=1) + 1e-300
    centre = np.einsum("rt,t->r", energy, lags.astype(float)) / total
    variance = np.einsum("rt,t->r", energy, lags.astype(float) ** 2) / total - centre**2
    lone = variance < (_LONE_WIDTH * lengths) ** 2
    missed = np.flatnonzero(lone & (np.abs(centre) > _MISSED_BY * lengths))
    taper[missed] = tukey((lags - centre[missed, None]) / half[missed], TAPERED)
    return taper


def _gated(tapered: Array) -> Gated:
    values = scipy.fft.rfft(tapered)
    return Gated(tapered, values, values.real**2 + values.imag**2 + TINY)


def _white_noise(samples: Array, taper: Array, power: Array) -> Array:
    """White noise shows above the band, and between events. Signal can only raise either."""
    above = above_band(power)[:, 0]
    variance = _median(samples[:, ::2] ** 2) / _MEDIAN_SQUARE
    between = variance * (taper.astype(float) ** 2).sum(axis=1)
    least = np.minimum(above, _BETWEEN_EVENTS_MARGIN * between)
    return np.maximum(least, NOISE_FLOOR * power.max(axis=1))


def _zero_mute(samples: Array) -> Array:
    """Leading zeros that end abruptly in a wave, as a mute does and silence or a spike does not."""
    size = samples.shape[1]
    first = (samples != 0).argmax(axis=1)[:, None]
    onset = np.abs(np.take_along_axis(samples, np.minimum(first + np.arange(_ONSET), size - 1), 1))
    abrupt = onset.all(axis=1) & (onset[:, 0] > _ABRUPT * np.abs(samples).max(axis=1))
    return abrupt[:, None] & (np.arange(size) < first)


def _median(values: Array) -> Array:
    return np.sort(values, axis=-1)[..., values.shape[-1] // 2]
