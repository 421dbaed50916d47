"""The loops of ``pools``, which gives the equations, and the sums over neighbouring traces."""

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def sliding_sums(values: Array, width: int, out: Array) -> None:
    """Fill ``out`` with sums of ``width`` traces about each, on (line, trace, value).

    Each sum is made afresh and in one order. A running one would round differently in each chunk.
    """
    lines, traces, count = values.shape
    for line in range(lines):
        for trace in range(traces):
            total, first = out[line, trace], trace - width // 2
            for k in range(count):
                total[k] = 0
            for other in range(max(first, 0), min(first + width, traces)):
                term = values[line, other]
                for k in range(count):
                    total[k] += term[k]


@compiled(fast=True)
def weigh(spectra: Array, weight: Array, gate: int, values: Array, power: Array) -> None:
    """Fill one ``gate`` of w X and w |X|², on (pair, gate, frequency), from X on the other two."""
    for pair in range(len(spectra)):
        w = weight[pair]
        for k in range(spectra.shape[1]):
            value = spectra[pair, k]
            values[pair, gate, k] = complex(w * value.real, w * value.imag)
            power[pair, gate, k] = w * (value.real**2 + value.imag**2)


@compiled(fast=True)
def split(
    values: Array, power: Array, weight: Array, unbias: Array, coherent: Array, scatter: Array
) -> None:
    """Fill in |mean X|² and D from the sums, all on (pool, value). ``unbias`` is N/(N − 1)."""
    for pool in range(len(values)):
        share, factor = 1 / weight[pool], unbias[pool]
        for k in range(values.shape[1]):
            mean = (values[pool, k].real * share) ** 2 + (values[pool, k].imag * share) ** 2
            rest = power[pool, k] * share - mean
            coherent[pool, k] = mean
            scatter[pool, k] = 0.0 if rest < 0 else rest * factor


@compiled()
def blend(coherent: Array, scatter: Array, gain: Array, less: Array, least: Array) -> None:
    """Add gain × scatter − less to ``coherent``, on (gate, frequency), down to ``least``."""
    for gate in range(len(coherent)):
        factor, taken, floor = gain[gate], less[gate], least[gate]
        for k in range(coherent.shape[1]):
            power = coherent[gate, k] + (factor * scatter[gate, k] - taken)
            coherent[gate, k] = floor if power < floor else power
