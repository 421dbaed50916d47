"""All five anelastic properties below an interface."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from qxr import blocks, schema
from qxr.avf.bands import check_band, in_band
from qxr.avf.invert_q import STRETCHED
from qxr.blocks import Output
from qxr.errors import InputError, require_choice
from qxr.kernels.core.types import Array, Band
from qxr.kernels.rocks.properties import PROPERTIES
from qxr.schema.wavelet import WAYS_TO_A_WAVELET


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
    from qxr.kernels.event_q import anelastic

    require_choice("method", method, ("exact", "linear"))
    check_band(*band)
    data = schema.variable(ds, "amplitude", "rpp")
    if isinstance(upper, xr.Dataset) and "layer" not in upper.dims and "vp" in upper:
        upper = upper.expand_dims("layer")
    model = schema.as_model(upper)
    above = schema.match(model[list(PROPERTIES)].isel(layer=0, drop=True), data, "upper model")
    settings = anelastic.Settings(method, schema.reference_frequencies(model), fit_phase)
    inputs: list[blocks.Input] = [(above.to_dataarray("_property"), ["_property"])]
    others = [] if ps is None else [schema.standardize(ps)]

    kernel: Any
    if data.name == "rpp":
        data = in_band(data, band, 2)
        converted = [schema.variable(other, "rps") for other in others or [ds] * ("rps" in ds)]
        waves = [
            _by_angle(wave) for wave in (data, *(schema.match(c, data, "rps") for c in converted))
        ]
        inputs += [(wave, ["angle", "frequency"]) for wave in waves]
        kernel, params = (
            anelastic.from_coefficients,
            {"sines": _sines(waves[0]), "frequency": waves[0]["frequency"].values * 1.0},
        )
    else:
        axes = []
        for name, gathers, horizon in zip(
            ("horizon", "ps_horizon"), (ds, *others), horizons, strict=False
        ):
            source = wavelet if gathers is ds or "wavelet" not in gathers else None
            each, axis = _gather_inputs(gathers, data, horizon, source, band, name)
            inputs += each
            axes.append(axis)
        kernel, params = anelastic.from_gathers, {"axes": axes, "band": band}
    names = anelastic.UNKNOWNS
    table = blocks.apply(
        kernel,
        inputs,
        {"table": Output(("_column",), float)},
        sizes={"_column": 2 * len(names) + 2},
        params={**params, "settings": settings},
    )["table"].transpose(*[d for d in data.dims if d not in ("angle", "frequency", "time")], ...)

    columns = (*names, *(f"{name}_std" for name in names), "misfit", "flag")
    fit = schema.named_columns(table, columns, schema.real_type(data.dtype))
    for name, inverse in (("qp", "inverse_q"), ("qs", "inverse_qs")):
        fit[name] = 1 / fit[inverse].where(fit[inverse] > 0)
        std = fit[f"{inverse}_std"]
        fit[f"{name}_std"] = (std * fit[name] ** 2).where(~np.isinf(std), np.inf)
    record = {
        "method": method,
        "fmin": band[0],
        "fmax": band[1],
        "fit_phase": fit_phase and data.name != "rpp",
    }
    return schema.result(schema.q_estimate(fit), ds, "avf.invert_anelastic", record, sides=[above])


def _by_angle(data: xr.DataArray) -> xr.DataArray:
    return data if "angle" in data.dims else data.expand_dims("angle")


def _sines(data: xr.DataArray) -> Array:
    if "angle" not in data.coords:
        raise InputError(
            "invert_anelastic needs an angle coordinate in degrees; see ds.avo.to_angle."
        )
    return np.sin(np.deg2rad(np.atleast_1d(schema.angles(data).values)))


def _gather_inputs(
    ds: xr.Dataset, like: xr.DataArray, horizon: Any, wavelet: Any, band: Band, name: str
) -> tuple[list[blocks.Input], tuple[Array, float, float]]:
    """One wave's gathers, wavelets and picks by angle; its sines, interval and first lag."""
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    if schema.is_stretched(ds):
        warnings.warn(STRETCHED, stacklevel=4)
    sines = _sines(amplitude)
    amplitude = _by_angle(amplitude)
    horizon = ds.get("horizon") if horizon is None else horizon
    wavelet = ds.get("wavelet") if wavelet is None else wavelet
    if horizon is None:
        raise InputError(f"Pass {name}=, the event's time in seconds on those gathers.")
    if wavelet is None:
        raise InputError(f"invert_anelastic needs the wavelet, in true scale. {WAYS_TO_A_WAVELET}")
    placed, picks = (
        schema.wavelet_on(amplitude, wavelet, axis.dt),
        schema.picks(amplitude, horizon, axis, name),
    )
    arrays = [amplitude, placed, picks - axis.start]
    for k, array in enumerate(arrays):
        own = {
            d: amplitude[d]
            for d in array.dims
            if d in schema.SURVEY_DIMS and d in amplitude.indexes
        }
        array = schema.match(
            array.assign_coords(own), like, "PS gathers", core=["angle", "time", "lag"]
        )
        arrays[k] = array if "angle" in array.dims else array.expand_dims(angle=sines.size)
    cores = (["angle", "time"], ["angle", "lag"], ["angle"])
    return list(zip(arrays, cores, strict=True)), (sines, axis.dt, float(placed["lag"][0]))
