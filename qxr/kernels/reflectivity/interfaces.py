"""Exact coefficients for any two rocks, each by the cheapest solver that is exact for it."""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.reflectivity import vti, zoeppritz_loops
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

WAVES = ("rpp", "rps", "tpp", "tps", "tss")
RPP, RPS, TPP, TPS, TSS = range(len(WAVES))
"""The place of each wave on the first axis of what ``scatter`` returns."""


def phase_velocity(rock: Rock, sine: Array, law: LossLaw) -> Array:
    """The complex velocity of a homogeneous P wave at the phase angle with this sine."""
    vertical = rock.velocities(*law)[0]
    if not rock.anisotropic.any():
        return vertical
    slanted = vti.phase_velocity((*rock.stiffness(*law), rock.rho), sine)
    return np.where(rock.anisotropic, slanted, vertical)


def scatter(p: Array, upper: Rock, lower: Rock, law: LossLaw) -> Array:
    """The coefficients in ``WAVES``, along a new first axis, at the horizontal slowness ``p``."""
    above, below = ((*rock.velocities(*law), rock.rho) for rock in (upper, lower))
    out = zoeppritz_loops.scatter(p, above, below)
    slanted = np.broadcast_to(upper.anisotropic | lower.anisotropic, out.shape[1:])
    if slanted.any():

        def chosen(values: Array) -> Array:
            return np.broadcast_to(values, slanted.shape)[slanted]

        first, second = (tuple(map(chosen, (*r.stiffness(*law), r.rho))) for r in (upper, lower))
        out[:, slanted] = vti.scatter(chosen(p), first, second)  # type: ignore[arg-type]
    return out


def exact(
    upper: Rock, lower: Rock, sines: Array, law: LossLaw, waves: list[int], out: tuple[Array, ...]
) -> None:
    """Fill each of ``out``, on (row, angle, frequency), with its wave's coefficient."""
    rows: Array | slice = slice(None)
    if waves == [0]:
        plain = ~(upper.lossy | lower.lossy | upper.anisotropic | lower.anisotropic)
        if plain.any():
            whole = out[0].shape[2] == 1
            target = (
                out[0].reshape(len(plain), -1) if whole else np.empty(out[0].shape[:2], complex)
            )
            zoeppritz_loops.elastic_rpp(np.array([*upper[:3], *lower[:3]]), sines.copy(), target)
            if not whole:
                out[0][...] = target[..., None]
            if plain.all():
                return
            rows = np.flatnonzero(~plain)
    above, below = (rock.take((rows, None, None)) for rock in (upper, lower))
    p = sines[:, None] / phase_velocity(above, sines[:, None], law)
    values = scatter(p, above, below, law)
    for target, wave in zip(out, waves, strict=True):
        target[rows] = values[wave]


def jumps(upper: Rock, lower: Rock, sines: Array) -> bool:
    """Whether an angle reaches a critical one under a rock that is lossier than the one below."""
    if not (upper.qp < np.inf).any():
        return False
    reach = 1.02 * np.abs(sines).max() / upper.vp
    p_wave = (upper.qp < lower.qp) & (reach * lower.vp >= 1)
    return bool((p_wave | (upper.qp < lower.qs) & (reach * lower.vs >= 1)).any())
