"""Where traces begin and end."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def live_ranges(gathers: Array) -> Array:
    """The first and the stop index of each trace, without its leading and trailing mutes."""
    ranges = np.empty((*gathers.shape[:2], 2), np.int64)
    for row in range(gathers.shape[0]):
        for angle in range(gathers.shape[1]):
            trace = gathers[row, angle]
            first, stop = 0, len(trace)
            while first < stop and not abs(trace[first]) > 0:
                first += 1
            while stop > first and not abs(trace[stop - 1]) > 0:
                stop -= 1
            ranges[row, angle, 0], ranges[row, angle, 1] = first, stop
    return ranges
