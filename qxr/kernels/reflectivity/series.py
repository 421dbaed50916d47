"""Innanen's series for Rpp and Rps, to any order in the contrasts and in sin θ.

The contrasts are a_α = 1 − α₀²/α², a_β = 1 − β₀²/β², a_ρ = 1 − ρ₀/ρ and the changes in 1/Qp
and 1/Qs. Scaled by a complex t, they make the exact coefficient an analytic function of t. Its
values round a small circle have the Taylor terms for their Fourier coefficients.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.reflectivity import zoeppritz_loops
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

_RADIUS = 0.4  # of the distance to the nearest singularity; 0.4³² is 2e-13
_SPARE_POINTS = 32


def expand(
    upper: Rock, lower: Rock, sines: Array, law: LossLaw, order: int, angle_order: int | None
) -> Array:
    """Rpp and Rps on (wave, row, angle, frequency). NaN between a fluid and a solid."""
    upper, lower = upper.take((..., None, None)), lower.take((..., None, None))
    if angle_order is None:
        values = _in_contrast(upper, lower, sines[:, None], law, order)
    else:
        points = _RADIUS * _circle(angle_order)
        terms = np.fft.fft(_in_contrast(upper, lower, points[:, None], law, order), axis=2)
        powers = (sines[:, None] / _RADIUS) ** np.arange(angle_order + 1) / len(points)
        values = np.einsum("wrnf,an->wraf", terms[:, :, : angle_order + 1], powers)
    unfit = ((upper.vs == 0) != (lower.vs == 0)) | upper.anisotropic | lower.anisotropic
    return np.where(unfit, np.nan, values)


def _circle(order: int) -> Array:
    count = _SPARE_POINTS + 2 * order
    return np.exp(2j * np.pi * np.arange(count) / count)


def _in_contrast(upper: Rock, lower: Rock, sines: Array, law: LossLaw, order: int) -> Array:
    vp, vs = upper.velocities(*law)
    a_vp, a_rho = 1 - (upper.vp / lower.vp) ** 2, 1 - upper.rho / lower.rho
    a_vs = np.where(lower.vs > 0, 1 - (upper.vs / lower.vs) ** 2, 0)
    # Relative changes of the complex slownesses, by loss alone.
    a_qp = law[0] * (1 / lower.qp - 1 / upper.qp) * vp / upper.vp
    a_qs = np.where(upper.vs > 0, law[1] * (1 / lower.qs - 1 / upper.qs) * vs / upper.vs, 0)
    size = np.maximum(np.abs(a_vp) + 2 * np.abs(a_qp), np.abs(a_vs) + 2 * np.abs(a_qs))
    radius = _RADIUS * (1 - np.abs(sines) ** 2) / (np.maximum(size, np.abs(a_rho)) + 1e-30)
    points = _circle(order)
    total = np.zeros((), complex)
    for point in points:
        t = radius * point
        below = (
            vp / (np.sqrt(1 - t * a_vp) * (1 + t * a_qp)),
            vs / (np.sqrt(1 - t * a_vs) * (1 + t * a_qs)),
            upper.rho / (1 - t * a_rho),
        )
        # The sum of the terms 1 to `order`, at t = 1. There is no term 0: no contrast, no echo.
        weight = sum((1 / t) ** n for n in range(1, order + 1)) / len(points)
        total = total + weight * zoeppritz_loops.scatter(sines / vp, (vp, vs, upper.rho), below)[:2]
    return total
