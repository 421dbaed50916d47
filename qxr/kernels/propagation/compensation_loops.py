"""The work on single samples that ``compensation`` needs."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def accumulate(knots: Array, loss: Array, start: Array, time: Array, most: float) -> Array:
    """τ at each ``time``, on (row, sample): never falling, and from 0 up to ``most`` seconds.

    The other arguments are those of ``compensation.compensate``.
    """
    out = np.empty((max(len(knots), len(loss), len(start)), len(time)))
    for row in range(len(out)):
        times, values = knots[row % len(knots)], loss[row % len(loss)]
        first, after = start[row % len(start)], 0
        lowest = highest = 0.0
        for sample in range(len(time)):
            while after < len(times) and times[after] <= time[sample]:
                after += 1
            value = values[max(after - 1, 0)]
            if 0 < after < len(times):
                share = (time[sample] - times[after - 1]) / (times[after] - times[after - 1])
                value += share * (values[after] - value)
            if math.isnan(value) or time[sample] <= first:
                value = 0.0
            lowest = min(lowest, value)
            highest = min(max(highest, value - lowest), most)
            out[row, sample] = highest
    return out


@compiled(fast=True)
def mix(filtered: Array, mixes: Array, loss: Array, step: float, rows: Array, out: Array) -> None:
    """Fill each of ``rows`` of ``out``, at sample t, with Σ_k mix_k(loss[t]) × ``filtered[t, k]``.

    ``filtered`` is (row or 1, sample, filter), and ``loss`` (row or 1, sample). ``mixes`` is
    (τ, filter), at losses ``step`` seconds apart, and is read at the nearest.
    """
    for row in range(len(rows)):
        copies, own, target = filtered[row % len(filtered)], loss[row % len(loss)], out[rows[row]]
        for sample in range(len(target)):
            nearest = np.uint64(min(own[sample] / step + 0.5, len(mixes) - 1))
            total = out.dtype.type(0)
            for k in range(mixes.shape[1]):
                total += mixes[nearest, k] * copies[sample, k]
            target[sample] = total


@compiled()
def keep_zero_mutes(traces: Array, shortest: int, out: Array) -> None:
    """Put back into ``out`` each run of ``shortest`` or more zeros at an end of ``traces``.

    Both are (row, sample), and ``traces`` may have one row for all.
    """
    for row in range(len(out)):
        trace = traces[row % len(traces)]
        first, stop = 0, len(trace)
        while first < stop and trace[first] == 0:
            first += 1
        while stop > first and trace[stop - 1] == 0:
            stop -= 1
        if first >= shortest:
            out[row, :first] = 0
        if len(trace) - stop >= shortest:
            out[row, stop:] = 0
