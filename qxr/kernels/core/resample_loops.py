"""Reading traces between their samples, and gathers between their offsets."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_TAPS, _PHASES = 12, 1024


def sinc_table() -> Array:
    """Kaiser-windowed sincs for each fraction of a sample: within 0.2% up to 0.65 of Nyquist."""
    x = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(_PHASES + 1)[:, None] / _PHASES
    table = np.sinc(x) * np.i0(6.3 * np.sqrt(1 - (2 * x / _TAPS) ** 2))
    return table / table.sum(axis=1, keepdims=True)


@compiled(fast=True)
def read_at(
    traces: Array, spans: Array, positions: Array, which: Array, table: Array, out: Array
) -> None:
    """Fill ``out[row]`` with the trace at the fractional samples ``positions[which[row]]``.

    Mutes keep their kind: NaN where the nearest sample is, and zero outside the live span.
    """
    samples = traces.shape[1]
    padded = np.zeros(samples + _TAPS + 1)
    for row in range(len(out)):
        trace, span, wanted = (
            traces[row % len(traces)],
            spans[row % len(traces)],
            positions[which[row]],
        )
        for t in range(samples):
            padded[t + _TAPS // 2] = trace[t] if abs(trace[t]) < np.inf else 0.0
        for t in range(out.shape[1]):
            if not -1e-6 <= wanted[t] <= samples - 1 + 1e-6:
                out[row, t] = np.nan
                continue
            position = max(wanted[t], 0.0)
            whole, nearest = int(position), int(position + 0.5)
            if not (abs(trace[nearest]) < np.inf and span[0] <= nearest < span[1]):
                out[row, t] = 0.0 if trace[nearest] == 0 else np.nan
                continue
            phase, total = int((position - whole) * _PHASES + 0.5), 0.0
            for tap in range(_TAPS):
                total += table[phase, tap] * padded[np.uint64(whole + 1 + tap)]
            out[row, t] = total


@compiled()
def by_angle(
    gather: Array, spans: Array, order: Array, sin2: Array, wanted: Array, out: Array
) -> None:
    """Fill ``out[angle, sample]`` by interpolating linearly in sin²θ between live traces.

    ``order`` sorts the traces by absolute offset, and those at the same one are averaged.
    Nothing is extrapolated.
    """
    known, values = np.empty(len(order)), np.empty(len(order))
    for t in range(gather.shape[1]):
        count, repeats = 0, 0
        for j in order:
            if not (
                spans[j, 0] <= t < spans[j, 1] and math.isfinite(gather[j, t]) and sin2[j, t] < 1
            ):
                continue
            if count and sin2[j, t] <= known[count - 1]:
                repeats += 1
                values[count - 1] += (gather[j, t] - values[count - 1]) / repeats
            else:
                known[count], values[count], count, repeats = sin2[j, t], gather[j, t], count + 1, 1
        k = 0
        for i in range(len(wanted)):
            if not count or not known[0] - 1e-12 <= wanted[i] <= known[count - 1] + 1e-12:
                out[i, t] = np.nan
                continue
            k = k if known[k] <= wanted[i] else 0
            while k + 2 < count and known[k + 1] < wanted[i]:
                k += 1
            out[i, t] = values[k]
            if count > 1:
                share = (wanted[i] - known[k]) / (known[k + 1] - known[k])
                out[i, t] += share * (values[k + 1] - values[k])
