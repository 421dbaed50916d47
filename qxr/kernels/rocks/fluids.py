"""Fluid substitution: Gassmann's equation, and White's model of patchy saturation.

Everything is in SI units, and all the arrays of a call broadcast against each other. Sources:
Gassmann (1951); White (1975), as Dutta and Odé (1979) corrected it.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array

_SMALL_SQUARE = 1.0
"""Below this |x²|, computing x coth x − 1 directly loses digits to cancellation, so its continued
fraction is used."""

_FRACTION_TERMS = 10
"""Enough for double precision up to ``_SMALL_SQUARE``."""


class Fluid(NamedTuple):
    """A pore fluid: bulk modulus in Pa, density in kg/m³ and viscosity in Pa s."""

    modulus: Array
    density: Array
    viscosity: Array


class Frame(NamedTuple):
    """A dry rock: its bulk and shear moduli and its mineral's bulk modulus in Pa, and porosity."""

    dry: Array
    shear: Array
    mineral: Array
    porosity: Array


class Substituted(NamedTuple):
    """The new rock. ``impossible`` is where its inputs were known and gave no dry rock."""

    vp: Array
    vs: Array
    rho: Array
    qp: Array
    impossible: Array


def dry_modulus(saturated: Array, fluid: Array, mineral: Array, porosity: Array) -> Array:
    """Gassmann's equation solved for K_d, from the rock's, fluid's and mineral's moduli in Pa.

    K_d = (K (c + 1) − K_m)/(c − 1 + K/K_m), with c = φ (K_m/K_f − 1).
    """
    contrast = porosity * (mineral / fluid - 1)
    return (saturated * (contrast + 1) - mineral) / (contrast - 1 + saturated / mineral)


def biot_modulus(frame: Frame, fluid: Array) -> Array:
    """M in Pa, for a fluid of modulus K_f: 1/M = φ/K_f + (α − φ)/K_m, with α = 1 − K_d/K_m."""
    alpha = 1 - frame.dry / frame.mineral
    return 1 / (frame.porosity / fluid + (alpha - frame.porosity) / frame.mineral)


def gassmann(frame: Frame, fluid: Array) -> Array:
    """The bulk modulus in Pa of the frame filled with a fluid of modulus K_f: K_d + α² M."""
    return frame.dry + (1 - frame.dry / frame.mineral) ** 2 * biot_modulus(frame, fluid)


def white(
    frame: Frame,
    patch: Fluid,
    host: Fluid,
    saturation: Array,
    permeability: Array,
    radius: Array,
    frequency: Array,
) -> Array:
    """The complex bulk modulus in Pa, with spheres of fluid 1 in shells of fluid 2.

    The spheres hold ``patch`` and have ``radius`` a in m; the shells hold ``host`` and have radius
    b, with ``saturation`` S = (a/b)³ above 0. ``permeability`` κ is in m², ``frequency`` in Hz.

        D  = K₂(3K₁ + 4μ) + 4μ(K₁ − K₂)S       K∞ = D/(3K₁ + 4μ − 3(K₁ − K₂)S)
        R₁ = αM₁(3K₂ + 4μ)/D                   R₂ = αM₂(3K₁ + 4μ)/D
        B = αM/K       E = M K_d/K             γ² = iωη/(κE)
        1/K = 1/K∞ − 3S (R₁ − R₂)(B₂ − B₁)/(W₁ + W₂)

    W is iωa times the impedance Z of the source. With g(x) = (x coth x − 1)/x², s = a/b,
    t = 1 − s and d = γ₂(b − a), it takes a form that neither cancels nor overflows:

        W₁ = E₁/g(γ₁a)       W₂ = E₂ s² (s + d² g(d))/(t (s + t² g(d)))
    """
    alpha, shear = 1 - frame.dry / frame.mineral, 4 * frame.shear
    m1, m2 = biot_modulus(frame, patch.modulus), biot_modulus(frame, host.modulus)
    k1, k2 = gassmann(frame, patch.modulus), gassmann(frame, host.modulus)
    common = k2 * (3 * k1 + shear) + shear * (k1 - k2) * saturation
    unrelaxed = common / (3 * k1 + shear - 3 * (k1 - k2) * saturation)
    r_contrast = alpha * (m1 * (3 * k2 + shear) - m2 * (3 * k1 + shear)) / common
    b_contrast = alpha * (m2 / k2 - m1 / k1)

    e1, e2 = m1 * frame.dry / k1, m2 * frame.dry / k2
    s = np.cbrt(saturation)
    t = (1 - saturation) / (1 + s + s**2)
    drive = 2j * np.pi * frequency * radius**2 / permeability
    d_squared = drive * host.viscosity / e2 * (t / s) ** 2
    shell = _coth_ratio(d_squared)
    # W₁ and W₂ are both multiplied by t, so that they stay finite at full saturation, where t is 0.
    w1 = t * e1 / _coth_ratio(drive * patch.viscosity / e1)
    w2 = e2 * s**2 * (s + d_squared * shell) / (s + t**2 * shell)
    return 1 / (1 / unrelaxed - 3 * saturation * t * r_contrast * b_contrast / (w1 + w2))


def _coth_ratio(square: Array) -> Array:
    """(x coth x − 1)/x² from x², which near 0 is 1/(3 + x²/(5 + x²/(7 + …)))."""
    small = np.abs(square) < _SMALL_SQUARE
    near, far = np.where(small, square, 0), np.where(small, 1, square)
    fraction = np.zeros_like(near)
    for odd in range(2 * _FRACTION_TERMS + 3, 3, -2):
        fraction = near / (odd + fraction)
    x = np.sqrt(far)
    decay = np.exp(-2 * x)
    return np.where(small, 1 / (3 + fraction), (x * (1 + decay) / (1 - decay) - 1) / far)


def substitute(
    vp: Array,
    vs: Array,
    rho: Array,
    qp: Array,
    porosity: Array,
    saturation: Array,
    mineral: Array,
    *rest: Array,
) -> Substituted:
    """A brine-filled rock with a share ``saturation`` of its pores given to another fluid.

    Each input is (n,) or (1,). ``rest`` is the three fields of the new ``Fluid`` and the three of
    the brine; then, for White's model, the permeability, patch radius and frequency. Without
    those the fluids are finely mixed, 1/K_f = S/K₁ + (1 − S)/K₂, and there is no loss.

        ρ' = ρ + φS(ρ₁ − ρ₂)     P = K + 4μ/3     1/Vp = Re √(ρ'/P)     1/Q' = 1/Q + Im P/Re P

    A sample with no saturation, no pores or no shear strength stays as it is.
    """
    fluid, brine, patches = Fluid(*rest[:3]), Fluid(*rest[3:6]), rest[6:]
    with np.errstate(all="ignore"):
        shear = rho * vs**2
        bulk = rho * vp**2 - 4 * shear / 3
        frame = Frame(dry_modulus(bulk, brine.modulus, mineral, porosity), shear, mineral, porosity)
        if patches:
            modulus = white(frame, fluid, brine, saturation, *patches)
        else:
            mixed = 1 / (saturation / fluid.modulus + (1 - saturation) / brine.modulus)
            modulus = gassmann(frame, mixed)
        p_modulus = modulus + 4 * shear / 3
        density = rho + porosity * saturation * (fluid.density - brine.density)
        loss = np.maximum(p_modulus.imag / p_modulus.real, 0)
        new = (
            1 / np.sqrt(density / p_modulus).real,
            np.sqrt(shear / density),
            density,
            np.where(loss == 0, qp, 1 / (1 / qp + loss)),
        )
        sound = (frame.dry > 0) & (frame.dry < bulk) & (bulk < mineral) & (vp > 0) & (vs > 0)
        sound = sound & (rho > porosity * brine.density) & (porosity > 0) & (porosity < 1)
        sound = sound & (saturation > 0) & (saturation <= 1)
        for positive in (fluid.modulus, fluid.density, *patches[:2]):
            sound = sound & (positive > 0)
        known = np.isfinite(bulk + porosity + saturation + mineral + sum(rest))
    kept = (saturation == 0) | (porosity == 0) | (vs == 0)
    rock = (
        np.where(kept, old, np.where(sound & known, value, np.nan))
        for old, value in zip((vp, vs, rho, qp), new, strict=True)
    )
    return Substituted(*rock, known & ~sound & ~kept)  # type: ignore[call-arg]
