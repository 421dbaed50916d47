"""The names and units of a table's columns."""

import re

from qxr.io.text.table.cells import Row, key, split
from qxr.io.text.table.table import Table

_NUMBERED_HEADING = re.compile(
    r"^#\s*(?:field:\s*(?=\d+\s)|(?=\d+:))(\d{1,3}):?\s*(.+?)\s*$", re.IGNORECASE | re.MULTILINE
)  # OpendTect's and EarthVision's
_WIDE_GAP = r"\s{2,}"  # between aligned headings that have spaces of their own
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[\uff08](.*)[)\]\uff09]")  # full-width ones too
_UNITS = {
    *("s", "sec", "ms", "msec", "m", "km", "ft", "f", "feet", "metres", "meters", "hz"),
    *("seconds", "milliseconds", "ft/sec", "f/s"),
    *("m/s", "km/s", "ft/s", "m/sec", "g/cm3", "g/cc", "kg/m3", "us/ft", "us/f", "us/m"),
}
_NEVER_UNITS = {"inline", "crossline", "xline", "il", "xl", "cdp", "x", "y"}


def name_columns(
    table: Table, above: list[str], comments: list[str], delimiter: str | None
) -> None:
    """Take names and units from the rows above the data, or else from the comments."""
    width = len(table.rows[0])
    numbered = dict(_NUMBERED_HEADING.findall("\n".join(comments)))
    lines = [line.lstrip("#!%/") for line in comments] + above
    candidates = [_header_cells(line, delimiter, table) for line in lines]
    candidates = [cells for cells in candidates if cells]
    stated = [""] * width
    if len(candidates) > 1 and _is_units(candidates[-1]):
        stated = [cell.strip("()[] ") for cell in candidates.pop()]
    elif (
        candidates
        and lines[-1:] == above[-1:]
        and _is_units(split(above[-1], delimiter))
        and delimiter
    ):
        stated = (split(above[-1], delimiter) + stated)[:width]
    names = candidates[-1] if candidates else []
    if "1" in numbered and not above:
        names = [numbered.get(str(column + 1), "") for column in range(width)]
    pairs = [_name_and_unit(name) for name in names]
    table.headings = list(names)
    table.names = [name for name, _ in pairs]
    table.units = [
        unit or other.strip("()[] ") for (_, unit), other in zip(pairs, stated, strict=False)
    ]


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
            if mark is None and cells and cell[:1] in "([" and cells[-1][-1:] not in ")]":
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


def _unit_key(text: str) -> str:
    return re.sub(r"[\s^()\[\]]", "", text.lower()).translate(str.maketrans("³µμ_", "3uu/"))


def _is_units(cells: Row) -> bool:
    """Whether a row gives units, and is not a header with a horizon called F or M."""
    found = [unit for unit in map(_unit_key, cells) if unit in _UNITS]
    named = any(key(cell) in _NEVER_UNITS for cell in cells)
    return bool(found) and not named


def _name_and_unit(heading: str) -> tuple[str, str]:
    """From ``Vp (m/s)``, ``Vp [m/s]``, ``Vp, m/s`` or ``vp_m_s``."""
    heading = heading[:200]
    if "/" in heading and _unit_key(heading) in _UNITS:
        return heading, _unit_key(heading)
    if bracketed := _IN_BRACKETS.fullmatch(heading):
        return bracketed[1], bracketed[2]
    for gap in re.finditer(r"[\s_,/]+", heading):
        if gap.start() and (unit := _unit_key("_".join(heading[gap.end() :].split()))) in _UNITS:
            return heading[: gap.start()], unit
    return heading, ""
