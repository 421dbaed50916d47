"""Writing traces as SEG-Y revision 1: big-endian IEEE floats, with the standard's header bytes."""

import math
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from qxr import schema
from qxr._version import __version__
from qxr.errors import InputError
from qxr.io.chunking import auto_chunks
from qxr.io.segy import decoding, words
from qxr.io.segy.decoding import FILE_HEADER_BYTES, TRACE_HEADER_BYTES, Layout
from qxr.io.streaming import stream
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT

_INNER = ("slot", "offset", "angle")
_MOST_SAMPLES, _INT16, _INT32 = 65535, 32767, 2**31 - 1


def write(ds: xr.Dataset, path: Path, progress: bool) -> None:
    """Write the traces. Mutes become zeros, and a trace that is all NaN is marked dead."""
    ds = schema.standardize(ds)
    data = _traces(ds)
    axis = schema.time_axis(data)
    dims = data.dims[:-1]
    feet = any(c.attrs.get("source_units") == "ft" for c in data.coords.values())
    fields = _time_words(axis) | _geometry_words(data, feet)
    count = math.prod(data.shape[:-1])
    stop = FILE_HEADER_BYTES + count * (TRACE_HEADER_BYTES + 4 * axis.size)
    layout = Layout(path, ">", 5, axis.size, FILE_HEADER_BYTES, stop)

    with path.open("wb") as file:
        file.write(_text_header(ds, data) + _binary_header(data, axis, feet))
        file.truncate(stop)
    variable = data.variable.chunk({"time": -1} if data.chunks else auto_chunks(data.variable))
    stream([(variable.data, _Records(layout, data.shape[:-1]))], path.parent, progress, shared=True)
    shape = dict(zip(dims, data.shape, strict=False))
    spread = {name: xr.as_variable(value).set_dims(shape).values for name, value in fields.items()}
    for traces, headers in decoding.header_windows(layout, write=True):
        for name, values in spread.items():
            decoding.column(headers, (words.GEOMETRY | words.FIXED)[name], ">")[:] = values.flat[
                traces
            ]


@dataclass(frozen=True)
class _Records:
    """Where blocks of samples go. Blocks never overlap, so workers may write at once."""

    layout: Layout
    shape: tuple[int, ...]

    def __setitem__(self, key: tuple[slice, ...], block: Array) -> None:
        numbers = np.ravel(np.ravel_multi_index(tuple(np.mgrid[key[:-1]]), self.shape))
        samples = block.reshape(numbers.size, -1)
        records = np.zeros((numbers.size, self.layout.stride), np.uint8)
        known = np.isfinite(samples)
        records[:, TRACE_HEADER_BYTES:].view(">f4")[...] = np.where(known, samples, 0)
        decoding.column(records, words.FIXED["_kind"], ">")[:] = np.where(
            known.any(axis=1), words.LIVE, words.DEAD
        )
        decoding.column(records, words.FIXED["_sequence"], ">")[:] = numbers + 1
        with self.layout.path.open("r+b") as file:
            for run in np.split(np.arange(numbers.size), np.flatnonzero(np.diff(numbers) != 1) + 1):
                file.seek(self.layout.start + int(numbers[run[0]]) * self.layout.stride)
                file.write(records[run[0] : run[-1] + 1].data)


def _traces(ds: xr.Dataset) -> xr.DataArray:
    timed = [str(name) for name in ds if "time" in ds[name].dims]
    if len(timed) != 1 and "amplitude" not in timed:
        raise InputError(
            f"SEG-Y holds one variable on time; choose one of {timed} with variable=."
            if timed
            else "SEG-Y holds traces, and nothing here has a time axis. Save a map as .nc or .csv."
        )
    data = ds["amplitude" if "amplitude" in timed else timed[0]]
    if data.dtype.kind not in "iufb":
        raise InputError(
            f"SEG-Y cannot hold {data.dtype} values. Save abs({data.name}), or use .nc."
        )
    known = [dim for dim in (*schema.SURVEY_DIMS, *_INNER) if dim in data.dims]
    if extra := [dim for dim in data.dims if dim not in (*known, "time")]:
        raise InputError(
            f"SEG-Y has no place for {extra[0]!r}. Select one value of it, or use .nc."
        )
    if not data.size or {"offset", "angle"} <= set(known):
        raise InputError(f"SEG-Y cannot hold traces of shape {dict(data.sizes)}; use .nc.")
    data = data.assign_coords(
        {
            d: np.arange(1, data.sizes[d] + 1)
            for d in known
            if d not in data.coords and d not in _INNER
        }
    )
    return (
        data.transpose(*known, "time")
        if known
        else data.drop_vars("trace", errors="ignore").expand_dims("trace")
    )


def _time_words(axis: schema.TimeAxis) -> dict[str, object]:
    interval = round(axis.dt * 1e6)
    if (
        abs(interval - axis.dt * 1e6) > 1e-3
        or not 1 <= interval <= _INT16
        or axis.size > _MOST_SAMPLES
    ):
        raise InputError(
            f"SEG-Y holds up to {_MOST_SAMPLES} samples, a whole number of microseconds (up to "
            f"{_INT16}) apart; these are {axis.size}, {axis.dt * 1e6:g} µs apart. Use .nc."
        )
    for scalar in (1, -10, -100, -1000, 10, 100):
        delay = axis.start * 1000 * (-scalar if scalar < 0 else 1 / scalar)
        if abs(delay - round(delay)) < 1e-3 and abs(delay) <= _INT16:
            return {
                "_samples": axis.size,
                "_interval": interval,
                "_delay": round(delay),
                "_time_scalar": scalar,
            }
    raise InputError(f"SEG-Y cannot hold a start time of {axis.start:g} s exactly; use .nc.")


def _geometry_words(data: xr.DataArray, feet: bool) -> dict[str, object]:
    fields: dict[str, object] = {}
    values = {}
    for name in (*words.GEOMETRY, "angle"):
        if name in data.coords and "time" not in data[name].dims:
            coord = data[name].variable.to_base_variable().compute()
            if coord.dtype.kind not in "iuf":
                raise InputError(
                    f"SEG-Y headers hold numbers, but {name} is {coord.dtype}. Use .nc."
                )
            values[name] = coord.fillna(0) / (
                FOOT if feet and coord.attrs.get("units") == "m" else 1
            )
    if "angle" in values and ("offset" not in data.dims):
        values["offset"] = values["angle"]
    if mapped := [name for name in ("cdp_x", "cdp_y") if name in values]:
        largest = max(float(abs(values[name]).max()) for name in mapped)
        scale = next((s for s in (10000, 1000, 100, 10) if largest * s < _INT32), 1)
        values |= {name: (values[name] * scale).round() for name in mapped}
        codes = {units: code for code, units in words.ANGULAR_UNITS.items()}
        code = codes.get(data[mapped[0]].attrs.get("units", ""), 1)
        fields |= {"_coordinate_scalar": -scale, "_coordinate_units": code}
    for name, value in values.items():
        if name == "angle":
            continue
        error = float(abs(value - value.round()).max())
        label = "angle" if value is values.get("angle") else name
        if abs(value).max() > _INT32 or (error > 1e-6 and label != "offset"):
            raise InputError(
                f"SEG-Y holds {label} as 32-bit whole numbers, which these are not. Use .nc."
            )
        if error > 1e-6:
            warnings.warn(
                f"Offsets are rounded by up to {error:.2g}: SEG-Y holds whole ones.", stacklevel=2
            )
        fields[name] = value.round()
    return fields


def _text_header(ds: xr.Dataset, data: xr.DataArray) -> bytes:
    text = ds.attrs.get("text_header")
    if text is None:
        notes = [
            f"{data.name}, written by qxr {__version__}",
            "Bytes: inline 189, crossline 193, CDP 21, offset or angle 37, X 181, Y 185",
        ]
        text = "\n".join(f"C{n + 1:2d} {line}" for n, line in enumerate(notes + [""] * 38))
    lines = [
        line[k : k + 80] for line in str(text).split("\n") for k in range(0, len(line) or 1, 80)
    ]
    if any(line.strip() for line in lines[40:]):
        warnings.warn("text_header is cut to the 40 lines of 80 that SEG-Y holds.", stacklevel=2)
    return "".join(line.ljust(80) for line in lines[:40]).ljust(3200).encode("cp037", "replace")


def _binary_header(data: xr.DataArray, axis: schema.TimeAxis, feet: bool) -> bytes:
    header = bytearray(FILE_HEADER_BYTES)
    fold = next((data.sizes[dim] for dim in (*_INNER, "channel") if dim in data.dims), 1)
    sorting = 1 if "channel" in data.dims else 2 if fold > 1 else 4
    numbers = {
        3213: min(fold, _INT16), 3217: round(axis.dt * 1e6), 3221: axis.size, 3225: 5,
        3229: sorting, 3255: 2 if feet else 1, 3501: 0x0100, 3503: 1,
    }  # fmt: skip
    for byte, number in numbers.items():
        struct.pack_into(">H", header, byte - 1, number)
    facts = {
        "angles": "angle" in data.coords and "offset" not in data.dims,
        "flattened": schema.is_flattened(data),
    }
    for name, (byte, mark) in decoding.MARKS.items():
        if facts[name]:
            header[byte - 1 : byte - 1 + len(mark)] = mark
    return bytes(header[decoding.TEXT_BYTES :])
