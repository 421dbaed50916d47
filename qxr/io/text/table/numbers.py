"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np

from qxr.kernels.core.types import Array
from qxr.schema.time_units import LATEST_MS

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
_NULLS = (
    *(-999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99),
    *(-99999.0, -999999.0, -9999900.0, -9999999.0),
)
_POSITIVE_NULLS = (99999.0, 999999.0, 9999900.0, 9999999.0)
UNSIGNED_NULLS = (999.25, 9999.25)
"""Nulls that have lost their sign. A time or a depth may truly have such a value."""

_NEAR_STEPS, _NEAR_SHARE = 3, 0.05
"""A value that looks like a null is taken as real if a neighbouring row is within this many of the
column's usual steps of it, and within this share of its size."""

_NEAR_ROWS = 2
"""Rows within which that neighbour must be: −999.25 and −999 may both be depths of one log."""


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


def number(text: str) -> float:
    """A lone value, with either decimal mark; NaN if it is no number."""
    try:
        return parse(text, "," if "," in text and "." not in text else ".")
    except ValueError:
        return np.nan


def without_nulls(values: Array) -> Array:
    """NaN in place of the usual null values, such as −999.25, 99999 and 1e30."""
    return np.where(
        np.isin(values, _NULLS + _POSITIVE_NULLS) | (np.abs(values) >= 1e9), np.nan, values
    )


def without_any_nulls(values: Array) -> Array:
    """``without_nulls``, and NaN for those that have lost their sign too."""
    return np.where(np.isin(values, UNSIGNED_NULLS), np.nan, without_nulls(values))


def without_stray_nulls(values: Array) -> Array:
    """``without_nulls`` for depths and picks, which may pass through −999.25 or 999.25.

    Such a value is kept if it continues the rows about it.

    >>> without_stray_nulls(np.array([-999.5, -999.25, -999.0, -998.75]))
    array([-999.5 , -999.25, -999.  , -998.75])
    >>> without_stray_nulls(np.array([1200.0, 999.25, 1201.0]))
    array([1200.,   nan, 1201.])
    """
    out = without_any_nulls(values)
    known = np.flatnonzero(np.isfinite(out))
    doubtful = np.flatnonzero(np.isnan(out) & (np.abs(values) < LATEST_MS))
    if known.size < 2 or not doubtful.size:
        return out
    steps = np.diff(out[known]) / np.diff(known)
    value, after = values[doubtful], np.searchsorted(known, doubtful)
    above, below = known[np.maximum(after - 1, 0)], known[np.minimum(after, known.size - 1)]
    reach = np.minimum(_NEAR_STEPS * np.median(np.abs(steps)), _NEAR_SHARE * np.abs(value))
    genuine = np.zeros(doubtful.size, bool)
    for neighbour in (above, below):
        is_close = np.abs(out[neighbour] - value) <= reach
        genuine |= is_close & (np.abs(neighbour - doubtful) <= _NEAR_ROWS)
    if (steps >= 0).all() or (steps <= 0).all():
        genuine |= (out[above] - value) * (out[below] - value) < 0
        onward = (value - out[above]) / (doubtful - above)  # the step beyond the first or last row
        usual = np.median(steps)
        genuine |= (
            (above == below) & (onward * usual > 0) & (abs(onward) <= _NEAR_STEPS * abs(usual))
        )
    repeated = np.diff(values, prepend=np.nan, append=np.nan) == 0  # nulls come in runs
    genuine &= ~(repeated[doubtful] | repeated[doubtful + 1])
    out[doubtful[genuine]] = value[genuine]
    return out
