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


@compiled(fast=True)
def prepare(traces: Array, block: int) -> Prepared:
    """``traces`` on (row, sample), with their energy in runs of ``block`` samples."""
    rows, samples = traces.shape
    filled = np.empty((rows, samples), traces.dtype)
    energy, last = np.empty((rows, samples // block)), np.empty(rows, np.int64)
    zero = traces.dtype.type(0)
    for row in range(rows):
        source, target, total = traces[row], filled[row], 0.0
        for k in range(samples):
            target[k] = source[k] if abs(source[k]) < np.inf else zero
            total += abs(target[k])
        stop = samples
        while stop > 0 and target[stop - 1] == 0:
            stop -= 1
        last[row] = stop - 1
        scale = traces.dtype.type(1 / total if total > 0 else 1)
        for k in range(samples):
            target[k] *= scale
        for index in range(energy.shape[1]):
            run, power = target[index * block :], zero
            for k in range(block):
                power += run[k] * run[k]
            energy[row, index] = power
    return Prepared(filled, energy, last)


@compiled(fast=True)
def cut(traces: Array, taper: Array, hop: int) -> Windows:
    """Every window that fits on ``traces`` (row, sample), with their starts ``hop`` samples apart.

    A sample is muted if it and both its neighbours are zero. A lone zero is only rounding.
    """
    (rows, samples), length = traces.shape, len(taper)
    count = (samples - length) // hop + 1
    tapered = np.empty((rows, count, length), traces.dtype)
    energy, moment, muted = (
        np.empty((rows, count)),
        np.empty((rows, count)),
        np.zeros((rows, count)),
    )
    index = np.arange(length).astype(traces.dtype)
    for row in range(rows):
        for window in range(count):
            source, target = traces[row, window * hop :], tapered[row, window]
            total = weighted = traces.dtype.type(0)
            zeros = 0
            for k in range(length):
                value = source[k] * taper[k]
                target[k] = value
                total += value * value
                weighted += index[k] * value * value
                zeros += source[k] == 0
            energy[row, window], moment[row, window] = total, weighted
            for k in range(1, length - 1 if zeros > 2 else 0):
                if source[k - 1] == 0 and source[k] == 0 and source[k + 1] == 0:
                    muted[row, window] += taper[k]
    return Windows(tapered, energy, moment, muted)


@compiled(fast=True)
def scaled_power(values: Array, first: int, count: int, scale: Array) -> Array:
    """``scale`` (row, window) times |``values``|², at ``count`` frequencies from ``first`` on."""
    power = np.empty((*scale.shape, count), values.real.dtype)
    for row in range(scale.shape[0]):
        for window in range(scale.shape[1]):
            source, factor = values[row, window, first:], power.dtype.type(scale[row, window])
            for k in range(count):
                value = source[k]
                power[row, window, k] = factor * (value.real * value.real + value.imag * value.imag)
    return power
