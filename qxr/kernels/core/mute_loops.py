"""Where traces begin and end."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


class LiveRanges(NamedTuple):
    """Samples ``first`` to ``stop`` − 1 of each trace are live. They are equal for a dead one."""

    first: Array
    stop: Array


def live_ranges(traces: Array) -> LiveRanges:
    """Each trace's extent without its leading and trailing mutes, which are zeros or NaN.

    ``traces`` is (..., sample), and each result holds sample indices on (...).
    """
    first = np.empty(traces.shape[:-1], np.int64)
    stop = np.empty(traces.shape[:-1], np.int64)
    _find_ends(traces.reshape(first.size, traces.shape[-1]), first.ravel(), stop.ravel())
    return LiveRanges(first, stop)


@compiled(inline=True)
def live_range(trace: Array) -> tuple[int, int]:
    """``live_ranges`` for one trace, real or complex, inside a compiled loop."""
    first = 0
    while first < len(trace) and not _size(trace[first]) > 0:
        first += 1
    stop = len(trace)
    while stop > first and not _size(trace[stop - 1]) > 0:
        stop -= 1
    return first, stop


@compiled(inline=True)
def is_finite(value: complex) -> bool:
    """Whether a real or complex sample is neither NaN nor infinite."""
    return _size(value) < np.inf


@compiled(inline=True)
def _size(value: complex) -> float:
    """Zero, finite or NaN where the modulus is, and cheaper."""
    return abs(value.real) + abs(value.imag)


@compiled()
def _find_ends(traces: Array, firsts: Array, stops: Array) -> None:
    for row in range(len(traces)):
        firsts[row], stops[row] = live_range(traces[row])
