"""The five properties by Innanen's linear formulas, eqs. 10 to 12. With X = sin θ and B = β₀/α₀:

    Rpp = (1 + X²) (a_α/4 − F_P a_QP/2) − 2B²X² (a_β − 2 F_S a_QS) + (½ − 2B²X²) a_ρ
    Rps = −BX (a_β − 2 F_S a_QS) − (B + ½) X a_ρ

where a_α = 1 − α₀²/α², a_β = 1 − β₀²/β², a_ρ = 1 − ρ₀/ρ, and each a_Q is a difference of 1/Q.
The two a_Q come from the change with frequency alone, as in his eqs. 17 to 19. Those mix the P
and S superscripts, and eq. 19 drops a divisor.
"""

import numpy as np

from qxr.kernels.core.types import TINY, Array
from qxr.kernels.event_q.anelastic.problem import ANELASTIC, ELASTIC, AnelasticProblem, AngleBlock
from qxr.kernels.reflectivity.waves import RPS

_SINGULAR = 1e-9
"""Combinations of unknowns whose singular value is under this share of the largest are lost in
rounding, and are left at zero contrast."""


def invert(problem: AnelasticProblem, x: Array) -> Array:
    """The rock's unknowns by the formulas above, with δ and φ taken from ``x``, on (unknown,)."""
    # In each system, the last row is the data and the others are what multiplies each a.
    whole, varying = [], []
    for block in problem.blocks:
        carrier = problem.carrier(x, block)
        system = np.array([*(w * carrier for w in _weights(problem, block)), block.observed.values])
        whole.append(system.reshape(len(system), -1))
        # What changes with frequency is left by each angle's best multiple of the carrier.
        mean = np.vecdot(carrier, system) / (np.vecdot(carrier, carrier).real + TINY)
        varying.append((system - mean[..., None] * carrier).reshape(len(system), -1))

    system = np.hstack(varying)
    a_qp, a_qs = a_q = _least_squares(system[ANELASTIC], system[-1])
    system = np.hstack(whole)
    a_vp, a_vs, a_rho = _least_squares(system[ELASTIC], system[-1] - a_q @ system[ANELASTIC])
    elastic = -np.log(1 - a_vp) / 2, -np.log(1 - a_vs) / 2, -np.log(1 - a_rho)
    return np.array([*elastic, a_qp + 1 / problem.upper.qp, a_qs + 1 / problem.upper.qs])


def _weights(problem: AnelasticProblem, block: AngleBlock) -> list[Array | float]:
    """The factors of a_α, a_β, a_ρ, a_QP and a_QS in the block's R, on (angle, frequency)."""
    b = problem.upper.vs / problem.upper.vp
    sine = block.sines[:, None]
    law = problem.law(block)
    if block.wave == RPS:
        return [0, -b * sine, -(b + 0.5) * sine, 0, 2 * b * sine * law.s]
    normal, shear = 1 + sine**2, 2 * (b * sine) ** 2
    return [normal / 4, -shear, 0.5 - shear, -normal * law.p / 2, 2 * shear * law.s]


def _least_squares(columns: Array, values: Array) -> Array:
    """Solve with complex unknowns, and take the real part last."""
    solution, *_ = np.linalg.lstsq(columns.T, values, rcond=_SINGULAR)
    return solution.real
