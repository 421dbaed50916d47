"""The Fourier values of a tapered window about each pick. qxr's own method.

Least squares on those values is least squares on the window's samples, within the band.
"""

import numpy as np
import scipy

from qxr.kernels.core import signals
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.rows import select
from qxr.kernels.core.signals import ramp
from qxr.kernels.core.types import TINY, Array, Band
from qxr.kernels.event_q import observations
from qxr.kernels.event_q.observations import Groups, PickedEvents, TraceWindow, dominant_period

# The length of trace in which noise is measured. A longer one gives a steadier estimate, but takes
# longer and includes geology that is less like the event's.
_SPAN = 0.5  # seconds
_FEWEST_SAMPLES = 128  # limits on that length, for unusually coarse or fine sampling
_MOST_SAMPLES = 1024
_FEWEST_PERIODS = 15  # a limit for low-frequency wavelets: the event fills 2.5, and the tapers 4.5

_TAPERED = 0.3
"""The share of a window that is tapered. More would leave less to measure noise in, and less
would spread a reflection that the edge cuts over more frequencies."""

_MOST_MUTED = 1e-3
"""The share of the wavelet's energy that may fall on muted samples: 3% of its amplitude."""

# A wavelet's spectrum and its waveform are taken to end where they fall below these shares of their
# peaks. Lower limits would only add values that are nearly zero.
_WEAKEST_FREQUENCY = 2e-3
_WEAKEST_SAMPLE = 1e-4

# The tapered edges of the pass band (see ``band_weights``). Sharper edges keep more of the band,
# but make the fit sensitive to events that are farther away in time.
_EDGE_SHARE = 0.25  # the largest share of the band that each edge may take
_LOW_EDGE_STEPS = 4  # frequency samples in the lower edge, so that it is a ramp and not a step
_STRONG_AT_ZERO = 3  # the low cut applies in full to a wavelet with 1/3 of its peak at 0 Hz

# The least sizes of FFT, in samples. A short wavelet is padded so that its band can be read.
_EXTENT_SIZE = 256
_SHARE_SIZE = 1024
_SMALLEST_SIZE = 32  # of a window or its spectrum, which must leave lags away from the event
_ROUNDING = 1e-9  # keeps a size that is exact, but for rounding, from going up a step


def cut(traces: Array, events: PickedEvents, *, dt: float, first_lag: float, band: Band) -> Groups:
    """Windows about the picks: values = B(f) FFT(taper × trace), and wavelet = B(f) W(f).

    B is the weight of ``band``, whose limits are in Hz. ``traces`` is (row or 1, sample), ``dt``
    seconds apart and NaN where muted. ``first_lag`` is the lag of the wavelets' first sample, in
    seconds. An event's sizes depend on that event alone, so that chunking cannot change a result.
    """
    events = events.within(traces.shape[1], dt)
    lags = first_lag + dt * np.arange(events.wavelets.shape[1])
    lengths, counts = _sizes(events, lags, dt, band)
    for length, count in sorted(set(zip(lengths.tolist(), counts.tolist(), strict=True))):
        group = events.take((lengths == length) & (counts == count))
        middle = np.rint((group.top + group.thickness / 2) / dt).astype(int)
        group = group._replace(top=group.top - middle * dt)
        samples = signals.segments(traces, middle - length // 2, length, group.rows)
        muted = ~np.isfinite(samples)
        taper = signals.tukey(np.arange(length) / (length / 2) - 1, _TAPERED)
        live = _live(samples, muted, taper, count)
        samples[muted] = 0
        samples *= taper

        frequency = np.arange(count) / (length * dt)
        wavelet = signals.wavelet_spectrum(group.wavelets, first_lag, dt, length)[:, :count]
        weights = band_weights(frequency, dt, band, wavelet)
        shift = observations.half_window_shift(count)
        values = scipy.fft.rfft(samples)[:, :count] * (weights * shift)
        wavelet = wavelet * weights
        observed = TraceWindow(frequency, values, wavelet, group.top, group.thickness, live)
        yield from observations.complete(group.rows, observed, _whole(muted, group, lags, dt))


def usable_wavelets(wavelets: Array) -> Array:
    """Whether each of ``wavelets``, on (row, lag), is finite and not silent."""
    return np.logical_and(np.isfinite(wavelets).all(axis=1), wavelets.any(axis=1))


def noise_span(dt: float) -> float:
    """The seconds of data in which noise is measured, at a sample interval of ``dt`` seconds."""
    return min(_SPAN, _MOST_SAMPLES * dt)


def band_share(wavelet: Array, *, dt: float, band: Band) -> float:
    """Σ |B W|² / Σ |W|²: the share of a wavelet's energy that the fit would use.

    ``wavelet`` is (lag,), sampled every ``dt`` seconds, and ``band`` is in Hz.
    """
    size = max(_SHARE_SIZE, 2 * len(wavelet))
    level = np.abs(scipy.fft.rfft(wavelet, size))
    weights = band_weights(np.fft.rfftfreq(size, dt), dt, band, level)
    return float(((level * weights) ** 2).sum() / ((level**2).sum() + TINY))


def _sizes(events: PickedEvents, lags: Array, dt: float, band: Band) -> tuple[Array, Array]:
    """The samples in each row's window, and how many of its Fourier values to keep."""
    wavelets, thickness = events.wavelets, events.thickness
    size = max(_EXTENT_SIZE, 2 * scipy.fft.next_fast_len(wavelets.shape[1]))
    frequency = np.fft.rfftfreq(size, dt)
    level = np.abs(scipy.fft.rfft(wavelets, size))
    level = level * band_weights(frequency, dt, band, level) + TINY**0.5
    period = dominant_period(level**2, frequency)
    highest = _farthest(frequency, level, _WEAKEST_FREQUENCY)
    support = _farthest(np.abs(lags), np.abs(wavelets), _WEAKEST_SAMPLE)

    # The wavelet, with a period to spare, and a layer's thickness must lie clear of the taper.
    half = np.maximum(_FEWEST_PERIODS * period / 2, (support + period) / (1 - _TAPERED))
    half = np.maximum(half, max(noise_span(dt), _FEWEST_SAMPLES * dt) / 2)
    lengths = _round_up((2 * half + thickness / (1 - _TAPERED)) / dt)
    counts = np.minimum(_round_up(highest * lengths * dt), lengths // 2)
    return lengths, counts


def _farthest(position: Array, level: Array, weakest: float) -> Array:
    """The largest position at which each row's level is over this share of its peak."""
    strong = level > weakest * level.max(axis=1, keepdims=True)
    return np.where(strong, position, 0).max(axis=1)


def _round_up(values: Array) -> Array:
    """Up to 4, 5, 6 or 7 times a power of two: few sizes, all quick to FFT."""
    values = np.maximum(values, _SMALLEST_SIZE)
    unit = 2 ** np.floor(np.log2(values)) / 4
    return (np.ceil(values / unit - _ROUNDING) * unit).astype(int)


def _live(samples: Array, muted: Array, taper: Array, count: int) -> Array:
    """The share of the noise power that is left at ``count`` even times of each window."""
    coarse = np.arange(count) * len(taper) // count
    live = ~muted[:, coarse] * taper[coarse] ** 2
    # Zeros are a mute only if they run to an end, so the other rows need no search.
    ends = [0, -1]
    rows = np.flatnonzero((muted[:, ends] | (samples[:, ends] == 0)).any(axis=1))
    live[rows] *= recorded(samples[rows])[:, coarse]
    return live


def _whole(muted: Array, events: PickedEvents, lags: Array, dt: float) -> Array:
    """Whether each event is clear of mutes, judged by the wavelet placed at its top and base."""
    whole = np.ones(len(muted), bool)
    rows = np.flatnonzero(muted.any(axis=1))
    length = muted.shape[1]
    energy = select(events.wavelets, rows) ** 2
    centred = lags / dt + length // 2
    top = events.top[rows] / dt
    base = top + events.thickness[rows] / dt
    for position in (top, base):
        index = np.rint(centred + position[:, None]).astype(int).clip(0, length - 1)
        lost = (muted[rows[:, None], index] * energy).sum(axis=1)
        whole[rows] &= lost <= _MOST_MUTED * energy.sum(axis=1)
    return whole


def band_weights(frequency: Array, dt: float, band: Band, wavelet: Array) -> Array:
    """The band-pass weight B(f). Its smooth edges keep distant events from ringing into the fit.

    With no limits in ``band``, only the two ends of the spectrum are tapered. Nyquist is removed
    because a time shift has no meaning there. 0 Hz is removed because F is singular there, and the
    frequencies just above are tapered only as far as ``wavelet``, a spectrum on (..., frequency),
    has energy at 0 Hz.
    """
    fmin, fmax = band
    low = fmin or 0.0
    high = fmax or 0.5 / dt
    step = frequency[1]
    edge = (high - low) * _EDGE_SHARE
    low_edge = min(edge, max(low, _LOW_EDGE_STEPS * step))
    rise = ramp((frequency - max(low, step / 2)) / low_edge)
    if not low:
        level = np.abs(wavelet)
        at_zero = level[..., :1]
        needed = ramp(_STRONG_AT_ZERO * at_zero / (level.max(axis=-1, keepdims=True) + TINY))
        rise = np.where(frequency > 0, 1 - needed * (1 - rise), 0)
    return rise * ramp((high - frequency) / edge)
