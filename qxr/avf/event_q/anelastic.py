"""All five anelastic properties below an interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.event_q.reflection import STRETCHED, fit_outputs
from qxr.avf.transforms.bands import check_band, in_band
from qxr.errors import InputError, require_choice, warn
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q.anelastic.fit import RockFit
from qxr.kernels.event_q.anelastic.problem import Settings
from qxr.kernels.event_q.anelastic.sources import GatherAxes, from_coefficients, from_gathers
from qxr.kernels.event_q.reflection.sources import FEWEST_FREQUENCIES
from qxr.kernels.rocks.properties import PROPERTIES
from qxr.lazy import blocks
from qxr.schema.wavelet import WAYS_TO_A_WAVELET

_PROPERTY = blocks.private("property")


_Source = tuple[Callable[..., Any], list[blocks.Input], dict[str, Any]]
"""A kernel for one kind of input, with the inputs and ``params`` that it takes."""


def invert_anelastic(
    ds: xr.Dataset,
    upper: Any,
    method: str,
    ps: xr.Dataset | None,
    horizons: tuple[Any, Any],
    wavelet: Any,
    band: Band,
    fit_phase: bool,
) -> xr.Dataset:
    """See ``ds.avf.invert_anelastic``."""
    require_choice("method", method, ("exact", "linear"))
    check_band(*band)
    data = schema.variable(ds, "amplitude", "rpp")
    if isinstance(upper, xr.Dataset) and "layer" not in upper.dims and "vp" in upper:
        upper = upper.expand_dims("layer")
    model = schema.as_model(upper)
    above = schema.match(model[list(PROPERTIES)].isel(layer=0, drop=True), data, "upper model")
    settings = Settings(method, schema.reference_frequencies(model), fit_phase)
    ps = None if ps is None else schema.standardize(ps)
    if data.name == "rpp":
        kernel, inputs, params = _coefficients(ds, data, ps, band)
    else:
        kernel, inputs, params = _gathers(ds, data, ps, horizons, wavelet, band)

    fields = blocks.apply(
        kernel,
        [(above.to_dataarray(_PROPERTY), [_PROPERTY]), *inputs],
        fit_outputs(list(RockFit._fields), data),
        params={**params, "settings": settings},
    )
    order = [dim for dim in data.dims if dim not in ("angle", "frequency", "time")]
    fit = {name: field.transpose(*order, ...) for name, field in fields.items()}
    fit |= _quality_factor("qp", fit["inverse_q"], fit["inverse_q_std"])
    fit |= _quality_factor("qs", fit["inverse_qs"], fit["inverse_qs_std"])

    fmin, fmax = band
    record = {
        "method": method,
        "fmin": fmin,
        "fmax": fmax,
        "fit_phase": fit_phase and data.name != "rpp",
    }
    return schema.result(schema.q_estimate(fit), ds, "avf.invert_anelastic", record, sides=[above])


def _quality_factor(name: str, inverse: xr.DataArray, std: xr.DataArray) -> dict[str, xr.DataArray]:
    """Q where 1/Q is positive, and its error to first order. An infinite error stays so."""
    q = 1 / inverse.where(inverse > 0)
    return {name: q, f"{name}_std": (std * q**2).where(~np.isinf(std), np.inf)}


def _coefficients(ds: xr.Dataset, rpp: xr.DataArray, ps: xr.Dataset | None, band: Band) -> _Source:
    core = ["angle", "frequency"]
    rpp = in_band(rpp, band, FEWEST_FREQUENCIES)
    inputs: list[blocks.Input] = [(_by_angle(rpp), core)]
    if ps is None and "rps" in ds:
        ps = ds
    if ps is not None:
        rps = schema.match(schema.variable(ps, "rps"), rpp, "rps")
        inputs.append((_by_angle(rps), core))
    params = {"sines": _sines(_by_angle(rpp)), "frequency": rpp["frequency"].values * 1.0}
    return from_coefficients, inputs, params


def _gathers(
    ds: xr.Dataset,
    like: xr.DataArray,
    ps: xr.Dataset | None,
    horizons: tuple[Any, Any],
    wavelet: Any,
    band: Band,
) -> _Source:
    pp_horizon, ps_horizon = horizons
    inputs, pp_axes = _one_wave(ds, like, pp_horizon, wavelet, band, "horizon")
    params = {"pp_axes": pp_axes, "band": band}
    if ps is not None:
        # PS gathers that carry a wavelet keep it.
        ps_wavelet = wavelet if ps is ds or "wavelet" not in ps else None
        ps_inputs, ps_axes = _one_wave(ps, like, ps_horizon, ps_wavelet, band, "ps_horizon")
        inputs += ps_inputs
        params["ps_axes"] = ps_axes
    return from_gathers, inputs, params


def _one_wave(
    ds: xr.Dataset, like: xr.DataArray, horizon: Any, wavelet: Any, band: Band, name: str
) -> tuple[list[blocks.Input], GatherAxes]:
    """One wave's gathers, wavelets and picks by angle, and how they are sampled."""
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    if schema.is_stretched(ds):
        warn(STRETCHED)
    sines = _sines(amplitude)
    amplitude = _by_angle(amplitude)
    horizon = ds.get("horizon") if horizon is None else horizon
    wavelet = ds.get("wavelet") if wavelet is None else wavelet
    if horizon is None:
        raise InputError(f"Pass {name}=, the event's time in seconds on those gathers.")
    if wavelet is None:
        raise InputError(f"invert_anelastic needs the wavelet, in true scale. {WAYS_TO_A_WAVELET}")
    placed = schema.wavelet_on(amplitude, wavelet, axis.dt)
    picks = schema.picks(amplitude, horizon, axis, name) - axis.start
    inputs: list[blocks.Input] = [
        (_matched(amplitude, amplitude, like), ["angle", "time"]),
        (_matched(placed, amplitude, like), ["angle", "lag"]),
        (_matched(picks, amplitude, like), ["angle"]),
    ]
    return inputs, GatherAxes(sines, axis.dt, float(placed["lag"][0]))


def _matched(array: xr.DataArray, gathers: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    """``array``, which is laid out as ``gathers``, at the places of ``like`` and at every angle."""
    labels = {d: gathers[d] for d in array.dims if d in schema.SURVEY_DIMS and d in gathers.indexes}
    labelled = array.assign_coords(labels)
    array = schema.match(labelled, like, "PS gathers", core=["angle", "time", "lag"])
    return array if "angle" in array.dims else array.expand_dims(angle=gathers.sizes["angle"])


def _by_angle(data: xr.DataArray) -> xr.DataArray:
    return data if "angle" in data.dims else data.expand_dims("angle")


def _sines(data: xr.DataArray) -> Array:
    if "angle" not in data.coords:
        raise InputError(
            "invert_anelastic needs an angle coordinate in degrees; see ds.avo.to_angle."
        )
    return np.sin(np.deg2rad(np.atleast_1d(schema.angles(data).values)))
