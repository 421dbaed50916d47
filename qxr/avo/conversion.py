"""Turning one linear two-term result into another, without the gathers.

Ursenbach shows that they hold the same two numbers. In r values, with k = 1/(4γ cos²θ_max):

    Smith-Gidlow    r_vp = 0.8 r_ip     r_vs = r_is − (1 + k) r_ip/10
    his eq. 3       r_ip                r_is + (1 − k) r_ip/10
"""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo.inversion import velocity_ratio
from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.avo.terms import METHODS, MUDROCK_SLOPE

# Method -> (first over Fatti's r_ip, then a and b in: second = r_is + (a + b k) r_ip/10)
_FROM_FATTI = {"fatti": (1.0, 0, 0), "smith_gidlow": (0.8, -1, -1), "ursenbach": (1.0, 1, -1)}


def convert(ds: xr.Dataset, to: str, vp_vs: Any, max_angle: float | None) -> xr.Dataset:
    """See ``ds.avo.convert``."""
    require_choice("to", to, tuple(_FROM_FATTI))
    source = ds.attrs.get("qxr_method", "smith_gidlow" if "r_vp" in ds else "fatti")
    if source == "ursenbach" and not ds.attrs.get("qxr_gardner", 1):
        source = "fatti"
    if source not in _FROM_FATTI or "r_rho" in ds:
        raise InputError("convert takes a two-term result of fatti, smith_gidlow or ursenbach.")
    old, new = ([term.name for term in METHODS[method][:2]] for method in (source, to))
    first, second = (schema.variable(ds, name) for name in old)
    vp_vs = ds.attrs.get("qxr_vp_vs") if vp_vs is None else vp_vs
    max_angle = ds.attrs.get("qxr_max_angle") if max_angle is None else max_angle
    if vp_vs is None or isinstance(vp_vs, str) or max_angle is None:
        raise InputError("Pass the vp_vs and the max_angle that the inversion used.")
    if require_positive("max_angle", max_angle) >= 90:
        raise InputError(f"max_angle must be under 90 degrees, not {max_angle:g}.")
    ratio = velocity_ratio(vp_vs, first).variable.astype(schema.real_type(first.dtype))
    k = ratio**2 / float(4 * np.cos(np.deg2rad(max_angle)) ** 2)
    (old_gain, old_a, old_b), (new_gain, new_a, new_b) = _FROM_FATTI[source], _FROM_FATTI[to]
    gain, lean = new_gain / old_gain, (new_a - old_a + (new_b - old_b) * k) / (10 * old_gain)
    slope = MUDROCK_SLOPE / ratio
    weights: dict[str, tuple[Any, Any]] = {
        new[0]: (gain, 0),
        new[1]: (lean, 1),
        "fluid_factor": (gain - slope * lean, -slope),
    }

    x, y = first.variable, second.variable
    out = {name: x * a + y * b for name, (a, b) in weights.items()}
    errors = [f"{name}_std" for name in (*old, "fluid_factor")]
    if set(errors) <= set(ds):
        # The fluid factor's error holds the covariance of the two terms.
        xx, yy, ff = (ds[name].variable ** 2 for name in errors)
        xy = (xx + slope**2 * yy - ff) / (2 * slope)
        for name, (a, b) in weights.items():
            out[f"{name}_std"] = (xx * a**2 + xy * 2 * a * b + yy * b**2).clip(min=0) ** 0.5
    out |= {name: ds[name].variable for name in ("misfit", "fold") if name in ds}
    variables = {name: xr.DataArray(value.data, dims=value.dims) for name, value in out.items()}
    params = {"method": to, "source": source, "vp_vs": vp_vs, "max_angle": max_angle}
    return schema.result(variables, ds, "avo.convert", params)
