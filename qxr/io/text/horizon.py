"""Horizons from OpendTect, IESX, Charisma and plain columns."""

import math
import re
from collections.abc import Sequence

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.text import columns as shared
from qxr.io.text.encoding import read_lines
from qxr.io.text.numbers import is_number, without_nulls
from qxr.io.text.table import Table, key, read_table
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT

_SPELLINGS = {
    **shared.SURVEY,
    "x": "x cdpx easting utmx xcoord xcoordinate",
    "y": "y cdpy northing utmy ycoord ycoordinate",
    "time": f"{shared.TIME} z pick horizon",
    "name": "name horizonname surface",
}
_CHARISMA = re.compile(r"\s*INLINE\s*[:-]\s*(\S+)\s+XLINE\s*[:-](.*)", re.IGNORECASE)
_LARGEST_LINE, _LATEST_MS = 100_000, 30_000


def read_horizon(
    path: PathLike,
    *,
    name: str | None = None,
    columns: shared.Columns = None,
    units: str | None = None,
    like: xr.Dataset | xr.DataArray | None = None,
) -> xr.DataArray:
    """Read time picks from OpendTect, IESX, Charisma or plain columns.

    With no header the columns may be IL XL Z; IL XL X Y Z; X Y IL XL Z; X Y Z; or CDP Z. Nulls
    such as −999.25 and 1e30 become NaN, and times stored negative become positive.

    Parameters
    ----------
    path
        The text file.
    name
        Which horizon, if the file holds several. Part of the name is enough if it is unique.
    columns
        What each column holds, from ``"inline"``, ``"crossline"``, ``"cdp"``, ``"x"``, ``"y"``,
        ``"time"`` and ``"name"``, with None to skip one. Or a mapping from those to headings
        or to positions from 0.
    units
        ``"s"`` or ``"ms"``. The default goes by the header, or else by the times' size.
    like
        A survey. The result then lies on its traces, and picks given as X, Y are placed on the
        nearest trace by ``cdp_x`` and ``cdp_y``.

    Returns
    -------
    Two-way time in seconds, on ``inline`` and ``crossline`` or on ``cdp``.
    """
    found_at = existing(path)
    table = read_table(found_at.name, _as_columns(found_at.name, read_lines(found_at)))
    found = _roles(table, columns, name)
    rows, label = _chosen(table, found, name)
    picks = without_nulls(table.values(found["time"]))[rows]
    if np.isnan(picks).all():
        raise InputError(f"{table.source} holds no picks: every time is a null.")
    if (picks < 0).any() and (picks > 0).any():
        odd = picks < 0 if (picks < 0).sum() <= (picks > 0).sum() else picks > 0
        raise table.fault(
            rows[odd.argmax()],
            f"{picks[odd][0]:g} has the other sign from most times; "
            "if it is a null, make it -999.25",
        )
    picks = shared.seconds(table, np.abs(picks), table.unit(found["time"]), units)

    survey = None if like is None else schema.standardize(like)
    by_line = [dim for dim in shared.SURVEY if dim in found]
    mapped = {"x", "y"} <= set(found)
    if mapped and not (by_line and (survey is None or set(by_line) <= set(survey.coords))):
        if survey is None:
            raise InputError(
                f"{table.source} gives its picks as X and Y. "
                "Pass like=survey to place them on its traces."
            )
        places = np.column_stack([without_nulls(table.values(found[axis]))[rows] for axis in "xy"])
        horizon = _on_nearest_traces(table.source, places, picks, survey)
    else:
        axes, cell = shared.grid(table, found, rows)
        shape = [labels.size for labels in axes.values()]
        horizon = xr.DataArray(
            shared.placed(table, rows, cell, picks, math.prod(shape)).reshape(shape), axes
        )
        if survey is not None:
            horizon = schema.match(horizon, survey, "horizon")
    params = {"file": table.source, "name": label}
    return schema.array_result({"horizon": horizon}, survey, "read_horizon", params, {}, [horizon])


def _as_columns(source: str, lines: list[str]) -> list[str]:
    """IESX and Charisma files rewritten, line for line, as plain columns; others as they are."""
    start = [line.strip() for line in lines[:200]]
    if any(line.upper().startswith("PROFILE") and "TYPE" in line.upper() for line in start):
        return _from_iesx(source, lines)
    if not any(_CHARISMA.match(line) for line in start):
        return lines
    return [
        f"{match[1]} {match[2]}" if (match := _CHARISMA.match(line)) else line for line in lines
    ]


def _from_iesx(source: str, lines: Sequence[str]) -> list[str]:
    """A card holds X, Y, segment, symbol, time, two shot points, trace, attribute, I, line."""
    out, name, heading = [], "", None
    for number, line in enumerate(lines, 1):
        cells = line.upper().split()
        cells = cells[1:] if cells[:1] == ["EOD"] else cells
        if cells[:1] == ["PROFILE"]:
            name = re.split("(?i)TYPE", line.strip()[7:])[0].strip().replace('"', "")
            unit = f" ({cells[-1].lower()})" if cells[-1] in ("MS", "S", "M", "FT") else ""
            heading = heading or f"name,x,y,inline,crossline,time{unit}"
            out.append(heading)
        elif len(cells) >= 11 and cells[9] == "I":
            values = (f"{name} ", cells[0], cells[1], cells[10], cells[7], cells[4])
            out.append(",".join(f'"{value}"' for value in values))
        elif len(cells) < 5 or not is_number(cells[0]) or line.startswith("\t"):
            out.append("")  # a control line, or OpendTect's attributes
        else:
            raise InputError(
                f"{source}, line {number}: this is not a 3-D IESX card. Export it as columns."
            )
    return out


def _roles(table: Table, columns: shared.Columns, name: str | None) -> dict[str, int]:
    found = shared.roles(table, _SPELLINGS, columns)
    if found.get("time") is not None and found["time"] not in table.numeric and columns is None:
        found["name"] = found.pop("time")  # a column of names headed "horizon"
    lone = {"inline", "crossline"} & set(found)
    if (
        columns is None
        and "inline" in found
        and (found["inline"] not in table.numeric or (len(lone) == 1 and "cdp" in found))
    ):
        found["name"] = found.pop("inline")  # 2-D lines, of which name= chooses one
        found["cdp"] = found.pop("crossline", found.get("cdp", table.numeric[0]))
    if columns is None and not _located(found):
        found = _guessed(table)
    elif columns is None:
        found = _with_picks(table, found, name)
    if columns is None and "time" in found:
        shared.require_not_other(table, found["time"], "two-way time")
    if "time" not in found or not _located(found):
        raise InputError(
            f"Cannot tell what the {len(table.numeric)} columns of numbers in {table.source} are. "
            "Name them, as in columns=['inline', 'crossline', 'time']."
        )
    if "name" not in found and table.numeric[0] == 1 and any(table.text(0)):
        found["name"] = 0
    return found


def _located(found: dict[str, int]) -> bool:
    return bool(set(shared.SURVEY) & set(found)) or {"x", "y"} <= set(found)


def _with_picks(table: Table, found: dict[str, int], name: str | None) -> dict[str, int]:
    """The header's roles, with the column of picks, which may be headed by the horizon's name."""
    others = {
        table.names[c]: c for c in table.numeric if c not in found.values() and table.names[c]
    }
    named = _matching(name, list(others)) if name is not None and "name" not in found else []
    if len(named) == 1 or ("time" not in found and len(others) == 1):
        found["time"] = others.pop((named or list(others))[0])
    elif "time" not in found and others:
        raise InputError(f"{table.source} has the columns {list(others)}; choose one with name=.")
    # The other line number is probably under a heading that is not known.
    return {} if others and len({"inline", "crossline"} & set(found)) == 1 else found


def _matching(name: str, names: list[str]) -> list[str]:
    """The names that equal ``name``, or else those that hold it without splitting a number."""
    part = re.compile(r"(?<!\d)" * name[:1].isdigit() + key(name) + r"(?!\d)" * name[-1:].isdigit())
    tests = (lambda n: n == name, lambda n: key(n) == key(name), lambda n: part.search(key(n)))
    return next((hits for test in tests if (hits := list(filter(test, names)))), [])


def _guessed(table: Table) -> dict[str, int]:
    """Roles from the values: line numbers are small and whole, and X and Y are linear in them."""
    values = [without_nulls(table.values(column)) for column in table.numeric[:5]]
    lines = [bool(np.all((v == np.round(v)) & (np.abs(v) < _LARGEST_LINE))) for v in values]
    far = [np.fmax.reduce(np.abs(v), initial=0) > _LATEST_MS for v in values]
    count, order = len(values), ""
    if count == 2 and lines[0]:
        order = "cdp time"
    elif count >= 3 and lines[0] and lines[1]:
        mapped = count == 5 and ((far[2] and far[3]) or _linear(values[:2], values[2:4]))
        # If all four are small and whole, either pair could be the line numbers.
        if mapped and (far[2] or not (lines[2] and lines[3])):
            order = "inline crossline x y time"
        elif not (mapped or far[2] or (count == 4 and lines[2] and not lines[3])):
            order = "inline crossline time"
    elif count == 4 and lines[0] and far[1] and far[2]:
        order = "cdp x y time"
    elif count == 5 and lines[2] and lines[3] and _linear(values[2:4], values[:2]):
        order = "x y inline crossline time"
    elif count == 3 or (count > 3 and not lines[2]):
        order = "x y time"
    return dict(zip(order.split(), table.numeric, strict=False))


def _linear(lines: Sequence[Array], positions: Sequence[Array]) -> bool:
    """Whether ``positions`` move with the line numbers, as on a regular grid."""
    design, target = np.column_stack([*lines, np.ones(len(lines[0]))]), np.column_stack(positions)
    known = np.isfinite(target).all(axis=1)
    if not known.any():
        return False
    design, target = design[known], target[known]
    slopes = np.linalg.lstsq(design, target)[0]
    spacing = np.linalg.norm(slopes[:2], axis=1).max()
    return len(design) < 3 or bool(
        spacing >= 1 and np.abs(design @ slopes - target).max() < spacing / 4
    )


def _chosen(table: Table, found: dict[str, int], name: str | None) -> tuple[Array, str | None]:
    """The rows of the horizon that was asked for, and its name."""
    every = np.arange(len(table.rows))
    if "name" not in found:
        if name is not None and not _matching(name, table.names):
            raise InputError(f"{table.source} names no horizon {name!r}; leave name out.")
        return every, name
    labels = table.text(found["name"])
    names = list(dict.fromkeys(labels))
    matches = names if name is None else _matching(name, names)
    if len(matches) != 1:
        raise InputError(f"{table.source} holds the horizons {names[:20]}; choose one with name=.")
    return every[[label == matches[0] for label in labels]], matches[0]


def _on_nearest_traces(
    source: str, places: Array, picks: Array, survey: xr.Dataset
) -> xr.DataArray:
    """Each trace takes the closest of the picks in its bin."""
    if "cdp_x" not in survey.coords or "cdp_y" not in survey.coords:
        raise InputError(
            "like needs the coordinates cdp_x and cdp_y; open the survey with headers= for them."
        )
    east, north = xr.broadcast(survey["cdp_x"], survey["cdp_y"])
    traces = np.column_stack([east.values.ravel(), north.values.ravel()]).astype(float)
    if survey["cdp_x"].attrs.get("source_units") == "ft":
        traces /= FOOT  # the picks are in the survey's own units
    known = np.isfinite(traces).all(axis=1)
    bins, members = np.unique(traces[known], axis=0, return_inverse=True)
    usable = np.isfinite(places).all(axis=1) & np.isfinite(picks)
    values = np.full(len(bins), np.nan)
    if len(bins) > 1:
        tree = scipy.spatial.KDTree(bins)
        reach = 0.75 * np.median(tree.query(bins[:: len(bins) // 1000 + 1], 2)[0][:, 1])
        distance, nearest = tree.query(places[usable], distance_upper_bound=reach)
        order = np.argsort(-distance)[np.isinf(distance).sum() :]
        values[nearest[order]] = picks[usable][order]
    if np.isnan(values).all():
        raise InputError(
            f"No pick in {source} lies on a trace of the survey. Check that their coordinates "
            "have the same system, units and scalar."
        )
    out = np.full(len(traces), np.nan)
    out[known] = values[members]
    return xr.DataArray(out.reshape(east.shape), dims=east.dims)
