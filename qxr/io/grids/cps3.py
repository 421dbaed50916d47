"""CPS-3 grids: cards that begin with FS, then columns from the west, each from the north."""

import re

import numpy as np

from qxr.errors import InputError
from qxr.io.grids import nodes
from qxr.io.grids.grid import Grid

_CARD = re.compile(r'[\s"]*(FS[A-Z]{4})\b(.*)', re.IGNORECASE)
_ROTATION = re.compile(r"\b(?:rotation|rotated)[a-z ()]*?[\s:=]+(-?\d+(?:[.,]\d+)?)", re.IGNORECASE)
_REMARK = ("!", "#", "->")
_NULL_FIELD = 4  # of FSASCI, from 0

_SAME_STEP = 0.01
"""How far, as a ratio, rounding may part the stated step from the one that the limits imply."""


def recognises(lines: list[str]) -> bool:
    """Whether these first lines open a CPS-3 grid."""
    return any(card[1].upper() in ("FSASCI", "FSNROW") for card in map(_CARD.match, lines) if card)


def read(source: str, lines: list[str]) -> Grid:
    """The grid in these lines."""
    cards: dict[str, list[str]] = {}
    notes, data = [], []
    for line in lines:
        if card := _CARD.match(line):
            cards[card[1].upper()] = nodes.words(re.sub(r'"[A-Za-z][^"]*"', "name", card[2]))
        elif not cards or line.lstrip(' \t"').startswith(_REMARK):
            notes.append(line)
        else:
            data.append(line)
    for turn in filter(None, map(_ROTATION.search, notes)):
        if (degrees := float(turn[1].replace(",", "."))) % 360:
            raise InputError(
                f"{source} is turned by {degrees:g}°, and CPS-3 does not say about which point. "
                "Export it as an IRAP grid, or as points."
            )
    limits = nodes.floats(source, cards.get("FSLIMI", [])[:4])
    sizes = nodes.floats(source, cards.get("FSNROW", [])[:2])
    if limits.size != 4 or sizes.size != 2:
        raise InputError(
            f"{source} lacks the cards FSLIMI and FSNROW that place a CPS-3 grid. "
            "Export it as an IRAP grid, or as points."
        )
    rows, columns = nodes.shape(source, *sizes)
    values = nodes.floats(source, nodes.node_words(source, "\n".join(data), rows * columns))
    declared = cards.get("FSASCI", [])[_NULL_FIELD : _NULL_FIELD + 1]
    values = nodes.without_declared(source, values, declared)
    grid = Grid.from_columns(values, rows, list(limits), notes)
    stated = nodes.floats(source, cards.get("FSXINC", [])[:2])
    if stated.size == 2 and not np.allclose(np.diag(grid.steps), stated, rtol=_SAME_STEP):
        raise InputError(
            f"The limits of {source} do not fit {rows} rows and {columns} columns at its steps, "
            "so it may be turned or transposed. Export it as an IRAP grid, or as points."
        )
    return grid
