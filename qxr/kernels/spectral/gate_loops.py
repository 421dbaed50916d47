"""The loops of ``gates``. Arrays are on (event, sample) or (event, frequency), or on (event,)."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.taper_loops import ramp

# An event is lone if its energy has an RMS width under the first share of the gate, and its pick
# has missed it if it lies further off than the second. Dense geology is about twice that wide.
_LONE_WIDTH, _MISSED_BY = 0.12, 0.08


@compiled()
def read(traces: Array, rows: Array, first: Array, samples: Array, gap: Array) -> None:
    """Fill ``samples`` from each of ``rows``, starting at ``first``, with mutes at zero.

    ``gap`` gets the samples from the middle to the nearest that is not finite or is off the trace.
    """
    size = samples.shape[1]
    for event in range(len(rows)):
        nearest = np.inf
        for t in range(size):
            at = first[event] + t
            value = traces[rows[event], at] if 0 <= at < traces.shape[1] else np.nan
            if not abs(value) < np.inf:
                value, nearest = 0.0, min(nearest, abs(t - size // 2))
            samples[event, t] = value
        gap[event] = nearest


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
    """Fill in a taper about each pick; or about a lone event that it has missed, and would bend.

    Times are in seconds, and ``share`` of each taper slopes. ``tapered`` gets the samples under it.
    """
    for event in range(len(samples)):
        length, middle = lengths[event], np.float64(offsets[event])
        per_half = 2 / max(length, dt)
        for _ in range(2):
            total, moment, spread = 1e-300, 0.0, 0.0
            for t in range(len(lags)):
                weight = ramp((1 - abs(lags[t] - middle) * per_half) / share)
                value = weight * samples[event, t]
                tapers[event, t], tapered[event, t] = weight, value
                total += value * value
                moment += value * value * lags[t]
                spread += value * value * lags[t] * lags[t]
            middle = moment / total
            lone = spread / total - middle**2 < (_LONE_WIDTH * length) ** 2
            if not (lone and abs(middle) > _MISSED_BY * length):
                break


@compiled(fast=True)
def undo(
    spectra: Array,
    f: Array,
    loss: Array,
    highest: Array,
    gain: Array,
    cosines: Array,
    sines: Array,
    out: Array,
) -> None:
    """Fill ``gain`` with exp(π loss min(f, highest)), and ``out`` with the spectra times G.

    ``f`` is even, in Hz from 0. ``cosines`` and ``sines`` are those of the phase of G.
    """
    for event in range(len(spectra)):
        step = math.exp(math.pi * loss[event] * f[1])
        held = math.exp(math.pi * loss[event] * highest[event])
        rising = 1.0
        for k in range(len(f)):
            gain[event, k] = rising if f[k] < highest[event] else held
            rising *= step
        for k in range(len(f)):
            size = gain[event, k]
            factor = complex(size * cosines[event, k], size * sines[event, k])
            out[event, k] = spectra[event, k] * factor


@compiled(fast=True)
def powers(values: Array, gain: Array, tiny: float, out: Array, peak: Array) -> None:
    """Fill ``out`` with (|values|² + tiny)/gain², and ``peak`` with the most of each row.

    ``gain`` may have one row for all.
    """
    for event in range(len(values)):
        own = event % len(gain)
        for k in range(values.shape[1]):
            value = values[event, k]
            out[event, k] = (value.real**2 + value.imag**2 + tiny) / gain[own, k] ** 2
        most = 0.0
        for k in range(values.shape[1]):
            most = max(most, out[event, k])
        peak[event] = most


@compiled(fast=True)
def smooth(values: Array, reach: int, out: Array) -> None:
    """Fill ``out`` with two running means over ``reach`` values on each side. Ends are repeated."""
    count, width = values.shape[1], 2 * reach + 1
    padded = np.empty(count + 2 * reach)
    for row in range(len(values)):
        for k in range(count):
            out[row, k] = values[row, k]
        for _ in range(2):
            for k in range(count):
                padded[np.uint64(reach + k)] = out[row, k] / width
            for k in range(reach):
                padded[k], padded[reach + count + k] = padded[reach], padded[reach + count - 1]
            for k in range(count):
                out[row, k] = padded[k] + padded[k + 1] + padded[k + 2] if reach else padded[k]
            for shift in range(3, width, 2):
                for k in range(count):
                    at = np.uint64(shift + k)
                    out[row, k] += padded[at] + padded[at + np.uint64(1)]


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
    values: Array, gain: Array, cosines: Array, sines: Array, turns: Array, scale: Array, out: Array
) -> None:
    """Fill ``out`` with scale × values × e^(ik turn)/G. The parts of G may have one row for all."""
    phases = np.empty(values.shape[1], np.complex128)
    for event in range(len(values)):
        own = event % len(gain)
        step = complex(math.cos(turns[event]), math.sin(turns[event]))
        phase = complex(scale[event], 0.0)
        for k in range(len(phases)):
            phases[k] = phase
            phase *= step
        for k in range(len(phases)):
            size = 1 / gain[own, k]
            back = complex(size * cosines[own, k], -size * sines[own, k])
            out[event, k] = values[event, k] * phases[k] * back
