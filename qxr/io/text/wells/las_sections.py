"""The sections of a LAS file, of version 1.2, 2.0 or 3.0: header items, and rows of cells."""

import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from qxr.errors import InputError
from qxr.io.text.table.cells import Row

_OPENING_POINT = re.compile(r"(\s*[^.:]+?)\s*\.(0?\.1\s?in\w*)", re.IGNORECASE)  # DEPT..1IN
_FORMAT = re.compile(r"\{[^}]*\}|\|.*")  # what LAS 3.0 adds to a description
_RUN_ON = re.compile(r"(?<=\d)(?=-\d)")  # a null that fills the gap before it
_WORD = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\S+)')
_SURVEY_DATA = r"INCLINOMETRY(_DATA|\[|$)"  # the standard's own sample leaves out _DATA
_LOG_DATA = r"LOG(_DATA|\[|$)|ASCII|A[A-Z]*$"
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


class Item(NamedTuple):
    """A header line: ``NAME.UNIT VALUE : DESCRIPTION``."""

    name: str
    unit: str
    value: str
    description: str


@dataclass
class Section:
    """The lines under one ``~``, by their numbers, without comments."""

    title: str  # its first word, in capitals
    definition: str  # the title after its bar, in LAS 3.0
    lines: dict[int, str] = field(default_factory=dict)

    def items(self) -> list[Item]:
        return [item for item in map(_item, self.lines.values()) if item]


def sections(lines: list[str]) -> list[Section]:
    """The file's sections, in order."""
    found: list[Section] = []
    for line_number, line in enumerate(lines, 1):
        text = line.strip()
        if text.startswith("~"):
            title, _, definition = text[1:].upper().partition("|")
            found.append(Section(_first_word(title), _first_word(definition)))
        elif found and text.strip(",;") and not text.startswith("#"):
            found[-1].lines[line_number] = line
    return found


def log_sections(source: str, found: list[Section], *, survey: bool) -> tuple[Section, Section]:
    """The section that lists the curves, and the one that holds their values.

    For a ``survey`` they are those of LAS 3.0's inclinometry, if there are such.
    """
    data = _titled(found, _SURVEY_DATA) if survey else []
    data = data or [section for section in _titled(found, _LOG_DATA) if section.lines]
    data = data or [section for section in found if "_DATA" in section.title or section.definition]
    if len(data) != 1:
        cure = "Save each run to a file of its own." if data else "Export it again."
        starts = [min(section.lines, default=0) for section in data]
        count = f"{len(data)} sections of data, from the lines {starts}" if data else "no data"
        raise InputError(f"{source} has {count}. {cure}")
    wanted = data[0].definition or re.sub(r"_DATA|(?=\[)|$", "_DEFINITION", data[0].title, count=1)
    curves = [section for section in found if section.title == wanted and section is not data[0]]
    curves = curves or _titled(found, "CURVE") or _titled(found, "LOG_DEFINITION|C[A-Z]*$")
    if len(curves) != 1:
        raise InputError(
            f"{source} has {len(curves)} sections that list its curves (~Curve); it needs one."
        )
    return curves[0], data[0]


def records(
    source: str, data: Section, width: int, header: dict[str, Item]
) -> tuple[list[Row], list[int]]:
    """A row of ``width`` cells for each depth, and the line on which each begins."""
    stated = {name: header[name].value.upper() for name in ("DLM", "WRAP") if name in header}
    delimiter = _DELIMITERS.get(stated.get("DLM", ""))
    parts = {start: _cells(line, delimiter, width) for start, line in data.lines.items()}
    lengths = set(map(len, parts.values()))
    may_wrap = stated.get("WRAP") != "NO" and (len(lengths) > 1 or lengths == {1})
    rows: list[Row] = []
    starts = []
    for start, cells in parts.items():
        if rows and may_wrap and len(rows[-1]) < width:
            rows[-1] += cells
        else:
            rows.append(cells)
            starts.append(start)
    for row, start in zip(rows, starts, strict=True):
        if len(row) != width:
            cut = row is rows[-1] and len(rows) > 1 and len(row) < width
            cure = "The file is cut short: copy it again, or delete that row."
            raise InputError(
                f"{source}, line {start}: the row has {len(row)} values, and the file lists "
                f"{width} curves. {cure if cut else 'Make ~Curve list one curve for each column.'}"
            )
    return rows, starts


def _titled(found: list[Section], pattern: str) -> list[Section]:
    return [section for section in found if re.match(pattern, section.title)]


def _first_word(text: str) -> str:
    return next(iter(re.findall(r"[\w\[\]]+", text)), "")


def _item(line: str) -> Item | None:
    from lasio.reader import read_header_line

    tenths = _OPENING_POINT.match(line)
    plain = f"{tenths[1]}. {line[tenths.end() :]}" if tenths else line
    try:
        parts = read_header_line(plain.strip())
    except (AttributeError, ValueError):  # a line of free text
        return None
    unit = tenths[2] if tenths else re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2", parts["unit"])
    return Item(parts["name"], unit, parts["value"], _FORMAT.sub("", parts["descr"]).strip())


def _cells(line: str, delimiter: str | None, width: int) -> Row:
    """A line's cells: as the header says, or else in whichever way gives one for each curve."""
    if delimiter is not None and delimiter in line:
        return _delimited(line, delimiter, width)
    quoted = '"' in line or "'" in line
    cells = ["".join(word) for word in _WORD.findall(line)] if quoted else line.split()
    if len(cells) == width and not any(cell[-1:] in ",;" for cell in cells):
        return cells
    for mark in ";\t,":
        if mark in line and len(others := _delimited(line, mark, width)) == width:
            return others
    return cells if len(cells) >= width or quoted else _RUN_ON.sub(" ", line).split()


def _delimited(line: str, mark: str, width: int) -> Row:
    parts = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    cells = [cell.strip() for cell in parts]
    return cells if any(cells[width:]) else cells[:width]
