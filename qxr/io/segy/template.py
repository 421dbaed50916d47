"""Writing traces into the headers and the order of the SEG-Y file that they came from."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.segy import decoding, file_headers, reading, words
from qxr.io.segy.decoding import FILE_HEADER_BYTES, TRACE_HEADER_BYTES, Layout
from qxr.io.segy.samples import Samples
from qxr.io.segy.writing import Records, time_words, traces_of, write_samples
from qxr.kernels.core.types import Array


@dataclass(frozen=True)
class Template:
    """A file whose trace headers are to be kept, and where each trace of a result belongs in it."""

    layout: Layout
    numbers: Array  # on the result's dimensions: each trace's place in the file, or −1
    bytes_named: dict[str, int]  # where the file holds each dimension


def has_traces_of(path: PathLike, ds: xr.Dataset) -> bool:
    """Whether ``path`` is SEG-Y or Seismic Unix with a trace for each of the dataset's."""
    timed = [array for array in ds.data_vars.values() if "time" in array.dims]
    try:
        return bool(timed) and bool(_template(existing(path), timed[0]))
    except InputError:
        return False


def write(ds: xr.Dataset, path: Path, progress: bool, *, like: Path) -> None:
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

    with path.open("wb") as file:
        file.write(file_headers.text(ds, data, template.bytes_named, template.layout.text))
        file.write(file_headers.binary_like(template.layout, data, axis))
        file.truncate(layout.stop)
    write_samples(data, Records(layout, data.shape[:-1], places), progress)
    _copy_auxiliary(template.layout, layout, kept)
    _copy_headers(template.layout, layout, kept, axis)


def _template(path: Path, data: xr.DataArray) -> Template:
    """The file's traces, found by the header bytes that the data's own coordinates came from."""
    headers = {
        str(name): (
            coord.attrs["header_byte"],
            coord.attrs.get("header_type", "int32"),
            coord.attrs.get("header_scale", 1),
        )
        for name, coord in data.coords.items()
        if "header_byte" in coord.attrs
        and (name in data.dims or _was_dimension(coord) or _orders_slots(coord))
    }
    feet = any(coord.attrs.get("source_units") == "ft" for coord in data.coords.values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were given when the file was opened
        layout, numbers = reading.trace_numbers(path, headers, "ft" if feet else None)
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
    return Template(layout, placed, named)


def _was_dimension(coord: xr.DataArray) -> bool:
    """Whether a coordinate is what selecting one line or one angle has left of a dimension."""
    return not coord.ndim and coord.name in ("inline", "crossline", "shot", "channel", "angle")


def _orders_slots(coord: xr.DataArray) -> bool:
    return "slot" in coord.dims and coord.name in ("offset", "angle")


def _kept(template: Template) -> Array:
    """The file's traces that are written: the data's, and a whole survey's empty ones."""
    kept = np.zeros(template.layout.count, bool)
    kept[template.numbers[template.numbers >= 0]] = True
    return np.ones_like(kept) if (kept | ~words.is_seismic(_kinds(template.layout))).all() else kept


def _copy_auxiliary(source: Layout, target: Layout, kept: Array) -> None:
    """Sweeps, time breaks and the like keep their samples, if those still fit."""
    numbers = np.flatnonzero(kept & np.isin(_kinds(source), words.AUXILIARY))
    if source.samples == target.samples and numbers.size < kept.sum():
        records, places = Records(target, (target.count,)), np.cumsum(kept) - 1
        for number in numbers.tolist():
            trace = Samples(source, np.array([number]), None).read((slice(None), slice(None)))
            records[slice(places[number], places[number] + 1), slice(None)] = trace


def _kinds(layout: Layout) -> Array:
    return decoding.read_words(layout, {"kind": words.FIXED["_kind"]})["kind"]


def _copy_headers(source: Layout, target: Layout, kept: Array, axis: schema.TimeAxis) -> None:
    timing, done = time_words(axis), 0
    for traces, headers in decoding.header_windows(source):
        headers = headers[kept[traces]]
        if source.is_su:
            headers[:, words.LAST_SHARED_WITH_SU :] = 0
        _retime(headers, source, timing, axis.start)
        part = replace(target, start=target.start + done * target.stride)
        part = replace(part, stop=part.start + len(headers) * part.stride)
        for rows, written in decoding.header_windows(part, write=True):
            written[...] = headers[rows, :TRACE_HEADER_BYTES]
        done += len(headers)


def _retime(headers: Array, layout: Layout, timing: dict[str, int], start: float) -> None:
    """Give the headers the new time axis. The scalar of their other times stays, if it can."""

    def word(name: str) -> Array:
        return decoding.column(headers, (words.FIXED | words.WRITTEN)[name], layout.order)

    word("_samples")[:], word("_interval")[:] = timing["_samples"], timing["_interval"]
    moved = np.abs(words.delays(word("_delay"), word("_time_scalar"), layout) - 1e6 * start) > 0.5
    word("_delay")[moved], word("_time_scalar")[moved] = timing["_delay"], timing["_time_scalar"]
