"""Rock properties as plain arrays: their order, their limits, and their complex stiffness."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import LossLaw

ANISOTROPIES = ("epsilon", "delta", "epsilon_q", "delta_q")
PROPERTIES = ("vp", "vs", "rho", "qp", "qs", *ANISOTROPIES)

HIGHEST_VS_VP = 3**0.5 / 2
"""The Vs/Vp at which the bulk modulus ρ(Vp² − 4Vs²/3) falls to zero."""

LEAST_VP = 20.0
"""The least Vp, in m/s. No rock is this slow in m/s or this fast in km/s, so a smaller number must
be in km/s."""

FASTEST_ROCK = 8500.0
"""The Vp of the mantle's peridotite, in m/s. Higher values are probably in ft/s."""

LEAST_DENSITY = 25.0
"""The least density, in kg/m³. Nothing is this dense in g/cm³, and only a gas is this light in
kg/m³, so a smaller number is otherwise in g/cm³."""

_FASTEST_GAS = 1400.0
"""A layer with a higher Vp, in m/s, is not a gas, and so must reach ``LEAST_DENSITY``. The limit is
a little under the speed of sound in water."""


class IsotropicMedium(NamedTuple):
    """Velocities in m/s, which loss makes complex, and density in kg/m³: arrays or numbers."""

    vp: Any
    vs: Any
    rho: Any


class VtiMedium(NamedTuple):
    """The complex stiffnesses that P and SV waves feel, in Pa, and density in kg/m³."""

    c11: Array
    c13: Array
    c33: Array
    c55: Array
    rho: Array


class Rock(NamedTuple):
    """Properties that broadcast against each other, in the order of ``PROPERTIES``.

    ``vp`` and ``vs`` are vertical velocities at the reference frequency, in m/s, and ``vs`` is 0
    in a fluid. ``rho`` is in kg/m³. ``qp`` and ``qs`` are infinite for no loss. ``epsilon`` and
    ``delta`` are Thomsen's, and ``epsilon_q`` and ``delta_q`` are Zhu and Tsvankin's.
    """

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

    def isotropic(self, law: LossLaw) -> IsotropicMedium:
        """The vertical velocities v/(1 + F/Q). ``law`` broadcasts against the properties."""
        vp = self.vp / (1 + law.p * (1 / self.qp))
        vs = self.vs / (1 + law.s * (1 / self.qs))
        return IsotropicMedium(vp, vs, self.rho)

    def vti(self, law: LossLaw) -> VtiMedium:
        """The stiffnesses with loss. ``law`` broadcasts against the properties.

            c33 = ρ Vp²/(1 + F/Qp)²        c11 = ρ Vp² (1 + 2ε)/(1 + (1 + ε_Q) F/Qp)²
            c55 = ρ Vs²/(1 + F/Qs)²        c13 = (c33 − c55) √(1 + 2δ' c33/(c33 − c55)) − c55

        The last is Thomsen's formula with δ' = δ − δ_Q F/Qp. That is qxr's own way to Zhu and
        Tsvankin's δ_Q, and gives the isotropic rock exactly when all four anisotropies are 0.
        """
        vertical = self.isotropic(law)
        c33 = self.rho * vertical.vp**2
        c55 = self.rho * vertical.vs**2
        law_over_q = law.p * (1 / self.qp)
        elastic_c11 = self.rho * self.vp**2 * (1 + 2 * self.epsilon)
        c11 = elastic_c11 / (1 + law_over_q * (1 + self.epsilon_q)) ** 2
        delta = self.delta - law_over_q * self.delta_q
        c13 = (c33 - c55) * np.sqrt(1 + 2 * delta * c33 / (c33 - c55)) - c55
        return VtiMedium(c11, c13, c33, c55, self.rho)


def _unstable(vp: Array, vs: Array, epsilon: Array, delta: Array) -> Array:
    """Where a solid has no real c13, or breaks c11 > c55 or c13² < c11 c33. Here c33 is 1."""
    if not (epsilon.any() or delta.any()):
        return np.zeros(np.broadcast(vp, vs, epsilon, delta).shape, bool)
    c55 = (vs / vp) ** 2
    c11 = 1 + 2 * epsilon
    square = (1 - c55) * (1 - c55 + 2 * delta)  # (c13 + c55)²
    c13 = np.sqrt(square) - c55
    endless = np.isinf(epsilon + delta)
    return (vs > 0) & (endless | (square < 0) | (c11 <= c55) | (c13**2 >= c11))


def _anisotropic_fluid(vs: Array, *anisotropy: Array) -> Array:
    return (vs == 0) & np.logical_or.reduce(
        np.broadcast_arrays(*(np.abs(a) > 0 for a in anisotropy))
    )


class Rule(NamedTuple):
    """A ``test`` of the properties ``names``, true for an impossible rock and never for NaN."""

    names: tuple[str, ...]
    test: Callable[..., Array]
    reason: str


RULES = (
    Rule(("vp",), lambda v: (v <= 0) | (v == np.inf), "the P velocity must be positive and finite"),
    Rule(("vp",), lambda v: v < LEAST_VP, "the P velocity is in km/s, unlike the other layers'"),
    Rule(("vs",), lambda v: v < 0, "the S velocity cannot be negative"),
    Rule(("rho",), lambda r: (r <= 0) | (r == np.inf), "the density must be positive and finite"),
    Rule(
        ("vp", "rho"),
        lambda v, r: (r < LEAST_DENSITY) & (v > _FASTEST_GAS),
        "the density is in g/cm³, unlike the others",
    ),
    Rule(("qp",), lambda q: q <= 0, "Q must be positive (inf for no loss)"),
    Rule(("qs",), lambda q: q <= 0, "Q must be positive (inf for no loss)"),
    Rule(("thickness",), lambda h: h <= 0, "the thickness must be positive"),
    Rule(
        ("vp", "vs"),
        lambda p, s: s >= HIGHEST_VS_VP * p,
        f"vs is too high for vp (the limit is {HIGHEST_VS_VP:.3f} vp)",
    ),
    Rule(
        ("vp", "vs", "epsilon", "delta"), _unstable, "epsilon and delta give an unstable stiffness"
    ),
    Rule(("epsilon_q",), lambda e: e < -1, "epsilon_q under -1 would make horizontal waves grow"),
    Rule(("vs", *ANISOTROPIES), _anisotropic_fluid, "a fluid cannot be anisotropic"),
)


def screened(*properties: Array) -> Rock:
    """The properties as a ``Rock``, with vp NaN wherever one is NaN or a rule is broken.

    They come in the order of ``PROPERTIES`` and the units of ``Rock``, and are broadcast.
    """
    rock = Rock(*np.broadcast_arrays(*properties))
    with np.errstate(all="ignore"):
        wrong = np.isnan(sum(np.abs(values) for values in properties))
        for rule in RULES:
            if "thickness" not in rule.names:
                wrong |= rule.test(*(getattr(rock, name) for name in rule.names))
    return rock._replace(vp=np.where(wrong, np.nan, rock.vp)) if wrong.any() else rock
