"""The loops of LSSI's least squares. Arrays are on the axes that ``algebra`` gives."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def remove_scales(stacked: Array, weights: Array, shares: Array) -> Array:
    """Take each gate's mean from ``stacked``, and return the weighted sums over gates of the rest.

    ``shares`` are the ``weights`` over their sum in each gate.
    """
    gathers, unknowns, gates, count = stacked.shape
    sums = np.zeros((gathers, unknowns, count))
    for gather in range(gathers):
        for unknown in range(unknowns):
            for gate in range(gates):
                mean = 0.0
                for k in range(count):
                    mean += shares[gather, gate, k] * stacked[gather, unknown, gate, k]
                for k in range(count):
                    value = stacked[gather, unknown, gate, k] - mean
                    stacked[gather, unknown, gate, k] = value
                    sums[gather, unknown, k] += weights[gather, gate, k] * value
    return sums


@compiled(fast=True)
def gram(rows: Array, weights: Array) -> Array:
    """The weighted products of ``rows``, which are on (gather, unknown, value)."""
    gathers, unknowns, count = rows.shape
    out = np.empty((gathers, unknowns, unknowns))
    for gather in range(gathers):
        for i in range(unknowns):
            for j in range(i + 1):
                total = 0.0
                for k in range(count):
                    total += weights[gather, k] * rows[gather, i, k] * rows[gather, j, k]
                out[gather, i, j] = out[gather, j, i] = total
    return out
