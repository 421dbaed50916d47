"""Contrasts from amplitudes over angle, by any of the linear or quadratic approximations."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import blocks, schema
from qxr.blocks import Output
from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.avo import inversion as kernel
from qxr.kernels.avo.terms import LEAST_VP_VS, METHODS, result_names
from qxr.kernels.core.types import Array

Limits = tuple[float | None, float | None]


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
    ds = _on_angle(ds)
    data = schema.variable(ds, "amplitude", "rpp", "spectrum")
    if quadratic and data.name == "spectrum":
        raise InputError(
            "The quadratic needs real coefficients, not a spectrum; pass quadratic=False."
        )
    chosen = METHODS[method if gardner else "fatti"][: int(terms)]
    degrees = _usable_angles(data, limits, len(chosen))
    sample = "time" if "time" in data.dims else "_sample"
    gathers = data if sample == "time" else data.expand_dims(sample, axis=-1)
    sides = [velocity_ratio(vp_vs, data), _background(background_r_vp, data)]
    inputs: list[blocks.Input] = [(gathers, ["angle", sample])]
    for side in sides:
        timed = sample in side.dims
        inputs.append((side, [sample]) if timed else (side.expand_dims("_one", axis=-1), ["_one"]))
    if data.name == "spectrum" and sample == "time" and {"first_live", "last_live"} <= set(ds):
        inputs.append((_live_ranges(ds), ["angle", "_end"]))

    traces = data.name == "amplitude" and sample == "time" and data.dtype.kind != "c"
    shared = {"sines": np.sin(np.deg2rad(degrees)), "scale": scale, "traces": traces}
    if quadratic and data.chunks is None:
        _require_calibrated(inputs[0], shared)
    names = result_names(chosen)
    dtype = schema.real_type(data.dtype) if quadratic else data.dtype
    table = blocks.apply(
        kernel.invert,
        inputs,
        {"table": Output(("_result", sample), dtype)},
        sizes={"_result": len(names)},
        params={**shared, "terms": chosen, "quadratic": quadratic},
        fills=True,
        batch_bytes=2**23,
    )["table"].variable
    if sample != "time":
        table = table.isel({sample: 0})
    variables = {}
    for index, name in enumerate(names):
        values = table.isel(_result=index)
        if name.endswith("_std") or name in ("misfit", "fold"):
            values = values.real
        variables[name] = xr.DataArray(values.astype(np.int16) if name == "fold" else values)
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
    return schema.result(variables, ds, f"avo.{method}", params, sides=sides)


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


def _on_angle(ds: xr.Dataset) -> xr.Dataset:
    if "angle" in ds.dims and "angle" in ds.coords:
        return ds
    if "angle" in ds.coords and ds["angle"].ndim == 1:
        return ds.swap_dims({ds["angle"].dims[0]: "angle"})
    if "offset" in ds.coords and ds["offset"].ndim:
        raise InputError(
            "These gathers are by offset, and the inversion needs angle. Flatten them with "
            "ds.avo.nmo(velocity), then call .avo.to_angle(velocity, angles). If the offset "
            "header holds angles, open the file with headers={'angle': 37}."
        )
    raise InputError(
        f"An 'angle' dimension with a coordinate in degrees is needed, but found {tuple(ds.dims)}. "
        "Join angle stacks with xr.concat(stacks, 'angle').assign_coords(angle=[8, 18, 28])."
    )


def _usable_angles(data: xr.DataArray, limits: Limits, terms: int) -> Array:
    """The angles in degrees, with NaN for those outside the limits."""
    degrees = schema.angles(data).values
    low, high = limits[0] or 0, np.inf if limits[1] is None else limits[1]
    inside = (np.abs(degrees) >= low - 1e-9) & (np.abs(degrees) <= high + 1e-9)
    if not inside.any():
        raise InputError(
            f"No angle lies from min_angle={limits[0]} to max_angle={limits[1]}: the data run "
            f"from {degrees.min():g} to {degrees.max():g} degrees, and {terms} are needed."
        )
    return np.where(inside, degrees, np.nan)


def _live_ranges(ds: xr.Dataset) -> xr.DataArray:
    """The first and the stop sample of the traces that a cube was made from."""
    axis = schema.time_axis(ds)
    first, last = (
        (ds[name].variable - axis.start) / axis.dt for name in ("first_live", "last_live")
    )
    return xr.DataArray(xr.Variable.concat([first - 1e-6, last + 1e-6], "_end"))


def _require_calibrated(gathers: blocks.Input, params: dict[str, Any]) -> None:
    wrong = blocks.apply(kernel.uncalibrated, [gathers], {"wrong": Output((), bool)}, params=params)
    if wrong["wrong"].size and wrong["wrong"].values.mean() > 0.5:
        raise InputError(
            "The quadratic method needs true, real reflection coefficients, but these data are "
            "complex or uncalibrated: "
            f"they peak at {np.nanmax(np.abs(gathers[0].values)):.3g} with "
            f"scale={params['scale']:g}. Pass scale=, the amplitude of a unit coefficient, or "
            "quadratic=False."
        )
