"""Choosing bands from a user's arguments, and recording them with the frequencies."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.transforms import bands as kernel
from qxr.kernels.spectral.transforms.bands import FREQUENCY_ROUNDING, Bands
from qxr.schema import TimeAxis, axis_values

DEFAULT_FMIN = 5.0
"""Hz: about the lowest that a surface survey records. Lower bands need longer padding."""

RINGS_ABOVE = 0.65
"""The fraction of Nyquist above which a Gaussian band is cut off, and rings in time."""

_LONGEST_PERIOD = 10**6
"""The longest period of the lowest band, in samples. Padding grows with that period, and one this
long must be a mistake of units."""


def check_band(fmin: float | None, fmax: float | None, nyquist: float = math.inf) -> None:
    """Refuse limits that are negative, reversed or past Nyquist."""
    for name, value in (("fmin", fmin), ("fmax", fmax)):
        if value is None or (name == "fmin" and np.isscalar(value) and value == 0):
            continue
        if require_positive(name, value) > nyquist * (1 + FREQUENCY_ROUNDING):
            raise InputError(
                f"{name}={value:g} Hz is past the Nyquist frequency of {nyquist:g} Hz. "
                f"Lower {name}, or check that time is in seconds."
            )
    if fmin is not None and fmax is not None and fmin > fmax:
        raise InputError(f"fmin={fmin:g} Hz is above fmax={fmax:g} Hz; lower fmin or raise fmax.")


def is_inside(frequency: Array, band: Band) -> Array:
    """Whether each frequency is above 0 and within the band."""
    low = (band[0] or 0) * (1 - FREQUENCY_ROUNDING)
    high = (band[1] or np.inf) * (1 + FREQUENCY_ROUNDING)
    return (frequency > 0) & (frequency >= low) & (frequency <= high)


def in_band(data: xr.DataArray, band: Band, fewest: int) -> xr.DataArray:
    """Complex ``data`` at its frequencies within the band, of which there must be enough."""
    if "frequency" not in data.dims or "frequency" not in data.coords:
        raise InputError(f"Q needs {data.name} on a frequency axis in Hz, not at one frequency.")
    if data.dtype.kind != "c":
        raise InputError(f"{data.name} must be complex: its phase holds part of the loss.")
    f = data["frequency"].values
    inside = is_inside(f, band)
    if np.unique(f[inside]).size < fewest:
        raise InputError(
            f"Q needs {data.name} at {fewest} or more frequencies, and the band holds "
            f"{inside.sum()}. Widen fmin and fmax, or supply more frequencies."
        )
    return data if inside.all() else data.isel(frequency=np.flatnonzero(inside))


def choose(
    axis: TimeAxis,
    fmin: float | None,
    fmax: float | None,
    bands_per_octave: float,
    window: str = "gaussian",
    frequency: ArrayLike | None = None,
) -> Bands:
    """The bands that these arguments of ``fst`` ask for."""
    require_choice("window", window, ("gaussian", "boxcar"))
    bands_per_octave = require_positive("bands_per_octave", bands_per_octave)
    if frequency is None:
        low = DEFAULT_FMIN if fmin is None else require_positive("fmin", fmin)
        check_band(low, fmax, axis.nyquist)
        high = RINGS_ABOVE * axis.nyquist if fmax is None else fmax
        check_band(low, high)
        count = math.floor(math.log2(high / low) * bands_per_octave + FREQUENCY_ROUNDING) + 1
        centres = low * 2 ** (np.arange(count) / bands_per_octave)
    elif fmin is not None or fmax is not None:
        raise InputError("Give either frequency, or fmin and fmax, not both.")
    else:
        centres = np.unique(axis_values("frequency", frequency))
        if centres[0] <= 0 or centres[-1] > axis.nyquist * (1 + FREQUENCY_ROUNDING):
            raise InputError(
                f"Each frequency must be above 0 and at most the Nyquist frequency of "
                f"{axis.nyquist:g} Hz, but they run from {centres[0]:g} to {centres[-1]:g} Hz."
            )
    if centres[0] * axis.dt * _LONGEST_PERIOD < 1:
        raise InputError(
            f"A period of {centres[0]:g} Hz spans over a million samples of {axis.dt:g} s. "
            "Raise fmin."
        )
    if window == "gaussian":
        return kernel.gaussian(centres, axis.dt, axis.size)
    return kernel.boxcar(centres, axis.dt, axis.size, bands_per_octave)


def coordinates(bands: Bands) -> dict[str, Any]:
    """The coordinates along ``frequency``, from which ``recorded`` rebuilds the bands."""
    record = {"window": bands.window, "sample_interval": bands.dt, "fft_length": bands.size}
    if bands.window == "boxcar":
        record["band_edges"] = np.array([*bands.low, bands.high[-1]])
    return {
        "frequency": ("frequency", np.array(bands.centres), record),
        "frequency_low": ("frequency", np.array(bands.low)),
        "frequency_high": ("frequency", np.array(bands.high)),
        "time_resolution": ("frequency", bands.time_resolution),
    }


def recorded(spectrum: xr.DataArray) -> Bands:
    """The bands of ``fst`` or ``spectra`` output, whichever of them are still there."""
    if "frequency" not in spectrum.dims:
        raise InputError("Q needs spectrum at several frequencies; do not select a single one.")
    record = spectrum["frequency"].attrs
    if record.get("window") == "stockwell":
        raise InputError(
            "stockwell() output is not calibrated to band averages, so it cannot give a Q. "
            "Use fst() or spectra(), or call invert_q on the traces."
        )
    if "balanced" in record:
        raise InputError(
            "balance() has rescaled each band, so this spectrum cannot give a Q. "
            "Call invert_q on the traces, or on the cube before it is balanced."
        )
    needed = {"window", "sample_interval", "fft_length"}
    if not needed | ({"band_edges"} if record.get("window") == "boxcar" else set()) <= set(record):
        raise InputError(
            "The frequency coordinate does not record its window, so spectrum cannot be "
            "modelled. Keep the attributes that fst() or spectra() gave it, or name exact "
            "reflection coefficients 'rpp'."
        )
    centres = spectrum["frequency"].values
    dt = float(record["sample_interval"])
    size = int(record["fft_length"])
    if record["window"] == "gaussian":
        return replace(kernel.gaussian(centres, dt, 0), size=size)
    edges = np.asarray(record["band_edges"])
    index = np.searchsorted(edges, centres).clip(1, edges.size - 1)
    return Bands("boxcar", tuple(centres), tuple(edges[index - 1]), tuple(edges[index]), dt, size)
