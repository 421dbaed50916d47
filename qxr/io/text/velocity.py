"""Stacking velocities from a table."""

import math

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike
from qxr.io.text import columns as shared
from qxr.io.text.numbers import without_nulls
from qxr.io.text.table import open_table

_SPELLINGS = {
    **shared.SURVEY,
    "time": shared.TIME,
    "velocity": "vrms rms rmsvelocity vnmo nmovelocity vstack vstk stackingvelocity velocity vel v",
}
_WANTED = {"time": "two-way time", "velocity": "RMS velocity"}
_BY_COUNT = {2: "time velocity", 3: "cdp time velocity", 4: "inline crossline time velocity"}


def read_velocity(
    path: PathLike, *, columns: shared.Columns = None, units: str | None = None
) -> xr.DataArray:
    """Read RMS (stacking) velocities.

    With no header the columns are T V; CDP T V; or IL XL T V. Velocities are in m/s or km/s,
    unless the header gives another unit.

    Parameters
    ----------
    path
        The text file.
    columns
        What each column holds, from ``"cdp"``, ``"inline"``, ``"crossline"``, ``"time"`` and
        ``"velocity"``, as in ``read_horizon``.
    units
        Of the times: ``"s"`` or ``"ms"``. The default goes by the header, or else by their size.

    Returns
    -------
    m/s on ``time``, and on the survey's dimensions if it varies. Places picked at different
    times are interpolated to all of them.
    """
    table = open_table(path)
    found = shared.roles(table, _SPELLINGS, columns)
    guessed = (
        columns is None and len(found) < len(table.numeric) and len(table.numeric) in _BY_COUNT
    )
    if guessed:
        usual = dict(zip(_BY_COUNT[len(table.numeric)].split(), table.numeric, strict=True))
        for role, column in usual.items() if found.items() <= usual.items() else ():
            shared.require_not_other(table, column, _WANTED.get(role, f"the {role}"))
            found[role] = column
    if not {"time", "velocity"} <= set(found):
        raise InputError(
            f"Cannot tell the columns of {table.source}; "
            "name them, as in columns=['cdp', 'time', 'velocity']."
        )

    times, speeds = (without_nulls(table.values(found[role])) for role in ("time", "velocity"))
    rows = np.flatnonzero(np.isfinite(times) & (speeds != 0) & np.isfinite(speeds))
    if not rows.size or (times[rows] < 0).any():
        raise InputError(f"{table.source} needs velocities at times of zero or more.")
    knots, which = np.unique(
        shared.seconds(table, times[rows], table.unit(found["time"]), units), return_inverse=True
    )
    axes, cell = shared.grid(table, found, rows, knots.size)
    if guessed and axes and np.unique(cell).size == cell.size > 1:
        raise InputError(
            f"Read as {', '.join(found)}, {table.source} would have one pick at each place. "
            "Name its columns with columns=."
        )
    shape = [labels.size for labels in axes.values()]
    values = shared.placed(
        table, rows, cell * knots.size + which, speeds[rows], math.prod(shape) * knots.size
    )
    values = values.reshape(-1, knots.size)
    for place in np.unique(cell):
        picked = np.isfinite(values[place])
        values[place] = np.interp(knots, knots[picked], values[place][picked])
    empty = np.isnan(values[:, 0]).reshape(shape)
    values = values.reshape(*shape, knots.size)
    if empty.any():  # a corner of the grid with no analysis takes the nearest one
        values = values[
            tuple(
                scipy.ndimage.distance_transform_edt(
                    empty, return_distances=False, return_indices=True
                )
            )
        ]

    velocity = xr.DataArray(
        values, axes | {"time": knots}, attrs={"units": table.unit(found["velocity"])}
    )
    velocity["time"].attrs["units"] = "s"
    velocity = schema.rms_velocity(velocity)
    return schema.array_result(
        {"velocity": velocity}, None, "read_velocity", {"file": table.source}, {}, [velocity]
    )
