"""Exact coefficients for any two rocks, each by the cheapest solver that is exact for it.

They are ratios of displacement, in Aki and Richards's polarities, with loss as complex
velocities v/(1 + F/Q). Source: Innanen, "AVF inversion of reflections from an anelastic target",
eq. 2. See ``zoeppritz_loops`` for isotropic rocks, and ``vti`` for the others.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.reflectivity import vti, zoeppritz_loops
from qxr.kernels.reflectivity.waves import RPP, WAVES
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock, VtiMedium

_CRITICAL_MARGIN = 1.02
"""A sine within 2% of the critical one counts as reaching it, since dispersion moves that angle
with frequency: by 2% over a decade if 1/Q differs by 0.027. A wider margin would warn of more
models that have no jump."""


def phase_velocity(rock: Rock, sine: Array, law: LossLaw) -> Array:
    """The complex velocity, in m/s, of a homogeneous P wave at the phase angle with this sine.

    That is Vp/(1 + F/Qp) in an isotropic rock. The arguments broadcast against each other, but
    if every rock is isotropic the result does not take the shape of ``sine``.
    """
    vertical = rock.isotropic(law).vp
    if not rock.anisotropic.any():
        return vertical
    slanted = vti.phase_velocity(rock.vti(law), sine)
    return np.where(rock.anisotropic, slanted, vertical)


def scatter(p: Array, upper: Rock, lower: Rock, law: LossLaw) -> Array:
    """The coefficients on (wave, ...), in the order of ``WAVES``.

    Parameters
    ----------
    p
        The horizontal slowness in s/m, real or complex.
    upper, lower
        The rock that the wave comes from, and the other one.
    law
        F at each frequency. All four broadcast against each other, to (...).
    """
    out = zoeppritz_loops.scatter(p, upper.isotropic(law), lower.isotropic(law))
    anisotropic = np.broadcast_to(upper.anisotropic | lower.anisotropic, out[RPP].shape)
    if anisotropic.any():

        def chosen(values: Array) -> Array:
            return np.broadcast_to(values, anisotropic.shape)[anisotropic]

        above = VtiMedium(*map(chosen, upper.vti(law)))
        below = VtiMedium(*map(chosen, lower.vti(law)))
        out[:, anisotropic] = vti.scatter(chosen(p), above, below)
    return out


def exact(upper: Rock, lower: Rock, sines: Array, law: LossLaw, out: dict[str, Array]) -> None:
    """Fill ``out`` with the coefficients of a homogeneous P wave: p = sin θ/``phase_velocity``.

    Parameters
    ----------
    upper, lower
        Rocks on (row,).
    sines
        (angle,): sin θ, where θ is the phase angle of incidence.
    law
        F on (frequency,).
    out
        For each of ``WAVES`` that is wanted, a complex array on (row, angle, frequency).
    """
    rows: Array | slice = slice(None)
    if set(out) == {"rpp"}:
        elastic = ~(upper.lossy | lower.lossy | upper.anisotropic | lower.anisotropic)
        if elastic.any():
            zoeppritz_loops.elastic_rpp(upper, lower, sines, out["rpp"])
            if elastic.all():
                return
            rows = np.flatnonzero(~elastic)
    above = upper.take((rows, None, None))
    below = lower.take((rows, None, None))
    p = sines[:, None] / phase_velocity(above, sines[:, None], law)
    values = scatter(p, above, below, law)
    for wave, target in out.items():
        target[rows] = values[WAVES.index(wave)]


def jumps(upper: Rock, lower: Rock, sines: Array) -> bool:
    """Whether an angle reaches a critical one under a rock that is lossier than the one below.

    There the root chosen for a vertical slowness changes, and the coefficient jumps. The rocks
    are on (row,), and ``sines``, of the angles of incidence, on (angle,).
    """
    if not (upper.qp < np.inf).any():
        return False
    widest_p = _CRITICAL_MARGIN * np.abs(sines).max() / upper.vp
    p_wave = (upper.qp < lower.qp) & (widest_p * lower.vp >= 1)
    s_wave = (upper.qp < lower.qs) & (widest_p * lower.vs >= 1)
    return bool((p_wave | s_wave).any())
