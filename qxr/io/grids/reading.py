"""Telling the formats of grids apart, by content."""

from pathlib import Path

import numpy as np

from qxr.errors import InputError
from qxr.io.grids import cps3, irap, zmap
from qxr.io.grids.grid import Grid
from qxr.io.text.table.encoding import HEADER_LINES, read_lines

_LEAST_NULL = 99999.0
"""No time in ms or depth in feet is so large, so from here up a node is a null, declared or not."""


def grid_or_lines(path: Path) -> Grid | list[str]:
    """The grid in a file, or its lines if it is text of another kind."""
    with path.open("rb") as file:
        is_binary = file.read(len(irap.SIGNATURE)) == irap.SIGNATURE
    if is_binary:
        return _checked(path.name, irap.read_binary(path.name, path.read_bytes()))
    lines = read_lines(path)
    for kind in (zmap, cps3, irap):
        if kind.recognises(lines[:HEADER_LINES]):
            return _checked(path.name, kind.read(path.name, lines))
    return lines


def _checked(source: str, grid: Grid) -> Grid:
    if not (np.isfinite(grid.corners()).all() and np.linalg.det(grid.steps)):
        raise InputError(f"The header of {source} gives the grid no area; export it again.")
    return grid._replace(values=np.where(np.abs(grid.values) < _LEAST_NULL, grid.values, np.nan))
