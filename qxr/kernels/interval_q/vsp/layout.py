"""What the fit of a VSP is given, and what it returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from qxr.kernels.core.types import Array
from qxr.kernels.propagation.vertical import Column

USED, OUTSIDE, DEAD, DISTORTED = range(4)
STATES = {"used": USED, "outside": OUTSIDE, "dead": DEAD, "distorted": DISTORTED}
"""What became of each level. A distorted one is clipped, rings, or holds another wave too.
A level of several traces is used if any of them is."""


@dataclass(frozen=True)
class Geometry:
    """Where the traces are, on (trace,) and in order down the hole. Lengths are metres."""

    level: Array  # the number of each one's level, from 0
    height: Array  # of the source above it
    offset: Array
    inside: Array  # whether it lies between the first depth and the last
    edges: Array  # (interval + 1,): the height of the source above each interval's ends
    column: Column | None  # the logs
    in_column: Array  # each one's depth in them
    logged: Array  # whether they reach it


class Profile(NamedTuple):
    """On (interval,), unless stated."""

    inverse_q: Array
    inverse_q_std: Array
    apparent_inverse_q: Array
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
