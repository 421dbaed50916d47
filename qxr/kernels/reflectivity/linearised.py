"""Three-term approximations of Rpp about the mean medium: A + B sin²θ + C sin²θ tan²θ.

Here, *terms* are A, B and C along the first axis of an array, and γ is (Vs/Vp)² of the mean
medium. The Born terms are from Moradi and Innanen, "The signature of attenuation and anisotropy on
AVO and inversion sensitivities". Aki and Richards's and Fatti's are as Ursenbach gives them in
"Two new approximations for AVO inversion".
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import ANISOTROPIES, PROPERTIES, Rock

PARTS = {
    "ie": (np.real, ("rho", "vp", "vs")),
    "ae": (np.real, ("epsilon", "delta")),
    "iv": (np.imag, ("rho", "vs", "qp", "qs")),
    "av": (np.imag, ("epsilon_q", "delta_q")),
}
"""Moradi and Innanen's parts, with the properties in each: isotropic or anisotropic, and elastic or
viscoelastic. At the reference frequency the elastic terms are real, and those of loss imaginary."""


class Scattering(NamedTuple):
    """The potential 4 cos²θ Rpp, and the terms of Rpp."""

    potential: Array  # (row, angle, part), real: the viscous parts leave out their factor i
    sensitivity: Array  # (row, angle, property): the potential of a unit contrast
    intercept: Array  # (row,): A
    gradient: Array  # (row,): B
    curvature: Array  # (row,): C


def rpp(upper: Rock, lower: Rock, sines: Array, law: LossLaw, method: str) -> Array:
    """Rpp on (row, angle, frequency), with θ the mean of the incidence and transmission angles.

    NaN past the critical angle, where there is no such mean, and beside a fluid.

    Parameters
    ----------
    upper, lower, sines, law
        As in ``interfaces.exact``.
    method
        ``"born"`` for ``_born_terms``; ``"aki_richards"``, ``"shuey"`` or ``"fatti"`` for
        ``_isotropic_terms``.
    """
    upper = upper.take((..., None, None))
    lower = lower.take((..., None, None))
    incidence = np.arcsin(sines[:, None])
    transmission = np.arcsin(sines[:, None] * lower.vp / upper.vp)
    if method == "born":
        unit = _born_terms(upper, lower, law)
        changes = _contrasts(upper, lower)
        terms = np.sum([unit[name] * changes[name] for name in PROPERTIES], axis=0)
    else:
        terms = _isotropic_terms(upper, lower, law, impedances=method == "fatti")
    values = _at_angle(terms, (incidence + transmission) / 2)
    return np.where((upper.vs > 0) & (lower.vs > 0), values, np.nan)


def scattering(upper: Rock, lower: Rock, theta: Array) -> Scattering:
    """The potential of ``_born_terms`` at the reference frequency; NaN beside a fluid.

    The rocks are on (row,), and the phase angle ``theta``, in radians, on (angle,). Parts and
    properties are in the order of ``PARTS`` and ``PROPERTIES``.
    """
    upper = upper.take((..., None))
    lower = lower.take((..., None))
    at_reference = np.array(-0.5j)
    unit = _born_terms(upper, lower, LossLaw(at_reference, at_reference))
    changes = _contrasts(upper, lower)
    one_if_solid = np.where((upper.vs > 0) & (lower.vs > 0), 1, np.nan)
    weight = 4 * np.cos(theta) ** 2 * one_if_solid

    potentials = [
        weight * _at_angle(np.sum([part(unit[n]) * changes[n] for n in names], axis=0), theta)
        for part, names in PARTS.values()
    ]
    sensitivities = [weight * _at_angle(unit[name], theta) for name in PROPERTIES]
    terms = one_if_solid * sum(unit[name] * changes[name] for name in PROPERTIES)
    potential, sensitivity = np.stack(potentials, axis=-1), np.stack(sensitivities, axis=-1)
    return Scattering(potential, sensitivity, *terms.squeeze(axis=-1))


def _at_angle(terms: Array, theta: Array) -> Array:
    a, b, c = terms
    return a + np.sin(theta) ** 2 * (b + c * np.tan(theta) ** 2)


def _half_contrast(above: Array, below: Array) -> Array:
    return (below - above) / (below + above)


def _contrasts(upper: Rock, lower: Rock) -> dict[str, Array]:
    """Δx/x for velocities, density and Q, and Δx for the four anisotropies.

    ΔQ/Q is −Δ(1/Q) over the mean of 1/Q, which stays finite beside an elastic rock.
    """
    out = {name: getattr(lower, name) - getattr(upper, name) for name in ANISOTROPIES}
    for name in ("vp", "vs", "rho"):
        out[name] = 2 * _half_contrast(getattr(upper, name), getattr(lower, name))
    for name in ("qp", "qs"):
        above = 1 / getattr(upper, name)
        below = 1 / getattr(lower, name)
        out[name] = np.where(above + below == 0, 0, -2 * _half_contrast(above, below))
    return out


def _born_terms(upper: Rock, lower: Rock, law: LossLaw) -> dict[str, Array]:
    """Each property's terms. With M = Δρ/ρ + 2ΔVs/Vs, and the mean P = F/Qp and S = F/Qs:

        A = ½ (Δρ/ρ + ΔVp/Vp + P ΔQp/Qp)
        B = ½ (ΔVp/Vp − 4γM + Δδ + P ΔQp/Qp − P Δδ_Q) − 4γS ΔQs/Qs + 4γ (S − P) M
        C = ½ (ΔVp/Vp + Δε + P ΔQp/Qp − P Δε_Q)

    Moradi and Innanen's terms hold at the reference frequency, where F = −i/2. Writing F for
    that factor carries them to any other. Their terms in Δε/Q and Δδ/Q vanish about an
    isotropic background.
    """
    gamma = ((upper.vs + lower.vs) / (upper.vp + lower.vp)) ** 2
    p = law.p * (1 / upper.qp + 1 / lower.qp) / 2
    s = law.s * (1 / upper.qs + 1 / lower.qs) / 2
    zero = 0 * (gamma + p + s)  # has the full shape, and NaN where a rock is unknown

    def terms(a: Array | float = 0, b: Array | float = 0, c: Array | float = 0) -> Array:
        return np.array([zero + a, zero + b, zero + c])

    return {
        "rho": terms(a=0.5, b=-2 * gamma + 4 * gamma * (s - p)),
        "vp": terms(a=0.5, b=0.5, c=0.5),
        "vs": terms(b=-4 * gamma + 8 * gamma * (s - p)),
        "qp": terms(a=p / 2, b=p / 2, c=p / 2),
        "qs": terms(b=-4 * gamma * s),
        "epsilon": terms(c=0.5),
        "delta": terms(b=0.5),
        "epsilon_q": terms(c=-p / 2),
        "delta_q": terms(b=-p / 2),
    }


def _isotropic_terms(upper: Rock, lower: Rock, law: LossLaw, impedances: bool) -> Array:
    """Aki and Richards's terms, which are also Shuey's, with complex velocities.

        A = R_α + R_ρ      B = R_α − 4γ (2R_β + R_ρ)      C = R_α

    where R_x = (x₂ − x₁)/(x₂ + x₁). With ``impedances`` they are Fatti's: R_I − R_ρ stands for
    R_α, and R_J − R_ρ for R_β.
    """
    above = upper.isotropic(law)
    below = lower.isotropic(law)
    gamma = ((above.vs + below.vs) / (above.vp + below.vp)) ** 2
    r_rho = _half_contrast(upper.rho, lower.rho)
    if impedances:
        r_vp = _half_contrast(above.vp * upper.rho, below.vp * lower.rho) - r_rho
        r_vs = _half_contrast(above.vs * upper.rho, below.vs * lower.rho) - r_rho
    else:
        r_vp = _half_contrast(above.vp, below.vp)
        r_vs = _half_contrast(above.vs, below.vs)
    return np.array([r_vp + r_rho, r_vp - 4 * gamma * (2 * r_vs + r_rho), r_vp])
