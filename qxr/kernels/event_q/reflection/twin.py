"""The second solution, or *twin*, that appears when the wavelet's phase is fitted.

With the phase free, the data constrain Q only through the slope of |R| against frequency. That
slope is the same for a coefficient c and for i conj(c). So a strong impedance contrast with little
loss looks like a weak contrast with much loss, under a wavelet of another phase.

The first fit starts from a phase error of zero, so it finds whichever solution rotates the wavelet
less. Where that solution is doubtful, the others are fitted too and compared with it by χ². This is
qxr's own method.
"""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.flags import SIGNIFICANT
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.reflection import starts
from qxr.kernels.event_q.reflection.problem import Problem, Solution
from qxr.kernels.event_q.reflection.unknowns import INVERSE_Q, LOG_Z, PHASE

# The thresholds below are differences in χ² between the first fit and a twin. A fit is called
# *lossy* if the imaginary part of its coefficient, which comes from Q, exceeds the real part.

_TIED = 9.0
"""3σ. The data cannot choose between fits that are closer than this. A lossy first fit is replaced
by a twin that is better by more."""

_PLAINLY_BETTER = 16.0
"""4σ. A first fit that is not lossy is replaced only by a twin that is better by this much. The
margin is wider because that twin would report a large loss."""

_LEVEL = 1.0
"""1σ. A twin that is worse by less than this might still overtake the first fit, if both were
stopped early and are later run to convergence."""

_SAME = 0.01
"""A twin that improves χ² by less than this is the first solution found again, and is not assessed.
To reach ``_TIED``, its noise variance would have to be 900 times smaller than the first fit's."""

_WIDEST_GUESS = np.deg2rad(115)
"""A twin is tried only if its guessed phase error is within this angle. That is 25° beyond the
limit of the fitted phase, since the guess is rough."""

_WIDEST_START = 1.5
"""The largest phase error, in radians, from which a twin's fit starts. It is just inside
``WIDEST_PHASE``, at which a fit counts as not converged."""


def reconsider(problem: Problem, solution: Solution, reading: starts.Reading) -> Array:
    """Where ``solution`` is doubtful, fit its twins, and adopt a better one or flag a tie.

    ``solution`` is changed in place, and all arguments have the same rows. Returns, on (row,), the
    least |1/Q| among the first fit and the twins that are better or within ``_LEVEL`` of it.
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
        x = starts.for_interface(own, guessed.take(rows))
        x[:, PHASE] = phase[rows].clip(-_WIDEST_START, _WIDEST_START)
        # A twin that does not converge can still tie with a lossy first fit. So it is never
        # abandoned early where a tie would flag an estimate that is otherwise good.
        end = own.converge(x, give_up=~lossy[rows] | (solution.flag[rows] > 0))
        lost = own.lost(x, end.converged)
        distance = np.abs(x[:, INVERSE_Q] - first_inverse_q[rows])
        rival = lossy[rows] & (distance > SIGNIFICANT * solution.std[rows, INVERSE_Q])

        # ``gain`` is the fall in χ², by the first fit's noise. Rescaling it by the twin's own noise
        # can only increase its size, so that noise is measured only if it could alter the outcome.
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

    # A large loss is not believed if a phase-rotated wavelet explains the event equally well.
    solution.flag[tied & ~switched] |= flags.UNRESOLVED
    solution.rough[:] = rough
    return mildest


def _mean_coefficient(problem: Problem, x: Array, law: Array) -> Array:
    """The coefficient at normal incidence that ``x`` gives, for each row's mean F."""
    s0 = 1 + law * problem.upper_inverse_q
    s1 = (1 + law * x[:, INVERSE_Q]) * np.exp(-x[:, LOG_Z])
    return (s0 - s1) / (s0 + s1)
