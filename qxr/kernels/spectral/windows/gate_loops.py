"""The loops of ``gates``. Arrays are on (event, sample) or (event, frequency), or on (event,)."""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import single_cosine, single_quarter_sine
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_TAPERED = 0.6
"""The share of a gate's length that its Tukey taper slopes over. With less, strong frequencies leak
into weak ones on real traces. With more, the taper distorts an isolated wavelet."""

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
def read(traces: Array, rows: Array, first: Array, size: int) -> tuple[Array, Array, Array]:
    """``size`` samples of each of ``rows`` from ``first``, with mutes at zero; a unit; and a gap.

    They are in each segment's unit, its mean magnitude. The gap is the samples from the middle to
    the nearest that is not finite or is off the trace.
    """
    samples = np.empty((len(rows), size), np.float32)
    unit, gap = np.empty(len(rows)), np.empty(len(rows))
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
    return samples, unit, gap


@compiled(fast=True)
def taper(
    samples: Array, lags: Array, offsets: Array, lengths: Array, dt: float
) -> tuple[Array, Array]:
    """A Tukey window on each pick, and the samples under it. Times are in seconds.

    If the pick has missed an isolated event, the taper would distort that event, so it is moved
    onto it.
    """
    tapers, tapered = np.empty_like(samples), np.empty_like(samples)
    for event in range(len(samples)):
        length, middle = lengths[event], np.float32(offsets[event])
        per_half, steepness = np.float32(2 / max(length, dt)), np.float32(1 / _TAPERED)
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
    return tapers, tapered


@compiled(fast=True)
def filtered(
    spectra: Array, f: Array, turns: Array, loss: Array, highest: Array, advance: Array
) -> tuple[Array, Array]:
    """The ``spectra`` times G (see ``gates``) and e^(2πif advance); and the modulus of G.

    That modulus is exp(π loss min(f, highest)), and the phase of G is loss × ``turns`` cycles.
    The spectra hold real and imaginary parts in turn.
    """
    out, gain = np.empty_like(spectra), np.empty((len(loss), len(f)), np.float32)
    hertz, cos, sin = f.astype(np.float32), np.empty_like(turns), np.empty_like(turns)
    for event in range(len(loss)):
        top, rising = highest[event], 1.0
        step, held = math.exp(math.pi * loss[event] * f[1]), math.exp(math.pi * loss[event] * top)
        for k in range(len(f)):
            gain[event, k] = rising if f[k] < top else held
            rising *= step
        lost, early = np.float32(loss[event]), np.float32(advance[event])
        for k in range(len(f)):
            phase = lost * turns[k] + early * hertz[k]
            cos[k], sin[k] = single_cosine(phase), single_cosine(phase - _QUARTER)
        for k in range(len(f)):
            real, imag = spectra[event, 2 * k], spectra[event, 2 * k + 1]
            out[event, 2 * k] = gain[event, k] * (real * cos[k] - imag * sin[k])
            out[event, 2 * k + 1] = gain[event, k] * (real * sin[k] + imag * cos[k])
    return out, gain


@compiled(fast=True)
def powers(values: Array, unit: Array, gain: Array, tiny: float) -> Array:
    """(|unit × values|² + tiny)/gain², in double precision. ``gain`` may have one row for all."""
    out = np.empty(values.shape)
    for event in range(len(values)):
        row, square = event % len(gain), unit[event] ** 2
        for k in range(values.shape[1]):
            power = np.float64(values[event, k].real) ** 2 + np.float64(values[event, k].imag) ** 2
            out[event, k] = (square * power + tiny) / np.float64(gain[row, k]) ** 2
    return out


@compiled()
def smooth(values: Array, taps: Array, edge: Array) -> Array:
    """Each row filtered by the symmetric ``taps``, given from the middle out.

    ``edge`` holds the filters for a row's first values, and mirrored, for its last.
    """
    out = np.empty(values.shape)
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
    return out


@compiled(fast=True)
def moments(values: Array, timed: Array) -> Array:
    """Re(timed conj(values)) and |values|², along a new first axis."""
    out = np.empty((2, *values.shape))
    for event in range(len(values)):
        for k in range(values.shape[1]):
            value, other = values[event, k], timed[event, k]
            out[0, event, k] = other.real * value.real + other.imag * value.imag
            out[1, event, k] = value.real**2 + value.imag**2
    return out
