"""A well's file of any kind, LAS or table, as curves and what is said of them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.text.table.cells import key
from qxr.io.text.table.columns import Columns, roles
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.headings import with_listed_header
from qxr.io.text.table.numbers import is_number, without_stray_nulls
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table
from qxr.io.text.wells import las, spellings
from qxr.io.text.wells.curves import Curve, called, differ, listed, size_of
from qxr.io.text.wells.statements import Stated, in_comments
from qxr.kernels.core.types import Array
from qxr.schema.units import scaled

_WELL_TITLE = re.compile(r"\W*well(?: ?name)?\s*[:=]\s*(\S.*?)[\s,;]*$", re.IGNORECASE)
_MARKED = re.compile(r'^\s*("?)#+[ \t]*|#+\s*$')

_MOST_NAMED = 10
"""Wells that a message lists."""


class Contents(NamedTuple):
    """``curves`` has one for each column of ``table``, and they may have no names."""

    table: Table
    curves: list[Curve]
    stated: Stated
    is_las: bool = False

    @classmethod
    def of(cls, curves: list[Curve], stated: Stated, is_las: bool = False) -> "Contents":
        """Curves that came from no table. One is made of their names."""
        names = [curve.name for curve in curves]
        table = Table(stated.source, [names], [0], list(range(len(names))), names=names)
        return cls(table, curves, stated, is_las)

    @property
    def source(self) -> str:
        return self.table.source

    def find(self, words: Mapping[str, str], columns: Columns) -> dict[str, Curve]:
        """The curve of each role: by the user's ``columns``, or else by the header."""
        given = {} if columns is None else roles(self.table, words, columns)
        found = {role: self.curves[column] for role, column in given.items()}
        if columns is not None and not isinstance(columns, Mapping):
            return found
        # The header supplies what a mapping leaves out, unless that may be a depth it overrules.
        free = [curve for column, curve in enumerate(self.curves) if column not in given.values()]
        overruled = spellings.DEPTHS if found.keys() & spellings.DEPTHS else {}
        for role in (role for role in words if role not in found and role not in overruled):
            if role in spellings.DEPTHS:
                named = depth_curves(free, role)
            else:
                named = called(free, words[role])
            if differ([curve for curve in named if curve.meaning == named[0].meaning]):
                raise InputError(
                    f"{self.source} has two columns named {named[0].name!r}. Keep one, or "
                    "give each column's role with columns=."
                )
            if named:
                found[role] = named[0]
        return found

    def depths(
        self, curves: dict[str, Curve], given: str, usual: str, cure: str
    ) -> tuple[dict[str, Array], str]:
        """The depths among ``curves`` in metres, and the unit of those that state none.

        That is the first one stated, or else the ``usual``. With neither, they stay as written.
        """
        axes = [axis for axis in spellings.DEPTHS if axis in curves]
        units = {axis: given or curves[axis].unit or self.stated.unit(axis) for axis in axes}
        length = next(filter(None, units.values()), usual)
        return {
            axis: in_unit(self.source, curves[axis], unit or length or "m", "m", cure)
            for axis, unit in units.items()
        }, length

    def lacking(self, need: str) -> InputError:
        headings = f"is headed {self.table.names}" if self.table.names else "has no header"
        return InputError(f"{self.source} {headings}{need}")


def read_contents(path: PathLike, name: str | None, kind: str) -> Contents:
    """The rows of the well ``name`` in a file of "logs", "checkshots" or a "survey"."""
    found_at = existing(path)
    source, lines = found_at.name, read_lines(found_at)
    if las.is_las(lines):
        curves, stated = las.read_las(source, lines, survey=kind == "survey")
        return Contents.of(_as_stated(curves, stated), stated, is_las=True)
    lines = with_listed_header(_lines_of_one_well(source, lines, name))
    table = read_table(source, lines) if kind == "logs" else _report_table(source, lines)
    table = _rows_of_one_well(table, name)
    curves = [
        Curve(heading, table.unit(column), heading, partial(table.values, column))
        for column, heading in enumerate(table.names or [""] * len(table.rows[0]))
    ]
    stated = in_comments(source, table.notes)
    return Contents(table, _as_stated(listed(curves), stated), stated)


def depth_curves(curves: list[Curve], axis: str) -> list[Curve]:
    """The curves that hold this kind of depth, with the likeliest first."""
    named = called(curves, " ".join(spellings.DEPTHS.values()))
    return [curve for curve in named if spellings.depth_axis(curve) == axis]


def in_unit(source: str, curve: Curve, unit: str, target: str, cure: str) -> Array:
    """A curve of depths or angles in ``target``, given that it is in ``unit``."""
    values = scaled(
        without_stray_nulls(curve.read()), size_of(source, curve.name, unit, target, cure)
    )
    return 0.0 - values if curve.meaning in spellings.HEIGHTS.split() else values


def _as_stated(curves: list[Curve], stated: Stated) -> list[Curve]:
    """The curves, with what the comments say of a time or a depth whose heading does not say it."""
    times = called(curves, f"{spellings.TWO_WAY} {spellings.ONE_WAY} time")
    out = []
    for curve in curves:
        if curve in times:
            curve = curve._replace(unit=curve.unit or stated.unit("time"))
            if spellings.is_one_way(curve) is None and stated.one_way is not None:
                curve = curve._replace(description="one-way" if stated.one_way else "two-way")
        elif curve.meaning == "depth" and stated.depth_axis:
            curve = curve._replace(description=stated.depth_axis)
        out.append(curve)
    return out


def _report_table(source: str, lines: list[str]) -> Table:
    """A table as reports print it: perhaps all commented out, with several records on a line."""
    plain = [line for line in lines if not line.lstrip(' \t"').startswith("#")]
    if not any(is_number(word) for line in plain for word in re.split(r'[\s,;|"]+', line)):
        lines = [_MARKED.sub(r"\1", line) for line in lines]
    table = read_table(source, lines)
    keys = [key(name) for name in table.names]
    width = next(
        (n for n in range(2, len(keys) // 2 + 1) if keys == keys[:n] * (len(keys) // n)), None
    )
    if width is None:
        return table
    starts = range(0, len(keys), width)
    return replace(
        table,
        rows=[row[start : start + width] for row in table.rows for start in starts],
        lines=[line for line in table.lines for _ in starts],
        numeric=[column for column in table.numeric if column < width],
        names=table.names[:width],
        units=table.units[:width],
        headings=table.headings[:width],
    )


def _lines_of_one_well(source: str, lines: list[str], name: str | None) -> list[str]:
    """The lines, with the others blank if comments divide them into a block for each well."""
    titles = {k: found[1] for k, line in enumerate(lines) if (found := _WELL_TITLE.match(line))}
    wells = list(dict.fromkeys(titles.values()))
    if len(wells) < 2:
        return lines
    chosen, owner, kept = _chosen_well(source, wells, name), None, []
    for k, line in enumerate(lines):
        owner = titles.get(k, owner)
        kept.append(line if owner in (None, chosen) else "")
    return kept


def _chosen_well(source: str, wells: list[str], name: str | None) -> str:
    chosen = [well for well in wells if well == name]
    chosen = chosen or [well for well in wells if name is not None and key(well) == key(str(name))]
    if len(chosen) != 1:
        raise InputError(
            f"{source} holds the wells {wells[:_MOST_NAMED]}; choose one, as in name={wells[0]!r}."
        )
    return chosen[0]


def _rows_of_one_well(table: Table, name: str | None) -> Table:
    column = table.find({"well": spellings.WELL}).get("well")
    if column is None:
        return table
    owners, last = [], ""
    for cell in table.text(column):  # reports name a well only on its first row
        last = cell or last
        owners.append(last)
    wells = list(dict.fromkeys(filter(None, owners)))
    if not wells or (name is None and len(wells) == 1):
        return table
    chosen = _chosen_well(table.source, wells, name)
    rows = [row for row, owner in enumerate(owners) if owner == chosen]
    return replace(table, rows=[table.rows[r] for r in rows], lines=[table.lines[r] for r in rows])
