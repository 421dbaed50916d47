"""The numbers of a grid that is written as text."""

import re
from collections.abc import Sequence

import numpy as np

from qxr.errors import InputError
from qxr.io.text.table import numbers
from qxr.kernels.core.types import Array

_SAME_NULL = 1e-7
"""The relative difference between a null in a header and in the data, in single precision."""

_RUN_ON = re.compile(r"(?<=[\d.])(?=-)")  # a minus sign that fills the gap between two fields


def words(text: str) -> list[str]:
    """The cells of some text, whatever stands between them. A comma may be a decimal mark."""
    between = ';|",' if "." in text else ';|"'
    cells = text.translate(str.maketrans(between, " " * len(between))).split()
    return [cell for cell in (cell.strip(",") for cell in cells) if cell] if "," in text else cells


def node_words(source: str, text: str, count: int) -> list[str]:
    """The cells of the data, which must be as many as the header says."""
    cells = words(text)
    if len(cells) != count:
        cells = words(_RUN_ON.sub(" ", text))
    if len(cells) != count:
        raise InputError(
            f"{source} has {len(cells):,} values, and its header gives {count:,} nodes. "
            "It is cut short or altered; export it again."
        )
    return cells


def floats(source: str, cells: Sequence[str]) -> Array:
    """The cells' numbers, NaN where they are blank."""
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        out = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            out[index] = numbers.parse(cell, "," if "," in cell else ".")
        except ValueError:
            raise InputError(
                f"{source} has {cell[:40]!r} where a number belongs; export it again."
            ) from None
    return out


def shape(source: str, *sizes: float) -> list[int]:
    """A header's counts of nodes."""
    if not all(size >= 2 and float(size).is_integer() for size in sizes):
        raise InputError(
            f"The header of {source} gives {sizes[0]:g} by {sizes[1]:g} nodes, and a grid needs "
            "two or more each way. Export it again, or as points."
        )
    return [int(size) for size in sizes]


def without_declared(source: str, values: Array, declared: Sequence[str]) -> Array:
    """NaN in place of the header's nulls, of which only those that are numbers count."""
    for null in floats(source, list(filter(numbers.is_number, declared))):
        values = np.where(np.isclose(values, null, rtol=_SAME_NULL, atol=0), np.nan, values)
    return values
