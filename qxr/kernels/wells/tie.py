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
from qxr.kernels.wells.matching import WaveletPrior, delay_and_phase, match_angles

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
    trusted: Array
    time_shift: float
    well_time: Array  # (depth,)


def tie(
    stack: Problem, traces: Array, live: Array, summed: Array, sines: Array, *, stretch: bool
) -> Tie:
    """Align the log on ``stack``, judge each angle alone, and fit wavelets to the trusted together.

    Parameters
    ----------
    stack
        The mean trace, and the log's mean coefficients.
    traces, live
        (angle, sample): each angle's trace, and where it has data.
    summed
        (angle, depth): the running sum of each angle's coefficients.
    sines
        (angle,): of the angles.
    """
    prior = WaveletPrior.of(stack.trace[stack.covered(stack.times)], stack.half)
    shift, times = align(stack, prior, stretch)
    window = stack.covered(times)
    hidden = _folds(window, stack.sampling.dt)
    blind_times = [align(stack.without(part), prior, stretch)[1] for part in hidden]

    rows = live & window
    tied = rows.sum(axis=1) >= _LEAST_LIVE * window.sum()
    matrices = np.zeros((*traces.shape, 2 * stack.half + 1))
    alone, std = np.full((2, len(traces), matrices.shape[2]), np.nan)
    held_out, needed = np.full((2, len(traces)), np.nan)
    for k in np.flatnonzero(tied):
        angle = replace(stack, trace=traces[k], allowed=stack.allowed & live[k], summed=summed[k])
        its_prior = WaveletPrior.of(traces[k, rows[k]], stack.half)
        found = angle.fit(times, its_prior)
        matrices[k], alone[k], std[k] = angle.matrix(times), found.wavelet, found.std
        predicted = _predicted(angle, its_prior, hidden, blind_times)
        held_out[k] = _correlation(predicted[rows[k]], traces[k, rows[k]])
        needed[k] = _needed(rows[k].sum() / its_prior.redundancy)

    trusted = held_out >= needed
    wavelets = alone.copy()
    if tied.sum() > 1:
        fitted = rows & (trusted if trusted.any() else tied)[:, None]
        wavelets[tied] = match_angles(matrices, traces, fitted, sines**2, prior)[tied]
    synthetic = np.where(window, np.einsum("asl,al->as", matrices, wavelets), np.nan)
    phase, correlation = np.full((2, len(traces)), np.nan)
    for k in np.flatnonzero(tied):
        phase[k] = np.degrees(delay_and_phase(wavelets[k])[1])
        correlation[k] = _correlation(synthetic[k, rows[k]], traces[k, rows[k]])
    # The angles share the errors of the logs, so fitting them together earns no smaller error. One
    # that is not trusted has its neighbours' wavelet, which is as doubtful as it is unlike its own.
    std = np.where(trusted[:, None], std, np.hypot(std, wavelets - alone))
    return Tie(
        wavelets, std, synthetic, phase, correlation, held_out, needed, trusted, shift, times
    )


def _folds(window: Array, dt: float) -> list[Array]:
    """The window, dealt out in blocks."""
    rounds = max(round(window.sum() * dt / (_FOLDS * _BLOCK)), 1)
    block = (np.cumsum(window) - 1) * rounds * _FOLDS // window.sum()
    return [window & (block % _FOLDS == fold) for fold in range(_FOLDS)]


def _predicted(
    problem: Problem, prior: WaveletPrior, hidden: list[Array], times: list[Array]
) -> Array:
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
