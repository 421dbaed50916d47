"""Cutting lines into cells, and finding the mark between them."""

import csv
import re
from contextlib import suppress

from qxr.io.text.table.numbers import is_blank, is_number

Row = list[str]

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_REMARK = re.compile(r" #(?!\d)|(?<=[\d.]) +#")  # not the mark in a name such as Sand #2


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def split(line: str, delimiter: str | None) -> Row:
    """A line's cells, without any empty ones at its end. None stands for runs of spaces."""
    if delimiter is None:
        if " #" in line and '"' not in line and (remark := _REMARK.search(line)):
            line = line[: remark.start()]
        return [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    parts = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):
            parts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def with_whole_name(row: Row) -> Row:
    """A row whose leading words, an unquoted name with spaces, are one cell."""
    if len(row) < 3 or row[0][:1].isdigit() or is_number(row[1]):
        return row
    first = next((k for k, cell in enumerate(row) if is_number(cell) or is_blank(cell)), 0)
    return [" ".join(row[:first]), *row[first:]] if first > 1 else row


def find_delimiter(lines: list[str]) -> str | None:
    """The mark between cells; None for runs of spaces."""
    lines = [line for line in lines if re.search(r"\d", line)]

    for mark in ";\t|":
        marked = [line for line in lines if mark in line.strip()]
        if marked and 2 * len(marked) >= len(lines) and not (mark == "\t" and _pads(marked, lines)):
            return mark
    commas = _numbers(lines, ",") if any("," in line for line in lines) else 0
    decimal = any(re.search(r"\d,\d", line) for line in lines)
    listed = 2 * sum(bool(re.search(r"\d ?, ", line)) for line in lines) > len(lines)
    return "," if commas > _numbers(lines, None) or (commas and listed and not decimal) else None


def _numbers(lines: list[str], delimiter: str | None) -> int:
    return sum(is_number(cell) for line in lines for cell in split(line, delimiter))


def _pads(tabbed: list[str], lines: list[str]) -> bool:
    """Whether tabs only pad columns, as spaces do. They leave runs, or numbers side by side."""
    words = [cell.split() for line in tabbed for cell in split(line, "\t") if not is_number(cell)]
    if any(len(cell) > 1 and all(map(is_number, cell)) for cell in words):
        return True
    is_ragged = len({line.count("\t") for line in tabbed[len(tabbed) // 2 :]}) > 1
    has_runs = any("\t\t" in line for line in tabbed)
    return is_ragged and has_runs and _numbers(lines, "\t") <= _numbers(lines, None)
