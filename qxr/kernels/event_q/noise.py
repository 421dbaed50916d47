"""Error bars from a fit's residual, and flags for a residual that is too large. qxr's own methods.

To first order each fitted unknown is a linear function of the data. Its coefficients g are called
the unknown's *filter*: noise n changes the estimate by Re Σ conj(g) n. The residual stands in for
n, in one of three ways, according to what the data are:

    white          values at separate frequencies: one noise level for all of them
    by_spectrum    band averages at one time: the residual's spectrum, weighted by each filter's
    by_sliding     traces or a cube: each filter's output as it slides along the residual in time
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
"""A peak of the residual's envelope *stands out* if it exceeds this many standard deviations of the
surrounding noise. Gaussian noise does so with a probability of e^(−4.5²/2), or 4e-5."""

# Limits on the residual, as fractions of the event's amplitude. Each is a judgement: a lower value
# catches weaker neighbours and smaller errors in the wavelet, but also flags more estimates that
# these have hardly changed.
# A residual that stands out means a poor fit only above this misfit. Without such a limit, every
# fit to noise-free data would be flagged.
_NOTICEABLE_MISFIT = 0.02
_NEIGHBOUR_PEAK = 0.1  # a higher peak is taken for another reflection, if it also stands out
_LOUD_PEAK = 0.3  # a higher peak is taken for another reflection, however noisy the surroundings

_EXTREME_INVERSE_Q = 0.15
"""A larger |1/Q| counts as extreme. A Q under 7 is rare in rock, but a fit often returns one for
thin beds that its model lacks."""

_EXTREME_SIGNIFICANT = 4.0
"""An extreme 1/Q is believed only if it is this many standard errors from zero. The fit is far from
linear there, so its errors have longer tails than Gaussian ones."""

_NEAR_PERIODS = 1.25
"""The residual within this many dominant periods of the event counts as *near*, and the rest as
*far*. A Ricker wavelet ends about one period from its peak."""

_LEVEL_MARGIN = 1.1
"""The factor on a measured noise variance that allows for its own uncertainty. It equals the
correction by Student's t for 25 independent values."""

_QUIET = _LEVEL_MARGIN + 1
"""The limit of ``event_variance / background`` for ``FitNoise.quiet``. By the formula in
``by_sliding``, it is reached when the residual has 1.5 times as much power near the event as far
from it."""

# The point of the normal distribution within which 95% lies, and the share that lies below it.
_NORMAL_POINT = 1.96
_SHARE_BELOW = 0.975


class FitFilters(NamedTuple):
    """A fit's filters g, or their outputs when they are applied to a signal."""

    unknowns: Array  # (unknown, row, value)
    event: Array  # (row, value): measures a signal's amplitude as a fraction of the event's


class FitNoise(NamedTuple):
    """The error that noise gives a fit, and how its residual looks."""

    variance: Array  # (unknown, row)
    event_variance: Array  # (row,), as are the rest: the variance of the event's filter
    misfit: Array  # the residual as a fraction of the event
    background: Array | float = np.inf  # that variance from the surroundings, if there are any
    peak: Array | float = 0.0  # the residual's largest envelope near the event, over the event's

    @property
    def quiet(self) -> Array:
        """Whether the residual near the event is known to be much like that around it."""
        return np.isfinite(self.background) & (self.event_variance < _QUIET * self.background)


def judge(noise: FitNoise) -> Array:
    """The ``POOR_FIT`` and ``INTERFERENCE`` flags on (row,), from the size of the residual."""
    stands_out = noise.peak > _STANDS_OUT * np.sqrt(noise.background)
    poor = ~(noise.misfit <= POOR_MISFIT)
    poor |= stands_out & (noise.misfit > _NOTICEABLE_MISFIT)
    crowded = noise.peak > _LOUD_PEAK
    crowded |= stands_out & (noise.peak > _NEIGHBOUR_PEAK)
    return np.where(poor, flags.POOR_FIT, 0) | np.where(crowded, flags.INTERFERENCE, 0)


def doubtful_loss(inverse_q: Array, std: Array, clean: Array | bool = True) -> Array:
    """Whether 1/Q is too extreme to be believed.

    An extreme value passes only if the fit is ``clean`` (its misfit is small) and the value is far
    beyond its standard error ``std``. Negative values are tested too, since rejecting only positive
    ones would bias the mean of the remaining estimates low.
    """
    size = np.abs(inverse_q)
    return (size > _EXTREME_INVERSE_Q) & ~(clean & (size > _EXTREME_SIGNIFICANT * std))


def white(filters: FitFilters, residual: Array, values: Array, dof: Array) -> FitNoise:
    """The errors for white noise: variance = Σ|g|² Σ|residual|² / dof.

    ``residual`` and ``values`` are (row, value), and ``dof`` counts the degrees of freedom that
    the fit leaves in each row. The variance is NaN if there are none.
    """
    cost = _energy(residual)
    level = cost / np.where(dof > 0, dof, np.nan)
    return FitNoise(
        variance=_energy(filters.unknowns) * level,
        event_variance=_energy(filters.event) * level,
        misfit=np.sqrt(cost / _energy(values)),
    )


def by_spectrum(filters: FitFilters, residual: Array, values: Array, coverage: Array) -> FitNoise:
    """The errors for coloured noise: variance = Σ|g|² Σ|g residual|² / Σ(|g|² kept).

    ``kept`` is the residual's degrees of freedom at each frequency: up to 2, for the real and
    imaginary parts, less what the fit has absorbed. The variance is then widened by Student's t.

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
    return FitNoise(
        variance=weighted_variance(np.abs(filters.unknowns) ** 2, left, kept),
        event_variance=weighted_variance(weights, left, kept),
        misfit=np.sqrt((weights * left).sum(axis=1) / whole),
    )


def by_sliding(
    residual: FitFilters,
    data: Array,
    lags: Array,
    live: Array,
    top: Array,
    thickness: Array,
    period: Array,
) -> FitNoise:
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
    is_near, live = np.abs(lags - centre[:, None]) <= reach[:, None], np.ascontiguousarray(live)

    def levels(slid: Array) -> Array:
        stack = np.ascontiguousarray(slid).reshape(-1, *live.shape)
        return noise_loops.levels(stack, is_near, live).reshape(3, *slid.shape[:-1])

    def variance(near: Array, far: Array) -> Array:
        return _LEVEL_MARGIN * far / 2 + np.maximum(near - far, 0)

    near, peak, far = levels(residual.event)
    each_near, _, each_far = levels(residual.unknowns)
    return FitNoise(
        variance=variance(each_near, each_far),
        event_variance=variance(near, far),
        misfit=np.sqrt(near / levels(data)[0]),
        background=far / 2,
        peak=np.sqrt(peak),
    )


def _absorbed(filters: Array) -> Array:
    """The fit's leverage on (row, frequency): the degrees of freedom that it takes from each."""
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
    # The variance rests on few degrees of freedom. Widen it by Student's t, so that 2σ still covers
    # 95%.
    dof = expected**2 / (weights**2 * kept).sum(axis=-1)
    widening = scipy.special.stdtrit(np.maximum(dof, 1), _SHARE_BELOW) / _NORMAL_POINT
    return variance * widening**2


def _energy(values: Array) -> Array:
    return (np.abs(values) ** 2).sum(axis=-1)
