"""Interval Q from the spectra of two events, with its error and its flags.

The loss t/Q comes from ``ratio`` or ``shifts``. To first order it is a weighted sum of the log
spectral ratio over frequency; the coefficients g of that sum are called its *filter*, or ``gain``.
With the fit's weights w, residual r and n independent frequencies, the variance of the loss is

    Σ g²/w × Σ w r²/(n − 2)

A contrast in Q at either horizon adds a term in ln f to the log ratio (see
``contrasts``). It is corrected where it is known, and otherwise adds to the error. Arrays are on
(pair, frequency).
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, put, take
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import checks, contrasts, estimate, weighting
from qxr.kernels.interval_q.estimate import Estimate, GateSettings
from qxr.kernels.interval_q.pairs import ratio, shifts
from qxr.kernels.interval_q.pairs import spectra as pair_spectra
from qxr.kernels.interval_q.pairs.ratio import RatioLine, Reference
from qxr.kernels.interval_q.pairs.spectra import PairSpectra
from qxr.kernels.interval_q.weighting import mean, total

BY_RATIO = ("lssi", "spectral_ratio")
"""The methods that are one and the same for a single pair of events."""

_CORRECTIONS = 30
"""The most rounds of the iteration between 1/Q and the correction for contrasts. It is enough even
if each round changes 1/Q by 80% as much as the one before."""

_SETTLED = 0.1
"""That iteration has converged when a round changes 1/Q by under this share of its standard
error."""

_UNSEEN = 0.3
"""This share of a log term's likely size is counted as error even if the log ratio is straight,
because ln f only approximates the log term's shape."""

_SHAPE_ERROR = 0.5
"""Where a fitted log term corrects the loss, this share of the correction is counted as error, for
the same reason."""

# A fitted log term corrects the loss only if it leaves under this share of the squared residual,
# and exceeds this F statistic. Both tests are strict, since a log term that noise had produced
# would move the loss by several standard errors.
_MOST_LEFT, _LEAST_F = 0.15, 50


class PairFit(NamedTuple):
    """Each pair's estimate before any contrast in Q is counted as error, and how it was made."""

    found: Estimate
    line: RatioLine
    gain: Array  # what a small change in the log ratio at each frequency adds to 1/Q
    brightness: Array  # ln of the base's amplitude over the top's, without the loss
    log_term: "_LogTerm"
    halves: checks.Discrepancy


def on_stack(
    traces: Array, horizons: Array, coefficients: Array, *, settings: GateSettings
) -> Estimate:
    """The estimate on (row, interval). See ``spectra.on_stack`` and ``from_spectra``."""
    horizons = per_row(horizons, count_rows(traces, horizons, coefficients))
    spectra = pair_spectra.on_stack(traces, horizons, settings=settings)
    return from_spectra(spectra, coefficients, settings)


def from_spectra(
    spectra: PairSpectra, coefficients: Array, settings: GateSettings, cos2: Array | float = 1.0
) -> Estimate:
    """The estimate on (row, interval), by ``settings.method``. The spectra's flags are kept.

    Parameters
    ----------
    spectra
        On (row, interval), for intervals that follow each other down a trace.
    coefficients, cos2
        (row or 1, horizon): each reflection's coefficient without loss, NaN where it is unknown;
        and cos² of its angle of incidence.
    """
    shape, f = spectra.flag.shape, settings.frequency
    out = Estimate.blank(shape, spectra.flag)
    absent = spectra.flag & (flags.NO_DATA | flags.BAD_INTERVAL) > 0
    present = np.isfinite(spectra.length) & ~absent
    if not present.any():
        return out
    coefficients = per_row(coefficients, shape[0])
    if present.all():
        chosen = PairSpectra(*(v.reshape(present.size, *v.shape[2:]) for v in spectra))
    else:
        chosen = take(spectra, present)
    with np.errstate(all="ignore"):
        fitted = fit(chosen, settings)
        put(out, present, fitted.found)
        if np.isfinite(coefficients).any():
            gain = np.zeros((*shape, f.size))
            gain[present] = np.nan_to_num(fitted.gain)
            colour, unsettled = _colours(out, gain, coefficients, cos2, f * time_scale(settings.dt))
            fitted = fit(chosen._replace(base=chosen.base * np.exp(-2 * colour[present])), settings)
            put(out, present, fitted.found)
            out.flag[unsettled] |= flags.NOT_CONVERGED
        likely = _likely_log_term(out, fitted.brightness, present, coefficients, cos2)
        hidden = _hidden_error(fitted, likely, settings)
        std = np.hypot(fitted.found.inverse_q_std, hidden)
        out.inverse_q_std[present], verdict = checks.judged(std, {checks.HALVES: fitted.halves})
        out.flag[present] |= verdict
    return out


def _measured(found: Estimate) -> Array:
    """1/Q where the estimate has no flag, and so can be taken as the layer's; NaN elsewhere."""
    return np.where(found.flag == 0, found.inverse_q, np.nan)


def _colours(
    found: Estimate, gain: Array, coefficients: Array, cos2: Array | float, f: Array
) -> tuple[Array, Array]:
    """What the reflections' spectra add to each log ratio, and where that has not converged.

    The contrasts depend on the corrected 1/Q, which depends on the contrasts, so the two are
    iterated. Each reflection's ln |R| is taken relative to its value with no contrast in Q, so that
    the correction leaves the overall ratio of the amplitudes as it was.
    """
    elastic = contrasts.colour(coefficients, np.zeros(coefficients.shape), f[:1], cos2).logs
    first = _measured(found)
    colour, change = np.zeros(gain.shape), np.zeros(first.shape)
    rows = np.flatnonzero(np.isfinite(coefficients).any(axis=1))
    cos2, inverse_q = np.broadcast_to(cos2, coefficients.shape), first.copy()
    for _ in range(_CORRECTIONS):
        step = contrasts.across(inverse_q[rows], found.inverse_q_std[rows]).step
        logs = contrasts.colour(coefficients[rows], step, f, cos2[rows]).logs - elastic[rows]
        colour[rows] = np.diff(logs, axis=1)
        corrected = first[rows] - (gain[rows] * colour[rows]).sum(axis=-1)
        change[rows] = np.abs(corrected - inverse_q[rows]) / found.inverse_q_std[rows]
        inverse_q[rows] = corrected
        rows = rows[(change[rows] > _SETTLED).any(axis=1)]
        if not rows.size:
            break
    return colour, change > _SETTLED


def _likely_log_term(
    found: Estimate, brightness: Array, present: Array, coefficients: Array, cos2: Array | float
) -> Array:
    """The RMS of the term in ln f that may be left in each ``present`` pair's log ratio."""
    contrast = contrasts.across(_measured(found), found.inverse_q_std)
    known = np.isfinite(coefficients)
    step = np.where(known, contrast.std, contrast.size) / cos2
    flagged = np.where(found.flag > 0, np.nan_to_num(np.abs(found.inverse_q)), 0)[present]
    variance = np.zeros(len(brightness))
    for side, sign in ((np.s_[:, :-1], -1), (np.s_[:, 1:], 1)):
        guess = contrasts.likely_coefficients(sign * brightness / 2, 0)
        r = np.where(known[side][present], coefficients[side][present], guess)
        variance += contrasts.log_term(np.hypot(step[side][present], flagged), r) ** 2
    return np.sqrt(variance)


def _hidden_error(fitted: PairFit, likely: Array, settings: GateSettings) -> Array:
    """The RMS error of 1/Q from a log term of expected size ``likely``, given what the data show.

    With a the log term as measured, s its error, and k = likely²/(likely² + s²), the posterior mean
    square of the true log term is (k a)² + k s².
    """
    log_term, f = fitted.log_term, settings.frequency
    shrinkage = likely**2 / (likely**2 + log_term.variance)
    square = (shrinkage * log_term.amount) ** 2 + shrinkage * log_term.variance
    if settings.method in BY_RATIO:
        square = np.where(log_term.significant, (_SHAPE_ERROR * log_term.amount) ** 2, square)
    as_inverse_q = total(fitted.gain, np.log(np.maximum(f, f[1])))
    return np.abs(as_inverse_q) * np.sqrt(square + (_UNSEEN * likely) ** 2)


def fit(spectra: PairSpectra, settings: GateSettings) -> PairFit:
    """The fit of ``spectra`` on (pair,), all of which have data."""
    from qxr.kernels.core.elementary_loops import log

    f, base = settings.frequency, log(spectra.base)
    reference = Reference(spectra.top, spectra.top_noise, spectra.length, settings)
    line = ratio.fit_line(reference, base, spectra.base_noise, None)
    # Fit again, with the weights and the band taken from the first fit's spectrum.
    line = ratio.fit_line(reference, base, spectra.base_noise, line)
    independent = reference.independent(line.bins)
    dof = np.maximum(independent - 2, estimate.LEAST_DOF)
    log_term = _log_term(line, f, dof)
    (loss, gain, failed), std = _loss(reference, base, line, log_term, dof)

    amplitude = np.sqrt(spectra.base) * (line.weights > 0)
    misfit = line.misfit(spectra.base)
    periods = spectra.length * mean(amplitude, f)[:, 0]
    resolved = (
        (independent >= weighting.FEWEST_VALUES)
        & (periods >= estimate.FEWEST_PERIODS)
        & np.isfinite(loss)
    )
    flag = (
        spectra.flag
        | (~resolved | line.too_narrow) * flags.UNRESOLVED
        | (resolved & failed) * flags.NOT_CONVERGED
        | (resolved & (misfit > estimate.POOR_MISFIT)) * flags.POOR_FIT
    )
    known = np.where(resolved, 1, np.nan)
    found = Estimate(
        inverse_q=known * loss / spectra.time,
        inverse_q_std=known * std / spectra.time,
        misfit=known * misfit,
        fmin=known * f[line.first],
        fmax=known * f[line.last],
        window_length=spectra.length,
        flag=flag,
    )
    log_ratio = mean(line.weights, base - reference.top)[:, 0] / 2
    brightness = log_ratio + np.pi * line.loss * mean(line.weights, f)[:, 0]

    # The halves of the band are compared, unless a contrast in Q clearly explains their difference.
    middle = mean(line.weights, f)
    difference, variance = checks.between_halves(line.weights, line.residual, f, middle)
    left = np.maximum(log_term.scatter - difference**2 / variance, 0)
    error = np.sqrt(variance * left / (dof - 1)) * estimate.widening(dof - 1)
    error = np.where(log_term.significant, np.inf, np.where(dof > 1, error, np.nan))
    halves = checks.Discrepancy.of(difference / spectra.time, error / spectra.time)
    return PairFit(found, line, gain / spectra.time[:, None], brightness, log_term, halves)


class _LogTerm(NamedTuple):
    """The term in ln f that the log ratio shows."""

    amount: Array  # its coefficient
    variance: Array  # of that coefficient
    significant: Array  # whether it passes both tests of significance
    correction: Array  # added to the loss where it does, and 0 elsewhere
    gain: Array  # added to the loss's filter, likewise
    scatter: Array  # Σ w r² after any correction


def _loss(
    reference: Reference, base: Array, line: RatioLine, log_term: _LogTerm, dof: Array
) -> tuple[shifts.Shift, Array]:
    """t/Q by the chosen method, with the filter of a straight fit; and its standard error."""
    f, method, inside = reference.settings.frequency, reference.settings.method, line.weights > 0
    if method in BY_RATIO:
        found = shifts.Shift(line.loss + log_term.correction, line.slope, np.zeros(len(base), bool))
        gain, scatter = line.slope + log_term.gain, log_term.scatter
    else:
        if method == "centroid":
            upper, lower = (np.exp(power / 2) * inside for power in (reference.top, base))
            found = shifts.by_centroid(upper, lower, f, line.loss)
        else:
            found = shifts.by_peak(reference.top / 2, base / 2, np.exp(line.level / 2) * inside, f)
        gain, scatter = found.gain, (line.weights * line.residual**2).sum(axis=1)
    variance = weighting.filter_variance(gain, line.weights) * scatter / dof
    variance *= estimate.widening(dof) ** 2
    return found, np.sqrt(variance + reference.settings.finest_loss**2)


def _log_term(line: RatioLine, f: Array, dof: Array) -> _LogTerm:
    """Fit the term in ln f that a frequency-dependent reflection coefficient adds to the log ratio.

    It is hard to tell from loss, so it corrects the loss only where it clearly explains the
    residual.
    """
    weights, log_f = line.weights, np.log(np.maximum(f, f[1]))
    as_loss = total(line.slope, log_f)
    curve = log_f + np.pi * np.outer(as_loss, f)  # the part of ln f that no line explains
    curve -= mean(weights, curve)
    weighted = weights * curve
    information = total(weighted, curve)
    amount = total(weighted, line.residual) / information
    before = total(weights * line.residual, line.residual)
    after = np.maximum(before - amount**2 * information, 0)
    significant = (after < _MOST_LEFT * before) & ((before - after) * (dof - 1) > _LEAST_F * after)
    # A larger log term than two reflections can give must come from noise in the band, or a filter.
    significant &= np.abs(amount) < 2 * contrasts.LARGEST_LOG_TERM
    return _LogTerm(
        amount=amount,
        variance=before / dof / information * estimate.widening(dof) ** 2,
        significant=significant,
        correction=np.where(significant, -amount * as_loss, 0),
        gain=-(significant * as_loss / information)[:, None] * weighted,
        scatter=np.where(significant, after, before),
    )
