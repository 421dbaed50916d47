"""The second solution that a free phase allows. qxr's own method.

With the phase free, Q rests on the slope of |R|, which is the same for a coefficient c and for
i conj(c): a strong contrast with little loss has a twin with a weak one and much loss. The first
fit starts from no phase, so it finds the twin that asks least of the wavelet.
"""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.flags import SIGNIFICANT
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import starts
from qxr.kernels.event_q.problem import Problem, Solution
from qxr.kernels.event_q.unknowns import INVERSE_Q, LOG_Z, PHASE

# Differences of χ².
_TIED = 9.0  # 3σ: within it the data do not choose, and beyond it a lossy solution gives way
_PLAINLY_BETTER = 16.0  # 4σ: more is asked of a twin that would bring much loss in

_WIDEST_GUESS = np.deg2rad(115)
"""A twin is tried up to 25° beyond the phase's limit, since its phase is only guessed."""

_WIDEST_START = 1.5
"""Radians: just inside the phase's limit, at which a fit counts as lost."""


def reconsider(problem: Problem, solution: Solution, reading: starts.Reading) -> None:
    """Where ``solution`` is in doubt, fit its twins, and adopt one or flag a tie, in place.

    A twin is adopted if it lowers χ² by a margin. All arguments have the same rows.
    """
    coefficient = _mean_coefficient(problem, solution.x, reading.law)
    lossy = np.abs(coefficient.imag) > np.abs(coefficient.real)
    doubtful = (lossy | solution.suspect) & np.isfinite(coefficient)
    margin = np.where(lossy, _TIED, _PLAINLY_BETTER)
    margin[solution.lost] = 0
    first_inverse_q = solution.x[:, INVERSE_Q].copy()
    tied = np.zeros(len(lossy), bool)
    switched = np.zeros(len(lossy), bool)

    for guess in (1j * coefficient.conj(), -1j * coefficient.conj(), -coefficient):
        phase = np.angle(reading.coefficient / guess)
        rows = np.flatnonzero(doubtful & (np.abs(phase) < _WIDEST_GUESS))
        if not rows.size:
            continue
        guessed = reading._replace(coefficient=guess)
        twin = _solve_from(problem.take(rows), guessed.take(rows), phase[rows])
        unit_cost = np.minimum(twin.unit_cost, solution.unit_cost[rows])
        gain = (solution.cost[rows] - twin.cost) / unit_cost
        distance = np.abs(twin.x[:, INVERSE_Q] - first_inverse_q[rows])
        apart = distance > SIGNIFICANT * solution.std[rows, INVERSE_Q]
        chosen = ~twin.lost & (gain > margin[rows])
        solution.adopt(twin, rows, chosen)
        switched[rows] |= chosen
        tied[rows] |= apart & (gain > -_TIED)

    # Much loss is not believed if a turned wavelet explains the event as well.
    solution.flag[tied & lossy & ~switched] |= flags.UNRESOLVED


def _mean_coefficient(problem: Problem, x: Array, law: Array) -> Array:
    """The coefficient at normal incidence that ``x`` gives, for each row's mean F."""
    s0 = 1 + law * problem.upper_inverse_q
    s1 = (1 + law * x[:, INVERSE_Q]) * np.exp(-x[:, LOG_Z])
    return (s0 - s1) / (s0 + s1)


def _solve_from(problem: Problem, guessed: starts.Reading, phase: Array) -> Solution:
    x = starts.for_interface(problem, guessed)
    x[:, PHASE] = phase.clip(-_WIDEST_START, _WIDEST_START)
    return problem.solve(x)
