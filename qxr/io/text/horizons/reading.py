"""Horizons from interpreters' exports: picks, points and grids."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.grids import placement
from qxr.io.grids.grid import Grid
from qxr.io.grids.reading import grid_or_lines
from qxr.io.grids.regridding import WRITTEN_BY
from qxr.io.paths import PathLike, existing
from qxr.io.text.horizons import units as horizon_units
from qxr.io.text.horizons.columns import chosen_rows, horizon_roles
from qxr.io.text.horizons.formats import as_columns
from qxr.io.text.horizons.layouts import warn_if_spaced_like_bins
from qxr.io.text.horizons.units import Asked
from qxr.io.text.table import columns as shared
from qxr.io.text.table import notes
from qxr.io.text.table.numbers import without_nulls, without_stray_nulls
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema.calls import public

_CLEARLY_MORE = 2
"""How many times more traces one reading of two columns must reach, to rule out the other."""


@public
def read_horizon(
    path: PathLike,
    *,
    name: str | None = None,
    columns: shared.Columns = None,
    units: str | None = None,
    like: xr.Dataset | xr.DataArray | None = None,
    domain: str | None = None,
) -> xr.DataArray:
    """Read picks (OpendTect, IESX, Charisma, Petrel, columns) or a grid (ZMAP+, IRAP, CPS-3).

    With no header the columns may be IL XL Z; IL XL X Y Z; X Y IL XL Z; X Y Z; or CDP Z. Nulls
    such as −999.25, 9999900 and 1e30 become NaN, and picks stored negative become positive.

    Parameters
    ----------
    path
        The file. Its format is found from its content.
    name
        Which horizon or 2-D line, if the file holds several. Part of the name is enough if it is
        unique.
    columns
        What each column holds, from ``"inline"``, ``"crossline"``, ``"cdp"``, ``"x"``, ``"y"``,
        ``"time"`` (the picks) and ``"name"``, with None to skip one. Or a mapping from those to
        headings or to positions from 0.
    units
        ``"s"`` or ``"ms"``; or ``"m"`` or ``"ft"`` for depths. The default goes by the header, or
        else by the times' size.
    like
        A survey. The result then lies on its traces. By ``cdp_x`` and ``cdp_y``, picks given as
        X, Y go to the nearest trace, and a grid is interpolated.
    domain
        ``"time"`` or ``"depth"``, whatever the file says. By default a file that says it holds
        depths is refused.

    Returns
    -------
    Two-way time in seconds, on ``inline`` and ``crossline`` or on ``cdp``. Depths are named
    ``depth``, in metres and positive down, and no method takes them for times.

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "top.csv")
    ...     _ = path.write_text("inline,crossline,twt_ms\\n10,20,1200\\n10,21,1204\\n")
    ...     top = qxr.read_horizon(path)
    >>> top.sel(inline=10).values
    array([1.2  , 1.204])
    """
    given = horizon_units.asked(domain, units)
    found_at = existing(path)
    source, content = found_at.name, grid_or_lines(found_at)
    survey = None if like is None else schema.standardize(like)
    if not isinstance(content, Grid):
        table = read_table(source, as_columns(source, content))
        picks, name = _from_table(table, name, columns, given, survey)
    elif columns is not None:
        raise InputError(f"{source} is a grid, which has no columns; leave columns out.")
    else:
        picks = _from_grid(source, content, given, survey)
    variable = "depth" if given.domain == "depth" else "horizon"
    params = {"file": source, "name": name, "domain": given.domain}
    return schema.array_result({variable: picks}, survey, "read_horizon", params, {}, [picks])


def _from_grid(source: str, grid: Grid, given: Asked, survey: xr.Dataset | None) -> xr.DataArray:
    if survey is None:
        raise InputError(
            f"{source} is a grid on X and Y. Pass like=survey to interpolate it onto the traces."
        )
    for note in grid.notes:
        horizon_units.require_times(source, note.partition(WRITTEN_BY)[2].strip(), given)
    if (odd := _of_other_sign(source, grid.values, given)).any():
        raise InputError(
            f"{source} holds {grid.values[odd][0]:g}, which has the other sign from most of its "
            "times. If it is a null, export the grid with that null declared."
        )
    stated = notes.vertical(grid.notes)
    values = horizon_units.in_si(source, grid.values, stated, given)
    horizon = placement.from_grid(grid._replace(values=values), survey)
    placement.require_overlap(source, horizon, grid.corners(), survey)
    horizon_units.warn_if_unstated(source, stated, given, is_grid=True)
    return horizon


def _from_table(
    table: Table,
    name: str | None,
    columns: shared.Columns,
    given: Asked,
    survey: xr.Dataset | None,
) -> tuple[xr.DataArray, str | None]:
    """The picks, and the name of their horizon."""
    found, guessed = horizon_roles(table, columns, name)
    mapped = {"x", "y"} <= set(found)
    # A 2-D line's picks and its SEG-Y often count traces differently, so X and Y are surer.
    lines_by_place = "2-D line" in found and mapped and placement.has_places(survey)
    rows, label = chosen_rows(table, found, name, all_lines=lines_by_place)
    picks = _picks(table, found["time"], rows, given, named=columns is not None, name=name)

    by_line = [dim for dim in shared.SURVEY if dim in found]
    if guessed and not mapped and by_line == ["inline", "crossline"]:
        if survey is None:
            warn_if_spaced_like_bins(table, found)
        elif _are_places(table, found, rows, picks, survey):
            found, mapped, by_line = {"x": found["inline"], "y": found["crossline"]}, True, []
    numbered = by_line and (survey is None or set(by_line) <= set(survey.coords))
    if not mapped or (numbered and not lines_by_place):
        horizon = shared.gridded(table, found, rows, picks)
        return horizon if survey is None else schema.match(horizon, survey, "horizon"), label
    if survey is None:
        raise InputError(
            f"{table.source} gives its picks as X and Y. "
            "Pass like=survey to place them on its traces."
        )
    places = _pairs(table, found["x"], found["y"])[rows]
    horizon = placement.on_nearest_traces(places, picks, survey)
    placement.require_overlap(table.source, horizon, places, survey)
    return horizon, label


def _picks(
    table: Table, column: int, rows: Array, given: Asked, named: bool, name: str | None
) -> Array:
    """The picks in these rows, as seconds or metres."""
    if table.headings and not (named or name):
        horizon_units.require_times(table.source, table.headings[column], given)
    values = without_stray_nulls(table.values(column)[rows])
    if (odd := _of_other_sign(table.source, values, given)).any():
        raise table.fault(
            rows[odd.argmax()],
            f"{values[odd][0]:g} has the other sign from most times; if it is a null, make it NaN",
        )
    stated = horizon_units.stated_in(table, column, named)
    picks = horizon_units.in_si(table.source, values, stated, given)
    if not (named or given.domain or stated.unit or name in table.headings):
        shared.require_not_other(table, column, "two-way time")
    horizon_units.warn_if_unstated(table.source, stated, given, is_grid=False)
    return picks


def _of_other_sign(source: str, values: Array, given: Asked) -> Array:
    """Which times have the rarer sign. Depths may have both."""
    if np.isnan(values).all():
        raise InputError(f"{source} holds no picks: every time is a null.")
    return min(values < 0, values > 0, key=np.count_nonzero) & (given.domain != "depth")


def _pairs(table: Table, *columns: int) -> Array:
    return np.column_stack([without_nulls(table.values(column)) for column in columns])


def _are_places(
    table: Table, found: dict[str, int], rows: Array, picks: Array, survey: xr.Dataset
) -> bool:
    """Whether two columns of whole numbers are X and Y, going by the traces that they reach."""
    if not placement.has_places(survey):
        return False
    pairs = _pairs(table, found["inline"], found["crossline"])[rows]
    traces = placement.trace_places(survey).values.reshape(-1, 2)
    if not ((pairs >= np.fmin.reduce(traces)) & (pairs <= np.fmax.reduce(traces))).all(1).any():
        return False
    as_places = placement.on_nearest_traces(pairs, picks, survey)
    on_lines = np.isfinite(picks)
    for dim, labels in zip(("inline", "crossline"), pairs.T, strict=True):
        on_lines &= np.isin(labels, survey[dim].values if dim in survey.coords else [])
    if not on_lines.any():
        return bool(as_places.count())
    if on_lines.sum() > _CLEARLY_MORE * as_places.count():
        return False
    as_lines = schema.match(shared.gridded(table, found, rows, picks), survey, "horizon")
    if as_lines.variable.broadcast_equals(as_places.variable):
        return False
    raise InputError(
        f"The first two numbers in each row of {table.source} fit the survey both as line numbers "
        "and as X and Y. Pass columns=['inline', 'crossline', 'time'] or ['x', 'y', 'time']."
    )
