"""Error bars from a fit's residual, and the flags that the residual earns. qxr's own methods.

To first order an estimate is a linear filter g of the data: noise n adds Re Σ conj(g) n to it.
How n is measured depends on what there is to measure it in:

    white          values at separate frequencies: one level for all of them
    by_spectrum    band averages at one time: the residual's spectrum, weighted by each filter's
    by_sliding     traces or a cube: each filter's output as it slides along the residual
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise_loops

POOR_MISFIT = 0.25
"""A misfit that is poor whatever the noise: 6% of the event's energy is unexplained.

A lower limit would reject sound fits in noise, which their error bars already describe.
"""

_STANDS_OUT = 4.5
"""Standard deviations. Gaussian noise has such an envelope with chance e^(−4.5²/2), or 4e-5."""

# Fractions of the event. Each is a judgement: a lower value catches weaker neighbours and smaller
# faults of the wavelet, and flags more estimates that they have hardly moved.
_NOTICEABLE_MISFIT = 0.02  # a poor fit, if it stands out; in clean data every residual does
_NEIGHBOUR_PEAK = 0.1  # another reflection, if it stands out
_LOUD_PEAK = 0.3  # another reflection, however noisy the surroundings

_EXTREME_INVERSE_Q = 0.15
"""A Q under 7 is rare in rock, and is what a fit makes of thin beds that it does not model."""

_EXTREME_SIGNIFICANT = 4.0
"""Standard errors that such a loss needs. The fit is far from linear there, and its errors have
longer tails than Gaussian ones."""

_NEAR_PERIODS = 1.25
"""The residual this near is the event's own. A Ricker wavelet ends one period from its peak."""

_LEVEL_MARGIN = 1.1
"""Widens a variance for being an estimate itself, as Student's t does for 25 independent values."""

_QUIET = _LEVEL_MARGIN + 1
"""Variance over background at which the power near the event is 1.5 times that away from it."""

# The point of the normal distribution within which 95% lies, and the share that lies below it.
_NORMAL_POINT = 1.96
_SHARE_BELOW = 0.975


class Filters(NamedTuple):
    """A fit's filters g, or what each of them gives."""

    unknowns: Array  # (unknown, row, value)
    event: Array  # (row, value): reads noise as a fraction of the event


class Noise(NamedTuple):
    """The error that noise gives a fit, and how its residual looks."""

    variance: Array  # (unknown, row)
    event_variance: Array  # (row,), as are the rest: the variance of the event's filter
    background: Array  # the same from the surroundings alone; infinite if there are none
    peak: Array  # the residual's largest envelope near the event, as a fraction of the event
    misfit: Array  # the residual as a fraction of the event

    @property
    def quiet(self) -> Array:
        """Whether the residual near the event is known to be much like that around it."""
        return np.isfinite(self.background) & (self.event_variance < _QUIET * self.background)


def judge(noise: Noise) -> Array:
    """The flags on (row,) that a residual earns, by its size or by standing out from the noise."""
    stands_out = noise.peak > _STANDS_OUT * np.sqrt(noise.background)
    poor = ~(noise.misfit <= POOR_MISFIT)
    poor |= stands_out & (noise.misfit > _NOTICEABLE_MISFIT)
    crowded = noise.peak > _LOUD_PEAK
    crowded |= stands_out & (noise.peak > _NEIGHBOUR_PEAK)
    return np.where(poor, flags.POOR_FIT, 0) | np.where(crowded, flags.INTERFERENCE, 0)


def doubtful_loss(inverse_q: Array, std: Array, clean: Array | bool = True) -> Array:
    """Whether 1/Q is extreme, without being both ``clean`` and far beyond its error ``std``.

    Both signs count, so that the mean of the estimates that are left is not pushed down.
    """
    size = np.abs(inverse_q)
    return (size > _EXTREME_INVERSE_Q) & ~(clean & (size > _EXTREME_SIGNIFICANT * std))


def white(filters: Filters, residual: Array, values: Array, known: Array) -> Noise:
    """variance = Σ|g|² Σ|residual|² / (2 known − unknowns), or NaN with nothing to spare.

    ``residual`` and ``values`` are (row, value), and ``known`` counts each row's complex values.
    """
    cost = _energy(residual)
    spare = 2 * known - len(filters.unknowns)
    level = cost / np.where(spare > 0, spare, np.nan)
    return _without_surroundings(
        variance=_energy(filters.unknowns) * level,
        event_variance=_energy(filters.event) * level,
        misfit=np.sqrt(cost / _energy(values)),
    )


def by_spectrum(filters: Filters, residual: Array, values: Array, coverage: Array) -> Noise:
    """variance = Σ|g|² Σ|g residual|² / Σ|g|² kept, widened for the few values behind it.

    ``kept`` is the number of real values of white noise that a frequency keeps in the residual.

    Parameters
    ----------
    filters, residual, values
        Spectra, with frequency on their last axis. The last two are (row, frequency).
    coverage
        (frequency,): the share of each frequency's noise that the bands let through.
    """
    kept = np.maximum(2 * coverage - _absorbed(filters.unknowns), 0)
    left = np.abs(residual) ** 2
    weights = np.abs(filters.event) ** 2
    whole = (weights * np.abs(values) ** 2).sum(axis=1)
    return _without_surroundings(
        variance=weighted_variance(np.abs(filters.unknowns) ** 2, left, kept),
        event_variance=weighted_variance(weights, left, kept),
        misfit=np.sqrt((weights * left).sum(axis=1) / whole),
    )


def by_sliding(
    residual: Filters,
    data: Array,
    lags: Array,
    live: Array,
    *,
    top: Array,
    thickness: Array,
    period: Array,
) -> Noise:
    """variance = 1.1 far/2 + max(near − far, 0), from the mean power of each filter's output.

    The output is complex, so half its power is the variance. The fit absorbs half of what lies
    near the event, so an excess there counts twice.

    Parameters
    ----------
    residual
        Each filter's output along the residual, with lag on the last axis.
    data
        (row, lag): the output of the event's filter along the data.
    lags
        (lag,): evenly spaced, in seconds.
    live
        (row, lag): the share of the noise power that each lag holds.
    top, thickness, period
        (row,), in seconds: the event's lag, a layer's thickness, and the dominant period.
    """
    centre = top + thickness / 2
    reach = np.maximum(_NEAR_PERIODS * period, np.abs(lags[1] - lags[0])) + thickness / 2

    def measure(slid: Array) -> noise_loops.Levels:
        stack = np.ascontiguousarray(slid).reshape(-1, *live.shape)
        levels = noise_loops.levels(stack, lags, live, centre, reach)
        return noise_loops.Levels(*(level.reshape(slid.shape[:-1]) for level in levels))

    event = measure(residual.event)
    return Noise(
        variance=_sliding_variance(measure(residual.unknowns)),
        event_variance=_sliding_variance(event),
        background=event.far / 2,
        peak=np.sqrt(event.peak),
        misfit=np.sqrt(event.near / measure(data).near),
    )


def _sliding_variance(levels: noise_loops.Levels) -> Array:
    excess = np.maximum(levels.near - levels.far, 0)
    return _LEVEL_MARGIN * levels.far / 2 + excess


def _absorbed(filters: Array) -> Array:
    """The real values of noise that the fit takes out of each (row, frequency): its leverage."""
    covariance = np.einsum("irk,jrk->rij", filters, filters.conj()).real
    scale = np.sqrt(np.einsum("rii->ri", covariance))
    correlation = np.nan_to_num(covariance / scale[:, :, None] / scale[:, None])
    inverse = np.linalg.pinv(correlation, hermitian=True)
    unit = filters / scale.T[..., None]
    return np.einsum("irk,rij,jrk->rk", unit.conj(), inverse, unit).real


def weighted_variance(weights: Array, left: Array, kept: Array) -> Array:
    """The variance of ``by_spectrum``, from |g|², |residual|² and ``kept`` on (..., frequency)."""
    expected = (weights * kept).sum(axis=-1)
    variance = weights.sum(axis=-1) * (weights * left).sum(axis=-1) / expected
    # So few values give a rough variance: widen it by Student's t, until 2σ covers as it should.
    spare = expected**2 / (weights**2 * kept).sum(axis=-1)
    widening = scipy.special.stdtrit(np.maximum(spare, 1), _SHARE_BELOW) / _NORMAL_POINT
    return variance * widening**2


def _without_surroundings(variance: Array, event_variance: Array, misfit: Array) -> Noise:
    background = np.full(len(misfit), np.inf)
    return Noise(variance, event_variance, background, peak=np.zeros(len(misfit)), misfit=misfit)


def _energy(values: Array) -> Array:
    return (np.abs(values) ** 2).sum(axis=-1)
