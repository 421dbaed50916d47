"""Times against depth in a well, from a table or from LAS."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn, warns_once
from qxr.io.paths import PathLike, existing
from qxr.io.text.table.cells import key
from qxr.io.text.table.columns import Columns, roles
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.numbers import without_stray_nulls
from qxr.io.text.table.table import Table
from qxr.io.text.wells import las
from qxr.io.text.wells.curve_units import factor
from qxr.io.text.wells.las import Curve
from qxr.io.text.wells.records import read_records
from qxr.kernels.core.types import Array
from qxr.schema.time_units import SURELY_SECONDS
from qxr.schema.units import scaled
from qxr.wells.checkshots import AVERAGE_VELOCITIES, DEPTH_AXES

Units = str | Sequence[str] | Mapping[str, str] | None

DEPTHS = {
    "depth": "md measureddepth mdkb mdrkb mdrt depthmd ahd depth dept dep",
    "tvd": "tvd tvdkb tvdrkb tvdrt trueverticaldepth verticaldepth",
    "tvdss": "tvdss tvdmsl sstvd tvdsubsea subsea depthss tvdsd tvdsrd z",
}
TWO_WAY = "twt twtt twowaytime twowaytraveltime twtpicked twtcorr timetwt twotime 2wt"
ONE_WAY = "owt owtt onewaytime onewaytraveltime owtpicked owtcorr timeowt 1wt"
_ROLES = {**DEPTHS, "time": f"{TWO_WAY} {ONE_WAY} time t traveltime verticaltime times"}


_MOST_NAMED = 5
"""Depths that a warning lists, so that it stays a line or two long."""


class _Reading(NamedTuple):
    """One way to take a file's numbers."""

    length: str
    time: str
    one_way: bool

    def metres(self, depths: Array) -> Array:
        return scaled(depths, factor(self.length, "m") or 1)

    def seconds(self, times: Array) -> Array:
        return scaled(times, factor(self.time, "s") or 1) * (2 if self.one_way else 1)

    def __str__(self) -> str:
        return f"units=({self.length!r}, {self.time!r}), one_way={self.one_way}"


@warns_once
def read_checkshots(
    path: PathLike, *, columns: Columns = None, units: Units = None, one_way: bool | None = None
) -> xr.DataArray:
    """Read checkshots, or any time-depth table, from text or from LAS with a time curve.

    What neither the file nor an argument states is chosen to give possible velocities, and a
    warning says how. ``tie`` then checks the times against the sonic.

    Parameters
    ----------
    path
        The file.
    columns
        The role of each column in order, or a mapping from role to heading or position. The
        roles are ``"time"``, ``"depth"`` (along the hole), ``"tvd"`` (vertical, from the same
        reference) and ``"tvdss"`` (vertical, below sea level).
    units
        The unit of the times, of the depths, or of both, as in ``"ms"`` or ``("ft", "ms")``.
    one_way
        Whether the file's times are one-way.

    Returns
    -------
    ``time`` in two-way seconds on ascending ``depth``, or on ``tvd`` or ``tvdss`` if the file
    has only those. Its other depths are coordinates. All are in metres, positive down.

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "shots.csv")
    ...     _ = path.write_text("MD (m),OWT (ms)\\n1000,500\\n2000,850\\n")
    ...     shots = qxr.read_checkshots(path)
    >>> shots.values  # two-way seconds
    array([1. , 1.7])
    """
    if one_way not in (None, True, False):
        raise InputError(f"one_way must be True, False or None, not {one_way!r}.")
    found_at = existing(path)
    source = found_at.name
    curves, guessed = _curves(source, read_lines(found_at), columns)
    axes = [name for name in DEPTH_AXES if name in curves]
    values = {role: downward(without_stray_nulls(curve.read())) for role, curve in curves.items()}
    whole = np.isfinite(values["time"] + values[axes[0]])
    if not whole.any():
        raise InputError(f"No row of {source} has both a {axes[0]} and a time.")
    values = {role: column[whole] for role, column in values.items()}

    given_length, given_time = _given_units(units)
    stated_length = next((curves[name].unit for name in axes if curves[name].unit), "")
    reading, doubt = _reading(
        source,
        values[axes[-1]] if np.isfinite(values[axes[-1]]).all() else values[axes[0]],
        values["time"],
        length=given_length or stated_length,
        time=given_time or curves["time"].unit,
        one_way=is_one_way(curves["time"]) if one_way is None else bool(one_way),
    )
    if guessed or doubt:
        warn(" ".join(filter(None, [guessed, doubt])))
    table = {"time": reading.seconds(values["time"])}
    for name in axes:
        unit = given_length or curves[name].unit or reading.length
        table[name] = reading._replace(length=_checked(source, unit, "m")).metres(values[name])
    table = _one_for_each_depth(source, table, axes[0])
    time = xr.DataArray(table.pop("time"), dims=axes[0])
    params = {"file": source, "units": [reading.length, reading.time], "one_way": reading.one_way}
    coords = {name: (axes[0], column) for name, column in table.items()}
    return schema.array_result({"time": time}, None, "read_checkshots", params, coords)


def downward(values: Array) -> Array:
    """Depths or times with their sign changed, if they are stored as elevations."""
    known = values[np.isfinite(values)]
    return 0.0 - values if known.size and -known.min() > known.max() else values


def is_one_way(curve: Curve) -> bool | None:
    """Whether a curve's name or description calls it one-way; None if they do not say."""
    for text in (key(curve.name), key(curve.description)):
        one, two = re.search("^owt|owt$|oneway|1w", text), re.search("^twt|twt$|twoway|2w", text)
        if bool(one) != bool(two):
            return bool(one)
    return None


def _curves(source: str, lines: list[str], columns: Columns) -> tuple[dict[str, Curve], str]:
    """The curve of each role, and a sentence on any roles that had to be assumed."""
    if las.is_las(lines):
        curves = las.read_las(source, lines).curves
        names = [curve.name for curve in curves]
        table = Table(source, [names], [0], list(range(len(names))), names=names)
    else:
        table = read_records(source, lines)
        curves = las.table_curves(table) or [
            Curve("", "", "", partial(table.values, c)) for c in range(len(table.rows[0]))
        ]
    found = roles(table, _ROLES, columns)
    if isinstance(columns, Mapping):  # the header supplies what the mapping leaves out
        headed = {r: c for r, c in table.find(_ROLES).items() if c not in found.values()}
        has_depth = bool(found.keys() & DEPTHS)
        found = {r: c for r, c in headed.items() if r == "time" or not has_depth} | found
    timed = [c for c, curve in enumerate(curves) if factor(curve.unit, "s")]
    if columns is None and "time" not in found and len(timed) == 1:
        found["time"] = timed[0]
    guessed = ""
    # A title of two words looks like a header, but names no role.
    if columns is None and not found and len(table.numeric) == 2:
        found, guessed = _by_place(table)
    if "time" not in found or len(found) < 2:
        headings = f"is headed {table.names}" if table.names else "has no header"
        raise InputError(
            f"{source} {headings}, which does not show a depth and a time. Give each column's "
            "role, as in columns=['depth', 'tvdss', 'time']; None skips one."
        )
    chosen = {role: curves[column] for role, column in found.items()}
    if columns is not None and is_one_way(chosen["time"]) is None:
        listed = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
        chosen["time"] = chosen["time"]._replace(description=_time_word(listed))
    return chosen, guessed


def _time_word(given: Sequence[str | None]) -> str:
    """The caller's own word for the time column, since "owt" and "twt" say which it is."""
    return next((word for word in given if word and key(word) in _ROLES["time"].split()), "")


def _by_place(table: Table) -> tuple[dict[str, int], str]:
    """The roles of two columns that have no header: depth first, unless that is in seconds."""
    first, second = table.numeric
    sizes = [
        np.nanmax(np.abs(without_stray_nulls(table.values(c))), initial=0) for c in table.numeric
    ]
    named = re.search("tvdss|tvd", key(table.source))
    axis = named[0] if named else "depth"
    order = ["time", axis] if sizes[0] < SURELY_SECONDS < sizes[1] else [axis, "time"]
    why = "as its name suggests" if named else "with depth along the hole"
    return dict(zip(order, (first, second), strict=True)), (
        f"{table.source} does not name its columns, so it is read with columns={order}, {why}."
    )


def _given_units(units: Units) -> tuple[str, str]:
    """The units of depth and of time among those given; empty where there is none."""
    if isinstance(units, str):
        units = units.replace(",", " ").split()
    words = [str(u) for u in (units.values() if isinstance(units, Mapping) else units or ())]
    lengths, times = ([word for word in words if factor(word, unit)] for unit in ("m", "s"))
    if len(lengths) > 1 or len(times) > 1 or len(lengths) + len(times) < len(words):
        raise InputError(
            f"units takes a unit of time, one of depth, or both, as in ('ft', 'ms'); not {words}."
        )
    return "".join(lengths), "".join(times)


def _checked(source: str, unit: str, like: str) -> str:
    if factor(unit, like) is None:
        raise InputError(
            f"{source} has a column in {unit!r}, where a unit like {like} is needed. "
            "Give the true units, as in units=('m', 'ms'), or the right columns=."
        )
    return unit


def _reading(
    source: str, depths: Array, times: Array, *, length: str, time: str, one_way: bool | None
) -> tuple[_Reading, str]:
    """The reading that gives a possible velocity, and a sentence on what it had to assume.

    If several do, the usual one is taken, metres and two-way, for the sonic to check.
    """
    readings = [
        _Reading(*choice)
        for choice in product(
            [_checked(source, length, "m")] if length else ["m", "ft"],
            [_checked(source, time, "s")] if time else ["s", "ms"],
            [False, True] if one_way is None else [one_way],
        )
    ]
    top, base = np.argmin(depths), np.argmax(depths)
    span = np.array([depths[base], times[base]])
    if top != base:  # a single shot is measured from the surface
        span -= [depths[top], times[top]]
    if not (span > 0).all():
        raise InputError(
            f"The times in {source} do not increase with depth. Check its columns, and name "
            "them with columns=."
        )
    speeds = {r: float(2 * r.metres(span[0]) / r.seconds(span[1])) for r in readings}
    slowest, fastest = AVERAGE_VELOCITIES
    fitting = [r for r in readings if slowest <= speeds[r] <= fastest]
    if not fitting:
        nearest = min(readings, key=lambda r: abs(np.log(speeds[r] ** 2 / (slowest * fastest))))
        raise InputError(
            f"Read with {nearest}, {source} gives a mean velocity of {speeds[nearest]:.4g} m/s, "
            "which no rock has. Give the true units=, one_way= or columns=."
        )
    best, *others = fitting
    listed = [f"{r} ({speeds[r]:.0f} m/s)" for r in fitting]
    unstated = {
        "the unit of depth": not length,
        "the unit of time": not time,
        "whether times are one-way": one_way is None,
    }
    silent = f"{source} does not state {', nor '.join(k for k, v in unstated.items() if v)}."
    if others and (best.length, best.one_way) != (readings[0].length, readings[0].one_way):
        raise InputError(f"{silent} Pass {' or '.join(listed)}.")
    if others:
        return best, (
            f"{silent} It is read with {listed[0]}, but {' or '.join(listed[1:])} is possible "
            "too. Pass the right one."
        )
    if len(readings) > 1:
        return best, f"{silent} It is read with {best}, as nothing else gives a possible velocity."
    return best, ""


def _one_for_each_depth(source: str, table: dict[str, Array], axis: str) -> dict[str, Array]:
    """The columns on ascending ``axis``, with repeated shots averaged."""
    depths, place, counts = np.unique(table[axis], return_inverse=True, return_counts=True)
    merged = {name: np.bincount(place, column) / counts for name, column in table.items()}
    merged[axis] = depths
    differing = np.unique(table[axis][~np.isclose(table["time"], merged["time"][place])])
    if differing.size:
        warn(
            f"{source} gives several times for one depth, at {_places(differing)}. "
            "Their mean is taken."
        )
    if (earlier := depths[1:][np.diff(merged["time"]) < 0]).size:
        warn(
            f"In {source} the time falls as depth grows, at {_places(earlier)}. "
            "Check those rows, and remove any that are wrong."
        )
    return merged


def _places(depths: Array) -> str:
    more = f" and {depths.size - _MOST_NAMED} more" if depths.size > _MOST_NAMED else ""
    return f"{', '.join(f'{depth:g}' for depth in depths[:_MOST_NAMED])} m{more}"
