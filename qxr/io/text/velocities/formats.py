"""VFUNC and HANDVEL cards, and Seismic Unix picks, as tables with a row for each pick."""

import re
from collections.abc import Sequence

from qxr.errors import InputError
from qxr.io.text.table.cells import Row
from qxr.io.text.table.numbers import decimal_marks, is_number
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table

_CARD = re.compile(r'[\s"]*(?:VFUNC|HANDVEL)(?![A-Z])(.*)', re.IGNORECASE)
_PARAMETER = re.compile(r"\b([a-z]\w*)\s*=([^=]*?)(?=\b[a-z]\w*\s*=|\Z)", re.IGNORECASE)
_SU_PICKS = re.compile(r"^[^#]*\bvnmo\s*=", re.IGNORECASE)
_COMMENT = ("*", "#", "!", "%", "//")
_FIELD = 8  # characters in each field of a card
_PLACES = {0: [], 1: ["cdp"], 2: ["inline", "crossline"]}


def velocity_table(source: str, lines: Sequence[str]) -> Table:
    """The picks in these lines, in whichever format they are."""
    if any(_CARD.match(line) and _starts_function(line) for line in lines):
        return _from_cards(source, lines)
    if any(map(_SU_PICKS.match, lines)):
        return _from_parameters(source, lines)
    return read_table(source, lines)


def _starts_function(line: str) -> bool:
    """Whether a card has only numbers after its keyword, as a title does not."""
    return all(map(is_number, _cells(line)[1:]))


def _cells(text: str) -> Row:
    """A card's fields. Commas part them, unless spaces or semicolons do."""
    cells = [cell.strip(",") for cell in re.split(r'[\s;|"]+', text) if cell.strip(",")]
    if len(cells) == 1 and "," in cells[0]:
        return [cell for cell in cells[0].split(",") if cell]
    return cells


def _pairs(line: str) -> Row:
    """The numbers on a line of picks. Fields that are full touch, and are cut by their width."""
    cells, text = _cells(line), line.rstrip()
    fields = [text[k : k + _FIELD].strip() for k in range(0, len(text), _FIELD)]
    touching = any(len(cell) > _FIELD and cell.count(".") != 1 for cell in cells)
    fits = not len(text) % _FIELD and all(is_number(f) and " " not in f for f in fields if f)
    return list(filter(None, fields)) if touching and fits else cells


def _from_cards(source: str, lines: Sequence[str]) -> Table:
    """A card gives a place, and the lines after it give pairs of time and velocity."""
    rows: list[Row] = []
    numbers, notes = [], []
    place: Row | None = None
    for number, line in enumerate(lines, 1):
        cells = _pairs(line)
        if (card := _CARD.match(line)) and _starts_function(line):
            place = _cells(card[1])
        elif line.lstrip(' \t"').startswith(_COMMENT):
            notes.append(line)
        elif place is None:
            if len(cells) > 1 and all(map(is_number, cells)):
                raise InputError(
                    f"{source}, line {number}: these picks follow no VFUNC or HANDVEL card. Put "
                    "one above them, with only numbers after its keyword."
                )
            notes.append(line)
        elif [cell.upper() for cell in cells] in ([], ["END"]):
            continue
        elif len(cells) % 2 or not all(map(is_number, cells)):
            raise InputError(
                f"{source}, line {number}: {line.strip()[:60]!r} is not pairs of time and "
                "velocity. Correct it, or begin it with * if it is a comment."
            )
        else:
            rows += [[*place, *cells[k : k + 2]] for k in range(0, len(cells), 2)]
            numbers += [number] * (len(cells) // 2)
    widths = {len(row) for row in rows}
    if len(widths) != 1:
        raise InputError(
            f"The cards of {source} give no picks, or places of several kinds. Give each card a "
            "CDP, or each an inline and a crossline."
        )
    width = widths.pop()
    names = _PLACES.get(width - 2, [""] * (width - 2))
    return _table(source, rows, numbers, [*names, "time", "velocity"], notes)


def _from_parameters(source: str, lines: Sequence[str]) -> Table:
    """``cdp=`` lists the places, and each has a ``tnmo=`` in seconds and a ``vnmo=``."""
    text = "\n".join(line.partition("#")[0] for line in lines)
    lists: dict[str, list[Row]] = {"cdp": [], "tnmo": [], "vnmo": []}
    starts = []
    for found in _PARAMETER.finditer(text):
        if (name := found[1].lower()) in lists:
            value = re.split(r"[<>|]", found[2])[0]  # a script's redirections
            lists[name].append(re.findall(r"[^\s,;\\\"']+", value))
            starts += [text.count("\n", 0, found.start()) + 1] * (name == "vnmo")
    places = [[cdp] for listed in lists["cdp"] for cdp in listed] or [[]]
    times = lists["tnmo"] or [["0"]] * len(places)
    if not len(places) == len(times) == len(lists["vnmo"]):
        raise InputError(
            f"{source} has {len(lists['tnmo'])} tnmo= and {len(lists['vnmo'])} vnmo=, and needs "
            f"one of each for every value of cdp=, of which it has {sum(map(len, places))}."
        )
    rows, numbers = [], []
    for place, tnmo, vnmo, number in zip(places, times, lists["vnmo"], starts, strict=True):
        if len(tnmo) != len(vnmo) or not vnmo:
            raise InputError(
                f"{source}, line {number}: vnmo= has {len(vnmo)} values and tnmo= has "
                f"{len(tnmo)}. Give a time for each velocity, with points for decimals."
            )
        if all(map(str.isdecimal, tnmo)) and sorted(set(map(int, tnmo))) != list(map(int, tnmo)):
            raise InputError(
                f"{source}, line {number}: the times of tnmo= do not rise. Put them in order, "
                "with points for decimals."
            )
        rows += [[*place, *pair] for pair in zip(tnmo, vnmo, strict=True)]
        numbers += [number] * len(vnmo)
    names = [*_PLACES[len(places[0])], "time", "velocity"]
    return _table(source, rows, numbers, names, [line for line in lines if "#" in line])


def _table(
    source: str, rows: list[Row], lines: list[int], names: list[str], notes: list[str]
) -> Table:
    cells = [cell for row in rows for cell in row]
    marks = decimal_marks(cells)
    if len(marks) != 1 and any("," in cell for cell in cells):
        raise InputError(
            f"The commas in {source} may mark decimals or thousands; use points for decimals, and "
            "no thousands separators."
        )
    decimal = "," if marks == {","} else "."
    return Table(source, rows, lines, list(range(len(names))), decimal, names, notes=notes)
