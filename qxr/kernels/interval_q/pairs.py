"""The loss t/Q between two events, by spectral ratio, centroid shift or peak shift.

    ln |A_base(f)| = ln |A_top(f)| + B − πf t/Q

The centroid and peak formulas of Quan and Harris and of Zhang and Ulrych each assume one shape
of spectrum. Here both solve for the loss that moves the top's own centroid or peak to the base's.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral import gates

COLUMNS = ("inverse_q", "inverse_q_std", "misfit", "fmin", "fmax", "window_length", "flag")
FINEST_LOSS = 2e-5  # s of t/Q that windowing alone may give
POOR_MISFIT = 0.8

_FEWEST_VALUES = 3.0  # independent frequencies


class Line(NamedTuple):
    """A weighted straight line through the log ratio."""

    loss: Array
    weights: Array
    residual: Array
    level: Array  # the fitted base spectrum's log power
    thin: Array  # the signal-to-noise ratio left too little of the band


def estimate(
    spectra: Array,
    facts: Array,
    flag: Array,
    *,
    dt: float,
    longest: float,
    band: Band,
    method: str,
    pooled: bool,
) -> Array:
    """A row of ``COLUMNS`` from each row of what ``measure`` gives."""
    count = max(len(spectra), len(flag))
    out = np.full((count, len(COLUMNS)), np.nan)
    out[:, -1] = flag
    ok = np.flatnonzero(
        np.isfinite(facts[:, 3]) & (flag & (flags.NO_DATA | flags.BAD_INTERVAL) == 0)
    )
    if not ok.size:
        return out
    spectra, noise, time, length = spectra[ok], facts[ok, :2], facts[ok, 2], facts[ok, 3]
    f = np.fft.rfftfreq(gates.fft_size(longest, dt), dt)
    if pooled:  # a mean power holds the noise's in full, where a single one's logarithm does not
        spectra = np.maximum(spectra - noise[..., None], spectra / 5)
    with np.errstate(all="ignore"):
        top, base = np.log(spectra[:, 0]), np.log(spectra[:, 1])
        shape, line = gates.smoothed(top, f, longest), None
        for _ in range(2):
            line = fit_line(top, shape, base, noise, length, f, band, longest, line)
        assert line is not None
        inside, weights = line.weights > 0, line.weights
        independent = inside.sum(axis=1) * f[1] * length / gates.CORRELATION
        spare = np.maximum(independent - 2, 0.5)
        slope = slope_filter(weights, f)
        scatter = (weights * line.residual**2).sum(axis=1)

        # A reflection coefficient that depends on frequency adds a term in ln f. It is hard
        # to tell from loss, so it counts only where it plainly explains the residual.
        log_f = np.log(np.maximum(f, f[1]))
        log_slope = (slope * log_f).sum(axis=1)
        bend = log_f - _mean(weights, log_f) + np.pi * log_slope[:, None] * (f - _mean(weights, f))
        bend_filter = weights * bend / (weights * bend**2).sum(axis=1, keepdims=True)
        amount = (bend_filter * line.residual).sum(axis=1)
        left = (weights * (line.residual - amount[:, None] * bend) ** 2).sum(axis=1)
        bent = (left < 0.15 * scatter) & ((scatter - left) * (spare - 1) > 50 * left)
        correction = np.where(bent, -amount * log_slope, 0)

        loss, lost = line.loss, np.zeros(ok.size, bool)
        if method == "lssi":
            loss, scatter = loss + correction, np.where(bent, left, scatter)
            slope, correction = slope - (bent * log_slope)[:, None] * bend_filter, 0 * correction
        elif method == "centroid":
            loss, slope, lost = _centroid(
                np.exp(top / 2) * inside, np.exp(base / 2) * inside, f, loss
            )
        elif method == "peak":
            loss, slope, lost = _peak(top / 2, base / 2, np.exp(line.level / 2) * inside, f)
        variance = np.where(inside, slope**2 / weights, 0).sum(axis=1) * scatter / spare
        std = np.sqrt(variance * gates.widening(spare) ** 2 + correction**2 + FINEST_LOSS**2)

        amplitude = np.exp(base / 2) * inside
        fitted = amplitude * np.exp(-line.residual * inside)
        fitted *= ((amplitude * fitted).sum(axis=1) / (fitted**2).sum(axis=1))[:, None]
        misfit = np.sqrt(((amplitude - fitted) ** 2).sum(axis=1) / (amplitude**2).sum(axis=1))
        centre = (amplitude * f).sum(axis=1) / amplitude.sum(axis=1)
        blind = ~(
            (independent >= _FEWEST_VALUES)
            & (length * centre >= gates.FEWEST_PERIODS)
            & np.isfinite(loss)
        )
    edges = np.where(inside, f, np.inf).min(axis=1), np.where(inside, f, 0).max(axis=1)
    out[ok, :5] = np.where(
        blind[:, None], np.nan, np.column_stack([loss / time, std / time, misfit, *edges])
    )
    out[ok, 5] = length
    faults = (blind | line.thin) * flags.UNRESOLVED | (lost & ~blind) * flags.NOT_CONVERGED
    out[ok, 6] = flag[ok] | faults | ((misfit > POOR_MISFIT) & ~blind) * flags.POOR_FIT
    return out


def _mean(weights: Array, values: Array) -> Array:
    return ((weights * values).sum(axis=1) / weights.sum(axis=1))[:, None]


def slope_filter(weights: Array, f: Array) -> Array:
    """What takes a log ratio to its t/Q, by weighted least squares."""
    lever = f - _mean(weights, f)
    weighted = weights * lever
    return weighted / (-np.pi * (weighted * lever).sum(axis=1, keepdims=True))


def fit_line(
    top: Array,
    shape: Array,
    base: Array,
    noise: Array,
    length: Array,
    f: Array,
    band: Band,
    longest: float,
    last: Line | None,
) -> Line:
    """Fit log powers. Weights and the cut come from the last fit: the data's own bias 1/Q low."""
    level = gates.smoothed(base, f, longest) if last is None else last.level
    signal = np.exp(shape)
    peak = signal.max(axis=1, keepdims=True)
    upper, lower = noise[:, :1] / signal, noise[:, 1:] * np.exp(-level)
    allowed = (f >= (band[0] or 1.5 / length[:, None])) & (f <= (band[1] or gates.HIGHEST * f[-1]))
    strong = np.maximum(upper, lower) < 1 / gates.LEAST_SNR
    if None in band:
        strong &= signal > gates.DYNAMIC_RANGE * peak
    inside = gates.run_around(allowed & strong, level)
    thin = inside.sum(axis=1) * f[1] * length < _FEWEST_VALUES * gates.CORRELATION
    if None not in band:
        inside[thin] = allowed
    error = (upper + lower + gates.LEAKAGE * peak / signal) / 2
    geology: Array | float = 0.1
    if last is not None:
        geology = np.nan_to_num(np.maximum(_mean(last.weights, last.residual**2 - 1.3 * error), 0))
    weights = inside / (error + geology)
    ratio = (base - top) / 2
    loss = (slope_filter(weights, f) * ratio).sum(axis=1)
    residual = ratio + np.pi * loss[:, None] * f
    residual -= _mean(weights, residual)
    fitted = np.where(
        np.isfinite(loss)[:, None], (shape + 2 * (ratio - residual)).clip(-600, 600), level
    )
    return Line(loss, weights, residual, fitted, thin)


def _centroid(top: Array, base: Array, f: Array, loss: Array) -> tuple[Array, Array, Array]:
    """The loss, its filter, and where Newton's method failed."""
    target = _mean(base, f)
    for _ in range(8):
        moved = top * np.exp(np.clip(-np.pi * loss[:, None] * (f - target), -200, 200))
        centre = _mean(moved, f)
        step = ((centre - target) / (np.pi * _mean(moved, (f - centre) ** 2)))[:, 0]
        loss = loss + step
    return loss, slope_filter(base, f), ~(np.abs(step) < 1e-8)


def _peak(top: Array, base: Array, weights: Array, f: Array) -> tuple[Array, Array, Array]:
    """The loss that moves the peak is the top's log slope, over π, where the base peaks.

    Both log spectra are smoothed by one quartic fit, which leaves a linear loss as it is.
    """
    weights = np.nan_to_num(weights / weights.max(axis=1, keepdims=True))
    centre = _mean(weights, f)
    width = np.sqrt(_mean(weights, (f - centre) ** 2))
    powers = (
        np.nan_to_num((f - centre) / width, posinf=0, neginf=0)[:, None] ** np.arange(5)[:, None]
    )
    normal = np.einsum("rif,rjf->rij", powers * weights[:, None], powers)
    filters = np.einsum(
        "rij,rjf->rif", np.linalg.pinv(normal, hermitian=True), powers * weights[:, None]
    )
    curve = np.einsum("ri,rif->rf", np.einsum("rif,rf->ri", filters, base), powers)
    inside, rows = weights > 0, np.arange(len(top))
    index = np.where(inside, curve, -np.inf).argmax(axis=1).clip(1, len(f) - 2)
    derivative = np.arange(1, 5) * powers[rows, :4, index] / width
    slope = np.einsum("ri,rif->rf", derivative, filters[:, 1:]) / -np.pi
    # The base's own slope there is zero, but for the spacing of the frequencies.
    return (
        (slope * (base - top)).sum(axis=1),
        slope,
        ~(inside[rows, index - 1] & inside[rows, index + 1]),
    )
