"""The options that commands share, and the objects that their text stands for."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from typer import Argument, Option

import qxr
from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array

Source = Annotated[Path, Argument(metavar="INPUT", help="SEG-Y, Seismic Unix, netCDF or Zarr.")]
Target = Annotated[Path, Argument(metavar="OUTPUT", help="Ends in .nc, .zarr, .sgy or .csv.")]
Headers = Annotated[
    list[str] | None,
    Option(
        "--header", metavar="NAME=BYTE", help="A trace-header byte, such as inline=9. Repeatable."
    ),
]
Dt = Annotated[float | None, Option(help="Sample interval in seconds.")]
SampleFormat = Annotated[int | None, Option(help="Format code, if the header's is wrong.")]
LengthUnits = Annotated[str | None, Option(help="m or ft, if the header does not say.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace files that exist.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Run on N local processes.")]
Variable = Annotated[str | None, Option(help="Save only this variable.")]
Fmin = Annotated[float | None, Option(help="Lowest frequency in Hz.")]
Fmax = Annotated[float | None, Option(help="Highest frequency in Hz.")]

HORIZON_HELP = "Seconds, a file of picks, FILE:NAME, or a variable of the input."


def survey(
    source: Path,
    headers: list[str] | None,
    dt: float | None,
    sample_format: int | None,
    length_units: str | None,
) -> xr.Dataset:
    """The input, opened lazily."""
    named = pairs("--header", headers)
    return qxr.open_dataset(
        source, headers=named, dt=dt, sample_format=sample_format, length_units=length_units
    )


def pairs(option: str, texts: list[str] | None) -> dict[str, Any] | None:
    """NAME=NUMBER options as a mapping, in which NAME=none stands for None."""
    found = {}
    for text in ",".join(texts or []).split(",") if texts else ():
        name, _, value = text.partition("=")
        if not (value.isdecimal() or value.lower() == "none"):
            raise InputError(f"{option} takes NAME=NUMBER, not {text!r}.")
        found[name] = int(value) if value.isdecimal() else None
    return found or None


def horizon(text: str | None, ds: xr.Dataset) -> float | xr.DataArray | None:
    """See ``HORIZON_HELP``."""
    if text is None or (seconds := _number(text)) is not None:
        return None if text is None else seconds
    if text in ds.data_vars and not Path(text).exists():
        return ds[text]
    path, _, name = text.rpartition(":")
    named = not Path(text).exists() and Path(path).is_file()
    return qxr.read_horizon(path if named else text, name=name if named else None, like=ds)


def wavelet(text: str | None, ds: xr.Dataset) -> xr.DataArray | str | None:
    """``spike``, ``ricker:HZ``, a table, or a netCDF file that holds a wavelet."""
    if text is None or text == "spike":
        return text
    if (
        text.startswith("ricker:")
        and (frequency := _number(text.removeprefix("ricker:"))) is not None
    ):
        dt = ds["frequency"].attrs.get("sample_interval") if "frequency" in ds.coords else None
        return qxr.ricker(frequency, dt or schema.time_axis(ds).dt)
    if text.startswith("ricker") and not Path(text).exists():
        raise InputError("Give a Ricker wavelet's frequency in Hz, as in --wavelet ricker:30.")
    if Path(text).suffix.lower() in (".nc", ".zarr"):
        return schema.as_wavelet(qxr.open_dataset(text))
    return qxr.read_wavelet(text)


def velocity(text: str) -> float | xr.DataArray:
    """A number, or a file of RMS velocities."""
    speed = _number(text)
    return qxr.read_velocity(text) if speed is None else speed


def angles(text: str) -> Array:
    """FIRST:LAST:STEP in degrees, with the last included."""
    first, last, step = (*map(_number, text.split(":")), None, None)[:3]
    if (
        first is None
        or last is None
        or step is None
        or not (step > 0 and 0 <= (last - first) / step < 1e4)
    ):
        raise InputError(f"--angles takes FIRST:LAST:STEP, such as 0:35:5, not {text!r}.")
    return np.arange(first, last + step / 2, step)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
