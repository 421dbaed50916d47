"""The background trend of gradient against intercept, and the classes of what leaves it.

Water-filled rocks lie about a line B = kA through the origin. The top of a gas sand lies below it,
and its base above. Sources: Rutherford and Williams, "Amplitude-versus-offset variations in gas
sands"; Castagna, Swan and Foster, "Framework for AVO gradient and intercept interpretation".
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array

NO_DATA, BACKGROUND, BASE = -1, 0, 5
MEANINGS = {
    "no_data": NO_DATA,
    "background": BACKGROUND,
    **{f"class_{number}": number for number in (1, 2, 3, 4)},
    "base": BASE,
}

ANOMALOUS = 3.0
"""Scatters from the trend, beyond which a sample has a class. One in 370 is that far by chance."""

_NEAR_ZERO = 0.15  # of |B|, under which an intercept is class 2's: ±0.03 for a gradient of −0.2
_SILENT = (
    0.02  # of a strong sample's size. The gaps between a model's reflections are no background
)
_LEAST_COVERAGE = 0.5  # of the full fold. Fewer angles know a gradient five times less well
_BIWEIGHT = 4.685  # scatters beyond which a sample has no weight: Tukey's usual choice
_MAD_TO_SIGMA = 1.4826
_ROUNDS = 8
_LEAST_SCATTER = 0.01  # of the typical sample's size, for a background with no noise


class Trend(NamedTuple):
    """On (row,)."""

    background_slope: Array  # k
    background_scatter: Array  # the robust standard deviation of B − kA


class Classes(NamedTuple):
    """On (row, sample)."""

    anomaly: Array
    avo_class: Array


def trend(intercept: Array, gradient: Array, fold: Array) -> Trend:
    """Each row's trend, from samples on (row, ...). Those of under half the full fold stay out."""
    found = np.full((2, len(intercept)), np.nan)
    for row, (a, b) in enumerate(zip(intercept, gradient, strict=True)):
        counts = np.broadcast_to(fold[row % len(fold)], a.shape)
        size = np.hypot(a, b, dtype=float)
        used = (size > 0) & np.isfinite(size) & (counts >= _LEAST_COVERAGE * counts.max())
        if used.any():
            used &= size > _SILENT * np.quantile(size[used], 0.99)
            found[:, row] = _line(a[used].astype(float), b[used].astype(float))
    return Trend(*found)


def _line(a: Array, b: Array) -> tuple[float, float]:
    """k and the scatter, by reweighted least squares in which a bright spot has no more lever."""
    if not a.any():
        return np.nan, np.nan
    lever = np.minimum(1, np.quantile(np.abs(a[a != 0]), 0.75) / np.maximum(np.abs(a), 1e-300))
    ratios, weights = b[a != 0] / a[a != 0], (np.abs(a) * lever)[a != 0]
    slope = np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf")
    least = _LEAST_SCATTER * np.median(np.hypot(a, b))
    scatter = np.inf
    for _ in range(_ROUNDS):
        residual = b - slope * a
        background = np.abs(residual[np.abs(residual) < _BIWEIGHT * scatter])
        scatter = max(_MAD_TO_SIGMA * np.median(background), least)
        weights = lever**2 * (1 - (residual / (_BIWEIGHT * scatter)) ** 2).clip(0) ** 2
        slope += (weights * a * residual).sum() / ((weights * a * a).sum() + 1e-300)
    return slope, scatter


def classify(
    intercept: Array, gradient: Array, coverage: Array, error: Array, slope: Array, scatter: Array
) -> Classes:
    """The samples on (row, sample), against each row's trend.

    ``coverage`` is each one's share of the full fold. Under a mute, noise scatters the gradient
    more than it does the background's, so its own ``error`` counts there if that is larger.
    """
    spread = np.where(coverage < 1, np.fmax(scatter[:, None], error), scatter[:, None])
    anomaly = (gradient - slope[:, None] * intercept) / spread
    anomaly = np.where(coverage >= _LEAST_COVERAGE, anomaly, np.nan)
    rules = {
        NO_DATA: np.isnan(anomaly),
        BASE: anomaly > ANOMALOUS,
        BACKGROUND: anomaly >= -ANOMALOUS,
        2: np.abs(intercept) < _NEAR_ZERO * np.abs(gradient),
        1: intercept > 0,
        3: gradient < 0,
    }
    return Classes(anomaly, np.select(list(rules.values()), list(rules), 4))
