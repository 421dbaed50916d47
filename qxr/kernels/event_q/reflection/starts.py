"""Where the acoustic fit begins. qxr's own methods."""

from itertools import product
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.event_q import pick_loops, picks
from qxr.kernels.event_q.estimates import TYPICAL_INVERSE_Q
from qxr.kernels.event_q.reflection import descent_loops, unknowns
from qxr.kernels.event_q.reflection.problem import ReflectionProblem

_LEAST_INVERSE_Z = 0.05
"""The least 1/z at the start, which keeps ln z real. z = 20 is a coefficient of 0.9, beyond that of
any rock."""

_MOVES = (0, -0.2, 0.2)
"""A layer's top and base are each tried at these offsets from their picks, in periods. If a pick is
up to 0.3 periods wrong, one trial is within 0.1 of the truth, and does not skip a cycle."""

_TRIAL_ITERATIONS = 6
"""Steps in each stage of a trial. They need only rank the trials: more take longer."""

_OFF_PICKS_PENALTY = 1e6
"""Multiplies the cost of a trial that left its picks, so that it wins only if all of them did."""


class FirstEstimate(NamedTuple):
    """A first estimate of an event, as one coefficient for the whole band. Fields are (row,)."""

    shift: Array  # its time δ, in seconds
    coefficient: Array
    law: Array  # the mean of F over the wavelet's band


def first_estimate(problem: ReflectionProblem) -> FirstEstimate:
    """coefficient = Σ X conj(W) e^(2πifδ) / Σ|W|² and law = Σ|W|² F / Σ|W|², with X the data.

    δ is where the first sum peaks, or the pick if times are not fitted.
    """
    observed = problem.observed
    if problem.settings.fit_shift:
        shift = picks.locate(observed)
        sums = pick_loops.sums_at(observed.matched, observed.omega, shift[:, None])[:, 0]
    else:
        shift = observed.top
        sums = observed.matched.sum(axis=1)
    energy = (observed.unproject(observed.project(observed.wavelet)) * observed.wavelet.conj()).real
    total = energy.sum(axis=1)
    law = (energy * problem.law).sum(axis=1) / total
    return FirstEstimate(shift, sums / total, np.broadcast_to(law, shift.shape))


def for_interface(problem: ReflectionProblem, first: FirstEstimate) -> Array:
    """The unknowns on (row, unknown) that give ``first.coefficient``, R, in closed form.

        s₁ = s₀ √(cos²θ ((1 − R)/(1 + R))² + sin²θ)

    is the lower slowness (1 + F/Q)/z, which is linear in 1/z and 1/(zQ).
    """
    shift, coefficient, law = first
    sine = problem.sine
    s0 = 1 + law * problem.upper_inverse_q
    s1 = s0 * np.sqrt((1 - sine**2) * ((1 - coefficient) / (1 + coefficient)) ** 2 + sine**2)
    inverse_zq = s1.imag / law.imag
    inverse_z = np.maximum(s1.real - law.real * inverse_zq, _LEAST_INVERSE_Z)
    x = np.zeros((len(shift), unknowns.INTERFACE_UNKNOWNS))
    x[:, unknowns.LOG_Z] = -np.log(inverse_z)
    x[:, unknowns.INVERSE_Q] = inverse_zq / inverse_z
    x[:, unknowns.SHIFT] = shift
    return x


def for_layer(problem: ReflectionProblem) -> Array:
    """The best of several short fits, with the top and the base each moved about its pick."""
    observed, data, free = problem.observed, problem.data, problem.settings.free
    best = np.zeros((len(observed.top), unknowns.LAYER_UNKNOWNS))
    lowest = np.full(len(best), np.inf)
    for top_move, base_move in product(_MOVES if problem.settings.fit_shift else (0,), _MOVES):
        # A layer with no contrast of impedance, and at least half as thick as it was picked.
        x = np.zeros_like(best)
        x[:, unknowns.INVERSE_Q] = TYPICAL_INVERSE_Q
        x[:, unknowns.SHIFT] = observed.top + top_move * observed.period
        thickness = observed.thickness + (base_move - top_move) * observed.period
        x[:, unknowns.THICKNESS] = np.maximum(thickness, observed.thickness / 2)

        # The unknowns are freed in stages. The impedances are nearly linear, so one step serves.
        descent_loops.descend(data, x, np.array([unknowns.LOG_Z, unknowns.LOG_Z_BASE]), 1)
        descent_loops.descend(data, x, free[free != unknowns.PHASE], _TRIAL_ITERATIONS)
        cost = descent_loops.descend(data, x, free, _TRIAL_ITERATIONS).cost
        cost[problem.off_picks(x)] *= _OFF_PICKS_PENALTY
        better = (cost < lowest) | np.isinf(lowest)
        best[better] = x[better]
        lowest[better] = np.nan_to_num(cost[better], nan=np.inf)
    return best
