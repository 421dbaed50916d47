"""Exact coefficients between isotropic media, in Aki and Richards's closed form and polarities.

With α, β and ρ for medium 1 above and 2 below, p the horizontal slowness, q the vertical
slowness of a P wave and j the angle of an S wave:

    d = 2 (ρ₂β₂² − ρ₁β₁²)     a = ρ₂ − ρ₁ − dp²     b = ρ₂ − dp²     c = ρ₁ + dp²
    E = b q₁ + c q₂           F = b β₂ cos j₁ + c β₁ cos j₂
    G = a β₂ − d q₁ cos j₂    H = a β₁ − d q₂ cos j₁             D = EF + GHp²

    Rpp = [(b q₁ − c q₂) F − (a β₂ + d q₁ cos j₂) H p²]/D
    Rps = −2 q₁ (a b β₂ + c d q₂ cos j₂) p α₁/D
    Tpp = 2 ρ₁ q₁ F α₁/(α₂ D)     Tps = 2 ρ₁ q₁ H p α₁/D     Tss = 2 ρ₁ β₁ cos j₁ E/D

These are their letters, so F is not the loss law here. Their F, G, H and D are multiplied through
by the S velocities, so that a fluid on either side is the regular limit of free slip. Eq. 2 of
Innanen, "AVF inversion of reflections from an anelastic target", is the same system, once the
third entry of his b is read as 2B²S₁X.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.complex_loops import reciprocal, vertical_slowness
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.reflectivity.waves import RPP, WAVES
from qxr.kernels.rocks.properties import IsotropicMedium, Rock

_VECTOR = 8
"""Doubles in the widest vector register. A multiple of this leaves a loop no scalar remainder."""


class _Fractions(NamedTuple):
    """D, and each wave's numerator without its factors α₁ and 1/α₂."""

    denominator: Any
    rpp: Any
    rps: Any
    tpp: Any
    tps: Any
    tss: Any


def scatter(p: Array, upper: IsotropicMedium, lower: IsotropicMedium) -> Array:
    """The coefficients on (wave, ...), in the order of ``WAVES``. A fluid's S waves are 0.

    The horizontal slowness ``p``, in s/m, and the media broadcast against each other, to (...).
    """
    inputs = np.array(np.broadcast_arrays(p, *upper, *lower), complex, order="C")
    out = np.empty((len(WAVES), *inputs.shape[1:]), complex)
    _scatter_all(*inputs.reshape(len(inputs), -1), out.reshape(len(WAVES), -1))
    return out


def elastic_rpp(upper: Rock, lower: Rock, sines: Array, out: Array) -> None:
    """Fill ``out``, complex on (row, angle, frequency), with Rpp, ignoring loss and anisotropy.

    The rocks are on (row,), and ``sines``, of the angles of incidence, on (angle,).
    """
    # One copy makes every array contiguous, so that one compiled version serves all callers.
    properties = np.array([upper.vp, upper.vs, upper.rho, lower.vp, lower.vs, lower.rho])
    rpp = np.ascontiguousarray(out[..., 0])  # no copy, if there is one frequency
    _elastic_rpp(properties, sines.copy(), rpp)
    if out.shape[2] > 1 or not out.flags.c_contiguous:
        out[...] = rpp[..., None]


@compiled(fast=True, inline=True)
def _fractions(
    p: Any, q1: Any, q2: Any, cos1: Any, cos2: Any, upper: IsotropicMedium, lower: IsotropicMedium
) -> _Fractions:
    """The equations at the top, in real or complex numbers. ``cos1`` and ``cos2`` are cos j."""
    p2 = p * p
    d = 2 * (lower.rho * lower.vs * lower.vs - upper.rho * upper.vs * upper.vs)
    a = lower.rho - upper.rho - d * p2
    b = lower.rho - d * p2
    c = upper.rho + d * p2
    e = b * q1 + c * q2
    # Between two fluids F is 0, and G and H with it. It cancels, so any other value will do.
    two_fluids = (upper.vs == 0) & (lower.vs == 0)
    f = b * cos1 * lower.vs + c * cos2 * upper.vs + (1.0 if two_fluids else 0.0)
    g = a * lower.vs - d * q1 * cos2
    h = a * upper.vs - d * q2 * cos1
    return _Fractions(
        denominator=e * f + g * h * p2,
        rpp=(b * q1 - c * q2) * f - (a * lower.vs + d * q1 * cos2) * h * p2,
        rps=-2 * q1 * (a * b * lower.vs + c * d * q2 * cos2) * p,
        tpp=2 * upper.rho * q1 * f,
        tps=2 * upper.rho * q1 * h * p,
        tss=2 * upper.rho * cos1 * e * upper.vs,
    )


@compiled(fast=True, inline=True)
def _shear_cosine(vs: complex, p: complex) -> complex:
    return 1 + 0j if vs == 0 else vs * vertical_slowness(reciprocal(vs * vs) - p * p)


@compiled(fast=True)
def _scatter_one(p: complex, upper: IsotropicMedium, lower: IsotropicMedium) -> tuple[complex, ...]:
    """The coefficients, in the order of ``WAVES``."""
    slowness1 = reciprocal(upper.vp)
    slowness2 = reciprocal(lower.vp)
    q1 = vertical_slowness(slowness1 * slowness1 - p * p)
    q2 = vertical_slowness(slowness2 * slowness2 - p * p)
    cos1 = _shear_cosine(upper.vs, p)
    cos2 = _shear_cosine(lower.vs, p)
    parts = _fractions(p, q1, q2, cos1, cos2, upper, lower)
    scale = reciprocal(parts.denominator)
    # Factors of 0, and not a branch, so that NaN in a fluid's properties stays NaN.
    solid1 = 0.0 if upper.vs == 0 else 1.0
    solid2 = 0.0 if lower.vs == 0 else 1.0
    return (
        parts.rpp * scale,
        parts.rps * scale * upper.vp * solid1,
        parts.tpp * scale * upper.vp * slowness2,
        parts.tps * scale * upper.vp * solid2,
        parts.tss * scale * solid2,
    )


@compiled(fast=True)
def _scatter_all(
    p: Array, vp1: Array, vs1: Array, rho1: Array, vp2: Array, vs2: Array, rho2: Array, out: Array
) -> None:
    for k in range(len(p)):
        upper = IsotropicMedium(vp1[k], vs1[k], rho1[k])
        lower = IsotropicMedium(vp2[k], vs2[k], rho2[k])
        waves = _scatter_one(p[k], upper, lower)
        for wave in range(len(waves)):
            out[wave, k] = waves[wave]


@compiled(fast=True)
def _elastic_rpp(properties: Array, sines: Array, out: Array) -> None:
    """Real arithmetic vectorises, and serves until the critical angle, where it gives NaN.

    Velocities are divided by α₁, so that p is the sine, and densities by ρ₁.
    """
    vp1, vs1, rho1, vp2, vs2, rho2 = properties
    angles = len(sines)
    padded = -(-angles // _VECTOR) * _VECTOR
    p = np.empty(padded)
    q1 = np.empty(padded)
    real_rpp = np.empty(padded)
    for k in range(padded):
        p[k] = sines[min(k, angles - 1)]
        q1[k] = math.sqrt(1 - p[k] * p[k])
    for row in range(len(out)):
        unit = 1 / vp1[row]
        upper = IsotropicMedium(1.0, vs1[row] * unit, 1.0)
        lower = IsotropicMedium(vp2[row] * unit, vs2[row] * unit, rho2[row] / rho1[row])
        squared_slowness = 1 / (lower.vp * lower.vp)
        for k in range(padded):
            p2 = p[k] * p[k]
            q2 = math.sqrt(squared_slowness - p2)
            cos1 = math.sqrt(1 - upper.vs * upper.vs * p2)
            cos2 = math.sqrt(1 - lower.vs * lower.vs * p2)
            parts = _fractions(p[k], q1[k], q2, cos1, cos2, upper, lower)
            real_rpp[k] = parts.rpp / parts.denominator
        for k in range(angles):
            out[row, k] = real_rpp[k]
            if math.isnan(real_rpp[k]):
                above = IsotropicMedium(1 + 0j, upper.vs + 0j, 1 + 0j)
                below = IsotropicMedium(lower.vp + 0j, lower.vs + 0j, lower.rho + 0j)
                out[row, k] = _scatter_one(p[k] + 0j, above, below)[RPP]
