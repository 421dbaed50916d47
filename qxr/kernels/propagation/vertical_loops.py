"""The recursion of ``vertical``, through every layer at all frequencies."""

from typing import Any

import numpy as np

from qxr.kernels.core.complex_loops import decay, real_times, reciprocal
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def climb(
    column: Any,
    spread: Array,
    receivers: Array,
    omega: Array,
    law: Array,
    multiples: bool,
    ratio: Array,
    passed: Array,
) -> None:
    """Fill in, on (receiver's layer, frequency), what holds at the top of each.

    ``ratio`` is G. ``passed`` is the downgoing pressure over that at the receiver's layer above, or
    at the top of the column. ``receivers`` ascends, and ``spread`` is each layer's sL.
    """
    reflected, through = np.zeros(len(omega), np.complex128), np.ones(len(omega), np.complex128)
    waiting = len(receivers)  # the receiver's layer that the climb last passed
    for n in range(len(column.vp) - 1, -1, -1):
        if n < len(column.thickness):
            time, loss = column.thickness[n] / column.vp[n], column.inverse_q[n]
            contrast = column.rho[n + 1] * column.vp[n + 1] / (column.rho[n] * column.vp[n])
            loss_below, fading = column.inverse_q[n + 1], spread[n]
            for f in range(len(omega)):
                slowness = 1 + real_times(loss, law[f])  # over that without loss
                below, above = real_times(contrast, slowness), 1 + real_times(loss_below, law[f])
                r = (below - above) * reciprocal(below + above)
                crossing = decay(1j * real_times(time, omega[f] * slowness) + fading)
                echoes = reciprocal(1 + r * reflected[f]) if multiples else 1 + 0j
                through[f] *= crossing * (1 + r) * echoes
                reflected[f] = crossing * crossing * (r + (1 - r * r) * reflected[f] * echoes)
        if waiting and receivers[waiting - 1] == n:
            if waiting < len(receivers):
                passed[waiting] = through
            waiting -= 1
            ratio[waiting] = reflected
            through[:] = 1
    passed[0] = through
