"""The options that commands share, and the objects that their text stands for."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from typer import Argument, Option

import qxr
from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.paths import require_room
from qxr.kernels.core.types import Array

# Text, since a Path would spoil the URL of a Zarr store.
Source = Annotated[str, Argument(metavar="INPUT", help="SEG-Y, Seismic Unix, netCDF or Zarr.")]
Target = Annotated[str, Argument(metavar="OUTPUT", help="Ends in .nc, .zarr, .sgy or .csv.")]
Overwrite = Annotated[bool, "Replace files that exist."]
Variable = Annotated[str | None, "Save only this variable."]
Fmin = Annotated[float | None, "Lowest frequency in Hz."]
Fmax = Annotated[float | None, "Highest frequency in Hz."]
Pool = Annotated[list[str] | None, Option(metavar="DIM=N", help="Traces to pool, or all.")]
Picture = Annotated[Path | None, Option("--plot", help="Draw the result in this file too.")]
Snap = Annotated[str | None, "Move the horizon to a peak, trough or envelope."]
Select = Annotated[
    list[str] | None,
    Option(metavar="DIM=VALUE", help="A label, or FIRST:LAST, such as inline=362. Repeatable."),
]

HORIZON_HELP = "Seconds, a file of picks, FILE:NAME, or a variable of the input."
VELOCITY_HELP = "RMS velocity, as a number, a table or a cube."
VelocityKind = Annotated[
    str | None, "rms, interval or average, if the file does not say or is wrong."
]
Q_HELP = "A number, a result of q-field or interval-q, or a SEG-Y of Q."
GainLimit = Annotated[float, "The most that a frequency is raised."]

_CUBES = (".sgy", ".segy", ".su", ".nc", ".nc4", ".zarr")
_MOST_ANGLES = 10_000  # a range with more must have a mistyped step


@dataclass(frozen=True)
class Opening:
    """The options that say how to read the input."""

    header: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=BYTE",
            help="A header byte, as inline=9, cdp_x=181:ibm or angle=139:0.01. Repeatable.",
        ),
    ] = None
    dt: Annotated[float | None, "Sample interval in seconds."] = None
    sample_format: Annotated[int | None, "Format code, if the header's is wrong."] = None
    length_units: Annotated[str | None, "m or ft, if the header does not say."] = None
    domain: Annotated[str | None, "time or depth, if a file does not say."] = None
    group: Annotated[str | None, "A group of a netCDF file or a Zarr store."] = None
    flat: Annotated[bool, "The gathers are flattened already."] = False

    def survey(self, source: str | Path) -> xr.Dataset:
        """The input, opened lazily."""
        return qxr.open_dataset(
            source,
            headers=pairs("--header", self.header),
            dt=self.dt,
            sample_format=self.sample_format,
            length_units=self.length_units,
            # netCDF and Zarr name their own axis, and the domain is then for the horizons alone.
            domain=None if is_store(source) else self.domain,
            flat=self.flat,
            group=self.group,
        )


@dataclass(frozen=True)
class Running:
    """The options that say where to compute, and what to do with earlier files."""

    overwrite: Overwrite = False
    resume: Annotated[bool, "Keep finished work if stopped, and go on from such work."] = False
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler.")
    ] = None
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Run on N local processes.")] = (
        None
    )


def pairs(option: str, texts: list[str] | None) -> dict[str, Any] | None:
    """NAME=NUMBER options as a mapping, in which NAME=none stands for None.

    A header may be NAME=NUMBER:TYPE too, and either may end in :SCALE.
    """
    found = {}
    for text in ",".join(texts or []).split(",") if texts else ():
        name, _, value = text.partition("=")
        value, *rest = value.split(":") if option == "--header" else [value]
        if not (value.isdecimal() or value.lower() == "none"):
            raise InputError(f"{option} takes NAME=NUMBER, not {text!r}.")
        more = [word if _number(word) is None else float(word) for word in rest if word]
        found[name] = None if not value.isdecimal() else (int(value), *more) if more else int(value)
    return found or None


def pool(texts: list[str] | None) -> str | dict[str, Any] | None:
    """``all``, or DIM=N options."""
    return "all" if texts == ["all"] else pairs("--pool", texts)


def curves(texts: list[str] | None) -> dict[str, Any] | None:
    """ROLE=NAME or ROLE=NAME:UNIT options, in which ROLE=none leaves a log out."""
    found: dict[str, Any] = {}
    for text in texts or ():
        role, _, value = text.partition("=")
        name, _, unit = value.partition(":")
        if not name:
            raise InputError(f"--curve takes ROLE=NAME, such as vp=DT, not {text!r}.")
        found[role] = None if name.lower() == "none" else (name, unit) if unit else name
    return found or None


def words(text: str | None) -> Any:
    """A list with commas between, in which an empty word or none stands for None."""
    return text and tuple(None if w.lower() in ("", "none") else w for w in text.split(","))


def number(option: str, text: str | None) -> float | None:
    """One number, if the option was given."""
    if text is not None and _number(text) is None:
        raise InputError(f"{option} takes a number, not {text!r}.")
    return None if text is None else float(text)


def span(option: str, text: str | None) -> tuple[float, float] | None:
    """FIRST:LAST, or the same with a comma."""
    if text is None:
        return None
    ends = [_number(part) for part in text.replace(",", ":").split(":")]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise InputError(f"{option} takes two numbers, as FIRST:LAST, not {text!r}.")
    return ends[0], ends[1]


def selected(ds: xr.Dataset, texts: list[str] | None) -> xr.Dataset:
    """The dataset at DIM=VALUE or DIM=FIRST:LAST. A dimension that is named again gains a value.

    Labels of the survey must be exact. Along any other axis the nearest is taken.
    """
    wanted: dict[str, list[str]] = {}
    for text in ",".join(texts).split(",") if texts else ():
        dim, _, value = text.partition("=")
        if dim not in ds.dims:
            raise InputError(
                f"--select takes DIM=VALUE with one of {tuple(ds.dims)}, not {text!r}."
            )
        wanted.setdefault(dim, []).append(value)
    for dim, values in wanted.items():
        ds = ds if dim in ds.coords else ds.assign_coords({dim: np.arange(ds.sizes[dim])})
        if ":" in values[0]:
            ds = ds.sel({dim: slice(*span("--select", values[0]) or ())})
            continue
        if ds[dim].dtype.kind in "OUST":
            if unknown := set(values) - set(names := ds[dim].values.tolist()):
                raise InputError(f"There is no {dim} {unknown.pop()!r}, only {names}.")
            ds = ds.sel({dim: values if len(values) > 1 else values[0]})
            continue
        labels, known = [number("--select", value) for value in values], ds[dim].values
        exact = dim in schema.SURVEY_DIMS
        if exact and not np.isin(np.array(labels), known).all():
            raise InputError(
                f"There is no {dim} {values[0]}: they run from {known.min():g} to {known.max():g}."
            )
        ds = ds.sel({dim: labels if len(labels) > 1 else labels[0]}, method="nearest")
    return ds


def is_segy(path: str) -> bool:
    """Whether an output's name asks for SEG-Y."""
    return Path(path).suffix.lower() in (".sgy", ".segy")


def is_store(path: str | Path) -> bool:
    """Whether a name is that of a netCDF file or a Zarr store."""
    return Path(path).suffix.lower() in (".nc", ".nc4", ".zarr")


def check_picture(path: Path | None, overwrite: bool) -> None:
    """Refuse a picture's name if writing it is sure to fail or to destroy something."""
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise InputError(f"Cannot tell a picture's format from {path.name!r}; end it in .png.")
    require_room(path, overwrite)


def horizon(text: str | None, ds: xr.Dataset, domain: str | None, snap: str | None = None) -> Any:
    """See ``HORIZON_HELP``. With ``snap``, the picks are moved to that part of the event."""
    if snap is not None:
        if text is None:
            raise InputError("--snap moves a horizon; give --horizon too.")
        return qxr.snap(ds, horizon(text, ds, domain), to=snap)
    if text is None or (seconds := _number(text)) is not None:
        return None if text is None else seconds
    if text in ds.data_vars and not Path(text).exists():
        return ds[text]
    path, _, name = text.rpartition(":")
    if Path(text).exists() or not Path(path).is_file():
        return qxr.read_horizon(text, like=ds, domain=domain)
    return qxr.read_horizon(path, name=name, like=ds, domain=domain)


def wavelet(text: str | None, ds: xr.Dataset, scale: float | None) -> xr.DataArray | None:
    """``spike``, ``ricker:HZ[:SCALE]``, a table, or a netCDF file that holds a wavelet."""
    if text is None:
        if scale is not None:
            raise InputError("--scale multiplies a wavelet; give --wavelet too.")
        return None
    kind, *values = text.split(":")
    numbers = [value for value in map(_number, values) if value is not None]
    if text == "spike":
        shape = schema.as_wavelet(text, _sample_interval(ds))
    elif kind == "ricker" and 1 <= len(values) == len(numbers) <= 2:
        shape = qxr.ricker(numbers[0], _sample_interval(ds)) * (numbers[1] if numbers[1:] else 1)
    elif text.startswith("ricker") and not Path(text).exists():
        raise InputError("Give a Ricker wavelet's frequency in Hz, as in --wavelet ricker:30.")
    elif Path(text).suffix.lower() in (".nc", ".zarr"):
        shape = schema.as_wavelet(qxr.open_dataset(text))
    else:
        shape = qxr.read_wavelet(text)
    return shape if scale is None else shape * scale


def velocity(text: str, opening: Opening, kind: str | None) -> Any:
    """A number, a table of velocities, or a cube with its geometry in the survey's bytes."""
    if (speed := _number(text)) is not None:
        return speed
    if Path(text).suffix.lower() not in _CUBES:
        return qxr.read_velocity(text, kind=kind)
    cube = _cube(text, opening)
    return cube if kind is None else schema.rms_velocity(cube, kind)


def quality(text: str, opening: Opening) -> Any:
    """A number, a saved estimate, or a cube of Q in which zero is no loss."""
    if (q := _number(text)) is not None:
        return q
    ds = _cube(text, opening)
    if "loss" in ds or "top" in ds:
        return ds
    if len(ds.data_vars) != 1:
        raise InputError(f"{text} is no result of q-field or interval-q, and no cube of Q.")
    (values,) = ds.data_vars.values()
    extremes = xr.Dataset({"lowest": values.min(), "highest": values.max()}).compute()
    if 0 < extremes["highest"] < 1:
        raise InputError(f"{text} holds nothing above 1, so it is not Q. Give q-field's .nc file.")
    if extremes["lowest"] < 0:
        warn(
            f"{text} reaches {float(extremes['lowest']):g}, but Q is positive. Negative values "
            "count as no loss. Unless they mark gaps, this is not a cube of Q."
        )
    return values.where(values > 0)


def angles(text: str) -> Array:
    """A list of degrees with commas between, or FIRST:LAST:STEP with the last included."""
    parts = [_number(part) for part in text.replace(",", ":").split(":")]
    values = np.array(parts, float)
    if ":" not in text and np.isfinite(values).all():
        return values
    first, last, step = values if values.size == 3 else np.full(3, np.nan)
    if not (step > 0 and 0 <= (last - first) / step < _MOST_ANGLES):
        raise InputError(f"--angles takes FIRST:LAST:STEP or a list such as 8,18,28, not {text!r}.")
    return np.arange(first, last + step / 2, step)


def _cube(text: str, opening: Opening) -> xr.Dataset:
    """A side input. If it is SEG-Y, its geometry is in the survey's bytes or in the standard's."""
    if Path(text).suffix.lower() not in (".sgy", ".segy", ".su"):
        return qxr.open_dataset(text)
    headers, units = pairs("--header", opening.header) or {}, opening.length_units
    named = {name: word for name, word in headers.items() if name in schema.SURVEY_DIMS}
    with warnings.catch_warnings(action="ignore"):
        ds = qxr.open_dataset(text, headers=named, length_units=units)
    return ds if set(named) <= set(ds.dims) else qxr.open_dataset(text, length_units=units)


def _sample_interval(ds: xr.Dataset) -> float:
    recorded = ds["frequency"].attrs.get("sample_interval") if "frequency" in ds.coords else None
    return float(recorded or schema.time_axis(ds).dt)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
