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

Each stage is a loop over one block of a table (see ``table_loops``). None may branch or call the
maths library, or it would run on one frequency at a time. Short loops are quicker than one long
one, in which each step waits for the last.
"""

import math

import numpy as np

from qxr.kernels.core.complex_loops import phasor, real_times, reciprocal, vertical_slowness
from qxr.kernels.core.elementary_loops import exponential
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.reflection import unknowns
from qxr.kernels.event_q.reflection.table_loops import get, put

# The index of each series (one complex value per frequency) in the table. They are numpy integers,
# since numba would compile ``get`` and ``put`` again for each Python integer. First come the series
# that a fit reads,
RESIDUAL = np.int64(0)
DERIVATIVES = RESIDUAL + 1  # of the model, by each unknown in turn
MODEL = DERIVATIVES + unknowns.LAYER_UNKNOWNS
# then the inputs,
DATA, WAVELET, OMEGA, LAW = MODEL + 1 + np.arange(4)
# and then what one stage hands to the next.
_Y0, _Y1, _Y2, _Y1_BY_S1, _Y2_BY_LOG_Z = LAW + 1 + np.arange(5)
_CARRIER, _R1, _R1_BY_Y1, _CARRIED, _RING = _Y2_BY_LOG_Z + 1 + np.arange(5)

_BY_LOG_Z = DERIVATIVES + unknowns.LOG_Z
_BY_INVERSE_Q = DERIVATIVES + unknowns.INVERSE_Q
_BY_SHIFT = DERIVATIVES + unknowns.SHIFT
_BY_PHASE = DERIVATIVES + unknowns.PHASE
_BY_THICKNESS = DERIVATIVES + unknowns.THICKNESS
_BY_LOG_Z_BASE = DERIVATIVES + unknowns.LOG_Z_BASE

_GRAZING = 1e-12
"""The least 1/z² − sin²θ, which keeps a trial beyond the critical angle finite."""

_WIDEST_EXPONENT = 30.0
"""Nepers, at which the gain of a trial step with a negative Q is clipped."""


@compiled(fast=True)
def evaluate(
    table: Array,
    start: int,
    stop: int,
    x: Array,
    layer: bool | None,
    sine: float,
    upper_inverse_q: float,
) -> None:
    """Fill in the model at the top of this file, and the data less the model.

    Parameters
    ----------
    table, start, stop
        A table that holds the data, W, ω in rad/s and F; and the span of one of its blocks.
    x
        (unknown,): those of an interface or of a layer, as ``unknowns`` orders them.
    layer
        True for a layer, and None for an interface.
    sine, upper_inverse_q
        sin θ and 1/Q₀, in the rock above.
    """
    inverse_q, shift, phase = x[unknowns.INVERSE_Q], x[unknowns.SHIFT], x[unknowns.PHASE]
    inverse_z = math.exp(-x[unknowns.LOG_Z])
    s2 = inverse_z * math.exp(-x[unknowns.LOG_Z_BASE]) if layer is not None else 1.0

    # The carrier W exp(iφ − iωδ), and the slownesses: at normal incidence, the vertical ones.
    for k in range(start, stop):
        put(table, _CARRIER, k, phasor(phase - get(table, OMEGA, k).real * shift))
    for k in range(start, stop):
        law = get(table, LAW, k)
        put(table, _CARRIER, k, get(table, _CARRIER, k) * get(table, WAVELET, k))
        put(table, _Y0, k, 1 + real_times(upper_inverse_q, law))
        put(table, _Y1, k, real_times(inverse_z, 1 + real_times(inverse_q, law)))
        put(table, _Y1_BY_S1, k, 1 + 0j)
    if layer is not None:
        for k in range(start, stop):
            put(table, _Y2, k, complex(s2, 0.0))
            put(table, _Y2_BY_LOG_Z, k, complex(-s2, 0.0))  # by ln z and by ln z_base alike

    # At an angle, y = √(s² − p²), and ∂y/∂s = s/y.
    if sine != 0:
        cosine = math.sqrt(1 - sine * sine)
        for k in range(start, stop):
            s0, s1 = get(table, _Y0, k), get(table, _Y1, k)
            p_squared = real_times(sine * sine, s0 * s0)
            y1 = vertical_slowness(s1 * s1 - p_squared)
            y2 = vertical_slowness(s2 * s2 - p_squared)
            put(table, _Y0, k, real_times(cosine, s0))
            put(table, _Y1, k, y1)
            put(table, _Y2, k, y2)
            put(table, _Y1_BY_S1, k, s1 * reciprocal(y1))
            put(table, _Y2_BY_LOG_Z, k, real_times(-s2 * s2, reciprocal(y2)))

    # The top.
    for k in range(start, stop):
        y0, y1 = get(table, _Y0, k), get(table, _Y1, k)
        inverse = reciprocal(y0 + y1)
        r1 = (y0 - y1) * inverse
        put(table, _R1, k, r1)
        put(table, MODEL, k, r1)
        put(table, _R1_BY_Y1, k, -(1 + r1) * inverse)

    # The base. _CARRIED is the two-way propagator over (y₁ + y₂), so P = (y₁ − y₂) × _CARRIED.
    if layer is not None:
        path = x[unknowns.THICKNESS] * _slant(inverse_z, sine)
        for k in range(start, stop):
            angle = get(table, OMEGA, k).real * path
            put(table, _CARRIED, k, phasor(-get(table, _Y1, k).real * angle))
        for k in range(start, stop):
            y1 = get(table, _Y1, k)
            left = exponential(min(y1.imag * get(table, OMEGA, k).real * path, _WIDEST_EXPONENT))
            inverse = reciprocal(y1 + get(table, _Y2, k))
            put(table, _CARRIED, k, real_times(left, get(table, _CARRIED, k) * inverse))
        for k in range(start, stop):
            r1 = get(table, _R1, k)
            echo = (get(table, _Y1, k) - get(table, _Y2, k)) * get(table, _CARRIED, k)
            ring = reciprocal(1 + r1 * echo)
            put(table, _RING, k, ring)
            put(table, MODEL, k, (r1 + echo) * ring)

    for k in range(start, stop):
        model = get(table, MODEL, k) * get(table, _CARRIER, k)
        put(table, MODEL, k, model)
        put(table, RESIDUAL, k, get(table, DATA, k) - model)


@compiled(fast=True)
def differentiate(
    table: Array, start: int, stop: int, x: Array, layer: bool | None, sine: float
) -> None:
    """Fill in the model's derivatives, from what ``evaluate`` left with the same arguments."""
    inverse_q = x[unknowns.INVERSE_Q]
    inverse_z = math.exp(-x[unknowns.LOG_Z])

    # By the chain rule, in two stages. Here _BY_INVERSE_Q temporarily holds the derivative by y₁,
    # and _BY_LOG_Z gets only the part that acts through s₂ and the slant of the ray.
    if layer is not None:
        thickness = x[unknowns.THICKNESS]
        slant = _slant(inverse_z, sine)
        stretch = thickness * (inverse_z * slant) * (inverse_z * slant)  # h ∂ln(slant)/∂ln z
        for k in range(start, stop):
            y1, y2, r1 = get(table, _Y1, k), get(table, _Y2, k), get(table, _R1, k)
            carried, ring = get(table, _CARRIED, k), get(table, _RING, k)
            echo = (y1 - y2) * carried
            common = ring * ring * get(table, _CARRIER, k)
            by_echo = (1 - r1 * r1) * common

            # P changes with r₂, and with the path y₁h in its exponent.
            by_contrast = real_times(2.0, by_echo * carried * reciprocal(y1 + y2))
            rate = get(table, OMEGA, k).real * slant
            echoed = by_echo * echo
            by_path = complex(echoed.imag * rate, -echoed.real * rate)
            by_top = (1 - echo * echo) * common * get(table, _R1_BY_Y1, k)
            by_thickness = by_path * y1
            by_base = -by_contrast * y1 * get(table, _Y2_BY_LOG_Z, k)
            put(table, _BY_INVERSE_Q, k, by_top + by_contrast * y2 + real_times(thickness, by_path))
            put(table, _BY_LOG_Z, k, by_base + real_times(stretch, by_thickness))
            put(table, _BY_THICKNESS, k, by_thickness)
            put(table, _BY_LOG_Z_BASE, k, by_base)
    else:
        for k in range(start, stop):
            put(table, _BY_INVERSE_Q, k, get(table, _R1_BY_Y1, k) * get(table, _CARRIER, k))
            put(table, _BY_LOG_Z, k, 0j)

    # ln z and 1/Q both act on y₁ through s₁. The derivatives by δ and φ are −iω and i times the
    # model.
    for k in range(start, stop):
        by_s1 = get(table, _BY_INVERSE_Q, k) * get(table, _Y1_BY_S1, k)
        by_inverse_q = real_times(inverse_z, by_s1 * get(table, LAW, k))
        by_log_z = -real_times(inverse_z, by_s1) - real_times(inverse_q, by_inverse_q)
        model = get(table, MODEL, k)
        by_phase = complex(-model.imag, model.real)
        put(table, _BY_LOG_Z, k, get(table, _BY_LOG_Z, k) + by_log_z)
        put(table, _BY_INVERSE_Q, k, by_inverse_q)
        put(table, _BY_PHASE, k, by_phase)
        put(table, _BY_SHIFT, k, real_times(-get(table, OMEGA, k).real, by_phase))


@compiled(fast=True, inline=True)
def _slant(inverse_z: float, sine: float) -> float:
    """1/y₁ in a layer without loss."""
    return 1 / math.sqrt(max(inverse_z * inverse_z - sine * sine, _GRAZING))
