"""Saving a dataset, in the format that its name asks for."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from qxr import schema
from qxr._version import __version__
from qxr.errors import InputError
from qxr.io import conventions, csv, netcdf, zarr
from qxr.io import encoding as encodings
from qxr.io.grids import zmap
from qxr.io.paths import FROM_URLS, PathLike, Place, existing_file, located, require_room, stamp
from qxr.io.publishing import CLAIM, draft_of
from qxr.io.remote import Remote
from qxr.io.segy import template
from qxr.io.segy import writing as segy
from qxr.lazy.journal import Journal
from qxr.schema.calls import public

_FORMATS = {
    ".nc": netcdf,
    ".nc4": netcdf,
    ".zarr": zarr,
    ".sgy": segy,
    ".segy": segy,
    ".csv": csv,
    ".zmap": zmap,
}


@public
def save(
    ds: xr.Dataset | xr.DataArray,
    path: PathLike,
    *,
    variable: str | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    like: PathLike | None = None,
    resume: bool = False,
    encoding: Mapping[Any, Mapping[str, Any]] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> None:
    """Compute a dataset into a file, in waves of chunks, with dask's current scheduler.

    The work goes into a hidden folder beside ``path``, and takes the final name only when it is
    whole. So a save that fails or is killed leaves an earlier file as it was.

    Parameters
    ----------
    ds
        What to save.
    path
        The suffix chooses the format: ``.nc``, ``.zarr``, ``.sgy`` for real traces, or
        ``.csv`` or ``.zmap`` for maps. A Zarr store may be at a URL that fsspec reaches.
    variable
        Save only this variable. ZMAP+ holds one, and so does SEG-Y: by default ``amplitude``.
    overwrite
        Replace a file that exists, which may be the one that ``ds`` is read from.
    progress
        Show a progress bar. The default is to show one on a terminal.
    like
        For SEG-Y: the file that the traces came from, whose trace headers and order are kept.
    resume
        Keep the finished work if the save fails or is killed, and go on from what such a save has
        left. The work of other inputs, arguments or chunks is never used.
    encoding
        For netCDF and Zarr: each variable's packing, compression and chunks, as xarray takes them.
        By default it is the variable's own, with its packing only if that still loses nothing.
    storage_options
        What fsspec needs to reach a URL, such as keys and an endpoint.

    Raises
    ------
    InputError
        If the file exists and ``overwrite`` is False, or the format or the encoding cannot hold
        the data.
    OSError
        If the disk is full or the cluster is lost. No file is left, unless to ``resume`` from.

    Examples
    --------
    >>> import tempfile, qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qxr.save(model, f"{folder}/model.csv", progress=False)
    ...     qxr.read_layers(f"{folder}/model.csv").vp.values
    array([2000., 3000.])
    """
    target = check_target(path, overwrite, storage_options)
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name="amplitude" if ds.name is None else ds.name)
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"save takes a Dataset and then a path, not {type(ds).__name__}.")
    if variable is not None:
        if variable not in ds.data_vars:
            raise InputError(f"variable={variable!r} is not one of {list(ds.data_vars)}.")
        ds = ds[[variable]]
    form, headers = _FORMATS[_suffix(path)], None
    write = form.write
    if like is not None:
        if form is not segy:
            raise InputError("like= keeps the headers of a SEG-Y file, so path must end in .sgy.")
        headers = existing_file(located(like, storage_options))
        write = partial(template.write, like=headers)
    shown = bool(sys.stderr and sys.stderr.isatty()) if progress is None else progress
    ds = schema.with_complex_values(ds)
    ds = conventions.storable(conventions.without_records(ds) if form is netcdf else ds)
    if form in (netcdf, zarr):
        ds = encodings.chosen(ds, encoding, form.INHERITED_ENCODING, form.ENCODING)
        write = partial(_write_packed, write)
    elif encoding:
        raise InputError("encoding= is for netCDF and Zarr, so path must end in .nc or .zarr.")

    with draft_of(target, overwrite=overwrite, job=_job(ds, headers) if resume else None) as draft:
        journal = Journal(draft.parent, resumable=resume, progress=shown)
        if not draft.exists():
            journal.forget_results()
        write(ds, draft, journal)
        check_target(path, overwrite, storage_options)  # something else may be there by now


def _write_packed(
    write: Callable[..., None], ds: xr.Dataset, draft: Place, journal: Journal
) -> None:
    """Lazy values are seen only as they are written. If their own packing fails, start again."""
    is_stale = draft.parent / "unpacked"
    if not is_stale.exists():
        with suppress(encodings.StalePackingError):
            return write(encodings.packed(ds, inherit=True), draft, journal)
        journal.forget_results()
        is_stale.write_bytes(b"")
    return write(encodings.packed(ds, inherit=False), draft, journal)


def check_target(
    path: PathLike, overwrite: bool, storage_options: Mapping[str, Any] | None = None
) -> Place:
    """The place to save to, refused if that is sure to fail or to destroy something."""
    target, suffix = located(path, storage_options), _suffix(path)
    if suffix not in _FORMATS:
        raise InputError(
            f"Cannot tell a format from {target.name!r}; end it in one of {list(_FORMATS)}."
        )
    if isinstance(target, Remote):
        if suffix != ".zarr":
            raise InputError(f"{target} is a URL, and this needs a file. {FROM_URLS}")
        if (target / CLAIM).is_file():  # a copy that was cut short, which its own job may finish
            return target
    require_room(target, overwrite)
    is_folder = target.exists() and not target.is_file()
    if is_folder and (suffix != ".zarr" or (not zarr.is_store(target) and any(target.iterdir()))):
        raise InputError(f"{target} is a folder and not a Zarr store, so it will not be replaced.")
    return target


def _suffix(path: PathLike) -> str:
    """That of the name as given, which may be a link to another."""
    return Path(str(path).rstrip("/")).suffix.lower()


def _job(ds: xr.Dataset, like: Place | None) -> str:
    """A name for all that decides what a save writes.

    dask names a lazy array after its inputs and the steps on them, and ``open_dataset`` names its
    own after each file's size and time of change.
    """
    from dask.base import tokenize

    variables = [
        (name, name in ds.coords, v.dims, v.attrs, v.encoding, v.chunks, v.dtype, v.shape)
        + ((v.values,) if v.chunks is None else (v.data.name,))
        for name, v in sorted(ds.variables.items(), key=lambda item: str(item[0]))
    ]
    return tokenize(variables, ds.attrs, like and (str(like), stamp(like)), __version__)[:16]
