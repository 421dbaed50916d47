"""The loops of LSSI's least squares. Arrays are on the axes that ``algebra`` gives."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def remove_scales(stacked: Array, weights: Array) -> tuple[Array, Array]:
    """Take each gate's weighted mean from ``stacked``, and give the normal equations of S."""
    gathers, unknowns, gates, count = stacked.shape
    normal, right = np.zeros((gathers, count, count)), np.zeros((gathers, unknowns, count))
    for gather in range(gathers):
        for gate in range(gates):
            total = 1e-300
            for k in range(count):
                total += weights[gather, gate, k]
            for j in range(count):
                share = weights[gather, gate, j] / total
                if share > 0:
                    normal[gather, j, j] += weights[gather, gate, j]
                    for k in range(count):
                        normal[gather, j, k] -= share * weights[gather, gate, k]
            for unknown in range(unknowns):
                mean = 0.0
                for k in range(count):
                    mean += weights[gather, gate, k] * stacked[gather, unknown, gate, k]
                mean /= total
                for k in range(count):
                    value = stacked[gather, unknown, gate, k] - mean
                    stacked[gather, unknown, gate, k] = value
                    right[gather, unknown, k] += weights[gather, gate, k] * value
    return normal, right


@compiled(fast=True)
def remove_sources(stacked: Array, weights: Array, sources: Array) -> None:
    """Take from ``stacked`` its ``sources``, on (gather, unknown, frequency), less their means."""
    gathers, unknowns, gates, count = stacked.shape
    for gather in range(gathers):
        for unknown in range(unknowns):
            for gate in range(gates):
                total, mean = 1e-300, 0.0
                for k in range(count):
                    total += weights[gather, gate, k]
                    mean += weights[gather, gate, k] * sources[gather, unknown, k]
                mean /= total
                for k in range(count):
                    stacked[gather, unknown, gate, k] -= sources[gather, unknown, k] - mean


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
