"""The curves of a LAS file, whatever they measure, and what its header says of them."""

from functools import partial

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.text.table import numbers
from qxr.io.text.table.encoding import HEADER_LINES
from qxr.io.text.table.table import Table
from qxr.io.text.wells import las_datum
from qxr.io.text.wells.curves import Curve, factor, listed
from qxr.io.text.wells.las_sections import Item, log_sections, records, sections
from qxr.io.text.wells.statements import Stated, in_comments
from qxr.kernels.core.types import Array

_SHORT_STEPS, _SHORT_SHARE = 2, 0.002
"""Steps, and the share of the log's length, by which its end may miss a STOP that was rounded."""


def is_las(lines: list[str]) -> bool:
    """Whether these lines have the sections of LAS."""
    return any(
        line.lstrip().upper().startswith(("~V", "~C", "~W")) for line in lines[:HEADER_LINES]
    )


def read_las(source: str, lines: list[str], *, survey: bool) -> tuple[list[Curve], Stated]:
    """The logs in these lines or, for a ``survey``, any section of inclinometry."""
    found = sections(lines)
    listing, data = log_sections(source, found, survey=survey)
    are_logs = not data.title.startswith("INCLINOMETRY")  # whose range STRT and STOP give
    titles = ("V", "W", "P", "LOG_PARAMETER", *([] if are_logs else ["INCLINOMETRY_PARAMETER"]))
    header: dict[str, Item] = {}
    for section in found:
        if section.title.startswith(titles):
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
    curves = listed(curves)
    if are_logs and "STOP" in header:
        _warn_if_short(source, curves[0], header["STOP"])
    remarks = [line for s in found if s.title.startswith("O") for line in s.lines.values()]
    stated = in_comments(source, remarks)
    stated.datums = las_datum.datums(source, header, curves[0].unit) or stated.datums
    return curves, stated


def _values(table: Table, column: int, null: str) -> Array:
    """A column, NaN at the declared null. The usual nulls are left to the caller to judge."""
    code, cells = numbers.number(null), table.text(column)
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
    end = float(numbers.without_nulls(np.array(numbers.number(stop.value))))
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
