"""Placing side inputs (horizons, wavelets, velocities, models) on a survey's traces."""

from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from qxr.errors import InputError
from qxr.schema.access import TimeAxis
from qxr.schema.names import SURVEY_DIMS, describe
from qxr.schema.units import convert

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

_SURVEY_ALIASES = {"iline": "inline", "xline": "crossline"}


def match(
    side: Labelled, data: xr.DataArray | xr.Dataset, what: str, *, core: Collection[Hashable] = ()
) -> Labelled:
    """``side`` at the traces of ``data``: by label, or by position where either has none.

    Traces that ``side`` lacks get NaN. Dimensions in ``core`` are left alone, and so is any
    other that is not the survey's: it broadcasts. ``what`` names the input in messages.
    """
    side = side.rename({a: b for a, b in _SURVEY_ALIASES.items() if a in side.dims})
    indexers: dict[Hashable, xr.Variable] = {}
    for dim, size in side.sizes.items():
        if dim in core:
            continue
        if dim in side.indexes and dim in data.coords:
            indexers[dim] = _positions(side.indexes[dim], data[dim].variable, what)
        elif dim in data.dims and size != data.sizes[dim]:
            raise InputError(
                f"The {what} has {size} values along {dim!r} and the data have "
                f"{data.sizes[dim]}. Give both a {dim!r} coordinate, to match by label."
            )
        elif dim in SURVEY_DIMS and dim not in data.dims and _survey_dims(data):
            if size > 1:
                raise InputError(
                    f"The {what} varies along {dim!r}, which the data lack: they have "
                    f"{_survey_dims(data)}. Rename that dimension, or select one value of it."
                )
            side = side.isel({dim: 0}, drop=True)
    spans = [index for index in indexers.values() if index.ndim and index.size]
    if spans and all((index < 0).all() for index in indexers.values()):
        raise InputError(
            f"The {what} shares no {' or '.join(map(str, indexers))} label with the data. "
            "Check that they belong to the same survey, and that the columns are in order."
        )
    # The data's coordinates describe the result; the side input keeps only its own axes'.
    own = [d for d in side.dims if d in core or not (d in indexers or d in data.dims)]
    side = side.drop_vars(
        [
            name
            for name, c in side.coords.items()
            if not set(c.dims) <= set(own) or (not c.dims and name in (*data.coords, *SURVEY_DIMS))
        ]
    )
    present: Any = xr.Variable((), True)
    for dim, index in indexers.items():
        in_order = index.dims == (dim,) and np.array_equal(index, np.arange(side.sizes[dim]))
        indexers[dim] = slice(None) if in_order else index.clip(min=0)  # type: ignore[assignment]
        if (index < 0).any():
            present = present & (index >= 0)
    side = side.isel(indexers)
    return side if present.all() else side.where(xr.DataArray(present))


def picks(data: xr.DataArray, horizon: Any, axis: TimeAxis, what: str = "horizon") -> xr.DataArray:
    """A horizon as float seconds on the traces of ``data``, NaN where it has no pick."""
    if isinstance(horizon, xr.Dataset):
        if "horizon" not in horizon and len(horizon.data_vars) != 1:
            raise InputError(
                f"The {what} is a Dataset of {list(horizon.data_vars)}; pass one of them."
            )
        horizon = horizon["horizon" if "horizon" in horizon else next(iter(horizon.data_vars))]
    if not isinstance(horizon, xr.DataArray):
        horizon = _by_position(data, horizon, what)
    if "time" in horizon.dims:
        raise InputError(f"The {what} must hold one time for each trace, but has a time axis.")
    seconds = convert(horizon.rename(what), "s").astype(float)
    seconds = match(seconds, data, what)
    if seconds.chunks is None:
        known = seconds.values[np.isfinite(seconds.values)]
        margin = axis.dt / 2
        if known.size and not ((known >= axis.start - margin) & (known <= axis.end + margin)).any():
            raise InputError(
                f"The {what} ({known.min():g} to {known.max():g}) lies outside the traces, which "
                f"run from {axis.start:g} to {axis.end:g} s. Give it in seconds, or set its "
                "'units' attribute to 'ms'."
            )
    seconds.attrs = describe("horizon")
    return seconds


def _survey_dims(data: xr.DataArray | xr.Dataset) -> list[str]:
    return [dim for dim in SURVEY_DIMS if dim in data.dims]


def _positions(index: pd.Index, labels: xr.Variable, what: str) -> xr.Variable:
    """Where each label stands in ``index``; −1 if it is absent."""
    wanted = labels.values.ravel()
    if np.array_equal(index, wanted):
        found = np.arange(wanted.size)
    elif index.is_unique:
        found = index.get_indexer(pd.Index(wanted))
    else:
        raise InputError(f"The {what} repeats labels along {index.name!r}; keep one of each.")
    return xr.Variable(labels.dims, found.reshape(labels.shape))


def _by_position(data: xr.DataArray, horizon: Any, what: str) -> xr.DataArray:
    values = np.asarray(horizon)
    if values.dtype.kind not in "iufm":
        raise InputError(
            f"The {what} must be a number or a DataArray of seconds, not "
            f"{type(horizon).__name__}. Read a file with qxr.read_horizon."
        )
    dims = [dim for dim in data.dims if dim not in ("time", "frequency")][: values.ndim]
    if values.shape != tuple(data.sizes[dim] for dim in dims):
        raise InputError(
            f"The {what} has shape {values.shape}, which is not that of the traces, "
            f"{dict(data.sizes)}. Pass a DataArray with named dimensions."
        )
    return xr.DataArray(values, dims=dims)
