"""Zarr stores. They are written in format 2, which every Zarr library reads."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from qxr.errors import InputError
from qxr.io.chunking import auto_chunks, in_multiples, stored_chunks, streamed, within
from qxr.io.paths import Place, stamp
from qxr.io.remote import Remote
from qxr.kernels.core.types import Array
from qxr.lazy.chunks import alike
from qxr.lazy.journal import Journal
from qxr.lazy.waves import Destination, compute_into

INHERITED_ENCODING = ("preferred_chunks", "compressors", "filters")
ENCODING = ("chunks", "compressors", "compressor", "filters")

_GROUP_FILES = (".zgroup", "zarr.json")
_CONSOLIDATED = ".zmetadata"

_EVERY_CHUNK = "qxr_stores_every_chunk"
"""Zarr reads a chunk that is missing as an empty one, and other writers leave empty ones out. So a
store of ours says that it has them all. It says so in its consolidated metadata, which a program
that changes or copies the dataset writes anew, and not in an attribute, which it would hand on."""

Stamps = Mapping[str, tuple[int, Any]]


def is_store(place: Place) -> bool:
    """Whether a folder is a Zarr group."""
    return any((place / name).is_file() for name in _GROUP_FILES)


def stamps_of(place: Place) -> Stamps:
    """The stamp of each of a store's files. A store of ours that has lost one is refused."""
    if isinstance(place, Path) and not is_store(place):
        raise InputError(f"{place} is a folder, but not a Zarr store.")
    _require_every_chunk(place, stamps := _stamps(place))
    return stamps


def groups(stamps: Stamps) -> list[str]:
    """The folders of a store that have others inside them."""
    nested = re.compile(r"(.*)/[^/]*/(?:\.zarray|zarr\.json)")
    return sorted({found[1] for found in map(nested.fullmatch, stamps) if found})


def read(place: Place, group: str | None) -> xr.Dataset:
    """A group's dataset, with its values not yet read."""
    # A local folder can be listed, so its consolidated copy, which may be stale, is not used.
    consolidated = False if isinstance(place, Path) else None
    options: dict[str, Any] = {"group": group, "consolidated": consolidated, "cache": False}
    try:
        raw = xr.open_dataset(_store(place), engine="zarr", decode_cf=False, **options)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{place} is not a Zarr store that xarray can read: {error}") from error
    for values in raw.variables.values() if "qxr_format" not in raw.attrs else ():
        # Format 2 has one fill value for unstored chunks and for gaps, and its default is 0.
        is_plain = values.dtype.kind in "iuf" and "scale_factor" not in values.attrs
        if is_plain and values.attrs.get("_FillValue") == 0:
            del values.attrs["_FillValue"]
    ds = xr.decode_cf(raw)
    for name, array in ds.data_vars.items() if isinstance(place, Path) else ():
        guarded = indexing.LazilyIndexedArray(_Unchanged(array.variable, place))
        ds[name] = xr.Variable(array.dims, guarded, array.attrs, array.encoding)
    return ds


def _store(place: Place, *, read_only: bool = True) -> Any:
    if isinstance(place, Path):
        return place
    from zarr.storage import FsspecStore

    return FsspecStore.from_url(place.url, dict(place.options), read_only)


def _stamps(place: Place) -> Stamps:
    if isinstance(place, Remote):
        with suppress(OSError):  # a web server may list nothing
            return place.stamps() if not place.url.startswith("http") else {}
        return {}
    stamps = {}
    for folder, _, names in os.walk(place, followlinks=True):
        inside = Path(folder).relative_to(place)
        for name in names:
            with suppress(OSError):
                stamps[(inside / name).as_posix()] = stamp(Path(folder, name))
    return stamps


def _require_every_chunk(place: Place, stamps: Stamps) -> None:
    record: dict[str, Any] = {}
    if _CONSOLIDATED in stamps:
        with suppress(ValueError):  # xarray will say what is wrong with it, if it needs it
            record = json.loads((place / _CONSOLIDATED).read_bytes())
    if not record.get(_EVERY_CHUNK):
        return
    held = Counter(name.rpartition("/")[0] for name in stamps if re.search(r"/[\d.]+$", name))
    for key, array in record["metadata"].items():
        name, _, kind = key.rpartition("/")
        if kind == ".zarray":
            sizes = zip(array["shape"], array["chunks"], strict=True)
            if held[name] < (wanted := math.prod(-(-size // max(n, 1)) for size, n in sizes)):
                raise InputError(
                    f"{place} has lost {wanted - held[name]} of the {wanted} chunks of {name!r}, "
                    "as a copy that was cut short does. Copy or save it again. If they were "
                    "removed on purpose, say so with zarr.consolidate_metadata."
                )


class _Unchanged(BackendArray):
    """A variable that refuses to be read once its store has been replaced."""

    def __init__(self, variable: xr.Variable, path: Any) -> None:
        self.variable, self.path, self.stamp = variable, path, _made(path)
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        values = self.variable[key].values
        if _made(self.path) != self.stamp:
            raise InputError(f"{self.path} has changed since it was opened; open it again.")
        return values


def _made(path: Path) -> int | None:
    """When the store was made: saving writes this file once, and nothing else touches it."""
    made = [path / name for name in _GROUP_FILES if (path / name).is_file()]
    return made[0].stat().st_mtime_ns if made else None


def write(ds: xr.Dataset, place: Place, journal: Journal) -> None:
    """Write the metadata and what is in memory through xarray, then stream the rest in."""
    for text in map(str, (*ds.variables, *ds.dims)):
        if re.search(r"[/\\]|^\.|^$", text):
            raise InputError(
                f"Zarr cannot hold the name {text!r}, with a slash or a leading point; rename it."
            )
    # A store's chunks are all one size, and each is written by one task.
    encodings = {name: _encoding(name, values) for name, values in ds.variables.items()}
    lazy = alike(streamed(ds), {})
    for name, values in lazy.items():
        stored = encodings[name].setdefault("chunks", values.data.chunksize)
        lazy[name] = in_multiples(values, stored)
    if not journal.has_results:
        _create(ds, lazy, encodings, place)
    destinations = [
        Destination(values, _storing_every_chunk(place / str(name)).__setitem__)
        for name, values in lazy.items()
    ]
    compute_into(destinations, journal, by_workers=True)


def _encoding(name: Hashable, values: xr.Variable) -> dict[str, Any]:
    """What xarray is to be told. Codecs that came from a store of format 3 do not suit format 2."""
    wishes = dict(values.encoding)
    if not wishes.pop("is_asked", False):
        for key in ("compressors", "filters"):
            if not all(hasattr(codec, "codec_id") for codec in wishes.get(key, ())):
                del wishes[key]
    if "compressor" in wishes:
        wishes["compressors"] = wishes.pop("compressor")
    wishes.pop("preferred_chunks", None)
    chunks = stored_chunks(name, values, wishes.pop("chunks", None))
    if chunks is None and values.chunks is None:
        chunks = within(values, auto_chunks(values))
    return wishes | ({"chunks": chunks} if chunks and values.size else {})


def _create(ds: xr.Dataset, lazy: Mapping[Any, xr.Variable], encodings: Any, place: Place) -> None:
    import dask.array

    # xarray would plan a task for every chunk. It sees one, which is never computed.
    stand_ins = {
        name: v.copy(deep=False, data=dask.array.empty(v.shape, dtype=v.dtype, chunks=-1))
        for name, v in lazy.items()
    }
    frame = ds.drop_vars(lazy).compute().assign(stand_ins).set_coords(list(ds.coords))
    frame.to_zarr(
        _store(place, read_only=False),
        mode="w",
        encoding=encodings,
        zarr_format=2,
        consolidated=True,
        compute=False,
        safe_chunks=False,
        write_empty_chunks=True,
    )
    record = json.loads((place / _CONSOLIDATED).read_bytes())
    (place / _CONSOLIDATED).write_bytes(json.dumps({**record, _EVERY_CHUNK: True}).encode())


def _storing_every_chunk(place: Place) -> Any:
    """An array to write to. ``zarr.open_array`` would ignore this setting."""
    import zarr

    array = zarr.open_array(_store(place, read_only=False), mode="r+", zarr_format=2)
    every: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(array.metadata, array.store_path, every))
