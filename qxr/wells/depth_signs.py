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

_LEVEL_TIME = 0.05
"""The share of their size by which times change, at most, along such a hole."""


def downward(source: str, columns: dict[str, Array], datum: float | None) -> dict[str, Array]:
    """Any of ``depth``, ``tvd``, ``tvdss`` and ``time``, each with the sign that grows downwards.

    One column is settled by itself, and the rest follow it.
    """
    leader = next(name for name in ("depth", "tvd", "time", "tvdss") if name in columns)
    if leader == "tvdss":
        return {leader: _subsea_alone(source, columns[leader], datum)}
    # These count from the top of the hole or from near it, so they lie mostly below their zero.
    found: dict[str, Array] = {leader: mostly_positive(columns[leader])}
    for name in (name for name in ("tvd", "tvdss", "time") if name in columns and name != leader):
        found[name] = _following(name, columns[name], found, datum)
    return {name: found[name] for name in columns}


def mostly_positive(values: Array) -> Array:
    """The values with the sign that makes the largest of them positive."""
    known = values[np.isfinite(values)]
    return 0.0 - values if known.size and -known.min() > known.max() else values


def _following(name: str, values: Array, settled: dict[str, Array], datum: float | None) -> Array:
    """``values`` with the sign that makes them grow where the ``settled`` columns do."""
    guide = "tvd" if name == "tvdss" and "tvd" in settled else next(iter(settled))
    known = np.isfinite(values + settled[guide])
    along, column = settled[guide][known], values[known]
    if column.size < 2 or not np.ptp(column) or not np.ptp(along):
        return _with_no_trend(name, values, settled[guide], datum)
    # A hole that is nearly level may climb, so that nothing need grow along it.
    if name == "time":
        is_level = np.ptp(column) < _LEVEL_TIME * np.abs(column).max()
    else:
        is_level = guide == "depth" and np.ptp(column) < _LEVEL * np.ptp(along)
    if is_level:
        return _with_no_trend(name, values, settled[guide], datum)
    if np.cov(along, column)[0, 1] >= 0:
        return values
    if name == "time" and column.min() >= 0:  # no sign mends these, and the caller refuses them
        return values
    return 0.0 - values


def _with_no_trend(name: str, values: Array, depth: Array, datum: float | None) -> Array:
    """Depths below sea level stay as written if the hole can reach them from its datum."""
    if name == "tvdss" and datum is not None:
        for signed in (values, 0.0 - values):
            below_rig = signed + datum
            if not ((below_rig < -_ABOVE_REFERENCE) | (below_rig > depth + _ABOVE_REFERENCE)).any():
                return signed
    return mostly_positive(values)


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
