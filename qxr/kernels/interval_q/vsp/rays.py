"""The rays from a VSP's source to its receivers, through flat layers that its own times give."""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import never_falling
from qxr.kernels.core.types import Array

_BLOCKS = 16  # of rock between the first level and the last, each with one velocity
_AROUND = 5  # picks, whose median leaves times that rise as they are, and mends two wild ones
_ROUNDS = 4  # of mending the velocities. Each leaves about a fifth of the last one's misfit


class DirectRays(NamedTuple):
    """On (trace,), unless stated. Times are one-way seconds."""

    legs: Array  # (trace, 1 + interval): the time above the first interval, and in each
    vertical: Array  # the time that a vertical ray would take
    edges: Array  # (interval + 1,): that time at the top of each interval, and at the last's base
    cosine: Array  # of the ray's angle from the vertical, at the receiver


def traced(times: Array, heights: Array, offsets: Array, edges: Array) -> DirectRays:
    """The rays that arrive at ``times``, ``heights`` below the source and ``offsets`` from it.

    The traces are in order down the hole. ``edges`` holds the heights of the intervals' ends.
    """
    # A direct wave's times never fall with distance.
    order = np.argsort(np.hypot(heights, offsets), kind="stable")
    mended = scipy.ndimage.median_filter(times[order], _AROUND, mode="nearest")
    times = never_falling(mended[None])[0][np.argsort(order)]
    if not offsets.any():
        ends = extended(edges, heights, times)
        legs = np.diff(np.minimum(times[:, None], np.append(0, ends)), axis=1)
        return DirectRays(legs, times, ends, np.ones(times.size))

    even = np.linspace(heights.min(), heights.max(), _BLOCKS + 1)
    bases = np.union1d(even, edges.clip(even[0], even[-1]))
    crossed = np.diff(np.minimum(heights[:, None], np.append(0, bases)), axis=1)
    vertical = times * heights / np.hypot(heights, offsets)
    for _ in range(_ROUNDS):
        # Velocities are those of the even blocks, since one cut by an edge may be very thin.
        at_bases = np.interp(bases, even, extended(even, heights, vertical))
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
    return DirectRays(legs, vertical, extended(edges, heights, vertical), cosine)


def extended(wanted: Array, places: Array, values: Array) -> Array:
    """The ``values`` at the ``wanted`` places; beyond the known ones, at their mean slope."""
    order = np.argsort(places, kind="stable")
    places, values = places[order], values[order]
    slope = (values[-1] - values[0]) / (places[-1] - places[0])
    return np.interp(wanted, places, values) + slope * (wanted - wanted.clip(*places[[0, -1]]))


def _cosines(crossed: Array, slowness: Array, offsets: Array) -> Array:
    """cos θ on (trace, layer), for rays that cross these thicknesses."""
    from qxr.kernels.propagation import ray_loops

    sines = ray_loops.direct(crossed, 1 / slowness, offsets.astype(float))[:, None] / slowness
    return np.sqrt(1 - np.where(crossed > 0, sines, 0) ** 2)
