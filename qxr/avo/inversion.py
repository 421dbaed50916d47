"""Contrasts from amplitudes over angle, by any of the linear or quadratic approximations."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo.gathers import on_angle, sharing_times
from qxr.errors import InputError, require_choice, require_positive, warn
from qxr.kernels.avo import inversion as kernel
from qxr.kernels.avo.terms import LEAST_VP_VS, METHODS, Term, estimates
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

Limits = tuple[float | None, float | None]

_ONE_SAMPLE = blocks.private("sample")

_ANGLE_ROUNDING = 1e-9
"""Degrees by which rounding may put an angle outside a limit that it is on."""

_SAMPLE_ROUNDING = 1e-6
"""Samples by which rounding may put a time outside a live range that it ends."""

_MOST_UNCALIBRATED = 0.5
"""If more than this share of the gathers are not true coefficients, the survey's scale is wrong
and the call is refused. Otherwise only those gathers give NaN."""


def invert(
    ds: xr.Dataset,
    method: str,
    terms: int,
    vp_vs: Any,
    background_r_vp: Any,
    limits: Limits,
    *,
    quadratic: bool = False,
    gardner: bool = True,
    scale: float = 1,
) -> xr.Dataset:
    """See ``ds.avo.fatti`` and its kin."""
    require_choice("terms", terms, (2, 3))
    scale = require_positive("scale", scale)
    ds = on_angle(ds)
    data = schema.variable(ds, "amplitude", "rpp", "spectrum")
    if quadratic and data.name == "spectrum":
        raise InputError(
            "The quadratic needs real coefficients, not a spectrum; pass quadratic=False."
        )
    if data.name == "spectrum":
        _warn_if_stretched(ds)
    elif "time" in data.dims:
        data = sharing_times(data)
    chosen = METHODS[method if gardner else "fatti"][: int(terms)]
    degrees = _usable_angles(data, limits, len(chosen))
    sides = [velocity_ratio(vp_vs, data), _background(background_r_vp, data)]
    variables = _fit(ds, data, sides, degrees, chosen, quadratic, scale)
    params = {
        "method": method,
        "terms": terms,
        "vp_vs": None if method == "shuey" else vp_vs,
        "background_r_vp": background_r_vp,
        "min_angle": np.nanmin(np.abs(degrees)),
        "max_angle": np.nanmax(np.abs(degrees)),
    }
    if method == "ursenbach":
        params |= {"quadratic": quadratic, "gardner": gardner, "scale": scale}
        ds = ds.assign({data.name: ds[data.name].assign_attrs(units="1")})  # as ``scale`` says
    return schema.result(variables, ds, f"avo.{method}", params, sides=sides)


def _fit(
    ds: xr.Dataset,
    data: xr.DataArray,
    sides: list[xr.DataArray],
    degrees: Array,
    terms: tuple[Term, ...],
    quadratic: bool,
    scale: float,
) -> dict[str, xr.DataArray]:
    """The kernel's results for ``data``, which is a variable of ``ds``."""
    timed = "time" in data.dims
    sample = "time" if timed else _ONE_SAMPLE
    gathers = _along(data, sample, "angle")
    inputs = [gathers, *(_along(side, sample) for side in sides)]
    if data.name == "spectrum" and timed and {"first_live", "last_live"} <= set(ds):
        inputs += _live_samples(ds)
    traces = data.name == "amplitude" and timed and data.dtype.kind != "c"
    shared = {"sines": np.sin(np.deg2rad(degrees)), "scale": scale, "traces": traces}
    if quadratic and data.chunks is None:
        _require_calibrated(gathers, shared)

    dtype = schema.real_type(data.dtype) if quadratic else data.dtype
    results = blocks.apply(
        kernel.invert,
        inputs,
        _outputs(terms, sample, dtype),
        params={**shared, "terms": terms, "quadratic": quadratic},
        fills=True,
        batch_bytes=2**23,
    )
    return results if timed else {name: v.squeeze(sample) for name, v in results.items()}


def _along(values: xr.DataArray, sample: str, *core: str) -> blocks.Input:
    """An input whose last core dimension is ``sample``, or else one value that stands for all."""
    if sample in values.dims:
        return values, [*core, sample]
    return values.expand_dims(_ONE_SAMPLE, axis=-1), [*core, _ONE_SAMPLE]


def _outputs(terms: tuple[Term, ...], sample: str, dtype: np.dtype[Any]) -> dict[str, Output]:
    names = estimates(terms)
    real = Output((sample,), schema.real_type(dtype))
    return {
        **{name: Output((sample,), dtype) for name in names},
        **{f"{name}_std": real for name in names},
        "misfit": real,
        "fold": Output((sample,), np.int16),
    }


def velocity_ratio(vp_vs: Any, data: xr.DataArray) -> xr.DataArray:
    """``vp_vs`` on the samples of ``data``, refused if no rock has it."""
    ratio = _on_samples("vp_vs", vp_vs, data)
    if ratio.chunks is None and (ratio.values < LEAST_VP_VS).any():
        raise InputError(
            f"vp_vs reaches {np.nanmin(ratio.values):.3g}, but no rock has Vp/Vs under "
            f"{LEAST_VP_VS}. If this is Vs/Vp, pass its reciprocal."
        )
    return ratio


def _background(value: Any, data: xr.DataArray) -> xr.DataArray:
    contrast = _on_samples("background_r_vp", 0.0 if value is None else value, data)
    if contrast.chunks is None and (np.abs(contrast.values) >= 1).any():
        raise InputError("background_r_vp is (v₂ − v₁)/(v₂ + v₁), which lies between -1 and 1.")
    return contrast


def _on_samples(name: str, value: Any, data: xr.DataArray) -> xr.DataArray:
    if isinstance(value, xr.DataArray) and "angle" in value.dims:
        raise InputError(f"{name} belongs to the rock, and cannot vary with angle.")
    return schema.quantity(name, value, like=data, smooth=True)


def _warn_if_stretched(ds: xr.Dataset) -> None:
    """Angle gathers from a file have been flattened, whether or not they are marked so."""
    flat = "time" in ds.coords and (schema.is_flattened(ds) or "header_byte" in ds["angle"].attrs)
    if flat and "match_wavelet" not in schema.applied(ds):
        warn(
            "Flattening has lowered the spectra of the wide angles, so AVO will change with "
            "frequency even in elastic rock. Call ds.avo.match_wavelet() before the transform."
        )


def _usable_angles(data: xr.DataArray, limits: Limits, terms: int) -> Array:
    """The angles in degrees, with NaN for those outside the limits."""
    degrees = schema.angles(data).values
    min_angle, max_angle = limits
    low = min_angle or 0
    high = np.inf if max_angle is None else max_angle
    inside = (np.abs(degrees) >= low - _ANGLE_ROUNDING) & (
        np.abs(degrees) <= high + _ANGLE_ROUNDING
    )
    if not inside.any():
        raise InputError(
            f"No angle lies from min_angle={min_angle} to max_angle={max_angle}: the data run "
            f"from {degrees.min():g} to {degrees.max():g} degrees, and {terms} are needed."
        )
    return np.where(inside, degrees, np.nan)


def _live_samples(ds: xr.Dataset) -> list[blocks.Input]:
    """The first and the last live sample of the traces that a cube was made from."""
    axis = schema.time_axis(ds)
    first = (ds["first_live"].variable - axis.start) / axis.dt - _SAMPLE_ROUNDING
    last = (ds["last_live"].variable - axis.start) / axis.dt + _SAMPLE_ROUNDING
    return [(first, ["angle"]), (last, ["angle"])]


def _require_calibrated(gathers: blocks.Input, params: dict[str, Any]) -> None:
    data, _ = gathers
    wrong = blocks.apply(kernel.uncalibrated, [gathers], {"wrong": Output((), bool)}, params=params)
    if wrong["wrong"].size and wrong["wrong"].values.mean() > _MOST_UNCALIBRATED:
        raise InputError(
            "The quadratic method needs true, real reflection coefficients, but these data are "
            "complex or uncalibrated: "
            f"they peak at {np.nanmax(np.abs(data.values)):.3g} with "
            f"scale={params['scale']:g}. Pass scale=, the amplitude of a unit coefficient, or "
            "quadratic=False."
        )
