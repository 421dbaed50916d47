"""Stacking velocities from picks or from a cube."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_choice
from qxr.io import netcdf
from qxr.io.opening import open_dataset
from qxr.io.paths import PathLike, existing
from qxr.io.segy import decoding
from qxr.io.text.table import columns as shared
from qxr.io.text.table import notes
from qxr.io.text.table.cells import key
from qxr.io.text.table.encoding import is_text, read_lines
from qxr.io.text.table.numbers import without_any_nulls, without_nulls
from qxr.io.text.table.table import Table
from qxr.io.text.velocities.formats import velocity_table
from qxr.kernels.rocks.properties import FASTEST_ROCK
from qxr.schema.calls import public
from qxr.schema.velocity import kind_of
from qxr.schema.velocity_kinds import KINDS, kinds_named, labelled_kind

_SPELLINGS = {
    **shared.SURVEY,
    "time": shared.TIME,
    "velocity": "vrms rms rmsvelocity vnmo nmovelocity vstack vstk stackingvelocity velocity vel v",
}
_WANTED = {"time": "two-way time", "velocity": "RMS velocity"}
_BY_COUNT = {2: "time velocity", 3: "cdp time velocity", 4: "inline crossline time velocity"}

_TITLE = re.compile(r"\b(interval|average|rms|stacking) velocit", re.IGNORECASE)
_NOT_ON_TIME = re.compile(r"function.type\W+(?!tv)(d|z|td)", re.IGNORECASE)  # AVF's DVint, or TD


@public
def read_velocity(
    path: PathLike,
    *,
    columns: shared.Columns = None,
    units: str | Sequence[str] | None = None,
    headers: Mapping[str, Any] | None = None,
    kind: str | None = None,
) -> xr.DataArray:
    """Read velocities as RMS (stacking) ones: from a table, picks in blocks, SU picks, or a cube.

    With no header the columns are T V; CDP T V; or IL XL T V. Velocities are in m/s or km/s,
    unless the file gives another unit. Zeros, nulls and missing places are bridged.

    Parameters
    ----------
    path
        A text file, or a cube that ``open_dataset`` opens, which stays lazy.
    columns
        What each column holds, from ``"cdp"``, ``"inline"``, ``"crossline"``, ``"time"`` and
        ``"velocity"``, as in ``read_horizon``. A card's numbers count as the first columns.
    units
        Of the times, of the velocities, or of both, as in ``"ms"`` or ``("ms", "ft/s")``. The
        default goes by the file, or else by their size.
    headers
        For a SEG-Y cube, as in ``open_dataset``.
    kind
        What the file holds: ``"rms"``, ``"interval"`` (each for the interval above its time) or
        ``"average"``. The default goes by its labels, with a warning if it converts them.

    Returns
    -------
    m/s on ``time``, and on the survey's dimensions if it varies. Places picked at different
    times are interpolated to all of them.

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rms.csv")
    ...     _ = path.write_text("time (ms),velocity (km/s)\\n0,1.5\\n2000,2.5\\n")
    ...     velocity = qxr.read_velocity(path)
    >>> velocity.time.values, velocity.values
    (array([0., 2.]), array([1500., 2500.]))
    """
    require_choice("kind", kind, (None, *KINDS))
    found_at = existing(path, folder=True)
    source, (time_unit, speed_unit) = found_at.name, shared.given_units(units, "s", "m/s")
    picks: xr.DataArray | xr.Dataset
    if found_at.is_file() and is_text(found_at):
        if headers is not None:
            raise InputError(f"headers= is for SEG-Y, and {source} is text; use columns=.")
        table = _without_title(velocity_table(source, read_lines(found_at)))
        picks, kind = _from_table(table, columns, time_unit, speed_unit, kind)
    elif columns is not None or time_unit:
        raise InputError(f"{source} is a cube, so it takes no columns= and no unit of time.")
    else:
        picks = _from_cube(found_at, headers, speed_unit)
        kind = kind or kind_of(source, picks)
    velocity = schema.rms_velocity(picks, kind)
    params = {"file": source, "kind": kind}
    return schema.array_result(
        {"velocity": velocity}, None, "read_velocity", params, {}, [velocity]
    )


def _from_cube(path: Path, headers: Mapping[str, Any] | None, unit: str) -> xr.Dataset:
    cube = open_dataset(path, headers=headers)
    name = "velocity" if "velocity" in cube else next(iter(cube), None)
    if name is None or (name != "velocity" and len(cube) > 1):
        raise InputError(f"{path.name} holds {list(cube)}; open it, and pass the velocity itself.")
    if "source_format" in cube.attrs and path.is_file() and not _is_netcdf(path):
        text = str(cube.attrs.get("text_header", ""))
        unit = unit or _stated_speed(path.name, text.splitlines())
        if decoding.inspect(path, None).feet:
            cube = cube.assign_attrs(source_units="ft")
    return cube.assign({name: cube[name].assign_attrs(units=unit)}) if unit else cube


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(netcdf.SIGNATURES)


def _stated_speed(source: str, remarks: list[str]) -> str:
    stated = sorted(notes.speed_units(remarks))
    if len(stated) > 1:
        raise InputError(
            f"{source} speaks of both {' and '.join(stated)}. Say which its velocities are in, "
            f"as in units={stated[0]!r}."
        )
    return "".join(stated)


def _without_title(table: Table) -> Table:
    """A title such as "Interval velocities" may have a word for each column, as a header does."""
    joined = " ".join(table.headings)
    is_split = _TITLE.search(joined) and not any(map(_TITLE.search, table.headings))
    leads = kinds_named([joined]) and not kinds_named(table.headings[1:])
    if is_split or (leads and not table.find({"time": shared.TIME})):
        return replace(table, names=[], units=[], headings=[], notes=[*table.notes, joined])
    return table


def _from_table(
    table: Table, columns: shared.Columns, time_unit: str, speed_unit: str, kind: str | None
) -> tuple[xr.DataArray, str]:
    """The picks on a grid of places and times, NaN where there are none; and their kind."""
    found, guessed = _roles(table, columns, kind)
    time_heading, heading = (table.heading(found[role]) for role in _WANTED)
    if columns is None and not (time_unit or key(time_heading).startswith("t")):
        _require_on_time(table)
    kind = kind or labelled_kind(table.source, [heading], table.notes)
    if kind == "interval" and columns is None and "top" in time_heading.lower():
        raise InputError(
            f"{table.source} gives each interval's {time_heading!r}, and the time of its base is "
            "needed. Move the times up a row, or name a column of bases with columns=."
        )
    times = without_nulls(table.values(found["time"]))
    speeds = without_any_nulls(table.values(found["velocity"]))
    rows = np.flatnonzero(np.isfinite(times + speeds) & (speeds != 0))
    if not rows.size or (times[rows] < 0).any():
        raise InputError(f"{table.source} needs velocities at times of zero or more.")
    seconds = shared.seconds(table.source, times[rows], table.unit(found["time"]), time_unit)
    picks = shared.gridded(table, found, rows, speeds[rows], seconds)
    places = picks.dims[:-1]
    counts = picks.count("time")
    if guessed and places and counts.max() == 1 and counts.sum() > 1:
        raise InputError(
            f"Read as {', '.join(found)}, {table.source} would have one pick at each place. "
            "Name its columns with columns=."
        )
    largest = max(abs(picks[dim].values).max() for dim in places) if "inline" in places else 0
    if columns is None and largest >= shared.LARGEST_LINE:
        raise InputError(
            f"The places in {table.source} reach {largest}, so they seem to be X and Y. Export "
            "them by line number; or, if that is what they are, name the columns with columns=."
        )
    unit = speed_unit or table.unit(found["velocity"])
    unit = unit or _stated_speed(table.source, [*table.notes, " ".join(table.headings)])
    if not unit and speeds[rows].max() > FASTEST_ROCK:
        raise InputError(
            f"The velocities in {table.source} reach {speeds[rows].max():g} with no unit, which "
            "is likelier in ft/s than in m/s. Pass units='ft/s' or units='m/s'."
        )
    picks["time"].attrs["units"] = "s"
    return picks.assign_attrs(units=unit), kind


def _roles(table: Table, columns: shared.Columns, kind: str | None) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether any was told by its place."""
    found = shared.roles(table, _SPELLINGS, columns)
    by_kind = {k: c for c in table.numeric[::-1] for k in kinds_named([table.heading(c)])}
    if columns is None and by_kind and (kind in by_kind or "velocity" not in found):
        found["velocity"] = next(by_kind[k] for k in (kind, *KINDS) if k in by_kind)
    guessed = (
        columns is None and len(found) < len(table.numeric) and len(table.numeric) in _BY_COUNT
    )
    if guessed:
        usual = dict(zip(_BY_COUNT[len(table.numeric)].split(), table.numeric, strict=True))
        for role, column in usual.items() if found.items() <= usual.items() else ():
            if role != "velocity" or role not in found:
                shared.require_not_other(table, column, _WANTED.get(role, f"the {role}"))
            found[role] = column
    unplaced = columns is None and not table.headings and "" in table.names
    if unplaced or not {"time", "velocity"} <= set(found):
        raise InputError(
            f"Cannot tell the {len(table.numeric)} columns of {table.source}; "
            "name them, as in columns=['cdp', None, 'time', 'velocity']."
        )
    return found, guessed


def _require_on_time(table: Table) -> None:
    said = notes.vertical(table.notes)
    quotes = [said.quote] if said.domain not in ("", "time") else []
    if quote := next(iter([*quotes, *filter(_NOT_ON_TIME.search, table.notes)]), ""):
        raise InputError(
            f"{table.source} says {quote!r}, and velocity on two-way time is needed. Export "
            "that; or, only if the file is mislabelled, name its columns with columns=."
        )
