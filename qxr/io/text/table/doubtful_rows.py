"""Rows whose names make them look like comments or totals."""

import re

import numpy as np

from qxr.io.text.table import numbers
from qxr.io.text.table.cells import Row
from qxr.io.text.table.table import Table

_SUMMARIES = re.compile(r"\W*(totals?|sum|mean|average)\W*", re.IGNORECASE)
_NUMBERED = re.compile(r'\s*(#\d|"[#!%])')  # "#2 Sand", or any mark inside quotes

_ROUNDED = 0.005
"""The relative error of a total or a mean that was rounded for printing."""


def is_summary(name: str) -> bool:
    """Whether a row's first cell is a word such as Total."""
    return _SUMMARIES.fullmatch(name) is not None


def is_named_row(line: str, cells: Row, width: int, numeric: list[int]) -> bool | None:
    """Whether a comment is a row whose name begins with the mark; None if it may be either."""
    if 0 in numeric or len(cells) > width:
        return False
    filled = [cells[c] for c in numeric if c < len(cells) and not numbers.is_blank(cells[c])]
    if 2 * len(filled) <= len(numeric) or not all(map(numbers.is_number, filled)):
        return False
    return True if _NUMBERED.match(line) else None


def drop_summaries(table: Table) -> None:
    """Remove last rows that add up the others. One that is only named so is refused."""
    names = table.text(0)
    count = len(names)
    while count and is_summary(names[count - 1]):
        count -= 1
    if count in (0, len(names)) or len(set(names[count:])) < len(names) - count:
        return  # many rows of one name are a horizon's
    for column in table.numeric:
        values = table.values(column)
        above = values[:count][np.isfinite(values[:count])]
        results = [above.sum(), above.sum() / max(above.size, 1)]
        for row in range(count, len(names)):
            if np.isfinite(values[row]) and not np.isclose(values[row], results, _ROUNDED).any():
                raise table.fault(
                    row,
                    f"{names[row]!r} may be a name or a summary, but is not the sum or mean of "
                    "the rows above. Rename the row to keep it, or delete it",
                )
    del table.rows[count:], table.lines[count:]
