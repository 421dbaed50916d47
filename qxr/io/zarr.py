"""Zarr stores. They are written in format 2, which every Zarr library reads."""

from pathlib import Path

import xarray as xr

from qxr.errors import InputError
from qxr.io.chunking import auto_chunks
from qxr.io.streaming import stream


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr group."""
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def read(path: Path) -> xr.Dataset:
    """The store's dataset, with its values not yet read."""
    if not is_store(path):
        raise InputError(f"{path} is a folder, but not a Zarr store.")
    try:
        return xr.open_dataset(path, engine="zarr", consolidated=False, cache=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path.name} is not a Zarr store that xarray can read: {error}"
        ) from error


def write(ds: xr.Dataset, path: Path, progress: bool) -> None:
    """Write the metadata through xarray, then stream the lazy variables in."""
    import zarr

    lazy = {}
    for name, array in ds.data_vars.items():
        if array.dtype.kind in "biufc" and array.ndim and array.size:
            # A store's chunks are all one size, and each is written by one task.
            sizes = {dim: max(chunks) for dim, chunks in array.variable.chunksizes.items()}
            lazy[name] = array.variable.chunk(sizes or auto_chunks(array.variable))
    ds = ds.drop_vars(lazy).compute().assign(lazy)
    ds.to_zarr(path, zarr_format=2, consolidated=True, compute=False)
    group = zarr.open_group(path, mode="r+", zarr_format=2)
    stream(
        [(v.data, group[str(name)]) for name, v in lazy.items()], path.parent, progress, shared=True
    )
