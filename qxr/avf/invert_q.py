"""Q from the way that one reflection changes with frequency."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import blocks, schema
from qxr.avf import bands as banding
from qxr.blocks import Output
from qxr.errors import InputError, require_choice
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.schema.wavelet import WAYS_TO_A_WAVELET

STRETCHED = (
    "NMO has stretched these traces, which reads as loss unless the wavelet is stretched alike "
    "at each angle."
)

# The kernel's columns, in order.
_UNKNOWNS = (
    "impedance_ratio",
    "inverse_q",
    "time_shift",
    "phase",
    "time_thickness",
    "base_impedance_ratio",
)


class _Source(NamedTuple):
    """One kind of input, ready for its kernel."""

    kernel: Callable[..., Any]
    data: blocks.Input
    wavelet: xr.DataArray
    picks: xr.DataArray | None
    start: Any  # the time from which the kernel counts
    params: dict[str, Any]


def invert_q(
    ds: xr.Dataset,
    horizon: Any,
    wavelet: Any,
    base: Any,
    method: str,
    band: Band,
    upper_q: Any,
    fit_phase: bool,
    reference_frequency: float | None,
) -> xr.Dataset:
    """See ``ds.avf.invert_q``."""
    from qxr.kernels.event_q.event_fit import Settings

    require_choice("method", method, ("exact", "linear", "second_order"))
    if base is not None and method != "exact":
        raise InputError("Only method='exact' can fit a layer; drop base or method.")
    banding.check_band(*band)
    data = schema.variable(ds, "amplitude", "spectrum", "rpp")
    horizon = ds.get("horizon") if horizon is None else horizon
    wavelet = ds.get("wavelet") if wavelet is None else wavelet
    bare = data.name == "rpp"
    if schema.is_stretched(ds):
        warnings.warn(STRETCHED, stacklevel=3)
    if bare and "window" in getattr(data.coords.get("frequency"), "attrs", {}):
        warnings.warn(
            "This rpp is a biased ratio of band averages; keep spectrum, which is fitted exactly.",
            stacklevel=3,
        )
    if bare:
        source = _coefficients(data, horizon, band)
    elif wavelet is None:
        raise InputError(f"invert_q needs the wavelet, in true scale. {WAYS_TO_A_WAVELET}")
    elif data.name == "amplitude":
        source = _traces(ds, horizon, wavelet, band)
    else:
        source = _bands(ds, data, horizon, wavelet, band)

    top = xr.DataArray(0.0) if source.picks is None else source.picks
    bottom = top if base is None else _base(data, base, top, horizon)
    upper = schema.quantity("upper_q", upper_q, like=data, above=0)
    reference = schema.reference_frequency(ds, reference_frequency)
    settings = Settings(method, reference, base is not None, fit_phase and not bare, not bare)
    each = (top - source.start, bottom - source.start, _sine(data), 1 / upper)
    table = blocks.apply(
        source.kernel,
        [source.data, (source.wavelet, ["lag"]), *((array, []) for array in each)],
        {"table": Output(("column",), float)},
        sizes={"column": 2 * settings.unknowns + 2},
        params={**source.params, "settings": settings},
        batch_bytes=2**22 if "time" in data.dims else 2**15,
    )["table"]

    fit = _columns(table, _UNKNOWNS[: settings.unknowns], schema.real_type(data.dtype))
    if "resolved" in ds and data.name == "spectrum":
        fit["flag"] = fit["flag"] | _crowded(ds["resolved"], banding.in_band(data, band, 3))
    if source.picks is not None:
        fit["horizon"] = source.picks
    params = {
        "method": method,
        "fmin": band[0],
        "fmax": band[1],
        "upper_q": upper_q,
        "fit_phase": settings.fit_phase,
        "reference_frequency": reference,
    }
    sides = [top, source.wavelet, upper]
    coords = {"reference_frequency": reference}
    return schema.result(
        schema.q_estimate(fit), ds, "avf.invert_q", params, coords=coords, sides=sides
    )


def _traces(ds: xr.Dataset, horizon: Any, wavelet: Any, band: Band) -> _Source:
    from qxr.kernels.event_q import event_sources

    amplitude, axis = schema.traces(ds)
    banding.check_band(*band, axis.nyquist)
    placed = schema.wavelet_on(amplitude, wavelet, axis.dt)
    if band[0] is not None and band[0] >= (band[1] or axis.nyquist):
        raise InputError("The band has no width; lower fmin or raise fmax.")
    if placed.chunks is None and placed.ndim == 1:
        share = event_sources.band_share(placed.values[None], dt=axis.dt, band=band)[0]
        if share < 1e-4:
            raise InputError("The wavelet has next to no energy from fmin to fmax; widen the band.")
    params = {"dt": axis.dt, "first_lag": float(placed["lag"][0])}
    data = (amplitude, ["time"])
    if horizon is None:
        finder = event_sources.strongest_in_traces
        picks = axis.start + _times(finder, [data, (placed, ["lag"])], params)
    else:
        picks = schema.picks(amplitude, horizon, axis)
    return _Source(
        event_sources.from_traces, data, placed, picks, axis.start, {**params, "band": band}
    )


def _bands(
    ds: xr.Dataset, spectrum: xr.DataArray, horizon: Any, wavelet: Any, band: Band
) -> _Source:
    from qxr.kernels.event_q import event_sources

    banding.recorded(spectrum)
    spectrum = banding.in_band(spectrum, band, 3)
    bands = banding.recorded(spectrum)
    placed = schema.wavelet_on(spectrum, wavelet, bands.dt)
    params = {"bands": bands, "first_lag": float(placed["lag"][0]), "step": None}
    if "time" not in spectrum.dims:
        own = ds["time"] if "time" in ds.coords else ds.get("horizon")
        if own is None:
            raise InputError(
                "spectrum has neither a time nor a horizon; keep the one it came with."
            )
        read = schema.picks(spectrum, own, None)
        asked = read if horizon is None else schema.picks(spectrum, horizon, None)
        if read.chunks is None and asked.chunks is None and (abs(asked - read) > bands.dt).any():
            raise InputError(
                "These spectra were read at another horizon. Leave horizon out, or call "
                "spectra() with the new one."
            )
        return _Source(
            event_sources.from_bands, (spectrum, ["frequency"]), placed, read, read, params
        )
    axis = schema.time_axis(spectrum)
    data = (spectrum, ["frequency", "time"])
    if horizon is None:
        picks = axis.start + _times(event_sources.strongest_in_cube, [data], {"step": axis.dt})
    else:
        picks = schema.picks(spectrum, horizon, axis)
    params["step"] = axis.dt
    return _Source(event_sources.from_bands, data, placed, picks, axis.start, params)


def _coefficients(rpp: xr.DataArray, horizon: Any, band: Band) -> _Source:
    from qxr.kernels.event_q import event_sources

    rpp = banding.in_band(rpp, band, 2)
    top = None if horizon is None else schema.picks(rpp, horizon, None)
    kernel, params = event_sources.from_coefficients, {"frequency": rpp["frequency"].values * 1.0}
    unit = xr.DataArray([1.0], dims="lag")
    return _Source(kernel, (rpp, ["frequency"]), unit, top, 0.0 if top is None else top, params)


def _times(kernel: Callable[..., Any], inputs: list[blocks.Input], params: Any) -> xr.DataArray:
    return blocks.apply(kernel, inputs, {"time": Output((), float)}, params=params)["time"]


def _base(data: xr.DataArray, base: Any, top: xr.DataArray, horizon: Any) -> xr.DataArray:
    if horizon is None:
        raise InputError("A layer needs its top too: pass horizon with base.")
    bottom = schema.picks(
        data, base, schema.time_axis(data) if "time" in data.dims else None, "base"
    )
    thickness = bottom - top
    if thickness.chunks is None and (thickness <= 0).any() and not (thickness > 0).any():
        raise InputError("base must be later than horizon; swap the two.")
    return bottom


def _sine(data: xr.DataArray) -> xr.DataArray:
    if "angle" not in data.coords:
        return xr.DataArray(0.0)
    return xr.DataArray(np.sin(np.deg2rad(schema.angles(data).variable)))


def _columns(table: xr.DataArray, names: tuple[str, ...], dtype: Any) -> dict[str, xr.DataArray]:
    fit = {}
    for index, name in enumerate(names):
        value, std = table[..., index], table[..., len(names) + index]
        if name.endswith("impedance_ratio"):  # fitted as its logarithm
            value = xr.DataArray(np.exp(value.clip(-80, 80)))
            std = std * value
        elif name == "phase":
            value, std = value * (180 / np.pi), std * (180 / np.pi)
        fit[name], fit[f"{name}_std"] = value.astype(dtype), std.clip(max=1e30).astype(dtype)
    return fit | schema.named_columns(table[..., -2:], ("misfit", "flag"), dtype)


def _crowded(resolved: xr.DataArray, spectrum: xr.DataArray) -> xr.DataArray:
    """The interference flag, where most of the energy lies in bands that are not resolved."""
    energy = abs(spectrum.variable) ** 2
    clear = resolved.sel(frequency=spectrum["frequency"].values).variable.astype(bool)
    crowded = energy.where(~clear, 0).sum("frequency") > 0.5 * energy.sum("frequency")
    return xr.DataArray((crowded * flags.INTERFERENCE).astype(flags.DTYPE))
