"""A table of text cells, as ``reading`` finds it, and its columns as numbers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from qxr.errors import InputError
from qxr.io.text.table import numbers
from qxr.io.text.table.cells import Row, key
from qxr.kernels.core.types import Array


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
    headings: list[str] = field(default_factory=list)  # as written, with their units
    notes: list[str] = field(default_factory=list)  # the comments and titles above the data
    loose_names: bool = False  # only a space ends the name that starts each row

    def text(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def values(self, column: int) -> Array:
        """A column's numbers, NaN where it is blank. Anything else is refused, by its line."""
        return self.parsed(self.text(column), column, self.decimal)

    def parsed(self, cells: list[str], column: int, decimal: str) -> Array:
        """``values``, for a column whose cells the caller has cleaned."""
        if decimal == "." and "_" not in "".join(cells):  # Python would read 1_0 as 10
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        out = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                out[index] = numbers.parse(cell, decimal)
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

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def unit(self, column: int) -> str:
        return self.units[column] if self.units else ""
