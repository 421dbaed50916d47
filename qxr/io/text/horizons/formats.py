"""IESX, Charisma and Petrel's points, rewritten line for line as plain columns."""

import re
from collections.abc import Sequence

from qxr.errors import InputError
from qxr.io.text.table.encoding import HEADER_LINES
from qxr.io.text.table.headings import with_listed_header
from qxr.io.text.table.numbers import is_number

_CHARISMA = re.compile(r"\s*INLINE\s*[:-]\s*(\S+)\s+XLINE\s*[:-](.*)", re.IGNORECASE)
# X, Y, segment, symbol, time, shot point, CDP, trace (which may touch it), attribute, 2, line.
_IESX_2D = re.compile(
    r"\s*(?:EOD\s+)?(?P<x>\S+)\s+(?P<y>\S+)\s+\d+\s+\d+\s+(?P<z>\S+)\s+\S+\s+"
    r"(?P<cdp>-?\d+(?:[.,]\d\d|[.,]?\d*(?=\s)))\s*\d+\s+(?:\S*[.,]\S*\s+)?2\s+(?P<line>\S.*)",
    re.IGNORECASE,
)


def as_columns(source: str, lines: list[str]) -> list[str]:
    """The lines of any of these formats as a table; those of others as they are."""
    start = [line.strip(' \t,;"').upper() for line in lines[:HEADER_LINES]]
    if any(line.startswith("PROFILE") and "TYPE" in line for line in start):
        return _from_iesx(source, lines)
    if not any(_CHARISMA.match(line) for line in start):
        return with_listed_header(lines)
    return [
        f"{match[1]} {match[2]}" if (match := _CHARISMA.match(line)) else line for line in lines
    ]


def _from_iesx(source: str, lines: Sequence[str]) -> list[str]:
    """A 3-D card holds X, Y, segment, symbol, time, two shot points, trace, attribute, I, line."""
    rows: list[tuple[str, ...]] = []
    name, units, headings = "", set(), set()
    for number, line in enumerate(lines, 1):
        cells = line.upper().split()
        cells = cells[1:] if cells[:1] == ["EOD"] else cells
        row: tuple[str, ...] = ()
        if cells[:1] == ["PROFILE"]:
            name = re.split(r"(?i)TYPE\s+\d", line.strip()[7:])[0].strip()
            units.add(f" ({cells[-1].lower()})" if cells[-1] in ("MS", "S", "M", "FT") else "")
        elif len(cells) >= 11 and cells[9] == "I":
            row = (f"{name} ", cells[0], cells[1], cells[10], cells[7], cells[4])
            headings.add("name,x,y,inline,crossline,z")
        elif card := _IESX_2D.match(line):
            row = (f"{name} ", card["x"], card["y"], f"line {card['line']}", card["cdp"], card["z"])
            headings.add("name,x,y,2-D line,cdp,z")
        elif len(cells) >= 5 and is_number(cells[0]) and not line.startswith("\t"):
            # Shorter lines are controls, and those after a tab are OpendTect's attributes.
            raise InputError(
                f"{source}, line {number}: this is not an IESX card. Export it as columns."
            )
        rows.append(row)
    if len(headings) > 1 or len(units) > 1:
        raise InputError(
            f"{source} mixes 2-D and 3-D picks, or units. Export each to a file of its own."
        )
    out = [",".join('"' + cell.replace('"', "") + '"' for cell in row) for row in rows]
    return ["".join([*headings, *units]), *out[1:]]
