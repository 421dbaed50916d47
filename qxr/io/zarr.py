"""Zarr stores. They are written in format 2, which every Zarr library reads."""

import re
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from qxr.errors import InputError
from qxr.io.chunking import auto_chunks
from qxr.io.streaming import stream
from qxr.kernels.core.types import Array


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr group."""
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def read(path: Path) -> xr.Dataset:
    """The store's dataset, with its values not yet read."""
    if not is_store(path):
        raise InputError(f"{path} is a folder, but not a Zarr store.")
    ds = _opened(path)
    for name, array in ds.data_vars.items():
        guarded = indexing.LazilyIndexedArray(_Unchanged(array.variable, path))
        ds[name] = xr.Variable(array.dims, guarded, array.attrs, array.encoding)
    return ds


def read_url(url: str) -> xr.Dataset:
    """The dataset of a store that fsspec reaches."""
    if re.search(r"\.(se?gy|su|nc4?|gz)$", url.partition("?")[0], re.IGNORECASE):
        raise InputError(f"{url} is a URL. Only Zarr stores are opened from one; use a local file.")
    try:
        return _opened(url)
    except ImportError as error:
        raise InputError(f"This URL needs another package: {error}") from error


def _opened(store: Path | str) -> xr.Dataset:
    try:
        # A local folder can be listed, so its consolidated copy, which may be stale, is not used.
        consolidated = False if isinstance(store, Path) else None
        return xr.open_dataset(store, engine="zarr", consolidated=consolidated, cache=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{store} is not a Zarr store that xarray can read: {error}") from error


class _Unchanged(BackendArray):
    """A variable that refuses to be read once its store has been replaced.

    dask names its tasks after this object, so those of a new store are new too.
    """

    def __init__(self, variable: xr.Variable, path: Path) -> None:
        self.variable, self.path, self.stamp = variable, path, _stamp(path)
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        values = self.variable[key].values
        if _stamp(self.path) != self.stamp:
            raise InputError(f"{self.path} has changed since it was opened; open it again.")
        return values


def _stamp(path: Path) -> int | None:
    """When the store was made: saving writes this file once, and nothing else touches it."""
    made = [file for file in (path / ".zgroup", path / "zarr.json") if file.is_file()]
    return made[0].stat().st_mtime_ns if made else None


def write(ds: xr.Dataset, path: Path, progress: bool) -> None:
    """Write the metadata through xarray, then stream the lazy variables in."""
    for text in map(str, (*ds.variables, *ds.dims)):
        if re.search(r"[/\\]|^\.|^$", text):
            raise InputError(
                f"Zarr cannot hold the name {text!r}, with a slash or a leading point; rename it."
            )
    lazy = {}
    for name, array in ds.data_vars.items():
        if array.dtype.kind in "biufc" and array.ndim and array.size:
            # A store's chunks are all one size, and each is written by one task.
            sizes = {dim: max(chunks) for dim, chunks in array.variable.chunksizes.items()}
            lazy[name] = array.variable.chunk(sizes or auto_chunks(array.variable))
    ds = ds.drop_vars(lazy).compute().assign(lazy)
    # A chunk that is not stored has no defined value in format 2, so every one is.
    ds.to_zarr(path, zarr_format=2, consolidated=True, compute=False, write_empty_chunks=True)
    pairs = [(variable.data, _storing_every_chunk(path / str(n))) for n, variable in lazy.items()]
    stream(pairs, path.parent, progress, shared=True)


def _storing_every_chunk(path: Path) -> Any:
    """An array to write to. ``zarr.open_array`` would ignore this setting."""
    import zarr

    array = zarr.open_array(path, mode="r+", zarr_format=2)
    every: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(array.metadata, array.store_path, every))
