"""The work on single samples that ``spectra`` needs."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


class Windows(NamedTuple):
    """Tapered windows, on (row, window) unless stated."""

    samples: Array  # (row, window, sample)
    energy: Array  # Σ x²
    moment: Array  # Σ k x², k being the sample's index in its window
    muted: Array  # the sum of the taper over samples that are muted


class Prepared(NamedTuple):
    """Traces that are ready to be cut into windows."""

    samples: Array  # over each trace's Σ|x|, or single precision might overflow; NaN is zero
    block_energy: Array  # (row, block): Σ x²
    last: Array  # (row,): the index of the last live sample; −1 for a dead trace


def prepare(traces: Array, block: int) -> Prepared:
    """``traces`` on (row, sample), with their energy in runs of ``block`` samples."""
    rows, samples = traces.shape
    energy, last = np.empty((rows, samples // block)), np.empty(rows, np.int64)
    out = Prepared(np.empty((rows, samples), traces.dtype), energy, last)
    _prepare(traces, block, out)
    return out


def cut(traces: Array, taper: Array, hop: int) -> Windows:
    """Every window that fits on ``traces`` (row, sample), with their starts ``hop`` samples apart.

    A sample is muted if it and both its neighbours are zero. A lone zero is only rounding.
    """
    shape = len(traces), (traces.shape[1] - len(taper)) // hop + 1
    out = Windows(np.empty((*shape, len(taper)), traces.dtype), *np.zeros((3, *shape)))
    _cut(traces, taper, np.arange(len(taper), dtype=traces.dtype), hop, out)
    return out


def scaled_power(values: Array, first: int, count: int, scale: Array) -> Array:
    """``scale`` (row, window) times |``values``|², at ``count`` frequencies from ``first`` on."""
    power = np.empty((*scale.shape, count), values.real.dtype)
    _scale_power(values, first, scale, power)
    return power


@compiled(fast=True)
def _prepare(traces: Array, block: int, out: Prepared) -> None:
    rows, samples = traces.shape
    zero = traces.dtype.type(0)
    for row in range(rows):
        source, target, total = traces[row], out.samples[row], 0.0
        for k in range(samples):
            target[k] = source[k] if abs(source[k]) < np.inf else zero
            total += abs(target[k])
        stop = samples
        while stop > 0 and target[stop - 1] == 0:
            stop -= 1
        out.last[row] = stop - 1
        scale = traces.dtype.type(1 / total if total > 0 else 1)
        for k in range(samples):
            target[k] *= scale
        for index in range(samples // block):
            run, power = target[index * block :], zero
            for k in range(block):
                power += run[k] * run[k]
            out.block_energy[row, index] = power


@compiled(fast=True)
def _cut(traces: Array, taper: Array, index: Array, hop: int, out: Windows) -> None:
    """``index`` counts a window's samples, in the traces' own type."""
    rows, count, length = out.samples.shape
    for row in range(rows):
        for window in range(count):
            source, target = traces[row, window * hop :], out.samples[row, window]
            total = weighted = traces.dtype.type(0)
            zeros = 0
            for k in range(length):
                value = source[k] * taper[k]
                target[k] = value
                total += value * value
                weighted += index[k] * value * value
                zeros += source[k] == 0
            out.energy[row, window], out.moment[row, window] = total, weighted
            for k in range(1, length - 1 if zeros > 2 else 0):
                if source[k - 1] == 0 and source[k] == 0 and source[k + 1] == 0:
                    out.muted[row, window] += taper[k]


@compiled(fast=True)
def _scale_power(values: Array, first: int, scale: Array, power: Array) -> None:
    for row in range(scale.shape[0]):
        for window in range(scale.shape[1]):
            source, factor = values[row, window, first:], power.dtype.type(scale[row, window])
            for k in range(power.shape[2]):
                value = source[k]
                power[row, window, k] = factor * (value.real * value.real + value.imag * value.imag)
