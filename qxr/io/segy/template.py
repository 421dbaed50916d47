"""Writing traces into the headers and the order of the SEG-Y file that they came from."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, Place, existing_file, located
from qxr.io.segy import decoding, file_headers, reading, records, words
from qxr.io.segy.decoding import Layout
from qxr.io.segy.samples import read_traces
from qxr.io.segy.trace_headers import Headers
from qxr.io.segy.writing import is_in_feet, time_words, traces_of
from qxr.kernels.core.types import Array
from qxr.lazy.journal import Journal

_HEADERS_AT_ONCE = 2**16


def has_traces_of(path: PathLike, ds: xr.Dataset) -> bool:
    """Whether ``path`` is SEG-Y or Seismic Unix with a trace for each of the dataset's."""
    timed = [array for array in ds.data_vars.values() if "time" in array.dims]
    try:
        return bool(timed) and bool(_find(existing_file(located(path)), timed[0]))
    except InputError:
        return False


def write(ds: xr.Dataset, path: Path, journal: Journal, *, like: Place) -> None:
    """Write the traces as IEEE floats, under the headers of ``like``, in its order.

    Only the words that say how the samples are timed change. A trace of ``like`` that the dataset
    lacks is left out, and one that is marked dead there stays so.
    """
    ds = schema.standardize(ds)
    data = traces_of(ds)
    axis, (source, numbers, named) = schema.time_axis(data), _find(like, data)
    is_own = np.zeros(source.layout.count, bool)
    is_own[numbers[numbers >= 0]] = True
    # A whole survey keeps its empty traces too.
    kept = is_own | (is_own | ~words.is_seismic(source.raw["_kind"])).all()
    places = np.cumsum(kept) - 1
    layout = Layout(path, source.layout.order, file_headers.IEEE, axis.size)
    headers = partial(_headers, source.layout, time_words(axis), axis.start)
    if not journal.has_results:
        text = file_headers.text(ds, data, named, source.layout.text)
        records.create(
            layout, kept.sum(), text + file_headers.binary_like(source.layout, data, axis)
        )
        _copy_traces(source, np.flatnonzero(kept & ~is_own), places, headers, layout)
    old = xr.Variable(data.dims[:-1], numbers)
    new = old.copy(data=np.where(numbers >= 0, places[numbers], -1))
    records.stream(records.chunked(data), new, (headers, [old]), layout, journal)


def _find(path: Place, data: xr.DataArray) -> tuple[Headers, Array, dict[str, int]]:
    """The file's headers; each of the data's traces' number in it, or −1; and its axes' bytes.

    The traces are found by the header bytes that the data's own coordinates came from.
    """
    asked = {
        str(name): (attrs["header_byte"], attrs.get("header_type", "int32"))
        + ((attrs["header_scale"],) if "header_scale" in attrs else ())
        for name, coord in data.coords.items()
        if "header_byte" in (attrs := coord.attrs) and (name in data.dims or _places_traces(coord))
    }
    with warnings.catch_warnings(action="ignore"):  # they were given when the file was opened
        units, dt = "ft" if is_in_feet(data) else None, schema.time_axis(data).dt
        headers, found = reading.trace_numbers(path, asked, dt, units)
    numbers = found["amplitude"].reset_coords(drop=True)
    named = {str(d): byte for d in numbers.dims if (byte := numbers[d].attrs.get("header_byte"))}
    return headers, _matched(numbers, data, path.name), named


def _places_traces(coord: xr.DataArray) -> bool:
    """What orders a gather's slots does, and so does what selecting has left of a dimension."""
    if "slot" in coord.dims:
        return coord.name in ("offset", "angle")
    return not coord.ndim and coord.name in ("inline", "crossline", "shot", "channel", "angle")


def _matched(numbers: xr.DataArray, data: xr.DataArray, file: str) -> Array:
    """The ``numbers`` of a file's traces, at the data's: by label, or else by position."""
    dims = [dim for dim in data.dims if dim != "time"]
    for dim in numbers.dims:
        if dim in data.coords:
            labels = data[dim].variable
            found = numbers.indexes[dim].get_indexer(np.ravel(labels.values)).reshape(labels.shape)
            if (found < 0).any():
                raise InputError(f"like= names {file}, which lacks some of these {dim} labels.")
            numbers = numbers.isel({dim: xr.Variable(labels.dims, found)}, drop=True)
        elif numbers.sizes[dim] == data.sizes.get(dim, 1):
            numbers = numbers if dim in data.dims else numbers.isel({dim: 0}, drop=True)
        else:
            raise InputError(
                f"like= names {file}, whose traces lie on {dim!r}, and these lie on "
                f"{tuple(dims)}. Leave like= out, to write new headers."
            )
    if extra := [dim for dim in dims if dim not in numbers.dims and data.sizes[dim] > 1]:
        raise InputError(f"like= names {file}, which has no {extra[0]!r}; select one value.")
    placed = numbers.variable.set_dims({dim: data.sizes[dim] for dim in dims}).values
    if not (placed >= 0).any():
        raise InputError(f"like= names {file}, which has none of these traces.")
    return placed


def _copy_traces(source: Headers, which: Array, places: Array, made: Any, target: Layout) -> None:
    """Those that the data lack. Sweeps and the like keep their samples, if those still fit."""
    fits = source.layout.samples == target.samples
    with target.path.open("r+b") as file:
        for numbers in np.array_split(which, which.size // _HEADERS_AT_ONCE + 1):
            for number, header in zip(numbers, made(None, numbers), strict=True):
                file.seek(target.position(places[number]))
                file.write(header.data)
                if fits and int(source.raw["_kind"][number]) in words.AUXILIARY:
                    trace = read_traces(source.layout, np.array([number]))
                    file.write(np.nan_to_num(trace).astype(f"{target.order}f4").data)


def _headers(source: Layout, timing: dict[str, int], start: float, _: Any, numbers: Array) -> Array:
    """The headers of these traces of the ``source``. A number of −1 has any, and is not written."""
    headers = decoding.headers_of(source, np.where(numbers < 0, numbers.max(initial=0), numbers))

    def word(name: str) -> Array:
        return decoding.column(headers, words.ALL[name], source.order)

    if source.is_su:
        headers[:, words.LAST_SHARED_WITH_SU :] = 0
    if source.weighted:  # the floats that are written include the factor
        word("_weighting_factor")[:] = 0
    word("_samples")[:], word("_interval")[:] = timing["_samples"], timing["_interval"]
    # The scalar of the headers' other times stays, if it can.
    moved = np.abs(words.delays(word("_delay"), word("_time_scalar"), source) - 1e6 * start) > 0.5
    word("_delay")[moved], word("_time_scalar")[moved] = timing["_delay"], timing["_time_scalar"]
    return headers
