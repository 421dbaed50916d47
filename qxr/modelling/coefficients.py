"""Reflection and transmission at the interfaces of a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_choice, require_count, warn
from qxr.kernels.core.types import Array
from qxr.kernels.rocks import properties as rocks
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import ANISOTROPIES, PROPERTIES
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_WAVES = {
    "exact": ("rpp", "rps", "tpp", "tps"),
    "series": ("rpp", "rps"),
    **dict.fromkeys(("born", "aki_richards", "fatti", "shuey"), ("rpp",)),
}


def reflectivity(
    ds: xr.Dataset,
    angle: ArrayLike = 0,
    *,
    frequency: ArrayLike | None = None,
    method: str = "exact",
    waves: Sequence[str] = ("rpp",),
    order: int = 1,
    angle_order: int | None = None,
) -> xr.Dataset:
    """Complex plane-wave coefficients at each interface, for a P wave from above.

    The exact ones solve the Zoeppritz equations, with complex velocities::

        v(f) = v/(1 + F/Q),    F = −i/2 − ln(f/reference_frequency)/π

    Parameters
    ----------
    angle
        Phase angles of incidence, in degrees. A scalar adds no dimension.
    frequency
        In Hz. A scalar adds no dimension; the default is the reference frequency.
    method
        ``"exact"`` serves any two rocks at any angle. ``"series"`` is Innanen's, for
        isotropic rocks or two fluids. ``"born"`` (Moradi and Innanen), ``"aki_richards"``,
        ``"fatti"`` and ``"shuey"`` have three terms, about the mean medium at the mean
        angle; they are NaN beside a fluid and past the critical angle, and the last three
        ignore anisotropy.
    waves
        Any of ``"rpp"``, ``"rps"``, ``"tpp"`` and ``"tps"``. The series has the first two,
        and the other approximations the first.
    order, angle_order
        The series is summed through ``order`` in the contrasts, and through sinⁿθ for
        ``angle_order=n``. By default it is exact in angle.

    Returns
    -------
    Each wave on ``interface``, ``angle`` and ``frequency``. Interface k is the base of
    layer k.

    Raises
    ------
    InputError
        If the method does not suit the rocks, as the series does not anisotropic ones.

    References
    ----------
    - Aki and Richards (1980), *Quantitative Seismology: Theory and Methods*.
    - Innanen, "AVF inversion of reflections from an anelastic target".
    - Moradi and Innanen, "The signature of attenuation and anisotropy on AVO and inversion
      sensitivities".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[3000, 3500], vs=[1500, 1700], rho=[2.1, 2.3])
    >>> r = model.avo.reflectivity(20, waves=("rpp", "rps"))
    >>> round(r.rpp.item().real, 7), round(r.rps.item().real, 7)
    (0.113122, -0.0656916)
    """
    require_choice("method", method, tuple(_WAVES))
    waves = list(dict.fromkeys([waves] if isinstance(waves, str) else waves))
    if not waves or not set(waves) <= set(_WAVES[method]):
        raise InputError(f"method={method!r} gives the waves {_WAVES[method]}, not {waves}.")
    order = require_count("order", order)
    if angle_order is not None:
        angle_order = require_count("angle_order", angle_order, 0)
    if method != "series" and (order != 1 or angle_order is not None):
        raise InputError("order and angle_order belong to method='series'.")
    model = schema.as_model(ds, least=2)
    if method != "exact":
        _require_suited(model, method)
    degrees = _degrees(angle)
    warn_if_no_shear_log(ds, degrees)
    p_reference, s_reference = schema.reference_frequencies(model)
    hertz = schema.axis_values("frequency", p_reference if frequency is None else frequency)
    if (hertz < 0).any():
        raise InputError("frequency cannot be negative; at −f a coefficient is the conjugate.")
    values = blocks.apply(
        _coefficients,
        _both_sides(model),
        {wave: Output(("angle", "frequency"), complex) for wave in waves},
        sizes={"angle": degrees.size, "frequency": hertz.size},
        params={
            "sines": np.sin(np.deg2rad(degrees)),
            "law": LossLaw.at(hertz, (p_reference, s_reference)),
            "method": method,
            "order": order,
            "angle_order": angle_order,
            "checked": _is_checked(model),
        },
        fills=True,
        batch_bytes=_batch_bytes(method, waves),
    )
    params: dict[str, Any] = {"method": method}
    if method == "series":
        params |= {"order": order, "angle_order": angle_order}
    axes = {"angle": (angle, degrees), "frequency": (frequency, hertz)}
    return _labelled(values, model, "avo.reflectivity", params, axes)


def scattering(ds: xr.Dataset, angle: ArrayLike) -> xr.Dataset:
    """The PP scattering potential of viscoelastic VTI rock, at the reference frequency::

        potential = 4 cos²θ Rpp,    Rpp = A + B sin²θ + C sin²θ tan²θ

    Parameters
    ----------
    angle
        Phase angles in the background (the mean medium), in degrees.

    Returns
    -------
    ``potential`` on ``part``: isotropic and anisotropic, elastic and viscous, whose whole
    is ie + ae + i (iv + av). Complex ``sensitivity`` on ``parameter``: the potential for a
    unit Δx/x of velocity, density or Q, or a unit Δx of anisotropy. Complex ``intercept``,
    ``gradient`` and ``curvature``: A, B and C.

    References
    ----------
    Moradi and Innanen, "The signature of attenuation and anisotropy on AVO and inversion
    sensitivities".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2970, 3030], vs=1500, rho=2.2)
    >>> round(model.avo.scattering([0, 30]).intercept.item().real, 4)  # half of ΔVp/Vp
    0.01
    """
    from qxr.kernels.reflectivity.linearised import PARTS

    model = schema.as_model(ds, least=2)
    degrees = _degrees(angle)
    _require_suited(model, "scattering")
    outputs = {
        "potential": Output(("angle", "part"), float),
        "sensitivity": Output(("angle", "parameter"), complex),
        **dict.fromkeys(("intercept", "gradient", "curvature"), Output((), complex)),
    }
    labels = {"part": list(PARTS), "parameter": list(PROPERTIES)}
    values = blocks.apply(
        _scattering,
        _both_sides(model),
        outputs,
        sizes={"angle": degrees.size, **{name: len(v) for name, v in labels.items()}},
        params={"theta": np.deg2rad(degrees), "checked": _is_checked(model)},
    )
    axes = {"angle": (angle, degrees), **{name: (v, v) for name, v in labels.items()}}
    return _labelled(values, model, "avo.scattering", {"method": "born"}, axes)


def warn_if_no_shear_log(model: xr.Dataset, slants: Array) -> None:
    """``block`` makes fluids of a well with no shear log, which is right only for vertical rays."""
    if slants.any() and model.attrs.get("qxr_acoustic") and not model.get("vs", np.zeros(1)).any():
        warn(
            "This model is from a well with no shear log, so its AVO is that of fluids. Block "
            "qxr.predict_shear(well) instead."
        )


def _batch_bytes(method: str, waves: list[str]) -> int:
    """The more temporary arrays a method makes for each result, the smaller its batches."""
    if method != "exact":
        return 2**18
    return 2**24 if waves == ["rpp"] else 2**21


def _coefficients(
    *properties: Array,
    sines: Array,
    law: LossLaw,
    method: str,
    order: int,
    angle_order: int | None,
    checked: bool,
    out: dict[str, Array],
) -> None:
    from qxr.kernels.reflectivity import interfaces, linearised, series

    upper, lower = _rocks(properties, checked)
    with np.errstate(all="ignore"):
        if method == "exact":
            interfaces.exact(upper, lower, sines, law, out)
            if interfaces.jumps(upper, lower, sines):
                warn(
                    "Near and past the critical angle, under a layer that is lossier than the one "
                    "below, the plane-wave coefficient jumps and its modulus can exceed 1."
                )
        elif method == "series":
            values = series.expand(upper, lower, sines, law, order, angle_order)
            for wave, target in out.items():
                target[...] = values[wave]
        else:
            out["rpp"][...] = linearised.rpp(upper, lower, sines, law, method)


def _scattering(*properties: Array, theta: Array, checked: bool) -> tuple[Array, ...]:
    from qxr.kernels.reflectivity import linearised

    with np.errstate(all="ignore"):
        return linearised.scattering(*_rocks(properties, checked), theta)


def _rocks(properties: Sequence[Array], checked: bool) -> tuple[rocks.Rock, rocks.Rock]:
    """The rock above and the rock below, from the inputs of ``_both_sides``."""
    full = np.broadcast_arrays(*properties)
    build = rocks.Rock if checked else rocks.screened
    return build(*full[: len(PROPERTIES)]), build(*full[len(PROPERTIES) :])


def _is_checked(model: xr.Dataset) -> bool:
    """Whether ``as_model`` has seen every value, as it cannot if any is lazy."""
    return all(model.variables[name].chunks is None for name in PROPERTIES)


def _both_sides(model: xr.Dataset) -> list[blocks.Input]:
    """Every property above each interface, then every property below."""
    variables = [model.variables[name] for name in PROPERTIES]
    # The first input fixes the order of the result's dimensions.
    others = {dim: size for v in variables for dim, size in v.sizes.items() if dim != "layer"}
    variables[0] = variables[0].set_dims({**others, "layer": model.sizes["layer"]})
    inputs: list[blocks.Input] = []
    for side in (slice(None, -1), slice(1, None)):
        for variable in variables:
            dims = ["interface" if dim == "layer" else dim for dim in variable.dims]
            key = tuple(side if dim == "layer" else slice(None) for dim in variable.dims)
            inputs.append((xr.Variable(dims, variable.data[key]), []))
    return inputs


def _degrees(angle: ArrayLike) -> Array:
    degrees = schema.axis_values("angle", angle)
    if np.abs(degrees).max() > 90:
        raise InputError(
            f"angle is in degrees from the vertical, at most 90, not {np.abs(degrees).max():g}."
        )
    return degrees


def _require_suited(model: xr.Dataset, method: str) -> None:
    """Refuse a model if the approximation suits none of its interfaces. Unsuited ones give NaN."""
    vs = model["vs"].variable
    if vs.chunks is None:
        fluid_above = vs.isel(layer=slice(None, -1)) == 0
        fluid_below = vs.isel(layer=slice(1, None)) == 0
        unsuited = fluid_above != fluid_below if method == "series" else fluid_above | fluid_below
        if unsuited.all():
            raise InputError(
                f"{method} needs shear waves on both sides, but vs is 0 at every interface "
                "(a fluid, or an acoustic model). Give vs, as by qxr.predict_shear, or use "
                "method='exact'."
            )
    anisotropy = [model[name] for name in ANISOTROPIES if model[name].chunks is None]
    if method == "series" and any((abs(values) > 0).any() for values in anisotropy):
        raise InputError("The series is for isotropic rocks; use method='born' or 'exact'.")


def _labelled(
    values: dict[str, xr.DataArray],
    model: xr.Dataset,
    function: str,
    params: dict[str, Any],
    axes: dict[str, tuple[Any, Any]],
) -> xr.Dataset:
    """Label the result. An axis that was given as a scalar becomes a scalar coordinate."""
    scalars = {name: 0 for name, (given, _) in axes.items() if np.ndim(given) == 0}
    coords = {name: labels[0] if name in scalars else labels for name, (_, labels) in axes.items()}
    coords["interface"] = np.arange(model.sizes["layer"] - 1)
    variables = {
        name: v.variable.isel(scalars, missing_dims="ignore") for name, v in values.items()
    }
    return schema.result(variables, model, function, params, coords=coords)
