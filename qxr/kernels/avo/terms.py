"""The AVO approximations, as data for the least-squares core.

With s = sin²θ, c = sin²θ tan²θ and γ = (Vs/Vp)², each unknown of each linear method has a weight
in Rpp that is a mix of 1, s and c, with shares that are linear in γ. Since tan²θ = s + c and
1/cos²θ = 1 + s + c, the table below says:

    fatti          r_ip/cos²θ − 8γs r_is + (4γs − tan²θ) r_rho
    aki_richards   r_vp/cos²θ − 8γs r_vs + (1 − 4γs) r_rho
    smith_gidlow   [1/cos²θ + (1 − 4γs)/4] r_vp − 8γs r_vs
    ursenbach      [1/cos²θ + (4γs − tan²θ)/5] r_ip − 8γs r_is
    shuey          intercept + s gradient + c curvature

Each r is (x₂ − x₁)/(x₂ + x₁). Source: Ursenbach, "Two new approximations for AVO inversion", whose
own method is his eq. 4, and whose X and Y are twice our first two unknowns.
"""

from typing import NamedTuple

LEAST_VP_VS = 1.16
"""Below √(4/3) = 1.155 a rock's bulk modulus would be negative."""

MUDROCK_SLOPE = 1.16
"""dVp/dVs of water-filled clastic rocks, from which the fluid factor measures departures."""


class Mix(NamedTuple):
    """A number for each of the functions 1, s and c. Always floats, so that numba sees one type."""

    one: float = 0.0
    s: float = 0.0
    c: float = 0.0


class Weight(NamedTuple):
    """An unknown's weight in Rpp: (``fixed`` + γ ``by_gamma``) · (1, s, c)."""

    fixed: Mix = Mix()
    by_gamma: Mix = Mix()


class Term(NamedTuple):
    """An unknown, under the name that its result has."""

    name: str
    weight: Weight


class Design(NamedTuple):
    """A method as the compiled loops take it. With two ``terms``, the third weight is 0."""

    terms: int
    first: Weight
    second: Weight
    third: Weight = Weight()


_SECANT_SQUARED = Weight(Mix(one=1.0, s=1.0, c=1.0))
_SHEAR = Weight(by_gamma=Mix(s=-8.0))

METHODS = {
    "fatti": (
        Term("r_ip", _SECANT_SQUARED),
        Term("r_is", _SHEAR),
        Term("r_rho", Weight(Mix(s=-1.0, c=-1.0), by_gamma=Mix(s=4.0))),
    ),
    "aki_richards": (
        Term("r_vp", _SECANT_SQUARED),
        Term("r_vs", _SHEAR),
        Term("r_rho", Weight(Mix(one=1.0), by_gamma=Mix(s=-4.0))),
    ),
    "smith_gidlow": (
        Term("r_vp", Weight(Mix(one=1.25, s=1.0, c=1.0), by_gamma=Mix(s=-1.0))),
        Term("r_vs", _SHEAR),
    ),
    "ursenbach": (
        Term("r_ip", Weight(Mix(one=1.0, s=0.8, c=0.8), by_gamma=Mix(s=0.8))),
        Term("r_is", _SHEAR),
    ),
    "shuey": (
        Term("intercept", Weight(Mix(one=1.0))),
        Term("gradient", Weight(Mix(s=1.0))),
        Term("curvature", Weight(Mix(c=1.0))),
    ),
}


def estimates(terms: tuple[Term, ...]) -> list[str]:
    """The name of each result that has an error.

    Shuey's terms are not those of a P and an S wave, so they make no fluid factor.
    """
    names = [term.name for term in terms]
    return names if "intercept" in names else [*names, "fluid_factor"]
