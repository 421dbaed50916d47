"""The power of a band over a stretch of time."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array


class Power(NamedTuple):
    """Σ |S|² over the live samples, and their number, each on (row,)."""

    total: Array
    samples: Array


def between(bands: Array, first: Array, last: Array, *, time: Array) -> Power:
    """The power from ``first`` to ``last``, which are seconds on (row or 1,).

    ``bands`` is (row or 1, sample), at the seconds in ``time``. A sample that is zero or not
    finite belongs to a dead trace or a mute, and is left out.
    """
    size = abs(bands)
    live = (time >= first[:, None]) & (time <= last[:, None]) & (size > 0) & (size < np.inf)
    return Power(np.square(np.where(live, size, 0), dtype=float).sum(axis=1), live.sum(axis=1))
