"""Two-point rays through flat, isotropic layers."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def shoot(thickness: Array, velocity: Array, offset: float, times: Array) -> float:
    """The slowness p of the ray that crosses each leg once and travels ``offset`` sideways.

    ``times`` receives the time in each leg. The unknown is the tangent of the angle in the
    fastest leg: offset is concave in it, so Newton's method from zero cannot overshoot.
    """
    fastest = 0.0
    for leg in range(len(thickness)):
        if thickness[leg] > 0:
            fastest = max(fastest, velocity[leg])
    tangent = 0.0
    for _ in range(100):
        reach, slope = 0.0, 0.0
        for leg in range(len(thickness)):
            ratio = min(velocity[leg] / fastest, 1.0)
            inverse = 1 / (1 + (1 - ratio * ratio) * tangent * tangent)
            share = thickness[leg] * ratio * math.sqrt(inverse)
            reach, slope = reach + share * tangent, slope + share * inverse
        step = (abs(offset) - reach) / slope
        tangent += step
        if not abs(step) > 1e-7 * tangent:  # what is left is about this step's square
            break
    for leg in range(len(thickness)):
        ratio = min(velocity[leg] / fastest, 1.0)
        secant = math.sqrt((1 + tangent**2) / (1 + (1 - ratio * ratio) * tangent**2))
        times[leg] = thickness[leg] / velocity[leg] * secant
    return tangent / math.sqrt(1 + tangent * tangent) / fastest


@compiled()
def reflections(thickness: Array, down: Array, up: Array, offsets: Array) -> tuple[Array, Array]:
    """Rays to the base of each layer: p[offset, base], and times[offset, base, layer, leg].

    Leg 0 goes down at the velocities ``down``, and leg 1 comes back at ``up``.
    """
    count = len(thickness)
    legs, velocity = np.empty(2 * count), np.empty(2 * count)
    for k in range(count):
        legs[2 * k], legs[2 * k + 1] = thickness[k], thickness[k]
        velocity[2 * k], velocity[2 * k + 1] = down[k], up[k]
    slowness, times = np.empty((len(offsets), count)), np.zeros((len(offsets), count, 2 * count))
    for j in range(len(offsets)):
        for base in range(count):
            slowness[j, base] = shoot(legs[: 2 * base + 2], velocity, offsets[j], times[j, base])
    return slowness, times.reshape(len(offsets), count, count, 2)


@compiled()
def to_every_time(thickness: Array, vp: Array, offsets: Array, zero: Array) -> tuple[Array, Array]:
    """The time and p of a reflection from each zero-offset time in ``zero``, which ascends."""
    arrival = np.full((len(offsets), len(zero)), np.nan)
    slowness = np.full((len(offsets), len(zero)), np.nan)
    legs, times = 2 * thickness, np.empty(len(vp))
    layer, top = 0, 0.0
    for t in range(len(zero)):
        # A sample on an interface belongs to the layer above, whatever the rounding.
        while layer + 1 < len(vp) and zero[t] > top + 2 * thickness[layer] / vp[layer] + 1e-9:
            legs[layer] = 2 * thickness[layer]
            top += legs[layer] / vp[layer]
            layer += 1
        legs[layer] = (zero[t] - top) * vp[layer]
        for j in range(len(offsets) if zero[t] > 0 else 0):
            slowness[j, t] = shoot(legs[: layer + 1], vp, offsets[j], times)
            arrival[j, t] = 0.0
            for leg in range(layer + 1):
                arrival[j, t] += times[leg]
    return arrival, slowness
