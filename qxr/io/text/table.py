"""The one reader of delimited text. It finds the cells; what they mean is up to its callers."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.text import numbers
from qxr.io.text.encoding import read_lines
from qxr.io.text.numbers import is_blank, is_number
from qxr.kernels.core.types import Array

Row = list[str]

_COMMENT = ("#", "!", "%", "//")
_END_MARKS = {"eod", "eof", "end"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SAMPLE = 300
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_WIDE_GAP = r"\s{2,}"  # between aligned headings that have spaces of their own
_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[\uff08](.*)[)\]\uff09]")  # full-width ones too
_UNITS = {
    *("s", "sec", "ms", "msec", "m", "km", "ft", "f", "feet", "metres", "meters", "hz"),
    *("m/s", "km/s", "ft/s", "m/sec", "g/cm3", "g/cc", "kg/m3", "us/ft", "us/f", "us/m"),
}


@dataclass
class Table:
    """Rows of text cells, with the name and unit of each column if the file gives them."""

    source: str
    rows: list[Row]
    lines: list[int]
    numeric: list[int]  # the columns that hold numbers
    decimal: str = "."
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def values(self, column: int) -> Array:
        """A column's numbers, NaN where it is blank. Anything else is refused, by its line."""
        cells = self.text(column)
        if self.decimal == "." and "_" not in "".join(cells):  # Python would read 1_0 as 10
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        out = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                out[index] = numbers.parse(cell, self.decimal)
            except ValueError:
                raise self.fault(
                    index, f"{cell[:40]!r} in column {column + 1} is not a number"
                ) from None
        return out

    def fault(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {problem}.")

    def find(self, spellings: Mapping[str, str]) -> dict[str, int]:
        """The column of each role that the header names. Earlier spellings are preferred."""
        keys = [key(name) for name in self.names]
        found = {}
        for role, words in spellings.items():
            for word in words.split():
                if keys.count(word) > 1:
                    raise InputError(
                        f"{self.source} has two columns named "
                        f"{self.names[keys.index(word)]!r}; keep one."
                    )
                if word in keys:
                    found[role] = keys.index(word)
                    break
        return found

    def unit(self, column: int) -> str:
        return self.units[column] if self.units else ""


def key(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def open_table(path: PathLike) -> Table:
    """The table in a text file."""
    found = existing(path)
    return read_table(found.name, read_lines(found))


def read_table(source: str, lines: Sequence[str]) -> Table:
    """The table in these lines, past any titles, comments, empty rows and repeated headers."""
    stripped = [line.strip() for line in lines]
    if "EOH" in stripped[:100]:  # Petrel's end of a header of keywords
        stripped[: stripped.index("EOH") + 1] = [""] * (stripped.index("EOH") + 1)
    body = [k for k, line in enumerate(stripped) if line.strip(',;\t|" ') and not _is_comment(line)]
    delimiter = _delimiter([lines[k] for k in _spread(body)])
    rows = [_cells(lines[k], delimiter) for k in body]
    if delimiter is None:
        rows = [_with_whole_name(row) for row in rows]
    sample = [row for row in _spread(rows) if any(map(is_number, row))]
    if not sample:
        raise InputError(f"{source} holds no rows of numbers.")
    # Rows count by their numbers, so that titles cannot outvote a table of one or two rows.
    votes: Counter[int] = Counter()
    for row in sample:
        votes[len(row)] += sum(map(is_number, row)) ** 2
    width = votes.most_common(1)[0][0]
    if delimiter is not None:
        width = max(width, *(len(row) for row in sample if sum(map(is_number, row)) > 1), 1)
        sample = [row + [""] * (width - len(row)) for row in sample if len(row) <= width]
    fullest = max(sum(map(is_number, row)) for row in sample if len(row) == width)
    sample = [
        r for r in sample if len(r) == width and 2 * sum(map(is_number, r)) >= min(fullest, 4)
    ]
    numeric = [c for c in range(width) if _holds_numbers([row[c] for row in sample])]
    if not numeric:
        raise InputError(f"{source} has no column of numbers.")

    table, above = Table(source, [], [], numeric), []
    for k, row in zip(body, rows, strict=True):
        cells = row + [""] * (width - len(row)) if delimiter is not None else row
        if k == body[-1] and table.rows and key(cells[0]) in _SUMMARIES:
            break
        usual = table.rows and len(cells) == width and is_number(cells[numeric[0]])
        if usual or _is_data(cells, width, numeric, bool(table.rows), f"{source}, line {k + 1}"):
            table.rows.append(cells)
            table.lines.append(k + 1)
        elif not table.rows:
            above.append(k)
        elif _is_stray(row, [rows[j] for j in range(len(above))], k == body[-1], numeric):
            raise InputError(
                f"{source}, line {k + 1}: {stripped[k][:60]!r} is not a row of the table."
            )
    if not table.rows:
        raise InputError(f"{source} holds no rows of numbers.")
    table.decimal = _decimal(table, delimiter)
    comments = [line for line in stripped[: table.lines[0] - 1] if _is_comment(line)]
    _name_columns(table, [lines[k] for k in above], comments, delimiter)
    return table


def _is_comment(line: str) -> bool:
    return line.lstrip('"').startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(line)


def _spread(items: list) -> list:
    return items[:: max(1, len(items) // _SAMPLE)]


def _cells(line: str, delimiter: str | None) -> Row:
    if delimiter is None:
        line = line.split(" #")[0] if '"' not in line else line
        return [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    try:
        parts = (
            line.split(delimiter)
            if '"' not in line
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error:
        parts = line.split(delimiter)
    cells = [part.strip() for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _with_whole_name(row: Row) -> Row:
    """A row whose leading words, an unquoted name with spaces, are one cell."""
    if len(row) < 3 or row[0][:1].isdigit() or row[1][:1].isdigit():
        return row
    first = next((k for k, cell in enumerate(row) if is_number(cell) or is_blank(cell)), 0)
    return [" ".join(row[:first]), *row[first:]] if first > 1 else row


def _delimiter(lines: list[str]) -> str | None:
    """The mark between cells; None for runs of spaces."""
    lines = [line for line in lines if re.search(r"\d", line)]

    def score(delimiter: str | None) -> int:
        return sum(is_number(cell) for line in lines for cell in _cells(line, delimiter))

    spaces = score(None)
    for mark in ";\t|":
        marked = [line for line in lines if mark in line.strip()]
        if marked and 2 * len(marked) >= len(lines):
            cells = [cell for line in marked for cell in _cells(line, mark)]
            # Tabs that only pad columns are spaces: they leave runs, or numbers side by side.
            crowded = any(
                not is_number(c) and sum(map(is_number, c.split())) == len(c.split()) > 1
                for c in cells
            )
            padded = (
                mark == "\t"
                and len({len(line.split(mark)) for line in marked[len(marked) // 2 :]}) > 1
            )
            if not (
                mark == "\t"
                and (
                    crowded
                    or (padded and score(mark) <= spaces and any("\t\t" in m for m in marked))
                )
            ):
                return mark
    commas = score(",") if any("," in line for line in lines) else 0
    decimal = any(re.search(r"\d,\d", line) for line in lines)
    listed = 2 * sum(bool(re.search(r"\d ?, ", line)) for line in lines) > len(lines)
    return "," if commas > spaces or (commas and listed and not decimal) else None


def _holds_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _is_data(cells: Row, width: int, numeric: list[int], started: bool, place: str) -> bool:
    """Whether a row is data. One that is nearly so is refused, so that it is never dropped."""
    count = sum(map(is_number, cells))
    if len(cells) != width:
        if count and (started or (count >= 2 and count == len(cells))):
            raise InputError(f"{place} has {len(cells)} values, and the other rows have {width}.")
        return False
    found = sum(is_number(cells[column]) for column in numeric)
    words = sum(not (is_number(cells[column]) or is_blank(cells[column])) for column in numeric)
    return found > 0 and (started or (found >= words and 2 * found >= min(len(numeric), 3)))


def _is_stray(row: Row, headers: list[Row], last: bool, numeric: list[int]) -> bool:
    """Whether a row of words within the table is other than a header, an end mark or a footer."""
    harmless = row in headers or key("".join(row)) in _END_MARKS or all(map(is_blank, row))
    return not (harmless or (last and len(numeric) > 1))


def _decimal(table: Table, delimiter: str | None) -> str:
    cells = [row[column] for row in table.rows for column in table.numeric]
    if not any("," in cell for cell in cells):
        if delimiter in (";", "\t") and not numbers.decimal_marks(cells):
            _refuse_grouping_points(table)
        return "."
    proven = numbers.decimal_marks(cells)
    if len(proven) == 1:
        return proven.pop()
    doubtful = next((k for k, cell in enumerate(cells) if "," in cell and is_number(cell)), None)
    if doubtful is None:
        return "."
    if not proven and delimiter in (";", ","):
        return "," if delimiter == ";" else "."
    raise table.fault(
        doubtful // len(table.numeric),
        f"the comma in {cells[doubtful]!r} may mark decimals or thousands; use one decimal mark, "
        "and no thousands separators",
    )


def _refuse_grouping_points(table: Table) -> None:
    """Refuse a column like 900, 1.100, whose points can only be separating thousands."""
    for column in table.numeric:
        cells = table.text(column)
        pointed = [k for k, cell in enumerate(cells) if "." in cell]
        if pointed and any(cell.isdecimal() and len(cell) == 3 for cell in cells):
            raise table.fault(
                pointed[0],
                f"the point in {cells[pointed[0]]!r} may separate thousands; remove such points",
            )


def _name_columns(
    table: Table, above: list[str], comments: list[str], delimiter: str | None
) -> None:
    """Take names and units from the rows above the data, or else from the comments."""
    width = len(table.rows[0])
    numbered = dict(re.findall(r"^#\s*(\d{1,3}):\s*(.+?)\s*$", "\n".join(comments), re.MULTILINE))
    lines = [line.lstrip("#!%/") for line in comments] + above
    candidates = [_header_cells(line, delimiter, table) for line in lines]
    candidates = [cells for cells in candidates if cells]
    stated = [""] * width
    if len(candidates) > 1 and _is_units(candidates[-1]):
        stated = [cell.strip("()[] ") for cell in candidates.pop()]
    elif (
        candidates
        and lines[-1:] == above[-1:]
        and _is_units(_cells(above[-1], delimiter))
        and delimiter
    ):
        stated = (_cells(above[-1], delimiter) + stated)[:width]
    names = candidates[-1] if candidates else []
    if "1" in numbered and not above:
        names = [numbered.get(str(column + 1), "") for column in range(width)]
    pairs = [_name_and_unit(name) for name in names]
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
            parts = _cells(line.strip() if mark is None else line, mark)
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
    return any(_unit_key(cell) in _UNITS for cell in cells)


def _name_and_unit(heading: str) -> tuple[str, str]:
    """From ``Vp (m/s)``, ``Vp [m/s]``, ``Vp, m/s`` or ``vp_m_s``."""
    heading = heading[:200]
    if bracketed := _IN_BRACKETS.fullmatch(heading):
        return bracketed[1], bracketed[2]
    for gap in re.finditer(r"[\s_,/]+", heading):
        if gap.start() and (unit := _unit_key("_".join(heading[gap.end() :].split()))) in _UNITS:
            return heading[: gap.start()], unit
    return heading, ""
