"""Reading traces between their samples, and gathers between their offsets."""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_TAPS = 12
"""Samples under the interpolating filter. More would widen its flat band, and cost time."""

_KAISER_BETA = 6.3
"""The window's shape. A larger one flattens the filter's band and narrows it."""

_PHASES = 1024
"""Filters per sample. The nearest is 1/2048 of a sample off at most: 0.1% at 0.65 of Nyquist."""

_END_ROUNDING = 1e-6
"""Samples by which rounding may put a position past the end of a trace that it lies on."""

_SIN2_ROUNDING = 1e-12
"""How far rounding may put a wanted sin²θ outside the traces' range when it is at their end."""


def sinc_table() -> Array:
    """Kaiser-windowed sincs on (fraction of a sample, tap): within 0.2% up to 0.65 of Nyquist.

    A tap x samples from the position weighs sinc(x) I₀(β √(1 − (2x/taps)²)), and each filter is
    scaled to a sum of 1.
    """
    taps = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2)
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    x = taps - fractions
    table = np.sinc(x) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * x / _TAPS) ** 2))
    return table / table.sum(axis=1, keepdims=True)


@compiled(fast=True, allocates=True)
def read_at(
    traces: Array,
    first: Array,
    stop: Array,
    positions: Array,
    which: Array,
    table: Array,
    out: Array,
) -> None:
    """Fill ``out[row]`` with the trace at the fractional samples ``positions[which[row]]``.

    Mutes keep their kind: NaN where the nearest sample is, and zero outside the live range.
    A position that is NaN or off the trace gives NaN.

    Parameters
    ----------
    traces
        (row or 1, sample).
    first, stop
        (row or 1,): each trace's ``live_ranges``.
    positions
        (curve, output sample), in samples after the first.
    which
        (row,): the curve that each row follows.
    table
        From ``sinc_table``.
    out
        (row, output sample).
    """
    samples = traces.shape[1]
    padded = np.zeros(samples + _TAPS + 1)
    for row in range(len(out)):
        own = row % len(traces)
        trace = traces[own]
        live_first = first[own]
        live_stop = stop[own]
        wanted = positions[which[row]]
        for t in range(samples):
            padded[t + _TAPS // 2] = trace[t] if abs(trace[t]) < np.inf else 0.0
        for t in range(out.shape[1]):
            if not -_END_ROUNDING <= wanted[t] <= samples - 1 + _END_ROUNDING:
                out[row, t] = np.nan
                continue
            position = max(wanted[t], 0.0)
            nearest = int(position + 0.5)
            if abs(trace[nearest]) < np.inf and live_first <= nearest < live_stop:
                out[row, t] = _between_samples(padded, position, table)
            else:
                out[row, t] = 0.0 if trace[nearest] == 0 else np.nan


@compiled(fast=True, inline=True)
def _between_samples(padded: Array, position: float, table: Array) -> float:
    whole = int(position)
    phase = int((position - whole) * _PHASES + 0.5)
    total = 0.0
    for tap in range(_TAPS):
        # An unsigned index spares numba its test for a negative one.
        total += table[phase, tap] * padded[np.uint64(whole + 1 + tap)]
    return total


@compiled(allocates=True)
def by_angle(
    gather: Array, first: Array, stop: Array, order: Array, sin2: Array, wanted: Array, out: Array
) -> None:
    """Fill ``out`` by interpolating linearly in sin²θ between live traces, and NaN beyond them.

    Parameters
    ----------
    gather, sin2
        (trace, sample): amplitudes, and sin² of the angle of incidence at each.
    first, stop
        (trace,): each trace's ``live_ranges``.
    order
        (trace,): the indices that sort the traces by absolute offset.
    wanted
        (angle,): sin² of each angle.
    out
        (angle, sample).
    """
    known = np.empty(len(order))
    values = np.empty(len(order))
    for t in range(gather.shape[1]):
        count = _collect_live(gather, first, stop, order, sin2, t, known, values)
        _interpolate(known, values, count, wanted, out, t)


@compiled(inline=True)
def _collect_live(
    gather: Array,
    first: Array,
    stop: Array,
    order: Array,
    sin2: Array,
    t: int,
    known: Array,
    values: Array,
) -> int:
    """Put the ascending sin²θ of sample ``t`` in ``known`` and its amplitudes in ``values``.

    A trace whose angle is no wider than the last is averaged with it. Returns their number.
    """
    count = 0
    repeats = 0
    for j in order:
        if not (first[j] <= t < stop[j] and math.isfinite(gather[j, t]) and sin2[j, t] < 1):
            continue
        if count and sin2[j, t] <= known[count - 1]:
            repeats += 1
            values[count - 1] += (gather[j, t] - values[count - 1]) / repeats
        else:
            known[count] = sin2[j, t]
            values[count] = gather[j, t]
            count += 1
            repeats = 1
    return count


@compiled(inline=True)
def _interpolate(
    known: Array, values: Array, count: int, wanted: Array, out: Array, t: int
) -> None:
    """Fill ``out[:, t]`` from the first ``count`` of ``known`` and ``values``."""
    k = 0
    for i in range(len(wanted)):
        if not (
            count and known[0] - _SIN2_ROUNDING <= wanted[i] <= known[count - 1] + _SIN2_ROUNDING
        ):
            out[i, t] = np.nan
            continue
        if known[k] > wanted[i]:  # the wanted angles need not ascend
            k = 0
        while k + 2 < count and known[k + 1] < wanted[i]:
            k += 1
        out[i, t] = values[k]
        if count > 1:
            share = (wanted[i] - known[k]) / (known[k + 1] - known[k])
            out[i, t] += share * (values[k + 1] - values[k])
