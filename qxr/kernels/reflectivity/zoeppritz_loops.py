"""Exact coefficients between isotropic media, in Aki and Richards's closed form and polarities.

Their F, G, H and D are multiplied through by the S velocities, so that a fluid on either side
is the regular limit of free slip. Innanen's eq. 2 is the same system, once the third entry of
his b is read as 2B²S₁X.
"""

import math
from typing import Any

import numpy as np

from qxr.kernels.core.algebra_loops import reciprocal, vertical_slowness
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True, inline=True)
def _terms(
    p: Any, q1: Any, q2: Any, cos1: Any, cos2: Any, vs1: Any, vs2: Any, rho1: Any, rho2: Any
) -> tuple[Any, ...]:
    """D, and the numerators of Rpp, Rps/α₁, Tpp α₂/α₁, Tps/α₁ and Tss.

    q are the vertical slownesses of the P waves, and cos the cosines of the S waves' angles.
    """
    p2 = p * p
    d = 2 * (rho2 * vs2 * vs2 - rho1 * vs1 * vs1)
    a, b, c = rho2 - rho1 - d * p2, rho2 - d * p2, rho1 + d * p2
    e = b * q1 + c * q2
    f = b * cos1 * vs2 + c * cos2 * vs1 + (1.0 if (vs1 == 0) & (vs2 == 0) else 0.0)
    g, h = a * vs2 - d * q1 * cos2, a * vs1 - d * q2 * cos1
    return (
        e * f + g * h * p2,
        (b * q1 - c * q2) * f - (a * vs2 + d * q1 * cos2) * h * p2,
        -2 * q1 * (a * b * vs2 + c * d * q2 * cos2) * p,
        2 * rho1 * q1 * f,
        2 * rho1 * q1 * h * p,
        2 * rho1 * cos1 * e * vs1,
    )


@compiled(fast=True, inline=True)
def _shear_cosine(vs: complex, p: complex) -> complex:
    return 1 + 0j if vs == 0 else vs * vertical_slowness(reciprocal(vs * vs) - p * p)


@compiled(fast=True)
def _scatter(
    p: complex, vp1: complex, vs1: complex, rho1: complex, vp2: complex, vs2: complex, rho2: complex
) -> tuple[complex, ...]:
    slow1, slow2 = reciprocal(vp1), reciprocal(vp2)
    q1, q2 = vertical_slowness(slow1 * slow1 - p * p), vertical_slowness(slow2 * slow2 - p * p)
    cos1, cos2 = _shear_cosine(vs1, p), _shear_cosine(vs2, p)
    d, rpp, rps, tpp, tps, tss = _terms(p, q1, q2, cos1, cos2, vs1, vs2, rho1, rho2)
    scale = reciprocal(d)
    solid1, solid2 = (0.0 if vs1 == 0 else 1.0), (0.0 if vs2 == 0 else 1.0)
    return (
        rpp * scale,
        rps * scale * vp1 * solid1,
        tpp * scale * vp1 * slow2,
        tps * scale * vp1 * solid2,
        tss * scale * solid2,
    )


@compiled(fast=True)
def _scatter_all(inputs: Array, out: Array) -> None:
    for k in range(inputs.shape[1]):
        p, vp1, vs1, rho1 = inputs[0, k], inputs[1, k], inputs[2, k], inputs[3, k]
        values = _scatter(p, vp1, vs1, rho1, inputs[4, k], inputs[5, k], inputs[6, k])
        for wave in range(5):
            out[wave, k] = values[wave]


def scatter(p: Array, upper: tuple[Array, ...], lower: tuple[Array, ...]) -> Array:
    """Rpp, Rps, Tpp, Tps and Tss along a new first axis, for media of complex (vp, vs, rho)."""
    inputs = np.array(np.broadcast_arrays(p, *upper, *lower), complex, order="C")
    out = np.empty((5, *inputs.shape[1:]), complex)
    _scatter_all(inputs.reshape(7, -1), out.reshape(5, -1))
    return out


@compiled(fast=True)
def elastic_rpp(media: Array, sines: Array, out: Array) -> None:
    """Fill ``out[row, angle]`` for the rows (vp₁, vs₁, rho₁, vp₂, vs₂, rho₂) of ``media.T``.

    Real arithmetic vectorises, and serves until the critical angle, where it gives NaN.
    Velocities are scaled by vp₁, so that p is the sine.
    """
    count = len(sines)
    work = np.zeros((3, -(-count // 8) * 8))  # whole vectors, so that no scalar loop remains
    p, q1, real = work[0], work[1], work[2]
    for k in range(len(p)):
        p[k] = sines[min(k, count - 1)]
        q1[k] = math.sqrt(1 - p[k] * p[k])
    for row in range(len(out)):
        unit = 1 / media[0, row]
        vs1, vp2, vs2 = media[1, row] * unit, media[3, row] * unit, media[4, row] * unit
        rho2, slow2 = media[5, row] / media[2, row], 1 / (vp2 * vp2)
        for k in range(len(p)):
            p2 = p[k] * p[k]
            cos1, cos2 = math.sqrt(1 - vs1 * vs1 * p2), math.sqrt(1 - vs2 * vs2 * p2)
            terms = _terms(p[k], q1[k], math.sqrt(slow2 - p2), cos1, cos2, vs1, vs2, 1.0, rho2)
            real[k] = terms[1] / terms[0]
        for k in range(count):
            out[row, k] = real[k]
            if math.isnan(real[k]):
                out[row, k] = _scatter(
                    p[k] + 0j, 1 + 0j, vs1 + 0j, 1 + 0j, vp2 + 0j, vs2 + 0j, rho2 + 0j
                )[0]
