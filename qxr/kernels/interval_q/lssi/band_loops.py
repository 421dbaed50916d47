"""The loops over LSSI's spectra. Arrays are on (gather, gate, frequency), or on the first two."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_SILENT_GATE = -300.0
"""The log amplitude given to a gate that was not fitted. It is below any noise, so the gate stays
out of the next round."""


@compiled()
def trim(inside: Array, f: Array, length: Array, fewest: float) -> tuple[Array, Array]:
    """Remove from ``inside`` the bands that are too narrow, and then frequencies of one gate only.

    A band is too narrow if its width in Hz, times its gather's ``length`` in seconds, is under
    ``fewest``. A frequency that only one gate uses says nothing, since S would absorb it.
    Returns the number of gates on (gather, frequency), counted between the two steps, and the top
    of each remaining band in Hz.
    """
    sharing, highest = np.zeros((len(inside), len(f)), np.int64), np.zeros(inside.shape[:2])
    for gather in range(len(inside)):
        bands, gates_at = inside[gather], sharing[gather]
        for gate in range(len(bands)):
            count = 0
            for k in range(len(f)):
                count += bands[gate, k]
            wide = count * f[1] * length[gather] >= fewest
            for k in range(len(f)):
                bands[gate, k] &= wide
                gates_at[k] += bands[gate, k]
        for gate in range(len(bands)):
            for k in range(len(f)):
                bands[gate, k] &= gates_at[k] >= 2
            for k in range(len(f) - 1, -1, -1):
                if bands[gate, k]:
                    highest[gather, gate] = f[k]
                    break
    return sharing, highest


@compiled()
def take(values: Array, used: Array) -> Array:
    """``values`` at each gather's own indices ``used``, which are on (gather, frequency)."""
    out = np.empty((len(values), values.shape[1], used.shape[1]), values.dtype)
    for gather in range(len(values)):
        for gate in range(values.shape[1]):
            for j in range(used.shape[1]):
                out[gather, gate, j] = values[gather, gate, np.uint64(used[gather, j])]
    return out


@compiled(fast=True)
def fitted_levels(
    logs: Array, source: Array, loss: Array, f: Array, used: Array, weights: Array
) -> tuple[Array, Array]:
    """The level B + source − πf loss, and the B in it, which fits ``logs`` best.

    ``source`` and ``used`` are on (gather, frequency), and ``weights`` are those of the frequencies
    ``used``. A gate with none has a B of NaN.
    """
    level, scale = np.empty(logs.shape), np.empty(loss.shape)
    for gather in range(len(logs)):
        own = source[gather]
        for gate in range(logs.shape[1]):
            tilt, total, excess = np.pi * loss[gather, gate], 0.0, 0.0
            for j in range(used.shape[1]):
                at, weight = np.uint64(used[gather, j]), weights[gather, gate, j]
                total += weight
                excess += weight * (logs[gather, gate, at] - own[at] + tilt * f[at])
            scale[gather, gate] = excess / total
            lift = _SILENT_GATE if np.isnan(scale[gather, gate]) else scale[gather, gate]
            for k in range(len(f)):
                level[gather, gate, k] = own[k] - tilt * f[k] + lift
    return level, scale
