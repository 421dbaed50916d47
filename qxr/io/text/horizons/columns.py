"""Which column of a table of picks is which, and which rows are the horizon that was asked for."""

import re

import numpy as np

from qxr.errors import InputError
from qxr.io.text.horizons.layouts import guessed_roles
from qxr.io.text.table import columns as shared
from qxr.io.text.table.cells import key
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema.units import factor

_SPELLINGS = {
    **shared.SURVEY,
    "x": "x cdpx easting utmx xcoord xcoordinate",
    "y": "y cdpy northing utmy ycoord ycoordinate",
    "time": f"{shared.TIME} z pick horizon depth tvdss tvd",
    "name": "name horizonname surface",
    "2-D line": "2dline",
}
_MOST_LISTED = 20  # names in a message


def horizon_roles(
    table: Table, columns: shared.Columns, name: str | None
) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether they were told by their values alone."""
    _keep_names_whole(table)
    _doubt_header(table, columns)
    found = shared.roles(table, _SPELLINGS, columns)
    guessed = False
    if columns is None:
        found = _by_header(table, found, name)
        if guessed := not _located(found):
            found = _agreeing(table, guessed_roles(table), found)
    if "time" not in found or not _located(found):
        raise InputError(
            f"Cannot tell what the {len(table.numeric)} columns of numbers in {table.source} are. "
            "Name them, as in columns=['inline', 'crossline', 'time']; None skips one."
        )
    if "name" not in found and table.numeric[0] == 1 and any(table.text(0)):
        found["name"] = 0
    return found, guessed


def chosen_rows(
    table: Table, found: dict[str, int], name: str | None, all_lines: bool
) -> tuple[Array, str | None]:
    """The rows of the horizon that was asked for, and its name.

    2-D lines are told apart too, unless ``all_lines`` and the name is that of a whole horizon.
    """
    every = np.arange(len(table.rows))
    if "name" not in found:
        if name is not None and not matching(name, table.names + table.headings):
            raise InputError(f"{table.source} names no horizon {name!r}; leave name out.")
        return every, name
    labels = table.text(found["name"])
    whole = all_lines and (name is None or matching(name, list(set(labels))))
    if "2-D line" in found and not whole:
        labels = [f"{a}, {b}" for a, b in zip(labels, table.text(found["2-D line"]), strict=True)]
    names = list(dict.fromkeys(labels))
    matches = names if name is None else matching(name, names)
    if len(matches) != 1:
        raise InputError(
            f"{table.source} holds the horizons {names[:_MOST_LISTED]}; choose one with name=."
        )
    return every[[label == matches[0] for label in labels]], matches[0]


def matching(name: str, names: list[str]) -> list[str]:
    """The names that equal ``name``, or else those that hold it without splitting a number."""
    part = re.compile(r"(?<!\d)" * name[:1].isdigit() + key(name) + r"(?!\d)" * name[-1:].isdigit())
    tests = (lambda n: n == name, lambda n: key(n) == key(name), lambda n: part.search(key(n)))
    return next((hits for test in tests if (hits := list(filter(test, names)))), [])


def _keep_names_whole(table: Table) -> None:
    """Give back to a horizon's name what only looked like a unit: Sand (Upper), or Top F."""
    known = {word for words in _SPELLINGS.values() for word in words.split()}
    for column, heading in enumerate(table.headings):
        unit = table.units[column]
        if not unit or heading == table.names[column] or key(table.names[column]) in known:
            continue
        is_unit = any(factor(unit, like) for like in ("s", "m", "m/s", "Hz"))
        is_letter = key(unit) in ("f", "m") and column in table.numeric
        if not is_unit or (is_letter and shared.surely_seconds(table.values(column))):
            table.names[column], table.units[column] = heading, ""


def _doubt_header(table: Table, columns: shared.Columns) -> None:
    """A header that names no place may be a remark that has as many words as there are columns."""
    keys = set(map(key, table.names))
    if not keys or _located({r: 0 for r, words in _SPELLINGS.items() if keys & {*words.split()}}):
        return
    table.notes.append(" ".join(table.headings))
    starts_with_picks = key(table.names[0]) in _SPELLINGS["time"].split() and 0 in table.numeric
    if columns is None and starts_with_picks:  # as in "# depth in metres"
        table.names, table.units, table.headings = [], [], []


def _by_header(table: Table, found: dict[str, int], name: str | None) -> dict[str, int]:
    if "time" in found and found["time"] not in table.numeric:
        found["name"] = found.pop("time")  # a column of names headed "horizon"
    lone = len({"inline", "crossline"} & set(found)) == 1
    if "inline" in found and (found["inline"] not in table.numeric or (lone and "cdp" in found)):
        # 2-D lines, of which name= chooses one
        found["2-D line" if "name" in found else "name"] = found.pop("inline")
        if "crossline" in found:
            found.setdefault("cdp", found.pop("crossline"))
    return _with_picks(table, found, name) if _located(found) else found


def _located(found: dict[str, int]) -> bool:
    return bool(set(shared.SURVEY) & set(found)) or {"x", "y"} <= set(found)


def _with_picks(table: Table, found: dict[str, int], name: str | None) -> dict[str, int]:
    """The header's roles, with the column of picks, which may be headed by the horizon's name."""
    others = {
        table.headings[c]: c for c in table.numeric if c not in found.values() and table.names[c]
    }
    named: list[str] = []
    if name is not None and "name" not in found:
        named = [h for h, c in others.items() if table.names[c] == name]
        named = named or matching(name, list(others))
    if len(named) == 1 or ("time" not in found and len(others) == 1):
        found["time"] = others.pop((named or list(others))[0])
    elif "time" not in found and others:
        raise InputError(f"{table.source} has the columns {list(others)}; choose one with name=.")
    if others and len({"inline", "crossline"} & set(found)) == 1:
        # The other line number is probably under a heading that is not known.
        return {role: found[role] for role in ("time", "name") if role in found}
    return found


def _agreeing(table: Table, guess: dict[str, int], headed: dict[str, int]) -> dict[str, int]:
    """A guess, unless a heading speaks against it."""
    for role in set(guess) & set(shared.SURVEY):
        shared.require_not_other(table, guess[role], f"the {role}")
    if headed.get("time") not in (None, guess.get("time")):
        return {}
    return {role: headed[role] for role in ("name", "2-D line") if role in headed} | guess
