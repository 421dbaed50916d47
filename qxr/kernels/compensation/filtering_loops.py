"""The work on single values for ``filtering``, ``segments``, ``flattening`` and ``levels``."""

import math
from typing import Any

import numpy as np

from qxr.kernels.core.elementary_loops import exponential, single_cosine, single_quarter_sine
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_QUARTER = np.float32(0.25)


@compiled()
def accumulate(knots: Array, loss: Array, start: Array, time: Array, most: float) -> Array:
    """τ on (row, sample), at each ``time``: never falling, from 0 to ``most`` s.

    The other arguments are those of ``filtering.compensate``.
    """
    out = np.empty((max(len(knots), len(loss), len(start)), len(time)))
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
    return out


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
        source, curve = np.uint64(row % len(padded)), np.uint64(row % len(places))
        for sample in range(np.uint64(out.shape[1])):
            below = np.uint64(min(places[curve, sample], len(cores) - 2.0))
            above = below + np.uint64(1)
            lower = upper = out.dtype.type(0)
            for k in range(np.uint64(cores.shape[1])):
                lower += cores[below, k] * padded[source, sample + k]
                upper += cores[above, k] * padded[source, sample + k]
            for k in range(np.uint64(mixes.shape[1])):
                lower += mixes[below, k] * tails[source, k, sample]
                upper += mixes[above, k] * tails[source, k, sample]
            out[row, sample] = lower + (places[curve, sample] - below) * (upper - lower)


@compiled(fast=True)
def amplify(spectra: Array, filters: Any, f: Array, damping: float, band_taper: float) -> None:
    """Multiply ``spectra`` on (row, segment, frequency) by each segment's gain."""
    size = np.empty(len(f), np.float32)
    for row in range(spectra.shape[0]):
        for segment in range(spectra.shape[1]):
            widest, values = filters.widest_loss[row, segment], spectra[row, segment]
            spared = widest - filters.loss[row, segment]
            per_hertz = 1 / max(filters.top[row, segment], 1e-9)
            for k in range(len(f)):
                inside = min(max((1 - f[k] * per_hertz) / band_taper, 0.0), 1.0)
                size[k] = single_quarter_sine(np.float32(inside))
            for k in range(len(f)):
                beta = exponential(-math.pi * f[k] * widest * size[k] * size[k])
                size[k] = (beta + damping) / (beta * beta + damping)
            for k in range(len(f) if spared > 0 else 0):
                size[k] *= exponential(-math.pi * f[k] * spared)
            for k in range(len(f)):
                values[k] *= size[k]


@compiled(fast=True)
def undisperse(spectra: Array, filters: Any, f: Array, log_f: Array) -> None:
    """Turn those ``spectra`` by each segment's phase."""
    real, imag = np.empty(len(f), np.float32), np.empty(len(f), np.float32)
    for row in range(spectra.shape[0]):
        for segment in range(spectra.shape[1]):
            loss, values = filters.loss[row, segment], spectra[row, segment]
            log_reference = math.log(filters.reference[row, segment])
            for k in range(len(f)):
                turns = np.float32(f[k] * loss * (log_reference - log_f[k]) / math.pi)
                real[k], imag[k] = single_cosine(turns), single_cosine(turns - _QUARTER)
            for k in range(len(f)):
                values[k] *= complex(real[k], imag[k])


@compiled(fast=True)
def fade(segments: Array, hop: int, out: Array) -> None:
    """Fill ``out`` (row, sample) from the two segments whose middles are on either side."""
    middle = segments.shape[2] // 2
    for row in range(len(out)):
        for segment in range(segments.shape[1] - 1):
            first = segment * hop
            for k in range(min(hop, out.shape[1] - first)):
                before = segments[row, segment, middle + k]
                after = segments[row, segment + 1, middle - hop + k]
                out[row, first + k] = before + (after - before) * k / hop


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
