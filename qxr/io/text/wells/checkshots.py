"""Times against depth in a well, from a table or from LAS."""

import re
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.paths import PathLike
from qxr.io.text.table.cells import key
from qxr.io.text.table.columns import Columns, Units, given_units
from qxr.io.text.table.numbers import without_stray_nulls
from qxr.io.text.table.table import Table
from qxr.io.text.wells.contents import Contents, read_contents
from qxr.io.text.wells.curves import Curve, factor, size_of
from qxr.io.text.wells.spellings import DEPTHS, ONE_WAY, TWO_WAY, is_one_way
from qxr.kernels.core.types import Array
from qxr.schema.calls import public
from qxr.schema.time_units import LATEST, SURELY_SECONDS
from qxr.schema.units import scaled
from qxr.wells.checkshots import AVERAGE_VELOCITIES
from qxr.wells.cleaning import first_few
from qxr.wells.depth_checks import reconciled
from qxr.wells.depth_signs import downward
from qxr.wells.depths import AXES

_ROLES = {**DEPTHS, "time": f"{TWO_WAY} {ONE_WAY} time t traveltime verticaltime times"}
_UNITS_CURE = "Give the true units, as in units=('m', 'ms'), or the right columns=."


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


@public
def read_checkshots(
    path: PathLike,
    *,
    columns: Columns = None,
    units: Units = None,
    one_way: bool | None = None,
    name: str | None = None,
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
    name
        The well, if the file holds several.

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
    contents = read_contents(path, name, "checkshots")
    source, stated = contents.source, contents.stated
    curves, guessed = _curves(contents, columns)
    given_length, given_time = given_units(units, "m", "s")
    # Depths with no unit at all stay as written, until the velocity that they give has shown it.
    values, length = contents.depths(curves, given_length, "", _UNITS_CURE)
    values = _whole_rows(source, {**values, "time": without_stray_nulls(curves["time"].read())})
    times = values.pop("time")
    fullest = [column for column in values.values() if np.isfinite(column).all()][-1]
    if one_way is None:
        said = is_one_way(curves["time"])
        one_way = stated.one_way if said is None else said
    reading, doubt = _reading(
        source,
        fullest / (factor(length, "m") or 1),
        times,
        length=length,
        time=given_time or curves["time"].unit or _stated_time_unit(contents, times),
        one_way=None if one_way is None else bool(one_way),
    )
    if guessed or doubt:
        warn(" ".join(filter(None, [guessed, doubt])))
    if not length:
        values = {axis: reading.metres(column) for axis, column in values.items()}
    if "tvdss" in values and curves["tvdss"].meaning.endswith(("sd", "srd")):
        values["tvdss"] = values["tvdss"] - stated.seismic_datum
    depths = reconciled(source, values, stated.datums)
    axis = next(filter(depths.__contains__, AXES))
    table = _one_for_each_depth(source, {"time": reading.seconds(times), **depths.columns}, axis)
    time = xr.DataArray(table.pop("time"), dims=axis)
    params = {
        "file": source,
        "units": [reading.length, reading.time],
        "one_way": reading.one_way,
        "datum": depths.datum,
    }
    coords = {other: (axis, column) for other, column in table.items()}
    return schema.array_result({"time": time}, None, "read_checkshots", params, coords)


def _whole_rows(source: str, columns: dict[str, Array]) -> dict[str, Array]:
    """The rows that have a time and the first kind of depth that any has, growing downwards."""
    has_time = np.isfinite(columns["time"])
    filled = {name: v for name, v in columns.items() if np.isfinite(v[has_time]).any()}
    if len(filled) < 2:
        raise InputError(f"No row of {source} has both a {next(iter(columns))} and a time.")
    whole = has_time & np.isfinite(next(iter(filled.values())))
    return downward(source, {name: values[whole] for name, values in filled.items()}, None)


def _stated_time_unit(contents: Contents, times: Array) -> str:
    """That of the comments. Petrel leaves out its own, which is ms."""
    is_petrel = any("petrel" in note.lower() for note in contents.table.notes)
    return contents.stated.unit("time") or ("ms" if is_petrel and times.max() > LATEST else "")


def _curves(contents: Contents, columns: Columns) -> tuple[dict[str, Curve], str]:
    """The curve of each role, and a sentence on any roles that had to be assumed."""
    table, found = contents.table, contents.find(_ROLES, columns)
    timed = [curve for curve in contents.curves if factor(curve.unit, "s")]
    if columns is None and "time" not in found and len(timed) == 1:
        found["time"] = timed[0]
    guessed = ""
    # A title of two words looks like a header, but names no role.
    if columns is None and not found and len(table.numeric) == 2:
        places, guessed = _by_place(table)
        found = {role: contents.curves[column] for role, column in places.items()}
    if "time" not in found or len(found) < 2:
        raise contents.lacking(
            ", which does not show a depth and a time. Give each column's role, as in "
            "columns=['depth', 'tvdss', 'time']; None skips one."
        )
    if columns is not None:
        words = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
        # The caller's word for the column may be "owt" or "twt", which says which it is.
        word = next((w for w in words if w and key(w) in _ROLES["time"].split()), "")
        if is_one_way(found["time"]._replace(name="", description=word)) is not None:
            found["time"] = found["time"]._replace(description=word)
    return found, guessed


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


def _reading(
    source: str, depths: Array, times: Array, *, length: str, time: str, one_way: bool | None
) -> tuple[_Reading, str]:
    """The reading that gives a possible velocity, and a sentence on what it had to assume.

    If several do, the usual one is taken, metres and two-way, for the sonic to check.
    """
    size_of(source, "The time", time or "s", "s", _UNITS_CURE)
    lengths, times_in = [length] if length else ["m", "ft"], [time] if time else ["s", "ms"]
    ways = [False, True] if one_way is None else [one_way]
    readings = [_Reading(*choice) for choice in product(lengths, times_in, ways)]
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
    return first_few([f"{depth:g} m" for depth in depths], ", ")
