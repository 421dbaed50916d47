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

Field = float | xr.DataArray
Limits = tuple[float | None, float | None]

_ONE_SAMPLE = blocks.private("sample")

_ANGLE_ROUNDING = 1e-9
"""Degrees by which rounding may put an angle outside a limit that it is on."""

_SAMPLE_ROUNDING = 1e-6
"""Samples by which rounding may put a time outside a live range that it ends."""

_MOST_UNCALIBRATED = 0.5
"""If more than this share of the gathers are not true coefficients, the survey's scale is wrong
and the call is refused. Otherwise only those gathers give NaN."""


def fatti(
    ds: xr.Dataset,
    vp_vs: Field = 2.0,
    *,
    terms: int = 2,
    background_r_vp: Field | None = None,
    min_angle: float | None = None,
    max_angle: float | None = None,
) -> xr.Dataset:
    """Impedance reflectivities by least squares over ``angle``, with γ = (Vs/Vp)²::

        Rpp = r_ip/cos²θ − 8γ sin²θ r_is + (4γ sin²θ − tan²θ) r_rho

    Like the other inversions it takes ``amplitude``, ``rpp`` or ``spectrum``, and complex
    data give complex results. NaN, and a trace's leading and trailing zeros, are mutes.
    Fewer live angles than terms give NaN; with exactly as many, only the errors are NaN.

    Parameters
    ----------
    vp_vs
        The background Vp/Vs, which may vary with time and place.
    terms
        2, or 3 to add density.
    background_r_vp
        The P-velocity reflectivity, which turns incidence angles into the mean angles that
        the approximation is written in. It may vary like ``vp_vs``.
    min_angle, max_angle
        The range of angles to fit, in degrees.

    Returns
    -------
    ``r_ip`` and ``r_is`` (half the relative contrasts), ``r_rho`` with three terms, and
    ``fluid_factor`` = r_ip − 1.16 r_is Vs/Vp; a ``_std`` for each; ``misfit`` and ``fold``.

    Raises
    ------
    InputError
        If the data are not on ``angle``, or no angle lies between ``min_angle`` and
        ``max_angle``.

    References
    ----------
    Fatti, Smith, Vail, Strauss and Levitt (1994), "Detection of gas in sandstone reservoirs using
    AVO analysis: a 3-D seismic case history using the Geostack technique".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=2.2)
    >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.fatti(vp_vs=1.98)
    >>> round(fit.r_ip.item().real, 3), round(fit.r_is.item().real, 3)
    (0.01, 0.02)
    """
    return _invert(ds, "fatti", terms, vp_vs, background_r_vp, (min_angle, max_angle))


def smith_gidlow(
    ds: xr.Dataset,
    vp_vs: Field = 2.0,
    *,
    background_r_vp: Field | None = None,
    min_angle: float | None = None,
    max_angle: float | None = None,
) -> xr.Dataset:
    """Velocity reflectivities, with density tied to Vp by Gardner's relation.

    With γ = (Vs/Vp)²::

        Rpp = [1/cos²θ + (1 − 4γ sin²θ)/4] r_vp − 8γ sin²θ r_vs

    ``vp_vs``, ``background_r_vp``, ``min_angle``, ``max_angle`` and refusals are as in ``fatti``.

    Returns
    -------
    ``r_vp``, ``r_vs`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

    References
    ----------
    Smith and Gidlow (1987), "Weighted stacking for rock property estimation and detection of gas".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.211])
    >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.smith_gidlow(vp_vs=1.98)
    >>> round(fit.r_vp.item().real, 2), round(fit.r_vs.item().real, 2)  # half of 2% and of 4%
    (0.01, 0.02)
    """
    return _invert(ds, "smith_gidlow", 2, vp_vs, background_r_vp, (min_angle, max_angle))


def aki_richards(
    ds: xr.Dataset,
    vp_vs: Field = 2.0,
    *,
    background_r_vp: Field | None = None,
    min_angle: float | None = None,
    max_angle: float | None = None,
) -> xr.Dataset:
    """Velocity and density reflectivities, which need angles past about 35°.

    With γ = (Vs/Vp)²::

        Rpp = r_vp/cos²θ − 8γ sin²θ r_vs + (1 − 4γ sin²θ) r_rho

    ``vp_vs``, ``background_r_vp``, ``min_angle``, ``max_angle`` and refusals are as in ``fatti``.

    Returns
    -------
    ``r_vp``, ``r_vs``, ``r_rho`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

    References
    ----------
    Aki and Richards (1980), *Quantitative Seismology: Theory and Methods*.

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.156])
    >>> fit = model.avo.reflectivity(range(0, 41, 5)).avo.aki_richards(vp_vs=1.98)
    >>> [round(fit[name].item().real, 2) for name in ("r_vp", "r_vs", "r_rho")]
    [0.01, 0.02, -0.01]
    """
    return _invert(ds, "aki_richards", 3, vp_vs, background_r_vp, (min_angle, max_angle))


def ursenbach(
    ds: xr.Dataset,
    vp_vs: Field = 2.0,
    *,
    quadratic: bool = True,
    gardner: bool = True,
    scale: float = 1,
    background_r_vp: Field | None = None,
    min_angle: float | None = None,
    max_angle: float | None = None,
) -> xr.Dataset:
    """Impedance reflectivities by Ursenbach's two-term methods; by default both together.

    With γ = (Vs/Vp)² and s = sin²θ::

        Rpp = [1/cos²θ + (4γs − tan²θ)/5] r_ip − 8γs r_is + v r_is²
        v = −16γs √γ (γs − cos²θ) / (cos θ √(1 − γs))

    Parameters
    ----------
    vp_vs, background_r_vp, min_angle, max_angle
        As in ``fatti``. The gain over Fatti's method needs ``background_r_vp``.
    quadratic
        Add the term in r_is² (his eq. 5), which needs true, real coefficients. Data that
        plainly are not are refused, or give NaN for the gather if they are lazy.
    gardner
        Use eq. 4's weight for r_ip, which allows for density following Gardner's relation.
    scale
        The amplitude of a unit reflection coefficient.

    Returns
    -------
    ``r_ip``, ``r_is`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

    Raises
    ------
    InputError
        As for ``fatti``; or if the quadratic is given data that are not true, real
        coefficients.

    References
    ----------
    Ursenbach (2004), "Two new approximations for AVO inversion".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1830], rho=[2.2, 2.211])
    >>> r = model.avo.reflectivity(range(0, 31, 5))
    >>> fit = r.avo.ursenbach(vp_vs=1.82, background_r_vp=0.01)
    >>> round(fit.r_is.item().real, 2)  # the S impedances differ by 20%
    0.1
    """
    arguments = (ds, "ursenbach", 2, vp_vs, background_r_vp, (min_angle, max_angle))
    return _invert(*arguments, quadratic=quadratic, gardner=gardner, scale=scale)


def shuey(
    ds: xr.Dataset,
    *,
    terms: int = 2,
    background_r_vp: Field | None = None,
    min_angle: float | None = None,
    max_angle: float | None = None,
) -> xr.Dataset:
    """The intercept A, gradient B and curvature C, by least squares over ``angle``::

        Rpp = A + B sin²θ + C sin²θ tan²θ

    Parameters
    ----------
    terms
        2, or 3 to add C.
    background_r_vp, min_angle, max_angle
        As in ``fatti``, and refused for the same causes.

    Returns
    -------
    ``intercept``, ``gradient``, and ``curvature`` with three terms, with errors, ``misfit``
    and ``fold``.

    References
    ----------
    Shuey (1985), "A simplification of the Zoeppritz equations".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=2.2)
    >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.shuey()
    >>> round(fit.intercept.item().real, 2), round(fit.gradient.item().real, 2)
    (0.01, -0.03)
    """
    return _invert(ds, "shuey", terms, 2.0, background_r_vp, (min_angle, max_angle))


def _invert(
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
    """The fit of the first ``terms`` unknowns of one of the ``METHODS``."""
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
    unsigned = np.abs(degrees)
    inside = (unsigned >= low - _ANGLE_ROUNDING) & (unsigned <= high + _ANGLE_ROUNDING)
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
