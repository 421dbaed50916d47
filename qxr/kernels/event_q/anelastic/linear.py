"""The five properties by Innanen's linear formulas, eqs. 10 to 12. With X = sin θ and B = β₀/α₀:

    Rpp = (1 + X²) (a_α/4 − F_P a_QP/2) − 2B²X² (a_β − 2 F_S a_QS) + (½ − 2B²X²) a_ρ
    Rps = −BX (a_β − 2 F_S a_QS) − (B + ½) X a_ρ

where a_α = 1 − α₀²/α², a_β = 1 − β₀²/β², a_ρ = 1 − ρ₀/ρ, and each a_Q is a difference of 1/Q.
The two a_Q come from the change with frequency alone, as in his eqs. 17 to 19. Those mix the P
and S superscripts, and eq. 19 drops a divisor.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.algebra_loops import TINY
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.anelastic import unknowns
from qxr.kernels.event_q.anelastic.problem import Block, Problem
from qxr.kernels.reflectivity.waves import RPS

_SINGULAR = 1e-9
"""Combinations of unknowns whose singular value is under this share of the largest are lost in
rounding, and are left at zero contrast."""


class _System(NamedTuple):
    """values = Σ a × columns, over the angles and frequencies of every block."""

    columns: Array  # (rock unknown, value)
    values: Array  # (value,)


def invert(problem: Problem, x: Array) -> Array:
    """The rock's unknowns by the formulas above, with δ and φ taken from ``x``, on (unknown,)."""
    whole, varying = _systems(problem, x)
    a_qp, a_qs = _least_squares(varying.columns[unknowns.ANELASTIC], varying.values)
    by_qp, by_qs = whole.columns[unknowns.ANELASTIC]
    rest = whole.values - a_qp * by_qp - a_qs * by_qs
    a_vp, a_vs, a_rho = _least_squares(whole.columns[unknowns.ELASTIC], rest)
    rock = np.empty(unknowns.ROCK_UNKNOWNS)
    rock[unknowns.LOG_VP] = -np.log(1 - a_vp) / 2
    rock[unknowns.LOG_VS] = -np.log(1 - a_vs) / 2
    rock[unknowns.LOG_RHO] = -np.log(1 - a_rho)
    rock[unknowns.INVERSE_QP] = a_qp + 1 / problem.upper.qp
    rock[unknowns.INVERSE_QS] = a_qs + 1 / problem.upper.qs
    return rock


def _systems(problem: Problem, x: Array) -> tuple[_System, _System]:
    """The equations as they stand, and with what is the same at every frequency taken out."""
    whole = []
    varying = []
    for block in problem.blocks:
        carrier = problem.carrier(x, block)
        columns = _weights(problem, block) * carrier
        values = block.seen.values
        whole.append(_System(columns, values))
        varying.append(_System(_less_mean(columns, carrier), _less_mean(values, carrier)))
    return _join(whole), _join(varying)


def _weights(problem: Problem, block: Block) -> Array:
    """What multiplies each a in the block's coefficient, on (rock unknown, angle, frequency)."""
    b = problem.upper.vs / problem.upper.vp
    sine = block.sines[:, None]
    law = problem.law(block)
    weights = np.zeros((unknowns.ROCK_UNKNOWNS, *block.seen.values.shape), complex)
    if block.wave == RPS:
        weights[unknowns.LOG_VS] = -b * sine
        weights[unknowns.LOG_RHO] = -(b + 0.5) * sine
        weights[unknowns.INVERSE_QS] = 2 * b * sine * law.s
    else:
        shear = 2 * (b * sine) ** 2
        weights[unknowns.LOG_VP] = (1 + sine**2) / 4
        weights[unknowns.LOG_VS] = -shear
        weights[unknowns.LOG_RHO] = 0.5 - shear
        weights[unknowns.INVERSE_QP] = -(1 + sine**2) * law.p / 2
        weights[unknowns.INVERSE_QS] = 2 * shear * law.s
    return weights


def _less_mean(values: Array, carrier: Array) -> Array:
    """``values`` on (..., angle, frequency), less each angle's best multiple of the carrier."""
    energy = (np.abs(carrier) ** 2).sum(axis=-1) + TINY
    mean = (values * carrier.conj()).sum(axis=-1) / energy
    return values - mean[..., None] * carrier


def _join(parts: list[_System]) -> _System:
    return _System(
        columns=np.hstack([part.columns.reshape(unknowns.ROCK_UNKNOWNS, -1) for part in parts]),
        values=np.hstack([part.values.ravel() for part in parts]),
    )


def _least_squares(columns: Array, values: Array) -> Array:
    """Solve with complex unknowns, and take the real part last."""
    solution, *_ = np.linalg.lstsq(columns.T, values, rcond=_SINGULAR)
    return solution.real
