"""The work on single samples that ``compensation`` needs."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def accumulate(
    knots: Array, loss: Array, start: Array, time: Array, most: float, out: Array
) -> None:
    """Fill ``out`` (row, sample) with τ at each ``time``: never falling, from 0 to ``most`` s.

    The other arguments are those of ``compensation.compensate``.
    """
    for row in range(len(out)):
        times, values = knots[row % len(knots)], loss[row % len(loss)]
        first, after = start[row % len(start)], 0
        lowest = highest = slope = since = 0.0
        base = values[0]
        for sample in range(len(time)):
            now = time[np.uint64(sample)]
            while after < len(times) and times[after] <= now:
                since, base, slope = times[after], values[after], 0.0
                after += 1
                if after < len(times):
                    slope = (values[after] - base) / (times[after] - since)
            value = base + slope * (now - since)
            if math.isnan(value) or now <= first:
                value = 0.0
            lowest = min(lowest, value)
            highest = max(highest, value - lowest)
            out[row, np.uint64(sample)] = min(highest, most)


@compiled(fast=True)
def apply(
    padded: Array, tails: Array, places: Array, cores: Array, mixes: Array, out: Array
) -> None:
    """Fill ``out`` (row, sample) with each sample's core times the trace, plus its mix of tails.

    Parameters
    ----------
    padded
        (row or 1, sample): the traces, with zeros around them for the cores to reach into.
    tails
        (row or 1, tail, sample): the traces under each of the family's tails.
    places
        (row or 1, sample): the loss, in rows of ``cores`` and ``mixes``. They are read linearly.
    """
    for row in range(len(out)):
        source, own = np.uint64(row % len(padded)), np.uint64(row % len(places))
        for sample in range(np.uint64(out.shape[1])):
            below = np.uint64(min(places[own, sample], len(cores) - 2.0))
            above = below + np.uint64(1)
            lower = upper = out.dtype.type(0)
            for k in range(np.uint64(cores.shape[1])):
                lower += cores[below, k] * padded[source, sample + k]
                upper += cores[above, k] * padded[source, sample + k]
            for k in range(np.uint64(mixes.shape[1])):
                lower += mixes[below, k] * tails[source, k, sample]
                upper += mixes[above, k] * tails[source, k, sample]
            out[row, sample] = lower + (places[own, sample] - below) * (upper - lower)
