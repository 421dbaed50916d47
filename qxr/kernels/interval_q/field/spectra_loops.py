"""The work on single samples that ``spectra`` needs."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field import noise

_SINGLE_TINY = 1e-36  # added to a divisor so that 0/0 is 0: just over the least normal float32


@compiled(fast=True)
def prepare(traces: Array, block: int, scaled: Array) -> tuple[Array, Array]:
    """Fill ``scaled``; and return its Σ x² in runs of ``block``, and each trace's last sample.

    Each trace is divided by its Σ|x|, or single precision might overflow, and NaN is zero. The last
    sample of a dead trace has the index −1.
    """
    rows, samples = traces.shape
    energy, last = np.empty((rows, samples // block)), np.empty(rows, np.int64)
    zero = traces.dtype.type(0)
    for row in range(rows):
        source, target, total = traces[row], scaled[row], 0.0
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
        for index in range(samples // block):
            run, power = target[index * block :], zero
            for k in range(block):
                power += run[k] * run[k]
            energy[row, index] = power
    return energy, last


@compiled(fast=True)
def cut(traces: Array, taper: Array, hop: int, windows: Array) -> tuple[Array, Array, Array]:
    """Fill ``windows``, ``hop`` samples apart; return Σ x², Σ k x², and the taper's sum over mutes.

    All are on (row, window, ...), and k counts a window's samples. A sample is muted if it and both
    its neighbours are zero. A lone zero is only rounding.
    """
    rows, count, length = windows.shape
    energy, moment, muted = np.zeros((3, rows, count))
    index = np.arange(length).astype(traces.dtype)
    for row in range(rows):
        for window in range(count):
            source, target = traces[row, window * hop :], windows[row, window]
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
    return energy, moment, muted


def add_run(values: Array, scale: Array, slots: Array, first: int, power: Array) -> Array | float:
    """Add a run of traces to its bins' ``power``, and return the coherence γ of ``noise``.

    Parameters
    ----------
    values
        (member, window, frequency): X, of which the frequencies from ``first`` on are kept.
    scale
        (member, window): the factor on each window's power, which is 0 if it is unused.
    slots
        (member,): each trace's bin in ``power``, which is P on (slot, window, frequency).
    """
    real, imag = np.empty((2, len(values), power[0].size), values.real.dtype)
    values, scale = np.ascontiguousarray(values), np.ascontiguousarray(scale)
    _scale(values, scale, slots, first, real, imag, power.reshape(len(power), -1))
    whole = power.sum(axis=0, keepdims=True)

    def coherence(apart: int) -> Array:
        return _coherence(real, imag, apart, noise.PAIRS_AROUND).reshape(whole.shape)

    return noise.without_mixing(whole, coherence) if len(values) >= noise.FEWEST_TRACES else 0


@compiled(fast=True)
def _scale(
    values: Array, scale: Array, slots: Array, first: int, real: Array, imag: Array, power: Array
) -> None:
    """Fill ``real`` and ``imag`` on (member, cell), a cell being one frequency of one window."""
    count = real.shape[1] // scale.shape[1]
    for member in range(scale.shape[0]):
        x, y, total = real[member], imag[member], power[max(slots[member], 0)]
        for window in range(scale.shape[1]):
            factor = real.dtype.type(math.sqrt(scale[member, window]))
            for k in range(count):
                value, cell = values[member, window, np.uint64(first + k)], window * count + k
                x[np.uint64(cell)], y[np.uint64(cell)] = factor * value.real, factor * value.imag
        for k in range(len(x)):
            total[k] += x[k] * x[k] + y[k] * y[k]


@compiled(fast=True)
def _coherence(real: Array, imag: Array, apart: int, around: int) -> Array:
    """γ of the whole run, on (cell,). A pair with an unused window does not count."""
    pairs, cells = len(real) - apart, real.shape[1]
    zero, half, tiny = real.dtype.type(0), real.dtype.type(0.5), real.dtype.type(_SINGLE_TINY)
    cross_real, cross_imag = np.empty_like(real[apart:]), np.empty_like(real[apart:])
    near_real, near_imag = np.zeros(cells, real.dtype), np.zeros(cells, real.dtype)
    shared, power = np.zeros(cells, real.dtype), np.zeros(cells, real.dtype)
    for i in range(pairs):
        x, y, u, v = real[i], imag[i], real[i + apart], imag[i + apart]
        c_real, c_imag = cross_real[i], cross_imag[i]
        for k in range(cells):
            c_real[k], c_imag[k] = u[k] * x[k] + v[k] * y[k], v[k] * x[k] - u[k] * y[k]
        for k in range(cells):
            one, other = x[k] * x[k] + y[k] * y[k], u[k] * u[k] + v[k] * v[k]
            power[k] += half * (one + other) if min(one, other) > zero else zero
    for i in range(-around, pairs):
        if i + around < pairs:
            _add(cross_real[i + around], 1, near_real)
            _add(cross_imag[i + around], 1, near_imag)
        if i > around:
            _add(cross_real[i - around - 1], -1, near_real)
            _add(cross_imag[i - around - 1], -1, near_imag)
        c_real, c_imag = cross_real[max(i, 0)], cross_imag[max(i, 0)]
        for k in range(cells if i >= 0 else 0):
            dip_real, dip_imag = near_real[k] - c_real[k], near_imag[k] - c_imag[k]
            size = np.sqrt(dip_real * dip_real + dip_imag * dip_imag + tiny)
            shared[k] += (c_real[k] * dip_real + c_imag[k] * dip_imag) / size
    for k in range(cells):
        shared[k] /= power[k] + tiny
    return shared


@compiled(fast=True, inline=True)
def _add(values: Array, sign: int, total: Array) -> None:
    factor = total.dtype.type(sign)
    for k in range(len(total)):
        total[k] += factor * values[k]
