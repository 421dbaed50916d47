"""The five properties below one interface: starts, least squares, errors and flags."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import Bounds, least_squares

from qxr.kernels.core import flags
from qxr.kernels.core.flags import SIGNIFICANT
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import picks
from qxr.kernels.event_q.anelastic import errors as anelastic_errors
from qxr.kernels.event_q.anelastic import linear, unknowns
from qxr.kernels.event_q.anelastic.problem import Block, Problem, Settings
from qxr.kernels.event_q.priors import TYPICAL_INVERSE_Q, WIDEST_PHASE
from qxr.kernels.rocks.properties import HIGHEST_VS_VP, Rock

# Bounds that keep the search finite, set wide so that a fit which ends on one has failed.
_WIDEST_LOG = 2  # a velocity or the density may change by a factor of 7.4
_LOWEST_LOG_VS = -3  # and Vs may fall to a twentieth, as it does towards a fluid
_LOWEST_INVERSE_Q = -0.5  # below 0, so that noise about no loss is not clipped
_HIGHEST_INVERSE_Q = 1
_WIDEST_DELAY = 2  # periods
_ON_BOUND = 1e-4  # the solver stays strictly inside its bounds, so this near counts as on one

_SLIGHT_CONTRAST = 0.01
"""The contrast in ln Vp, ln Vs and ln ρ at the second starting point. It is not zero, because with
no contrast there would be no reflection from which to fit the delay δ and the phase φ."""

_SOLVER = {"xtol": 1e-12, "ftol": 1e-10, "gtol": 1e-14, "max_nfev": 80}
"""Tolerances far below float32's precision, so that where the solver stops adds no error; and a
limit on the time that is spent on a gather with no event."""

_UNRESOLVED = 0.25
"""A fit is flagged as unresolved if a velocity or the density has a relative error this large,
which is the size of a strong contrast."""


class RockFit(NamedTuple):
    """The lower rock: numbers for one interface, or (row,) for many. ``_std`` is the error.

    The values, and then their errors, are in the order of the unknowns.
    """

    vp: Any  # this and the next two are in the upper rock's units
    vs: Any
    rho: Any
    inverse_q: Any
    inverse_qs: Any
    vp_std: Any
    vs_std: Any
    rho_std: Any
    inverse_q_std: Any
    inverse_qs_std: Any
    misfit: Any
    flag: Any

    @classmethod
    def missing(cls, flag: int) -> Self:
        """No estimate, for this reason."""
        return cls(**dict.fromkeys(cls._fields, np.nan))._replace(flag=flag)

    @classmethod
    def stack(cls, fits: list["RockFit"]) -> Self:
        """One row for each of ``fits``."""
        return cls(*(np.array(field) for field in zip(*fits, strict=True)))


def estimate(blocks: list[Block], upper: Rock, settings: Settings) -> RockFit:
    """Fit the model of ``problem`` to every block at once, by least squares.

    ``upper`` holds single numbers, with a Vp of NaN if it is unknown or impossible. The exact fit
    is qxr's own; the linear one is in ``linear``.
    """
    if np.isnan(upper.vp) or not any(block.seen.values.any() for block in blocks):
        return RockFit.missing(flags.NO_DATA)
    with np.errstate(all="ignore"):
        problem = Problem(blocks, upper, settings)
        start = _timed_start(problem)
        if _louder_than_total_reflection(problem, start):
            return RockFit.missing(flags.WAVELET_SCALE)
        exact, converged = _solve(problem, start)
        errors = anelastic_errors.assess(problem, exact)
        x = exact
        if settings.method == "linear":
            x = linear.invert(problem, exact)
            # The linear result is an approximation, so its distance from the exact fit is added to
            # its error.
            errors = errors._replace(std=np.hypot(errors.std, x - exact[unknowns.ROCK]))
        return _report(problem, x, exact, errors, converged)


def _timed_start(problem: Problem) -> Array:
    """No contrast, with each wave's delay at the peak of its strongest trace's envelope."""
    x = np.zeros(problem.unknowns)
    if not problem.timed:
        return x
    for block in problem.blocks:
        strongest = np.abs(block.seen.values).sum(axis=1).argmax()
        seen = block.seen.take(np.array([strongest]))
        time = picks.locate(seen, picks.uncapped_pick_limit(seen.period))
        x[problem.delays[block.wave]] = (time - seen.top).item() / problem.period
    return x


def _louder_than_total_reflection(problem: Problem, x: Array) -> bool:
    """Whether the data are stronger than |R| = 1 allows, so that the wavelet's scale is wrong."""
    norms = [np.linalg.norm(problem.carrier(x, block)) for block in problem.blocks]
    return bool(problem.data_norm > np.linalg.norm(norms))


def _bounds(problem: Problem) -> Bounds:
    high = np.empty(problem.unknowns)
    high[unknowns.ELASTIC] = _WIDEST_LOG
    high[unknowns.ANELASTIC] = _HIGHEST_INVERSE_Q
    high[list(problem.delays.values())] = _WIDEST_DELAY
    high[list(problem.phases.values())] = WIDEST_PHASE
    low = -high
    low[unknowns.LOG_VS] = _LOWEST_LOG_VS
    low[unknowns.ANELASTIC] = _LOWEST_INVERSE_Q
    return Bounds(low, high)


def _solve(problem: Problem, timed_start: Array) -> tuple[Array, bool]:
    """The better of two fits, and whether it converged.

    One starts from the linear formulas' result, and the other from a slight contrast.
    """
    plain = np.empty(unknowns.ROCK_UNKNOWNS)
    plain[unknowns.ELASTIC] = _SLIGHT_CONTRAST
    plain[unknowns.ANELASTIC] = TYPICAL_INVERSE_Q
    bounds = _bounds(problem)
    fits = []
    for rock in (linear.invert(problem, timed_start), plain):
        start = timed_start.copy()
        start[unknowns.ROCK] = rock
        fits.append(_descend(problem, start, bounds))
    best = min(fits, key=lambda fit: fit.cost)
    on_bound = np.isclose(best.x, [bounds.lb, bounds.ub], atol=_ON_BOUND).any()
    return best.x, best.success and not on_bound


def _descend(problem: Problem, start: Array, bounds: Bounds) -> Any:
    well_inside = np.clip(np.nan_to_num(start), bounds.lb / 2, bounds.ub / 2)
    return least_squares(
        lambda x: problem.residual(x) / problem.data_norm,
        well_inside,
        lambda x: problem.jacobian(x) / problem.data_norm,
        bounds=bounds,
        **_SOLVER,
    )


def _report(
    problem: Problem, x: Array, exact: Array, errors: anelastic_errors.Errors, converged: bool
) -> RockFit:
    """The rock of ``x`` in its own units. Relative errors are scaled by the ``exact`` rock."""
    values = x[unknowns.ROCK].copy()
    values[unknowns.ELASTIC] = problem.elastic_properties(x)
    values[np.isinf(errors.std)] = np.nan
    std = errors.std.copy()
    std[unknowns.ELASTIC] *= problem.elastic_properties(exact)
    fit = RockFit._make([*values, *std, errors.misfit, errors.flag])
    return fit._replace(flag=fit.flag | _doubts(fit, errors.std[unknowns.ELASTIC], converged))


def _doubts(fit: RockFit, relative_std: Array, converged: bool) -> int:
    """Flags for an unreliable solution. ``schema.q_estimate`` tests the significance of 1/Qp."""
    flag = 0
    if not converged:
        flag |= flags.NOT_CONVERGED
    if not (relative_std < _UNRESOLVED).all():
        flag |= flags.UNRESOLVED
    if fit.vs > HIGHEST_VS_VP * fit.vp:
        flag |= flags.UNRESOLVED
    if not fit.inverse_qs > SIGNIFICANT * fit.inverse_qs_std:
        flag |= flags.NOT_SIGNIFICANT
    return flag
