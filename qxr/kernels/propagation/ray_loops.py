"""Two-point rays through flat, isotropic layers, by Snell's law, and the sums along them.

The search is qxr's own.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

DOWN, UP = range(2)
"""The two legs of a reflection in a layer, on the last axis of ``RayPaths.times``."""

_CONVERGED = 1e-7
"""Newton's method stops at a relative step this small. It leaves an error of about its square."""

_MOST_STEPS = 100
"""The most Newton steps. It only guards against an endless loop: the steps approach the root from
below, and converge fast once they are near it."""

_TIME_ROUNDING = 1e-9
"""Seconds by which a sample may lie under an interface and still be on it: far more than the
rounding of a sum of times, and far less than a sample."""

_GRAZING = 5.0
"""The t/t₀ past which an arrival hides no deeper one. A hard seabed's reflection is strong out to
there, but a slow weathered layer's arrives with the ground roll, and would mute every far trace."""

_TAIL = 0.04
"""Seconds of a wavelet that follow its peak: the lower half of a 25 Hz Ricker wavelet."""

LEAST_COSINE = 0.2
"""That of 78°. A wider ray lies far inside any mute, or passes a bed too fast for it."""


class RayPaths(NamedTuple):
    """Traveltimes to the base of each layer."""

    slowness: Array  # (offset, base): p in s/m
    times: Array  # (offset, base, layer, leg): seconds, and 0 in the layers under the base


class Traveltimes(NamedTuple):
    """RayPaths on (offset, zero-offset time)."""

    arrival: Array  # seconds
    slowness: Array  # p in s/m


@compiled()
def reflections(thickness: Array, speeds: Array, offsets: Array) -> RayPaths:
    """The ray from the surface to the base of each layer and back, at each offset.

    ``thickness`` on (layer,) and ``offsets`` are in metres, and ``speeds`` on (layer, leg) in m/s.
    """
    layers, heights, velocities = len(thickness), np.repeat(thickness, 2), speeds.ravel()
    slowness = np.empty((len(offsets), layers))
    times = np.zeros((len(offsets), layers, 2 * layers))
    for j in range(len(offsets)):
        for base in range(layers):
            crossed = heights[: 2 * (base + 1)]
            slowness[j, base] = _shoot(crossed, velocities, offsets[j], times[j, base])
    return RayPaths(slowness, times.reshape(len(offsets), layers, layers, 2))


@compiled()
def to_every_time(thickness: Array, vp: Array, offsets: Array, zero_offset: Array) -> Traveltimes:
    """The PP reflection from the depth of each zero-offset time; NaN if that is not positive.

    Parameters
    ----------
    thickness, vp
        (layer,), in metres and m/s. The last layer has no base.
    offsets
        (offset,), in metres.
    zero_offset
        (time,): ascending two-way times, in seconds.
    """
    arrival = np.full((len(offsets), len(zero_offset)), np.nan)
    slowness = np.full((len(offsets), len(zero_offset)), np.nan)
    heights = 2 * thickness  # down and up together
    spans, times = heights / vp, np.empty(len(vp))
    layer = 0
    top = 0.0  # the zero-offset time of that layer's top
    for t, time in enumerate(zero_offset):
        # A sample on an interface belongs to the layer above.
        while layer + 1 < len(vp) and time > top + spans[layer] + _TIME_ROUNDING:
            heights[layer] = 2 * thickness[layer]
            top += spans[layer]
            layer += 1
        if not time > 0:
            continue
        heights[layer] = (time - top) * vp[layer]
        for j in range(len(offsets)):
            slowness[j, t] = _shoot(heights[: layer + 1], vp, offsets[j], times)
            arrival[j, t] = times[: layer + 1].sum()
    return Traveltimes(arrival, slowness)


@compiled()
def mute_stretched(arrival: Array, zero_offset: Array, most: float) -> None:
    """Set arrivals on (offset, time) to NaN where NMO would smear a wavelet or repeat an event.

    The stretch is dt₀/dt − 1, and ``most`` is kept. It is t/t₀ − 1 at one velocity, and more where
    velocity rises. It is taken over the last sample, and since the arrivals first came within
    ``_TAIL`` of this one, so that the tail of a shallower reflection does not show again.
    """
    for row in arrival:
        times, first = row.copy(), 0
        for k, vertical in enumerate(zero_offset):
            earliest = times[k] - _TAIL
            while first < k and not earliest <= times[first] <= _GRAZING * zero_offset[first]:
                first += 1
            rate = 1.0  # d(t²)/d(t₀²), which differences give exactly for a hyperbola
            for j in (first, k - 1):
                if 0 <= j < k and times[j] > 0:
                    rise = times[k] ** 2 - times[j] ** 2
                    rate = min(rate, rise / (vertical**2 - zero_offset[j] ** 2))
            if times[k] > (1 + most) * rate * vertical + _TIME_ROUNDING:
                row[k] = np.nan


@compiled()
def direct(crossed: Array, velocities: Array, offsets: Array) -> Array:
    """The slowness of each ray that crosses the thicknesses on (ray, layer) once."""
    times, slowness = np.empty(len(velocities)), np.empty(len(offsets))
    for ray in range(len(offsets)):
        slowness[ray] = _shoot(crossed[ray], velocities, offsets[ray], times)
    return slowness


@compiled(fast=True)
def _shoot(heights: Array, velocities: Array, offset: float, times: Array) -> float:
    """The slowness p of the ray that crosses each leg once and travels ``offset`` sideways.

    ``times`` receives the time in each leg. With T the tangent of the angle in the fastest leg,
    and r a leg's velocity over that leg's, one of height h and velocity v takes

        offset = h r T/√(1 + (1 − r²) T²)        time = (h/v) √[(1 + T²)/(1 + (1 − r²) T²)]
    """
    fastest = 0.0
    for leg in range(len(heights)):
        if heights[leg] > 0:
            fastest = max(fastest, velocities[leg])
    tangent = _find_tangent(heights, velocities, fastest, abs(offset))
    for leg in range(len(heights)):
        ratio = min(velocities[leg] / fastest, 1.0)
        secant = math.sqrt((1 + tangent**2) / (1 + (1 - ratio * ratio) * tangent**2))
        times[leg] = heights[leg] / velocities[leg] * secant
    return tangent / math.sqrt(1 + tangent * tangent) / fastest


@compiled(fast=True, inline=True)
def _find_tangent(heights: Array, velocities: Array, fastest: float, distance: float) -> float:
    """T, by Newton's method. Offset is concave in T, so steps from zero cannot overshoot."""
    tangent = 0.0
    for _ in range(_MOST_STEPS):
        reached = 0.0
        slope = 0.0
        for leg in range(len(heights)):
            ratio = min(velocities[leg] / fastest, 1.0)
            inverse = 1 / (1 + (1 - ratio * ratio) * tangent * tangent)
            share = heights[leg] * ratio * math.sqrt(inverse)
            reached += share * tangent
            slope += share * inverse
        step = (distance - reached) / slope
        tangent += step
        if not abs(step) > _CONVERGED * tangent:
            break
    return tangent


@compiled(fast=True)
def integrate(
    squared_slowness: Array, squares: Array, steps: Array, rays: Array, cubed: bool
) -> Array:
    """``paths.Fan.integral``."""
    out = np.empty((len(rays), len(squares)))
    least = LEAST_COSINE * LEAST_COSINE
    for row in range(len(out)):
        weights = steps[row % len(steps)]
        for node in range(out.shape[1]):
            p2, total = squared_slowness[rays[row], node], 0.0
            for cell in range(node + 1):
                cos2 = max(1 - p2 * squares[cell], least)
                total += weights[cell] / (math.sqrt(cos2) * (cos2 if cubed else 1.0))
            out[row, node] = total if p2 == p2 else np.nan
    return out


@compiled(fast=True)
def scale(
    traces: Array, factors: Array, rays: Array, place: Array, common: Array, out: Array
) -> None:
    """Fill ``out`` (row, sample) with the traces times ``common`` and their rays' ``factors``.

    ``factors`` is on (ray, node), and ``place`` says where each sample lies among the nodes.
    """
    for row in range(len(out)):
        trace, of_ray = traces[row % len(traces)], factors[rays[row]]
        for sample in range(out.shape[1]):
            node = np.uint64(place[sample])
            share = place[sample] - node
            factor = of_ray[node] + share * (of_ray[node + np.uint64(1)] - of_ray[node])
            out[row, sample] = trace[sample] * factor * common[sample]
