"""Which way a file's depths and times run.

Programs store them positive down or negative down. The size of a value does not tell which, since
a well on a mountain is logged above sea level. What does tell is that all of them grow together.
"""

import numpy as np

from qxr.errors import InputError
from qxr.kernels.core.types import Array

_ABOVE_REFERENCE = 5.0
"""Metres by which rounding, or a datum that is a little wrong, may lift a log above its rig."""

_HIGHEST_RIG = 100.0
"""Metres above sea level. With no datum, only depths higher than this show a well on land."""

_LEVEL = 0.25
"""The sine of 15°. A hole that stays this near to level may be climbing, and not falling."""


def downward(source: str, columns: dict[str, Array], datum: float | None) -> dict[str, Array]:
    """Any of ``depth``, ``tvd``, ``tvdss`` and ``time``, each with the sign that grows downwards.

    One column is settled by itself, and the rest follow it.
    """
    leader = next(name for name in ("depth", "tvd", "time", "tvdss") if name in columns)
    if leader == "tvdss":
        return {leader: _subsea_alone(source, columns[leader], datum)}
    # These count from the top of the hole or from near it, so they lie mostly below their zero.
    down = mostly_positive(columns[leader])
    return {
        name: down if name == leader else _following(name, values, down, datum)
        for name, values in columns.items()
    }


def mostly_positive(values: Array) -> Array:
    """The values with the sign that makes the largest of them positive."""
    known = values[np.isfinite(values)]
    return 0.0 - values if known.size and -known.min() > known.max() else values


def _following(name: str, values: Array, down: Array, datum: float | None) -> Array:
    """``values`` with the sign that makes them grow where ``down`` does."""
    known = np.isfinite(values + down)
    along, own = down[known], values[known]
    if own.size < 2 or not np.ptp(own) or not np.ptp(along):  # there is no trend to go by
        if name == "tvdss" and datum is not None and own.size:
            return min(values, 0.0 - values, key=lambda v: abs(np.nanmean(v + datum - down)))
        return mostly_positive(values)
    if np.cov(along, own)[0, 1] >= 0:
        return values
    if name == "time" and own.min() >= 0:  # no sign mends these, and the caller refuses them
        return values
    is_level = np.ptp(own) < _LEVEL * np.ptp(along) and name != "time"
    if is_level and (name == "tvd" or datum is None or np.abs(own).min() > datum):
        return mostly_positive(values)
    return 0.0 - values


def _subsea_alone(source: str, values: Array, datum: float | None) -> Array:
    """Depths below sea level with nothing beside them. No row can lie above the rig."""
    known = values[np.isfinite(values)]
    if known.size < 2:
        return mostly_positive(values)
    highest = _HIGHEST_RIG if datum is None else datum + _ABOVE_REFERENCE
    fits_as_depth, fits_as_height = known.min() >= -highest, known.max() <= highest
    rows_grow = known[-1] > known[0]
    if fits_as_depth and (rows_grow or not fits_as_height):
        return values
    if fits_as_height and not fits_as_depth and (datum is not None or not rows_grow):
        return 0.0 - values
    cure = (
        "Give datum=, the height of the depth reference above sea level."
        if datum is None
        else f"Check the datum of {datum:g} m, or list the rows from the top, with depth growing."
    )
    raise InputError(
        f"The rows of {source} run from {known[0]:g} to {known[-1]:g} m. Those may be depths below "
        f"sea level, or heights above it. {cure}"
    )
