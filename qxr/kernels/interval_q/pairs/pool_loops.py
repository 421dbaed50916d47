"""The loops of ``pools``, which gives the equations."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def weigh(
    spectra: Array, scale: Array, weight: Array, gate: int, values: Array, power: Array
) -> None:
    """Fill a ``gate`` of w X and w |X|², on (pair, gate, bin). X is scale × spectra."""
    for pair in range(len(spectra)):
        w, size = weight[pair], scale[pair]
        for k in range(spectra.shape[1]):
            real, imag = size * spectra[pair, k].real, size * spectra[pair, k].imag
            values[pair, gate, k] = complex(w * real, w * imag)
            power[pair, gate, k] = w * (real * real + imag * imag)


@compiled(fast=True)
def split(values: Array, power: Array, weight: Array, unbias: Array) -> tuple[Array, Array]:
    """|mean X|² and D from the sums, all on (pool, value). ``unbias`` is N/(N − 1)."""
    coherent, scatter = np.empty(power.shape), np.empty(power.shape)
    for pool in range(len(values)):
        share, factor = 1 / weight[pool], unbias[pool]
        for k in range(values.shape[1]):
            mean = (values[pool, k].real * share) ** 2 + (values[pool, k].imag * share) ** 2
            rest = power[pool, k] * share - mean
            coherent[pool, k] = mean
            scatter[pool, k] = 0.0 if rest < 0 else rest * factor
    return coherent, scatter
