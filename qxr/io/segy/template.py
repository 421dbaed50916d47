"""Writing traces into the headers and the order of the SEG-Y file that they came from."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, Place, existing_file
from qxr.io.segy import decoding, file_headers, reading, records, words
from qxr.io.segy.decoding import FILE_HEADER_BYTES, Layout
from qxr.io.segy.samples import Samples
from qxr.io.segy.writing import time_words, traces_of
from qxr.kernels.core.types import Array
from qxr.lazy.journal import Journal

_HEADERS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Template:
    """A file whose trace headers are to be kept, and where each trace of a result belongs in it."""

    layout: Layout
    numbers: Array  # on the result's dimensions: each trace's place in the file, or −1
    bytes_named: dict[str, int]  # where the file holds each dimension
    kinds: Array  # the identification code of each of the file's traces


def has_traces_of(path: PathLike, ds: xr.Dataset) -> bool:
    """Whether ``path`` is SEG-Y or Seismic Unix with a trace for each of the dataset's."""
    timed = [array for array in ds.data_vars.values() if "time" in array.dims]
    try:
        return bool(timed) and bool(_template(existing_file(path), timed[0]))
    except InputError:
        return False


def write(ds: xr.Dataset, path: Path, journal: Journal, *, like: Place) -> None:
    """Write the traces as IEEE floats, under the headers of ``like``, in its order.

    Only the words that say how the samples are timed change. A trace of ``like`` that the dataset
    lacks is left out, and one that is marked dead there stays so.
    """
    ds = schema.standardize(ds)
    data = traces_of(ds)
    axis, template = schema.time_axis(data), _template(like, data)
    kept = _kept(template)
    places = np.where(template.numbers >= 0, np.cumsum(kept)[template.numbers] - 1, -1)
    layout = Layout(path, template.layout.order, 5, axis.size, FILE_HEADER_BYTES, 0)
    layout = replace(layout, stop=layout.start + int(kept.sum()) * layout.stride)

    headers = partial(_headers, template.layout, time_words(axis), axis.start)
    if not journal.has_results:
        with path.open("wb") as file:
            file.write(file_headers.text(ds, data, template.bytes_named, template.layout.text))
            file.write(file_headers.binary_like(template.layout, data, axis))
            file.truncate(layout.stop)
        _copy_other_traces(template, kept, headers, layout)
    old, new = (xr.Variable(data.dims[:-1], numbers) for numbers in (template.numbers, places))
    records.stream(records.chunked(data), new, (headers, [old]), layout, journal)


def _template(path: Place, data: xr.DataArray) -> Template:
    """The file's traces, found by the header bytes that the data's own coordinates came from."""
    headers = {
        str(name): (
            coord.attrs["header_byte"],
            coord.attrs.get("header_type", "int32"),
            *([coord.attrs["header_scale"]] if "header_scale" in coord.attrs else []),
        )
        for name, coord in data.coords.items()
        if "header_byte" in coord.attrs
        and (name in data.dims or _was_dimension(coord) or _orders_slots(coord))
    }
    feet = any(coord.attrs.get("source_units") == "ft" for coord in data.coords.values())
    with warnings.catch_warnings(action="ignore"):  # they were given when the file was opened
        units, dt = "ft" if feet else None, schema.time_axis(data).dt
        layout, numbers, kinds = reading.trace_numbers(path, headers, units, dt)
    named = {
        str(d): numbers[d].attrs["header_byte"]
        for d in numbers.dims
        if "header_byte" in numbers[d].attrs
    }

    dims = [dim for dim in data.dims if dim != "time"]
    for dim in numbers.dims:
        if dim in data.coords:
            labels = data[dim].variable
            found = numbers.indexes[dim].get_indexer(np.ravel(labels.values)).reshape(labels.shape)
            if (found < 0).any():
                raise InputError(
                    f"like= names {path.name}, which lacks some of these {dim} labels."
                )
            numbers = numbers.isel({dim: xr.Variable(labels.dims, found)}, drop=True)
        elif numbers.sizes[dim] == data.sizes.get(dim, 1):
            numbers = numbers if dim in data.dims else numbers.isel({dim: 0}, drop=True)
        else:
            raise InputError(
                f"like= names {path.name}, whose traces lie on {dim!r}, and these lie on "
                f"{tuple(dims)}. Leave like= out, to write new headers."
            )
    if extra := [dim for dim in dims if dim not in numbers.dims and data.sizes[dim] > 1]:
        raise InputError(f"like= names {path.name}, which has no {extra[0]!r}; select one value.")
    placed = numbers.variable.set_dims({dim: data.sizes[dim] for dim in dims}).values
    if not (placed >= 0).any():
        raise InputError(f"like= names {path.name}, which has none of these traces.")
    return Template(layout, placed, named, kinds)


def _was_dimension(coord: xr.DataArray) -> bool:
    """Whether a coordinate is what selecting one line or one angle has left of a dimension."""
    return not coord.ndim and coord.name in ("inline", "crossline", "shot", "channel", "angle")


def _orders_slots(coord: xr.DataArray) -> bool:
    return "slot" in coord.dims and coord.name in ("offset", "angle")


def _kept(template: Template) -> Array:
    """The file's traces that are written: the data's, and a whole survey's empty ones."""
    kept = np.zeros(template.layout.count, bool)
    kept[template.numbers[template.numbers >= 0]] = True
    return np.ones_like(kept) if (kept | ~words.is_seismic(template.kinds)).all() else kept


def _copy_other_traces(
    template: Template, kept: Array, headers: records.Headers, target: Layout
) -> None:
    """Those that the data lack. Sweeps and the like keep their samples, if those still fit."""
    source, places, others = template.layout, np.cumsum(kept) - 1, kept.copy()
    others[template.numbers[template.numbers >= 0]] = False
    has_samples = np.isin(template.kinds, words.AUXILIARY) & (source.samples == target.samples)
    with target.path.open("r+b") as file:
        for first in range(0, others.size, _HEADERS_AT_ONCE):
            numbers = first + np.flatnonzero(others[first : first + _HEADERS_AT_ONCE])
            for number, header in zip(numbers, headers(None, numbers), strict=True):
                file.seek(target.start + int(places[number]) * target.stride)
                file.write(header.data)
                if has_samples[number]:
                    trace = Samples(source, np.array([number]), None).read((0, slice(None)))
                    file.write(np.nan_to_num(trace).astype(f"{target.order}f4").data)


def _headers(source: Layout, timing: dict[str, int], start: float, _: Any, numbers: Array) -> Array:
    """The headers of these traces of the ``source``. A number of −1 has any, and is not written."""
    headers = decoding.headers_of(source, np.where(numbers < 0, numbers.max(initial=0), numbers))
    if source.is_su:
        headers[:, words.LAST_SHARED_WITH_SU :] = 0
    if source.weighted:  # the floats that are written include the factor
        decoding.column(headers, decoding.WEIGHTING, source.order)[:] = 0
    _retime(headers, source, timing, start)
    return headers


def _retime(headers: Array, layout: Layout, timing: dict[str, int], start: float) -> None:
    """Give the headers the new time axis. The scalar of their other times stays, if it can."""

    def word(name: str) -> Array:
        return decoding.column(headers, (words.FIXED | words.WRITTEN)[name], layout.order)

    word("_samples")[:], word("_interval")[:] = timing["_samples"], timing["_interval"]
    moved = np.abs(words.delays(word("_delay"), word("_time_scalar"), layout) - 1e6 * start) > 0.5
    word("_delay")[moved], word("_time_scalar")[moved] = timing["_delay"], timing["_time_scalar"]
