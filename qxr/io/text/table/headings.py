"""The names and units of a table's columns."""

import re

from qxr.io.text.table.cells import Row, key, split
from qxr.io.text.table.encoding import HEADER_LINES
from qxr.io.text.table.numbers import is_number
from qxr.io.text.table.table import Table

_NUMBERED_HEADING = re.compile(
    r"^#\s*(?:field:\s*(?=\d+\s)|(?=\d+:))(\d{1,3}):?\s*(.+?)\s*$", re.IGNORECASE | re.MULTILINE
)  # OpendTect's and EarthVision's
_WIDE_GAP = r"\s{2,}"  # between aligned headings that have spaces of their own
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[\uff08](.*)[)\]\uff09]")  # full-width ones too
_UNITS = {
    *("s", "sec", "ms", "msec", "m", "km", "ft", "f", "feet", "metres", "meters", "hz"),
    *("seconds", "milliseconds", "ft/sec", "f/s", "deg", "degrees", "°", "rad", "radians"),
    *("m/s", "km/s", "ft/s", "m/sec", "g/cm3", "g/cc", "kg/m3", "us/ft", "us/f", "us/m"),
}
_FROM = "r?kb|bkb|b?rt|[rb]?df|b?msl|ss|subsea"  # where a depth in a well counts from
_REFERENCED = re.compile(rf"(m|ft|feet|metres|meters|)((?:md|tvd)(?:{_FROM})?|{_FROM})")
_NEVER_UNITS = {"inline", "crossline", "xline", "il", "xl", "cdp", "x", "y"}


def with_listed_header(lines: list[str]) -> list[str]:
    """The lines, with a row of headings in place of Petrel's list of them, if they have one.

    That has a line for each column, such as ``MD`` or ``FLOAT,Dip``. Lines keep their numbers.
    """
    start = [line.strip(' \t,;"').upper() for line in lines[:HEADER_LINES]]
    if "BEGIN HEADER" not in start or "END HEADER" not in start:
        return lines
    begin, end = start.index("BEGIN HEADER"), start.index("END HEADER")
    listed = [line.strip(' \t,;"') for line in lines[begin + 1 : end]]
    names = [re.split(r"[,;\t]", line)[-1].strip(' "') for line in listed if line]
    comments = [f"# {line}" for line in lines[:begin]]
    heading = " ".join(f'"{name}"' for name in names)
    return [*comments, *[""] * (end - begin), heading, *lines[end + 1 :]]


def unit_and_reference(unit: str) -> tuple[str, str]:
    """A unit, and apart from it any words that say what kind of depth it measures.

    >>> unit_and_reference("m RKB"), unit_and_reference("ftTVDSS"), unit_and_reference("m/s")
    (('m', 'rkb'), ('ft', 'tvdss'), ('m/s', ''))
    """
    found = _REFERENCED.fullmatch(key(unit))
    return (found[1], found[2]) if found else (unit, "")


def name_columns(
    table: Table, above: list[str], comments: list[str], delimiter: str | None
) -> None:
    """Take names and units from the rows above the data, or else from the comments."""
    width = len(table.rows[0])
    numbered = dict(_NUMBERED_HEADING.findall("\n".join(comments)))
    lines = [line.lstrip("#!%/") for line in comments] + above
    candidates = [_header_cells(line, delimiter, table) for line in lines]
    # A row of numbers and blanks, too empty to be data, is no header either.
    candidates = [row for row in candidates if not all(is_number(c) or not c for c in row)]
    last = split(above[-1], delimiter) if above and delimiter else []
    stated: Row = []
    if len(candidates) > 1 and _is_units(candidates[-1]):
        stated = candidates.pop()
    elif candidates and _is_units(last):  # too short a row to be a candidate
        stated = last
    names = candidates[-1] if candidates else []
    if "1" in numbered and not above:
        names = [numbered.get(str(column + 1), "") for column in range(width)]
    pairs = [_name_and_unit(name) for name in names]
    table.headings = list(names)
    table.names = [name for name, _ in pairs]
    in_row = [cell.strip("()[] ") for cell in stated] + [""] * width
    table.units = [unit or in_row[column] for column, (_, unit) in enumerate(pairs)]


def _header_cells(line: str, delimiter: str | None, table: Table) -> Row:
    """A line as one heading for each column, or nothing if it cannot be that."""
    width = len(table.rows[0])
    for mark in dict.fromkeys([delimiter, None, ",", "\t", _WIDE_GAP]):
        cells: Row = []
        if mark == _WIDE_GAP:
            parts = re.split(_WIDE_GAP, line.strip())
        else:
            parts = split(line.strip() if mark is None else line, mark)
        for cell in parts:
            if mark is None and cells and _goes_on(cells[-1], cell):
                cells[-1] += f" {cell}"
            else:
                cells.append(cell)
        if not any(map(key, cells)):
            continue
        if len(cells) == width or (
            mark == delimiter is not None and len(cells) > table.numeric[-1]
        ):
            return (cells + [""] * width)[:width]
        if len(cells) == len(table.numeric):  # OpendTect leaves its column of names unnamed
            named = dict(zip(table.numeric, cells, strict=True))
            return [named.get(column, "") for column in range(width)]
    return []


def _goes_on(heading: str, word: str) -> bool:
    """Whether a word belongs to the heading before it: a unit in brackets, or the RKB of m RKB."""
    is_open = heading.count("(") > heading.count(")")
    in_brackets = word[:1] in "([" and heading[-1:] not in ")]"
    is_reference = heading in ("m", "ft") and bool(unit_and_reference(heading + word)[1])
    return is_open or in_brackets or is_reference


def _is_unit(text: str) -> bool:
    return _unit_key(text) in _UNITS or all(unit_and_reference(text))


def _unit_key(text: str) -> str:
    return re.sub(r"[\s^()\[\]]", "", text.lower()).translate(str.maketrans("³µμ_", "3uu/"))


def _is_units(cells: Row) -> bool:
    """Whether a row gives units, and is not a header with a horizon called F or M."""
    named = any(key(cell) in _NEVER_UNITS for cell in cells)
    return any(map(_is_unit, cells)) and not named


def _name_and_unit(heading: str) -> tuple[str, str]:
    """From ``Vp (m/s)``, ``Vp [m/s]``, ``Vp, m/s`` or ``vp_m_s``."""
    heading = heading[:200]
    if "/" in heading and _unit_key(heading) in _UNITS:
        return heading, _unit_key(heading)
    if bracketed := _IN_BRACKETS.fullmatch(heading):
        return bracketed[1], bracketed[2]
    for gap in re.finditer(r"[\s_,/]+", heading):
        if gap.start() and _is_unit(unit := "_".join(heading[gap.end() :].split())):
            return heading[: gap.start()], _unit_key(unit)
    return heading, ""
