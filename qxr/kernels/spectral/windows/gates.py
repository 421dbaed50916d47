"""Power spectra of windows on events, free of the bias that a taper gives them.

A taper smooths a spectrum, and a steep one more than a flat one, so Q reads too high. Undoing
the loss found so far before tapering makes the spectra alike, and the bias cancels:

    P(f) = |FFT(taper × IFFT(X(f) G(f)))|² / |G(f)|²,    G = exp(2πif F t/Q)

This is qxr's own method. A *segment* is the stretch of trace that is read about an event, and a
*gate* is the tapered window inside it. Arrays are on (event, sample) or (event, frequency).

Samples and their FFTs are in single precision, whose rounding error has 1e-5 of the power of
``NOISE_FLOOR``. Each segment is divided by its own mean amplitude, its *unit*, so that no amplitude
is out of range. Powers are in double precision, and in the data's own units.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import time_scale, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

CORRELATION = 1.6
"""The spacing of independent frequencies in a gate's spectrum, times the gate's length. Under its
taper a gate of T seconds has one independent value in each 1.6/T Hz, however finely its spectrum is
sampled. Error bars count their degrees of freedom by this."""

NOISE_FLOOR = 1e-9
"""The least noise power that is assumed, as a share of a gate's peak power. It is what the cut ends
of the segment may leak."""

TINY = 1e-290
"""A power that no data have, added so that silence has a logarithm."""

_USUAL_LENGTH = 0.3
"""The default length of a gate, in seconds. Short gates bias Q high: on a real line with a Q of 100
added, 0.1 s gates gave 125, and 0.3 s gates gave 104."""

_LENGTH_IN_SAMPLES = (50, 600)
"""The limits on that default, for data that are sampled far more coarsely or finely than usual."""

_SEGMENT_REACH = 0.8
"""A segment extends this many gate lengths on each side of its event. The filter G spreads energy
in time, so it needs data from beyond the gate."""

_SEGMENT_MARGIN = 8
"""Samples added to that reach, so that a very short gate also has room."""

_SEGMENT_TAPERED = 0.3
"""The share of a segment that is tapered before G is applied: roughly the part outside its gate."""

_ABOVE_BAND = (0.6, 0.95)
"""The range in which white noise is measured, as shares of Nyquist. It lies above most signal, and
stops short of the last few bins."""

_MEDIAN_SQUARE = 0.455
"""The median of x² for Gaussian x of unit variance. It turns a median amplitude into a variance."""

_BETWEEN_EVENTS_MARGIN = 2.0
"""The noise estimate from the samples between events is multiplied by this. It then replaces the
estimate from above the band only where that is clearly too high."""

_GAIN_EXPONENTS = (-3, 5)
"""The limits on f t/Q at the top of the band when a loss is undone, so that a fit that has diverged
cannot overflow the gain."""

_SMOOTHING = 1.5
"""The half-width in Hz of each running mean in ``smoothed``, times the gate's length in seconds. It
is about one cycle of the ripple that geology puts on a spectrum."""

_ABRUPT = 0.02
"""A run of zeros is taken for a mute if the next sample exceeds this share of the segment's peak. A
wavelet that dies away by itself meets the zeros at a lower level."""

_ONSET = 3
"""The nonzero samples that must follow those zeros, to tell a muted wave from a spike."""

_ALL = slice(None)


def longest_default(dt: float) -> float:
    """The longest default gate in seconds, at a sample interval of ``dt`` seconds.

    A longer one would take in more geology than its finer spectrum is worth.
    """
    fewest, most = _LENGTH_IN_SAMPLES
    return float(min(max(_USUAL_LENGTH * time_scale(dt), fewest * dt), most * dt))


@lru_cache(maxsize=16)
def segment_size(longest: float, dt: float) -> int:
    """The even number of samples, ``dt`` s apart, to read for gates of up to ``longest`` s."""
    reach = int(_SEGMENT_REACH * longest / dt) + _SEGMENT_MARGIN
    return 2 * int(scipy.fft.next_fast_len(reach, real=True))


@dataclass(frozen=True)
class Segments:
    """Stretches of trace, each with its event at the middle sample."""

    samples: Array  # (event, sample), with mutes at zero
    unit: Array  # (event,): the amplitude that a sample of 1 stands for
    offsets: Array  # (event,): seconds from the middle sample to the event
    clear: Array  # (event,): seconds from the event to a mute or to the end of its trace
    dt: float

    @cached_property
    def lags(self) -> Array:
        """Each sample's time after the middle one, in seconds."""
        size = self.samples.shape[1]
        return ((np.arange(size) - size // 2) * self.dt).astype(np.float32)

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
    from qxr.kernels.spectral.windows import gate_loops

    nearest = np.rint(times / dt).astype(int)
    samples, unit, gap = gate_loops.read(traces, rows % len(traces), nearest - size // 2, size)
    ends = np.flatnonzero((samples[:, 0] == 0) | (samples[:, -1] == 0))
    gap[ends] = np.minimum(gap[ends], _clear_of_zeros(samples[ends]))
    clear = (gap * dt).astype(np.float32).astype(float)  # rounded as the lags are
    return Segments(samples, unit, (times - nearest * dt).astype(np.float32), clear, dt)


class Gated(NamedTuple):
    """What lies under each gate's taper, and its spectrum."""

    samples: Array  # tapered, with any loss undone
    values: Array  # their real FFT
    power: Array  # P(f), with that loss put back
    loss: Array  # (event,): the t/Q that was undone, in seconds
    highest: Array  # (event,): the frequency up to which it was, in Hz


class Gates:
    """Tapered windows on segments.

    Attributes
    ----------
    raw
        The gates as recorded.
    noise
        (event,): the power of white noise in each, at any one frequency.
    """

    def __init__(self, segments: Segments, lengths: Array) -> None:
        """``lengths`` holds each gate's length in seconds."""
        from qxr.kernels.spectral.windows import gate_loops

        self.segments = segments
        samples, lags, offsets = segments.samples, segments.lags, segments.offsets
        self.taper, tapered = gate_loops.taper(samples, lags, offsets, lengths, segments.dt)
        nothing = np.zeros(len(samples))
        unfiltered = np.ones((1, segments.frequency.size), np.float32)
        self.raw = Gated(tapered, *self._spectra(tapered, unfiltered), nothing, nothing)
        self.noise = _white_noise(segments, self.taper, self.raw)

    def undoing(self, loss: Array, highest: Array, bins: slice = _ALL) -> Gated:
        """The gates, tapered with each ``loss`` (t/Q in s) undone up to ``highest`` Hz.

        Both are on (event,). Above ``highest`` there is only noise, so the gain is held flat. The
        power is given in these ``bins`` only.
        """
        limit = highest + self.segments.frequency[1] / 2
        loss = np.clip(np.nan_to_num(loss), *(exponent / limit for exponent in _GAIN_EXPONENTS))
        spectra, gain = self._filtered(self._segment_spectra, loss, highest, np.zeros(len(loss)))
        restored = scipy.fft.irfft(spectra, self.taper.shape[1], overwrite_x=True)
        restored *= self.taper
        return Gated(restored, *self._spectra(restored, gain, bins), loss, highest)

    def aligned(self, gated: Gated) -> Array:
        """The complex spectra of ``gated`` in each segment's unit, with any loss put back.

        Their phases are referred to each event's exact time, so that traces can be summed.
        """
        offsets = self.segments.offsets.astype(float)
        return self._filtered(gated.values, -gated.loss, gated.highest, offsets)[0]

    def delay(self, gated: Gated, weights: Array, longest: float) -> Array:
        """The mean of the seconds after each event at which each frequency's energy lies.

        Those are the group delays Re(FFT(t x) conj(FFT(x)))/|FFT(x)|² of ``gated``, with both parts
        smoothed as suits gates of ``longest`` seconds, and held within the gate. The ``weights``
        of the mean sum to 1.
        """
        from qxr.kernels.spectral.windows import gate_loops

        lags = self.segments.lags
        moments = gate_loops.moments(gated.values, scipy.fft.rfft(gated.samples * lags))
        moment, energy = smoothed(moments, self.segments.frequency, longest)
        moment /= energy
        delays = np.clip(moment, lags[0] / 2, -lags[0] / 2, out=moment)
        return np.einsum("ef,ef->e", weights, delays) - self.segments.offsets

    def _filtered(self, spectra: Array, *by_event: Array) -> tuple[Array, Array]:
        """``gate_loops.filtered``, for complex spectra."""
        from qxr.kernels.spectral.windows import gate_loops

        f = self.segments.frequency
        law = dispersion(f, DEFAULT_REFERENCE_FREQUENCY / time_scale(self.segments.dt))
        turns = (f * law.real).astype(np.float32)
        out, gain = gate_loops.filtered(spectra.view(np.float32), f, turns, *by_event)
        return out.view(np.complex64), gain

    def _spectra(self, tapered: Array, gain: Array, bins: slice = _ALL) -> tuple[Array, Array]:
        """The FFT of ``tapered`` samples, and P(f) in these ``bins``."""
        from qxr.kernels.spectral.windows import gate_loops

        values = scipy.fft.rfft(tapered)
        wanted, gain = (np.ascontiguousarray(part[:, bins]) for part in (values, gain))
        return values, gate_loops.powers(wanted, self.segments.unit, gain, TINY)

    @cached_property
    def _segment_spectra(self) -> Array:
        lags = self.segments.lags
        return scipy.fft.rfft(self.segments.samples * tukey(lags / lags[0], _SEGMENT_TAPERED))


def smoothed(values: Array, frequency: Array, longest: float) -> Array:
    """``values`` on (..., frequency), without the ripple that geology gives gates of ``longest`` s.

    Two running means make a triangular filter. ``frequency`` is evenly spaced, from 0 Hz.
    """
    from qxr.kernels.spectral.windows import gate_loops

    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    reach = int(_SMOOTHING / longest / frequency[1])
    return gate_loops.smooth(rows, *_smoothing_filters(reach, rows.shape[1])).reshape(values.shape)


def above_band(power: Array, averaged: Array | float = 1.0) -> Array:
    """The noise level on (..., 1), from the median of ``power`` above the band.

    Each value is a mean of k = ``averaged`` powers, which are exponentially distributed. The median
    of such a mean is about 1 − 1/(3k) + 0.026/k² of its expectation, which is ln 2 for k = 1.
    """
    first, stop = (int(share * power.shape[-1]) for share in _ABOVE_BAND)
    expected = 1 - 1 / (3 * averaged) + (np.log(2) - 2 / 3) / averaged**2
    return _median(power[..., first:stop])[..., None] / expected


@lru_cache(maxsize=16)
def _smoothing_filters(reach: int, count: int) -> tuple[Array, Array]:
    """The taps of two running means in a row, and the filters that replace them at a row's ends."""
    width, near = 2 * reach + 1, min(4 * reach + 1, count)
    once = scipy.ndimage.uniform_filter1d(np.eye(near), width, axis=0, mode="nearest")
    twice = scipy.ndimage.uniform_filter1d(once, width, axis=0, mode="nearest")
    return (width - np.arange(width)) / width**2, twice[: 2 * reach].copy()


def _white_noise(segments: Segments, taper: Array, raw: Gated) -> Array:
    """The power of white noise in each gate, as the lower of two estimates.

    One is from the spectrum above the band, and the other from the median amplitude of the samples,
    most of which lie between events. Signal can only raise either, so the lower is the better.
    """
    above = above_band(raw.power)[:, 0]
    per_square = np.einsum("et,et->e", taper, taper) * segments.unit**2 / _MEDIAN_SQUARE
    between = _BETWEEN_EVENTS_MARGIN * per_square * _median(np.abs(segments.samples[:, ::2])) ** 2
    return np.maximum(np.fmin(above, between), NOISE_FLOOR * raw.power.max(axis=1))


def _clear_of_zeros(samples: Array) -> Array:
    """Samples from the middle to the nearest zero-filled mute; 0 if either half is all zeros."""
    size = samples.shape[1]
    muted = _zero_mute(samples) | _zero_mute(samples[:, ::-1])[:, ::-1]
    clear = np.where(muted, np.abs(np.arange(size) - size // 2), np.inf).min(axis=1)
    live = samples[:, : size // 2 + 1].any(axis=1) & samples[:, size // 2 :].any(axis=1)
    return np.where(live, clear, 0)


def _zero_mute(samples: Array) -> Array:
    """Mark leading zeros that end abruptly in a wave. A fading wavelet or a spike is no mute."""
    size = samples.shape[1]
    first = (samples != 0).argmax(axis=1)[:, None]
    onset = np.abs(np.take_along_axis(samples, np.minimum(first + np.arange(_ONSET), size - 1), 1))
    abrupt = onset.all(axis=1) & (onset[:, 0] > _ABRUPT * np.abs(samples).max(axis=1))
    return abrupt[:, None] & (np.arange(size) < first)


def _median(values: Array) -> Array:
    return np.sort(values, axis=-1)[..., values.shape[-1] // 2]
