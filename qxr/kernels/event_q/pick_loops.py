"""A matched filter's output at a few times of each row."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def sums_at(products: Array, omega: Array, times: Array) -> Array:
    """Σ products e^(iωt) by Horner's rule, for ``times`` in seconds on (row, time).

    ``products`` is (row, frequency), and ``omega`` is 2πf in rad/s, evenly spaced from 0. A row's
    times advance together, so that the processor need not wait for each product in turn.
    """
    sums, turns = np.zeros(times.shape, np.complex128), np.empty(times.shape[1], np.complex128)
    for row in range(len(products)):
        for j in range(len(turns)):
            angle = omega[1] * times[row, j]
            turns[j] = complex(math.cos(angle), math.sin(angle))
        for k in range(products.shape[1] - 1, -1, -1):
            value = products[row, k]
            for j in range(len(turns)):
                sums[row, j] = sums[row, j] * turns[j] + value
    return sums
