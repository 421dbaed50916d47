"""The five properties below one interface: starts, least squares, errors and flags."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, put, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import picks
from qxr.kernels.event_q.anelastic import errors, linear
from qxr.kernels.event_q.anelastic.problem import (
    DELAY,
    ELASTIC,
    NAMES,
    ROCK,
    UNKNOWNS,
    AnelasticProblem,
    AnelasticSettings,
    AngleBlock,
)
from qxr.kernels.event_q.estimates import TYPICAL_INVERSE_Q, WIDEST_PHASE, Estimates
from qxr.kernels.event_q.observations import Cutter, PickedEvents, TraceWindow
from qxr.kernels.event_q.windows import usable_wavelets
from qxr.kernels.rocks.properties import HIGHEST_VS_VP, screened

# Bounds that keep the search finite, set wide so that a fit which ends on one has failed.
_LOG = (-2, 2)  # Vp or the density may change by a factor of 7.4
_LOG_VS = (-3, 2)  # and Vs may fall to a twentieth, as it does towards a fluid
_INVERSE_Q = (-0.5, 1)  # below 0, so that noise about no loss is not clipped
_TIMING = [(-2, 2), (-WIDEST_PHASE, WIDEST_PHASE)]  # a wave's δ, in periods, and its φ
_BOUNDS = np.array([_LOG, _LOG_VS, _LOG, _INVERSE_Q, _INVERSE_Q, *_TIMING, *_TIMING])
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


class WaveSampling(NamedTuple):
    """How one wave's data are laid out."""

    wave: int  # ``RPP`` or ``RPS``, from ``reflectivity.waves``
    sines: Array  # (angle,): of the angle of incidence
    cut: Cutter


def fit(
    upper: Array, *data: Array, waves: list[WaveSampling], settings: AnelasticSettings
) -> dict[str, Array]:
    """Fit the model of ``problem`` to all the waves and angles of each row, by least squares.

    The exact fit is qxr's own; the linear one is in ``linear``. Vp, Vs and density are in the upper
    rock's units. A row that has no solution is NaN, with a flag.

    Parameters
    ----------
    upper
        (row or 1, property): the rock above, in the order of ``PROPERTIES``.
    data
        Three arrays for each of ``waves``, on (row or 1, angle, ...): its gathers or coefficients,
        its wavelets on lag, and its picks in seconds after the first sample.
    """
    count = count_rows(upper, *data)
    out = Estimates.missing(np.full(count, flags.NO_DATA), len(NAMES))
    with np.errstate(all="ignore"):
        for row in range(count):
            blocks: list[AngleBlock] = []
            for k, wave in enumerate(waves):
                blocks += _blocks(wave, *(row_of(part, row) for part in data[3 * k : 3 * k + 3]))
            rock = screened(*row_of(upper, row)[:, None]).take(0)
            if not np.isnan(rock.vp) and any(block.observed.values.any() for block in blocks):
                put(out, row, _estimate(AnelasticProblem(blocks, rock, settings)))
        return out.named(NAMES)


def _blocks(wave: WaveSampling, data: Array, wavelets: Array, times: Array) -> Iterator[AngleBlock]:
    """The angles of one gather at which the event is clear of mutes and of the trace's ends."""
    events = PickedEvents(np.arange(len(times)), wavelets, times, np.zeros(len(times)))
    for angles, observed in wave.cut(data, events.take(usable_wavelets(wavelets))):
        # A trace that is silent where the event should be has been muted there.
        shares = observed.live if isinstance(observed, TraceWindow) else np.ones((angles.size, 1))
        if (live := np.flatnonzero(shares[:, shares.shape[1] // 2] > 0)).size:
            yield AngleBlock(wave.wave, wave.sines[angles[live]], observed.take(live))


def _estimate(problem: AnelasticProblem) -> Estimates:
    start = _timed_start(problem)
    # Data that are stronger than |R| = 1 allows show that the wavelet's scale is wrong.
    totally_reflected = [np.linalg.norm(problem.carrier(start, block)) for block in problem.blocks]
    if problem.data_norm > np.linalg.norm(totally_reflected):
        return Estimates.missing(flags.WAVELET_SCALE, len(NAMES))

    exact, converged = _solve(problem, start)
    x, std, misfit, flag = errors.assess(problem, exact)
    if problem.settings.method == "linear":
        # The linear result is an approximation, so its distance from the exact fit adds error.
        x = linear.invert(problem, exact)
        std = np.hypot(std, x - exact[ROCK])
    to_exact = np.exp(exact[ELASTIC] - x[ELASTIC])
    x[ELASTIC] += np.log(problem.origin)
    flag |= _doubts(x, std) | (0 if converged else flags.NOT_CONVERGED)
    std[ELASTIC] *= to_exact  # relative errors are shares of the exact rock
    return Estimates(x, std, misfit, flag)


def _timed_start(problem: AnelasticProblem) -> Array:
    """No contrast, with each wave's delay at the peak of its strongest trace's envelope."""
    x = np.zeros(UNKNOWNS)
    for block in problem.blocks if problem.timed else ():
        strongest = np.abs(block.observed.values).sum(axis=1).argmax()
        observed = block.observed.take(np.array([strongest]))
        x[DELAY[block.wave]] = (picks.locate(observed) - observed.top).item() / problem.period
    return x


def _solve(problem: AnelasticProblem, timed_start: Array) -> tuple[Array, bool]:
    """The better of two fits, and whether it converged.

    One starts from the linear formulas' result, and the other from a slight contrast.
    """
    free = problem.free
    low, high = _BOUNDS[free].T

    def with_held(fitted: Array) -> Array:
        x = np.zeros(UNKNOWNS)
        x[free] = fitted
        return x

    def descend(rock: Array) -> OptimizeResult:
        start = np.nan_to_num(np.append(rock, timed_start[ROCK.stop :]))
        return least_squares(
            lambda fitted: problem.residual(with_held(fitted)) / problem.data_norm,
            start[free].clip(low / 2, high / 2),  # well inside the bounds
            lambda fitted: problem.jacobian(with_held(fitted)) / problem.data_norm,
            bounds=(low, high),
            **_SOLVER,
        )

    slight = np.array(3 * [_SLIGHT_CONTRAST] + 2 * [TYPICAL_INVERSE_Q])
    fits = descend(linear.invert(problem, timed_start)), descend(slight)
    best = min(fits, key=lambda fit: fit.cost)
    on_bound = np.isclose(best.x, [low, high], atol=_ON_BOUND).any()
    return with_held(best.x), best.success and not on_bound


def _doubts(x: Array, std: Array) -> int:
    """Flags for an unreliable rock. ``schema.q_estimate`` tests the significance of 1/Qp."""
    log_vp, log_vs, _, _, inverse_qs = x
    resolved = (std[ELASTIC] < _UNRESOLVED).all() and log_vs - log_vp <= np.log(HIGHEST_VS_VP)
    significant = inverse_qs > flags.SIGNIFICANT * std[-1]
    return (0 if resolved else flags.UNRESOLVED) | (0 if significant else flags.NOT_SIGNIFICANT)
