"""A dataset as netCDF and Zarr can hold it, and as other programs expect it."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.types import is_string_dtype

from qxr import schema
from qxr.errors import InputError

FORMAT = 2
"""The newest ``qxr_format``. It differs from 1 only in where gathers note what has been done to
them, so other data are still written as 1, which earlier releases open."""

CF = "CF-1.11"
_CF_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def storable(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with plain indexes and attributes, and with those that describe the file."""
    ds = schema.with_own_state(ds)
    stacked = [dim for dim in ds.dims if dim in ds.indexes and ds.indexes[dim].nlevels > 1]
    history = ds.attrs.get("history") or schema.history_line("save()", ds)
    ds = ds.reset_index(stacked).copy()
    for dim, index in ds.indexes.items():
        if isinstance(index, pd.IntervalIndex):  # as groupby_bins makes, and no format holds
            ds[dim] = dim, index.mid.values, ds[dim].attrs
            ds.coords[f"{dim}_low"] = dim, index.left.values
            ds.coords[f"{dim}_high"] = dim, index.right.values
    for name, variable in ds.variables.items():
        if not isinstance(variable.dtype, np.dtype) and not is_string_dtype(variable.dtype):
            raise InputError(
                f"{name} holds pandas' {variable.dtype} values, which cannot be saved. Convert "
                f"it, as in ds[{name!r}].astype(str), or drop it."
            )
        variable.attrs = schema.storable_attributes(schema.with_grid_mapping(variable))
        for key in variable.attrs.keys() & {"flag_masks", "flag_values"}:
            variable.attrs[key] = np.asarray(variable.attrs[key], variable.dtype)  # as CF asks
    has_state = any(schema.state(array) for array in ds.data_vars.values())
    version = FORMAT if has_state else 1
    ds.attrs = schema.storable_attributes(ds.attrs) | {"history": history, "qxr_format": version}
    ds.attrs["Conventions"] = " ".join([*[CF] * _follows_cf(ds), f"qxr-{version}"])
    return ds


def as_opened(ds: xr.Dataset, name: str) -> xr.Dataset:
    """A stored dataset in today's layout, with its coordinates in memory."""
    version = ds.attrs.get("qxr_format")
    if version is not None and str(version) not in map(str, range(1, FORMAT + 1)):
        raise InputError(
            f"{name} has qxr_format {version}, and this qxr reads up to {FORMAT}; upgrade qxr."
        )
    for coord in ds.coords.values():
        coord.variable.load()
    ds = schema.with_own_state(ds)
    if version is None:
        # A file whose axes have unclear units must still open, so that the user can label them.
        with suppress(InputError):
            ds = schema.standardize(ds)
    return ds


def _follows_cf(ds: xr.Dataset) -> bool:
    """CF has no complex numbers and no records, wants plain names, and axes of ordered numbers."""
    axes = [index for index in ds.indexes.values() if index.size]
    return (
        all(variable.dtype.kind not in "cV" for variable in ds.variables.values())
        and all(_CF_NAME.fullmatch(str(name)) for name in (*ds.variables, *ds.dims))
        and all(index.is_unique and index.to_numpy().dtype.kind in "iufmM" for index in axes)
        and all(index.is_monotonic_increasing or index.is_monotonic_decreasing for index in axes)
    )


def without_records(ds: xr.Dataset) -> xr.Dataset:
    """Each field of a structured variable, such as MDIO's ``headers``, as NAME_FIELD."""
    for name, array in list(ds.data_vars.items()):
        if array.dtype.kind == "V" and array.dtype.names:
            fields = {f"{name}_{f}": (array.dims, array.data[f]) for f in array.dtype.names}
            if taken := fields.keys() & ds.variables.keys():
                raise InputError(f"The fields of {name} would replace {sorted(taken)}; rename it.")
            ds = ds.drop_vars([name]).assign(fields)
    return ds
