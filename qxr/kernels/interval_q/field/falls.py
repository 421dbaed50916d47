"""Where the loss falls with time, as no rock makes it.

Over a short interval that is only the colour of the layering. Over a long one it is processing, or
noise that passes for signal.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import FieldGrid

_SIGNIFICANT = 3.0  # standard errors. One of lossless rock's many intervals passes it once in 50
_LONG = 0.8  # s: twice the thickest formation whose colour is likely to be distinct
_LEAST_FALL = 0.003  # s of loss: a tenth of the amplitude over 10 Hz. Less misleads nobody
_NO_ERROR = 1e-9  # s, added so that an empty interval has a fall of 0 errors
_FALLS_BACK = 0.5  # the share of its rise that a loss must lose to end the field


class Falls(NamedTuple):
    """What is wrong with each row's loss."""

    falling: Array  # (row, node): 1 in the long interval of its most significant fall
    turning: Array  # (row,): where it peaks, if it then loses most of its rise; or the field's end


def find(nodes: Array, covariance: Array, start: Array, end: Array, grid: FieldGrid) -> Falls:
    """The falls between ``start`` and ``end``, on (row,), of the nodes' 1/Q on (row, node)."""
    rows, times = np.arange(len(nodes)), grid.nodes
    to_loss = grid.to_loss(np.clip(times, np.nan_to_num(start)[:, None], end[:, None])) / grid.scale
    loss, joint = (to_loss @ nodes[..., None])[..., 0], to_loss @ covariance @ to_loss.mT
    # These are on (row, top, base).
    variance = np.einsum("rnn->rn", joint)
    error = np.sqrt((variance[:, :, None] + variance[:, None] - 2 * joint).clip(0)) + _NO_ERROR
    fall, thickness = loss[:, :, None] - loss[:, None], to_loss.sum(axis=2)
    thickness = thickness[:, None] - thickness[:, :, None]
    sigmas = np.where((thickness >= _LONG) & (fall > _LEAST_FALL), fall / error, 0)

    top, base = np.divmod(sigmas.reshape(len(nodes), -1).argmax(axis=1), times.size)
    inside = (times >= times[top, None]) & (times <= times[base, None])
    falling = inside & (sigmas[rows, top, base] > _SIGNIFICANT)[:, None]

    peak = loss.argmax(axis=1)
    rise = -fall[rows, 0, peak]
    lost = np.where(times > times[peak, None], fall[rows, peak], 0).max(axis=1)
    is_real = np.minimum(rise, lost) > _SIGNIFICANT * error[rows, 0, peak]
    turned = is_real & (lost > _FALLS_BACK * rise)
    return Falls(falling * 1.0, np.where(turned, times[peak], grid.time[-1]))
