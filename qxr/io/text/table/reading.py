"""The one reader of delimited text. It finds the cells; what they mean is up to its callers."""

import re
from collections import Counter
from collections.abc import Sequence

from qxr.errors import InputError, warn
from qxr.io.text.table import doubtful_rows, numbers
from qxr.io.text.table.cells import Row, find_delimiter, key, split, with_whole_name
from qxr.io.text.table.headings import name_columns
from qxr.io.text.table.numbers import is_blank, is_number
from qxr.io.text.table.table import Table

_COMMENT = ("#", "!", "%", "//")
_END_MARKS = {"eod", "eof", "end"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SAMPLE = 300  # lines from which the layout is judged, so that a long file takes no longer


def read_table(source: str, lines: Sequence[str]) -> Table:
    """The table in these lines, past any titles, comments, empty rows and repeated headers."""
    stripped = [line.strip() for line in lines]
    keywords = keyword_lines(stripped)
    stripped[: len(keywords)] = [""] * len(keywords)
    body = [k for k, line in enumerate(stripped) if line.strip(',;\t|" ') and not _is_comment(line)]
    delimiter = find_delimiter([lines[k] for k in _spread(body)])
    rows = [split(lines[k], delimiter) for k in body]
    if delimiter is None:
        rows = [with_whole_name(row) for row in rows]
    width, numeric = _shape(source, rows, is_delimited=delimiter is not None)
    named = _rows_among_comments(source, stripped, delimiter, width, numeric)
    by_line = dict(sorted([*zip(body, rows, strict=True), *named.items()]))
    table = Table(source, [], [], numeric)
    above = _add_rows(table, by_line, stripped, width, is_delimited=delimiter is not None)
    table.decimal = _decimal(table, delimiter)
    doubtful_rows.drop_summaries(table)
    comments = [line for line in stripped[: table.lines[0] - 1] if _is_comment(line)]
    name_columns(table, [lines[k] for k in above], comments, delimiter)
    remarks = [*keywords, *comments, *(stripped[k] for k in above)]
    table.notes = [line for line in remarks if key(line) != key("".join(table.headings))]
    quoted = stripped[table.lines[0] - 1].startswith('"')
    table.loose_names = delimiter is None and numeric[0] == 1 and not quoted
    return table


def keyword_lines(lines: Sequence[str]) -> list[str]:
    """Petrel's header of keywords, up to and with its EOH; nothing if there is none."""
    keys = [key(line) for line in lines[:_SAMPLE]]
    return list(lines[: keys.index("eoh") + 1]) if "eoh" in keys else []


def _shape(source: str, rows: list[Row], is_delimited: bool) -> tuple[int, list[int]]:
    """The table's width, and its columns of numbers."""
    sample = [row for row in _spread(rows) if _count(row)]
    if not sample:
        raise InputError(f"{source} holds no rows of numbers.")
    # Rows vote on the table's width, weighted by the square of how many numbers they hold, so that
    # titles cannot outvote a table of one or two rows.
    votes: Counter[int] = Counter()
    for row in sample:
        votes[len(row)] += _count(row) ** 2
    width = votes.most_common(1)[0][0]
    if is_delimited:  # any row, sampled or not, may have a remark in a far cell
        width = max((len(r) for r in rows if len(r) > width and _count(r) > 1), default=width)
        sample = [row + [""] * (width - len(row)) for row in sample]
    sample = [row for row in sample if len(row) == width]
    fullest = max(map(_count, sample))
    sample = [row for row in sample if 2 * _count(row) >= min(fullest, 4)]
    numeric = [c for c in range(width) if _holds_numbers([row[c] for row in sample])]
    if not numeric:
        raise InputError(f"{source} has no column of numbers.")
    return width, numeric


def _add_rows(
    table: Table, rows: dict[int, Row], lines: list[str], width: int, is_delimited: bool
) -> list[int]:
    """Put the rows of data in the table, and return the lines of words that come before them."""
    numeric, last = table.numeric, max(rows)
    above: list[int] = []
    for k, row in rows.items():
        cells = row + [""] * (width - len(row)) if is_delimited else row
        cannot_be_data = 0 in numeric or len(cells) != width
        if k == last and table.rows and cannot_be_data and doubtful_rows.is_summary(cells[0]):
            break
        place = f"{table.source}, line {k + 1}"
        usual = table.rows and len(cells) == width and is_number(cells[numeric[0]])
        if usual or _is_data(cells, width, numeric, bool(table.rows), place):
            table.rows.append(cells)
            table.lines.append(k + 1)
        elif not table.rows:
            above.append(k)
        elif _is_stray(row, [rows[j] for j in above], k == last, numeric):
            raise InputError(f"{place}: {lines[k][:60]!r} is not a row of the table.")
    if not table.rows:
        raise InputError(f"{table.source} holds no rows of numbers.")
    return above


def _count(cells: Row) -> int:
    return sum(map(is_number, cells))


def _rows_among_comments(
    source: str, lines: Sequence[str], delimiter: str | None, width: int, numeric: list[int]
) -> dict[int, Row]:
    """The rows, by line, whose names begin with the mark of a comment."""
    rows, doubtful = {}, []
    for k, line in enumerate(lines if numeric[0] else ()):
        if _is_comment(line):
            cells = split(line, delimiter)
            cells = with_whole_name(cells) if delimiter is None else cells
            if is_row := doubtful_rows.is_named_row(line, cells, width, numeric):
                rows[k] = cells
            elif is_row is None:
                doubtful.append(k + 1)
    if doubtful:
        warn(
            f"{source}, line {doubtful[0]}: a row is left out as a comment ({len(doubtful)} in "
            "all). If the mark is part of its name, put the name in quotes."
        )
    return rows


def _is_comment(line: str) -> bool:
    return line.lstrip('"').startswith(_COMMENT) and not _SPREADSHEET_ERROR.match(line)


def _spread(items: list) -> list:
    return items[:: max(1, len(items) // _SAMPLE)]


def _holds_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and 2 * _count(filled) >= len(filled)


def _is_data(cells: Row, width: int, numeric: list[int], started: bool, place: str) -> bool:
    """Whether a row is data. One that is nearly so is refused, so that it is never dropped."""
    count = _count(cells)
    # No header starts as the rows do, with two numbers.
    starts_as_row = _count([cells[column] for column in numeric[:2] if column < len(cells)]) == 2
    if len(cells) != width:
        has_remark = starts_as_row and len(cells) > width and numeric[0] == 0
        if count and (started or has_remark or (count >= 2 and count == len(cells))):
            raise InputError(f"{place} has {len(cells)} values, and the other rows have {width}.")
        return False
    found = sum(is_number(cells[column]) for column in numeric)
    words = sum(not (is_number(cells[column]) or is_blank(cells[column])) for column in numeric)
    is_mostly_numbers = found >= words and 2 * found >= min(len(numeric), 3)
    return found > 0 and (started or starts_as_row or is_mostly_numbers)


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
