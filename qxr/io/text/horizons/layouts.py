"""The usual layouts of picks that have no header, told apart by their values."""

from collections.abc import Sequence

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.text.table.columns import LARGEST_LINE
from qxr.io.text.table.numbers import without_nulls
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema.time_units import LATEST_MS

_WIDEST_LAYOUT = 5  # columns; any after them are attributes

_NUMBERED_HORIZONS = 9
"""In rows like ``Horizon 2 100 200 1250``, a first number that varies but stays within this may
belong to the name and not be an inline. Such a file is refused as ambiguous."""

_LARGEST_IN_A_NAME = 99
"""The same limit, for a first number that never varies under one name."""

_LEAST_BIN = 25
"""Two columns that both step by this or more may be X and Y, so taking them as inline and crossline
gives a warning. Bins are often 25 m wide, while line numbers seldom both step so far."""

_EVEN = 0.05
"""The relative difference between even steps, such as thirds written to two decimals."""

_FEWEST_COUNTED = 4
"""Rows under which even steps may be chance."""


def guessed_roles(table: Table) -> dict[str, int]:
    """The roles of the columns; none if they fit no layout. Two readings are refused."""
    values = [without_nulls(table.values(c)) for c in table.numeric[: _WIDEST_LAYOUT + 1]]
    order = _layout(values[:_WIDEST_LAYOUT])
    _refuse_numbered_names(table, values, order)
    if order and len(values) > len(order) and _counts(table, *values[len(order) - 1 :][:2]):
        other = [*order[:-1], *[None] * (len(table.numeric) - len(order)), "time"]
        raise InputError(
            f"Column {table.numeric[len(order) - 1] + 1} of {table.source} rises evenly, so it "
            f"may hold shot points or traces, and not times. Pass columns={other} if the times "
            f"come last, or columns={order} if it does hold them."
        )
    return dict(zip(order, table.numeric, strict=False))


def warn_if_spaced_like_bins(table: Table, found: dict[str, int]) -> None:
    """Say so if what were taken for line numbers step like X and Y."""
    steps = [np.diff(np.unique(table.values(found[dim]))) for dim in ("inline", "crossline")]
    if all(step.size and step.min() >= _LEAST_BIN for step in steps):
        warn(
            f"The first two numbers in each row of {table.source} are taken as inline and "
            "crossline, but step like X and Y. Say which, with columns=['inline', 'crossline', "
            "'time'], or with columns=['x', 'y', 'time'] and like=survey."
        )


def _layout(values: Sequence[Array]) -> list[str]:
    """Line numbers are small and whole, and X and Y are linear in them."""
    lines = [bool(np.all((v == np.round(v)) & (np.abs(v) < LARGEST_LINE))) for v in values]
    far = [np.fmax.reduce(np.abs(v), initial=0) > LATEST_MS for v in values]
    count, order = len(values), ""
    if count == 2 and lines[0]:
        order = "cdp time"
    elif count >= 3 and lines[0] and lines[1]:
        mapped = count == 5 and ((far[2] and far[3]) or _linear(values[:2], values[2:4]))
        # If all four are small and whole, either pair could be the line numbers.
        if mapped and (far[2] or not (lines[2] and lines[3])):
            order = "inline crossline x y time"
        elif not (mapped or far[2] or (count == 4 and lines[2] and not lines[3])):
            order = "inline crossline time"
    elif count == 4 and lines[0] and far[1] and far[2]:
        order = "cdp x y time"
    elif count == 5 and lines[2] and lines[3] and _linear(values[2:4], values[:2]):
        order = "x y inline crossline time"
    elif count == 3 or (count > 3 and not lines[2]):
        order = "x y time"
    return order.split()


def _linear(lines: Sequence[Array], positions: Sequence[Array]) -> bool:
    """Whether ``positions`` move with the line numbers, as on a regular grid."""
    design, target = np.column_stack([*lines, np.ones(len(lines[0]))]), np.column_stack(positions)
    known = np.isfinite(target).all(axis=1)
    if not known.any():
        return False
    design, target = design[known], target[known]
    slopes = np.linalg.lstsq(design, target)[0]
    spacing = np.linalg.norm(slopes[:2], axis=1).max()
    return len(design) < 3 or bool(
        spacing >= 1 and np.abs(design @ slopes - target).max() < spacing / 4
    )


def _same_name(table: Table) -> Array:
    """Whether each row but the first has the name of the row before it."""
    names = np.array(table.text(0) if table.numeric[0] else [""] * len(table.rows))
    return names[1:] == names[:-1]


def _counts(table: Table, column: Array, following: Array) -> bool:
    """Whether a column moves along each line as shot points do, and no horizon does.

    That is: by one step, or in a fixed ratio to a column of trace numbers after it.
    """
    within = _same_name(table) & np.isfinite(np.diff(column) + np.diff(following))
    steps, traces = np.diff(column)[within], np.diff(following)[within]
    moves = steps[steps != 0]
    if steps.size + 1 < _FEWEST_COUNTED or moves.size < 2:
        return False
    if np.allclose(moves, np.median(moves), rtol=_EVEN):
        return True
    if (traces % 1).any() or not traces.all():
        return False
    ratios = steps / traces
    return bool(np.allclose(ratios, np.median(ratios), rtol=_EVEN))


def _refuse_numbered_names(table: Table, values: Sequence[Array], order: list[str]) -> None:
    """In ``Horizon 2 100 200 1250``, the 2 may end the name or be the first column."""
    first = values[0]
    if not table.loose_names or (first % 1).any() or not (other := _layout(values[1:])):
        return
    constant = not np.diff(first)[_same_name(table)].any()
    numbers_left = len(order) < len(table.numeric) == len(other) + 1
    small = first.max() <= (_LARGEST_IN_A_NAME if constant else _NUMBERED_HORIZONS)
    if small or (constant and numbers_left):
        word, number = table.rows[0][:2]
        raise InputError(
            f"{table.source}, line {table.lines[0]}: the name may be '{word} {number}' or "
            f"'{word}'. If the number is part of it, put the names in quotes or pass "
            f"columns={[None, 'name', *other]}; if not, name every column with columns=."
        )
