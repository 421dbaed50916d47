"""The loops of ``gates``. Arrays are on (event, sample) or (event, frequency), or on (event,)."""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import single_cosine, single_quarter_sine
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

# A gate is re-centred on an isolated event that its pick has missed. The event counts as isolated
# if the RMS width of its energy is under the first share of the gate's length; dense geology is
# about twice that wide. It counts as missed if its centre is farther off than the second share.
_LONE_WIDTH, _MISSED_BY = 0.12, 0.08

_BLOCK = 1024
"""The values that are smoothed at a time: few enough to stay in the L1 cache."""

_NEGLIGIBLE = 1e-18
"""Smaller samples, in a segment's unit, are raised to this. Their squares would be denormal in
single precision, which is slow."""

# Plain literals would make single-precision loops double, and half as fast.
_ZERO, _QUARTER, _ONE = np.float32(0), np.float32(0.25), np.float32(1)


@compiled(fast=True)
def read(traces: Array, rows: Array, first: Array, samples: Array, unit: Array, gap: Array) -> None:
    """Fill ``samples`` from each of ``rows``, starting at ``first``, with mutes at zero.

    They are in each segment's ``unit``, its mean magnitude. ``gap`` gets the samples from the
    middle to the nearest that is not finite or is off the trace.
    """
    size = samples.shape[1]
    values = np.empty(size)
    for event in range(len(rows)):
        row, start = rows[event], first[event]
        if 0 <= start <= traces.shape[1] - size:
            for t in range(size):
                values[t] = traces[row, np.uint64(start + t)]
        else:
            for t in range(size):
                values[t] = traces[row, start + t] if 0 <= start + t < traces.shape[1] else np.nan
        total, nearest = 0.0, np.inf
        for t in range(size):
            total += abs(values[t])
        if not total < np.inf:
            total = 0.0
            for t in range(size):
                if not abs(values[t]) < np.inf:
                    values[t], nearest = 0.0, min(nearest, abs(t - size // 2))
                total += abs(values[t])
        unit[event], gap[event] = total / size, nearest
        scale = size / total if total > 0 else 0.0
        for t in range(size):
            value = values[t] * scale
            samples[event, t] = value if abs(value) > _NEGLIGIBLE or value == 0 else _NEGLIGIBLE


@compiled(fast=True)
def taper(
    samples: Array,
    lags: Array,
    offsets: Array,
    lengths: Array,
    dt: float,
    share: float,
    tapers: Array,
    tapered: Array,
) -> None:
    """Fill ``tapers`` with a Tukey window on each pick, and ``tapered`` with the samples under it.

    If the pick has missed an isolated event, the taper would distort that event, so it is moved
    onto it. Times are in seconds, and ``share`` is the sloping part of each taper.
    """
    for event in range(len(samples)):
        length, middle = lengths[event], np.float32(offsets[event])
        per_half, steepness = np.float32(2 / max(length, dt)), np.float32(1 / share)
        for _ in range(2):
            for t in range(len(lags)):
                x = (_ONE - abs(lags[t] - middle) * per_half) * steepness
                sine = single_quarter_sine(x if x > _ZERO else _ZERO)
                tapers[event, t] = sine * sine if x < _ONE else _ONE
            total = moment = spread = _ZERO
            for t in range(len(lags)):
                value = tapers[event, t] * samples[event, t]
                tapered[event, t] = value
                total += value * value
                moment += value * value * lags[t]
                spread += value * value * lags[t] * lags[t]
            middle = moment / total
            lone = spread / total - middle**2 < (_LONE_WIDTH * length) ** 2
            if not (lone and abs(middle) > _MISSED_BY * length):
                break


@compiled(fast=True)
def factors(
    f: Array, turns: Array, loss: Array, highest: Array, gain: Array, cosines: Array, sines: Array
) -> None:
    """Fill in the filter G that undoes a loss (see ``gates``).

    Its modulus is ``gain`` = exp(π loss min(f, highest)), and its phase is loss × ``turns`` cycles.
    """
    for event in range(len(loss)):
        top, rising = highest[event], 1.0
        step, held = math.exp(math.pi * loss[event] * f[1]), math.exp(math.pi * loss[event] * top)
        for k in range(len(f)):
            gain[event, k] = rising if f[k] < top else held
            rising *= step
        own = np.float32(loss[event])
        for k in range(len(f)):
            cosines[event, k] = single_cosine(own * turns[k])
            sines[event, k] = single_cosine(own * turns[k] - _QUARTER)


@compiled(fast=True)
def undo(spectra: Array, gain: Array, cosines: Array, sines: Array, out: Array) -> None:
    """Fill ``out`` with the spectra times G. Both hold real and imaginary parts in turn."""
    for event in range(len(gain)):
        for k in range(gain.shape[1]):
            real, imag = spectra[event, 2 * k], spectra[event, 2 * k + 1]
            size, cos, sin = gain[event, k], cosines[event, k], sines[event, k]
            out[event, 2 * k] = size * (real * cos - imag * sin)
            out[event, 2 * k + 1] = size * (real * sin + imag * cos)


@compiled(fast=True)
def powers(values: Array, unit: Array, gain: Array, tiny: float, out: Array, peak: Array) -> None:
    """Fill ``out`` with (|unit × values|² + tiny)/gain², and ``peak`` with the most of each row.

    ``gain`` may have one row for all.
    """
    for event in range(len(values)):
        own, square = event % len(gain), unit[event] ** 2
        for k in range(values.shape[1]):
            real, imag = np.float64(values[event, k].real), np.float64(values[event, k].imag)
            size = np.float64(gain[own, k])
            out[event, k] = (square * (real * real + imag * imag) + tiny) / (size * size)
        # Positive floats are in the order of their bits, and a maximum of integers vectorises.
        most = np.int64(0)
        for k in range(values.shape[1]):
            most = max(most, np.float64(out[event, k]).view(np.int64))
        peak[event] = np.int64(most).view(np.float64)


@compiled()
def smooth(values: Array, taps: Array, edge: Array, out: Array) -> None:
    """Fill ``out`` with each row filtered by the symmetric ``taps``, given from the middle out.

    ``edge`` holds the filters for a row's first values, and mirrored, for its last.
    """
    source, target, reach = values.ravel(), out.ravel(), len(taps) - 1
    # Rows lie end to end, so that each tap is one long loop. Their edges are then made afresh.
    for first in range(reach, len(source) - reach, _BLOCK):
        total, middle = target[first : min(first + _BLOCK, len(source) - reach)], source[first:]
        tap = taps[0]
        for k in range(len(total)):
            total[k] = tap * middle[k]
        for step in range(1, reach + 1):
            tap, before, after = taps[step], source[first - step :], source[first + step :]
            for k in range(len(total)):
                total[k] += tap * (before[k] + after[k])
    last = values.shape[1] - 1
    for row in range(len(values)):
        for k in range(len(edge)):
            start = end = 0.0
            for j in range(min(k + reach, last) + 1):
                start += edge[k, j] * values[row, j]
                end += edge[k, j] * values[row, np.uint64(last - j)]
            out[row, k], out[row, last - k] = start, end


@compiled(fast=True)
def moments(values: Array, timed: Array, out: Array) -> None:
    """Fill ``out[0]`` with Re(timed conj(values)), and ``out[1]`` with |values|²."""
    for event in range(len(values)):
        for k in range(values.shape[1]):
            value, other = values[event, k], timed[event, k]
            out[0, event, k] = other.real * value.real + other.imag * value.imag
            out[1, event, k] = value.real**2 + value.imag**2


@compiled(fast=True)
def mean_delay(moments: Array, weights: Array, reach: float, offsets: Array, out: Array) -> None:
    """Fill ``out`` with Σ weights × delay, each delay being the ratio of the two ``moments``.

    A delay is held within ``reach`` seconds of the middle, and counted from the event's offset.
    """
    for event in range(len(weights)):
        total = 0.0
        for k in range(weights.shape[1]):
            delay = moments[0, event, k] / moments[1, event, k]
            delay = min(max(delay, -reach), reach) if delay == delay else 0.0
            total += weights[event, k] * (delay - offsets[event])
        out[event] = total


@compiled(fast=True)
def align(
    values: Array, gain: Array, cosines: Array, sines: Array, turns: Array, out: Array
) -> None:
    """Fill ``out`` with values × e^(2πik turns)/G. G may have one row for all.

    ``values`` and ``out`` hold real and imaginary parts in turn.
    """
    count = gain.shape[1]
    bins, real, imag = np.empty(count, np.float32), np.empty_like(gain[0]), np.empty_like(gain[0])
    for k in range(count):
        bins[k] = k
    for event in range(len(values)):
        own, turn = event % len(gain), turns[event]
        for k in range(count):
            cos, sin = single_cosine(turn * bins[k]), single_cosine(turn * bins[k] - _QUARTER)
            real[k] = (cos * cosines[own, k] + sin * sines[own, k]) / gain[own, k]
            imag[k] = (sin * cosines[own, k] - cos * sines[own, k]) / gain[own, k]
        for k in range(count):
            x, y = values[event, 2 * k], values[event, 2 * k + 1]
            out[event, 2 * k] = x * real[k] - y * imag[k]
            out[event, 2 * k + 1] = x * imag[k] + y * real[k]
