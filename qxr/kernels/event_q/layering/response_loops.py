"""The response of a stack of layers at normal incidence, and its derivatives by the target's.

From the bottom up, a base of coefficient r and then a layer of two-way time t turn the response P
beneath them into

    exp(−iωt (1 + F/Q)) (r + (1 − a r²) P)/(1 + b r P)

with r from the complex impedances Z/(1 + F/Q). With a = 0 and b = 1 that is the layer formula of
``reflection.model_loops``, and holds every multiple. With b = 0 it gives primaries only: a = 1 adds
their transmission loss, and a = 0 leaves a plain convolution. ω may be complex, and is in rad/s.

In names, ``by_x`` is a derivative with respect to x. ``rate`` is −iω (1 + F/Q), ``trip`` is the
two-way propagator exp(rate × t), and ``ring`` is the reverberation factor 1/(1 + b r P).
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.complex_loops import decay, real_times, reciprocal
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.layering import unknowns

_SAME_TIME = 1e-15
"""Seconds. Layers of equal time differ by less, through rounding, and share one exponential."""

_BLOCK = 32
"""The number of frequencies that ``_climb`` carries through the target together. With their real
and imaginary parts at fixed places in one array, the compiler can see that the loop is safe to
vectorise."""

# Where each complex quantity begins in that array, in blocks.
_RATE = 0
_TRIP = 2
_VALUE = 4
_BY_RATE = 6
_BY_FOOT = 8
_PARTS = 10


class Waves(NamedTuple):
    """Which waves are modelled."""

    transmission: float  # a
    multiples: float  # b


class Response(NamedTuple):
    """The whole stack's response and its derivatives, each on (frequency,)."""

    value: Array
    by_inverse_q: Array
    by_log_factor: Array
    by_thickness: Array
    by_background: Array


@compiled(fast=True)
def transfer(
    times: Array, log_z: Array, inverse_q: Array, omega: Array, law: Array, waves: Waves
) -> Array:
    """(A, B, C, D) on (4, frequency), with which these layers turn P into (AP + B)/(CP + D).

    P is the response at the foot of the last layer, seen from inside it, and the result is that
    at the top of the first.

    Parameters
    ----------
    times, log_z, inverse_q
        (layer,): two-way times in seconds, ln of the impedance, and 1/Q.
    omega, law
        (frequency,), complex: ω and F.
    """
    count = len(omega)
    out = np.zeros((4, count), np.complex128)
    a, b, c, d = out[0], out[1], out[2], out[3]
    a[:] = 1
    d[:] = 1
    rate = np.empty(count, np.complex128)
    trip = np.empty(count, np.complex128)
    for layer in range(len(times)):
        q = inverse_q[layer]
        if layer > 0:
            ratio = math.exp(log_z[layer] - log_z[layer - 1])
            upper_q = inverse_q[layer - 1]
            if q == upper_q:
                _real_interface(a, b, (ratio - 1) / (ratio + 1), waves)
                _real_interface(c, d, (ratio - 1) / (ratio + 1), waves)
            else:
                for k in range(count):
                    r = _coefficient(ratio, 1 + law[k] * upper_q, 1 + law[k] * q)
                    through = 1 - waves.transmission * r * r
                    back = waves.multiples * r
                    a[k], b[k] = a[k] * through + b[k] * back, a[k] * r + b[k]
                    c[k], d[k] = c[k] * through + d[k] * back, c[k] * r + d[k]
        if layer == 0 or q != inverse_q[layer - 1]:
            for k in range(count):
                rate[k] = -1j * omega[k] * (1 + law[k] * q)
        if layer == 0 or q != inverse_q[layer - 1] or _differs(times, layer, layer - 1):
            for k in range(count):
                trip[k] = decay(real_times(-times[layer], rate[k]))
        for k in range(count):
            a[k] *= trip[k]
            c[k] *= trip[k]
    return out


@compiled(fast=True)
def _real_interface(left: Array, right: Array, r: float, waves: Waves) -> None:
    """One row of a ``transfer`` across an interface at which Q does not change, in place."""
    through = 1 - waves.transmission * r * r
    back = waves.multiples * r
    first = left.view(np.float64)
    second = right.view(np.float64)
    for k in range(len(first)):
        first[k], second[k] = first[k] * through + second[k] * back, first[k] * r + second[k]


@compiled(inline=True)
def _differs(times: Array, one: int, other: int) -> bool:
    return bool(abs(times[one] - times[other]) > _SAME_TIME)


@compiled(fast=True)
def response(
    around: Array,
    outer_inverse_q: Array,
    times: Array,
    log_z: Array,
    x: Array,
    omega: Array,
    law: Array,
    waves: Waves,
) -> Response:
    """The response at the top of the whole stack, for the unknowns ``x``.

    Parameters
    ----------
    around
        (power, 6, frequency): A, B, C and D of the ``transfer`` over the target, and B and D of
        that under it, as polynomials in the background's 1/Q, highest power first.
    outer_inverse_q
        (2,): 1/Q just over the target and just under it, before the background's is added.
    times
        (layer,): the target's two-way times in seconds, which are stretched to its thickness.
    log_z
        (layer + 2,): ln of the impedance just over the target, in it, and just under it.
    omega, law
        (frequency,), complex: ω and F.
    """
    count = len(omega)
    outer, slope = _polynomial(around, x[unknowns.BACKGROUND])
    upper_q = outer_inverse_q[0] + x[unknowns.BACKGROUND]
    lower_q = outer_inverse_q[1] + x[unknowns.BACKGROUND]
    slowness = 1 + law * x[unknowns.INVERSE_Q]
    rate = -1j * omega * slowness
    value = np.empty(count, np.complex128)
    by_base = np.empty_like(value)  # at the base, by ln of its ratio of impedances
    by_under = np.empty_like(value)  # at the base, by the background
    by_foot = np.empty_like(value)
    by_rate = np.empty_like(value)

    ratio = math.exp(log_z[-1] - log_z[-2] - x[unknowns.LOG_FACTOR])
    for k in range(count):
        lower = 1 + law[k] * lower_q
        inverse = reciprocal(outer[5, k])
        below = outer[4, k] * inverse
        r = _coefficient(ratio, slowness[k], lower)
        value[k], by_below, by_base[k] = _cross(r, below, waves)
        by_under[k] = by_below * (slope[4, k] - below * slope[5, k]) * inverse
        by_under[k] -= by_base[k] * law[k] * reciprocal(lower)

    stretched = times * (x[unknowns.THICKNESS] / times.sum())
    _climb(stretched, log_z[1:-1], rate, waves, value, by_rate, by_foot)

    out = Response(value, value.copy(), value.copy(), value.copy(), value.copy())
    ratio = math.exp(log_z[1] + x[unknowns.LOG_FACTOR] - log_z[0])
    for k in range(count):
        a, b, c, d = outer[0, k], outer[1, k], outer[2, k], outer[3, k]
        upper = 1 + law[k] * upper_q
        top, by_inside, by_top = _cross(_coefficient(ratio, upper, slowness[k]), value[k], waves)
        ring = reciprocal(c * top + d)
        whole = (a * top + b) * ring
        gain = (a - c * whole) * ring
        by_factor = gain * (by_top - by_inside * by_foot[k] * by_base[k])
        by_log_rate = gain * by_inside * by_rate[k] * rate[k]
        by_over = slope[0, k] * top + slope[1, k] - whole * (slope[2, k] * top + slope[3, k])
        by_edges = by_top * law[k] * reciprocal(upper) + by_inside * by_foot[k] * by_under[k]
        out.value[k] = whole
        out.by_log_factor[k] = by_factor
        out.by_inverse_q[k] = (by_log_rate - by_factor) * law[k] * reciprocal(slowness[k])
        out.by_thickness[k] = real_times(1 / x[unknowns.THICKNESS], by_log_rate)
        out.by_background[k] = by_over * ring + gain * by_edges
    return out


@compiled(fast=True)
def _polynomial(coefficients: Array, at: float) -> tuple[Array, Array]:
    """Values and slopes by Horner's rule, for ``coefficients`` on (power, part, frequency)."""
    value = coefficients[0].copy()
    slope = np.zeros_like(value)
    for n in range(1, len(coefficients)):
        for i in range(value.shape[0]):
            for k in range(value.shape[1]):
                slope[i, k] = real_times(at, slope[i, k]) + value[i, k]
                value[i, k] = real_times(at, value[i, k]) + coefficients[n, i, k]
    return value, slope


@compiled(fast=True)
def spectra(
    found: Response,
    x: Array,
    source: Array,
    delay: float,
    omega: Array,
    law: Array,
) -> Array:
    """s W R exp(iφ − iω (delay + δ + FL)) and its derivatives, on (1 + unknown, frequency).

    Parameters
    ----------
    found, x
        R, and the unknowns at which it was found.
    source, omega, law
        (frequency,), complex: W, ω and F.
    delay
        The time of the stack's top, in seconds.
    """
    out = np.empty((1 + unknowns.UNKNOWNS, len(omega)), np.complex128)
    by = out[1:]
    for k in range(len(omega)):
        time = delay + x[unknowns.SHIFT] + law[k] * x[unknowns.WAVELET_LOSS]
        turn = x[unknowns.PHASE] - omega[k] * time
        factor = source[k] * cmath.exp(x[unknowns.LOG_SCALE] + 1j * turn)
        value = factor * found.value[k]
        out[0, k] = value
        by[unknowns.INVERSE_Q, k] = factor * found.by_inverse_q[k]
        by[unknowns.LOG_FACTOR, k] = factor * found.by_log_factor[k]
        by[unknowns.SHIFT, k] = -1j * omega[k] * value
        by[unknowns.PHASE, k] = 1j * value
        by[unknowns.LOG_SCALE, k] = value
        by[unknowns.WAVELET_LOSS, k] = -1j * omega[k] * law[k] * value
        by[unknowns.THICKNESS, k] = factor * found.by_thickness[k]
        by[unknowns.BACKGROUND, k] = factor * found.by_background[k]
    return out


@compiled(fast=True)
def _climb(
    times: Array,
    log_z: Array,
    rate: Array,
    waves: Waves,
    value: Array,
    by_rate: Array,
    by_foot: Array,
) -> None:
    """Carry ``value`` from the target's foot to just under its top, in place.

    ``by_rate`` and ``by_foot`` are filled with its derivatives by ``rate``, which is −iω (1 + F/Q),
    and by its value at the foot. The target has one Q, so the coefficients in it are real.
    """
    inner = np.zeros(len(times))
    for layer in range(1, len(times)):
        inner[layer] = math.tanh((log_z[layer] - log_z[layer - 1]) / 2)
    work = np.empty(_PARTS * _BLOCK)
    for first in range(0, len(rate), _BLOCK):
        for k in range(_BLOCK):
            at = min(first + k, len(rate) - 1)
            _put(work, _RATE, k, rate[at])
            _put(work, _VALUE, k, value[at])
            _put(work, _BY_RATE, k, 0j)
            _put(work, _BY_FOOT, k, 1 + 0j)
        for layer in range(len(times) - 1, -1, -1):
            if layer == len(times) - 1 or _differs(times, layer, layer + 1):
                for k in range(_BLOCK):
                    _put(work, _TRIP, k, decay(real_times(-times[layer], _get(work, _RATE, k))))
            _through_layer(work, times[layer], inner[layer], waves)
        for k in range(min(_BLOCK, len(rate) - first)):
            value[first + k] = _get(work, _VALUE, k)
            by_rate[first + k] = _get(work, _BY_RATE, k)
            by_foot[first + k] = _get(work, _BY_FOOT, k)


@compiled(fast=True, inline=True)
def _through_layer(work: Array, time: float, r: float, waves: Waves) -> None:
    """Up through one layer, and across its top, whose coefficient is ``r``."""
    through = 1 - waves.transmission * r * r
    back = waves.multiples * r
    for k in range(_BLOCK):
        trip = _get(work, _TRIP, k)
        value = _get(work, _VALUE, k)
        echo = value * trip
        ring = reciprocal(1 + real_times(back, echo))
        gain = real_times(through - back * r, ring * ring * trip)
        _put(work, _VALUE, k, (r + real_times(through, echo)) * ring)
        _put(work, _BY_RATE, k, gain * (_get(work, _BY_RATE, k) + real_times(time, value)))
        _put(work, _BY_FOOT, k, gain * _get(work, _BY_FOOT, k))


@compiled(fast=True, inline=True)
def _get(work: Array, part: int, k: int) -> complex:
    return complex(work[part * _BLOCK + k], work[(part + 1) * _BLOCK + k])


@compiled(fast=True, inline=True)
def _put(work: Array, part: int, k: int, z: complex) -> None:
    work[part * _BLOCK + k] = z.real
    work[(part + 1) * _BLOCK + k] = z.imag


@compiled(fast=True, inline=True)
def _coefficient(ratio: float, upper_slowness: complex, lower_slowness: complex) -> complex:
    """r, from the ratio of impedances without loss, and 1 + F/Q on each side."""
    lower = ratio * upper_slowness
    return (lower - lower_slowness) * reciprocal(lower + lower_slowness)


@compiled(fast=True, inline=True)
def _cross(r: complex, below: complex, waves: Waves) -> tuple[complex, complex, complex]:
    """The response over an interface, and its derivatives by ``below`` and by ln of the ratio."""
    through = 1 - waves.transmission * r * r
    ring = reciprocal(1 + waves.multiples * r * below)
    value = (r + through * below) * ring
    by_below = (through - waves.multiples * r * value) * ring
    by_r = (1 - 2 * waves.transmission * r * below - waves.multiples * below * value) * ring
    return value, by_below, by_r * (1 - r * r) * 0.5
