"""Opening a survey or a result, in whichever format its content shows."""

import re
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io import conventions, netcdf, zarr
from qxr.io.chunking import auto_chunks
from qxr.io.foreign import refuse_foreign
from qxr.io.paths import FROM_URLS, PathLike, Place, existing_file, located, stamp
from qxr.io.remote import Remote
from qxr.io.segy import reading as segy
from qxr.schema.calls import public


@public
def open_dataset(
    path: PathLike,
    *,
    chunks: Any = "auto",
    headers: Mapping[str, Any] | None = None,
    dt: float | None = None,
    sample_format: int | None = None,
    length_units: str | None = None,
    domain: str | None = None,
    flat: bool = False,
    group: str | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open SEG-Y, Seismic Unix, netCDF or Zarr lazily. Only the headers are read, and a few traces.

    Traces come on (survey dimensions, ``offset`` or ``angle``, ``time``), ascending. A missing
    or dead trace is NaN, and False in ``live``. Traces that fit no grid come on ``trace``,
    with a warning. A VSP comes on ``receiver_depth``, and on ``repeat`` and ``component`` if it has
    several.

    Parameters
    ----------
    path
        The file. Its format and byte order are found from its content. Zarr and SEG-Y may also
        be at a URL that fsspec reaches.
    chunks
        ``"auto"`` for whole traces in pieces of a quarter of dask's ``array.chunk-size``,
        anything that ``Dataset.chunk`` takes, or None for no dask.
    headers
        Trace-header bytes (from 1) that differ from the standard's, such as
        ``{"inline": 9, "crossline": 21}`` or ``{"angle": 37}``. A value may also be a pair
        like ``(189, "int16")``, with ``"int32"``, ``"float32"`` and ``"ibm"`` for the other types,
        or None to ignore that header. A scale may follow, as in ``(139, 0.01)`` or
        ``(139, "int16", 0.01)``. ``"receiver_depth"`` names the word of a VSP's depths.
        Other names become coordinates.
    dt
        The sample interval in seconds, if the headers lack it or disagree.
    sample_format
        The SEG-Y format code, if the header's is wrong: 1 for IBM floats, 5 for IEEE.
    length_units
        ``"m"`` or ``"ft"``, if the header does not say or is wrong. Feet become metres.
    domain
        ``"time"`` or ``"depth"``, if the trace headers do not say or are wrong. A depth volume
        opens on ``depth``, and ``dt`` is then in its unit of length.
    flat
        These gathers have been flattened already, by NMO or by migration.
    group
        A group of a netCDF file or a Zarr store, such as ``"near"`` or ``"2019/near"``. It takes
        the axes that it lacks from the groups above it.
    storage_options
        What fsspec needs to reach a URL, such as keys and an endpoint.

    Returns
    -------
    ``amplitude`` and its coordinates, or the variables that were saved.

    Raises
    ------
    InputError
        If the file is missing, truncated, compressed or of a newer ``qxr_format``, a store has
        lost a chunk, or the headers give no sample interval.

    Examples
    --------
    >>> import tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qxr.save(qxr.example_survey(3, 4, 500), f"{folder}/stack.sgy", progress=False)
    ...     survey = qxr.open_dataset(f"{folder}/stack.sgy").compute()
    >>> dict(survey.amplitude.sizes)
    {'inline': 3, 'crossline': 4, 'time': 500}
    """
    options = {
        "headers": headers,
        "dt": dt,
        "sample_format": sample_format,
        "length_units": length_units,
        "domain": domain,
    }
    place = located(path, storage_options)
    source, version = _read(place, group, options)
    source.encoding["source"] = str(place)
    ds = schema.marked(source, flat=True) if flat else source.copy()
    if chunks is not None and ds.data_vars:
        ds = _chunked(ds, chunks, (str(place), version, group, repr(options)))
    ds.set_close(source.close)
    return ds


def _chunked(ds: xr.Dataset, chunks: Any, identity: tuple[Any, ...]) -> xr.Dataset:
    """A job is resumed only if its tasks have the same names, so those come from ``identity``."""
    from dask.base import tokenize

    if isinstance(chunks, str) and chunks == "auto":
        chunks = {}
        for array in sorted(ds.data_vars.values(), key=lambda array: array.nbytes):
            chunks |= auto_chunks(array.variable)
    # Coordinates stay in memory, so that comparing two datasets computes nothing.
    bare = ds.drop_vars(list(ds.coords))
    if isinstance(chunks, Mapping):
        if unknown := set(chunks) - set(ds.dims):
            raise InputError(f"chunks names {sorted(unknown)}, but the file has {tuple(ds.dims)}.")
        chunks = {dim: size for dim, size in chunks.items() if dim in bare.dims}
    lazy = ds.assign(bare.chunk(chunks, name_prefix="read-", token=tokenize(*identity)).variables)
    for array in lazy.data_vars.values():
        array.encoding.setdefault("source", ds.encoding["source"])
    return lazy


def _read(place: Place, group: str | None, options: Mapping[str, Any]) -> tuple[xr.Dataset, Any]:
    """The dataset, and what tells this version of its file or files from any other."""
    if _is_store(place):
        stamps = zarr.stamps_of(place)
        ds = _stored(place, zarr.read, group, partial(zarr.groups, stamps), options)
        return ds, repr(sorted(stamps.items()) or uuid.uuid4())
    version = stamp(existing_file(place))
    if group is None:
        refuse_foreign(place)
    with place.open("rb") as file:
        is_netcdf = file.read(8).startswith(netcdf.SIGNATURES)
    if not is_netcdf:
        if group is not None:
            raise InputError(f"group= is for netCDF and Zarr, and {place.name} is neither.")
        return segy.read(place, **options), version
    if isinstance(place, Remote):
        raise InputError(f"{place} is netCDF, which must be a file. {FROM_URLS}")
    return _stored(place, netcdf.read, group, partial(netcdf.groups, place), options), version


def _is_store(place: Place) -> bool:
    """A URL has no folders, so there the name and the objects under it must tell."""
    if not isinstance(place, Remote):
        return place.is_dir()
    names_a_file = re.fullmatch(r"\.(se?gy|su|nc4?|gz)", place.suffix.lower())
    return not names_a_file and (zarr.is_store(place) or not place.is_file())


def _stored(
    place: Place, read: Any, group: str | None, groups: Any, options: Mapping[str, Any]
) -> xr.Dataset:
    """A group of netCDF or Zarr, with the axes that a DataTree leaves to the groups above it."""
    group, name = str(group or "").strip("/"), place.name
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"{given[0]}= is for SEG-Y and Seismic Unix, and {name} is neither.")
    if group and (known := groups()) and group not in known:
        raise InputError(f"{name} has no group {group!r}, but {known}.")
    with ExitStack() as on_failure:
        ds = opened = on_failure.enter_context(read(place, group or None))
        prefix = f"{group}/".lstrip("/")
        if not ds.data_vars and (inner := [one for one in groups() if one.startswith(prefix)]):
            raise InputError(f"{name} has its data in groups. Choose one of {inner} with group=.")
        while group:
            group = group.rpartition("/")[0]
            with read(place, group or None) as above:
                lacking = (set(ds.dims) - set(ds.coords)) & set(above.indexes)
                ds = ds.assign_coords({dim: above[dim].variable for dim in lacking})
        ds = conventions.as_opened(ds, name).copy()
        on_failure.pop_all()
    ds.set_close(opened.close)
    return ds
