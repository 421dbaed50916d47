"""All five anelastic properties below an interface."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.event_q.reflection import FEWEST_FREQUENCIES, UNIT_SPIKE, fit_outputs, warn_of_bias
from qxr.avf.transforms.bands import check_band, in_band
from qxr.errors import InputError, require_choice
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q import observations, windows
from qxr.kernels.event_q.anelastic import fit as anelastic_fit
from qxr.kernels.event_q.anelastic.fit import WaveSampling
from qxr.kernels.event_q.anelastic.problem import NAMES, AnelasticSettings
from qxr.kernels.reflectivity.waves import RPP, RPS
from qxr.kernels.rocks.properties import PROPERTIES
from qxr.lazy import blocks

_PROPERTY = blocks.private("property")

_Wave = tuple[WaveSampling, list[blocks.Input]]
"""One wave as the kernel takes it, with its data, wavelets and picks."""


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
    settings = AnelasticSettings(method, schema.reference_frequencies(model), fit_phase)
    ps = None if ps is None else schema.standardize(ps)
    if data.name == "rpp":
        waves = _coefficients(ds, data, ps, band)
    else:
        pp_horizon, ps_horizon = horizons
        waves = [_gathers(RPP, ds, data, pp_horizon, wavelet, band)]
        if ps is not None:
            # PS gathers that carry a wavelet keep it.
            ps_wavelet = wavelet if ps is ds or "wavelet" not in ps else None
            waves.append(_gathers(RPS, ps, data, ps_horizon, ps_wavelet, band))

    inputs = [array for _, arrays in waves for array in arrays]
    fields = blocks.apply(
        anelastic_fit.fit,
        [(above.to_dataarray(_PROPERTY), [_PROPERTY]), *inputs],
        fit_outputs(NAMES, data),
        params={"waves": [sampling for sampling, _ in waves], "settings": settings},
    )
    order = [dim for dim in data.dims if dim not in ("angle", "frequency", "time")]
    fit = {name: fields[name].transpose(*order, ...) for name in (*NAMES, *fields)}
    fit |= _quality_factor("qp", fit["inverse_q"], fit["inverse_q_std"])
    fit |= _quality_factor("qs", fit["inverse_qs"], fit["inverse_qs_std"])

    fit_phase = fit_phase and data.name != "rpp"
    record = {"method": method, "fmin": band[0], "fmax": band[1], "fit_phase": fit_phase}
    return schema.result(schema.q_estimate(fit), ds, "avf.invert_anelastic", record, sides=[above])


def _quality_factor(name: str, inverse: xr.DataArray, std: xr.DataArray) -> dict[str, xr.DataArray]:
    """Q where 1/Q is positive, and its error to first order. An infinite error stays so."""
    q = 1 / inverse.where(inverse > 0)
    return {name: q, f"{name}_std": (std * q**2).where(~np.isinf(std), np.inf)}


def _coefficients(
    ds: xr.Dataset, rpp: xr.DataArray, ps: xr.Dataset | None, band: Band
) -> list[_Wave]:
    """Rpp, and Rps if there is one, with a unit wavelet and a pick of 0 at every angle."""
    rpp = in_band(rpp, band, FEWEST_FREQUENCIES)
    coefficients = {RPP: rpp}
    if ps is not None or "rps" in ds:
        rps = schema.variable(ds if ps is None else ps, "rps")
        coefficients[RPS] = schema.match(rps, rpp, "rps")
    sines = _sines(_by_angle(rpp))
    cut = partial(observations.cut_coefficients, frequency=rpp["frequency"].values * 1.0, fewest=1)
    untimed: list[blocks.Input] = [
        (UNIT_SPIKE.expand_dims(angle=len(sines)), ["angle", "lag"]),
        (xr.DataArray(np.zeros(len(sines)), dims="angle"), ["angle"]),
    ]
    return [
        (WaveSampling(wave, sines, cut), [(_by_angle(values), ["angle", "frequency"]), *untimed])
        for wave, values in coefficients.items()
    ]


def _gathers(
    wave: int, ds: xr.Dataset, like: xr.DataArray, horizon: Any, wavelet: Any, band: Band
) -> _Wave:
    name = "horizon" if wave == RPP else "ps_horizon"
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    warn_of_bias(ds, amplitude)
    sines = _sines(amplitude)
    amplitude = _by_angle(amplitude)
    horizon = schema.chosen_horizon(ds, horizon, name)
    placed = schema.wavelet_on(amplitude, schema.chosen_wavelet(ds, wavelet), axis.dt)
    picks = schema.picks(amplitude, horizon, axis, name) - axis.start
    inputs: list[blocks.Input] = [
        (_matched(amplitude, amplitude, like), ["angle", "time"]),
        (_matched(placed, amplitude, like), ["angle", "lag"]),
        (_matched(picks, amplitude, like), ["angle"]),
    ]
    cut = partial(windows.cut, dt=axis.dt, first_lag=float(placed["lag"][0]), band=band)
    return WaveSampling(wave, sines, cut), inputs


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
