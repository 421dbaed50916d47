"""Saving a dataset, in the format that its name asks for."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.types import is_string_dtype

from qxr import schema
from qxr.errors import InputError, warns_once
from qxr.io import csv, netcdf, zarr
from qxr.io.grids import zmap
from qxr.io.paths import ExistingFileError, MissingFileError, PathLike, existing, resolved
from qxr.io.publishing import draft_of
from qxr.io.segy import template
from qxr.io.segy import writing as segy

FORMAT = 1
"""The ``qxr_format`` that is written, and the newest that is read."""

_WRITERS: dict[str, Callable[[xr.Dataset, Path, bool], None]] = {
    ".nc": netcdf.write,
    ".nc4": netcdf.write,
    ".zarr": zarr.write,
    ".sgy": segy.write,
    ".segy": segy.write,
    ".csv": csv.write,
    ".zmap": zmap.write,
}


@warns_once
def save(
    ds: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    variable: str | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    like: PathLike | None = None,
) -> None:
    """Compute a dataset into a file, a chunk at a time, with dask's current scheduler.

    The work goes into a hidden folder beside ``path``, and takes the final name only when it is
    whole. So a save that fails or is killed leaves an earlier file as it was.

    Parameters
    ----------
    ds
        What to save.
    path
        The suffix chooses the format: ``.nc``, ``.zarr``, ``.sgy`` for real traces, or
        ``.csv`` or ``.zmap`` for maps.
    variable
        Save only this variable. ZMAP+ holds one, and so does SEG-Y: by default ``amplitude``.
    overwrite
        Replace a file that exists, which may be the one that ``ds`` is read from.
    progress
        Show a progress bar. The default is to show one on a terminal.
    like
        For SEG-Y: the file that the traces came from, whose trace headers and order are kept.

    Raises
    ------
    InputError
        If the file exists and ``overwrite`` is False, or the format cannot hold the data.
    OSError
        If the disk is full or the cluster is lost. No file is left.

    Examples
    --------
    >>> import tempfile, qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qxr.save(model, f"{folder}/model.csv", progress=False)
    ...     qxr.read_layers(f"{folder}/model.csv").vp.values
    array([2000., 3000.])
    """
    target = check_target(path, overwrite)
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name="amplitude" if ds.name is None else ds.name)
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"save takes a Dataset and then a path, not {type(ds).__name__}.")
    if variable is not None:
        if variable not in ds.data_vars:
            raise InputError(f"variable={variable!r} is not one of {list(ds.data_vars)}.")
        ds = ds[[variable]]
    write = _WRITERS[Path(path).suffix.lower()]
    if like is not None:
        if write is not segy.write:
            raise InputError("like= keeps the headers of a SEG-Y file, so path must end in .sgy.")
        write = partial(template.write, like=existing(like))
    shown = bool(sys.stderr and sys.stderr.isatty()) if progress is None else progress

    with draft_of(target) as draft:
        write(_storable(ds), draft, shown)
        check_target(path, overwrite)  # another program may have made it meanwhile


def check_target(path: PathLike, overwrite: bool) -> Path:
    """The place to save to, refused if that is sure to fail or to destroy something."""
    target = resolved(path)
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell a format from {target.name!r}; end it in one of {list(_WRITERS)}."
        )
    if not target.parent.is_dir():
        raise MissingFileError(f"There is no folder {target.parent}; make it first.")
    if target.exists() and not overwrite:
        raise ExistingFileError(f"{target} exists; pass overwrite=True to replace it.")
    if target.is_dir() and not (
        suffix == ".zarr" and (zarr.is_store(target) or not any(target.iterdir()))
    ):
        raise InputError(f"{target} is a folder and not a Zarr store, so it will not be replaced.")
    return target


def _storable(ds: xr.Dataset) -> xr.Dataset:
    """The dataset without the packing of the file it came from, and with plain attributes."""
    stacked = [dim for dim in ds.dims if dim in ds.indexes and ds.indexes[dim].nlevels > 1]
    ds = ds.reset_index(stacked).drop_encoding().copy()
    for dim, index in ds.indexes.items():
        if isinstance(index, pd.IntervalIndex):  # as groupby_bins makes, and no format holds
            edges = {
                f"{dim}_low": (dim, index.left.values),
                f"{dim}_high": (dim, index.right.values),
            }
            ds = ds.assign_coords({dim: (dim, index.mid.values, ds[dim].attrs), **edges})
    for name, variable in ds.variables.items():
        if not isinstance(variable.dtype, np.dtype) and not is_string_dtype(variable.dtype):
            raise InputError(
                f"{name} holds pandas' {variable.dtype} values, which cannot be saved. Convert "
                f"it, as in ds[{name!r}].astype(str), or drop it."
            )
    for holder in (ds, *ds.variables.values()):
        holder.attrs = schema.storable_attributes(holder.attrs)  # type: ignore[attr-defined]
    return ds.assign_attrs(qxr_format=FORMAT)
