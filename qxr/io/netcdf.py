"""netCDF-4 files. Complex values are compounds of (r, i), as ``auto_complex=True`` expects."""

import errno
import re
import shutil
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.locks import HDF5_LOCK

from qxr.errors import InputError
from qxr.io.paths import require_unchanged, stamp
from qxr.io.streaming import stream
from qxr.kernels.core.types import Array

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]{0,255}(?<! )")  # what netCDF allows
_OPENING = threading.RLock()
_IN_USE: weakref.WeakKeyDictionary[CachingFileManager, Path] = weakref.WeakKeyDictionary()
"""The files that datasets of this process may still read from."""


@contextmanager
def _alone() -> Iterator[None]:
    """HDF5 is not thread-safe. xarray locks its reading of values, but not its opening of files."""
    with _OPENING, HDF5_LOCK:
        yield


def read(path: Path) -> xr.Dataset:
    """The file's dataset, with its values not yet read."""
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    try:
        if classic:
            _require_whole(path)
        with _OPENING:
            manager = CachingFileManager(_opened, path, stamp(path), mode="r")
            _IN_USE[manager] = path
            ds = xr.open_dataset(NetCDF4DataStore(manager, mode="r"), cache=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} is damaged or truncated netCDF: {error}") from error
    ds.encoding["source"] = str(path)
    return ds


def close(path: Path) -> None:
    """Let go of a file. A dataset that is read again opens it again, if it has not changed."""
    with _alone():
        for manager, opened in list(_IN_USE.items()):
            if opened == path:
                manager.close()


def _opened(path: Path, first_stamp: tuple[int, int], mode: Literal["r"]) -> Any:
    import netCDF4

    require_unchanged(path, first_stamp)
    return netCDF4.Dataset(path, mode, auto_complex=True)


def _require_whole(path: Path) -> None:
    """Refuse a truncated classic file, since netCDF4 reads past its end without an error."""
    import netCDF4

    def described(holder: Any) -> int:
        """A lower bound on these attributes' bytes. Each has 12 for its two lengths and type."""
        return sum(12 + len(name) + np.size(holder.getncattr(name)) for name in holder.ncattrs())

    with _alone(), netCDF4.Dataset(path) as file:
        variables = file.variables.values()
        values = sum(int(variable.size) * variable.dtype.itemsize for variable in variables)
        needed = values + described(file) + sum(28 + len(v.name) + described(v) for v in variables)
    if needed > (size := path.stat().st_size):
        raise ValueError(f"it needs at least {needed} bytes, and has {size}. Copy it again.")


def write(ds: xr.Dataset, path: Path, progress: bool) -> None:
    """Write what is in memory through xarray, then stream the lazy variables in."""
    import netCDF4

    attributes = [*ds.attrs, *(name for array in ds.variables.values() for name in array.attrs)]
    for name in (*ds.variables, *ds.dims, *attributes):
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"netCDF cannot hold the name {name!r}. Rename it to start with a letter or a "
                "digit, with no slash, and no space at its end."
            )
    if ds.nbytes > (free := shutil.disk_usage(path.parent).free):
        raise OSError(
            errno.ENOSPC,
            f"it needs {ds.nbytes / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free",
        )
    lazy = {str(n): v for n, v in ds.data_vars.items() if v.chunks and v.dtype.kind in "biufc"}
    eager = ds.drop_vars(lazy).compute()
    with _alone():
        file = netCDF4.Dataset(path, "w", auto_complex=True)
    try:
        with _alone():
            # A store of our own takes no lock and asks nothing of dask's scheduler.
            eager.dump_to_store(NetCDF4DataStore(file, lock=False))
            for dim in set(ds.dims) - set(file.dimensions):
                file.createDimension(str(dim), ds.sizes[dim])
            pairs = [(array.data, _Target(file, name, array)) for name, array in lazy.items()]
        stream(pairs, path.parent, progress, shared=False)
    finally:
        with _alone():
            file.close()


class _Target:
    """A new variable."""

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
        with _alone():
            if self.file.isopen():  # after a failure, other tasks may still be finishing
                self.variable[key] = values
