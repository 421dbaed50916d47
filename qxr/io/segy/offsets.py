"""Offsets from the positions of source and receiver, and the offset word checked against them."""

from collections.abc import Mapping

import numpy as np

from qxr.errors import warn
from qxr.io.segy import words
from qxr.io.segy.decoding import Word
from qxr.kernels.core.types import Array

_AGREE = 1.25
"""The largest ratio between the word and the distance, at the median trace. Binning offsets into
classes moves them by far less, and feet for metres by far more."""


def from_positions(raw: Mapping[str, Array], live: Array) -> Array | None:
    """``distances``, if they vary.

    They are in whole units, as the word holds them, so that rounding does not part equal offsets.
    """
    found = distances(raw, live)
    return None if found is None or not np.ptp(np.rint(found[live])) else np.rint(found)


def distances(raw: Mapping[str, Array], live: Array, *, from_origin: bool = False) -> Array | None:
    """Each trace's distance from source to receiver, in the file's unit; None if it has none.

    An end that is at (0, 0) throughout was left blank, unless positions count ``from_origin``.
    """
    source, receiver = ([raw[f"_{end}_{axis}"] for axis in "xy"] for end in ("source", "receiver"))
    is_angular = np.isin(raw["_coordinate_units"][live], list(words.ANGULAR_UNITS)).any()
    known = sum(any(map(np.any, end)) for end in (source, receiver))
    if is_angular or known < 2 - from_origin:
        return None
    sides = (b.astype(float) - a for a, b in zip(source, receiver, strict=True))
    return words.scaled(np.hypot(*sides), raw["_coordinate_scalar"])


def check(offsets: Array, distance: Array, live: Array, word: Word, name: str) -> None:
    """Warn if the offset ``word`` of the file ``name`` is not its positions' ``distance``."""
    known = live & (distance > 0)
    ratio = float(np.median(np.abs(offsets[known]) / distance[known]))
    if ratio > 0 and not 1 / _AGREE < ratio < _AGREE and np.ptp(offsets[live]) > 0:
        warn(
            f"The offsets at byte {word.byte} of {name} are {ratio:.3g} times the distances from "
            "source to receiver, and are used as they are. If the positions are right, pass "
            f"headers={{'offset': ({word.byte}, {1 / ratio:.3g})}}. If that byte holds angles, "
            f"pass headers={{'angle': {word.byte}}}."
        )
