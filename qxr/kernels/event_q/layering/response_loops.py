"""The response of a stack of layers at normal incidence.

From the bottom up, a base of coefficient r and then a layer of two-way time t turn the response P
beneath them into

    exp(−iωt (1 + F/Q)) (r + (1 − a r²) P)/(1 + b r P)

with r from the complex impedances Z/(1 + F/Q). With a = 0 and b = 1 that is the layer formula of
``reflection.model_loops``, and holds every multiple. With b = 0 it gives primaries only: a = 1 adds
their transmission loss, and a = 0 leaves a plain convolution. ω may be complex, and is in rad/s.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.complex_loops import decay, real_times, reciprocal
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.layering import unknowns

_SAME_TIME = 1e-15
"""Seconds. Layers of equal time differ by less, through rounding, and share one exponential."""


class WaveKinds(NamedTuple):
    """Which waves are modelled."""

    transmission: float  # a
    multiples: float  # b


class TargetInLayers(NamedTuple):
    """A target, and the rock about it."""

    # (power, 6, frequency): A, B, C and D of the ``transfer`` over the target, and B and D of that
    # under it, as polynomials in the background's 1/Q, highest power first.
    around: Array
    outer_inverse_q: Array  # (2,): just over the target and just under it, without the background
    times: Array  # (layer,): the target's two-way times in seconds, before they are stretched
    log_z: Array  # (layer + 2,): ln of the impedance just over the target, in it, and just under it


@compiled(fast=True)
def transfer(
    times: Array, log_z: Array, inverse_q: Array, omega: Array, law: Array, waves: WaveKinds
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
    matrix = np.zeros((8, count))  # A, B, C and D, as ``_get`` reads them
    trip = np.empty((2, count))  # the two-way propagator through a layer
    for k in range(count):
        matrix[0, k] = matrix[6, k] = 1
    for layer in range(len(times)):
        upper = max(layer - 1, 0)  # the first layer has no interface, as if it lay under itself
        q, upper_q = inverse_q[layer], inverse_q[upper]
        if layer == 0 or q != upper_q or abs(times[layer] - times[upper]) > _SAME_TIME:
            for k in range(count):
                _put(trip, 0, k, decay(1j * real_times(times[layer], omega[k] * (1 + law[k] * q))))
        ratio = math.exp(log_z[layer] - log_z[upper])
        for left in (0, 4):  # A and B, and then C and D
            if q == upper_q:  # r is then real and the same at every frequency, which is quicker
                r = (ratio - 1) / (ratio + 1)
                through, back = 1 - waves.transmission * r * r, waves.multiples * r
                for k in range(count):
                    a, b = _get(matrix, left, k), _get(matrix, left + 2, k)
                    crossed = real_times(through, a) + real_times(back, b)
                    _put(matrix, left, k, crossed * _get(trip, 0, k))
                    _put(matrix, left + 2, k, real_times(r, a) + b)
            else:
                for k in range(count):
                    r_k = _coefficient(ratio, 1 + law[k] * upper_q, 1 + law[k] * q)
                    a, b = _get(matrix, left, k), _get(matrix, left + 2, k)
                    crossed = a * (1 - waves.transmission * r_k * r_k) + b * waves.multiples * r_k
                    _put(matrix, left, k, crossed * _get(trip, 0, k))
                    _put(matrix, left + 2, k, a * r_k + b)
    out = np.empty((4, count), np.complex128)
    for entry in range(4):
        for k in range(count):
            out[entry, k] = _get(matrix, 2 * entry, k)
    return out


@compiled(fast=True, inline=True)
def _get(parts: Array, row: int, k: int) -> complex:
    """A value whose real and imaginary parts lie in two rows, over which loops vectorise."""
    return complex(parts[row, k], parts[row + 1, k])


@compiled(fast=True, inline=True)
def _put(parts: Array, row: int, k: int, value: complex) -> None:
    parts[row, k], parts[row + 1, k] = value.real, value.imag


@compiled(fast=True)
def spectra(
    trials: Array, rock: TargetInLayers, source: Array, omega: Array, law: Array, waves: WaveKinds
) -> Array:
    """s W R exp(iφ − iω (δ + FL)) on (trial, frequency), with R the response of the whole stack.

    ``trials`` is (trial, unknown). ``source``, ``omega`` and ``law`` are W, ω and F by frequency.
    """
    around, outer_inverse_q, times, log_z = rock
    out = np.empty((len(trials), len(omega)), np.complex128)
    first = _target(trials[0], times, log_z, omega, law, waves)
    for n, x in enumerate(trials):
        # The target's many layers take most of the time, and only two unknowns change them.
        inside = first
        for unknown in (unknowns.INVERSE_Q, unknowns.THICKNESS):
            if x[unknown] != trials[0, unknown]:
                inside = _target(x, times, log_z, omega, law, waves)
        outer = _polynomial(around, x[unknowns.BACKGROUND])
        upper_q = outer_inverse_q[0] + x[unknowns.BACKGROUND]
        lower_q = outer_inverse_q[1] + x[unknowns.BACKGROUND]
        top_ratio = math.exp(log_z[1] + x[unknowns.LOG_FACTOR] - log_z[0])
        base_ratio = math.exp(log_z[-1] - log_z[-2] - x[unknowns.LOG_FACTOR])
        inverse_q, shift, loss = x[unknowns.INVERSE_Q], x[unknowns.SHIFT], x[unknowns.WAVELET_LOSS]
        log_gain = complex(x[unknowns.LOG_SCALE], x[unknowns.PHASE])

        response = outer[4]
        for k in range(len(omega)):
            base = _coefficient(base_ratio, 1 + law[k] * inverse_q, 1 + law[k] * lower_q)
            response[k] = _cross(base, response[k] * reciprocal(outer[5, k]), waves)
        _carry(inside, response)
        for k in range(len(omega)):
            top = _coefficient(top_ratio, 1 + law[k] * upper_q, 1 + law[k] * inverse_q)
            response[k] = _cross(top, response[k], waves)
        _carry(outer, response)
        for k in range(len(omega)):
            correction = decay(1j * omega[k] * (shift + law[k] * loss) - log_gain)
            out[n, k] = source[k] * response[k] * correction
    return out


@compiled(fast=True)
def _target(
    x: Array, times: Array, log_z: Array, omega: Array, law: Array, waves: WaveKinds
) -> Array:
    """The ``transfer`` through the target, with the Q and the thickness of ``x``."""
    stretched = times * (x[unknowns.THICKNESS] / times.sum())
    inverse_q = np.full(len(times), x[unknowns.INVERSE_Q])
    return transfer(stretched, log_z[1:-1], inverse_q, omega, law, waves)


@compiled(fast=True)
def _polynomial(coefficients: Array, at: float) -> Array:
    """Horner's rule, for ``coefficients`` on (power, part, frequency)."""
    value = coefficients[0].copy()
    for n in range(1, len(coefficients)):
        for i in range(value.shape[0]):
            for k in range(value.shape[1]):
                value[i, k] = real_times(at, value[i, k]) + coefficients[n, i, k]
    return value


@compiled(fast=True)
def _carry(layers: Array, response: Array) -> None:
    """Carry ``response`` up through layers, in place, given their ``transfer``."""
    for k in range(len(response)):
        a, b, c, d = layers[0, k], layers[1, k], layers[2, k], layers[3, k]
        response[k] = (a * response[k] + b) * reciprocal(c * response[k] + d)


@compiled(fast=True, inline=True)
def _coefficient(ratio: float, upper_slowness: complex, lower_slowness: complex) -> complex:
    """r, from the ratio of impedances without loss, and 1 + F/Q on each side."""
    lower = ratio * upper_slowness
    return (lower - lower_slowness) * reciprocal(lower + lower_slowness)


@compiled(fast=True, inline=True)
def _cross(r: complex, below: complex, waves: WaveKinds) -> complex:
    """The response just over an interface, from that just ``below`` it."""
    through = 1 - real_times(waves.transmission, r * r)
    return (r + through * below) * reciprocal(1 + real_times(waves.multiples, r * below))
