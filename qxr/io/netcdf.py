"""netCDF-4 files. Complex values are compounds of (r, i), as ``auto_complex=True`` expects."""

import errno
import re
import shutil
import threading
import weakref
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.locks import HDF5_LOCK

from qxr.errors import InputError
from qxr.io.chunking import auto_chunks, in_multiples, stored_chunks, streamed, within
from qxr.io.paths import require_unchanged, stamp
from qxr.kernels.core.types import Array
from qxr.lazy.graphs import kept
from qxr.lazy.journal import Journal
from qxr.lazy.waves import Destination, compute_into

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_COMPRESSORS = ("zlib", "zstd", "bzip2")
_FILTERS = ("compression", "complevel", "shuffle", "fletcher32")
_ROUNDINGS = ("least_significant_digit", "significant_digits")
INHERITED_ENCODING = ("preferred_chunks", *_COMPRESSORS, *_FILTERS)
ENCODING = ("chunksizes", "contiguous", *_ROUNDINGS, *_COMPRESSORS, *_FILTERS)

_COMPRESSED_CHUNK = 2**20  # bytes, all of which must be unpacked to read one trace

_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]{0,255}(?<! )")  # what netCDF allows
_OPENING = threading.RLock()
_IN_USE: weakref.WeakKeyDictionary[CachingFileManager, Path] = weakref.WeakKeyDictionary()
"""The files that datasets of this process may still read from."""


@contextmanager
def _alone() -> Iterator[None]:
    """HDF5 is not thread-safe. xarray locks its reading of values, but not its opening of files."""
    with _OPENING, HDF5_LOCK:
        yield


def read(path: Path, group: str | None) -> xr.Dataset:
    """A group's dataset, with its values not yet read."""
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    try:
        if classic:
            _require_whole(path)
        with _OPENING:
            manager = CachingFileManager(_opened, path, stamp(path), mode="r")
            _IN_USE[manager] = path
            return xr.open_dataset(NetCDF4DataStore(manager, group, mode="r"), cache=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} is damaged or truncated netCDF: {error}") from error


def groups(path: Path) -> list[str]:
    """The file's groups, at any depth."""

    def inside(group: Any) -> list[str]:
        return [name for one in group.groups.values() for name in (one.path[1:], *inside(one))]

    with _alone(), _file(path) as file:
        return inside(file)


def close(path: Path) -> None:
    """Let go of a file. A dataset that is read again opens it again, if it has not changed."""
    with _alone():
        for manager, opened in list(_IN_USE.items()):
            if opened == path:
                manager.close()


def _file(path: Path, mode: Any = "r", **options: Any) -> Any:
    import netCDF4

    return netCDF4.Dataset(path, mode, **options)


def _opened(path: Path, first_stamp: tuple[int, int], mode: Literal["r"]) -> Any:
    require_unchanged(path, first_stamp)
    return _file(path, mode, auto_complex=True)


def _require_whole(path: Path) -> None:
    """Refuse a truncated classic file, since netCDF4 reads past its end without an error."""

    def described(holder: Any) -> int:
        """A lower bound on these attributes' bytes. Each has 12 for its two lengths and type."""
        return sum(12 + len(name) + np.size(holder.getncattr(name)) for name in holder.ncattrs())

    with _alone(), _file(path) as file:
        variables = file.variables.values()
        values = sum(int(variable.size) * variable.dtype.itemsize for variable in variables)
        needed = values + described(file) + sum(28 + len(v.name) + described(v) for v in variables)
    if needed > (size := path.stat().st_size):
        raise ValueError(f"it needs at least {needed} bytes, and has {size}. Copy it again.")


def write(ds: xr.Dataset, path: Path, journal: Journal) -> None:
    """Write what is in memory through xarray, then stream the lazy variables in.

    HDF5 cannot take writers in several processes, so this one writes every block.
    """
    attributes = [*ds.attrs, *(name for array in ds.variables.values() for name in array.attrs)]
    for name in (*ds.variables, *ds.dims, *attributes):
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"netCDF cannot hold the name {name!r}. Rename it to start with a letter or a "
                "digit, with no slash, and no space at its end."
            )
    ds = ds.copy()
    for name, values in ds.variables.items():
        values.encoding = _encoding(name, values)
    lazy = streamed(ds)
    chunked = {name: values for name, values in lazy.items() if "chunksizes" in values.encoding}
    lazy |= {name: in_multiples(v, v.encoding["chunksizes"]) for name, v in chunked.items()}
    if chunked and journal.resumable:
        # Each new chunk changes the file's index, which a killed process may leave corrupt. So the
        # blocks are kept apart too, and a resumed save copies them into a new file.
        journal.forget_results()
        lazy = {name: kept(values) for name, values in lazy.items()}
    if not journal.has_results:
        _create(ds, list(lazy), path)
    with _alone():
        file = _file(path, "r+", auto_complex=True)
        file.set_auto_maskandscale(False)
    try:
        journal.flush = _alone()(file.sync)
        destinations = [Destination(v, partial(_write, file[str(n)])) for n, v in lazy.items()]
        compute_into(destinations, journal, by_workers=False)
    finally:
        with _alone():
            file.close()


def _encoding(name: Hashable, values: xr.Variable) -> dict[str, Any]:
    """What netCDF4 is to be told. A variable that is not compressed is contiguous, unless asked."""
    unwanted = ("preferred_chunks", "is_asked", "contiguous")
    wishes = {key: value for key, value in values.encoding.items() if key not in unwanted}
    for compressor in _COMPRESSORS:  # as a file reports them
        if wishes.pop(compressor, False):
            wishes["compression"] = compressor
    asked = wishes.pop("chunksizes", None)
    is_filtered = wishes.get("compression") or wishes.get("fletcher32")
    can_be_cut = values.ndim and values.size and values.dtype.kind in "biufc"
    if not (can_be_cut and (is_filtered or asked)):
        return {key: value for key, value in wishes.items() if key not in _FILTERS}
    usual = within(values, auto_chunks(values, _COMPRESSED_CHUNK))
    return wishes | {"chunksizes": stored_chunks(name, values, asked) or usual}


def _create(ds: xr.Dataset, lazy: list[Any], path: Path) -> None:
    """The whole file, but for the values of the ``lazy`` variables.

    Their room is set aside here. Writing them then changes nothing else in the file, so a process
    that is killed leaves one that still opens.
    """
    needed = sum(v.nbytes for v in ds.variables.values() if "compression" not in v.encoding)
    if needed > (free := shutil.disk_usage(path.parent).free):
        reason = f"it needs {needed / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free"
        raise OSError(errno.ENOSPC, reason)
    eager = ds.drop_vars(lazy).compute()
    with _alone(), _file(path, "w", auto_complex=True) as file:
        # A store of our own takes no lock and asks nothing of dask's scheduler.
        eager.dump_to_store(NetCDF4DataStore(file, lock=False))
        for dim in ds.dims:
            if dim not in file.dimensions:
                file.createDimension(str(dim), ds.sizes[dim])
        for name in lazy:
            _add_variable(file, ds[name])
        if coords := [name for name in lazy if name in ds.coords]:
            file.coordinates = " ".join([getattr(file, "coordinates", ""), *coords]).strip()


def _add_variable(file: Any, array: xr.DataArray) -> None:
    attrs, dtype = dict(array.attrs), array.dtype.newbyteorder("=")
    if array.dtype == bool:
        dtype, attrs["dtype"] = np.dtype("i1"), "bool"  # xarray's convention
    if others := [str(name) for name in array.coords if name not in (*array.dims, array.name)]:
        attrs["coordinates"] = " ".join(others)
    options = {key: value for key, value in array.encoding.items() if key != "_FillValue"}
    if dtype.kind == "f" and "_FillValue" not in array.encoding:
        attrs.setdefault("_FillValue", dtype.type("nan"))
    # The fill value is set as a plain attribute, or the variable would be filled with it first.
    variable = file.createVariable(array.name, dtype, array.dims, fill_value=False, **options)
    variable.setncatts(attrs)
    variable.set_auto_maskandscale(False)
    if "chunksizes" not in options:
        variable[(slice(1),) * array.ndim] = np.zeros((1,) * array.ndim, dtype)


def _write(variable: Any, key: tuple[slice, ...], block: Array) -> None:
    values = np.asarray(block, "i1" if block.dtype == bool else block.dtype.newbyteorder("="), "C")
    with _alone():
        variable[key] = values
