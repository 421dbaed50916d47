"""A pore fluid at a reservoir's pressure and temperature."""

from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError, require_choice, warn
from qxr.kernels.rocks import pore_fluids as kernel
from qxr.schema.calls import public

_RANGES = {
    "pressure": (9e4, 1.5e8, "Pa; multiply MPa by 1e6, bar by 1e5 and psi by 6895"),
    "temperature": (0.0, 250.0, "°C"),
    "salinity": (0.0, 0.35, "parts by weight; divide ppm by 1e6"),
    "gravity": (0.55, 1.8, "times the density of air"),
    "api": (5.0, 100.0, "degrees API"),
    "gor": (0.0, 600.0, "litres a litre; multiply scf/bbl by 0.178"),
}
"""Where the fits hold, and the unit that a value outside is most likely not in."""


@public
def fluid(
    name: str,
    *,
    pressure: float | xr.DataArray,
    temperature: float | xr.DataArray,
    salinity: float | xr.DataArray = 0.035,
    gravity: float | xr.DataArray = 0.6,
    api: float | xr.DataArray = 32,
    gor: float | xr.DataArray = 0,
) -> dict[str, Any]:
    """Brine, gas or oil at depth, by Batzle and Wang's fits to laboratory measurements.

    The fits give a liquid's density ρ and speed of sound v, and a gas's compressibility factor Z
    and ratio of specific heats γ. At the pressure P and the absolute temperature T::

        brine, oil    K = ρv²
        gas           K = γP/(1 − (P/Z) ∂Z/∂P)        ρ = 28.8 g/mol × gravity × P/(ZRT)

    Any number may be a DataArray, such as a pressure on a well's ``depth``.

    Parameters
    ----------
    name
        ``"brine"``, ``"gas"`` or ``"oil"``.
    pressure, temperature
        Of the pore fluid, in Pa and °C. Hydrostatic pressure is about 10,000 Pa a metre.
    salinity
        The brine's share by weight of sodium chloride. The default is that of sea water.
    gravity
        The gas's density over that of air: 0.56 for methane.
    api, gor
        The oil's API gravity, and the litres of gas dissolved in each litre of it.

    Returns
    -------
    ``modulus`` in Pa, ``density`` in kg/m³ and ``viscosity`` in Pa s, as ``substitute`` takes them.

    Raises
    ------
    InputError
        If a value lies outside the range of the fits, as one in other units will.

    References
    ----------
    Batzle and Wang (1992), "Seismic properties of pore fluids".

    Examples
    --------
    >>> import qxr
    >>> gas = qxr.fluid("gas", pressure=20e6, temperature=70)
    >>> round(gas["modulus"] / 1e6), round(gas["density"])
    (41, 135)
    """
    require_choice("name", name, ("brine", "gas", "oil"))
    given = (pressure, temperature, salinity, gravity, api, gor)
    p, t, salt, weight, grade, dissolved = map(_checked, _RANGES, given)
    p = p / 1e6
    fits: dict[str, tuple[Any, list]] = {
        "brine": (kernel.brine, [salt]),
        "gas": (kernel.gas, [weight]),
        "oil": (kernel.oil, [weight, grade, dissolved]),
    }
    function, inputs = fits[name]
    if name == "oil" and np.any(dissolved > (most := kernel.most_gas(p, t, weight, grade))):
        warn(f"This oil can dissolve a gor of only {np.min(most):.0f}. The rest would be free gas.")
    with np.errstate(invalid="ignore"):
        found = xr.apply_ufunc(function, p, t, *inputs, output_core_dims=[[]] * 3, dask="allowed")
    modulus, _, viscosity = found  # a gas has no viscosity below its critical temperature
    if np.any((modulus <= 0) | (np.isfinite(modulus) & np.isnan(viscosity))):
        raise InputError(f"The fits give no {name} here: so heavy a gas would be a liquid.")
    return {
        field: value.drop_attrs(deep=False) if isinstance(value, xr.DataArray) else float(value)
        for field, value in zip(kernel.Fluid._fields, found, strict=True)
    }


def _checked(name: str, value: Any) -> Any:
    if not isinstance(value, xr.DataArray | int | float | np.number):
        raise InputError(f"{name} must be a number or a DataArray, not {type(value).__name__}.")
    value = value.compute().astype(float) if isinstance(value, xr.DataArray) else np.float64(value)
    least, most, unit = _RANGES[name]
    if np.any((value < least) | (value > most)) or np.all(np.isnan(value)):
        raise InputError(f"{name} must lie from {least:g} to {most:g}, in {unit}.")
    return value
