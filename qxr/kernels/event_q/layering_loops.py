"""The response of a stack of layers at normal incidence, and its derivatives by the target's.

From the bottom up, a base of coefficient r and then a layer of two-way time t turn the response P
beneath them into

    exp(−iωt (1 + F/Q)) (r + (1 − a r²) P)/(1 + b r P)

with r from the complex impedances Z/(1 + F/Q). With a = 0 and b = 1 that is the layer formula of
``model_loops``, and holds every multiple. With b = 0 it is primaries: a = 1 gives them their loss
in transmission, and a = 0 leaves a plain convolution. ω may be complex, and is in rad/s.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.algebra_loops import reciprocal
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_LONGEST_EXPONENT = 0.25
"""Up to this |z|, eight terms of the series for exp(z) are right to 4e-10."""

_MOST_HALVINGS = 40
"""Ends the search for a short exponent when a trial step has made it infinite."""


class Waves(NamedTuple):
    """Which waves are modelled."""

    transmission: float  # a
    multiples: float  # b


class Response(NamedTuple):
    """The whole stack's response and its derivatives, each on (frequency,)."""

    value: Array
    by_inverse_q: Array
    by_log_factor: Array
    by_stretch: Array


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
    fastest = 0.0
    for layer in range(len(times)):
        q = inverse_q[layer]
        if layer > 0:
            ratio = math.exp(log_z[layer] - log_z[layer - 1])
            upper_q = inverse_q[layer - 1]
            for k in range(count):
                r = _coefficient(ratio, 1 + law[k] * upper_q, 1 + law[k] * q)
                through = 1 - waves.transmission * r * r
                back = waves.multiples * r
                a[k], b[k] = a[k] * through + b[k] * back, a[k] * r + b[k]
                c[k], d[k] = c[k] * through + d[k] * back, c[k] * r + d[k]
        if layer == 0 or q != inverse_q[layer - 1]:
            rate[:] = -1j * omega * (1 + law * q)
            fastest = np.abs(rate).max()
        _exponential(rate, fastest, times[layer], trip)
        for k in range(count):
            a[k] *= trip[k]
            c[k] *= trip[k]
    return out


@compiled(fast=True)
def response(
    above: Array,
    below: Array,
    outer_slowness: Array,
    times: Array,
    log_z: Array,
    inverse_q: float,
    log_factor: float,
    stretch: float,
    omega: Array,
    law: Array,
    waves: Waves,
) -> Response:
    """The response at the top of the whole stack, for one state of the target.

    Parameters
    ----------
    above
        (4, frequency): the ``transfer`` of the layers over the target.
    below
        (frequency,): the response of those under it, from inside the first of them.
    outer_slowness
        (2, frequency): 1 + F/Q just over the target, and just under it.
    times
        (layer,): the target's two-way times in seconds, which ``stretch`` multiplies.
    log_z
        (layer + 2,): ln of the impedance just over the target, in it, and just under it.
    inverse_q, log_factor
        The target's 1/Q, and what is added to its ``log_z``.
    omega, law
        (frequency,), complex: ω and F.
    """
    count = len(omega)
    slowness = 1 + law * inverse_q
    rate = -1j * omega * slowness
    fastest = np.abs(rate).max()
    value = np.empty(count, np.complex128)
    by_base = np.empty(count, np.complex128)  # by ln of the ratio of impedances at the base
    by_rate = np.zeros(count, np.complex128)
    trip = np.empty(count, np.complex128)

    ratio = math.exp(log_z[-1] - log_z[-2] - log_factor)
    for k in range(count):
        r = _coefficient(ratio, slowness[k], outer_slowness[1, k])
        value[k], _, by_base[k] = _cross(r, below[k], waves)

    for layer in range(len(times) - 1, -1, -1):
        time = times[layer] * stretch
        _exponential(rate, fastest, time, trip)
        # The top's coefficient depends on the unknowns, so it is crossed after this loop.
        inner = math.tanh((log_z[layer + 1] - log_z[layer]) / 2) if layer else 0.0
        through = 1 - waves.transmission * inner * inner
        back = waves.multiples * inner
        for k in range(count):
            echo = value[k] * trip[k]
            ring = reciprocal(1 + back * echo)
            gain = (through - back * inner) * ring * ring
            value[k] = (inner + through * echo) * ring
            by_rate[k] = gain * (by_rate[k] * trip[k] + time * echo)
            by_base[k] *= gain * trip[k]

    out = Response(value, np.empty_like(value), np.empty_like(value), np.empty_like(value))
    ratio = math.exp(log_z[1] + log_factor - log_z[0])
    for k in range(count):
        r = _coefficient(ratio, outer_slowness[0, k], slowness[k])
        top, by_inside, by_top = _cross(r, value[k], waves)
        ring = reciprocal(above[2, k] * top + above[3, k])
        gain = (above[0, k] * above[3, k] - above[1, k] * above[2, k]) * ring * ring
        by_factor = gain * (by_top - by_inside * by_base[k])
        by_log_rate = gain * by_inside * by_rate[k] * rate[k]
        out.value[k] = (above[0, k] * top + above[1, k]) * ring
        out.by_log_factor[k] = by_factor
        out.by_inverse_q[k] = (by_log_rate - by_factor) * law[k] * reciprocal(slowness[k])
        out.by_stretch[k] = by_log_rate * (1 / stretch)
    return out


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


@compiled(fast=True)
def _exponential(rate: Array, fastest: float, time: float, out: Array) -> None:
    """exp(``rate`` × ``time``) by a series and squaring, which vectorise where ``exp`` does not.

    ``fastest`` is the largest |``rate``|.
    """
    halvings = 0
    while fastest * abs(time) > _LONGEST_EXPONENT and halvings < _MOST_HALVINGS:
        time /= 2
        halvings += 1
    for k in range(len(rate)):
        z = rate[k] * time
        tail = 1 / 24 + z * (1 / 120 + z * (1 / 720 + z * (1 / 5040)))
        out[k] = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * tail)))
    for _ in range(halvings):
        for k in range(len(rate)):
            out[k] *= out[k]
