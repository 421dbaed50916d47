"""The curves of a LAS file or of a table with a header, whatever they measure."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.text.table import numbers
from qxr.io.text.table.cells import key
from qxr.io.text.table.table import Table
from qxr.io.text.wells.curve_units import factor
from qxr.io.text.wells.las_sections import Item, log_sections, records, sections
from qxr.kernels.core.types import Array

_HEADER_LINES = 500
"""Lines in which a LAS file has surely begun a section."""

_ELEVATIONS = ("EKB", "KB", "EKBE", "KBE", "EREF", "EDF", "DF", "ERT", "RKB")
"""Header items for the height of the depth reference: kelly bushing, drill floor, rotary table."""

_SHORT_STEPS, _SHORT_SHARE = 2, 0.002
"""Steps, and the share of the log's length, by which its end may miss a STOP that was rounded."""


class Curve(NamedTuple):
    """A column, which is read only if it is wanted."""

    name: str
    unit: str
    description: str
    read: Callable[[], Array]
    repeat: int = 0  # its rank, from 1, among several curves of one name

    @property
    def label(self) -> str:
        """The name that tells it from the rest, as in DT:2."""
        return f"{self.name}:{self.repeat}" if self.repeat else self.name


class Las(NamedTuple):
    """A file's curves, and the metres above sea level of its depth reference, if it says."""

    curves: list[Curve]
    datum: float | None


def is_las(lines: list[str]) -> bool:
    """Whether these lines have the sections of LAS."""
    return any(
        line.lstrip().upper().startswith(("~V", "~C", "~W")) for line in lines[:_HEADER_LINES]
    )


def table_curves(table: Table) -> list[Curve]:
    """The named columns of a table, which must be of one well."""
    column = table.find({"well": "well wellname uwi wellbore"}).get("well")
    if (
        column is not None
        and len(wells := list(dict.fromkeys(filter(None, table.text(column))))) > 1
    ):
        raise InputError(f"{table.source} holds the wells {wells[:10]}; keep the rows of one.")
    return _ranked(
        [
            Curve(name, table.unit(c), name, partial(table.values, c))
            for c, name in enumerate(table.names)
        ]
    )


def called(curves: list[Curve], words: str) -> list[Curve]:
    """The curves that have one of these names, in the order of the names."""
    return [curve for word in words.split() for curve in curves if key(curve.name) == word]


def read_las(source: str, lines: list[str]) -> Las:
    """The LAS file in these lines."""
    found = sections(lines)
    listing, data = log_sections(source, found)
    header: dict[str, Item] = {}
    for section in found:
        if section.title.startswith(("V", "W", "P", "LOG_PARAMETER")):
            header = {item.name.upper(): item for item in section.items()} | header
    items = listing.items()
    if not items:
        raise InputError(f"{source} lists no curves in its ~Curve section; export it again.")
    rows, starts = records(source, data, len(items), header)
    table = Table(source, rows, starts, list(range(len(items))))
    null = header["NULL"].value if "NULL" in header else ""
    curves = [
        Curve(item.name, item.unit, item.description, partial(_values, table, column, null))
        for column, item in enumerate(items)
    ]
    if not curves[0].unit and "STRT" in header:
        curves[0] = curves[0]._replace(unit=header["STRT"].unit)
    if "STOP" in header:
        _warn_if_short(source, curves[0], header["STOP"])
    return Las(_ranked(curves), _datum(header, curves[0].unit))


def _ranked(curves: list[Curve]) -> list[Curve]:
    totals = Counter(curve.name.upper() for curve in curves)
    seen: Counter[str] = Counter()
    ranked = []
    for curve in curves:
        name = curve.name.upper()
        seen[name] += 1
        ranked.append(curve._replace(repeat=seen[name] if totals[name] > 1 else 0))
    return ranked


def _number(text: str) -> float:
    try:
        return numbers.parse(text, "," if "," in text and "." not in text else ".")
    except ValueError:
        return np.nan


def _values(table: Table, column: int, null: str) -> Array:
    """A column, NaN at the declared null. The usual nulls are left to the caller to judge."""
    code, cells = _number(null), table.text(column)
    if np.isnan(code) or any("*" in cell for cell in cells):
        # Stars are also what Fortran prints for a number that does not fit.
        cells = ["" if c.upper() == null.upper() or not c.strip("*") else c for c in cells]
    decimal = "," if "," in (text := "".join(cells)) and "." not in text else "."
    out = table.parsed(cells, column, decimal)
    is_usual = np.isnan(numbers.without_nulls(np.array(code)))
    return out if is_usual or column == 0 else np.where(out == code, np.nan, out)


def _warn_if_short(source: str, index: Curve, stop: Item) -> None:
    try:
        depths = numbers.without_stray_nulls(index.read())
    except InputError:  # an index of dates
        return
    depths = depths[np.isfinite(depths)]
    end = float(numbers.without_nulls(np.array(_number(stop.value))))
    if depths.size < 2 or not end:  # exporters write 0 for what they do not know
        return
    end *= (factor(stop.unit or index.unit, "m") or 1) / (factor(index.unit or stop.unit, "m") or 1)
    span = np.ptp(depths)
    missing = max(end - depths.max(), depths.min() - end)
    if missing > max(_SHORT_STEPS * span / (depths.size - 1), _SHORT_SHARE * span):
        warn(
            f"{source} ends at {depths[-1]:g}, and its STOP is {end:g}. It may be cut short; if "
            "so, copy it again."
        )


def _datum(header: dict[str, Item], depth_unit: str) -> float | None:
    """The first elevation that is filled in. One with no unit is in that of the depths."""
    for item in (header[name] for name in _ELEVATIONS if name in header):
        value = float(numbers.without_nulls(np.array(_number(item.value))))
        size = factor(item.unit or depth_unit, "m")
        if size and value and np.isfinite(value):  # exporters write 0 for what they do not know
            return value * size
    return None
