"""Innanen's series for Rpp and Rps, to any order in the contrasts and in sin θ.

The contrasts are a_α = 1 − α₀²/α², a_β = 1 − β₀²/β², a_ρ = 1 − ρ₀/ρ and the changes in 1/Qp
and 1/Qs. Source: Innanen, "AVF inversion of reflections from an anelastic target", whose eqs. 6,
11 and 12 are the lowest orders.

The way to any order is qxr's own. Scaled by a complex t, the contrasts make the exact coefficient
an analytic function R(t). Its values at N points t_k round a small circle have the Taylor terms
for their Fourier coefficients: term n, at t = 1, is Σ_k R(t_k) t_k⁻ⁿ/N.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.reflectivity import zoeppritz_loops
from qxr.kernels.reflectivity.waves import RPP, RPS
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import IsotropicMedium, Rock

_RADIUS = 0.4
"""The radius of the sampling circle, as a share of the distance to the nearest singularity. A
larger circle needs more points, and a smaller one magnifies rounding in the high orders."""

_SPARE_POINTS = 32
"""The fewest points on a circle. Term n + N is aliased onto term n, and 0.4³² is 2e-13."""

_LEAST_CONTRAST = 1e-30
"""Keeps the circle finite between identical rocks, and is lost in rounding between any others."""


def expand(
    upper: Rock, lower: Rock, sines: Array, law: LossLaw, order: int, angle_order: int | None
) -> dict[str, Array]:
    """``rpp`` and ``rps`` on (row, angle, frequency).

    They are NaN between a fluid and a solid, and beside an anisotropic rock.

    Parameters
    ----------
    upper, lower, sines, law
        As in ``interfaces.exact``.
    order, angle_order
        The highest power kept of the contrasts, and of sin θ. None keeps every power of sin θ.
    """
    upper = upper.take((..., None, None))
    lower = lower.take((..., None, None))
    if angle_order is None:
        rpp, rps = _in_contrast(upper, lower, sines[:, None], law, order)
    else:
        # A second circle expands that in sin θ. The singularity is at sin θ = 1.
        points = _RADIUS * _unit_circle(angle_order)
        on_circle = _in_contrast(upper, lower, points[:, None], law, order)
        terms = np.fft.fft(on_circle, axis=2)[:, :, : angle_order + 1]
        powers = (sines[:, None] / _RADIUS) ** np.arange(angle_order + 1) / len(points)
        rpp, rps = np.einsum("wrnf,an->wraf", terms, powers)
    unfit = ((upper.vs == 0) != (lower.vs == 0)) | upper.anisotropic | lower.anisotropic
    return {"rpp": np.where(unfit, np.nan, rpp), "rps": np.where(unfit, np.nan, rps)}


def _unit_circle(order: int) -> Array:
    count = _SPARE_POINTS + 2 * order
    return np.exp(2j * np.pi * np.arange(count) / count)


def _in_contrast(upper: Rock, lower: Rock, sines: Array, law: LossLaw, order: int) -> Array:
    """Rpp and Rps to ``order`` in the contrasts, on (wave, row, angle, frequency)."""
    above = upper.isotropic(law)
    a_vp = 1 - (upper.vp / lower.vp) ** 2
    a_vs = np.where(lower.vs > 0, 1 - (upper.vs / lower.vs) ** 2, 0)
    a_rho = 1 - upper.rho / lower.rho
    # The relative changes of the complex slownesses by loss alone.
    a_qp = law.p * (1 / lower.qp - 1 / upper.qp) * above.vp / upper.vp
    a_qs = np.where(upper.vs > 0, law.s * (1 / lower.qs - 1 / upper.qs) * above.vs / upper.vs, 0)

    # A safe |t|. The angle turns critical once a squared slowness has changed by about cos²θ.
    p_wave, s_wave = np.abs(a_vp) + 2 * np.abs(a_qp), np.abs(a_vs) + 2 * np.abs(a_qs)
    largest = np.maximum(np.maximum(p_wave, s_wave), np.abs(a_rho))
    radius = _RADIUS * (1 - np.abs(sines) ** 2) / (largest + _LEAST_CONTRAST)
    points = _unit_circle(order)
    total = np.zeros((), complex)
    for point in points:
        t = radius * point
        below = IsotropicMedium(
            vp=above.vp / (np.sqrt(1 - t * a_vp) * (1 + t * a_qp)),
            vs=above.vs / (np.sqrt(1 - t * a_vs) * (1 + t * a_qs)),
            rho=above.rho / (1 - t * a_rho),
        )
        exact = zoeppritz_loops.scatter(sines / above.vp, above, below)
        # The sum of the terms 1 to `order`, at t = 1. There is no term 0: no contrast, no echo.
        weight = sum((1 / t) ** n for n in range(1, order + 1)) / len(points)
        total = total + weight * exact[[RPP, RPS]]
    return total
