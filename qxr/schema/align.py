"""Placing side inputs (horizons, wavelets, velocities, models) on a survey's traces."""

from collections.abc import Collection, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from qxr.errors import InputError, warn
from qxr.schema.names import SURVEY_ALIASES, SURVEY_DIMS
from qxr.schema.time_units import sparse_times
from qxr.schema.units import convert, without_stray_units

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def match(
    side: Labelled, data: xr.DataArray | xr.Dataset, what: str, *, core: Collection[Hashable] = ()
) -> Labelled:
    """``side`` at the traces of ``data``: by label, or by position where either has none.

    Traces that ``side`` lacks get NaN. Dimensions in ``core`` are left alone, and so is any
    other that is not the survey's: it broadcasts. ``what`` names the input in messages.
    """
    side = _with_our_dims(side)
    indexers: dict[Hashable, xr.Variable] = {}
    for dim in [dim for dim in side.dims if dim not in core]:
        if dim in side.indexes and dim in data.coords:
            indexers[dim] = _positions(side.indexes[dim], data[dim].variable, what)
        else:
            side = _by_position(side, data, dim, what)
    _require_overlap(indexers, what)
    # The data's coordinates describe the result; the side input keeps only its own axes'.
    kept_dims = {d for d in side.dims if d in core or not (d in indexers or d in data.dims)}
    foreign = [name for name, c in side.coords.items() if not set(c.dims) <= kept_dims]
    foreign += [n for n in (*data.coords, *SURVEY_DIMS) if n in side.coords and not side[n].ndim]
    return _taken(side.drop_vars(foreign), indexers)


def _with_our_dims(side: Labelled) -> Labelled:
    return side.rename({a: b for a, b in SURVEY_ALIASES.items() if a in side.dims})


def _by_position(side: Labelled, data: Any, dim: Hashable, what: str) -> Labelled:
    """Along a dimension with no labels to match, ``side`` must be as long as the data, or one."""
    size, survey = side.sizes[dim], [name for name in SURVEY_DIMS if name in data.dims]
    if size != data.sizes.get(dim, size):
        raise InputError(
            f"The {what} has {size} values along {dim!r} and the data have "
            f"{data.sizes[dim]}. Give both a {dim!r} coordinate, to match by label."
        )
    if dim in data.dims or dim not in SURVEY_DIMS or not survey:
        return side
    if size > 1:
        raise InputError(
            f"The {what} varies along {dim!r}, which the data lack: they have "
            f"{survey}. Rename that dimension, or select one value of it."
        )
    return side.isel({dim: 0}, drop=True)


def _require_overlap(indexers: dict[Hashable, xr.Variable], what: str) -> None:
    apart = [dim for dim, index in indexers.items() if (index < 0).all()]
    if len(apart) == len(indexers) and any(i.ndim and i.size for i in indexers.values()):
        raise InputError(
            f"The {what} shares no {' or '.join(map(str, indexers))} label with the data. "
            "Check that they belong to the same survey, and that the columns are in order."
        )
    if apart := [dim for dim in apart if indexers[dim].size > 1]:
        warn(f"The {what} shares no {apart[0]} with the data, so no trace has a value of it.")


def _taken(side: Labelled, indexers: dict[Hashable, xr.Variable]) -> Labelled:
    """``side`` at these positions, and NaN at −1. What is in order already is not copied."""
    present, moved = xr.Variable((), True), {}
    for dim, index in indexers.items():
        if index.dims != (dim,) or not np.array_equal(index, np.arange(side.sizes[dim])):
            moved[dim] = index.clip(min=0)
        if (index < 0).any():
            present = present & (index >= 0)
    side = side.isel(moved)
    return side if present.all() else side.where(xr.DataArray(present))


def interpolate(
    side: Labelled, data: xr.DataArray, what: str, *, core: Collection[Hashable] = ()
) -> Labelled:
    """``match`` for a smooth field: linear between its survey labels and times, held beyond."""
    side = _with_our_dims(side)
    for dim in (*SURVEY_DIMS, "time"):
        if dim in core or dim not in side.indexes or dim not in data.coords:
            continue
        wanted = data[dim].variable
        if np.isin(wanted.values, side[dim].values).all():
            continue
        side = side.sortby(dim)
        known = side[dim].values.astype(float)
        if known.size > 1 and (known[0] > wanted.max() or known[-1] < wanted.min()):
            raise InputError(
                f"The {what} covers {dim} {known[0]:g} to {known[-1]:g}, and the data "
                f"{float(wanted.min()):g} to {float(wanted.max()):g}. "
                "Check that they belong together."
            )
        place = np.interp(np.nan_to_num(wanted.values), known, np.arange(known.size))
        share = xr.DataArray(place % 1, dims=wanted.dims)
        bare = side.drop_vars([name for name, c in side.coords.items() if dim in c.dims])
        low, high = (
            bare.isel({dim: xr.Variable(wanted.dims, index.astype(int))})
            for index in (np.floor(place), np.ceil(place))
        )
        with np.errstate(invalid="ignore"):  # an infinite thickness stays infinite
            side = low.where(low == high, low + (high - low) * share)
    return match(side, data, what, core=core)


def stacked(arrays: list[xr.DataArray], dim: str) -> xr.DataArray:
    """Arrays that are matched to the same traces, broadcast together along a new ``dim``."""
    if not arrays:
        return xr.DataArray(np.empty(0), dims=dim)
    sizes = {name: size for array in arrays for name, size in array.sizes.items()}
    return xr.DataArray(xr.Variable.concat([a.variable.set_dims(sizes) for a in arrays], dim))


def quantity(
    name: str,
    value: Any,
    units: str | None = None,
    *,
    like: xr.DataArray,
    above: float | None = None,
    at_least: float | None = None,
    smooth: bool = False,
) -> xr.DataArray:
    """An argument that is a number or a DataArray, as floats on the traces of ``like``.

    The bounds are checked unless it is lazy. NaN passes only as a gap in an array. A ``smooth``
    quantity is interpolated between its labels.
    """
    if not isinstance(value, xr.DataArray):
        if np.ndim(value) or np.asarray(value).dtype.kind not in ("iufm" if units else "iuf"):
            raise InputError(f"{name} must be a number or a DataArray, not {type(value).__name__}.")
        value = xr.DataArray(value)
    if units:
        value = convert(without_stray_units(value, units).rename(name), units)
    array = value.astype(float)
    if array.chunks is None:
        least = np.fmin.reduce(array.values, axis=None, initial=np.nan)
        if np.isnan(least) and not array.ndim:
            raise InputError(f"{name} is NaN; give it a value.")
        if above is not None and least <= above:
            raise InputError(f"{name} must be above {above:g}, but reaches {least:g}.")
        if at_least is not None and least < at_least:
            raise InputError(f"{name} must be at least {at_least:g}, but reaches {least:g}.")
    if not array.dims:
        return xr.DataArray(array.data)
    if "time" in array.coords:
        array = array.assign_coords(time=sparse_times(array["time"]))
    return interpolate(array, like, name) if smooth else match(array, like, name)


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
