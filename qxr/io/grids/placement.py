"""Picks that are given by X and Y, on a survey's traces."""

import numpy as np
import scipy
import xarray as xr

from qxr.errors import InputError
from qxr.io.grids.grid import Grid
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT

_REACH = 0.75
"""Trace spacings within which a pick belongs to a trace: just over half a bin's diagonal."""

_SPACING_SAMPLE = 1000  # traces from which their spacing is judged


def has_places(survey: xr.Dataset | xr.DataArray | None) -> bool:
    """Whether there is a survey, and it says where its traces are."""
    return survey is not None and "cdp_x" in survey.coords and "cdp_y" in survey.coords


def trace_places(survey: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """X and Y along a last dimension, in the units of the survey's file, as its picks are."""
    if not has_places(survey):
        raise InputError(
            "like needs the coordinates cdp_x and cdp_y; open the survey with headers= for them."
        )
    east, north = xr.broadcast(survey["cdp_x"], survey["cdp_y"])
    unit = FOOT if survey["cdp_x"].attrs.get("source_units") == "ft" else 1.0
    places = np.stack([east.values, north.values], axis=-1).astype(float) / unit
    return xr.DataArray(places, dims=(*east.dims, "xy"))


def on_nearest_traces(places: Array, picks: Array, survey: xr.Dataset) -> xr.DataArray:
    """Each trace takes the closest of the picks in its bin."""
    located = trace_places(survey)
    traces = located.values.reshape(-1, 2)
    known = np.isfinite(traces).all(axis=1)
    bins, members = np.unique(traces[known], axis=0, return_inverse=True)
    usable = np.isfinite(places).all(axis=1) & np.isfinite(picks)
    values = np.full(len(bins), np.nan)
    if len(bins) > 1:
        tree = scipy.spatial.KDTree(bins)
        spacing = np.median(tree.query(bins[:: len(bins) // _SPACING_SAMPLE + 1], 2)[0][:, 1])
        distance, nearest = tree.query(places[usable], distance_upper_bound=_REACH * spacing)
        order = np.argsort(-distance)[np.isinf(distance).sum() :]
        values[nearest[order]] = picks[usable][order]
    out = np.full(len(traces), np.nan)
    out[known] = values[members]
    return xr.DataArray(out.reshape(located.shape[:-1]), dims=located.dims[:-1])


def from_grid(grid: Grid, survey: xr.Dataset) -> xr.DataArray:
    """The grid's value at each trace."""
    located = trace_places(survey)
    values = grid.linear(located.values.reshape(-1, 2))
    return xr.DataArray(values.reshape(located.shape[:-1]), dims=located.dims[:-1])


def require_overlap(source: str, horizon: xr.DataArray, places: Array, survey: xr.Dataset) -> None:
    """Refuse a horizon that reached no trace, saying where each of the two lies."""
    if horizon.isnull().all():
        raise InputError(
            f"No pick in {source} lies on a trace of the survey. The file covers "
            f"{_extent(places)}, and the survey {_extent(trace_places(survey).values)}. Check "
            "that their coordinates have the same system, units and scalar."
        )


def _extent(places: Array) -> str:
    low, high = (end.reduce(places.reshape(-1, 2), initial=np.nan) for end in (np.fmin, np.fmax))
    return f"X {low[0]:.0f} to {high[0]:.0f}, Y {low[1]:.0f} to {high[1]:.0f}"
