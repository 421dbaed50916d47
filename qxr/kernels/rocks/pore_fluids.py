"""Brine, gas and oil at depth, from Batzle and Wang, "Seismic properties of pore fluids".

The numbers are their empirical fits, and the equations are cited by their numbers. Pressure p is in
MPa and temperature t in °C. Within each function densities are in g/cm³ and viscosities in cP.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.fluids import Fluid

_WATER_SPEED = np.array(
    [
        [1402.85, 1.524, 3.437e-3, -1.197e-5],
        [4.871, -0.0111, 1.739e-4, -1.628e-6],
        [-0.04783, 2.747e-4, -2.135e-6, 1.237e-8],
        [1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10],
        [-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13],
    ]
)
"""m/s: the factor on tⁱ pʲ, from their table 1."""

_GAS_CONSTANT = 8.31446  # J/(mol K)
_AIR = 28.8  # g/mol


def brine(p: Array, t: Array, s: Array) -> Fluid:
    """Water with a share ``s`` by weight of sodium chloride: eqs. 27 to 29, and 32."""
    heated = -80 * t - 3.3 * t**2 + 0.00175 * t**3
    pressed = p * (489 - 2 * t + 0.016 * t**2 - 1.3e-5 * t**3) - p**2 * (0.333 + 0.002 * t)
    salted = 300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s)
    density = 1 + 1e-6 * (heated + pressed) + s * (0.668 + 0.44 * s + 1e-6 * salted)

    each_t, each_p = np.broadcast_arrays(t, p)
    speed = np.polynomial.polynomial.polyval2d(each_t, each_p, _WATER_SPEED)
    linear = 1170 - 9.6 * t + 0.055 * t**2 - 8.5e-5 * t**3 + p * (2.6 - 0.0029 * t - 0.0476 * p)
    # The last factor is misprinted there as 1820.
    speed = speed + s * linear + s**1.5 * (780 - 10 * p + 0.16 * p**2) - 820 * s**2

    thinning = np.exp(-(0.42 * (s**0.8 - 0.17) ** 2 + 0.045) * t**0.8)
    viscosity = 0.1 + 0.333 * s + (1.65 + 91.9 * s**3) * thinning
    return _in_si(1000 * density * speed**2, density, viscosity * np.ones_like(p))


def gas(p: Array, t: Array, gravity: Array) -> Fluid:
    """Hydrocarbon gas, ``gravity`` times as heavy as air: eqs. 9 to 13."""
    kelvin = t + 273.15
    pr, tr = p / (4.892 - 0.4048 * gravity), kelvin / (94.72 + 170.75 * gravity)  # pseudo-reduced
    exponent = (0.45 + 8 * (0.56 - 1 / tr) ** 2) * pr**1.2 / tr
    slope, hump = 0.03 + 0.00527 * (3.5 - tr) ** 3, 0.109 * (3.85 - tr) ** 2 * np.exp(-exponent)
    z = slope * pr + 0.642 * tr - 0.007 * tr**4 - 0.52 + hump
    density = _AIR * gravity * p / (z * _GAS_CONSTANT * kelvin)
    adiabatic = 0.85 + 5.6 / (pr + 2) + 27.1 / (pr + 3.5) ** 2 - 8.7 * np.exp(-0.65 * (pr + 1))
    modulus = 1e6 * p * adiabatic / (1 - (slope * pr - 1.2 * exponent * hump) / z)

    by_gravity = 35 / gravity - 6.47 / gravity**2 + 1.14 * gravity - 15.55
    at_surface = 1e-4 * (tr * (28 + 48 * gravity - 5 * gravity**2) + by_gravity)
    dense = (796 * np.sqrt(pr) - 704) / ((tr - 1) ** 0.7 * (pr + 1)) - 3.24 * tr - 38
    return _in_si(modulus, density, at_surface * 1e-3 * (1057 - 8.08 * tr + pr * dense))


def oil(p: Array, t: Array, gravity: Array, api: Array, gor: Array) -> Fluid:
    """Oil with ``gor`` litres of gas of this ``gravity`` dissolved in a litre: eqs. 18 to 26."""
    surface = _surface_density(api)
    swelling = 0.972 + 3.8e-4 * (2.4 * gor * np.sqrt(gravity / surface) + t + 17.8) ** 1.175
    live = (surface + 0.0012 * gravity * gor) / swelling
    pressed = surface + (0.00277 * p - 1.71e-7 * p**3) * (surface - 1.15) ** 2 + 3.49e-4 * p
    dead = pressed / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175)
    density = np.where(gor > 0, live, dead)  # a live oil's is that at its bubble point

    pseudo = np.where(gor > 0, surface / swelling / (1 + 0.001 * gor), surface)
    cross = 0.0115 * (4.12 * np.sqrt(1.08 / pseudo - 1) - 1)
    speed = 2096 * np.sqrt(pseudo / (2.6 - pseudo)) - 3.7 * t + 4.64 * p + cross * t * p

    grade = 10 ** (5.693 - 2.863 / np.where(gor > 0, live, surface))
    unpressed = 10 ** (0.505 * grade * (17.8 + t) ** -1.163) - 1
    order = np.log10(unpressed).clip(-1)  # the fit for pressure diverges in thinner oils
    viscosity = unpressed + 0.145 * p * 10 ** (18.6 * (0.1 * order + (order + 2) ** -0.1 - 0.985))
    return _in_si(1000 * density * speed**2, density, viscosity)


def most_gas(p: Array, t: Array, gravity: Array, api: Array) -> Array:
    """The gas-oil ratio at which an oil starts to bubble: eq. 21."""
    return 0.02123 * gravity * (p * np.exp(4.072 / _surface_density(api) - 0.00377 * t)) ** 1.205


def _surface_density(api: Array) -> Array:
    return 141.5 / (api + 131.5)


def _in_si(modulus: Array, density: Array, viscosity: Array) -> Fluid:
    return Fluid(modulus, 1000 * density, viscosity / 1000)
