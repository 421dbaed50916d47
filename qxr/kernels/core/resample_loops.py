"""Reading traces between their samples, by a windowed sinc. Every method uses this one filter."""

import cmath
import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.mute_loops import is_finite, live_range
from qxr.kernels.core.types import Array

TAPS = 12
"""Samples under the interpolating filter. More would widen its flat band, and cost time."""

_KAISER_BETA = 6.3
"""The window's shape. A larger one flattens the filter's band and narrows it."""

_PHASES = 1024
"""Filters per sample. The nearest is 1/2048 of a sample off at most: 0.1% at 0.65 of Nyquist."""

_END_ROUNDING = 1e-6
"""Samples by which rounding may put a position past the end of a trace that it lies on."""


def _sinc_table() -> Array:
    """Kaiser-windowed sincs on (fraction of a sample, tap): within 0.2% up to 0.65 of Nyquist.

    A tap x samples from the position weighs sinc(x) I₀(β √(1 − (2x/taps)²)), and each filter is
    scaled to a sum of 1.
    """
    taps = np.arange(1 - TAPS // 2, 1 + TAPS // 2)
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    x = taps - fractions
    table = np.sinc(x) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * x / TAPS) ** 2))
    return table / table.sum(axis=1, keepdims=True)


TABLE = _sinc_table()
"""Passed to the loops as an argument, or numba would store a copy in each one's machine code."""


@compiled(fast=True)
def read(
    traces: Array, positions: Array, which: Array, in_mute: float, table: Array, out: Array
) -> None:
    """Fill ``out[row]`` with x(p) = Σ_n h(p − n) x_n, at the ``positions[which[row]]``.

    h is the windowed sinc, and muted samples under it count as zero. The result is NaN at a
    position that is NaN, or off the trace, or nearest to a sample that is not finite.

    Parameters
    ----------
    traces
        (row or 1, sample), real.
    positions
        (curve, point): p, in samples after the first.
    which
        (row,): the curve that each row follows.
    in_mute
        The result within a run of zeros at either end of the trace.
    out
        (row, point).
    """
    for row in range(len(out)):
        trace, wanted = traces[row % len(traces)], positions[which[row]]
        first, stop = live_range(trace)
        for point in range(out.shape[1]):
            if not -_END_ROUNDING <= wanted[point] <= len(trace) - 1 + _END_ROUNDING:
                out[row, point] = np.nan
                continue
            position = max(wanted[point], 0.0)
            nearest = int(position + 0.5)
            if not (first <= nearest < stop and is_finite(trace[nearest])):
                out[row, point] = in_mute if trace[nearest] == 0 else np.nan
                continue
            # This sum stays in the loop: a call that is handed arrays would double its cost.
            start, phase = _filter_at(position)
            total = np.nan
            if 0 <= start <= len(trace) - TAPS:
                total = 0.0
                for tap in range(TAPS):
                    # An unsigned index spares numba its test for a negative one.
                    total += table[np.uint64(phase), tap] * trace[np.uint64(start + tap)]
            if not is_finite(total):  # beside an end or a mute, each sample has to be tested
                total = 0.0
                for tap in range(TAPS):
                    total += table[phase, tap] * sample_or_zero(trace, start + tap)
            out[row, point] = total


@compiled(fast=True)
def read_band(traces: Array, positions: Array, carrier: Array, table: Array, out: Array) -> None:
    """``read`` for a complex band about a carrier: x(p) = Σ_n h(p − n) x_n e^(2πic(p − n)).

    ``positions`` is (row, point), and on the trace or NaN. A mute gives NaN. ``carrier`` is c on
    (row or 1,), in cycles per sample. It may be past Nyquist: only the band's width has to fit
    the sampling.
    """
    unwind = np.empty(TAPS, np.complex128)
    for row in range(len(out)):
        trace = traces[row % len(traces)]
        first, stop = live_range(trace)
        turn = 2 * math.pi * carrier[row % len(carrier)]
        for tap in range(TAPS):
            unwind[tap] = cmath.rect(1.0, -turn * tap) if turn else 1.0
        for point in range(out.shape[1]):
            position = positions[row, point]
            if not (first <= position + 0.5 < stop and is_finite(trace[int(position + 0.5)])):
                out[row, point] = complex(np.nan, np.nan)
                continue
            start, phase = _filter_at(position)
            total = 0j
            for tap in range(TAPS):
                total += table[phase, tap] * unwind[tap] * sample_or_zero(trace, start + tap)
            out[row, point] = total * cmath.rect(1.0, turn * (position - start))


@compiled(inline=True)
def sample_or_zero(trace: Array, index: int) -> float:
    """The sample, or zero if it is off the trace or not finite."""
    return trace[index] if 0 <= index < len(trace) and is_finite(trace[index]) else 0.0


@compiled(inline=True)
def _filter_at(position: float) -> tuple[int, int]:
    """The first sample under the filter, and the filter's row in the table."""
    whole = int(position)
    return whole + 1 - TAPS // 2, int((position - whole) * _PHASES + 0.5)
