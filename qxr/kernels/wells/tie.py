"""A well tie, and whether to believe it.

A free wavelet and a free stretch will match almost anything. So the whole fit, shift and stretch
included, is repeated with each part of the window hidden in turn, and the tie is judged by how well
the hidden parts are predicted. This is qxr's own method.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.wells.alignment import Problem, align
from qxr.kernels.wells.matching import Prior, delay_and_phase

_FOLDS = 5  # each fit keeps four fifths of the window, and so nearly all of its precision
_BLOCK = 0.06  # s hidden at a stretch: two periods, so that the neighbours do not give it away
_LEAST_LIVE = 0.5  # of the window, which an angle must have clear of mutes to get a wavelet
_WEAKEST = 0.35  # held-out correlation; under it the logs explain an eighth of the trace or less
_BEYOND_CHANCE = 3.0  # standard errors of that correlation; the search for a shift makes 2 too few


class Tie(NamedTuple):
    """A tie of each angle, with one set of times for all. Times are in seconds."""

    wavelet: Array  # (angle, lag)
    wavelet_std: Array
    synthetic: Array  # (angle, sample); NaN outside the window
    phase: Array  # (angle,): degrees
    correlation: Array
    held_out_correlation: Array
    needed_correlation: Array  # the held-out correlation that a trusted tie must reach
    time_shift: float
    well_time: Array  # (depth,)


def tie(stack: Problem, traces: Array, live: Array, summed: Array, *, stretch: bool) -> Tie:
    """Align the log on ``stack``, and then fit a wavelet to each angle.

    Parameters
    ----------
    stack
        The mean trace, and the log's mean coefficients.
    traces, live
        (angle, sample): each angle's trace, and where it has data.
    summed
        (angle, depth): the running sum of each angle's coefficients.
    """
    prior = Prior.of(stack.trace[stack.covered(stack.times)], stack.half)
    shift, times = align(stack, prior, stretch)
    window = stack.covered(times)
    hidden = _folds(window, stack.sampling.dt)
    blind_times = [align(stack.without(part), prior, stretch)[1] for part in hidden]

    angles, lags = len(traces), 2 * stack.half + 1
    shapes = {"wavelet": lags, "wavelet_std": lags, "synthetic": stack.sampling.size}
    scores = ("phase", "correlation", "held_out_correlation", "needed_correlation")
    out = Tie(
        **{name: np.full((angles, size), np.nan) for name, size in shapes.items()},
        **{name: np.full(angles, np.nan) for name in scores},
        time_shift=shift,
        well_time=times,
    )
    for k in np.flatnonzero((live & window).sum(axis=1) >= _LEAST_LIVE * window.sum()):
        angle = replace(stack, trace=traces[k], allowed=stack.allowed & live[k], summed=summed[k])
        rows = window & live[k]
        prior = Prior.of(angle.trace[rows], angle.half)
        found = angle.fit(times, prior)
        out.wavelet[k], out.wavelet_std[k] = found.wavelet, found.std
        out.synthetic[k, window] = angle.matrix(times)[window] @ found.wavelet
        out.phase[k] = np.degrees(delay_and_phase(found.wavelet)[1])
        out.correlation[k] = _correlation(out.synthetic[k, rows], angle.trace[rows])
        predicted = _predicted(angle, prior, hidden, blind_times)
        out.held_out_correlation[k] = _correlation(predicted[rows], angle.trace[rows])
        out.needed_correlation[k] = _needed(rows.sum() / prior.redundancy)
    return out


def _folds(window: Array, dt: float) -> list[Array]:
    """The window, dealt out in blocks."""
    rounds = max(round(window.sum() * dt / (_FOLDS * _BLOCK)), 1)
    block = (np.cumsum(window) - 1) * rounds * _FOLDS // window.sum()
    return [window & (block % _FOLDS == fold) for fold in range(_FOLDS)]


def _predicted(problem: Problem, prior: Prior, hidden: list[Array], times: list[Array]) -> Array:
    """Each hidden part of the trace, from the times and the wavelet that were fitted without it."""
    predicted = np.zeros(problem.trace.size)
    for part, blind in zip(hidden, times, strict=True):
        wavelet = problem.without(part).fit(blind, prior).wavelet
        predicted[part] = problem.matrix(blind)[part] @ wavelet
    return predicted


def _needed(independent: float) -> float:
    """By Fisher, atanh of a chance correlation of n values has a variance of 1/(n − 3)."""
    return max(_WEAKEST, float(np.tanh(_BEYOND_CHANCE / np.sqrt(max(independent - 3, 1)))))


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / (np.sqrt((a @ a) * (b @ b)) + 1e-300))
