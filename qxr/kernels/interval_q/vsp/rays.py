"""The rays from a VSP's source to its receivers, through flat layers that its own times give."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.signals import never_falling
from qxr.kernels.core.types import Array

_BLOCKS = 16  # of rock between the first level and the last, each with one velocity
_ROUNDS = 4  # of mending the velocities. Each leaves about a fifth of the last one's misfit


class Rays(NamedTuple):
    """On (trace,), unless stated. Times are one-way seconds."""

    legs: Array  # (trace, 1 + interval): the time above the first interval, and in each
    vertical: Array  # the time that a vertical ray would take
    edges: Array  # (interval + 1,): that time at the top of each interval, and at the last's base
    cosine: Array  # of the ray's angle from the vertical, at the receiver


def traced(times: Array, heights: Array, offsets: Array, edges: Array) -> Rays:
    """The rays that arrive at ``times``, ``heights`` below the source and ``offsets`` from it.

    The traces are in order down the hole. ``edges`` holds the heights of the intervals' ends.
    """
    times = _smoothed(times, np.hypot(heights, offsets))
    if not offsets.any():
        ends = _extended(edges, heights, times)
        legs = np.diff(np.minimum(times[:, None], np.append(0, ends)), axis=1)
        return Rays(legs, times, ends, np.ones(times.size))

    bases = np.linspace(heights.min(), heights.max(), _BLOCKS + 1)
    bases = np.union1d(bases, edges.clip(bases[0], bases[-1]))
    crossed = np.diff(np.minimum(heights[:, None], np.append(0, bases)), axis=1)
    vertical = times * heights / np.hypot(heights, offsets)
    for _ in range(_ROUNDS):
        # Velocities are those of the even blocks, since one cut by an edge may be very thin.
        even = np.linspace(bases[0], bases[-1], _BLOCKS + 1)
        at_bases = np.interp(bases, even, _extended(even, heights, vertical))
        slowness = np.diff(at_bases, prepend=0) / np.diff(bases, prepend=0)
        slowness = np.maximum(slowness, slowness[0] / 5)  # no rock is so much faster than the top
        cosines = _cosines(crossed, slowness, offsets)
        slanted = crossed * slowness / cosines
        vertical = times * (crossed @ slowness) / slanted.sum(axis=1)
    slanted *= (times / slanted.sum(axis=1))[:, None]
    interval = np.searchsorted(edges, bases * (1 - 1e-9))
    legs = slanted @ (interval[:, None] == np.arange(edges.size))
    last = np.searchsorted(bases, heights * (1 - 1e-9))
    cosine = cosines[np.arange(times.size), last]
    return Rays(legs, vertical, _extended(edges, heights, vertical), cosine)


def _smoothed(times: Array, distances: Array) -> Array:
    """The times, never falling with distance, as those of a direct wave do not."""
    order, out = np.argsort(distances, kind="stable"), np.empty(times.size)
    out[order] = never_falling(times[None, order])[0]
    return out


def _extended(wanted: Array, heights: Array, times: Array) -> Array:
    """The time at each height; beyond the levels, at their mean slowness."""
    order = np.argsort(heights, kind="stable")
    heights, times = heights[order], times[order]
    slowness = (times[-1] - times[0]) / (heights[-1] - heights[0])
    return np.interp(wanted, heights, times) + slowness * (wanted - wanted.clip(*heights[[0, -1]]))


def _cosines(crossed: Array, slowness: Array, offsets: Array) -> Array:
    """cos θ on (trace, layer), for rays that cross these thicknesses."""
    from qxr.kernels.propagation import ray_loops

    sines = ray_loops.direct(crossed, 1 / slowness, offsets.astype(float))[:, None] / slowness
    return np.sqrt(1 - np.where(crossed > 0, sines, 0) ** 2)
