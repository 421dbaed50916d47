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


@compiled()
def _find_ends(traces: Array, firsts: Array, stops: Array) -> None:
    for row in range(len(traces)):
        trace = traces[row]
        first = 0
        while first < len(trace) and not abs(trace[first]) > 0:
            first += 1
        stop = len(trace)
        while stop > first and not abs(trace[stop - 1]) > 0:
            stop -= 1
        firsts[row] = first
        stops[row] = stop
