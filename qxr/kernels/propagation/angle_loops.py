"""Reading a gather between its offsets, at angles of incidence."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_ROUNDING = 1e-12
"""How far rounding may put a wanted sin²θ outside the traces' range when it is at their end."""


@compiled()
def by_angle(
    gather: Array, first: Array, stop: Array, order: Array, sin2: Array, wanted: Array, out: Array
) -> None:
    """Fill ``out`` by interpolating linearly in sin²θ between live traces, and NaN beyond them.

    Parameters
    ----------
    gather, sin2
        (trace, sample): amplitudes, and sin² of the angle of incidence at each.
    first, stop
        (trace,): each trace's ``live_ranges``.
    order
        (trace,): the indices that sort the traces by absolute offset.
    wanted
        (angle,): sin² of each angle.
    out
        (angle, sample).
    """
    known = np.empty(len(order))
    values = np.empty(len(order))
    for t in range(gather.shape[1]):
        # Collect the live samples' ascending sin²θ, and their amplitudes.
        count = repeats = 0
        for j in order:
            if not (first[j] <= t < stop[j] and math.isfinite(gather[j, t]) and sin2[j, t] < 1):
                continue
            if count and sin2[j, t] <= known[count - 1]:  # no wider than the last, so averaged
                repeats += 1
                values[count - 1] += (gather[j, t] - values[count - 1]) / repeats
            else:
                known[count] = sin2[j, t]
                values[count] = gather[j, t]
                count += 1
                repeats = 1

        k = 0
        for i, target in enumerate(wanted):
            if not (count and known[0] - _ROUNDING <= target <= known[count - 1] + _ROUNDING):
                out[i, t] = np.nan
                continue
            if known[k] > target:  # the wanted angles need not ascend
                k = 0
            while k + 2 < count and known[k + 1] < target:
                k += 1
            out[i, t] = values[k]
            if count > 1:
                share = (target - known[k]) / (known[k + 1] - known[k])
                out[i, t] += share * (values[k + 1] - values[k])


@compiled()
def by_bin(
    gather: Array, first: Array, stop: Array, sin2: Array, edges: Array, out: Array, fold: Array
) -> None:
    """Fill ``out`` with the mean of the live samples in each bin, and ``fold`` with their number.

    ``edges`` is on (angle, 3): the sin²θ from which each bin runs, that of its middle, and that
    before which it stops. The other arguments are as in ``by_angle``.
    """
    out[:], fold[:] = 0, 0
    places = np.zeros(out.shape)  # the mean sin²θ of what each bin holds
    nearest, widest = np.full(out.shape[1], np.inf), np.zeros(out.shape[1])
    for j in range(len(gather)):
        trace, angles = gather[j, first[j] : stop[j]], sin2[j, first[j] : stop[j]]
        for t in range(len(trace)):
            if abs(trace[t]) < np.inf and angles[t] < 1:
                nearest[first[j] + t] = min(nearest[first[j] + t], angles[t])
                widest[first[j] + t] = max(widest[first[j] + t], angles[t])
        for i in range(len(edges)):
            low, high, place = edges[i, 0], edges[i, 2], places[i, first[j] : stop[j]]
            total, count = out[i, first[j] : stop[j]], fold[i, first[j] : stop[j]]
            for t in range(len(trace)):
                inside = (angles[t] >= low) & (angles[t] < high) & (abs(trace[t]) < np.inf)
                total[t] += trace[t] if inside else out.dtype.type(0)
                place[t] += angles[t] if inside else 0.0
                count[t] += inside
    for i in range(len(edges)):
        for t in range(out.shape[1]):
            out[i, t] = out[i, t] / fold[i, t] if fold[i, t] else np.nan
            places[i, t] /= max(fold[i, t], 1)
    for t in range(out.shape[1]):
        gradient = _gradient(places[:, t], out[:, t], fold[:, t])
        for i in range(len(edges)):
            # The mean of a bin in which the gather ends is not that at the bin's middle.
            if nearest[t] > edges[i, 0] or widest[t] < edges[i, 2]:
                out[i, t] += gradient * (edges[i, 1] - places[i, t])


@compiled(inline=True)
def _gradient(places: Array, values: Array, fold: Array) -> float:
    """The slope of the bins' values against sin²θ; 0 if they all hold the same traces."""
    mean = 0.0
    for i in range(len(fold)):
        mean += fold[i] * places[i]
    mean /= max(fold.sum(), 1)
    spread = product = 0.0
    for i in range(len(fold)):
        if fold[i]:
            spread += fold[i] * (places[i] - mean) ** 2
            product += fold[i] * (places[i] - mean) * values[i]
    return product / spread if spread > _ROUNDING else 0.0
