"""What the readers of picks share: column roles, time units, and grids of survey labels."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.io.text.table.cells import key
from qxr.io.text.table.numbers import without_nulls
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema import units as unit_table
from qxr.schema.time_units import LATEST, SURELY_SECONDS

Units = str | Sequence[str] | Mapping[str, str] | None
Columns = Sequence[str | None] | Mapping[str, str | int] | None

SURVEY = {
    "inline": "inline il iline inl inlines inlineno inlinenumber inline3d line",
    "crossline": (
        "crossline xline xl crl xlines crosslines xlineno crosslineno crosslinenumber "
        "crossline3d trace"
    ),
    "cdp": "cdp cmp cdpno cmpno cdpnumber cdpcorr ensemble",
}
TIME = "twt time t0 t twtt twowaytime tcorr times"

_SKIPPED = (None, "", "_", "-")  # roles that leave a column out
_OTHER_QUANTITIES = {
    "depth|tvd|^md$|elev|subsea": "depths",
    "owt|oneway": "one-way times",
    "^amp": "amplitudes",
    "^vint|interval|^vav|average": "interval or average velocities",
    "^(cdp|utm)?[xy]$|easting|northing": "map coordinates",
    "^sp(no|number)?$|^shot": "shot points",
}

MOST_CELLS = 250_000_000  # 2 GB of float64
LARGEST_LINE = 100_000
"""No survey numbers its lines so high, and most map coordinates pass it."""


def roles(table: Table, spellings: Mapping[str, str], columns: Columns) -> dict[str, int]:
    """The column of each role: by the user's ``columns``, or else by the header."""
    if columns is None:
        return table.find(spellings)
    width = len(table.rows[0])
    if isinstance(columns, Mapping):
        keys = [key(name) for name in table.names]
        places = {
            role: keys.index(key(c)) if isinstance(c, str) and key(c) in keys else c
            for role, c in columns.items()
        }
    else:
        listed = columns.replace(",", " ").split() if isinstance(columns, str) else list(columns)
        # A list may leave out a column of names, as the header does.
        numbers_only = len(listed) <= len(table.numeric) and "name" not in listed
        order = table.numeric if numbers_only else range(len(listed))
        places = {r: c for r, c in zip(listed, order, strict=False) if r not in _SKIPPED}
    found = {}
    for given, place in places.items():
        role = next(
            (r for r, words in spellings.items() if key(str(given)) in (key(r), *words.split())),
            None,
        )
        if role is None or not isinstance(place, int) or not 0 <= place < width:
            raise InputError(
                f"columns gives {given!r} as {place!r}. "
                f"The roles are {list(spellings)} (None skips "
                f"one), and {table.source} has {width} columns, headed {table.names}."
            )
        found[role] = place
    return found


def require_not_other(table: Table, column: int, wanted: str) -> None:
    """Refuse to take a column for ``wanted`` by its place, if its heading says otherwise."""
    heading = table.name(column)
    is_length = wanted == "two-way time" and unit_table.factor(table.unit(column), "m")
    for pattern, what in _OTHER_QUANTITIES.items():
        if re.search(pattern, key(heading)) or is_length:
            raise InputError(
                f"The column {heading!r} of {table.source} seems to hold {what}, and {wanted} is "
                "needed. If it is that after all, name it with columns=."
            )


def unit_size(source: str, unit: str, target: str) -> float:
    """What a stated unit is worth in qxr's."""
    size = unit_table.factor(str(unit), target)
    if size is None:
        raise InputError(f"{unit!r} is not a unit like {target}, which {source} needs here.")
    return size


def given_units(units: Units, *likes: str) -> list[str]:
    """The user's unit like each of ``likes``; empty where there is none."""
    if isinstance(units, Mapping):
        units = list(units.values())
    if not isinstance(units, list | tuple):
        is_one = any(unit_table.factor(str(units), like) for like in likes)  # as "m / s" is
        units = [str(units)] if is_one else str(units or "").replace(",", " ").split()
    found = [[str(unit) for unit in units if unit_table.factor(str(unit), like)] for like in likes]
    if max(map(len, found)) > 1 or sum(map(len, found)) < len(units):
        raise InputError(
            f"units takes one unit like {likes[0]}, one like {likes[1]}, or both, as in {likes}; "
            f"not {units}."
        )
    return ["".join(listed) for listed in found]


def surely_seconds(values: Array) -> bool:
    """Whether times are too small to be in ms."""
    return bool(np.fmax.reduce(np.abs(without_nulls(values)), initial=0) < SURELY_SECONDS)


def seconds(source: str, values: Array, stated: str, given: str | None) -> Array:
    """Two-way times in seconds: in the unit ``given``, else as ``stated``, else by their size."""
    if given:
        return unit_table.scaled(values, unit_size(source, given, "s"))
    latest = np.fmax.reduce(np.abs(values), axis=None, initial=0)
    likely = "ms" if latest > LATEST else "s" if latest < SURELY_SECONDS else ""
    size = unit_size(source, stated or likely or "s", "s")
    if not (stated or likely) or (likely and latest and (size == 1) != (likely == "s")):
        claim = f"are labelled {stated} but " if stated else ""
        raise InputError(
            f"The times in {source} {claim}reach {latest:g}. Pass units='s' or units='ms'."
        )
    return unit_table.scaled(values, size)


def gridded(
    table: Table, found: Mapping[str, int], rows: Array, values: Array, times: Array | None = None
) -> xr.DataArray:
    """The values of ``rows`` on their ascending survey labels and any ``times``; NaN elsewhere.

    Two different values for one cell are refused.
    """
    dims = [dim for dim in ("inline", "crossline") if dim in found] or {"cdp"} & set(found)
    labels = {dim: _line_numbers(table, found[dim], rows, dim) for dim in dims}
    axes, cell = {}, np.zeros(len(rows), np.int64)
    for dim, along in (labels if times is None else labels | {"time": times}).items():
        axes[dim], place = np.unique(along, return_inverse=True)
        cell = cell * axes[dim].size + place
    shape = [axis.size for axis in axes.values()]
    if (cells := math.prod(shape)) > min(MOST_CELLS, max(10**7, 1000 * len(rows))):
        raise InputError(
            f"The {len(rows):,} rows of {table.source} would need a grid of {cells:,} cells. "
            "If the columns are not line numbers, name them with columns=."
        )
    out, known = np.full(cells, np.nan), ~np.isnan(values)
    out[cell[known]] = values[known]
    if (clash := known & (out[cell] != values)).any():
        other = rows[np.flatnonzero(known & (cell == cell[clash.argmax()]))[-1]]
        raise table.fault(
            rows[clash.argmax()],
            f"line {table.lines[other]} gives another value for the same place; keep one",
        )
    return xr.DataArray(out.reshape(shape), axes, list(axes))


def _line_numbers(table: Table, column: int, rows: Array, dim: str) -> Array:
    labels = table.values(column)[rows]
    wrong = np.isnan(without_nulls(np.abs(labels))) | (labels != np.round(labels))
    if wrong.any():
        raise table.fault(
            rows[wrong.argmax()], f"the {dim} must be a whole number, not {labels[wrong][0]:g}"
        )
    return labels.astype(np.int64)
