"""The ambiguity between loss and the wavelet's phase: other minima of the misfit.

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
from qxr.kernels.core.rows import put, take
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.reflection import starts
from qxr.kernels.event_q.reflection.problem import Minimum, ReflectionProblem
from qxr.kernels.event_q.reflection.unknowns import INVERSE_Q, LOG_Z, PHASE

# The thresholds below are differences in χ² between the first fit and an alternative. A fit is
# lossy if the imaginary part of its coefficient, which comes from Q, exceeds the real part.

_TIED = 9.0
"""3σ. The data cannot choose between fits that are closer than this. A lossy first fit is replaced
by an alternative that is better by more."""

_CLEARLY_BETTER = 16.0
"""4σ. A first fit that is not lossy is replaced only by an alternative that is better by this much.
The margin is wider because that one would report a large loss."""

_LEVEL = 1.0
"""1σ. An alternative that is worse by less than this might still overtake the first fit, if both
were stopped early and are later run to convergence."""

_SAME = 0.01
"""A fit that improves χ² by less than this is the first solution found again, and is not assessed.
To reach ``_TIED``, its noise variance would have to be 900 times smaller than the first fit's."""

_WIDEST_GUESS = np.deg2rad(115)
"""An alternative is tried only if its guessed phase error is within this angle. That is 25° beyond
the limit of the fitted phase, since the guess is approximate."""

_WIDEST_START = 1.5
"""The largest phase error, in radians, from which an alternative starts. It is just inside
``WIDEST_PHASE``, at which a fit counts as not converged."""


def reconsider(problem: ReflectionProblem, solution: Minimum, first: starts.FirstEstimate) -> Array:
    """Where ``solution`` is doubtful, fit the alternatives: adopt a better one, or flag a tie.

    ``solution`` is changed in place, and all arguments have the same rows. Returns, on (row,), the
    least |1/Q| among the first fit and the alternatives that are better or within ``_LEVEL``.
    """
    s0 = 1 + first.law * problem.upper_inverse_q
    s1 = (1 + first.law * solution.x[:, INVERSE_Q]) * np.exp(-solution.x[:, LOG_Z])
    coefficient = (s0 - s1) / (s0 + s1)  # at normal incidence, for each row's mean F
    lossy = np.abs(coefficient.imag) > np.abs(coefficient.real)
    doubtful = (lossy | solution.suspect) & np.isfinite(coefficient)
    margin = np.where(lossy, _TIED, _CLEARLY_BETTER)
    margin[solution.failed] = 0
    first_inverse_q = solution.x[:, INVERSE_Q].copy()
    least_loss = np.abs(first_inverse_q)
    stopped_early = solution.stopped_early.copy()
    tied = np.zeros(len(lossy), bool)
    switched = np.zeros(len(lossy), bool)

    for guess in (1j * coefficient.conj(), -1j * coefficient.conj(), -coefficient):
        phase = np.angle(first.coefficient / guess)
        rows = np.flatnonzero(doubtful & (np.abs(phase) < _WIDEST_GUESS))
        if not rows.size:
            continue
        guessed = first._replace(coefficient=guess)
        candidates = problem.take(rows)
        x = starts.for_interface(candidates, take(guessed, rows))
        x[:, PHASE] = phase[rows].clip(-_WIDEST_START, _WIDEST_START)
        # An alternative that does not converge can still tie with a lossy first fit. So it is never
        # abandoned early where a tie would flag an estimate that is otherwise good.
        end = candidates.converge(x, give_up=~lossy[rows] | (solution.flag[rows] > 0))
        failed = candidates.failed(x, end.converged)
        distance = np.abs(x[:, INVERSE_Q] - first_inverse_q[rows])
        differs = lossy[rows] & (distance > SIGNIFICANT * solution.std[rows, INVERSE_Q])

        # ``gain`` is the fall in χ², by the first fit's noise. Rescaling it by the other fit's
        # can only increase its size, so that is measured only if it could alter the outcome.
        gain = (solution.cost[rows] - end.cost) / solution.unit_cost[rows]
        stopped_early[rows] |= end.stopped_early
        level = ~failed & (gain > -_LEVEL)
        least_loss[rows[level]] = np.fmin(least_loss[rows[level]], np.abs(x[level, INVERSE_Q]))
        may_win = ~failed & (gain > np.minimum(margin[rows], _SAME))
        may_tie = differs & (gain > -_TIED) & (gain < 0) & ~tied[rows]
        close = np.flatnonzero(may_win | may_tie)
        if close.size:
            other = candidates.take(close).assess(x[close], take(end, close))
            gain[close] *= np.maximum(solution.unit_cost[rows[close]] / other.unit_cost, 1)
            chosen = ~other.failed & (gain[close] > margin[rows[close]])
            put(solution, rows[close[chosen]], take(other, chosen))
            switched[rows[close]] |= chosen
        tied[rows] |= differs & (gain > -_TIED)

    # A large loss is not believed if a phase-rotated wavelet explains the event equally well.
    solution.flag[tied & ~switched] |= flags.UNRESOLVED
    solution.stopped_early[:] = stopped_early
    return least_loss
