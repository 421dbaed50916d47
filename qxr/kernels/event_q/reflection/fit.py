"""From traces, a cube, local spectra or coefficients to each event's Q."""

from dataclasses import replace

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, put, take
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.estimates import Estimates
from qxr.kernels.event_q.observations import Cutter, PickedEvents
from qxr.kernels.event_q.reflection import ambiguity, series, starts
from qxr.kernels.event_q.reflection.problem import Minimum, ReflectionProblem, ReflectionSettings
from qxr.kernels.event_q.reflection.unknowns import INVERSE_Q, LOG_Z, LOG_Z_BASE, SHIFT
from qxr.kernels.event_q.windows import usable_wavelets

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


def fit(
    data: Array, wavelets: Array, *sides: Array, cut: Cutter, settings: ReflectionSettings
) -> dict[str, Array]:
    """Fit W R e^(iφ − 2πifδ) to each row's event, by least squares.

    R is Innanen's eq. 1, or the layer that ``model_loops`` builds from it. The exact fit, its
    errors and its flags are qxr's own. A row that has no solution is NaN, with a flag.

    Parameters
    ----------
    data, wavelets
        (row or 1, ...), as ``cut`` takes it, and (row or 1, lag), in the data's scale.
    sides
        Four on (row or 1,): the picks of the top and of the base, which are equal for a single
        interface, in seconds after the data's first time; sin θ; and 1/Q above the top.
    """
    count = count_rows(data, wavelets, *sides)
    top, base, sine, upper_inverse_q = (per_row(side, count).astype(float) for side in sides)
    events = PickedEvents(np.arange(count), wavelets, top, base - top)
    crossed = (events.thickness <= 0) & settings.layered
    usable = np.isfinite(events.thickness) & np.isfinite(upper_inverse_q) & (np.abs(sine) < 1)
    usable &= ~crossed & usable_wavelets(wavelets)
    flag = np.where(crossed, flags.BAD_INTERVAL, flags.NO_DATA)
    out = Estimates.missing(flag, len(settings.names))
    with np.errstate(all="ignore"):
        for rows, observed in cut(data, events.take(usable)):
            problem = ReflectionProblem(observed, sine[rows], upper_inverse_q[rows], settings)
            put(out, rows, _estimate(problem))
        return out.named(settings.names)


def _estimate(problem: ReflectionProblem) -> Estimates:
    """``_fit`` of the rows that have a solution: a coefficient of 1 or more has none."""
    first = starts.first_estimate(problem)
    strength = np.abs(first.coefficient)
    rows = np.flatnonzero((strength > 0) & (strength < 1))
    if rows.size == len(strength):
        return _fit(problem, first)
    flag = np.where(strength > 0, flags.WAVELET_SCALE, flags.NO_DATA)
    out = Estimates.missing(flag, len(problem.settings.names))
    if rows.size:
        put(out, rows, _fit(problem.take(rows), take(first, rows)))
    return out


def _fit(problem: ReflectionProblem, first: starts.FirstEstimate) -> Estimates:
    solution = _solve_exactly(problem, first)
    solution.flag[_unlike_rock(problem, solution.x, first)] |= flags.WAVELET_SCALE
    clean = solution.misfit <= _CLEAN_MISFIT
    doubtful = noise.doubtful_loss(solution.x[:, INVERSE_Q], solution.std[:, INVERSE_Q], clean)
    solution.flag[doubtful] |= flags.UNRESOLVED
    if problem.settings.method != "exact":
        # The series' z and 1/Q replace the exact fit's, and their distance from it adds error.
        by_series = np.column_stack(series.invert(problem, solution.x))
        both = np.s_[:, [LOG_Z, INVERSE_Q]]
        solution.std[both] = np.hypot(solution.std[both], by_series - solution.x[both])
        solution.x[both] = by_series
    solution.x[:, SHIFT] -= problem.observed.top  # it is reported from the pick
    return Estimates(solution.x, solution.std, solution.misfit, solution.flag)


def _solve_exactly(problem: ReflectionProblem, first: starts.FirstEstimate) -> Minimum:
    if problem.settings.layered:
        return problem.solve(starts.for_layer(problem))

    # Among dense reflections most fits are flagged however they end, and those converge slowest. So
    # the first pass may stop early, and is repeated in full only where the result could be usable.
    solution, least_loss = _solve_interface(replace(problem, stop_early=True), first)
    extreme = (least_loss > _HOPELESS_INVERSE_Q) & (solution.misfit > 2 * _CLEAN_MISFIT)
    hopeless = extreme | (solution.misfit > _HOPELESS_MISFIT)
    rows = np.flatnonzero(solution.stopped_early & ~hopeless)
    if rows.size:
        again, _ = _solve_interface(problem.take(rows), take(first, rows))
        put(solution, rows, again)
    return solution


def _solve_interface(
    problem: ReflectionProblem, first: starts.FirstEstimate
) -> tuple[Minimum, Array]:
    """The solution, and the least |1/Q| among it and the alternatives that might replace it."""
    solution = problem.solve(starts.for_interface(problem, first))
    if problem.settings.fit_phase:
        return solution, ambiguity.reconsider(problem, solution, first)
    return solution, np.abs(solution.x[:, INVERSE_Q])


def _unlike_rock(problem: ReflectionProblem, x: Array, first: starts.FirstEstimate) -> Array:
    """Whether each solution is one that no rock has. (z − 1)/(z + 1) is tanh(ln z / 2)."""
    unlike = np.abs(np.tanh(x[:, LOG_Z] / 2)) > _STRONGEST_COEFFICIENT
    if problem.settings.layered:
        unlike |= np.abs(np.tanh(x[:, LOG_Z_BASE] / 2)) > _STRONGEST_COEFFICIENT
    unlike |= x[:, INVERSE_Q] > _HIGHEST_INVERSE_Q
    if problem.settings.fit_shift:  # a bare coefficient has no wavelet to blame
        unlike |= np.abs(first.coefficient) < _WEAKEST_COEFFICIENT
    return unlike
