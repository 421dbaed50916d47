"""The loop of ``weighting``."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def keep_run(good: Array, level: Array) -> None:
    """Leave in each row of ``good`` only the unbroken run that holds its highest good ``level``."""
    count = good.shape[1]
    for row in range(len(good)):
        first, highest = 0, -np.inf
        for k in range(count):
            if good[row, k] and level[row, k] > highest:
                first, highest = k, level[row, k]
        stop = first
        while stop < count and good[row, stop]:
            stop += 1
        while first > 0 and good[row, first - 1]:
            first -= 1
        for k in range(count):
            good[row, k] = (k >= first) & (k < stop)
