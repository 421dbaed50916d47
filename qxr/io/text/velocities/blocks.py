"""Picks in blocks: a line gives a place, and those under it give times and velocities.

The place may be a VFUNC, HANDVEL or SPNT card, the start of an AVF record, or words like CDP 100.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from qxr.errors import InputError
from qxr.io.text.table import numbers
from qxr.io.text.table.cells import Row, key
from qxr.io.text.table.columns import LARGEST_LINE, SURVEY
from qxr.io.text.table.numbers import is_number
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table

_CARD = re.compile(r'[\s"]*(VFUNC|HANDVEL|SPNT|VELF)(?![A-Z])(.*)', re.IGNORECASE)
_LABEL = re.compile(
    r"\b((?:in|cross|x)[ _-]?line|[a-z]+)(?:[ _]?n(?:o|umber))?-?[\s:=#.,;\"]*"
    r"(-?\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
)
_DIMS = {word: dim for dim, words in SURVEY.items() for word in words.split()}
_COMMENT = ("*", "#", "!", "%", "//")
_PLACES = {0: [], 1: ["cdp"], 2: ["inline", "crossline"]}
_AVF_RECORD = ["cdp", "x", "y", "time", "velocity"]
_FIELD, _VELF_FIELD = 8, 5  # characters in each field of a card
_VELF_PICKS, _CARD_END = 20, 72  # columns before the picks, and before a card's serial number


class _Block(NamedTuple):
    place: list[tuple[str, str]]  # the name of each number, if it is known, and the number
    lines: dict[int, Row]  # the cells of the lines under it, by their line numbers


def block_table(source: str, lines: Sequence[str]) -> Table | None:
    """A row for each pick, which starts with its place; None if the picks are not in blocks."""
    worded = [line for line in lines if not line.lstrip()[:1].isdigit()]
    keywords = {card[1].upper() for card in map(_card, worded) if card}
    widths = (len(cells) for cells in map(_cells, lines) if _are_numbers(cells))
    avf_widths = [len(_AVF_RECORD), 2]
    is_avf = list(islice(widths, 2)) == avf_widths and set(widths) <= set(avf_widths)
    if not (keywords or is_avf or any(map(_labels, worded))):
        return None
    blocks, notes = _blocks(source, lines, keywords, is_avf)
    if keywords or is_avf or _have_several_pairs(blocks):
        return _from_pairs(source, blocks, notes)
    return _from_columns(source, lines, blocks) if blocks else None


def pairs_table(source: str, names: Row, rows: list[Row], lines: list[int], notes: Row) -> Table:
    """The table of rows that hold the places ``names``, then a time and a velocity."""
    cells = [cell for row in rows for cell in row]
    marks = numbers.decimal_marks(cells)
    if len(marks) != 1 and any("," in cell for cell in cells):
        raise InputError(
            f"The commas in {source} may mark decimals or thousands; use points for decimals, and "
            "no thousands separators."
        )
    names, decimal = [*names, "time", "velocity"], "," if marks == {","} else "."
    return Table(source, rows, lines, list(range(len(names))), decimal, names, notes=notes)


def _blocks(
    source: str, lines: Sequence[str], keywords: set[str], is_avf: bool
) -> tuple[list[_Block], list[str]]:
    """The blocks that have lines, and the file's comments and titles."""
    blocks: list[_Block] = []
    notes: list[str] = []
    labels: dict[str, str] = {}  # each holds until it is given again, as an inline does
    for number, line in enumerate(lines, 1):
        card, cells, place = _card(line), _pairs(line), None
        is_comment = line.lstrip(' \t"').startswith(_COMMENT)
        if card and card[1].upper() == "VELF":
            head, cells = _velf(line)
            if "SPNT" not in keywords and (head or not blocks):
                place = _card_place(head, labels)
        elif card:
            place, cells = _card_place(_cells(card[2]), labels), []
        elif is_avf and len(cells) == len(_AVF_RECORD) and _are_numbers(cells):
            place, cells = list(zip(_AVF_RECORD, cells[:-2], strict=False)), cells[-2:]
        elif not (is_avf or (is_comment and keywords)) and (found := _labels(line)):
            labels |= found
            place, cells = None if keywords else sorted(labels.items()), []
            notes.append(line)
        elif is_comment or not blocks:
            if keywords and len(cells) > 1 and _are_numbers(cells):
                raise InputError(
                    f"{source}, line {number}: these picks follow no card that gives their place. "
                    "Put one above them, with only numbers after its keyword."
                )
            cells = []
            notes.append(line)
        if place is not None:
            blocks.append(_Block(place, {}))
        if [cell.upper() for cell in cells] not in ([], ["END"]):
            if not blocks:  # VELF before the first SPNT
                blocks.append(_Block([], {}))
            blocks[-1].lines[number] = cells
    return _on_survey_dims([block for block in blocks if block.lines]), notes


def _card(line: str) -> re.Match[str] | None:
    """A card has only numbers after its keyword, as a title does not. VELF may end in a name."""
    card = _CARD.match(line)
    if card and card[1].upper() == "VELF":
        return card if _are_numbers(_velf(line)[1]) else None
    return card if card and all(map(is_number, _cells(line)[1:])) else None


def _card_place(cells: Row, labels: dict[str, str]) -> list[tuple[str, str]]:
    """One number is a CDP, and two are inline and crossline. X and Y may follow."""
    whole_digits = [len(re.split("[.,]", cell)[0]) for cell in cells[-2:]]
    mapped = ["x", "y"] * (len(cells) > 2 and min(whole_digits) >= len(str(LARGEST_LINE)))
    count = len(cells) - len(mapped)
    place = list(zip([*_PLACES.get(count, [""] * count), *mapped], cells, strict=True))
    return [("inline", labels["inline"]), *place] if count == 1 and "inline" in labels else place


def _labels(line: str) -> dict[str, str]:
    """The line numbers in words such as "Inline 10, Xline 20"."""
    found = [] if line.lstrip(' \t"')[:1].isdigit() else _LABEL.findall(line.lower())
    return {_DIMS[key(word)]: number for word, number in found if key(word) in _DIMS}


def _on_survey_dims(blocks: list[_Block]) -> list[_Block]:
    """Beside CDPs, one line number is a title. Under several inlines, CDPs are crosslines."""
    places = [dict(block.place) for block in blocks]
    lines = {(place.get("inline"), place.get("crossline")) for place in places}
    renamed: dict[str, str | None] = {}
    if len(lines) == 1 and all("cdp" in place for place in places):
        renamed = {"inline": None, "crossline": None}
    elif all(inline and not crossline for inline, crossline in lines):
        renamed = {"cdp": "crossline"} if len(lines) > 1 else {"inline": None}
    named = [[(renamed.get(dim, dim), number) for dim, number in block.place] for block in blocks]
    return [
        _Block([(dim, number) for dim, number in place if dim is not None], block.lines)
        for place, block in zip(named, blocks, strict=True)
    ]


def _cells(text: str) -> Row:
    """A card's fields. Commas part them, unless spaces or semicolons do."""
    cells = [cell.strip(",") for cell in re.split(r'[\s;|"]+', text) if cell.strip(",")]
    if len(cells) == 1 and "," in cells[0]:
        return [cell for cell in cells[0].split(",") if cell]
    return cells


def _are_numbers(cells: Row) -> bool:
    return bool(cells) and all(map(is_number, cells))


def _fields(text: str, width: int) -> Row:
    """The numbers in fields of one width; none unless they fill the text so."""
    text = text.rstrip()
    fields = [text[k : k + width].strip() for k in range(0, len(text), width)]
    fits = not len(text) % width and all(is_number(f) and " " not in f for f in fields if f)
    return list(filter(None, fields)) if fits else []


def _pairs(line: str) -> Row:
    """The numbers on a line of picks. Fields that are full touch, and are cut by their width."""
    cells = _cells(line)
    touching = any(len(cell) > _FIELD and cell.count(".") != 1 for cell in cells)
    return (touching and _fields(line, _FIELD)) or cells


def _velf(line: str) -> tuple[Row, Row]:
    """A VELF card's place, which one that continues another may leave out, and its picks."""
    has_serial = line[_CARD_END - 2 : _CARD_END] == "  " and len(line[_CARD_END:].split()) == 1
    picks = _fields(line[_VELF_PICKS : _CARD_END if has_serial else None], _VELF_FIELD)
    if picks and not len(picks) % 2 and line[_VELF_PICKS - 5 : _VELF_PICKS].isspace():
        return _cells(line[:_VELF_PICKS])[1:], picks
    cells = _cells(line)[1:]
    return cells[: len(cells) % 2], cells[len(cells) % 2 :]


def _have_several_pairs(blocks: list[_Block]) -> bool:
    """Whether lines hold pairs side by side. Every other number then rises through each block."""
    rows = [cells for block in blocks for cells in block.lines.values()]
    if max(map(len, rows), default=0) <= 2 or any(len(r) % 2 or not _are_numbers(r) for r in rows):
        return False
    times = [[numbers.number(t) for r in b.lines.values() for t in r[::2]] for b in blocks]
    return all(early < late for listed in times for early, late in pairwise(listed))


def _place_names(source: str, blocks: list[_Block]) -> Row:
    names = {tuple(name for name, _ in block.place) for block in blocks}
    if len(names) != 1:
        raise InputError(
            f"The blocks of {source} give no picks, or places of several kinds. Give each a "
            "CDP, or each an inline and a crossline."
        )
    return list(names.pop())


def _from_pairs(source: str, blocks: list[_Block], notes: list[str]) -> Table:
    rows, lines = [], []
    for block in blocks:
        for line, cells in block.lines.items():
            if len(cells) % 2 or not _are_numbers(cells):
                raise InputError(
                    f"{source}, line {line}: {' '.join(cells)[:60]!r} is not pairs of time and "
                    "velocity. Correct it, or begin it with * if it is a comment."
                )
            place = [number for _, number in block.place]
            rows += [[*place, *cells[k : k + 2]] for k in range(0, len(cells), 2)]
            lines += [line] * (len(cells) // 2)
    return pairs_table(source, _place_names(source, blocks), rows, lines, notes)


def _from_columns(source: str, lines: Sequence[str], blocks: list[_Block]) -> Table | None:
    """Blocks whose lines make one table, perhaps with headings; None if that has its own places."""
    titles = [line for line in lines if _labels(line)]
    is_title = len(blocks) == 1 and not re.fullmatch(
        r"(\w++\W++\d++\W*+)+", titles[-1].strip().lower()
    )
    places = {n: [number for _, number in block.place] for block in blocks for n in block.lines}
    if is_title or not any(_are_numbers(r) for block in blocks for r in block.lines.values()):
        return None
    table = read_table(source, ["" if _labels(line) else line for line in lines])
    has_places = table.find(SURVEY) or (len(table.numeric) > 2 and not table.names)
    if has_places or not places.keys() >= set(table.lines):
        return None
    names, width = _place_names(source, blocks), len(table.rows[0])
    return replace(
        table,
        rows=[places[line] + row for line, row in zip(table.lines, table.rows, strict=True)],
        numeric=[*range(len(names)), *(column + len(names) for column in table.numeric)],
        names=names + (table.names or [*[""] * (width - 2), "time", "velocity"]),
        units=table.units and [""] * len(names) + table.units,
        headings=table.headings and names + table.headings,
        notes=table.notes + titles,
    )
