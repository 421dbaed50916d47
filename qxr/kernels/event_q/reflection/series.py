"""Innanen's inverse series for a_c = 1 − 1/z² and a_Q = 1/Q, at any number of frequencies.

With C = cos²θ, the coefficient is, to first and then second order,

    R₁ = (a_c/4 − F a_Q/2)/C
    R₂ = (2 F a_Q a_c − F² a_Q²)/(4C) + (a_c − 2 F a_Q)²/(8C²)

which at normal incidence is a_c²/8 + F² a_Q²/4. The first order regresses R on 1 and F, with
complex unknowns; the second subtracts the same regression of R₂. Two frequencies give the
paper's eqs. 14 and 15, with the squares that eq. 15 lacks. Band averages give Bird's formula.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.event_q.reflection.problem import ReflectionProblem
from qxr.kernels.event_q.reflection.unknowns import PHASE, SHIFT


def invert(problem: ReflectionProblem, exact: Array) -> tuple[Array, Array]:
    """ln z and 1/Q on (row,), by the series above, to the order that the method names.

    ``exact`` holds the exact fit's unknowns on (row, unknown), from which δ and φ are taken.
    """
    observed = problem.observed
    turn = exact[:, PHASE, None] - observed.omega * exact[:, SHIFT, None]
    carrier = observed.wavelet * np.exp(1j * turn)
    # Under a lossy layer the contrast is 1 + F (1/Q − 1/Q₀)/(1 + F/Q₀).
    law = problem.law / (1 + problem.law * problem.upper_inverse_q[:, None])
    cos2 = 1 - problem.sine[:, None] ** 2
    columns = observed.project(np.array([carrier / 4, -carrier * law / 2]) / cos2)

    a_c, a_q = _regress(observed.values, *columns)
    if problem.settings.method == "second_order":
        c, f_q = a_c[:, None], law * a_q[:, None]
        second = (2 * f_q * c - f_q**2) / (4 * cos2) + (c - 2 * f_q) ** 2 / (8 * cos2**2)  # R₂
        excess_c, excess_q = _regress(observed.project(carrier * second), *columns)
        a_c = a_c - excess_c
        a_q = a_q - excess_q
    return -0.5 * np.log(1 - a_c.real), a_q.real + problem.upper_inverse_q


def _regress(values: Array, u: Array, v: Array) -> tuple[Array, Array]:
    """Each row's complex a and b that bring a u + b v nearest to ``values``."""
    uu, uv, vv = np.vecdot(u, u), np.vecdot(u, v), np.vecdot(v, v)
    on_u, on_v = np.vecdot(u, values), np.vecdot(v, values)
    determinant = uu * vv - np.abs(uv) ** 2
    return (vv * on_u - uv * on_v) / determinant, (uu * on_v - uv.conj() * on_u) / determinant
