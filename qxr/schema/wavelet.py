"""Checking a wavelet against the traces that it is meant for."""

from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError, warn
from qxr.schema.access import time_axis
from qxr.schema.align import match
from qxr.schema.gathers import angles
from qxr.schema.time_units import doubt_stale_label
from qxr.schema.units import convert

_WAYS_TO_A_WAVELET = (
    "Pass wavelet=: ds.avf.wavelet(reference, reflectivity=...) measures one from the data, "
    "qxr.read_wavelet(path) reads one, qxr.ricker(frequency, dt) makes one, and 'spike' stands "
    "for deconvolved data."
)


def as_wavelet(wavelet: Any, dt: float | None = None) -> xr.DataArray:
    """A float64 DataArray on an even ``lag`` in seconds, at the interval ``dt`` if one is given.

    ``"spike"`` gives a unit spike. Lag 0 need not fall on a sample.
    """
    if isinstance(wavelet, str) and wavelet == "spike" and dt is not None:
        return xr.DataArray([0.0, 1.0, 0.0], {"lag": [-dt, 0.0, dt]}, "lag", "wavelet")
    if isinstance(wavelet, xr.Dataset) and "wavelet" in wavelet:
        wavelet = wavelet["wavelet"]
    if not isinstance(wavelet, xr.DataArray) or "lag" not in wavelet.dims:
        raise InputError(
            "A wavelet is a DataArray on 'lag' (seconds, 0 at the event), "
            f"not {_kind(wavelet)}. {_WAYS_TO_A_WAVELET}"
        )
    if wavelet.dtype.kind not in "iuf":
        raise InputError(f"A wavelet must hold real numbers, but its type is {wavelet.dtype}.")
    if "lag" in wavelet.coords:
        doubt_stale_label(wavelet["lag"])
        lag = convert(wavelet["lag"], "s")
        wavelet = wavelet.assign_coords(lag=("lag", lag.values, lag.attrs))
    if wavelet.sizes["lag"] == 1 and dt is not None and "lag" in wavelet.coords:
        lags = float(wavelet["lag"][0]) + np.array([-dt, 0.0, dt])
        wavelet = wavelet.pad(lag=1, constant_values=0).assign_coords(lag=lags)
    axis = time_axis(wavelet, "lag")
    if dt is not None and abs(axis.dt - dt) * axis.size > 0.01 * dt:
        raise InputError(
            f"The wavelet is sampled every {axis.dt * 1e3:g} ms and the traces every "
            f"{dt * 1e3:g} ms. Make the wavelet with dt={dt:g}, or resample its 'lag' to that "
            "sample interval with .interp."
        )
    if wavelet.chunks is None and wavelet.size and not (np.abs(wavelet.values) > 0).any():
        raise InputError(f"The wavelet is zero or NaN throughout. {_WAYS_TO_A_WAVELET}")
    if wavelet.chunks is None and wavelet.ndim == 1 and not np.isfinite(wavelet.values).all():
        raise InputError("The wavelet holds NaN or infinity. Cut it short, or use .fillna(0).")
    return wavelet.astype(float).rename("wavelet")


def chosen_wavelet(ds: xr.Dataset, given: Any) -> Any:
    """The wavelet that was given, or else the dataset's."""
    if (wavelet := ds.get("wavelet") if given is None else given) is None:
        raise InputError(f"The fit needs the wavelet, in true scale. {_WAYS_TO_A_WAVELET}")
    return wavelet


def wavelet_on(data: xr.DataArray, wavelet: Any, dt: float) -> xr.DataArray:
    """A checked wavelet at the traces of ``data``; NaN at those for which it has no value."""
    return match(as_wavelet(wavelet, dt), data, "wavelet", core=["lag"])


def trusted_wavelets(tie: Any) -> Any:
    """A tie without the angles that it does not trust. Anything else is left as it is."""
    if not isinstance(tie, xr.Dataset) or "trusted" not in tie or tie["trusted"].all():
        return tie
    trusted = tie["trusted"].values.astype(bool)
    if not trusted.any():
        raise InputError(
            "This tie is not trusted, so its wavelet may be noise. Mend the tie, or use "
            "match_wavelet('measured'). To use it all the same, pass tie.wavelet."
        )
    left_out = ", ".join(f"{angle:g}°" for angle in tie["angle"].values[~trusted])
    warn(f"The tie is not trusted at {left_out}. The nearest trusted wavelets are used there.")
    return tie.isel(angle=trusted)


def wavelet_by_angle(wavelet: xr.DataArray, degrees: Any, dim: str) -> xr.DataArray:
    """Wavelets at these angles, on ``dim``: linear between their own, and held beyond.

    A wavelet that serves all angles has a ``dim`` of one.
    """
    if "angle" not in wavelet.dims:
        return wavelet.drop_vars("angle", errors="ignore").expand_dims(dim)
    if "angle" not in wavelet.coords:
        if wavelet.sizes["angle"] != len(degrees):
            raise InputError("The wavelets need an 'angle' coordinate, or one for each angle.")
        return wavelet.rename(angle=dim)
    wavelet = wavelet.sortby("angle")
    place = np.interp(degrees, angles(wavelet).values, np.arange(wavelet.sizes["angle"]))
    bare = wavelet.drop_vars([name for name, c in wavelet.coords.items() if "angle" in c.dims])
    below, above = (bare.isel(angle=k.astype(int)) for k in (np.floor(place), np.ceil(place)))
    return (below + (above - below) * xr.Variable("angle", place % 1)).rename(angle=dim)


def _kind(value: Any) -> str:
    if isinstance(value, xr.DataArray):
        return f"one on {value.dims}"
    return repr(value) if isinstance(value, str) else type(value).__name__
