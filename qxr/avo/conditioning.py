"""Making flat gathers fit for AVO: their spreading, their wavelet and their residual moveout."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.avf import wavelets
from qxr.avo import gathers
from qxr.errors import InputError, require_positive
from qxr.kernels.avo import matching
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.modelling.rays import rays

_BIN, _EACH = blocks.private("bin"), blocks.private("wavelet's angle")
_MOST_POWER = 4.0  # of an earlier gain; usual ones are 1 to 2.5
_LONGEST_SHIFT = 0.1  # s; a longer one is a wrong velocity, or is in ms
_SHORTEST_WAVELET = 0.3  # s, which holds the tails of a band that starts at 5 Hz
_ESTIMATED_LENGTH = 0.2  # s
_NEAR_SHARE = 3  # the nearest third of the angles give an estimated wavelet


def correct_spreading(ds: xr.Dataset, velocity: Any, applied_power: float) -> xr.Dataset:
    """See ``ds.avo.correct_spreading``."""
    from qxr.kernels.propagation import paths

    amplitude, _ = schema.traces(ds)
    gathers.require_flat(ds, "correct_spreading")
    schema.require_new_step(ds, "correct_spreading")
    if not (
        isinstance(applied_power, int | float | np.number) and 0 <= applied_power <= _MOST_POWER
    ):
        raise InputError(
            f"applied_power is the n of an earlier gain of tⁿ, from 0 to {_MOST_POWER:g}, not "
            f"{applied_power!r}."
        )
    found = rays(velocity, amplitude)
    time = ds["time"].values.astype(float)
    scaled = blocks.apply(
        paths.spread,
        [(amplitude, ["time"]), *found.inputs],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"geometry": found.geometry, "time": time, "applied_power": applied_power},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity, "applied_power": applied_power}
    return gathers.result(scaled, ds, "correct_spreading", params, sides=found.sides)


def match_wavelet(ds: xr.Dataset, wavelet: Any) -> xr.Dataset:
    """See ``ds.avo.match_wavelet``."""
    ds = gathers.on_angle(ds)
    amplitude, axis = schema.traces(ds)
    schema.require_new_step(ds, "match_wavelet")
    degrees = np.abs(schema.angles(ds).values)
    stretch = 1 / np.cos(np.deg2rad(degrees))
    if wavelet is None:
        given, own_stretch = _estimated(ds, axis, degrees)
        stretch = stretch / own_stretch
    else:
        given = _on_angles(schema.as_wavelet(wavelet, axis.dt), ds["angle"].values)
        stretch = np.ones_like(stretch) if _EACH in given.dims else stretch
    given = schema.match(given, amplitude, "wavelet", core=["lag", _EACH])
    lags = given["lag"].values
    half = math.ceil(max(np.ptp(lags) * stretch.max(), _SHORTEST_WAVELET) / 2 / axis.dt)
    size = 2 * scipy.fft.next_fast_len((axis.size + 1) // 2 + 2 * half, real=True)
    design = blocks.apply(
        matching.design,
        [(given if _EACH in given.dims else given.expand_dims(_EACH), [_EACH, "lag"])],
        {"filters": Output(("angle", _BIN), complex), "wavelet": Output(("lag",), amplitude.dtype)},
        sizes={"angle": degrees.size, _BIN: size // 2 + 1, "lag": 2 * half + 1},
        params={
            "lags": lags,
            "stretch": stretch,
            "widest_first": np.argsort(-degrees),
            "half": half,
            "size": size,
            "dt": axis.dt,
        },
    )
    matched = blocks.apply(
        matching.filtered,
        [(gathers.sharing_times(amplitude), ["time"]), (design["filters"], [_BIN])],
        {"amplitude": Output(("time",), amplitude.dtype)},
    )
    variables = {**matched, "wavelet": design["wavelet"]}
    like, coords = (
        ds.drop_dims("lag", errors="ignore"),
        {"lag": np.arange(-half, half + 1) * axis.dt},
    )
    return gathers.result(variables, like, "match_wavelet", {"wavelet": wavelet}, coords=coords)


def _estimated(ds: xr.Dataset, axis: schema.TimeAxis, degrees: Any) -> tuple[xr.DataArray, float]:
    """A zero-phase wavelet of peak 1 from the near angles, and the stretch that it has."""
    near = np.argsort(degrees)[: max(degrees.size // _NEAR_SHARE, 1)]
    length = min(_ESTIMATED_LENGTH, (axis.end - axis.start) / 2)
    found = wavelets.wavelet(
        ds[["amplitude"]].isel(angle=np.sort(near)), slice(None), 1, length, "all"
    )
    return found / found.sel(lag=0), float(np.mean(1 / np.cos(np.deg2rad(degrees[near]))))


def _on_angles(wavelet: xr.DataArray, degrees: Any) -> xr.DataArray:
    """Wavelets by angle at the gathers' own: linear between theirs, and held beyond."""
    if "angle" not in wavelet.dims:
        return wavelet.drop_vars("angle", errors="ignore")
    if "angle" not in wavelet.coords:
        if wavelet.sizes["angle"] != len(degrees):
            raise InputError("The wavelets need an 'angle' coordinate, or one for each angle.")
        return wavelet.rename(angle=_EACH)
    wavelet = wavelet.sortby("angle")
    place = np.interp(degrees, schema.angles(wavelet).values, np.arange(wavelet.sizes["angle"]))
    bare = wavelet.drop_vars([name for name, c in wavelet.coords.items() if "angle" in c.dims])
    below, above = (bare.isel(angle=k.astype(int)) for k in (np.floor(place), np.ceil(place)))
    return (below + (above - below) * xr.Variable("angle", place % 1)).rename(angle=_EACH)


def trim(ds: xr.Dataset, max_shift: float) -> xr.Dataset:
    """See ``ds.avo.trim``."""
    from qxr.kernels.avo import trimming

    amplitude, axis = schema.traces(ds)
    gathers.require_flat(ds, "trim")
    schema.require_new_step(ds, "trim")
    if require_positive("max_shift", max_shift) > _LONGEST_SHIFT:
        raise InputError(f"max_shift={max_shift:g} must be in seconds; 12 ms is 0.012.")
    name = schema.slant(ds) or "offset"
    along = schema.gather_dim(ds, name)
    amplitude = gathers.sharing_times(amplitude) if along == "angle" else amplitude
    moved = blocks.apply(
        trimming.trim,
        [(amplitude, [along, "time"]), (ds[name].variable.astype(float), [along])],
        dict.fromkeys(("amplitude", "time_shift"), Output((along, "time"), amplitude.dtype)),
        params={"dt": axis.dt, "most": float(max_shift)},
        fills=True,
        batch_bytes=2**22,
    )
    out = gathers.result(moved, ds, "trim", {"max_shift": max_shift})
    out["time_shift"].attrs["long_name"] = "shift applied, positive to later times"
    return out
