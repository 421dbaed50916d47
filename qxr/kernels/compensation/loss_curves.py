"""The accumulated loss τ = ∫ dt/Q as a broken line in time, and its smoothing along a survey."""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import gaps
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array

_SMOOTH_STEP = 3e-4  # s of loss from trace to trace, which changes the gain at 40 Hz by 4%
_REAL_STEP = 3.0  # standard errors beyond which a step between two traces is kept
_FINEST_ERROR = 1e-9  # s; stands for the error of a value that has none
_NO_WEIGHT = 1e-12  # of a gap, which keeps a line that is all gap solvable


class LossCurve(NamedTuple):
    """τ at ascending times, on (row, knot), both in seconds. It is linear between them."""

    times: Array
    loss: Array


class Smoothed(NamedTuple):
    """Values along a line, with their errors."""

    values: Array
    errors: Array


def from_intervals(tops: Array, bases: Array, inverse_q: Array) -> LossCurve:
    """The curve, with two knots for each interval, from arrays on (row or 1, interval).

    An interval with no 1/Q takes one from the intervals above and below it, and has no loss if
    either is lacking. Where intervals overlap, their losses add.
    """
    count = count_rows(tops, bases, inverse_q)
    tops, bases, inverse_q = (per_row(values, count) for values in (tops, bases, inverse_q))
    known = bases > tops
    tops, bases = np.where(known, tops, 0).clip(0), np.where(known, bases, 0).clip(0)
    measured = np.isfinite(inverse_q)
    rates = np.where(measured, inverse_q, 0)
    gap, above, below, share = gaps.between(measured, 1, np.arange(rates.shape[1]))
    rates.flat[gap] = rates.flat[above] + share * (rates.flat[below] - rates.flat[above])
    times, changes = np.hstack([tops, bases]), np.hstack([rates, -rates])
    order = np.argsort(times, axis=1, kind="stable")
    times, changes = (np.take_along_axis(values, order, axis=1) for values in (times, changes))
    steps = changes.cumsum(axis=1)[:, :-1] * np.diff(times, axis=1)
    return LossCurve(times, np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))))


def at_times(knots: Array, values: Array, times: Array) -> Array:
    """``values`` on (row, knot) at ``times``: linear between the ``knots``, and held beyond."""
    place = np.interp(times, knots, np.arange(len(knots)))
    before, after = (values[:, k.astype(int)] for k in (np.floor(place), np.ceil(place)))
    return before + (after - before) * (place % 1)


def smooth_along(values: Array, errors: Array, *, scale: float = 1.0) -> Smoothed:
    """Losses or times on (row, trace), in seconds, smoothed within their errors and bridged.

    The result x minimises Σ (x − value)²/error² + Σ (step in x)²/δ². Noisy values are therefore
    smoothed over error/δ traces, exact ones stay, and a gap (NaN) becomes a straight line. δ
    widens at a step that the errors cannot explain. A line with no value at all stays NaN.
    δ is multiplied by ``scale``, the records' ``time_scale``.
    """
    count, usual = count_rows(values, errors), _SMOOTH_STEP * scale
    values, errors = per_row(values, count), np.fmax(per_row(errors, count), _FINEST_ERROR * scale)
    known = np.isfinite(values) & np.isfinite(errors)
    chance = _REAL_STEP * np.hypot(errors[:, 1:], errors[:, :-1])
    real_step = np.fmax(np.abs(np.diff(values, axis=1)) - chance, 0)
    ties = np.pad(1 / (1 + (real_step / usual) ** 2), ((0, 0), (0, 1)))
    weights = np.where(known, (usual / errors) ** 2, _NO_WEIGHT)

    # All rows go into one banded system, in which nothing ties a row's end to the next.
    diagonal = weights + ties + np.roll(ties, 1, axis=1)
    bands = np.stack([np.roll(-ties.ravel(), 1), diagonal.ravel(), -ties.ravel()])
    smooth = scipy.linalg.solve_banded((1, 1), bands, np.where(known, weights * values, 0).ravel())
    some = known.any(axis=1, keepdims=True)
    # A bridged value counts for no more than the worst on its line, when the next axis is smoothed.
    worst = np.where(known, errors, 0).max(axis=1, keepdims=True)
    return Smoothed(
        np.where(some, smooth.reshape(values.shape), np.nan), np.where(known, errors, worst)
    )
