"""From what is seen of an event to its Q."""

from dataclasses import replace

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.reflection import series, starts, twin
from qxr.kernels.event_q.reflection.problem import Problem, Solution
from qxr.kernels.event_q.reflection.unknowns import INVERSE_Q, LOG_Z, LOG_Z_BASE, EventFit, unpack

# Beyond these limits the wavelet's scale is a likelier cause than the rock.
_STRONGEST_COEFFICIENT = 0.85  # water over granite gives 0.83
_WEAKEST_COEFFICIENT = 5e-4  # a contrast of 0.1%, too faint to have been picked
_HIGHEST_INVERSE_Q = 1  # at Q = 1 a wave keeps 4% of its amplitude after one cycle

_CLEAN_MISFIT = 0.04
"""An extreme 1/Q (see ``noise.doubtful_loss``) is believed only if the misfit is at most this.
Strong lossless beds in logged layering can imitate such a loss, but leave a misfit of 0.05 or
more."""

# A fit that stopped early is not worth finishing beyond these limits, because it would be flagged
# anyway. Iterating further lowers a misfit by less than a quarter.
_HOPELESS_MISFIT = 1.4 * noise.POOR_MISFIT
_HOPELESS_INVERSE_Q = 0.3  # twice the extreme 1/Q; applies if the misfit is twice _CLEAN_MISFIT


def estimate(problem: Problem) -> EventFit:
    """Fit W R e^(iφ − 2πifδ) to each row of ``problem``, by least squares.

    R is Innanen's eq. 1, or the layer that ``model_loops`` builds from it. The exact fit, its
    errors and its flags are qxr's own. A row that has no solution is NaN, with a flag.
    """
    with np.errstate(all="ignore"):
        reading = starts.read_event(problem)
        strength = np.abs(reading.coefficient)
        out = EventFit.missing(np.where(strength > 0, flags.WAVELET_SCALE, flags.NO_DATA))
        # A coefficient of 1 or more has no solution at all.
        rows = np.flatnonzero((strength > 0) & (strength < 1))
        if rows.size == len(strength):
            return _fit(problem, reading)
        if rows.size:
            out.put(rows, _fit(problem.take(rows), reading.take(rows)))
    return out


def _fit(problem: Problem, reading: starts.Reading) -> EventFit:
    solution = _solve_exactly(problem, reading)
    solution.flag[_unlike_rock(problem, solution.x, reading)] |= flags.WAVELET_SCALE
    clean = solution.misfit <= _CLEAN_MISFIT
    doubtful = noise.doubtful_loss(solution.x[:, INVERSE_Q], solution.std[:, INVERSE_Q], clean)
    solution.flag[doubtful] |= flags.UNRESOLVED
    if problem.settings.method != "exact":
        _replace_by_series(problem, solution)
    return unpack(solution.x, solution.std, problem.seen.top, solution.misfit, solution.flag)


def _solve_exactly(problem: Problem, reading: starts.Reading) -> Solution:
    if problem.settings.layered:
        return problem.solve(starts.for_layer(problem))

    # Among dense reflections most fits are flagged however they end, and those converge slowest. So
    # the first pass may stop early, and is repeated in full only where the result could be usable.
    solution, mildest = _solve_interface(replace(problem, hasty=True), reading)
    rows = np.flatnonzero(solution.rough & ~_hopeless(solution.misfit, mildest))
    if rows.size:
        again, _ = _solve_interface(problem.take(rows), reading.take(rows))
        solution.adopt(again, rows, np.ones(rows.size, bool))
    return solution


def _solve_interface(problem: Problem, reading: starts.Reading) -> tuple[Solution, Array]:
    """The solution, and the least |1/Q| among it and the twins that might replace it."""
    solution = problem.solve(starts.for_interface(problem, reading))
    if problem.settings.fit_phase:
        return solution, twin.reconsider(problem, solution, reading)
    return solution, np.abs(solution.x[:, INVERSE_Q])


def _hopeless(misfit: Array, mildest: Array) -> Array:
    """Whether each fit would be flagged ``poor_fit`` or ``unresolved`` even if it ran on."""
    extreme = (mildest > _HOPELESS_INVERSE_Q) & (misfit > 2 * _CLEAN_MISFIT)
    return extreme | (misfit > _HOPELESS_MISFIT)


def _unlike_rock(problem: Problem, x: Array, reading: starts.Reading) -> Array:
    """Whether each solution is one that no rock has. (z − 1)/(z + 1) is tanh(ln z / 2)."""
    unlike = np.abs(np.tanh(x[:, LOG_Z] / 2)) > _STRONGEST_COEFFICIENT
    if problem.settings.layered:
        unlike |= np.abs(np.tanh(x[:, LOG_Z_BASE] / 2)) > _STRONGEST_COEFFICIENT
    unlike |= x[:, INVERSE_Q] > _HIGHEST_INVERSE_Q
    if problem.settings.fit_shift:  # a bare coefficient has no wavelet to blame
        unlike |= np.abs(reading.coefficient) < _WEAKEST_COEFFICIENT
    return unlike


def _replace_by_series(problem: Problem, solution: Solution) -> None:
    """Replace z and 1/Q by the series' values. Their distance from the exact fit adds error."""
    log_z, inverse_q = series.invert(problem, solution.x)
    for unknown, values in ((LOG_Z, log_z), (INVERSE_Q, inverse_q)):
        distance = values - solution.x[:, unknown]
        solution.std[:, unknown] = np.hypot(solution.std[:, unknown], distance)
        solution.x[:, unknown] = values
