"""The AVO approximations, as data for the least-squares core."""

from typing import NamedTuple

LEAST_VP_VS = 1.16
"""Below √(4/3) = 1.155 a rock's bulk modulus would be negative."""

MUDROCK_SLOPE = 1.16
"""dVp/dVs of water-filled clastic rocks, from which the fluid factor measures departures."""


class Term(NamedTuple):
    """An unknown's weight in Rpp: (``fixed`` + γ ``by_gamma``) · (1, sin²θ, sin²θ tan²θ)."""

    name: str
    fixed: tuple[float, float, float]
    by_gamma: tuple[float, float, float] = (0, 0, 0)


# tan²θ is the sum of the last two functions, and 1/cos²θ of all three.
_SHEAR = ((0, 0, 0), (0, -8, 0))
METHODS = {
    "fatti": (
        Term("r_ip", (1, 1, 1)),
        Term("r_is", *_SHEAR),
        Term("r_rho", (0, -1, -1), (0, 4, 0)),
    ),
    "aki_richards": (
        Term("r_vp", (1, 1, 1)),
        Term("r_vs", *_SHEAR),
        Term("r_rho", (1, 0, 0), (0, -4, 0)),
    ),
    "smith_gidlow": (Term("r_vp", (1.25, 1, 1), (0, -1, 0)), Term("r_vs", *_SHEAR)),
    "ursenbach": (Term("r_ip", (1, 0.8, 0.8), (0, 0.8, 0)), Term("r_is", *_SHEAR)),
    "shuey": (
        Term("intercept", (1, 0, 0)),
        Term("gradient", (0, 1, 0)),
        Term("curvature", (0, 0, 1)),
    ),
}


def result_names(terms: tuple[Term, ...]) -> list[str]:
    """The rows of the table that ``invert`` fills."""
    names = [term.name for term in terms] + ["fluid_factor"] * (terms[0].name != "intercept")
    return [*names, *(f"{name}_std" for name in names), "misfit", "fold"]
