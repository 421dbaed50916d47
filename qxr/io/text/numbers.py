"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np

from qxr.kernels.core.types import Array

_NUMBER = re.compile(
    r"[+-]?(?:(?:\d{1,3}(?:[ ']\d{3})+|\d+)(?:[.,]\d+)*[.,]?|[.,]\d+)(?:[ed][+-]?\d+)?"
    r"|[+-]?(?:inf|infinity|∞)",
    re.IGNORECASE | re.ASCII,
)
_BLANKS = {
    "",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "undef",
    "undefined",
    "-",
    "--",
    "–",
    "—",
}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_NULLS = (-999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0, -9999999.0)
_POSITIVE_NULLS = (99999.0, 999999.0, 9999999.0)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def is_blank(cell: str) -> bool:
    """Whether a cell says that it has no value."""
    return cell.lower() in _BLANKS


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove. 1,500 and 1.500 prove nothing."""
    proven = set()
    for cell in cells:
        marks = [c for c in cell if c in ".,"]
        if not marks or not is_number(cell):
            continue
        if marks.count(marks[-1]) > 1:
            proven.add("." if marks[-1] == "," else ",")
        elif not _GROUPED[marks[-1]].fullmatch(cell):
            proven.add(marks[-1])
        if len(proven) == 2:
            break
    return proven


def parse(cell: str, decimal: str) -> float:
    """A cell's value: NaN if it is blank, and ``ValueError`` if it is no number."""
    if is_blank(cell):
        return np.nan
    grouping = "," if decimal == "." else "."
    whole, _, fraction = cell.partition(decimal)
    if (
        not is_number(cell)
        or grouping in fraction
        or (grouping in whole and not _GROUPED[grouping].fullmatch(whole))
    ):
        raise ValueError(cell)
    plain = re.sub(rf"[ '\{grouping}]", "", cell).replace(decimal, ".").replace("∞", "inf")
    return float(plain.lower().replace("d", "e"))


def without_nulls(values: Array) -> Array:
    """NaN in place of the values that stand for none: −999.25 and its kin, and 1e30."""
    return np.where(
        np.isin(values, _NULLS + _POSITIVE_NULLS) | (np.abs(values) >= 1e9), np.nan, values
    )
