"""The second solution that a free phase allows. qxr's own method.

With the phase free, Q rests on the slope of |R|, which is the same for a coefficient c and for
i conj(c): a strong contrast with little loss has a twin with a weak one and much loss. The first
fit starts from no phase, so it finds the twin that asks least of the wavelet.
"""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.flags import SIGNIFICANT
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.reflection import starts
from qxr.kernels.event_q.reflection.problem import Problem, Solution
from qxr.kernels.event_q.reflection.unknowns import INVERSE_Q, LOG_Z, PHASE

# Differences of χ².
_TIED = 9.0  # 3σ: within it the data do not choose, and beyond it a lossy solution gives way
_PLAINLY_BETTER = 16.0  # 4σ: more is asked of a twin that would bring much loss in
_LEVEL = 1.0  # 1σ: the order of two fits this close may change if both run on
_SAME = 0.01  # the first solution, found again: its noise would have to fall 900 times to win

_WIDEST_GUESS = np.deg2rad(115)
"""A twin is tried up to 25° beyond the phase's limit, since its phase is only guessed."""

_WIDEST_START = 1.5
"""Radians: just inside the phase's limit, at which a fit counts as lost."""


def reconsider(problem: Problem, solution: Solution, reading: starts.Reading) -> Array:
    """Where ``solution`` is in doubt, fit its twins, and adopt one or flag a tie, in place.

    A twin is adopted if it lowers χ² by a margin. All arguments have the same rows. Returns,
    on (row,), the least |1/Q| of the first fit and of the twins that are level with it or better.
    """
    coefficient = _mean_coefficient(problem, solution.x, reading.law)
    lossy = np.abs(coefficient.imag) > np.abs(coefficient.real)
    doubtful = (lossy | solution.suspect) & np.isfinite(coefficient)
    margin = np.where(lossy, _TIED, _PLAINLY_BETTER)
    margin[solution.lost] = 0
    first_inverse_q = solution.x[:, INVERSE_Q].copy()
    mildest = np.abs(first_inverse_q)
    rough = solution.rough.copy()
    tied = np.zeros(len(lossy), bool)
    switched = np.zeros(len(lossy), bool)

    for guess in (1j * coefficient.conj(), -1j * coefficient.conj(), -coefficient):
        phase = np.angle(reading.coefficient / guess)
        rows = np.flatnonzero(doubtful & (np.abs(phase) < _WIDEST_GUESS))
        if not rows.size:
            continue
        guessed = reading._replace(coefficient=guess)
        own = problem.take(rows)
        x = _start(own, guessed.take(rows), phase[rows])
        # A twin that is lost can still tie, so it runs to its end if that could spoil an estimate.
        end = own.converge(x, give_up=~lossy[rows] | (solution.flag[rows] > 0))
        lost = own.lost(x, end.converged)
        distance = np.abs(x[:, INVERSE_Q] - first_inverse_q[rows])
        rival = lossy[rows] & (distance > SIGNIFICANT * solution.std[rows, INVERSE_Q])

        # A twin's own noise can only move its gain away from 0, so most need not measure it.
        gain = (solution.cost[rows] - end.cost) / solution.unit_cost[rows]
        rough[rows] |= end.rough
        level = ~lost & (gain > -_LEVEL)
        mildest[rows[level]] = np.fmin(mildest[rows[level]], np.abs(x[level, INVERSE_Q]))
        may_win = ~lost & (gain > np.minimum(margin[rows], _SAME))
        may_tie = rival & (gain > -_TIED) & (gain < 0) & ~tied[rows]
        close = np.flatnonzero(may_win | may_tie)
        if close.size:
            twin = own.take(close).assess(x[close], end.take(close))
            gain[close] *= np.maximum(solution.unit_cost[rows[close]] / twin.unit_cost, 1)
            chosen = ~twin.lost & (gain[close] > margin[rows[close]])
            solution.adopt(twin, rows[close], chosen)
            switched[rows[close]] |= chosen
        tied[rows] |= rival & (gain > -_TIED)

    # Much loss is not believed if a turned wavelet explains the event as well.
    solution.flag[tied & ~switched] |= flags.UNRESOLVED
    solution.rough[:] = rough
    return mildest


def _mean_coefficient(problem: Problem, x: Array, law: Array) -> Array:
    """The coefficient at normal incidence that ``x`` gives, for each row's mean F."""
    s0 = 1 + law * problem.upper_inverse_q
    s1 = (1 + law * x[:, INVERSE_Q]) * np.exp(-x[:, LOG_Z])
    return (s0 - s1) / (s0 + s1)


def _start(problem: Problem, guessed: starts.Reading, phase: Array) -> Array:
    x = starts.for_interface(problem, guessed)
    x[:, PHASE] = phase.clip(-_WIDEST_START, _WIDEST_START)
    return x
