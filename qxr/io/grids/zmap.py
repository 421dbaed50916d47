"""ZMAP+ grids: a header between two ``@``, then columns from the west, each from the north.

The limits are those of the outer nodes, as Petrel and RMS write them.
"""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.io.grids import nodes
from qxr.io.grids.grid import Grid
from qxr.io.grids.regridding import north_up
from qxr.kernels.core.types import Array
from qxr.lazy.journal import Journal
from qxr.schema.time_units import LATEST_MS

_OPENING = re.compile(r'[\s"]*@(.*)[,;\t][\s"]*GRID\b', re.IGNORECASE)
_WIDTH, _DECIMALS, _PER_LINE = 20, 10, 4  # as written: 80 characters to a line

_NULLS = (-99999.0, -1e10)
"""RMS's null, and one for a map that reaches that far. Other programs read nodes in single
precision and compare them with the header's null, so it must be exact there; 1e30 is not."""

_MOST_DECIMALS = 30  # double precision holds 17, and no writer pads them further than this


def recognises(lines: list[str]) -> bool:
    """Whether these first lines open a ZMAP+ grid."""
    return any(map(_OPENING.match, lines))


def read(source: str, lines: list[str]) -> Grid:
    """The grid in these lines."""
    marks = [k for k, line in enumerate(lines) if line.lstrip(' \t"').startswith("@")]
    if len(marks) != 2:
        raise InputError(
            f"{source} has {len(marks)} lines that begin with @, and one ZMAP+ grid has two. "
            "Export each surface to a file of its own."
        )
    opening, closing = marks
    style, extent = _header(f"{source}, line {opening + 2}", lines[opening + 1 : closing])
    row_count, column_count, *limits = nodes.floats(source, extent)
    rows, columns = nodes.shape(source, row_count, column_count)
    data = [line for line in lines[closing + 1 :] if _has_values(line)]
    cells = _cells(source, data, rows * columns, width=int(style[0]))
    null_texts = {text.casefold() for text in style[1:3]}
    values = nodes.floats(source, ["" if c.casefold() in null_texts else c for c in cells])
    values = nodes.without_declared(source, values, style[1:3])
    values = _with_implied_points(source, values, cells, _decimals(style))
    notes = [line for line in lines[: opening + 1] if line.strip()]
    return Grid.from_columns(values, rows, limits, notes)


def write(ds: xr.Dataset, path: Path, journal: Journal) -> None:
    """Write the one map of ``ds``, in its own units."""
    grid = north_up(ds, journal)
    columns, rows = grid.values.shape
    (west, south), (east, north) = grid.corners()[[0, -1]]
    null = next((n for n in _NULLS if not (grid.values <= n / 2).any()), _NULLS[-1])
    header = [
        *(f"! {note}" for note in grid.notes),
        f"@qxr HEADER, GRID, {_PER_LINE}",
        f"{_WIDTH}, {null:.1f}, , {_DECIMALS}, 1",
        f"{rows}, {columns}, {west:.6f}, {east:.6f}, {south:.6f}, {north:.6f}",
        "0.0, 0.0, 0.0",
        "@",
    ]
    with path.open("w", encoding="ascii", errors="replace", newline="\n") as file:
        file.writelines(f"{line}\n" for line in header)
        for column in np.where(np.isfinite(grid.values), grid.values, null)[:, ::-1]:
            fields = [f"{value:{_WIDTH}.{_DECIMALS}E}" for value in column.tolist()]
            file.writelines(
                "".join(fields[k : k + _PER_LINE]) + "\n" for k in range(0, rows, _PER_LINE)
            )


def _header(where: str, lines: list[str]) -> tuple[list[str], list[str]]:
    """The fields that say how the nodes are written, and those that say where they are."""
    header = [_fields(line) for line in lines if _has_values(line)]
    style, extent = (*header, [], [])[:2]
    extent = [field for field in extent if field]
    has_style = len(style) >= 4 and not any(style[5:]) and re.fullmatch(r"\d{1,9}", style[0])
    if not has_style or len(extent) != 6:
        raise InputError(
            f"{where}: a ZMAP+ header needs a line of width, null, null text, decimals and first "
            "column, then one of rows, columns and four limits. Export it again."
        )
    if _decimals(style) > _MOST_DECIMALS:
        raise InputError(
            f"{where}: the header gives {style[3][:20]} decimals, which no number has. "
            "Export it again."
        )
    return style, extent


def _decimals(style: list[str]) -> int:
    return int(style[3][:9]) if style[3].isdecimal() else 0


def _fields(line: str) -> list[str]:
    return [field.strip(' \t"') for field in line.split(next((m for m in ";," if m in line), "\t"))]


def _has_values(line: str) -> bool:
    """Whether a line is other than empty, a comment, or the ``+`` line that RMS writes."""
    text = line.strip(' \t,;"')
    return bool(text) and text[0] not in "!#" and not re.match(r"\+(?![\d.])", text)


def _cells(source: str, data: list[str], count: int, width: int) -> list[str]:
    """The nodes' cells. Fields that touch, or that are blank, are told apart by their width."""
    text = "\n".join(data)
    if len(cells := nodes.words(text)) == count:
        return cells
    if width and not any(len(line) % width for line in data):
        fields = [line[k : k + width].strip() for line in data for k in range(0, len(line), width)]
        if len(fields) == count:
            return fields
    return nodes.node_words(source, text, count)


def _with_implied_points(source: str, values: Array, cells: list[str], decimals: int) -> Array:
    """Handle numbers written with no decimal point, which are ambiguous.

    By the format, they have as many implied decimals as the header states. Many writers mean
    whole numbers.
    """
    known = np.isfinite(values)
    bare = known & np.array([cell.lstrip("+-").isdecimal() for cell in cells])
    if not decimals or not bare.any():
        return values
    largest = np.abs(values[bare]).max()
    if np.median(np.abs(values[bare])) > LATEST_MS:
        return np.where(bare, values / 10.0**decimals, values)
    if (bare == known).all():
        raise InputError(
            f"{source} has no decimal points, and its header gives {decimals} decimals, so "
            f"{largest:g} may be that or {largest / 10.0**decimals:g}. If they are whole numbers, "
            "make the header's decimals 0; if not, export it with points."
        )
    return values
