"""Three-term approximations of Rpp about the mean medium: A + B sin²θ + C sin²θ tan²θ."""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import PROPERTIES, Rock

PARTS = {
    "ie": ("rho", "vp", "vs"),
    "ae": ("epsilon", "delta"),
    "iv": ("rho", "vs", "qp", "qs"),
    "av": ("epsilon_q", "delta_q"),
}
"""The parts of the scattering potential, and the properties whose changes make each one."""


def rpp(upper: Rock, lower: Rock, sines: Array, law: LossLaw, method: str) -> Array:
    """Rpp on (row, angle, frequency), at the mean of the incidence and transmission angles.

    NaN past the critical angle, where there is no such mean, and beside a fluid.
    """
    upper, lower = upper.take((..., None, None)), lower.take((..., None, None))
    incidence = np.arcsin(sines[:, None])
    mean = (incidence + np.arcsin(sines[:, None] * lower.vp / upper.vp)) / 2
    if method == "born":
        elastic, viscous = born_terms(upper, lower, law)
        changes = contrasts(upper, lower)
        terms = np.sum([(elastic[n] + viscous[n]) * changes[n] for n in PROPERTIES], axis=0)
    else:
        terms = _isotropic_terms(upper, lower, law, method == "fatti")
    return np.where((upper.vs > 0) & (lower.vs > 0), at_angle(terms, mean), np.nan)


def at_angle(terms: Array, theta: Array) -> Array:
    """A + B sin²θ + C sin²θ tan²θ, with A, B and C along the first axis of ``terms``."""
    return terms[0] + np.sin(theta) ** 2 * (terms[1] + terms[2] * np.tan(theta) ** 2)


def contrasts(upper: Rock, lower: Rock) -> dict[str, Array]:
    """Δx/x for velocities, density and Q, and Δx for the four anisotropies.

    ΔQ/Q is −Δ(1/Q) over the mean of 1/Q, which stays finite beside an elastic rock.
    """
    out = {name: getattr(lower, name) - getattr(upper, name) for name in PROPERTIES[5:]}
    for name in PROPERTIES[:3]:
        out[name] = 2 * _half_contrast(getattr(upper, name), getattr(lower, name))
    for name in ("qp", "qs"):
        above, below = 1 / getattr(upper, name), 1 / getattr(lower, name)
        out[name] = np.where(above + below == 0, 0, -2 * _half_contrast(above, below))
    return out


def born_terms(upper: Rock, lower: Rock, law: LossLaw) -> tuple[dict[str, Array], dict[str, Array]]:
    """What a unit contrast in each property adds to (A, B, C): without loss, and through loss.

    Moradi and Innanen's terms hold at the reference frequency, where F = −i/2. Writing F for
    that factor carries them to any other. Their terms in Δε/Q and Δδ/Q vanish about an
    isotropic background.
    """
    g = ((upper.vs + lower.vs) / (upper.vp + lower.vp)) ** 2
    p = law[0] * (1 / upper.qp + 1 / lower.qp) / 2
    s = law[1] * (1 / upper.qs + 1 / lower.qs) / 2
    zero = 0 * (g + p + s)

    def terms(a: Array | float = 0, b: Array | float = 0, c: Array | float = 0) -> Array:
        return np.array([zero + a, zero + b, zero + c])

    elastic = {
        "rho": terms(0.5, -2 * g),
        "vp": terms(0.5, 0.5, 0.5),
        "vs": terms(b=-4 * g),
        "epsilon": terms(c=0.5),
        "delta": terms(b=0.5),
    }
    viscous = {
        "rho": terms(b=4 * g * (s - p)),
        "vs": terms(b=8 * g * (s - p)),
        "qp": terms(p / 2, p / 2, p / 2),
        "qs": terms(b=-4 * g * s),
        "epsilon_q": terms(c=-p / 2),
        "delta_q": terms(b=-p / 2),
    }
    nothing = dict.fromkeys(PROPERTIES, terms())
    return nothing | elastic, nothing | viscous


def scattering(upper: Rock, lower: Rock, theta: Array) -> tuple[Array, ...]:
    """The potential by part, its sensitivities, and A, B and C, at the reference frequency.

    The potential is 4 cos²θ Rpp. Its two viscous parts leave out their factor i.
    """
    solid = np.where((upper.vs > 0) & (lower.vs > 0), 1, np.nan)[:, None]
    upper, lower = upper.take((..., None)), lower.take((..., None))
    elastic, viscous = born_terms(upper, lower, (np.array(-0.5j),) * 2)
    changes, weight = contrasts(upper, lower), 4 * np.cos(theta) ** 2 * solid
    whole = {name: elastic[name] + viscous[name] for name in PROPERTIES}
    parts = [
        np.sum(
            [(viscous[n].imag if "v" in part else elastic[n].real) * changes[n] for n in names],
            axis=0,
        )
        for part, names in PARTS.items()
    ]
    potential = np.stack([weight * at_angle(terms, theta) for terms in parts], axis=-1)
    sensitivity = np.stack([weight * at_angle(whole[name], theta) for name in PROPERTIES], axis=-1)
    total = solid * sum(whole[name] * changes[name] for name in PROPERTIES)
    return potential, sensitivity, *total[..., 0]


def _half_contrast(above: Array, below: Array) -> Array:
    return (below - above) / (below + above)


def _isotropic_terms(upper: Rock, lower: Rock, law: LossLaw, impedances: bool) -> Array:
    """Aki and Richards's terms, which are also Shuey's, or Fatti's, with complex velocities."""
    (vp1, vs1), (vp2, vs2) = upper.velocities(*law), lower.velocities(*law)
    gamma, r_rho = ((vs1 + vs2) / (vp1 + vp2)) ** 2, _half_contrast(upper.rho, lower.rho)
    r_vp, r_vs = _half_contrast(vp1, vp2), _half_contrast(vs1, vs2)
    if impedances:
        r_vp = _half_contrast(vp1 * upper.rho, vp2 * lower.rho) - r_rho
        r_vs = _half_contrast(vs1 * upper.rho, vs2 * lower.rho) - r_rho
    return np.array([r_vp + r_rho, r_vp - 4 * gamma * (2 * r_vs + r_rho), r_vp])
