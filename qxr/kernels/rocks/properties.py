"""Rock properties as plain arrays: their order, their limits, and their complex stiffness."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.types import Array

PROPERTIES = ("vp", "vs", "rho", "qp", "qs", "epsilon", "delta", "epsilon_q", "delta_q")

HIGHEST_VS_VP = 3**0.5 / 2
"""The Vs/Vp at which the bulk modulus ρ(Vp² − 4Vs²/3) falls to zero."""


class Rock(NamedTuple):
    """Properties that broadcast against each other, in the order of ``PROPERTIES``."""

    vp: Array
    vs: Array
    rho: Array
    qp: Array
    qs: Array
    epsilon: Array
    delta: Array
    epsilon_q: Array
    delta_q: Array

    def take(self, index: Any) -> "Rock":
        """Every property indexed alike."""
        return Rock(*(values[index] for values in self))

    @property
    def anisotropic(self) -> Array:
        return (self.epsilon != 0) | (self.delta != 0) | (self.epsilon_q != 0) | (self.delta_q != 0)

    @property
    def lossy(self) -> Array:
        return (self.qp != np.inf) | (self.qs != np.inf)

    def velocities(self, law_p: Array, law_s: Array) -> tuple[Array, Array]:
        """The complex vertical velocities v/(1 + F/Q), given F for P and for S waves."""
        return self.vp / (1 + law_p * (1 / self.qp)), self.vs / (1 + law_s * (1 / self.qs))

    def stiffness(self, law_p: Array, law_s: Array) -> tuple[Array, Array, Array, Array]:
        """Complex c11, c13, c33 and c55, with Zhu and Tsvankin's attenuation anisotropy.

        c13 comes from Thomsen's formula, with δ − F δ_Q/Qp in place of δ.
        """
        vp, vs = self.velocities(law_p, law_s)
        c33, c55, loss = self.rho * vp**2, self.rho * vs**2, law_p * (1 / self.qp)
        c11 = (
            self.rho * self.vp**2 * (1 + 2 * self.epsilon) / (1 + loss * (1 + self.epsilon_q)) ** 2
        )
        delta = self.delta - loss * self.delta_q
        return c11, (c33 - c55) * np.sqrt(1 + 2 * delta * c33 / (c33 - c55)) - c55, c33, c55


def _unstable(vp: Array, vs: Array, epsilon: Array, delta: Array) -> Array:
    if not (epsilon.any() or delta.any()):
        return np.zeros(np.broadcast(vp, vs, epsilon, delta).shape, bool)
    c55, c11 = (vs / vp) ** 2, 1 + 2 * epsilon
    square = (1 - c55) * (1 - c55 + 2 * delta)
    endless = np.isinf(epsilon + delta)
    return (vs > 0) & (
        endless | (square < 0) | (c11 <= c55) | ((np.sqrt(square) - c55) ** 2 >= c11)
    )


def _anisotropic_fluid(vs: Array, *anisotropy: Array) -> Array:
    return (vs == 0) & np.logical_or.reduce(
        np.broadcast_arrays(*(np.abs(a) > 0 for a in anisotropy))
    )


# The properties, a test that is true for an impossible rock (never for NaN), and the reason.
RULES: tuple[tuple[tuple[str, ...], Callable[..., Array], str], ...] = (
    (("vp",), lambda v: (v <= 0) | (v == np.inf), "the P velocity must be positive and finite"),
    (("vp",), lambda v: v < 20, "the P velocity is in km/s, unlike the other layers'"),
    (("vs",), lambda v: v < 0, "the S velocity cannot be negative"),
    (("rho",), lambda r: (r <= 0) | (r == np.inf), "the density must be positive and finite"),
    (
        ("vp", "rho"),
        lambda v, r: (r < 25) & (v > 1400),
        "the density is in g/cm³, unlike the others",
    ),
    (("qp",), lambda q: q <= 0, "Q must be positive (inf for no loss)"),
    (("qs",), lambda q: q <= 0, "Q must be positive (inf for no loss)"),
    (("thickness",), lambda h: h <= 0, "the thickness must be positive"),
    (
        ("vp", "vs"),
        lambda p, s: s >= HIGHEST_VS_VP * p,
        "vs is too high for vp (the limit is 0.866 vp)",
    ),
    (("vp", "vs", "epsilon", "delta"), _unstable, "epsilon and delta give an unstable stiffness"),
    (("epsilon_q",), lambda e: e < -1, "epsilon_q under -1 would make horizontal waves grow"),
    (("vs", *PROPERTIES[5:]), _anisotropic_fluid, "a fluid cannot be anisotropic"),
)


def screened(*properties: Array) -> Rock:
    """The properties as a ``Rock``, with vp NaN wherever that is impossible or unknown."""
    rock = Rock(*np.broadcast_arrays(*properties))
    with np.errstate(all="ignore"):
        wrong = np.isnan(sum(np.abs(values) for values in properties))
        for names, test, _ in RULES:
            if names != ("thickness",):
                wrong |= test(*(getattr(rock, name) for name in names))
    return rock._replace(vp=np.where(wrong, np.nan, rock.vp)) if wrong.any() else rock
