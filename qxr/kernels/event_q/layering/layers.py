"""Known layering, cut into a target and what lies over and under it. qxr's own method."""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array

SAME_DEPTH = 1e-3
"""Metres. A target boundary this near a layer's top counts as on it, so that no sliver of a layer
is cut off."""

_THIN_LAYER = 0.0005
"""Fine logs are averaged into layers of at most this two-way time, in seconds. The averaging lowers
the amplitude at 100 Hz by 0.4%."""


class TimeLayers(NamedTuple):
    """Flat layers, top first. Every field is (layer,)."""

    times: Array  # two-way, in seconds
    log_z: Array  # ln of the impedance
    inverse_q: Array

    @property
    def duration(self) -> float:
        """The two-way time through them all, in seconds."""
        return float(self.times.sum())

    def take(self, which: Array | slice) -> "TimeLayers":
        """Some of the layers."""
        return TimeLayers(*(np.array(values[which]) for values in self))

    def cut(self, seconds: float) -> tuple["TimeLayers", "TimeLayers"]:
        """What lies before this time after the top, and what after. One layer may be in both."""
        before = (seconds - (self.times.cumsum() - self.times)).clip(0, self.times)
        parts = (self._replace(times=times) for times in (before, self.times - before))
        early, late = (part.take(part.times > 0) for part in parts)
        return early, late


class Stack(NamedTuple):
    """The layers over the target, in it, and under it."""

    above: TimeLayers
    target: TimeLayers
    below: TimeLayers


def split(tops: Array, layers: TimeLayers, target: tuple[float, float]) -> Stack | None:
    """The unbroken run of known layers about the target; None unless it passes both its edges.

    A last layer of infinite time is given the median of the others', so that a half-space covers
    much of a trace under a few thick layers, and next to none under a blocked log.

    Parameters
    ----------
    tops
        (layer + 1,): each layer's top in metres, and then the last one's foot, or infinity.
    layers
        NaN marks one that is not known.
    target
        Its top and base, in metres.
    """
    known = np.isfinite(layers.log_z + layers.inverse_q) & (layers.times >= 0)
    finite = known & np.isfinite(layers.times)
    if not finite.any() or target[1] > tops[np.isfinite(tops)].max() + SAME_DEPTH:
        return None
    layers = layers._replace(
        times=np.where(np.isinf(layers.times), np.median(layers.times[finite]), layers.times)
    )
    top, base = target
    above = _between(tops, layers, known, -np.inf, top)
    inside = _between(tops, layers, known, top, base)
    below = _between(tops, layers, known, base, np.inf)
    if not inside.duration > 0:
        return None
    gaps = np.flatnonzero(np.isnan(above.times))
    above = above.take(slice(gaps[-1] + 1 if gaps.size else 0, None))
    gaps = np.flatnonzero(np.isnan(below.times))
    below = below.take(slice(gaps[0] if gaps.size else None))
    return Stack(above, inside, below) if above.times.size and below.times.size else None


def _between(tops: Array, layers: TimeLayers, known: Array, top: float, base: float) -> TimeLayers:
    """The layers, and parts of layers, between two depths. Those not known have a time of NaN."""
    with np.errstate(invalid="ignore"):
        held = np.minimum(tops[1:], base) - np.maximum(tops[:-1], top)
        share = np.where(np.isinf(held), 1, held / np.diff(tops))
    times = np.where(known, layers.times * share, np.nan)
    return layers._replace(times=times).take(held > SAME_DEPTH)


def thinned(layers: TimeLayers) -> TimeLayers:
    """Fine logs as layers of equal time, each with the mean of ln Z and of 1/Q over that time."""
    count = max(1, math.ceil(layers.duration / _THIN_LAYER))
    edges = np.linspace(0, layers.duration, count + 1)
    ends = np.append(0, layers.times.cumsum())

    def mean(values: Array) -> Array:
        summed = np.append(0, (layers.times * (values - values[0])).cumsum())
        return values[0] + np.diff(np.interp(edges, ends, summed)) / edges[1]

    return TimeLayers(np.diff(edges), mean(layers.log_z), mean(layers.inverse_q))
