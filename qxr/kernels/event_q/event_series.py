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
from qxr.kernels.event_q.event_data import Coefficients
from qxr.kernels.event_q.event_loops import PHASE, SHIFT


def invert_series(
    seen: Coefficients, law: Array, exact: Array, sine: Array, upper: Array, method: str
) -> Array:
    """ln z and 1/Q for each row, with the shift and the phase of the ``exact`` fit."""
    turn = exact[:, PHASE, None] - 2 * np.pi * seen.frequency * exact[:, SHIFT, None]
    carrier = seen.wavelet * np.exp(1j * turn)
    # Under a lossy layer the contrast is 1 + F (1/Q − 1/Q₀)/(1 + F/Q₀).
    law = law / (1 + law * upper[:, None])
    cos2 = 1 - sine[:, None] ** 2
    u, v = seen.project(carrier / 4 / cos2), seen.project(-carrier * law / 2 / cos2)

    def inner(a: Array, b: Array) -> Array:
        return (a.conj() * b).sum(axis=1, keepdims=True)

    def regress(values: Array) -> tuple[Array, Array]:
        determinant = inner(u, u) * inner(v, v) - inner(u, v) * inner(v, u)
        on_u, on_v = inner(u, values) / determinant, inner(v, values) / determinant
        return inner(v, v) * on_u - inner(u, v) * on_v, inner(u, u) * on_v - inner(v, u) * on_u

    a_c, a_q = regress(seen.values)
    if method == "second_order":
        loss = law * a_q
        second = (2 * loss * a_c - loss**2) / (4 * cos2) + (a_c - 2 * loss) ** 2 / (8 * cos2**2)
        c_2, q_2 = regress(seen.project(carrier * second))
        a_c, a_q = a_c - c_2, a_q - q_2
    return np.column_stack([-0.5 * np.log(1 - a_c.real[:, 0]), a_q.real[:, 0] + upper])
