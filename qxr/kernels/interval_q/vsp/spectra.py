"""The spectra of a VSP's direct waves, and the loss that each shows against their common source.

    ln |D_w(f)| = B_w + S(f) − πf Σ_k t_wk/Q_k

for each wave w, whose ray spends t_wk in interval k. B is free, so spreading, gain and polarity
drop out. ``lssi.algebra`` solves it. Arrays are on (wave, frequency).
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q import checks, weighting
from qxr.kernels.interval_q.lssi import algebra
from qxr.kernels.interval_q.pairs import shifts
from qxr.kernels.interval_q.vsp.arrivals import DirectWaves
from qxr.kernels.spectral.windows import gates

_LOWEST_CYCLES = 2.0  # in a gate, at the default band's bottom: past the taper's main lobe
_LEAST_LOSSY = 0.97  # the quantile of the spectra that is the source's. The highest may ring
_LEAST_GEOLOGY = 1e-5  # which keeps the weights even on data that have none


class FittedSpectra(NamedTuple):
    """One fit of all the spectra."""

    logs: Array  # ln |D|, less the known response
    weights: Array  # 0 outside each wave's band, as are the next two
    residual: Array
    from_noise: Array  # the variance that noise gives
    level: Array  # the fitted ln |D|; beyond the band, the smoothed one
    source: Array  # (frequency,): S
    fitted_loss: Array  # (wave,): Σ t/Q, in seconds

    @property
    def has_band(self) -> Array:
        return np.asarray(self.weights.any(axis=1))


class Losses(NamedTuple):
    """What each wave shows by itself, on (wave,). NaN is one that shows nothing."""

    loss: Array  # t/Q against the common source, in seconds
    variance: Array  # that which noise gives it
    by_source: Array  # the part of it that a change of the source's frequency would explain
    halves: Array  # the loss in the upper half of the band, less that in the lower
    halves_variance: Array
    ripple: Array  # the variance of ln |D| that is left, beyond the noise's
    misfit: Array  # that variance in all, over the expected


class Round(NamedTuple):
    """The spectra as last fitted and screened. Arrays are on (wave,)."""

    spectra: FittedSpectra
    losses: Losses
    kept: Array
    roughness: Array  # how many times the usual variance each loss has
    middle: float  # the mean frequency of the fit, in Hz
    scattered: Array  # the apparent loss that the modelled beds gave
    strength: float = np.nan  # at which they were modelled, over that of the logs


def measured(waves: DirectWaves, windows: gates.Gates, last: Round | None) -> tuple[Array, Array]:
    """ln |D|, tapered with the loss of the ``last`` round undone; and a smooth model of it."""
    if last is None:
        logs = np.log(windows.raw.power) / 2
        return logs, gates.smoothed(logs, waves.frequency, 2 * waves.length)
    highest = np.where(last.spectra.weights > 0, waves.frequency, 0).max(axis=1)
    loss = last.spectra.fitted_loss - last.spectra.fitted_loss[last.kept].min()
    return np.log(windows.undoing(loss, highest).power) / 2, last.spectra.level


def noise_variance(waves: DirectWaves, level: Array) -> Array:
    """The variance that noise and the taper's leakage give ln |D|, where its model is ``level``."""
    leaked = weighting.LEAKAGE * np.exp(2 * level.max(axis=1, keepdims=True))
    return (waves.noise + leaked) * np.exp(-2 * level) / 2 + waves.response_variance


def weights(
    waves: DirectWaves, level: Array, from_noise: Array, band: Band, last: Round | None
) -> Array:
    """1/variance in each wave's band. One that is too narrow, or no other wave's, has none."""
    f, height = waves.frequency, level - level.max(axis=1, keepdims=True)
    # The source's height, not each trace's: a band that shrank with the loss would bend the trend.
    height = np.quantile(height, _LEAST_LOSSY, axis=0)
    inside = weighting.allowed(f, band, _LOWEST_CYCLES / waves.length)
    inside = inside & weighting.above_noise(0 * level, 2 * from_noise, height, band)
    weighting.keep_run(inside, level)
    values = weighting.independent(inside.sum(axis=1, keepdims=True) * f[1], waves.length)
    inside &= values >= weighting.FEWEST_VALUES
    kept, geology = np.ones(len(level), bool), weighting.FIRST_GEOLOGY
    if last is not None:
        kept, before = last.kept, last.spectra
        excess = weighting.geology(before.weights, before.residual, before.from_noise)
        geology = max(np.median(excess[kept]), _LEAST_GEOLOGY)
    return np.where(inside & (inside[kept].sum(axis=0) >= 2), 1 / (from_noise + geology), 0)


def fitted(
    waves: DirectWaves, logs: Array, level: Array, from_noise: Array, weights: Array, shares: Array
) -> FittedSpectra:
    """The fit, in which each wave counts by its share. One with none is measured against it."""
    f, legs, used = waves.frequency, waves.paths.legs, weights.any(axis=0)
    logs, columns = logs - waves.response, legs.T[..., None] * (-np.pi * f[used])
    per_value = 1 / float(weighting.independent(f[1], waves.length))  # frequencies
    counted = weights[:, used] * shares[:, None]
    fit = algebra.solve_one(logs[:, used], counted, columns, per_value)
    source, loss = np.interp(f, f[used], fit.source), legs @ fit.values
    model = source - np.pi * np.outer(loss, f)
    model += weighting.mean(weights, logs - model)
    level = np.where(used & weights.any(axis=1, keepdims=True), model + waves.response, level)
    residual, from_noise = np.where(weights > 0, [logs - model, from_noise], 0)
    return FittedSpectra(logs, weights, residual, from_noise, level, source, loss)


def losses(waves: DirectWaves, found: FittedSpectra, method: str) -> Losses:
    """Each wave's loss, by ``method``."""
    used = found.weights.any(axis=0)
    f, weights, residual = waves.frequency[used], found.weights[:, used], found.residual[:, used]
    logs, from_noise = found.logs[:, used], found.from_noise[:, used]
    gain = weighting.slope_filter(weights, f)
    extra = weighting.total(gain, residual)
    tilt = -np.pi * (f - weighting.mean(weights, f))
    left = residual - extra[:, None] * tilt

    # A source of higher frequency adds −f dS/df. Loss only tilts a spectrum, and this bends it too.
    least_lossy = found.source[used] - np.pi * f * found.fitted_loss[found.has_band].min()
    stretch = -f * np.gradient(_smooth_curve(least_lossy, weights.sum(axis=0), f), f)
    as_loss = gain @ stretch
    curved = stretch - weighting.mean(weights, stretch) - as_loss[:, None] * tilt
    change = weighting.total(weights * curved, left) / weighting.total(weights * curved, curved)
    misfit = weighting.total(weights, left**2) / (weights > 0).sum(axis=1)
    left -= change[:, None] * curved
    ripple = weighting.mean(weights, left**2 - from_noise)[:, 0]

    if method in ("centroid", "peak"):  # the loss that takes the model's to that of the measured
        model, inside = logs - residual, weights > 0
        if method == "peak":
            shift = shifts.by_peak(model, logs, weights, f)
        else:
            peak = np.where(inside, model, -np.inf).max(axis=1, keepdims=True)
            top, base = np.where(inside, np.exp([model - peak, logs - peak]), 0)
            shift = shifts.by_centroid(top, base, f, extra)
        extra, gain = np.where(shift.failed, np.nan, shift.loss), shift.gain
    variance = weighting.total(gain**2, from_noise)
    variance /= weighting.independent(waves.frequency[1], waves.length)
    middle = np.average(f, weights=weights.sum(axis=0))
    halves, spread = checks.between_halves(weights, left, f, middle)
    loss = found.fitted_loss + extra
    return Losses(loss, variance, change * as_loss, halves, spread, ripple, misfit)


def _smooth_curve(logs: Array, weights: Array, f: Array) -> Array:
    """The fit of a power of f times a Gaussian, which has no ripple to spoil its derivative."""
    terms = np.stack([np.ones(f.size), np.log(f), f / f[-1], (f / f[-1]) ** 2], axis=1)
    root = np.sqrt(weights)
    return terms @ np.linalg.lstsq(terms * root[:, None], logs * root)[0]
