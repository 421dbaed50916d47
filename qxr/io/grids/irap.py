"""IRAP classic grids, as text or binary: 19 numbers, then rows from the origin, X fastest."""

import re
import struct
from typing import NamedTuple

import numpy as np

from qxr.errors import InputError
from qxr.io.grids import nodes
from qxr.io.grids.grid import Grid
from qxr.kernels.core.types import Array

SIGNATURE = struct.pack(">2i", 32, -996)
"""A binary file's start: the length of its first Fortran record, and the format's mark."""

_BINARY_HEADER = struct.Struct(">8x i 6f 8x i 3f 40x")  # three records, each between its lengths
_TEXT_HEADER = 19
_MARK = re.compile(r'[\s"]*-996[\s,;|"]')
_SPARE_WORDS = 7  # they end the header, and are zero


class _GridHeader(NamedTuple):
    rows: float
    west: float
    east: float
    south: float
    north: float
    x_step: float
    y_step: float
    columns: float
    rotation: float  # degrees anticlockwise
    pivot_x: float
    pivot_y: float


def recognises(lines: list[str]) -> bool:
    """Whether these first lines open an IRAP grid, and not a table whose first X is −996."""
    start = _start(lines)
    if start is None:
        return False
    spare = nodes.words("\n".join(lines[start:]))[_TEXT_HEADER - _SPARE_WORDS : _TEXT_HEADER]
    return len(spare) == _SPARE_WORDS and all(len(cell.strip("0.,")) <= 1 for cell in spare)


def read(source: str, lines: list[str]) -> Grid:
    """The grid in these lines."""
    start = _start(lines) or 0
    text = "\n".join(line for line in lines[start:] if not line.lstrip().startswith(("#", "!")))
    cells = nodes.words(text)
    _, rows, x_step, y_step, west, east, south, north, *rest = nodes.floats(
        source, cells[: _TEXT_HEADER - _SPARE_WORDS]
    )
    header = _GridHeader(rows, west, east, south, north, x_step, y_step, *rest)
    row_count, column_count = nodes.shape(source, header.rows, header.columns)
    data = nodes.node_words(source, " ".join(cells[_TEXT_HEADER:]), row_count * column_count)
    return _grid(header, nodes.floats(source, data))._replace(notes=tuple(lines[:start]))


def read_binary(source: str, raw: bytes) -> Grid:
    """The grid in these bytes."""
    damaged = InputError(f"{source} is a binary IRAP grid that is cut short; export it again.")
    if len(raw) < _BINARY_HEADER.size:
        raise damaged
    header = _GridHeader(*_BINARY_HEADER.unpack_from(raw))
    rows, columns = nodes.shape(source, header.rows, header.columns)
    records, start = [], _BINARY_HEADER.size
    while start < len(raw):
        mark = raw[start : start + 4]
        end = start + 4 + int.from_bytes(mark)
        if raw[end : end + 4] != mark:
            raise damaged
        records.append(raw[start + 4 : end])
        start = end + 4
    data = b"".join(records)
    if len(data) != 4 * rows * columns:
        raise damaged
    return _grid(header, np.frombuffer(data, ">f4").astype(float))


def _start(lines: list[str]) -> int | None:
    return next((k for k, line in enumerate(lines) if _MARK.match(line)), None)


def _grid(header: _GridHeader, values: Array) -> Grid:
    angle = np.radians(header.rotation)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corner = np.array([header.west, header.south])
    pivot = np.array([header.pivot_x, header.pivot_y])
    if not pivot.any():  # writers that turn a grid about its corner may leave the pivot unset
        pivot = corner
    return Grid(
        values.reshape(int(header.rows), -1).T,
        origin=pivot + (corner - pivot) @ turn,
        steps=np.diag([header.x_step, header.y_step]) @ turn,
    )
