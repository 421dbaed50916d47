"""The loops of LSSI. Arrays are on (unknown, gate, frequency), or on the last two."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def remove_scales(stacked: Array, weights: Array, normal: Array, right: Array) -> None:
    """Take each gate's weighted mean from ``stacked``, and add up the normal equations of S.

    ``normal`` is (frequency, frequency) and ``right`` (unknown, frequency). Both start at zero.
    """
    gates, count = weights.shape
    for gate in range(gates):
        total = 1e-300
        for k in range(count):
            total += weights[gate, k]
        for j in range(count):
            share = weights[gate, j] / total
            if share > 0:
                normal[j, j] += weights[gate, j]
                for k in range(count):
                    normal[j, k] -= share * weights[gate, k]
        for unknown in range(len(stacked)):
            mean = 0.0
            for k in range(count):
                mean += weights[gate, k] * stacked[unknown, gate, k]
            mean /= total
            for k in range(count):
                stacked[unknown, gate, k] -= mean
                right[unknown, k] += weights[gate, k] * stacked[unknown, gate, k]


@compiled(fast=True)
def remove_sources(stacked: Array, weights: Array, sources: Array) -> None:
    """Take from ``stacked`` its ``sources``, on (unknown, frequency), less each gate's mean."""
    gates, count = weights.shape
    for unknown in range(len(stacked)):
        for gate in range(gates):
            total, mean = 1e-300, 0.0
            for k in range(count):
                total += weights[gate, k]
                mean += weights[gate, k] * sources[unknown, k]
            mean /= total
            for k in range(count):
                stacked[unknown, gate, k] -= sources[unknown, k] - mean


@compiled(fast=True)
def gram(rows: Array, weights: Array, out: Array) -> None:
    """Fill ``out`` with the weighted products of ``rows``, which are on (unknown, value)."""
    for i in range(len(rows)):
        for j in range(i + 1):
            total = 0.0
            for k in range(len(weights)):
                total += weights[k] * rows[i, k] * rows[j, k]
            out[i, j] = out[j, i] = total
