"""Interval Q from the spectra of two events, with its error and its flags.

The loss t/Q comes from ``ratio`` or ``shifts``, and is a linear filter g of the log ratio. With
weights w, residual r and n independent frequencies, its variance is

    Σ g²/w × Σ w r²/(n − 2)

Arrays are on (pair, frequency).
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate, pair_spectra, ratio, shifts
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.pair_spectra import PairSpectra
from qxr.kernels.interval_q.ratio import Line, Reference, mean, slope_filter

_FITS = 2  # the second takes its weights from the first
_LEAST_SPARE = 0.5  # degrees of freedom, so that a band too thin to trust still has a wide error
_MOST_NOISE = 0.8  # the share of a pooled power that may be taken off as noise

# A bend counts if it leaves under this share of the scatter, and has this F statistic. Both are
# strict, since a bend that chance made would move the loss by several of its errors.
_BEND_LEAVES, _BEND_F = 0.15, 50


def on_stack(traces: Array, horizons: Array, *, settings: Settings) -> Estimate:
    """The estimate on (row, interval), for the arguments of ``pair_spectra.on_stack``."""
    spectra = pair_spectra.on_stack(traces, horizons, settings=settings)
    shape = spectra.flag.shape
    flat = PairSpectra(*(values.reshape(-1, *values.shape[2:]) for values in spectra))
    return from_spectra(flat, settings).reshape(*shape)


def from_pooled(*fields: Array, settings: Settings) -> Estimate:
    """The estimate on (pair,), from the fields of ``PairSpectra`` averaged over traces."""
    spectra = PairSpectra(*fields)

    # A mean power holds the noise's in full, where a single one's logarithm does not.
    def signal(power: Array, noise: Array) -> Array:
        return np.maximum(power - noise[:, None], (1 - _MOST_NOISE) * power)

    top, base = signal(spectra.top, spectra.top_noise), signal(spectra.base, spectra.base_noise)
    return from_spectra(spectra._replace(top=top, base=base), settings)


def from_spectra(spectra: PairSpectra, settings: Settings) -> Estimate:
    """The estimate on (pair,), by ``settings.method``. The spectra's flags are kept."""
    out = Estimate.blank(spectra.flag.shape, spectra.flag)
    absent = spectra.flag & (flags.NO_DATA | flags.BAD_INTERVAL) > 0
    present = np.flatnonzero(np.isfinite(spectra.length) & ~absent)
    if present.size:
        with np.errstate(all="ignore"):
            out.put(present, _fit(PairSpectra(*(values[present] for values in spectra)), settings))
    return out


def _fit(spectra: PairSpectra, settings: Settings) -> Estimate:
    f, base = settings.frequency, np.log(spectra.base)
    reference = Reference(
        np.log(spectra.top), spectra.top_noise, spectra.base_noise, spectra.length, settings
    )
    line = ratio.fit_line(reference, base, None)
    for _ in range(_FITS - 1):
        line = ratio.fit_line(reference, base, line)
    inside = line.weights > 0
    independent = reference.independent(inside)
    loss, std, failed = _loss(reference, base, line, np.maximum(independent - 2, _LEAST_SPARE))

    amplitude = np.exp(base / 2) * inside
    misfit = _misfit(amplitude, line)
    periods = spectra.length * mean(amplitude, f)[:, 0]
    resolved = (
        (independent >= ratio.FEWEST_VALUES)
        & (periods >= estimate.FEWEST_PERIODS)
        & np.isfinite(loss)
    )
    flag = (
        spectra.flag
        | (~resolved | line.thin) * flags.UNRESOLVED
        | (resolved & failed) * flags.NOT_CONVERGED
        | (resolved & (misfit > estimate.POOR_MISFIT)) * flags.POOR_FIT
    )
    known = np.where(resolved, 1, np.nan)
    return Estimate(
        inverse_q=known * loss / spectra.time,
        inverse_q_std=known * std / spectra.time,
        misfit=known * misfit,
        fmin=known * np.where(inside, f, np.inf).min(axis=1),
        fmax=known * np.where(inside, f, 0).max(axis=1),
        window_length=spectra.length,
        flag=flag,
    )


def _loss(reference: Reference, base: Array, line: Line, spare: Array) -> tuple[Array, ...]:
    """t/Q by the chosen method, its standard error, and where the method failed."""
    f, method, inside = reference.settings.frequency, reference.settings.method, line.weights > 0
    bend = _bend(line, f, spare)
    scatter, doubt = (line.weights * line.residual**2).sum(axis=1), bend.correction
    found = shifts.Shift(line.loss, slope_filter(line.weights, f), np.zeros(len(base), bool))
    if method == "lssi":
        found = found._replace(loss=found.loss + bend.correction, gain=found.gain + bend.gain)
        scatter, doubt = bend.scatter, np.zeros(len(base))
    elif method == "centroid":
        amplitudes = (np.exp(power / 2) * inside for power in (reference.top, base))
        found = shifts.by_centroid(*amplitudes, f=f, start=line.loss)  # type: ignore[misc]
    elif method == "peak":
        found = shifts.by_peak(reference.top / 2, base / 2, np.exp(line.level / 2) * inside, f)
    variance = np.where(inside, found.gain**2 / line.weights, 0).sum(axis=1) * scatter / spare
    variance = variance * estimate.widening(spare) ** 2 + doubt**2 + estimate.FINEST_LOSS**2
    return found.loss, np.sqrt(variance), found.failed


class _Bend(NamedTuple):
    """What a term in ln f changes, where the data plainly show one."""

    correction: Array  # to the loss
    gain: Array  # to its filter
    scatter: Array  # Σ w r² that is left


def _bend(line: Line, f: Array, spare: Array) -> _Bend:
    """Fit the term in ln f that a coefficient adds if it depends on frequency.

    It is hard to tell from loss, so it counts only where it plainly explains the residual.
    """
    weights = line.weights
    log_f = np.log(np.maximum(f, f[1]))
    as_loss = (slope_filter(weights, f) * log_f).sum(axis=1)
    curve = log_f - mean(weights, log_f) + np.pi * as_loss[:, None] * (f - mean(weights, f))
    to_amount = weights * curve / (weights * curve**2).sum(axis=1, keepdims=True)
    amount = (to_amount * line.residual).sum(axis=1)
    before = (weights * line.residual**2).sum(axis=1)
    after = (weights * (line.residual - amount[:, None] * curve) ** 2).sum(axis=1)
    bent = (after < _BEND_LEAVES * before) & ((before - after) * (spare - 1) > _BEND_F * after)
    return _Bend(
        correction=np.where(bent, -amount * as_loss, 0),
        gain=-(bent * as_loss)[:, None] * to_amount,
        scatter=np.where(bent, after, before),
    )


def _misfit(amplitude: Array, line: Line) -> Array:
    """RMS residual over RMS data, between the base's amplitudes and the top's after the loss."""
    fitted = amplitude * np.exp(-line.residual * (line.weights > 0))
    fitted *= ((amplitude * fitted).sum(axis=1) / (fitted**2).sum(axis=1))[:, None]
    return np.sqrt(((amplitude - fitted) ** 2).sum(axis=1) / (amplitude**2).sum(axis=1))
