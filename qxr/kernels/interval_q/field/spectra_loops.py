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
