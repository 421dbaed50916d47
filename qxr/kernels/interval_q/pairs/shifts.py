"""The loss between two events, from how far the centroid or the peak of the spectrum has moved.

Quan and Harris's centroid formula holds for Gaussian spectra only, and Zhang and Ulrych's peak
formula for an unattenuated Ricker wavelet only. Here both solve for the t/Q that takes the top's
own centroid or peak to the base's, under A_base(f) ∝ A_top(f) exp(−πf t/Q).

Arrays are on (pair, frequency), and ``f`` is in Hz.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.weighting import mean, slope_filter

_NEWTON_STEPS = 8
"""Newton's method starts from the spectral ratio's answer, and each step about doubles the number
of correct digits."""

_SETTLED = 3e-7
"""It has converged if its last step in t/Q is under this many periods: far below any error bar."""

_EXPONENT_LIMIT = 200
"""Exponents are clipped to this, so that a diverging step cannot overflow."""

_DEGREE = 4
"""The degree of the polynomial that smooths a log spectrum: the lowest that follows a skewed
peak."""


class Shift(NamedTuple):
    """A loss, and its sensitivity to the data."""

    loss: Array  # (pair,): t/Q in seconds
    gain: Array  # what a small change in the log ratio at each frequency adds to the loss
    failed: Array  # (pair,)


def by_centroid(top: Array, base: Array, f: Array, start: Array) -> Shift:
    """Newton's method from the loss ``start``, on d(centroid)/d(t/Q) = −π × variance.

    ``top`` and ``base`` are amplitudes, and zero outside the band.
    """
    target, loss = mean(base, f), start
    for _ in range(_NEWTON_STEPS):
        exponent = -np.pi * loss[:, None] * (f - target)
        moved = top * np.exp(np.clip(exponent, -_EXPONENT_LIMIT, _EXPONENT_LIMIT))
        centroid = mean(moved, f)
        variance = mean(moved, (f - centroid) ** 2)
        step = ((centroid - target) / (np.pi * variance))[:, 0]
        loss = loss + step
    return Shift(loss, slope_filter(base, f), ~(np.abs(step * target[:, 0]) < _SETTLED))


def by_peak(top: Array, base: Array, weights: Array, f: Array) -> Shift:
    """t/Q = (1/π) d ln|A_top|/df, at the frequency where the base peaks.

    ``top`` and ``base`` are log amplitudes, and ``weights`` is zero outside the band. Both are
    smoothed by one polynomial fit, which leaves a linear loss as it is. A peak at an edge of the
    band is a failure.
    """
    weights = np.nan_to_num(weights / weights.max(axis=1, keepdims=True))
    centre = mean(weights, f)
    width = np.sqrt(mean(weights, (f - centre) ** 2))
    scaled = np.nan_to_num((f - centre) / width, posinf=0, neginf=0)
    powers = scaled[:, None] ** np.arange(_DEGREE + 1)[:, None]  # (pair, power, frequency)
    weighted = powers * weights[:, None]
    normal = np.einsum("rif,rjf->rij", weighted, powers)
    to_terms = np.einsum("rij,rjf->rif", np.linalg.pinv(normal, hermitian=True), weighted)

    curve = np.einsum("ri,rif->rf", np.einsum("rif,rf->ri", to_terms, base), powers)
    inside, pairs = weights > 0, np.arange(len(top))
    peak = np.where(inside, curve, -np.inf).argmax(axis=1).clip(1, len(f) - 2)
    derivative = np.arange(1, _DEGREE + 1) * powers[pairs, :_DEGREE, peak] / width
    gain = np.einsum("ri,rif->rf", derivative, to_terms[:, 1:]) / -np.pi
    # The base's own slope is zero at its peak, except that the peak is rounded to a sampled
    # frequency. Subtracting the top from the base allows for that.
    loss = (gain * (base - top)).sum(axis=1)
    return Shift(loss, gain, ~(inside[pairs, peak - 1] & inside[pairs, peak + 1]))
