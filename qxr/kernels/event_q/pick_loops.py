"""A matched filter's output at a few times of each row."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


def sums_at(products: Array, omega: Array, times: Array) -> Array:
    """Σ products e^(iωt), for ``times`` in seconds on (row, time).

    ``products`` is (row, frequency), and ``omega`` is 2πf in rad/s, evenly spaced from 0.
    """
    sums = np.zeros(times.shape, complex)
    turns = np.empty(times.shape[1], complex)
    _horner(products, omega[1], np.array(times, float, order="C"), turns, sums)
    return sums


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
