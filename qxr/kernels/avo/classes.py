"""The background trend of gradient against intercept, and the classes of what leaves it.

Water-filled rocks lie about a line B = kA through the origin. The top of a gas sand lies below it,
and its base above. Sources: Rutherford and Williams, "Amplitude-versus-offset variations in gas
sands"; Castagna, Swan and Foster, "Framework for AVO gradient and intercept interpretation".
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.rows import row_of
from qxr.kernels.core.types import Array

NO_DATA, BACKGROUND, BASE = -1, 0, 5
MEANINGS = {
    "no_data": NO_DATA,
    "background": BACKGROUND,
    **{f"class_{number}": number for number in (1, 2, 3, 4)},
    "base": BASE,
}

FLAG_ATTRIBUTES = {
    "flag_values": np.array(list(MEANINGS.values()), np.int8),
    "flag_meanings": " ".join(MEANINGS),
}

ANOMALOUS = 3.0
"""Scatters from the trend, beyond which a sample has a class. One in 370 is that far by chance."""

WINDOW = 0.4
"""Seconds over which the scatter is measured: so long that a reservoir is a small part of it."""

_NEAR_ZERO = 0.15  # of |B|, under which an intercept is class 2's: ±0.03 for a gradient of −0.2
_SILENT = 0.02  # of a strong sample nearby. The gaps between a model's events are no background
_MOST_FADING = 20  # times by which "strong" may be weaker in one window than in the whole record
_LEAST_COVERAGE = 0.5  # of the full fold. Fewer angles know a gradient five times less well
_BIWEIGHT = 4.685  # scatters beyond which a sample has no weight: Tukey's usual choice
_MAD_TO_SIGMA = 1.4826
_ROUNDS = 8
_LEAST_SCATTER = 0.01  # of the typical sample's size, for a background with no noise


class Trend(NamedTuple):
    """The background's line, and the scatter about it."""

    background_slope: Array  # (row,): k
    background_scatter: Array  # (row,): the robust standard deviation of B − kA
    local_scatter: Array  # (row, sample): the same about each time


class Classes(NamedTuple):
    """On (row, sample)."""

    anomaly: Array
    avo_class: Array


def trend(intercept: Array, gradient: Array, fold: Array, given: Array, *, window: int) -> Trend:
    """Each row's trend, from samples on (row, ..., sample). Those of low fold stay out.

    ``given`` is the slope on (row or 1,), or NaN to fit it. ``window`` is in samples.
    """
    rows, samples = len(intercept), intercept.shape[-1]
    found = Trend(np.full(rows, np.nan), np.full(rows, np.nan), np.full((rows, samples), np.nan))
    for row in range(rows):
        a, b, counts = (row_of(v, row).reshape(-1, samples) for v in (intercept, gradient, fold))
        size = np.hypot(a, b, dtype=float)
        size[~(np.isfinite(size) & (counts >= _LEAST_COVERAGE * counts.max()))] = 0
        if not a[size > 0].any():
            continue
        strong = np.quantile(size[size > 0], 0.99)
        nearby = scipy.ndimage.maximum_filter1d(size.max(axis=0), 2 * window + 1)
        used = size > _SILENT * nearby.clip(strong / _MOST_FADING, strong)
        slope = float(row_of(given, row))
        if np.isnan(slope):
            slope = _slope(a[used].astype(float), b[used].astype(float))
        residual = np.where(used, b - slope * a, np.nan)
        found.background_slope[row] = slope
        found.background_scatter[row] = _scatter(residual[used], size[used])
        found.local_scatter[row] = _running_scatter(residual, size, window)
    return found


def _slope(a: Array, b: Array) -> float:
    """k, by reweighted least squares in which a bright spot has no more leverage than the rest."""
    if not a.any():
        return np.nan
    a, b = a[a != 0], b[a != 0]
    capped = np.minimum(1, np.quantile(np.abs(a), 0.75) / np.abs(a))
    slope = np.quantile(b / a, 0.5, weights=np.abs(a) * capped, method="inverted_cdf")
    size = np.hypot(a, b)
    for _ in range(_ROUNDS):
        residual = b - slope * a
        limit = _BIWEIGHT * _scatter(residual, size)
        weights = capped**2 * (1 - (residual / limit) ** 2).clip(0) ** 2
        slope += (weights * a * residual).sum() / ((weights * a * a).sum() + 1e-300)
    return slope


def _scatter(residual: Array, size: Array) -> float:
    """The standard deviation that the median |residual| implies, once outliers are left out."""
    ordered, least = np.sort(np.abs(residual)), _LEAST_SCATTER * np.median(size)
    count = ordered.size
    for _ in range(_ROUNDS):
        scatter = max(_MAD_TO_SIGMA * ordered[count // 2], least)
        count = int(np.searchsorted(ordered, _BIWEIGHT * scatter))
    return scatter


def _running_scatter(residual: Array, size: Array, window: int) -> Array:
    """The scatter at each time: the greater of those of the windows above and below it.

    A centred window would class the strong side of a step in amplitude. The inputs are on
    (trace, sample). Windows skip the times at which every residual is NaN.
    """
    used = ~np.isnan(residual)
    times = np.flatnonzero(used.any(axis=0))
    if not times.size:
        return np.full(used.shape[1], np.nan)
    window = min(window, times.size)
    starts = np.arange(times.size - window + 1)
    measured = np.union1d(starts[:: window // 8 + 1], starts[-1])  # neighbours differ little
    spans = (np.s_[:, times[start] : times[start + window - 1] + 1] for start in measured)
    logs = np.log([_scatter(residual[span][used[span]], size[span][used[span]]) for span in spans])
    # No window is centred near the ends, so the rise or fall is carried on to them.
    half = window // 2
    centred = np.pad(
        np.interp(starts, measured, logs), (half, window - 1 - half), "reflect", reflect_type="odd"
    )
    beside = np.pad(centred, half, "edge")
    greater = np.maximum(beside[: times.size], beside[2 * half :])
    return np.exp(np.interp(np.arange(used.shape[1]), times, greater))


def classify(
    intercept: Array,
    gradient: Array,
    coverage: Array,
    error: Array,
    scatter: Array,
    slope: Array,
    *,
    polarity: int,
) -> Classes:
    """The samples on (row, sample), against the ``scatter`` at each and each row's ``slope``.

    ``coverage`` is each one's share of the full fold. Under a mute, noise scatters the gradient
    more than it does the background's, so its ``error`` counts there if that is larger.
    """
    intercept, gradient = polarity * intercept, polarity * gradient
    spread = np.where(coverage < 1, np.fmax(scatter, error), scatter)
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
