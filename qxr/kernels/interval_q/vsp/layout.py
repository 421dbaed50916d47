"""What the fit of a VSP is given, and what it returns."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.propagation.vertical import Column

USED, OUTSIDE, DEAD, DISTORTED = range(4)
STATES = {"used": USED, "outside": OUTSIDE, "dead": DEAD, "distorted": DISTORTED}
"""What became of each level. A distorted one is clipped, rings, or holds another wave too.
A level of several traces is used if any of them is."""

FEWEST_LEVELS = 3  # in an interval, with its ends: two for the slope, and one to judge it by
_SAME_OFFSET = 0.002  # of a ray's length, within which the shots at one level count as repeats


@dataclass(frozen=True)
class Receivers:
    """Where the traces are, on (trace,) and in order down the hole. Lengths are metres."""

    level: Array  # the number of each one's level, from 0
    along: Array  # its receiver_depth
    height: Array  # of the source above it
    offset: Array
    gauge: Array  # the length of fibre that it is the mean of, or 0

    @property
    def distance(self) -> Array:
        return np.hypot(self.height, self.offset)

    @property
    def is_nearest(self) -> Array:
        """Whether each has the nearest source of any at its level. Only a walkaway's differ."""
        least = np.minimum.reduceat(self.distance, np.unique(self.level, return_index=True)[1])
        return np.asarray(~(self.distance > (1 + _SAME_OFFSET) * least[self.level]))

    def at_levels(self, times: Array) -> Array:
        """Each level's mean pick, from its nearest shots."""
        return by_level(self.level, np.where(self.is_nearest, times, np.nan))


def by_level(level: Array, values: Array) -> Array:
    """The mean of the finite ``values`` of each level's traces, or NaN."""
    known, count = np.isfinite(values), level.max() + 1
    totals = np.bincount(level[known], values[known], count)
    with np.errstate(invalid="ignore"):
        return totals / np.bincount(level[known], minlength=count)


@dataclass(frozen=True)
class Borehole(Receivers):
    """The receivers, among the intervals and the logs."""

    inside: Array  # whether it lies between the first depth and the last
    edges: Array  # (interval + 1,): the height of the source above each interval's ends
    column: Column | None  # the logs
    in_column: Array  # each one's depth in them
    logged: Array  # whether they reach it

    def of_traces(self, rows: Array) -> Self:
        """That of these traces alone."""
        names = vars(self).keys() - {"edges", "column"}
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class VspEstimate(NamedTuple):
    """On (interval,), unless stated."""

    inverse_q: Array
    inverse_q_std: Array
    apparent_inverse_q: Array
    apparent_inverse_q_std: Array
    misfit: Array
    fmin: Array
    fmax: Array
    window_length: Array
    flag: Array
    top: Array  # two-way seconds of a vertical ray
    base: Array
    loss: Array  # (level,): one-way t/Q below the first depth
    first_break: Array  # (level,)
    level_state: Array  # (level,)
    log_match: Any  # the strength at which the data show the logs' reflections; NaN if unknown

    @classmethod
    def blank(cls, where: Borehole, times: Array) -> Self:
        """With the picks' ``times`` but no Q, and every level within the intervals dead."""
        count, first_break = where.edges.size - 1, where.at_levels(times)
        state = np.full(first_break.size, OUTSIDE)
        state[where.level[where.inside]] = DEAD
        return cls(*np.full((len(cls._fields), count), np.nan))._replace(
            flag=np.full(count, flags.NO_DATA, flags.DTYPE),
            loss=np.full(first_break.size, np.nan),
            first_break=first_break,
            level_state=state,
            log_match=np.nan,
        )
