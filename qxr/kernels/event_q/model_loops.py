"""The spectrum of one reflection, or of one layer, and its derivatives by the unknowns.

    model(f) = W(f) R(f) exp(iφ − 2πifδ)

R is the acoustic coefficient for equal densities, which is Innanen's eq. 1. With the upper
velocity as 1, the slownesses s above and below, and the vertical slownesses y, it is

    s₀ = 1 + F/Q₀     s₁ = (1 + F/Q)/z     p = s₀ sin θ     y = √(s² − p²)
    r₁ = (y₀ − y₁)/(y₀ + y₁)

At normal incidence that holds for any densities. A layer lies on an elastic rock of slowness
s₂ = 1/(z z_base), and the sum of its reverberations is

    R = (r₁ + P)/(1 + r₁P)      P = r₂ exp(−2πif h y₁/√(1/z² − sin²θ))

At normal incidence the exponent is −2πif h (1 + F/Q).
"""

import cmath
import math

import numpy as np

from qxr.kernels.core.algebra_loops import reciprocal, vertical_slowness
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.unknowns import (
    INTERFACE_UNKNOWNS,
    INVERSE_Q,
    LOG_Z,
    LOG_Z_BASE,
    PHASE,
    SHIFT,
    THICKNESS,
)

# The rows of ``terms``: the model, and then its derivative by each unknown.
MODEL = 0
DERIVATIVES = 1
_BY_LOG_Z = DERIVATIVES + LOG_Z
_BY_INVERSE_Q = DERIVATIVES + INVERSE_Q
_BY_SHIFT = DERIVATIVES + SHIFT
_BY_PHASE = DERIVATIVES + PHASE
_BY_THICKNESS = DERIVATIVES + THICKNESS
_BY_LOG_Z_BASE = DERIVATIVES + LOG_Z_BASE

_GRAZING = 1e-12
"""The least 1/z² − sin²θ, which keeps a trial beyond the critical angle finite."""


def spectrum(
    x: Array, omega: Array, law: Array, wavelet: Array, sine: float, upper_inverse_q: float
) -> Array:
    """The model on (frequency,), for the arguments of ``evaluate``."""
    terms = np.empty((DERIVATIVES + len(x), len(omega)), complex)
    evaluate(x, omega, law, wavelet, sine, upper_inverse_q, terms)
    return terms[MODEL]


@compiled(fast=True)
def evaluate(
    x: Array,
    omega: Array,
    law: Array,
    wavelet: Array,
    sine: float,
    upper_inverse_q: float,
    terms: Array,
) -> None:
    """Fill ``terms`` with the model at the top of this file, and with its derivatives.

    Parameters
    ----------
    x
        (unknown,): those of an interface or of a layer, as ``unknowns`` orders them.
    omega
        (frequency,): 2πf in rad/s, evenly spaced unless δ is 0.
    law, wavelet
        (frequency,): F and W.
    sine, upper_inverse_q
        sin θ and 1/Q₀, in the rock above.
    terms
        (1 + unknown, frequency), complex.
    """
    _interface(x, law, sine, upper_inverse_q, terms)
    if len(x) > INTERFACE_UNKNOWNS:
        _add_base(x, omega, law, sine, upper_inverse_q, terms)
    _apply_wavelet(x, omega, wavelet, terms)


@compiled(fast=True)
def _interface(x: Array, law: Array, sine: float, upper_inverse_q: float, terms: Array) -> None:
    """r₁, and its derivatives by ln z and 1/Q."""
    inverse_z = math.exp(-x[LOG_Z])
    cosine = math.sqrt(1 - sine * sine)
    for k in range(len(law)):
        s0 = 1 + law[k] * upper_inverse_q
        s1 = (1 + law[k] * x[INVERSE_Q]) * inverse_z
        y0 = s0
        y1 = s1
        y1_by_s1 = 1 + 0j
        if sine != 0:
            y0 = s0 * cosine
            y1 = vertical_slowness(s1 * s1 - (s0 * sine) ** 2)
            y1_by_s1 = s1 * reciprocal(y1)
        inverse = reciprocal(y0 + y1)
        fall = 2 * y0 * inverse * inverse * y1_by_s1  # −∂r₁/∂s₁
        terms[MODEL, k] = (y0 - y1) * inverse
        terms[_BY_LOG_Z, k] = fall * s1
        terms[_BY_INVERSE_Q, k] = -fall * law[k] * inverse_z


@compiled(fast=True)
def _add_base(
    x: Array, omega: Array, law: Array, sine: float, upper_inverse_q: float, terms: Array
) -> None:
    """Turn r₁ and its derivatives into those of the whole layer. ``echo`` is P."""
    inverse_z = math.exp(-x[LOG_Z])
    s2 = math.exp(-x[LOG_Z] - x[LOG_Z_BASE])
    elastic = max(inverse_z**2 - sine**2, _GRAZING)  # y₁² without loss
    for k in range(len(law)):
        p_squared = ((1 + law[k] * upper_inverse_q) * sine) ** 2
        s1 = (1 + law[k] * x[INVERSE_Q]) * inverse_z
        y1 = vertical_slowness(s1 * s1 - p_squared)
        y2 = vertical_slowness(s2**2 - p_squared)
        y1_by_q = s1 * reciprocal(y1) * law[k] * inverse_z
        y1_by_z = -s1 * s1 * reciprocal(y1)
        y2_by_z = -(s2**2) * reciprocal(y2)  # by ln z and by ln z_base alike

        inverse = reciprocal(y1 + y2)
        rate = -1j * omega[k] * (1 / math.sqrt(elastic))
        travel = cmath.exp(rate * y1 * x[THICKNESS])
        r1 = terms[MODEL, k]
        echo = (y1 - y2) * inverse * travel
        echo_by_y1 = 2 * y2 * inverse * inverse * travel + echo * rate * x[THICKNESS]
        echo_by_y2 = -2 * y1 * inverse * inverse * travel
        echo_by_z = echo_by_y1 * y1_by_z + echo_by_y2 * y2_by_z
        echo_by_z += echo * rate * y1 * (x[THICKNESS] * inverse_z**2 / elastic)

        ring = reciprocal(1 + r1 * echo)
        by_r1 = (1 - echo * echo) * ring * ring
        by_echo = (1 - r1 * r1) * ring * ring
        terms[MODEL, k] = (r1 + echo) * ring
        terms[_BY_LOG_Z, k] = by_r1 * terms[_BY_LOG_Z, k] + by_echo * echo_by_z
        terms[_BY_INVERSE_Q, k] = by_r1 * terms[_BY_INVERSE_Q, k] + by_echo * echo_by_y1 * y1_by_q
        terms[_BY_THICKNESS, k] = by_echo * echo * rate * y1
        terms[_BY_LOG_Z_BASE, k] = by_echo * echo_by_y2 * y2_by_z


@compiled(fast=True)
def _apply_wavelet(x: Array, omega: Array, wavelet: Array, terms: Array) -> None:
    """Multiply by W exp(iφ − iωδ), turning one phasor from each frequency to the next."""
    turn = cmath.exp(-1j * (omega[min(1, len(omega) - 1)] - omega[0]) * x[SHIFT])
    phasor = cmath.exp(1j * (x[PHASE] - omega[0] * x[SHIFT]))
    for k in range(len(omega)):
        factor = wavelet[k] * phasor
        phasor *= turn
        model = terms[MODEL, k] * factor
        terms[MODEL, k] = model
        terms[_BY_LOG_Z, k] *= factor
        terms[_BY_INVERSE_Q, k] *= factor
        terms[_BY_SHIFT, k] = complex(model.imag * omega[k], -model.real * omega[k])  # × −iω
        terms[_BY_PHASE, k] = complex(-model.imag, model.real)  # × i
        for of_layer in range(_BY_THICKNESS, len(terms)):
            terms[of_layer, k] *= factor
