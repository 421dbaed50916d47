"""The curves of a LAS file or of a table with a header, whatever they measure."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qxr.errors import InputError
from qxr.io.text.numbers import without_nulls
from qxr.io.text.table import Table, key
from qxr.kernels.core.types import Array
from qxr.schema.units import factor

if TYPE_CHECKING:
    import lasio

_HEADER_LINES = 500
"""Lines in which a LAS file has surely begun a section."""

_ELEVATIONS = ("EKB", "KB", "EKBE", "KBE", "EREF", "EDF", "DF", "ERT", "RKB")
"""Header items for the height of the depth reference: kelly bushing, drill floor, rotary table."""


class Curve(NamedTuple):
    """A column, which is read only if it is wanted."""

    name: str
    unit: str
    description: str
    read: Callable[[], Array]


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
    return [
        Curve(name, table.unit(c), name, partial(table.values, c))
        for c, name in enumerate(table.names)
    ]


def called(curves: list[Curve], words: str) -> list[Curve]:
    """The curves that have one of these names, in the order of the names."""
    return [curve for word in words.split() for curve in curves if key(curve.name) == word]


def read_las(source: str, lines: list[str]) -> Las:
    """The LAS file in these lines."""
    import lasio

    text = "\n".join(
        line.upper() if line.lstrip().startswith("~") else line for line in lines if line.strip()
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            las = lasio.read(io.StringIO(text + "\n"), ignore_header_errors=True, engine="normal")
    except Exception as error:  # lasio lets every kind through
        raise InputError(f"{source} is not LAS that can be read: {str(error)[-200:]}") from error

    def numbers(curve: "lasio.CurveItem") -> Array:
        try:
            return np.asarray(curve.data, float)
        except ValueError as error:
            raise InputError(
                f"The curve {curve.mnemonic} in {source} holds text: {error}."
            ) from None

    if any(curve.mnemonic.startswith("UNKNOWN") for curve in las.curves) or (
        las.curves and las.curves[-1].data.size and np.isnan(numbers(las.curves[0])).all()
    ):
        raise InputError(
            f"The data in {source} do not have one column for each curve of its ~C section."
        )
    out = [Curve(c.original_mnemonic, c.unit, c.descr, partial(numbers, c)) for c in las.curves]
    if out and not out[0].unit and "STRT" in las.well:
        out[0] = out[0]._replace(unit=las.well["STRT"].unit)
    return Las(out, _datum(las, out[0].unit if out else ""))


def _datum(las: "lasio.LASFile", depth_unit: str) -> float | None:
    """The first elevation that is filled in. One with no unit is in that of the depths."""
    items = {item.original_mnemonic.upper(): item for item in (*las.params, *las.well)}
    for name in _ELEVATIONS:
        if name not in items or isinstance(items[name].value, str):
            continue
        value = float(without_nulls(np.asarray(items[name].value, float)))
        size = factor(items[name].unit or depth_unit, "m")
        if size and value and np.isfinite(value):  # exporters write 0 for what they do not know
            return value * size
    return None
