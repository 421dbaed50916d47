"""The Hilbert transform of a short stretch of each trace, for snapping to the envelope."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.resample_loops import sample_or_zero
from qxr.kernels.core.types import Array


@compiled(fast=True)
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
            near[k] = sample_or_zero(trace, starts[row] - reach + k)
        total = out[row]
        total[:] = 0
        for tap in range(len(taps)):
            earlier = near[reach - 2 * tap - 1 :]
            later = near[reach + 2 * tap + 1 :]
            for k in range(length):
                total[k] += taps[tap] * (earlier[k] - later[k])
