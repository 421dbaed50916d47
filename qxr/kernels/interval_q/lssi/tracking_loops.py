"""The inner loop of the search for each reflection's curve in ``tracking``."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled()
def scores(
    envelope: Array, curve: Array, farness: Array, near: Array, far: Array, dt: float, out: Array
) -> None:
    """Add to ``out``, on (far, near), the envelope along the curve under each pair of shifts.

    ``envelope`` is (trace, sample), and ``curve`` and ``farness`` are (trace,). Times are in
    seconds. The nearest sample is read, and nothing off the trace.
    """
    index = np.empty(len(near))
    for trace in range(len(envelope)):
        time, share = curve[trace], farness[trace]
        for i in range(len(far)):
            for j in range(len(near)):
                index[j] = np.rint((time + near[j] + share * (far[i] - near[j])) / dt)
            for j in range(len(near)):
                if 0 <= index[j] < envelope.shape[1]:
                    out[i, j] += envelope[trace, np.uint64(index[j])]
