"""Earth models: defaults, units, and what no rock can be."""

from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.rocks import properties as rocks
from qxr.schema.names import NAMES
from qxr.schema.units import convert, without_stray_units

DEFAULTS = {
    "thickness": np.nan,
    "vp": np.nan,
    "vs": 0.0,
    "rho": 1000.0,
    "qp": np.inf,
    "qs": np.inf,
    "epsilon": 0.0,
    "delta": 0.0,
    "epsilon_q": 0.0,
    "delta_q": 0.0,
}

_SPIKES = 0.1  # the share of a log that may be impossible, as where the hole is washed out

# Values under these are in km/s or g/cm³.
_SMALL_UNITS = {
    "vp": rocks.LEAST_VP,
    "velocity": rocks.LEAST_VP,
    "vs": rocks.LEAST_VP / 2,
    "rho": rocks.LEAST_DENSITY,
}


def in_si(name: str, array: xr.DataArray) -> xr.DataArray:
    """A property as floats in qxr's units, going by its ``units`` or else by its size."""
    units = NAMES[name][0]
    if array.dtype.kind not in "iuf":
        hint = " Give loss as qp and qs." if array.dtype.kind == "c" else ""
        raise InputError(f"{name} must hold real numbers, but its type is {array.dtype}.{hint}")
    if array.dtype != float:
        array = array.astype(float)
    array = without_stray_units(array, units)
    if units == "1" or array.attrs.get("units") == units:
        return array
    if array.attrs.get("units") or name not in _SMALL_UNITS:
        return convert(array.rename(name), units)
    if array.chunks is not None:
        return array.where(array >= _SMALL_UNITS[name], array * 1000)
    largest = np.fmax.reduce(array.values, axis=None, initial=0)
    return array * 1000 if largest < _SMALL_UNITS[name] else array


def require_rock_speed(vp: xr.DataArray) -> None:
    """Refuse a log of Vp, in m/s and in memory, if more than a few spikes are too fast for rock."""
    if vp.chunks is None and (vp > rocks.FASTEST_ROCK).sum() > _SPIKES * vp.count():
        raise InputError(
            f"vp reaches {vp.max():,.0f} m/s, faster than any rock. If the velocities are in ft/s, "
            "set their 'units' attribute to that."
        )


def as_model(ds: Any, least: int = 1) -> xr.Dataset:
    """A model with every variable present, refused if it is in memory and impossible."""
    if not isinstance(ds, xr.Dataset) or "vp" not in ds or "layer" not in ds.dims:
        raise InputError(
            "A model is needed: a Dataset with vp on 'layer'. Make one with qxr.layers, "
            "qxr.read_layers, qxr.dix, or qxr.block for a well."
        )
    count = ds.sizes["layer"]
    if count < least:
        raise InputError(f"The model needs at least {least} layers, but has {count}.")
    model = xr.Dataset({name: _on_layers(ds, name) for name in DEFAULTS}, ds.coords, ds.attrs)
    _require_possible(model)
    return model


def _on_layers(ds: xr.Dataset, name: str) -> xr.Variable:
    """A property, or its default, in qxr's units. Most are so already, and are quickly passed."""
    value = ds.variables.get(name)
    if value is None or value.dtype != float or value.attrs.get("units") != NAMES[name][0]:
        value = in_si(name, ds[name]).variable if name in ds else xr.Variable((), DEFAULTS[name])
    if "layer" in value.dims:
        return value
    return value.set_dims({**value.sizes, "layer": ds.sizes["layer"]})


def ray_model(ds: Any, least: int = 1) -> xr.Dataset:
    """A model through which rays can be traced: every layer but the last has a thickness."""
    model = as_model(ds, least)
    thickness = model["thickness"].variable
    finite = thickness.isel(layer=slice(None, -1))
    if finite.chunks is None and finite.size and not np.isfinite(finite).any():
        raise InputError("The model has no thickness; pass thickness= to qxr.layers.")
    last = xr.Variable("layer", np.arange(model.sizes["layer"]) == model.sizes["layer"] - 1)
    return model.assign(thickness=thickness.where(np.isfinite(thickness)).where(~last, np.inf))


def _require_possible(model: xr.Dataset) -> None:
    """Check the variables that are in memory. A lazy one gives NaN where it is impossible."""
    lazy = {name for name in DEFAULTS if model.variables[name].chunks is not None}
    for names, test, problem in rocks.RULES:
        if lazy.intersection(names):
            continue
        variables = [model.variables[name] for name in names]
        sizes = {dim: size for variable in variables for dim, size in variable.sizes.items()}
        values = [(v if v.dims == tuple(sizes) else v.set_dims(sizes)).values for v in variables]
        with np.errstate(all="ignore"):
            wrong = test(*values)
        if wrong.any():
            where = np.unravel_index(wrong.argmax(), wrong.shape)
            place = dict(zip(sizes, where, strict=True))
            others = "".join(f", at {dim} index {i}" for dim, i in place.items() if dim != "layer")
            found = ", ".join(f"{n} = {v[where]:g}" for n, v in zip(names, values, strict=True))
            raise InputError(f"In layer {place['layer']}{others}, {problem}: {found}.")
