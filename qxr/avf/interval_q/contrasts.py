"""The reflection coefficients of horizons, from a user's numbers or from a model."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError

_LISTED_ALONG = ("interface", "horizon", "layer")


def of_horizons(reflectivity: Any, data: xr.DataArray, count: int, dim: str) -> xr.DataArray:
    """``count`` coefficients along ``dim``, on the traces of ``data``; NaN where unknown.

    Values in memory that no coefficient can have are refused, and lazy ones become NaN.
    """
    if reflectivity is None:
        return xr.DataArray(np.full(count, np.nan), dims=[dim])
    if isinstance(reflectivity, xr.Dataset):
        model = schema.as_model(reflectivity, 2)[["vp", "rho"]]
        known = of_model(schema.interpolate(model, data, "reflectivity", core=["layer"]), dim)
        if known.chunks is None and known.isnull().all():
            raise InputError(
                "The model given as reflectivity has no densities that differ between layers. "
                "Pass rho= to qxr.layers, or give the coefficients as numbers."
            )
    else:
        known = _stacked(_listed(reflectivity, data), data, dim)
    if known.sizes[dim] != count:
        raise InputError(
            f"reflectivity needs one coefficient for each of the {count} horizons, or a model of "
            f"{count + 1} layers, but gives {known.sizes[dim]}."
        )
    if known.chunks is None and (abs(known) >= 1).any():
        raise InputError(
            f"reflectivity must lie between -1 and 1, but reaches {float(abs(known).max()):g}. "
            "Give coefficients, not amplitudes or percentages."
        )
    return known.where(abs(known) < 1)


def of_model(model: xr.Dataset, dim: str) -> xr.DataArray:
    """(Z₂ − Z₁)/(Z₂ + Z₁) along ``dim``.

    It is NaN where all layers have the same density, since that is a default and not a measurement.
    """
    rho = model["rho"].variable
    impedance = model["vp"].variable * rho
    upper, lower = impedance.isel(layer=slice(-1)), impedance.isel(layer=slice(1, None))
    known = ((lower - upper) / (lower + upper)).where(rho.max("layer") > rho.min("layer"))
    return xr.DataArray(known).rename(layer=dim)


def _listed(reflectivity: Any, data: xr.DataArray) -> list[Any]:
    """One entry for each horizon."""
    if isinstance(reflectivity, xr.DataArray):
        extra = [name for name in _LISTED_ALONG if name in reflectivity.dims]
        extra += [name for name in map(str, reflectivity.dims) if name not in data.dims]
        if not extra:
            return [reflectivity]
        along = extra[0]
        return [reflectivity.isel({along: k}, drop=True) for k in range(reflectivity.sizes[along])]
    if isinstance(reflectivity, list | tuple) or np.ndim(reflectivity):
        return list(reflectivity)
    return [reflectivity]


def _stacked(entries: list[Any], data: xr.DataArray, dim: str) -> xr.DataArray:
    placed = []
    for entry in entries:
        if isinstance(entry, xr.DataArray) and (entry.dtype.kind == "c" or "time" in entry.dims):
            raise InputError(
                "reflectivity must hold one real coefficient for each horizon and trace, "
                "with no time axis."
            )
        unknown = entry is None or (isinstance(entry, float) and np.isnan(entry))
        placed.append(
            xr.DataArray(np.nan) if unknown else schema.quantity("reflectivity", entry, like=data)
        )
    return schema.stacked(placed, dim)
