"""Checked access to what a method needs from a standardized dataset."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from qxr.errors import InputError, require_positive, warn
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY
from qxr.schema.names import NAMES
from qxr.schema.time_units import SLOWEST_STEP
from qxr.schema.units import convert, without_stray_units


class TimeAxis(NamedTuple):
    """An evenly sampled axis, in seconds."""

    start: float
    dt: float
    size: int

    @property
    def end(self) -> float:
        return self.start + self.dt * (self.size - 1)

    @property
    def nyquist(self) -> float:
        return 0.5 / self.dt


def time_axis(data: xr.Dataset | xr.DataArray, dim: str = "time") -> TimeAxis:
    """The start, step and length of ``dim``, which must be evenly spaced and ascending."""
    if dim == "time" and dim not in data.dims and "depth" in data.dims:
        raise InputError(
            "These data are on depth, and frequency and loss need time. Stretch them to two-way "
            "time first; or, if they are in time after all, open the file with domain='time'."
        )
    if dim not in data.dims:
        raise InputError(
            f"A {dim!r} dimension is needed, but found only {tuple(data.dims)}. "
            f"Rename the sample axis, as in .rename(old_name={dim!r})."
        )
    if dim not in data.coords:
        raise InputError(
            f"{dim!r} has no coordinate, so the sample interval is unknown. Give it one in "
            f"seconds, as in .assign_coords({dim}=np.arange({data.sizes[dim]}) * dt)."
        )
    stored = data[dim].values
    values = stored.astype(float)
    if values.size < 2:
        raise InputError(f"{dim!r} needs at least two samples, but has {values.size}.")
    dt = (values[-1] - values[0]) / (values.size - 1)
    rounding = np.finfo(stored.dtype).eps * np.abs(values).max() if stored.dtype.kind == "f" else 0
    error = np.abs(values - values[0] - dt * np.arange(values.size)).max()
    if not (dt > 0 and error <= 1e-3 * dt + rounding):
        steps = np.diff(values)
        raise InputError(
            f"{dim!r} must be evenly spaced and ascending, but its steps run from "
            f"{steps.min():g} to {steps.max():g} s. Resample it onto an even axis, as in "
            f".interp({dim}=np.arange(start, end, dt))."
        )
    # Rounding in a stored axis must not make 4 ms differ from 4 ms.
    tidy = float(f"{dt:.6g}")
    if abs(tidy - dt) * (values.size - 1) <= 4 * rounding:
        dt = tidy
    return TimeAxis(float(values[0]), float(dt), values.size)


def variable(ds: xr.Dataset, *names: str, real: bool = False) -> xr.DataArray:
    """The first of ``names`` that the dataset holds, with integers turned into floats."""
    for name in names:
        if name in ds.data_vars:
            array = ds[name]
            if array.dtype.kind not in ("iuf" if real else "iufc"):
                kind = "real numbers" if real else "numbers"
                raise InputError(f"{name} must hold {kind}, but its type is {array.dtype}.")
            precision = complex_type if array.dtype.kind == "c" else real_type
            wanted = precision(array.dtype)
            return array if array.dtype == wanted else array.astype(wanted)
    held = ", ".join(map(str, ds.data_vars)) or "nothing"
    raise InputError(
        f"A variable named {' or '.join(map(repr, names))} is needed, but the dataset holds "
        f"{held}. Rename the data, as in ds.rename(old_name={names[0]!r})."
    )


def traces(ds: xr.Dataset) -> tuple[xr.DataArray, TimeAxis]:
    """The dataset's real ``amplitude``, and its time axis."""
    amplitude = variable(ds, "amplitude", real=True)
    axis = time_axis(amplitude)
    if axis.dt >= SLOWEST_STEP:
        warn(
            f"The traces are sampled every {axis.dt:g} s. If time is in milliseconds, say so "
            "with ds.time.attrs['units'] = 'ms'."
        )
    return amplitude, axis


def axis_values(name: str, values: Any) -> Array:
    """An argument that lists the values along an axis, as a float vector in qxr's units."""
    try:
        array = values if isinstance(values, xr.DataArray) else xr.DataArray(np.asarray(values))
    except ValueError:
        raise InputError(f"{name} must be a number or a flat list of numbers.") from None
    units = NAMES[name][0]
    converted = convert(without_stray_units(array, units).rename(name), units)
    vector = np.atleast_1d(converted.values).astype(float)
    if vector.ndim > 1 or not vector.size or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a number or a flat list of finite numbers.")
    return vector


def real_type(dtype: DTypeLike) -> np.dtype[Any]:
    """The type of real results: float32 for data of single precision or less, else float64."""
    promoted = np.promote_types(dtype, np.float32)
    return np.dtype(np.float32 if promoted in (np.float32, np.complex64) else np.float64)


def complex_type(dtype: DTypeLike) -> np.dtype[Any]:
    """The complex type of the same precision as ``real_type``."""
    return np.promote_types(real_type(dtype), np.complex64)


def reference_frequency(ds: xr.Dataset, given: float | None = None) -> float:
    """The reference frequency in Hz: the one given, else the dataset's own, else 30."""
    recorded = ds.get("reference_frequency", ds.attrs.get("reference_frequency"))
    chosen = next(f for f in (given, recorded, DEFAULT_REFERENCE_FREQUENCY) if f is not None)
    return require_positive("reference_frequency", chosen)


def reference_frequencies(model: xr.Dataset) -> tuple[float, float]:
    """A model's reference frequencies for P waves and for S waves."""
    p_waves = reference_frequency(model)
    s_waves = model.get("reference_frequency_s", p_waves)
    return p_waves, require_positive("reference_frequency_s", s_waves)
