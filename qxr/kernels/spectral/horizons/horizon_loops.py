"""Reading a few points of each trace between its samples, without touching the rest of it."""

import cmath
import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.resample_loops import sinc_table
from qxr.kernels.core.types import Array

TABLE = sinc_table()
"""The interpolating filters, on (fraction of a sample, tap)."""

_PHASES = TABLE.shape[0] - 1
TAPS = TABLE.shape[1]


@compiled(fast=True)
def read_real(traces: Array, positions: Array, table: Array, out: Array) -> None:
    """Fill ``out`` with x(p) = Σ_n h(p − n) x_n, where h is the windowed sinc in ``table``.

    ``traces`` is (row or 1, sample). ``positions`` is p on (row, point), in samples after the
    first: on the trace, or NaN. ``out`` is (row, point), and NaN where the nearest sample is
    muted. Other muted samples count as zero.
    """
    for row in range(len(out)):
        trace = traces[row % len(traces)]
        first, stop = _live_range(trace)
        for point in range(out.shape[1]):
            position = positions[row, point]
            if not _is_live(trace, position, first, stop):
                out[row, point] = np.nan
                continue
            whole = int(position)
            weights = table[int((position - whole) * _PHASES + 0.5)]
            start = whole + 1 - TAPS // 2
            total = np.nan
            if 0 <= start <= len(trace) - TAPS:
                total = 0.0
                for tap in range(TAPS):
                    total += weights[tap] * trace[np.uint64(start + tap)]
            if not abs(total) < np.inf:  # beside an end or a mute
                total = 0.0
                for tap in range(TAPS):
                    total += weights[tap] * _sample(trace, start + tap)
            out[row, point] = total


@compiled(fast=True, allocates=True)
def read_complex(traces: Array, positions: Array, carrier: Array, table: Array, out: Array) -> None:
    """``read_real`` for a band about a carrier: x(p) = Σ_n h(p − n) x_n e^(2πic(p − n)).

    ``carrier`` is c on (row or 1,), in cycles per sample. It may be past Nyquist: only the
    band's width has to fit the sampling.
    """
    unwind = np.empty(TAPS, np.complex128)
    for row in range(len(out)):
        trace = traces[row % len(traces)]
        first, stop = _live_range(trace)
        turn = 2 * math.pi * carrier[row % len(carrier)]
        for tap in range(TAPS):
            unwind[tap] = cmath.rect(1.0, -turn * tap) if turn else 1.0
        for point in range(out.shape[1]):
            position = positions[row, point]
            if not _is_live(trace, position, first, stop):
                out[row, point] = complex(np.nan, np.nan)
                continue
            whole = int(position)
            weights = table[int((position - whole) * _PHASES + 0.5)]
            start = whole + 1 - TAPS // 2
            total = 0j
            for tap in range(TAPS):
                total += weights[tap] * unwind[tap] * _sample(trace, start + tap)
            out[row, point] = total * cmath.rect(1.0, turn * (position - start))


@compiled(fast=True, allocates=True)
def quadrature(traces: Array, starts: Array, taps: Array, out: Array) -> None:
    """Fill ``out`` with a stretch of the Hilbert transform, y_n = Σ_m g_m (x_(n−m) − x_(n+m)).

    ``traces`` is (row or 1, sample), ``starts`` is each stretch's first n on (row,), ``taps`` is
    g at m = 1, 3, 5..., and ``out`` is (row, sample of the stretch). Mutes count as zero.
    """
    reach = 2 * len(taps)
    length = out.shape[1]
    near = np.empty(length + 2 * reach)
    for row in range(len(out)):
        trace = traces[row % len(traces)]
        for k in range(len(near)):
            near[k] = _sample(trace, starts[row] - reach + k)
        total = out[row]
        total[:] = 0
        for tap in range(len(taps)):
            earlier = near[reach - 2 * tap - 1 :]
            later = near[reach + 2 * tap + 1 :]
            for k in range(length):
                total[k] += taps[tap] * (earlier[k] - later[k])


@compiled(inline=True)
def _live_range(trace: Array) -> tuple[int, int]:
    first = 0
    while first < len(trace) and not _size(trace[first]) > 0:
        first += 1
    stop = len(trace)
    while stop > first and not _size(trace[stop - 1]) > 0:
        stop -= 1
    return first, stop


@compiled(inline=True)
def _is_live(trace: Array, position: float, first: int, stop: int) -> bool:
    return first <= position + 0.5 < stop and _size(trace[int(position + 0.5)]) < np.inf


@compiled(inline=True)
def _sample(trace: Array, index: int) -> float:
    return trace[index] if 0 <= index < len(trace) and _size(trace[index]) < np.inf else 0.0


@compiled(inline=True)
def _size(value: complex) -> float:
    """Zero, finite or NaN where the modulus is, and cheaper."""
    return abs(value.real) + abs(value.imag)
