"""Building a layered earth model."""

from math import inf
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.schema.calls import public


@public
def layers(
    *,
    vp: ArrayLike,
    vs: ArrayLike = 0,
    rho: ArrayLike = 1000,
    thickness: ArrayLike | None = None,
    qp: ArrayLike = inf,
    qs: ArrayLike = inf,
    epsilon: ArrayLike = 0,
    delta: ArrayLike = 0,
    epsilon_q: ArrayLike = 0,
    delta_q: ArrayLike = 0,
    reference_frequency: float = 30,
    reference_frequency_s: float | None = None,
) -> xr.Dataset:
    """A model of flat layers, top first, as a Dataset on ``layer``.

    Each value is a number, a list with one entry for each layer, or a DataArray. A DataArray,
    alone or in a list, may bring more dimensions: a sweep, a random draw, a lazy volume. An
    impossible rock is refused, or gives NaN if it is lazy. NaN stays NaN.

    Q is nearly constant: a vertical wave of velocity v at the reference frequency f_r has::

        complex slowness = (1 + F/Q)/v        F = −i/2 − ln(f/f_r)/π

    Parameters
    ----------
    vp, vs
        Vertical velocities at the reference frequency, in m/s or km/s. ``vs=0`` is a fluid.
    rho
        Density in kg/m³ or g/cm³.
    thickness
        In metres. The last layer is infinite, and its entry may be left out. Coefficients
        need no thickness; traces and rays do.
    qp, qs
        Quality factors of vertical P and S waves.
    epsilon, delta
        Thomsen's anisotropy parameters.
    epsilon_q, delta_q
        Zhu and Tsvankin's parameters of attenuation anisotropy.
    reference_frequency, reference_frequency_s
        The frequency in Hz at which the velocities hold, and that of S waves if it differs.

    Returns
    -------
    A model, on ``layer``.

    Raises
    ------
    InputError
        If the properties differ in length, or a rock cannot exist.

    References
    ----------
    Thomsen (1986), "Weak elastic anisotropy".

    Zhu and Tsvankin (2006), "Plane-wave propagation in attenuative transversely isotropic media".

    Examples
    --------
    >>> import numpy as np, qxr
    >>> model = qxr.layers(vp=[3.0, 3.5], vs=[1.5, 1.7], rho=[2.1, 2.3], qp=[np.inf, 20])
    >>> model.vp.values
    array([3000., 3500.])
    """
    given = {
        "vp": vp, "vs": vs, "rho": rho, "qp": qp, "qs": qs,
        "epsilon": epsilon, "delta": delta, "epsilon_q": epsilon_q, "delta_q": delta_q,
        "thickness": np.nan if thickness is None else thickness,
    }  # fmt: skip
    arrays = {name: _as_array(name, value) for name, value in given.items()}
    counts = {name: a.sizes["layer"] for name, a in arrays.items() if "layer" in a.dims}
    thick = counts.pop("thickness", None)
    count = next(iter(counts.values()), 1 if thick is None else thick + 1)
    if set(counts.values()) - {count} or thick not in (None, count - 1, count) or not count:
        found = {**counts, **({} if thick is None else {"thickness": thick})}
        raise InputError(
            f"Give each property once for each layer (thickness may lack the last), not {found}."
        )
    labels = next(
        (a["layer"].values for n, a in arrays.items() if n in counts and "layer" in a.coords), None
    )
    arrays = {name: array.drop_vars("layer", errors="ignore") for name, array in arrays.items()}
    finite = arrays["thickness"]
    finite = finite.expand_dims(layer=count) if thick is None else finite
    finite = finite.isel(layer=slice(count - 1))
    bottom = xr.DataArray([inf], dims="layer")
    arrays["thickness"] = xr.concat(xr.broadcast(finite, bottom, exclude=["layer"]), "layer")
    try:
        aligned = xr.align(*arrays.values(), join="exact", copy=False)
    except ValueError as error:
        raise InputError(f"The properties differ along a shared dimension: {error}") from None

    coords: dict[str, Any] = {
        "layer": np.arange(count) if labels is None else labels,
        "reference_frequency": require_positive("reference_frequency", reference_frequency),
    }
    if reference_frequency_s is not None:
        coords["reference_frequency_s"] = require_positive(
            "reference_frequency_s", reference_frequency_s
        )
    bare = {
        name: (array.dims, array.data, {"units": schema.describe(name)["units"]})
        for name, array in zip(arrays, aligned, strict=True)
    }
    model = schema.as_model(xr.Dataset(bare, coords))
    variables = {str(name): model[name].transpose(..., "layer").copy() for name in model}
    return schema.result(variables, None, "layers", {}, coords=coords, sides=aligned)


def _as_array(name: str, value: Any) -> xr.DataArray:
    if isinstance(value, list | tuple) and any(isinstance(v, xr.DataArray) for v in value):
        entries = [schema.in_si(name, xr.DataArray(entry)) for entry in value]
        try:
            entries = list(xr.broadcast(*xr.align(*entries, join="exact")))
        except ValueError as error:
            raise InputError(f"The entries of {name} differ along a dimension: {error}") from None
        return xr.concat(entries, "layer", coords="minimal", compat="override")
    if not isinstance(value, xr.DataArray):
        try:
            value = np.asarray(value)
        except ValueError:
            value = np.empty((0, 0))
        if value.ndim > 1:
            raise InputError(f"{name} has several dimensions; pass a DataArray that names them.")
        value = xr.DataArray(value, dims=["layer"][: value.ndim])
    return schema.in_si(name, value)
