"""Kernels that take traces, a cube, local spectra or coefficients to the fit of one event.

Each takes its data, a wavelet, the top and base picks in seconds after the first sample, the
sine of the angle and the upper 1/Q, and returns the rows of ``event_fit.estimate``.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from qxr.kernels.core import flags, signals
from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.rows import per_row, select
from qxr.kernels.core.signals import ramp, wavelet_spectrum
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q.event_data import Averages, Coefficients, Panel, Window, bare, whitening
from qxr.kernels.event_q.event_fit import Settings, estimate
from qxr.kernels.spectral.bands import Bands

_SPAN = 0.5  # seconds of trace in which noise is measured, unless the wavelet needs more
_PERIODS = 15
_TAPERED = 0.3
_CUT_OFF = 1e-3  # share of the wavelet's energy that may fall on muted samples
_PANEL_LAGS = 32  # on each side


class _Events:
    """The rows' picks, and the table that their estimates go into."""

    def __init__(self, data: Array, wavelets: Array, *each: Array, settings: Settings) -> None:
        self.count = max(len(array) for array in (data, wavelets, *each))
        self.top, base, self.sine, self.upper = (per_row(a, self.count).astype(float) for a in each)
        self.thickness, self.settings = base - self.top, settings
        self.out = np.full((self.count, 2 * settings.unknowns + 2), np.nan)
        crossed = (self.thickness <= 0) & settings.layered
        self.out[:, -1] = np.where(crossed, flags.BAD_INTERVAL, flags.NO_DATA)
        self.usable = np.isfinite(self.thickness + self.upper) & (np.abs(self.sine) < 1) & ~crossed
        self.usable &= np.isfinite(wavelets).all(axis=1) & wavelets.any(axis=1)

    def within(self, duration: float, dt: float) -> Array:
        """The usable rows whose picks lie on the trace."""
        inside = (self.top >= -dt / 2) & (self.top + self.thickness <= duration + dt / 2)
        return np.flatnonzero(self.usable & inside)

    def fit(self, rows: Array, seen: Coefficients, whole: Array) -> None:
        """Fit ``rows``, leaving out those that are not ``whole``."""
        if not whole.all():
            rows, seen = rows[whole], seen.take(np.flatnonzero(whole))
        if rows.size:
            self.out[rows] = estimate(seen, self.sine[rows], self.upper[rows], self.settings)


def from_traces(
    traces: Array,
    wavelets: Array,
    *each: Array,
    dt: float,
    first_lag: float,
    band: Band,
    settings: Settings,
) -> Array:
    """Fit the Fourier values of a window about each pick: least squares on the samples."""
    events = _Events(traces, wavelets, *each, settings=settings)
    rows = events.within((traces.shape[1] - 1) * dt, dt)
    for found in windows(traces, wavelets, rows, events.top, events.thickness, dt, first_lag, band):
        events.fit(*found)
    return events.out


def windows(
    traces: Array,
    wavelets: Array,
    rows: Array,
    tops: Array,
    thickness: Array,
    dt: float,
    first_lag: float,
    band: Band,
) -> Iterator[tuple[Array, Window, Array]]:
    """``rows`` in groups of one window size: the rows, their window, and which events are whole."""
    if not rows.size:
        return
    lags = first_lag + dt * np.arange(wavelets.shape[1])
    half, highest = _extent(select(wavelets, rows), lags, dt, band)
    # Each row's sizes depend on that row alone, so that chunking cannot change a result.
    lengths = _round_up((2 * half + thickness[rows] / (1 - _TAPERED)) / dt)
    counts = np.minimum(_round_up(highest * lengths * dt), lengths // 2)
    for key in np.unique(lengths * 2**32 + counts):
        length, count = divmod(int(key), 2**32)
        group = rows[(lengths == length) & (counts == count)]
        middle = np.rint((tops[group] + thickness[group] / 2) / dt).astype(int)
        cut = signals.segments(traces, middle - length // 2, length, group)
        top, own = tops[group] - middle * dt, select(wavelets, group)
        muted = ~np.isfinite(cut)
        whole = _uncut(muted, own, lags / dt + length // 2, top / dt, thickness[group] / dt)
        taper = signals.tukey(np.arange(length) / (length / 2) - 1, _TAPERED)
        coarse = np.arange(count) * length // count
        live = ~muted[:, coarse] * taper[coarse] ** 2
        ends = np.flatnonzero(muted[:, 0] | muted[:, -1] | (cut[:, 0] == 0) | (cut[:, -1] == 0))
        live[ends] *= recorded(cut[ends])[:, coarse]
        cut[muted] = 0
        cut *= taper
        frequency = np.arange(count) / (length * dt)
        wavelet = wavelet_spectrum(own, first_lag, dt, length)[:, :count]
        weights = _band_weights(frequency, dt, band, wavelet)
        values = scipy.fft.rfft(cut)[:, :count] * (weights * (1 - 2 * (np.arange(count) % 2)))
        wavelet *= weights
        yield group, Window(frequency, values, wavelet, top, thickness[group], live), whole


def from_bands(
    cube: Array,
    wavelets: Array,
    *each: Array,
    bands: Bands,
    step: float | None,
    first_lag: float,
    settings: Settings,
) -> Array:
    """Fit band averages: of a cube whose times are ``step`` apart, or else read at the picks.

    A cube cannot be interpolated, so it is read at the nearest time and the rest goes into δ.
    """
    events = _Events(cube, wavelets, *each, settings=settings)
    cube = per_row(cube, events.count)
    duration = np.inf if step is None else (cube.shape[2] - 1) * step
    rows = events.within(duration, step or 0)
    if not rows.size:
        return events.out
    count = (
        np.flatnonzero((bands.weights > 1e-9 * bands.weights.max(axis=1)[:, None]).any(0))[-1] + 1
    )
    whitener, basis = whitening(bands, int(count))
    wavelet = wavelet_spectrum(select(wavelets, rows), first_lag, bands.dt, bands.size)[:, :count]
    frequency, thickness = bands.frequencies[:count], events.thickness[rows]
    if step is None:
        values = np.einsum("vb,rb->rv", whitener, cube[rows])
        seen = Averages(frequency, values, wavelet, np.zeros(rows.size), thickness, basis)
    else:
        middle = np.rint((events.top[rows] + thickness / 2) / step).astype(int)
        middle = middle.clip(0, cube.shape[2] - 1)
        span = min(_SPAN, 1024 * bands.dt)
        offsets = np.arange(-_PANEL_LAGS, _PANEL_LAGS + 1) * max(round(span / 64 / step), 1)
        offsets = offsets[np.abs(offsets) * step <= max(0.6 * span, 4 * step)]
        index = middle[:, None] + offsets
        around = cube[rows[:, None], :, index.clip(0, cube.shape[2] - 1)].astype(complex)
        around[(index < 0) | (index >= cube.shape[2])] = np.nan
        values = np.einsum("vb,rb->rv", whitener, around[:, offsets.size // 2])
        top = events.top[rows] - middle * step
        seen = Panel(
            frequency,
            values,
            wavelet,
            top,
            thickness,
            basis,
            around,
            offsets * step,
            whitener,
            bands.size,
        )
    events.fit(rows, seen, np.isfinite(values).all(axis=1))
    return events.out


def from_coefficients(
    coefficients: Array, wavelets: Array, *each: Array, frequency: Array, settings: Settings
) -> Array:
    """Fit R(f) itself, leaving out the frequencies at which it is NaN."""
    events = _Events(coefficients, wavelets, *each, settings=settings)
    rows = np.flatnonzero(events.usable)
    seen = bare(frequency, per_row(coefficients, events.count)[rows], events.thickness[rows])
    events.fit(rows, seen, np.count_nonzero(seen.wavelet, axis=1) >= 2)
    return events.out


def strongest_in_traces(traces: Array, wavelets: Array, *, dt: float, first_lag: float) -> Array:
    """The time at which each trace is most like the wavelet, in any phase; NaN if it is dead."""
    samples = traces.shape[1]
    size = scipy.fft.next_fast_len(
        samples + wavelets.shape[1] + int(abs(first_lag) / dt), real=True
    )
    spectra = scipy.fft.rfft(zero_filled(traces)[0], size)
    matched = wavelet_spectrum(wavelets, first_lag, dt, size).conj()
    matched /= np.abs(matched).max(axis=1, keepdims=True) + 1e-300
    levels = signals.envelope(spectra * matched.astype(spectra.dtype), size)[:, :samples]
    return np.where(levels.max(axis=1) > 0, levels.argmax(axis=1) * dt, np.nan)


def strongest_in_cube(cube: Array, *, step: float) -> Array:
    """The time at which each trace's bands hold the most energy; NaN if it is dead."""
    levels = np.nan_to_num(np.abs(cube).astype(float) ** 2).sum(axis=1)
    return np.where(levels.max(axis=1) > 0, levels.argmax(axis=1) * step, np.nan)


def band_share(wavelets: Array, *, dt: float, band: Band) -> Array:
    """The share of each wavelet's energy that lies in the band."""
    size = max(1024, 2 * wavelets.shape[1])
    energy = np.abs(scipy.fft.rfft(wavelets, size)) ** 2
    weights = _band_weights(np.fft.rfftfreq(size, dt), dt, band, np.sqrt(energy))
    return (energy * weights**2).sum(axis=1) / (energy.sum(axis=1) + 1e-300)


def _band_weights(frequency: Array, dt: float, band: Band, wavelet: Array) -> Array:
    """Smooth edges, which keep the fit's filter short in time and distant events out of it.

    By default only the ends go. A delay has no meaning at Nyquist. F is singular at 0 Hz, which
    matters as far as the wavelet's spectrum reaches there.
    """
    low, high = band[0] or 0.0, band[1] or 0.5 / dt
    edge = (high - low) / 4
    rise = ramp((frequency - max(low, frequency[1] / 2)) / min(edge, max(low, 4 * frequency[1])))
    if not low:
        level = np.abs(wavelet)
        reach = ramp(3 * level[:, :1] / (level.max(axis=1, keepdims=True) + 1e-300))
        rise = (frequency > 0) * (1 - reach * (1 - rise))
    return rise * ramp((high - frequency) / edge)


def _extent(wavelets: Array, lags: Array, dt: float, band: Band) -> tuple[Array, Array]:
    """Half the length of window that each wavelet needs, and the top of its band."""
    size = max(256, 2 * scipy.fft.next_fast_len(wavelets.shape[1]))
    frequency = np.fft.rfftfreq(size, dt)
    spectra = np.abs(scipy.fft.rfft(wavelets, size))
    spectra = spectra * _band_weights(frequency, dt, band, spectra) + 1e-150
    highest = np.where(spectra > 2e-3 * spectra.max(axis=1, keepdims=True), frequency, 0).max(
        axis=1
    )
    period = (spectra**2).sum(axis=1) / (spectra**2 * frequency).sum(axis=1)
    strong = np.abs(wavelets) > 1e-4 * np.abs(wavelets).max(axis=1, keepdims=True)
    support = np.where(strong, np.abs(lags), 0).max(axis=1)
    half = np.maximum(_PERIODS * period / 2, (support + period) / (1 - _TAPERED))
    return np.maximum(half, np.clip(_SPAN, 128 * dt, 1024 * dt) / 2), highest


def _round_up(values: Array) -> Array:
    """Up to 4, 5, 6 or 7 times a power of two, and at least 32: few sizes, all quick to FFT."""
    values = np.maximum(values, 32)
    unit = 2 ** (np.floor(np.log2(values)) - 2)
    return (np.ceil(values / unit - 1e-9) * unit).astype(int)


def _uncut(muted: Array, wavelets: Array, positions: Array, top: Array, thickness: Array) -> Array:
    """Whether each event lies clear of mutes and of the ends of its trace."""
    whole = np.ones(len(muted), bool)
    rows = np.flatnonzero(muted.any(axis=1))
    if rows.size:
        energy = select(wavelets, rows) ** 2
        for time in (top[rows], top[rows] + thickness[rows]):
            index = np.rint(positions + time[:, None]).astype(int).clip(0, muted.shape[1] - 1)
            lost = (muted[rows[:, None], index] * energy).sum(axis=1)
            whole[rows] &= lost <= _CUT_OFF * energy.sum(axis=1)
    return whole
