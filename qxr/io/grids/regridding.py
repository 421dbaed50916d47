"""A map on a survey's bins, as a grid whose axes are X and Y."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.chunking import in_memory
from qxr.io.grids.grid import Grid
from qxr.io.grids.placement import has_places, trace_places
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.journal import Journal

_MOST_MISPLACED = 0.5
"""Bins by which a trace may lie off the survey's regular grid, and still be in its own bin."""

_SQUARE = 0.05
"""A survey counts as unrotated, and its bins become the nodes, if no line strays from the X or Y
direction by more than this many bins over its whole length."""

WRITTEN_BY = "Written by qxr:"
"""Starts the comment that names a saved map's variable."""

_LEAST_KEPT = 0.7
"""Regridding loses the nodes beside edges and gaps, and warns if it keeps less than this share of
the area. A map with no gaps keeps this much if it is 7 bins wide or more."""

_BYTES_PER_NODE = 200  # of working arrays, while interpolating
_UNAVERAGED = ("flag", "trusted", "usable", "resolved", "live", "waves", "fold", "phase")


def north_up(ds: xr.Dataset, journal: Journal) -> Grid:
    """The one map of ``ds``. Bins that run along X and Y are kept, and others are regridded."""
    (array,) = in_memory(_the_map(ds).to_dataset(), journal).values()
    bins = _on_bins(array)
    spacing, is_square = _spacing(bins)
    corners = bins.corners()
    low, span = corners.min(axis=0), np.ptp(corners, axis=0)
    counts = (np.round if is_square else np.ceil)(span / spacing).astype(int) + 1
    blocks.require_memory(int(counts.prod()) * _BYTES_PER_NODE, "Save a part of the map.")
    places = low + np.indices(counts).reshape(2, -1).T * spacing
    if is_square or array.dtype.kind != "f" or array.name in _UNAVERAGED:
        values = bins.nearest(places)
    elif array.name == "q":  # it is 1/Q that averages
        with np.errstate(divide="ignore"):
            values = 1 / bins._replace(values=1 / bins.values).linear(places)
    else:
        values = bins.linear(places)
    had, kept = np.isfinite(bins.nearest(places)).sum(), np.isfinite(values).sum()
    if kept < _LEAST_KEPT * had:
        warn(
            f"Only {kept / had:.0%} of {array.name} is kept: a rotated map is interpolated, which "
            "cannot be done beside a gap or an edge. Fill its gaps, or save it as .csv."
        )
    units = array.attrs.get("units") or schema.describe(array.name).get("units")
    notes = [f"{WRITTEN_BY} {' '.join(str(array.name).split())}"]
    if units:
        notes.append(f"Z units: {units}")
    return Grid(values.reshape(counts), low, np.diag(spacing), tuple(notes))


def _the_map(ds: xr.Dataset) -> xr.DataArray:
    ds = schema.standardize(ds)
    if len(ds.data_vars) != 1:
        raise InputError(f"ZMAP+ holds one map; choose one of {list(ds.data_vars)} with variable=.")
    array = ds[next(iter(ds.data_vars))].squeeze()
    if array.dtype.kind not in "biuf":
        raise InputError(f"ZMAP+ holds real numbers, and {array.name} is {array.dtype}; use .nc.")
    if not has_places(array):
        raise InputError(
            f"ZMAP+ needs the coordinates cdp_x and cdp_y, which {array.name} lacks. Open the "
            "survey with headers= for them, or save the map as .csv."
        )
    mapped = {*array["cdp_x"].dims, *array["cdp_y"].dims}
    if others := [dim for dim in array.dims if dim not in mapped]:
        raise InputError(
            f"ZMAP+ holds one value at each place, and {array.name} also varies along "
            f"{others[0]!r}. Select one, as in .isel({others[0]}=0)."
        )
    if array.ndim != 2:
        raise InputError(
            f"ZMAP+ holds an area, and {array.name} is on {array.dims}. Save a line as .csv."
        )
    return array


def _on_bins(array: xr.DataArray) -> Grid:
    """The map on the regular grid that fits its traces best. Lines that it lacks are nulls."""
    numbers = [_line_numbers(array, str(dim)) for dim in array.dims]
    nodes = np.stack(np.meshgrid(*numbers, indexing="ij"), axis=-1).reshape(-1, 2)
    places = trace_places(array).transpose(*array.dims, ...).values.reshape(-1, 2)
    known = np.isfinite(places).all(axis=1)
    design = np.column_stack([np.ones(known.sum()), nodes[known]])
    fit, _, rank, _ = np.linalg.lstsq(design, places[known])
    origin, steps = fit[0], fit[1:]
    bin_size = np.linalg.svd(steps, compute_uv=False).min()
    misplaced = np.abs(design @ fit - places[known]).max(initial=0)
    if rank < len(fit) or not misplaced < _MOST_MISPLACED * bin_size:
        raise InputError(
            f"The cdp_x and cdp_y of {array.name} do not lie on a regular grid. Check their "
            "header bytes and scalar, or save the map as .csv."
        )
    shape = nodes.max(axis=0) + 1
    blocks.require_memory(int(shape.prod()) * _BYTES_PER_NODE, "Save a part of the map.")
    values = np.full(shape, np.nan)
    values[np.ix_(*numbers)] = array.values
    return Grid(values, origin, steps)


def _line_numbers(array: xr.DataArray, dim: str) -> Array:
    """Each line's place among evenly spaced ones, from 0."""
    labels = array[dim].values
    if labels.dtype.kind not in "iuf" or (labels % 1).any():
        return np.arange(labels.size)
    distance = (labels - labels.min()).astype(np.int64)
    return distance // max(np.gcd.reduce(distance), 1)


def _spacing(bins: Grid) -> tuple[Array, bool]:
    """The steps in X and Y of the new grid, and whether they are the bins' own."""
    sizes = np.abs(bins.steps)
    stray = sizes.min(axis=1) * (np.array(bins.values.shape) - 1)
    if (stray < _SQUARE * sizes.max(axis=1)[::-1]).all():
        return sizes.max(axis=0), True
    return np.full(2, np.linalg.norm(bins.steps, axis=1).min()), False
