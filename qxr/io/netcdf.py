"""netCDF-4 files. Complex values are compounds of (r, i), as ``auto_complex=True`` expects."""

import errno
import shutil
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import xarray as xr
from xarray.backends.locks import HDF5_LOCK

from qxr.errors import InputError
from qxr.io.streaming import stream
from qxr.kernels.core.types import Array

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def read(path: Path) -> xr.Dataset:
    """The file's dataset, with its values not yet read."""
    try:
        return xr.open_dataset(path, engine="netcdf4", auto_complex=True, cache=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} is damaged or truncated netCDF: {error}") from error


def write(ds: xr.Dataset, path: Path, progress: bool) -> None:
    """Write what is in memory through xarray, then stream the lazy variables in."""
    import netCDF4

    if ds.nbytes > (free := shutil.disk_usage(path.parent).free):
        raise OSError(
            errno.ENOSPC,
            f"it needs {ds.nbytes / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free",
        )
    lazy = {str(n): v for n, v in ds.data_vars.items() if v.chunks and v.dtype.kind in "biufc"}
    eager = ds.drop_vars(lazy).compute()
    # On a cluster xarray would take a distributed lock, which a single writer has no need of.
    with dask.config.set(scheduler="synchronous"):
        eager.to_netcdf(path, engine="netcdf4", auto_complex=True)
    if not lazy:
        return
    with HDF5_LOCK:
        file = netCDF4.Dataset(path, "r+", auto_complex=True)
    try:
        with HDF5_LOCK:
            for dim in set(ds.dims) - set(file.dimensions):
                file.createDimension(str(dim), ds.sizes[dim])
            pairs = [(array.data, _Target(file, name, array)) for name, array in lazy.items()]
        stream(pairs, path.parent, progress, shared=False)
    finally:
        with HDF5_LOCK:
            file.close()


class _Target:
    """A new variable, written under the lock of xarray's readers: HDF5 is not thread-safe."""

    def __init__(self, file: Any, name: str, array: xr.DataArray) -> None:
        attrs = dict(array.attrs)
        self.file, self.dtype = file, array.dtype.newbyteorder("=")
        if array.dtype == bool:
            self.dtype, attrs["dtype"] = np.dtype("i1"), "bool"  # xarray's convention
        if others := [str(coord) for coord in array.coords if coord not in array.dims]:
            attrs["coordinates"] = " ".join(others)
        # With no fill value the file is not written twice.
        fill = attrs.pop("_FillValue", False)
        self.variable = file.createVariable(name, self.dtype, array.dims, fill_value=fill)
        self.variable.setncatts(attrs)
        self.variable.set_auto_maskandscale(False)

    def __setitem__(self, key: tuple[slice, ...], block: Array) -> None:
        values = np.ascontiguousarray(block, self.dtype)
        with HDF5_LOCK:
            if self.file.isopen():  # after a failure, other tasks may still be finishing
                self.variable[key] = values
