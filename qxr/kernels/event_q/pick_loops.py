"""The peak of a matched filter's envelope near a pick."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


def peak_times(products: Array, omega: Array, centres: Array, limits: Array, steps: Array) -> Array:
    """The time of the highest peak of |Σ products e^(iωt)|², or the centre if there is none.

    A peak is preferred to a higher value at the edge, which is a neighbour's flank. A parabola
    places it between the times that were tried.

    Parameters
    ----------
    products
        (row, frequency), complex.
    omega
        (frequency,): 2πf in rad/s, evenly spaced.
    centres, limits, steps
        (row,), in seconds: times ``steps`` apart are tried, to ``limits`` on each side.
    """
    reaches = np.maximum(np.nan_to_num(limits / steps).astype(int), 1)[:, None]
    widest = reaches.max(initial=1) + 1
    tries = np.arange(-widest, widest + 1)
    sums = _sums(products, omega, centres[:, None] + tries * steps[:, None])
    levels = sums.real**2 + sums.imag**2
    before, level, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    bend = 2 * level - before - after
    peak = (np.abs(tries[1:-1]) <= reaches) & (level >= np.maximum(before, after)) & (bend > 0)
    offsets = np.where(peak, tries[1:-1] + 0.5 * (after - before) / np.where(peak, bend, 1), 0)
    best = np.where(peak, level, 0).argmax(axis=1)
    return centres + offsets[np.arange(len(offsets)), best] * steps


def sums_at(products: Array, omega: Array, times: Array) -> Array:
    """Σ products e^(iωt) at each row's time in seconds, with the arguments of ``peak_times``."""
    return _sums(products, omega, times[:, None])[:, 0]


def _sums(products: Array, omega: Array, times: Array) -> Array:
    """Σ products e^(iωt) for ``times`` on (row, time)."""
    sums = np.zeros(times.shape, complex)
    turns = np.empty(times.shape[1], complex)
    _horner(products, omega[1] - omega[0], np.array(times, float, order="C"), turns, sums)
    return sums * np.exp(1j * omega[0] * times) if omega[0] else sums


@compiled(fast=True)
def _horner(products: Array, spacing: float, times: Array, turns: Array, sums: Array) -> None:
    """Fill ``sums`` by Horner's rule in e^(i spacing t).

    A row's times advance together, so that the processor need not wait for each product in turn.
    """
    for row in range(len(products)):
        for j in range(len(turns)):
            angle = spacing * times[row, j]
            turns[j] = complex(math.cos(angle), math.sin(angle))
        for k in range(products.shape[1] - 1, -1, -1):
            value = products[row, k]
            for j in range(len(turns)):
                sums[row, j] = sums[row, j] * turns[j] + value


@compiled(fast=True)
def highest(signals: Array, samples: int, out: Array) -> None:
    """Fill ``out`` with the index of each complex row's largest modulus, or NaN if all are 0.

    Only the first ``samples`` count. Powers are in float64, where no float32 can overflow.
    """
    for row in range(len(out)):
        height = 0.0
        out[row] = np.nan
        for k in range(samples):
            real, imag = np.float64(signals[row, k].real), np.float64(signals[row, k].imag)
            if real * real + imag * imag > height:
                height = real * real + imag * imag
                out[row] = k
