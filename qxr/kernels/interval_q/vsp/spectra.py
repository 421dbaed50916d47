"""The spectra of a VSP's direct waves, and the loss that each shows against their common source.

    ln |D_w(f)| = B_w + S(f) − πf Σ_k t_wk/Q_k

for each trace w, whose ray spends t_wk in interval k. B is free, so spreading, gain and polarity
drop out. ``lssi.algebra`` solves it. Arrays are on (trace, frequency).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core.signals import segments as cut
from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q import checks, weighting
from qxr.kernels.interval_q.lssi import algebra
from qxr.kernels.interval_q.pairs import shifts
from qxr.kernels.interval_q.vsp.picking import dominant_period
from qxr.kernels.spectral.windows import gates
from qxr.kernels.spectral.windows.gates import Gates, Segments

PERIODS = 5.0
"""The gate's length, in periods of the direct wave. A shorter one cuts into a pulse that loss has
broadened, and a longer one takes in more upgoing waves and tube waves."""

_ROUGH_PERIODS = 5.0  # of the whole traces' dominant one, in the gate that measures the wave's own
_OVER_NOISE = 0.02  # of the peak power: what is weaker may be noise, and is left out of that
_LOWEST_CYCLES = 2.0  # in a gate, at the default band's bottom: past the taper's main lobe
_MOST_FREQUENCIES = 40  # to which the band is thinned; more would only repeat each other
_LEAST_LOSSY = 0.97  # the quantile of the spectra that is the source's. The highest may ring
_LEAST_GEOLOGY = 1e-5  # which keeps the weights even on data that have none


@dataclass(frozen=True)
class Arrivals:
    """Direct waves, cut out of their traces."""

    segments: Segments
    length: float  # of the gates, in seconds
    noise: Array  # its power in a gate
    shot: Array  # ln |S| of each shot over the usual one, from a monitor, with any gauge's; or 0
    shot_variance: Array

    @classmethod
    def of(cls, traces: Array, times: Array, dt: float, length: float) -> Self:
        """The waves at ``times`` after the first sample of finite ``traces``."""
        waves = _segments(traces, times, dt, length)
        white = Gates(waves, np.full(len(times), length)).noise[:, None]
        noise = np.maximum(white, _noise_before(traces, times, dt, length))
        return cls(waves, length, noise, np.zeros((1, 1)), np.zeros((1, 1)))

    def monitored(self, monitor: Self) -> Self:
        """With each shot's own spectrum known, from the waves that a ``monitor`` recorded."""
        power = monitor.gated().plain.power
        logs = np.log(power / power.sum(axis=1, keepdims=True)) / 2
        smooth = gates.smoothed(power, self.frequency, 2 * self.length)
        return replace(
            self, shot=logs - np.median(logs, axis=0), shot_variance=monitor.noise / smooth / 2
        )

    def through(self, response: Array) -> Self:
        """With the ln of a receiver's ``response`` known. Where that is NaN, nothing is used."""
        doubt = self.shot_variance + np.where(np.isnan(response), 1e9, 0)
        return replace(self, shot=self.shot + np.nan_to_num(response), shot_variance=doubt)

    @property
    def frequency(self) -> Array:
        return self.segments.frequency

    def gated(self, samples: Array | None = None) -> Gates:
        """The gates on these segments, or on other ``samples`` in their place."""
        waves = self.segments if samples is None else replace(self.segments, samples=samples)
        return Gates(waves, np.full(len(waves.samples), self.length))


class Measured(NamedTuple):
    """One fit of all the spectra. The arrays of frequencies are on ``used``."""

    used: Array  # indices
    logs: Array  # ln |D|
    weights: Array  # 0 outside each trace's band
    residual: Array
    from_noise: Array  # the variance that noise gives
    source: Array  # (frequency,): S
    fitted_loss: Array  # (trace,): Σ t/Q, in seconds
    level: Array  # the fitted ln |D|, on all frequencies
    per_value: float  # how many neighbouring frequencies make one independent value

    @property
    def has_band(self) -> Array:
        return np.asarray(self.weights.any(axis=1))


def gate_length(traces: Array, times: Array, dt: float) -> float:
    """The gates' length in seconds, from the mean frequency of the waves at ``times``."""
    rough = _ROUGH_PERIODS * dominant_period(traces) * dt
    waves = _segments(traces, times, dt, rough)
    power = Gates(waves, np.full(len(times), rough)).plain.power
    power = np.where(power > _OVER_NOISE * power.max(axis=1, keepdims=True), power, 0)
    return float(PERIODS / np.median(power @ waves.frequency / power.sum(axis=1)))


def is_clear_of_mute(traces: Array, times: Array, dt: float, length: float) -> Array:
    """Whether no mute, and no end of the record, cuts into the period about each wave."""
    return _segments(traces, times, dt, length).clear >= length / PERIODS


def measure(
    arrivals: Arrivals,
    windows: Gates,
    legs: Array,
    trust: Array,
    band: Band,
    last: Measured | None,
) -> Measured | None:
    """The fit of the spectra, each by its ``trust``; None if too little stands above the noise.

    The ``last`` fit gives the weights and the band, and its loss is undone before the taper.
    """
    f, kept = arrivals.frequency, trust > 0
    if last is None:
        logs = np.log(windows.plain.power) / 2
        level, geology = gates.smoothed(logs, f, 2 * arrivals.length), weighting.FIRST_GEOLOGY
    else:
        highest = np.where(last.weights > 0, f[last.used], 0).max(axis=1)
        loss = last.fitted_loss - last.fitted_loss[kept].min()
        logs = np.log(windows.undoing(loss, highest).power) / 2
        excess = weighting.geology(last.weights, last.residual, last.from_noise)
        level, geology = last.level, max(np.median(excess[kept & last.has_band]), _LEAST_GEOLOGY)
    leaked = weighting.LEAKAGE * np.exp(2 * level.max(axis=1, keepdims=True))
    from_noise = (arrivals.noise + leaked) * np.exp(-2 * level) / 2 + arrivals.shot_variance
    inside = _band(arrivals, level, from_noise, band)
    used = weighting.thinned(inside[kept].sum(axis=0) >= 2, _MOST_FREQUENCIES)
    if used.size < weighting.FEWEST_VALUES:
        return None
    weights = np.where(inside, 1 / (from_noise + geology), 0)[:, used]
    logs = (logs - arrivals.shot)[:, used]
    spacing = np.median(np.diff(f[used]))
    per_value = max(1 / float(weighting.independent(spacing, arrivals.length)), 1.0)
    columns = legs.T[..., None] * (-np.pi * f[used])
    fit = algebra.solve_one(logs, weights * trust[:, None], columns, per_value)

    # The traces that were left out are measured against the same source, to be judged again.
    fitted_loss = legs @ fit.values
    shapes = fit.source - np.pi * np.outer(fitted_loss, f[used])
    scale = np.nan_to_num(weighting.mean(weights, logs - shapes))
    level = level.copy()
    span = slice(used[0], used[-1] + 1)
    between = np.interp(f[span], f[used], fit.source) - np.pi * np.outer(fitted_loss, f[span])
    shot = np.broadcast_to(arrivals.shot, level.shape)[:, span]
    level[:, span] = np.where(
        weights.any(axis=1, keepdims=True), scale + between + shot, level[:, span]
    )
    residual = np.where(weights > 0, logs - shapes - scale, 0)
    return Measured(
        used,
        logs,
        weights,
        residual,
        from_noise[:, used],
        fit.source,
        fitted_loss,
        level,
        per_value,
    )


class Losses(NamedTuple):
    """What each trace shows by itself, on (trace,). NaN is a trace that shows nothing."""

    loss: Array  # t/Q against the common source, in seconds
    variance: Array  # that which noise gives it
    by_source: Array  # the part of it that a change of the source's frequency would explain
    halves: Array  # the loss in the upper half of the band, less that in the lower
    halves_variance: Array
    ripple: Array  # the variance of ln |D| that is left, beyond the noise's
    misfit: Array  # that variance in all, over the expected


def losses(measured: Measured, f: Array, method: str) -> Losses:
    """Each trace's own loss, by ``method``. ``f`` holds all the frequencies."""
    f, weights, residual = f[measured.used], measured.weights, measured.residual
    gain = weighting.slope_filter(weights, f)
    extra = weighting.total(gain, residual)
    lever = -np.pi * (f - weighting.mean(weights, f))
    left = residual - extra[:, None] * lever

    # A source of higher frequency adds −f dS/df. Loss only tilts a spectrum, and this bends it too.
    stretch = -f * np.gradient(_polished(measured, f), f)
    as_loss = gain @ stretch
    bend = stretch - weighting.mean(weights, stretch) - as_loss[:, None] * lever
    change = weighting.total(weights * bend, left) / weighting.total(weights * bend, bend)
    misfit = weighting.total(weights, left**2) / (weights > 0).sum(axis=1)
    left -= change[:, None] * bend
    ripple = weighting.mean(weights, left**2 - measured.from_noise)[:, 0]

    if method in ("centroid", "peak"):
        shift = _shifted(measured, f, extra, method)
        extra, gain = np.where(shift.failed, np.nan, shift.loss), shift.gain
    variance = measured.per_value * weighting.total(gain**2, measured.from_noise * (weights > 0))
    middle = np.average(f, weights=weights.sum(axis=0))
    halves, spread = checks.between_halves(weights, left, f, middle)
    loss = measured.fitted_loss + extra
    return Losses(loss, variance, change * as_loss, halves, spread, ripple, misfit)


def _shifted(measured: Measured, f: Array, start: Array, method: str) -> shifts.Shift:
    """The loss that takes the fitted spectrum's centroid or peak to the measured one's."""
    fitted, inside = measured.logs - measured.residual, measured.weights > 0
    if method == "peak":
        return shifts.by_peak(fitted, measured.logs, measured.weights, f)
    peak = np.where(inside, fitted, -np.inf).max(axis=1, keepdims=True)
    top, base = (np.where(inside, np.exp(logs - peak), 0) for logs in (fitted, measured.logs))
    return shifts.by_centroid(top, base, f, start)


def _polished(measured: Measured, f: Array) -> Array:
    """The spectrum at the least lossy trace, as a smooth curve."""
    logs = measured.source - np.pi * f * measured.fitted_loss[measured.has_band].min()
    terms = np.stack([np.ones(f.size), np.log(f), f / f[-1], (f / f[-1]) ** 2], axis=1)
    root = np.sqrt(measured.weights.sum(axis=0))
    return terms @ np.linalg.lstsq(terms * root[:, None], logs * root)[0]


def _segments(traces: Array, times: Array, dt: float, length: float) -> Segments:
    """Before the record starts there is no wave yet, so zeros serve there."""
    size = gates.segment_size(length, dt)
    first = np.rint(times / dt).astype(int) - size // 2
    stretches = np.nan_to_num(cut(traces, first, size))
    return gates.read_segments(stretches, np.arange(len(times)), times - first * dt, dt, size)


def _noise_before(traces: Array, times: Array, dt: float, length: float) -> Array:
    """The noise's power, of any colour, in the gate that ends where the direct wave's begins.

    One gate measures it roughly, so all share their median colour. Those that begin before the
    record take the median level too.
    """
    earlier = times - length
    whole = earlier >= length / 2
    if not whole.any():
        return np.zeros((1, 1))
    waves = _segments(traces[whole], earlier[whole], dt, length)
    power = Gates(waves, np.full(whole.sum(), length)).plain.power
    power = gates.smoothed(power, waves.frequency, length)
    levels = np.full(len(times), np.median(power.mean(axis=1)))
    levels[whole] = power.mean(axis=1)
    return levels[:, None] * np.median(power / levels[whole, None], axis=0)


def _band(arrivals: Arrivals, level: Array, variance: Array, band: Band) -> Array:
    """Each trace's band, from the ``variance`` that noise gives its ln |D|; none if narrow."""
    f, height = arrivals.frequency, level - level.max(axis=1, keepdims=True)
    # The source's height, not each trace's: a band that shrank with the loss would bend the trend.
    height = np.quantile(height, _LEAST_LOSSY, axis=0)
    inside = weighting.allowed(f, band, _LOWEST_CYCLES / arrivals.length)
    inside = inside & weighting.above_noise(0 * level, 2 * variance, height, band)
    weighting.keep_run(inside, level)
    values = weighting.independent(inside.sum(axis=1, keepdims=True) * f[1], arrivals.length)
    return inside & (values >= weighting.FEWEST_VALUES)
