"""A surface survey: its traces on the grid that ``geometry`` finds, and their coordinates."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import warn
from qxr.io.segy import borehole, first_arrivals, geometry, suspicions, words
from qxr.io.segy.geometry import TraceGrid
from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.schema.units import FOOT


def arranged(headers: Headers) -> xr.Dataset:
    """The traces' numbers as ``amplitude``, with the coordinates that the headers give."""
    grid = _grid(headers)
    suspicions.check_labels(headers, grid.axes)
    angular = words.ANGULAR_UNITS.get(int(headers.raw["_coordinate_units"][grid.index.max()]))
    positions = _positions(headers, is_angular=angular is not None)
    coords = {name: xr.Variable(name, labels) for name, labels in grid.axes.items()}
    for name, column in (headers.values | positions).items():
        if name not in grid.axes and (name in positions or _is_coordinate(name, headers, grid)):
            coords[name] = _placed(name, column, grid)
    coords["live"] = xr.Variable(tuple(grid.axes), grid.index >= 0)
    for name, coord in coords.items():
        attrs = schema.describe(name)
        data = coord.values.astype(float) if name in ("offset", "angle") else coord.values
        if name in positions and angular is not None:
            attrs["units"] = angular
        elif headers.layout.feet and attrs.get("units") == "m":
            data, attrs["source_units"] = data * FOOT, "ft"
        if name in headers.values and name in headers.words:
            attrs |= headers.provenance(name)
        coords[name] = xr.Variable(coord.dims, data, attrs)
    return xr.Dataset({"amplitude": (tuple(grid.axes), grid.index)}, coords)


def _grid(headers: Headers) -> TraceGrid:
    """Offsets come from the positions if their word is empty, and the traces need them."""
    grid, reason = geometry.find(headers)
    distance = None if "angle" in headers.values else headers.distances()
    # In whole units, as the word holds them, so that rounding does not part equal offsets.
    if distance is not None and np.ptp(np.rint(distance, out=distance)[headers.live]):
        if "offset" in headers.values:
            suspicions.check_offsets(headers, distance)
        elif "offset" in headers.words and (reason or "channel" in grid.axes):
            headers.values["offset"] = distance
            del headers.words["offset"]  # whose byte they did not come from
            grid, reason = geometry.find(headers)
    layout = headers.layout
    is_binned = any(len(grid.axes.get(name, ())) > 1 for name in ("inline", "crossline", "cdp"))
    if borehole.is_allowed(headers) and not is_binned and borehole.SAYS_VSP.search(layout.text):
        warn(
            f"{layout.path.name} speaks of a VSP, but byte 41 does not hold its depths. Name their "
            f"word, as in headers={{'receiver_depth': 37}}: {first_arrivals.varying_words(layout)}."
        )
    elif reason:
        warn(
            f"{layout.path.name} opens on 'trace', because {reason}. If its geometry is in other "
            "bytes, name them, as in headers={'inline': 9, 'crossline': 21} or headers={'cdp': 21}."
        )
    return grid


def _positions(headers: Headers, is_angular: bool) -> dict[str, Array]:
    """``cdp_x`` and ``cdp_y``. In a file with none, they are midway between source and receiver.

    A stack that records only one of those two is placed at that one.
    """
    names, values = ("cdp_x", "cdp_y"), headers.values
    if values.keys() & names:
        found = [values.get(name, 0 * headers.raw["_kind"]) for name in names]
    elif not is_angular and len(ends := headers.ends()) > ("offset" in values):
        found = [a / 2 + b / 2 for a, b in zip(ends[0], ends[-1], strict=True)]
    else:
        return {}
    return {
        name: values[name] if name in headers.scales else headers.on_map(column)
        for name, column in zip(names, found, strict=True)
        if name in values or name not in headers.scales
    }


def _is_coordinate(name: str, headers: Headers, grid: TraceGrid) -> bool:
    """Traces in bins keep their CDP, a slant that varies, and what was named. Others keep all."""
    if name in (*headers.named, "cdp") or grid.axes.keys() & {"trace", "shot", "channel"}:
        return True
    return name in ("offset", "angle") and bool(np.ptp(headers.values[name]))


def _placed(name: str, column: Array, grid: TraceGrid) -> xr.Variable:
    """A header's values on the grid: NaN in an empty cell, and a gather's place only once."""
    dims, index, present = tuple(grid.axes), grid.index, grid.index >= 0
    if dims == ("trace",):
        return xr.Variable(dims, column)
    if dims[-1] in ("offset", "angle", "slot") and name in ("cdp", "cdp_x", "cdp_y"):
        dims = dims[:-1]
        index = np.take_along_axis(index, present.argmax(axis=-1)[..., None], -1)[..., 0]
    placed = column[index]
    if not present.all():
        blocks.require_memory(8 * index.size, "Split the file into several.")
        placed = np.where(index >= 0, placed, np.nan)
    if "slot" in dims and name in ("offset", "angle"):
        rows = placed.reshape(-1, placed.shape[-1])
        if np.array_equal(least := np.fmin.reduce(rows), np.fmax.reduce(rows)):
            return xr.Variable("slot", least)  # all the gathers that fill a slot agree on it
    return xr.Variable(dims, placed)
