"""The loops of LSSI. Arrays are on (unknown, gate, frequency), or on the last two."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_SILENT_GATE = -300.0
"""The log amplitude given to a gate that was not fitted. It is below any noise, so the gate stays
out of the next round."""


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


@compiled()
def trim_bands(
    inside: Array, f: Array, length: float, fewest: float, sharing: Array, highest: Array
) -> None:
    """Remove from ``inside`` the bands that are too narrow, and then frequencies of one gate only.

    A band is too narrow if its width in Hz, times the gate's ``length`` in seconds, is under
    ``fewest``. A frequency that only one gate uses says nothing, since S would absorb it.
    ``sharing`` gets the number of gates at each frequency, counted between the two steps, and
    ``highest`` the top of each remaining band in Hz. Both must start at zero.
    """
    for gate in range(len(inside)):
        count = 0
        for k in range(len(f)):
            count += inside[gate, k]
        wide = count * f[1] * length >= fewest
        for k in range(len(f)):
            inside[gate, k] &= wide
            sharing[k] += inside[gate, k]
    for gate in range(len(inside)):
        for k in range(len(f)):
            inside[gate, k] &= sharing[k] >= 2
        for k in range(len(f) - 1, -1, -1):
            if inside[gate, k]:
                highest[gate] = f[k]
                break


@compiled(fast=True)
def fitted_levels(
    logs: Array,
    source: Array,
    loss: Array,
    f: Array,
    used: Array,
    weights: Array,
    level: Array,
    scale: Array,
) -> None:
    """Fill ``level`` with B + source − πf loss, and ``scale`` with the B that fits ``logs`` best.

    ``weights`` are those of the frequencies ``used``. A gate with none has a B of NaN.
    """
    for gate in range(len(logs)):
        tilt, total, excess = np.pi * loss[gate], 0.0, 0.0
        for j in range(len(used)):
            at = np.uint64(used[j])
            total += weights[gate, j]
            excess += weights[gate, j] * (logs[gate, at] - source[at] + tilt * f[at])
        scale[gate] = excess / total
        lift = _SILENT_GATE if np.isnan(scale[gate]) else scale[gate]
        for k in range(len(f)):
            level[gate, k] = source[k] - tilt * f[k] + lift
