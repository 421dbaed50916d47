"""Turning one linear two-term result into another, since all hold the same two numbers."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo.inversion import Field, velocity_ratio
from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.avo.terms import METHODS, MUDROCK_SLOPE

_USUAL_WIDEST = 30.0  # degrees, for a fit that has lost its record


class _FromFatti(NamedTuple):
    """A method's terms: first = ``gain`` r_ip, second = r_is + (``fixed`` + ``by_k`` k) r_ip/10."""

    gain: float
    fixed: float
    by_k: float


_FROM_FATTI = {
    "fatti": _FromFatti(gain=1.0, fixed=0, by_k=0),
    "smith_gidlow": _FromFatti(gain=0.8, fixed=-1, by_k=-1),
    "ursenbach": _FromFatti(gain=1.0, fixed=1, by_k=-1),
}


def convert(
    ds: xr.Dataset, to: str, *, vp_vs: Field | None = None, max_angle: float | None = None
) -> xr.Dataset:
    """Turn one two-term result into another, without the gathers.

    From Fatti's r_ip and r_is, with γ = (Vs/Vp)² and k = 1/(4γ cos²θ_max)::

        Smith-Gidlow    r_vp = 0.8 r_ip     r_vs = r_is − (1 + k) r_ip/10
        Ursenbach       r_ip                r_is + (1 − k) r_ip/10

    This is exact for linear fits of two angles, and close for more.

    Parameters
    ----------
    to
        ``"fatti"``, ``"smith_gidlow"``, or ``"ursenbach"`` for his eq. 3.
    vp_vs, max_angle
        Those of the inversion. The result records them, unless ``vp_vs`` varied.

    Returns
    -------
    That method's variables.

    Raises
    ------
    InputError
        If the result does not record its ``vp_vs`` and ``max_angle``, and they are not given.

    References
    ----------
    Ursenbach (2004), "Two new approximations for AVO inversion".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.211])
    >>> r = model.avo.reflectivity([0, 30])
    >>> converted, direct = r.avo.fatti().avo.convert("smith_gidlow"), r.avo.smith_gidlow()
    >>> abs(converted.r_vs - direct.r_vs).item() < 1e-6
    True
    """
    require_choice("to", to, tuple(_FROM_FATTI))
    source = _source_method(ds)
    first, second = (schema.variable(ds, name) for name in _two_terms(source))
    vp_vs = ds.attrs.get("qxr_vp_vs") if vp_vs is None else vp_vs
    max_angle = ds.attrs.get("qxr_max_angle") if max_angle is None else max_angle
    if vp_vs is None or isinstance(vp_vs, str) or max_angle is None:
        raise InputError("Pass the vp_vs and the max_angle that the inversion used.")
    if require_positive("max_angle", max_angle) >= 90:
        raise InputError(f"max_angle must be under 90 degrees, not {max_angle:g}.")
    ratio = velocity_ratio(vp_vs, first).variable.astype(schema.real_type(first.dtype))
    k = ratio**2 / float(4 * np.cos(np.deg2rad(max_angle)) ** 2)
    slope = MUDROCK_SLOPE / ratio

    shares = _shares(source, to, k, slope)
    out = {name: first.variable * a + second.variable * b for name, (a, b) in shares.items()}
    out |= _errors(ds, source, shares, slope)
    out |= {name: ds[name].variable for name in ("misfit", "fold") if name in ds}
    params = {"method": to, "source": source, "vp_vs": vp_vs, "max_angle": max_angle}
    return schema.result(out, ds, "avo.convert", params)


def intercept_and_gradient(ds: xr.Dataset, vp_vs: Any) -> tuple[xr.Variable, xr.Variable]:
    """Shuey's A and B, from the result of any inversion.

    Three terms give the curve's slope at normal incidence. Two give that of its chord to the widest
    angle, which is what a two-term fit of Shuey's finds.
    """
    if {"intercept", "gradient"} <= set(ds):
        return schema.variable(ds, "intercept").variable, schema.variable(ds, "gradient").variable
    if not ({"r_ip", "r_is"} <= set(ds) or {"r_vp", "r_vs"} <= set(ds)):
        raise InputError("This needs the result of an AVO inversion, such as ds.avo.shuey().")
    vp_vs = ds.attrs.get("qxr_vp_vs") if vp_vs is None else vp_vs
    if vp_vs is None or isinstance(vp_vs, str):
        raise InputError("Pass the vp_vs that the inversion used.")
    if "r_rho" in ds:
        density, secant2 = ds["r_rho"], 1.0
        r_ip = ds["r_ip"] if "r_ip" in ds else ds["r_vp"] + density
        r_is = ds["r_is"] if "r_is" in ds else ds["r_vs"] + density
    else:
        widest = ds.attrs.get("qxr_max_angle", _USUAL_WIDEST)
        fatti = convert(ds, "fatti", vp_vs=vp_vs, max_angle=widest)
        r_ip, r_is, density = fatti["r_ip"], fatti["r_is"], 0 * fatti["r_ip"]
        secant2 = float(np.cos(np.deg2rad(widest)) ** -2)
    gamma = velocity_ratio(vp_vs, r_ip).variable.astype(schema.real_type(r_ip.dtype)) ** -2
    a = r_ip.variable
    return a, a * secant2 - r_is.variable * 8 * gamma + density.variable * (4 * gamma - 1)


def _source_method(ds: xr.Dataset) -> str:
    source = ds.attrs.get("qxr_method", "smith_gidlow" if "r_vp" in ds else "fatti")
    if source == "ursenbach" and not ds.attrs.get("qxr_gardner", 1):
        source = "fatti"
    if source not in _FROM_FATTI or "r_rho" in ds:
        raise InputError("convert takes a two-term result of fatti, smith_gidlow or ursenbach.")
    return source


def _two_terms(method: str) -> tuple[str, str]:
    first, second, *_ = METHODS[method]
    return first.name, second.name


def _shares(source: str, to: str, k: xr.Variable, slope: xr.Variable) -> dict[str, Any]:
    """How much of the source's first and second term each new result takes.

    The fluid factor is first − ``slope`` × second.
    """
    old = _FROM_FATTI[source]
    new = _FROM_FATTI[to]
    gain = new.gain / old.gain
    cross_term = (new.fixed - old.fixed + (new.by_k - old.by_k) * k) / (10 * old.gain)
    first, second = _two_terms(to)
    return {
        first: (gain, 0),
        second: (cross_term, 1),
        "fluid_factor": (gain - slope * cross_term, -slope),
    }


def _errors(
    ds: xr.Dataset, source: str, shares: dict[str, Any], slope: xr.Variable
) -> dict[str, xr.Variable]:
    """The new results' standard errors, if the source has its own."""
    names = [f"{name}_std" for name in (*_two_terms(source), "fluid_factor")]
    if not set(names) <= set(ds):
        return {}
    first, second, fluid = (ds[name].variable ** 2 for name in names)
    # The fluid factor's variance holds the covariance of the two terms.
    covariance = (first + slope**2 * second - fluid) / (2 * slope)
    return {
        f"{name}_std": (first * a**2 + covariance * 2 * a * b + second * b**2).clip(min=0) ** 0.5
        for name, (a, b) in shares.items()
    }
