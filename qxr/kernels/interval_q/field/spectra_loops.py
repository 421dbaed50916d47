"""The work on single samples that ``spectra`` needs."""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field import noise


class Windows(NamedTuple):
    """Tapered windows, on (row, window) unless stated."""

    samples: Array  # (row, window, sample)
    energy: Array  # Σ x²
    muted: Array  # the sum of the taper over samples that are muted


class Prepared(NamedTuple):
    """Traces that are ready to be cut into windows."""

    samples: Array  # over each trace's Σ|x|, or single precision might overflow; NaN is zero
    block_energy: Array  # (row, block): Σ x²
    last: Array  # (row,): the index of the last live sample; −1 for a dead trace


class Sums(NamedTuple):
    """Sums over the traces of each bin of a run, on (slot, window, frequency)."""

    power: Array  # P
    shared: Array  # S: that times the coherence of the whole run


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
    out = Windows(np.empty((*shape, len(taper)), traces.dtype), *np.zeros((2, *shape)))
    _cut(traces, taper, hop, out)
    return out


def add_run(values: Array, scale: Array, slots: Array, first: int, out: Sums) -> None:
    """Add a run of traces to its bins' sums. ``noise`` gives the equations.

    Parameters
    ----------
    values
        (member, window, frequency): X, of which the frequencies from ``first`` on are kept.
    scale
        (member, window): the factor on each window's power, which is 0 if it is unused.
    slots
        (member,): the bin of each trace.
    """
    cells = out.power.shape[1] * out.power.shape[2]
    real, imag = np.empty((2, len(values), cells), values.real.dtype)
    _scale(np.ascontiguousarray(values), np.ascontiguousarray(scale), first, real, imag)
    _add_power(real, imag, slots, out.power.reshape(-1, cells))
    whole = out.power.sum(axis=0, keepdims=True)

    def coherence(apart: int) -> Array:
        return _coherence(real, imag, apart, noise.PAIRS_AROUND).reshape(whole.shape)

    if len(values) >= noise.FEWEST_TRACES:
        out.shared[...] = out.power * noise.without_mixing(whole, coherence)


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
def _cut(traces: Array, taper: Array, hop: int, out: Windows) -> None:
    rows, count, length = out.samples.shape
    for row in range(rows):
        for window in range(count):
            source, target = traces[row, window * hop :], out.samples[row, window]
            total = traces.dtype.type(0)
            zeros = 0
            for k in range(length):
                value = source[k] * taper[k]
                target[k] = value
                total += value * value
                zeros += source[k] == 0
            out.energy[row, window] = total
            for k in range(1, length - 1 if zeros > 2 else 0):
                if source[k - 1] == 0 and source[k] == 0 and source[k + 1] == 0:
                    out.muted[row, window] += taper[k]


@compiled(fast=True)
def _scale(values: Array, scale: Array, first: int, real: Array, imag: Array) -> None:
    """Fill ``real`` and ``imag`` on (member, cell), a cell being one frequency of one window."""
    count = real.shape[1] // scale.shape[1]
    for member in range(scale.shape[0]):
        for window in range(scale.shape[1]):
            factor = real.dtype.type(math.sqrt(scale[member, window]))
            for k in range(count):
                value, cell = values[member, window, np.uint64(first + k)], window * count + k
                real[member, np.uint64(cell)] = factor * value.real
                imag[member, np.uint64(cell)] = factor * value.imag


@compiled(fast=True)
def _add_power(real: Array, imag: Array, slots: Array, power: Array) -> None:
    for member in range(len(real)):
        x, y, total = real[member], imag[member], power[max(slots[member], 0)]
        for k in range(len(x)):
            total[k] += x[k] * x[k] + y[k] * y[k]


@compiled(fast=True)
def _coherence(real: Array, imag: Array, apart: int, around: int) -> Array:
    """γ of the whole run, on (cell,). A pair with an unused window does not count."""
    pairs, cells = len(real) - apart, real.shape[1]
    zero, half, tiny = real.dtype.type(0), real.dtype.type(0.5), real.dtype.type(1e-36)
    cross_real, cross_imag = (
        np.empty((pairs, cells), real.dtype),
        np.empty((pairs, cells), real.dtype),
    )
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
