"""The work on single samples that ``filtering``, ``flattening`` and ``levels`` need."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def accumulate(
    knots: Array, loss: Array, start: Array, time: Array, most: float, out: Array
) -> None:
    """Fill ``out`` (row, sample) with τ at each ``time``: never falling, from 0 to ``most`` s.

    The other arguments are those of ``filtering.compensate``.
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


@compiled(fast=True)
def convolve(traces: Array, taps: Array, hop: int, out: Array) -> None:
    """Fill ``out`` (row, sample) with the traces under symmetric filters, ``hop`` samples apart.

    ``taps`` is on (row or 1, filter, lag from 0). Each filter fades linearly into the next.
    """
    samples, reach = out.shape[1], taps.shape[2]
    padded = np.zeros(samples + 2 * reach + 3 * hop, out.dtype)
    total, filtered = np.empty(samples + 3 * hop, out.dtype), np.empty(2 * hop, out.dtype)
    share = (1 - np.abs(np.arange(2 * hop) - hop) / hop).astype(out.dtype)
    for row in range(len(out)):
        total[:] = 0
        for k in range(samples):
            padded[reach + hop + k] = traces[row, k]
        for number in range(taps.shape[1]):
            first, weights = number * hop, taps[row % len(taps), number]
            middle, target = padded[first + reach :], total[first:]
            for k in range(2 * hop):
                filtered[k] = weights[0] * middle[k]
            for lag in range(1, reach):
                before, after = padded[first + reach - lag :], padded[first + reach + lag :]
                weight = weights[lag]
                for k in range(2 * hop):
                    filtered[k] += weight * (before[k] + after[k])
            for k in range(2 * hop):
                target[k] += share[k] * filtered[k]
        for k in range(samples):
            out[row, k] = total[hop + k]


@compiled(fast=True)
def energy(traces: Array, block: int) -> Array:
    """Σ x² on (row, block), in double precision so that it cannot overflow."""
    out = np.empty((len(traces), -(-traces.shape[1] // block)))
    for row in range(len(traces)):
        for number in range(out.shape[1]):
            run, total = traces[row, number * block : (number + 1) * block], 0.0
            for k in range(len(run)):
                total += np.float64(run[k]) ** 2
            out[row, number] = total
    return out


@compiled(fast=True)
def scale(traces: Array, factors: Array, block: int) -> None:
    """Multiply ``traces`` by ``factors``, which are linear between the blocks' middles."""
    last = factors.shape[1] - 1
    for row in range(len(traces)):
        for number in range(-1, last + 1):
            middle = number * block + (block - 1) / 2
            first = max(math.ceil(middle), 0)
            level = factors[row, max(number, 0)]
            slope = (factors[row, min(number + 1, last)] - level) / block
            run = traces[row, first : math.ceil(middle + block)]
            for k in range(len(run)):
                run[k] *= level + slope * (first + k - middle)
