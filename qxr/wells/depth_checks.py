"""The kinds of depth checked against each other. They are redundant, so a mistake shows."""

from collections.abc import Mapping

import numpy as np

from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT
from qxr.wells.depths import VERTICAL_AXES, Depths, first_rows

_SLACK, _SLACK_SHARE = 1.0, 0.003
"""Metres, and a share of the depth, by which two right vertical depths may differ. Programs join
the stations of a survey in different ways."""

_SAME_DATUM = 1.5
"""Metres. A kelly bushing stands up to about this far above its drill floor."""

_SHALLOW = 500.0
"""Metres along the hole. No hole bends and is vertical again above this."""

_VERTICAL = 0.999
"""The cosine of 2.6°. Such a hole loses under half a metre of depth above ``_SHALLOW``."""


def reconciled(
    source: str, columns: dict[str, Array], datums: Mapping[str, float], given: float | None = None
) -> Depths:
    """A file's depths, in metres and growing downwards, refused if they contradict each other.

    ``datums`` are those that the file states, by the words that state them. The user's ``given``
    one overrules them.
    """
    columns = dict(columns)
    stated = agreed_datum(datums) if given is None else given
    for axis in VERTICAL_AXES:
        if "depth" in columns and axis in columns:
            _require_no_steeper_than_vertical(source, columns["depth"], columns[axis], axis)
    if "depth" in columns and "tvd" in columns and _is_subsea(source, columns, stated):
        subsea = columns.pop("tvd")
        columns.setdefault("tvdss", subsea)
    shown = _datum_shown(source, columns)
    if given is None:
        return Depths(columns, agreed_datum({**datums, **shown}))
    for words, height in shown.items():
        if abs(height - given) > _SAME_DATUM:
            warn(f"datum={given:g} is used, although {words} put it at {height:g} m.")
            if "tvd" not in columns:
                columns["tvd"] = columns["tvdss"] + height
    if "tvd" in columns:
        columns.pop("tvdss", None)
    return Depths(columns, given)


def agreed_datum(datums: Mapping[str, float]) -> float | None:
    """The first of several statements of the datum, refused if another differs."""
    if not datums:
        return None
    (first, height), *others = datums.items()
    for other, rival in others:
        if abs(rival - height) > _SAME_DATUM:
            raise InputError(
                f"The depth reference is {height:g} m above sea level by {first}, and {rival:g} m "
                f"by {other}. Pass the right one as datum=, or correct the file."
            )
    return height


def worst_difference(first: Array, second: Array) -> int | None:
    """The row at which two vertical depths differ the most, if that is more than they may."""
    excess = np.abs(first - second) - _SLACK - _SLACK_SHARE * np.fmax(abs(first), abs(second))
    return int(np.nanargmax(excess)) if (excess > 0).any() else None


def require_same(depth: Array, readings: Mapping[str, Array], cure: str) -> None:
    """Refuse two readings of one vertical depth that differ. They are keyed by their sources."""
    (first, one), (second, other) = readings.items()
    if (row := worst_difference(one, other)) is not None:
        raise InputError(
            f"At a depth of {depth[row]:g} m the vertical depth is {one[row]:.1f} m by {first}, "
            f"and {other[row]:.1f} m by {second}. {cure}"
        )


def _known_rows(depth: Array, level: Array) -> tuple[Array, Array]:
    """The rows that have both depths, one for each depth, from the top down."""
    rows = first_rows(depth, level)
    return depth[rows], level[rows]


def _top_cosine(depth: Array, level: Array) -> float:
    """The cosine of the inclination near the first row, over enough hole to hide rounding."""
    below = min(int(np.searchsorted(depth, depth[0] + 100 * _SLACK)), depth.size - 1)
    return float((level[below] - level[0]) / (depth[below] - depth[0])) if below else 0.0


def _require_no_steeper_than_vertical(source: str, depth: Array, level: Array, axis: str) -> None:
    depth, level = _known_rows(depth, level)
    if depth.size < 2:
        return
    # The hole's length less its vertical depth can only grow.
    lost = depth - level
    regained = np.maximum.accumulate(lost) - lost - _SLACK - _SLACK_SHARE * (depth - depth[0])
    if (regained > 0).any():
        raise InputError(
            f"In {source}, {axis} grows faster than the depth along the hole, by "
            f"{depth[np.argmax(regained > 0)]:g} m. They may be swapped, or in different units. "
            "Check the order of its columns, and their units."
        )
    if depth[0] < _SHALLOW and abs(_top_cosine(depth, level) / FOOT - 1) < 0.02:
        raise InputError(
            f"In {source}, {axis} grows 0.305 times as fast as the depth along the hole. Either "
            "the hole starts at 72° from vertical, or only one of them is in feet. Put each unit "
            "in its heading, as in MD (ft)."
        )


def _is_subsea(source: str, columns: dict[str, Array], datum: float | None) -> bool:
    """Whether a column that is called TVD in fact counts from sea level, as many do."""
    depth, level = _known_rows(columns["depth"], columns["tvd"])
    if not depth.size:
        return False
    lost = depth[0] - level[0]
    slack = _SLACK + _SLACK_SHARE * depth[0]
    # The hole above the first row is hardly ever further from vertical than it is there.
    unexplained = lost - depth[0] * (1 - _top_cosine(depth, level)) > slack
    is_datum = datum is not None and abs(lost - datum) < _SAME_DATUM
    impossible = level[0] < -slack or lost < -slack
    if not (impossible or (unexplained and (depth[0] < _SHALLOW or is_datum))):
        return False
    found = f"In {source}, TVD is {level[0]:g} m at {depth[0]:g} m along the hole"
    if lost < (datum or 0) - slack:
        raise InputError(
            f"{found}. That fits neither a depth below the rig nor one below sea level"
            + ("" if datum is None else f", with a datum of {datum:g} m")
            + ". Check the order of its columns, their units, and the datum."
        )
    warn(f"{found}, so it cannot count from the rig. It is read as TVDSS, below sea level.")
    return True


def _datum_shown(source: str, columns: dict[str, Array]) -> dict[str, float]:
    """The datum that the columns themselves give, if they do."""
    # Exporters begin with a row of zeros, whatever the datum.
    filled = np.any([values != 0 for values in columns.values()], axis=0)
    columns = {axis: values[filled] for axis, values in columns.items()}
    if "tvd" in columns and "tvdss" in columns:
        heights = columns["tvd"] - columns["tvdss"]
        if np.isnan(heights).all():
            return {}
        height = round(float(np.nanmedian(heights)), 4)
        require_same(
            columns.get("depth", columns["tvd"]),
            {f"the TVD of {source}": columns["tvd"], "its TVDSS": columns["tvdss"] + height},
            "They should differ only by the datum. Check their units, or leave one of them out.",
        )
        return {f"the TVD and TVDSS of {source}": height}
    if "depth" in columns and "tvdss" in columns:
        depth, level = _known_rows(columns["depth"], columns["tvdss"])
        if depth.size and (
            depth[0] <= _SLACK or (depth[0] < _SHALLOW and _top_cosine(depth, level) > _VERTICAL)
        ):
            return {f"the MD and TVDSS of {source}": round(float(depth[0] - level[0]), 4)}
    return {}
