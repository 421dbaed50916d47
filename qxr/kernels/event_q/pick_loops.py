"""The peak of a matched filter's envelope near a pick."""

import cmath

import numpy as np

from qxr.kernels.core.algebra_loops import power
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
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
    times = np.empty(len(products))
    for row in range(len(products)):
        reach = max(int(limits[row] / steps[row]), 1) + 1
        levels = np.empty(2 * reach + 1)
        for j in range(len(levels)):
            time = centres[row] + (j - reach) * steps[row]
            levels[j] = power(_sum_at(products[row], omega, time))
        offset = 0.0
        height = 0.0
        for j in range(1, len(levels) - 1):
            bend = 2 * levels[j] - levels[j - 1] - levels[j + 1]
            if levels[j] > height and levels[j] >= max(levels[j - 1], levels[j + 1]) and bend > 0:
                height = levels[j]
                offset = j - reach + 0.5 * (levels[j + 1] - levels[j - 1]) / bend
        times[row] = centres[row] + offset * steps[row]
    return times


@compiled(fast=True)
def sums_at(products: Array, omega: Array, times: Array) -> Array:
    """Σ products e^(iωt) at each row's time in seconds, with the arguments of ``peak_times``."""
    sums = np.empty(len(products), np.complex128)
    for row in range(len(products)):
        sums[row] = _sum_at(products[row], omega, times[row])
    return sums


@compiled(fast=True)
def _sum_at(values: Array, omega: Array, time: float) -> complex:
    """Σ values e^(iωt), by Horner's rule."""
    turn = cmath.exp(1j * (omega[1] - omega[0]) * time)
    total = 0j
    for k in range(len(values) - 1, -1, -1):
        total = total * turn + values[k]
    return total * cmath.exp(1j * omega[0] * time)
