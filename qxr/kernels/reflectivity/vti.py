"""Exact coefficients between transversely isotropic media with a vertical axis.

Each medium's waves come from the Christoffel equation, for the slowness (p, q) and the
displacement (u_x, u_z):

    (ρ − c11 p² − c55 q²) u_x = (c13 + c55) p q u_z
    (ρ − c55 p² − c33 q²) u_z = (c13 + c55) p q u_x

Displacement and traction are continuous, which is four equations. Polarisations have unit length,
in Aki and Richards's polarities. The medium is that of Moradi and Innanen, "The signature of
attenuation and anisotropy on AVO and inversion sensitivities"; this solver is qxr's own.
"""

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import VtiMedium

# A wave's motion is (u_x, u_z, τ_x, τ_z), along the last axis.
_UPWARD = np.array([1, -1, -1, 1])  # the signs that turn a downgoing wave into an upgoing one
_SLIP = (1, 0, 0, 0)
_SHEAR_TRACTION = (0, 0, 1, 0)

_REAL_ROOT = 1e-12
"""A vertical slowness counts as real if its imaginary part is under this share of its modulus,
which rounding alone could cause."""


def phase_velocity(medium: VtiMedium, sine: Array) -> Array:
    """The velocity, in m/s, of a homogeneous P wave whose phase angle has this sine.

    With s = sin²θ and c = cos²θ, and arguments that broadcast against each other:

        2ρv² = (c11 + c55) s + (c33 + c55) c
               + √[((c11 − c55) s − (c33 − c55) c)² + 4 (c13 + c55)² s c]
    """
    c11, c13, c33, c55, rho = medium
    s = sine**2
    c = 1 - s
    # Dividing by c33 keeps the root on its branch in very lossy rock.
    difference = ((c11 - c55) * s - (c33 - c55) * c) / c33
    root = np.sqrt(difference**2 + 4 * ((c13 + c55) / c33) ** 2 * s * c)
    return np.sqrt(((c11 + c55) * s + (c33 + c55) * c + root * c33) / (2 * rho))


def scatter(p: Array, upper: VtiMedium, lower: VtiMedium) -> Array:
    """The coefficients on (wave, ...), in the order of ``WAVES``; NaN where there is no solution.

    The horizontal slowness ``p``, in s/m, and every property of the media are on (...).
    """
    impedance = np.sqrt(np.abs(upper.c33 * upper.rho))
    p_above, s_above = _downgoing(p, upper, impedance)
    p_below, s_below = _downgoing(p, lower, impedance)

    # A fluid slips freely, so a jump in u_x takes the place of its S wave. Between two fluids the
    # equation for τ_x is empty, and a dummy wave keeps the system solvable.
    fluid_above = upper.c55 == 0
    fluid_below = lower.c55 == 0
    s_above[fluid_above] = _SLIP
    s_below[fluid_below] = _SLIP
    s_below[fluid_above & fluid_below] = _SHEAR_TRACTION

    # Transmitted minus reflected motion is the incident one, for an incident P and an incident S.
    outgoing = [-p_above * _UPWARD, -s_above * _UPWARD, p_below, s_below]
    matrix = np.stack(outgoing, axis=-1)
    singular = ~(np.abs(np.linalg.det(matrix)) > 0)
    matrix[singular] = np.eye(len(outgoing))
    solved = np.linalg.solve(matrix, np.stack([p_above, s_above], axis=-1))
    from_p, from_s = np.moveaxis(solved, (-1, -2), (0, 1))
    rpp, rps, tpp, tps = from_p
    *_, tss = from_s

    rps[fluid_above] = tps[fluid_below] = tss[fluid_above | fluid_below] = 0
    return np.where(singular, np.nan, [rpp, rps, tpp, tps, tss])


def _downgoing(p: Array, medium: VtiMedium, impedance: Array) -> tuple[Array, Array]:
    """The motion of the P and of the S wave. Tractions are over ``impedance``, to be of order 1."""
    p_square, s_square, by_decay = squared_slownesses(p, medium)
    p_wave = _motion(p, p_square, by_decay, medium, impedance, shear=False)
    return p_wave, _motion(p, s_square, by_decay, medium, impedance, shear=True)


def squared_slownesses(p: Array, medium: VtiMedium) -> tuple[Array, Array, Array]:
    """The P and S roots q² of q⁴ − total q² + product = 0, and where decay must give q its sign."""
    c11, c13, c33, c55, rho = medium
    p2 = p * p + 0j
    fluid = c55 == 0
    shear = np.where(fluid, c33 / 4, c55)  # any value but 0 or c33: a fluid's S wave is replaced
    cross = (c13 + shear) ** 2 - c11 * c33 - shear**2
    total = rho / c33 + rho / shear + cross * p2 / (c33 * shear)
    product = (rho - c11 * p2) / c33 * (rho / shear - p2)
    # Scaled by the gap between the roots at p = 0, the square root stays on its branch.
    vertical_gap = rho / shear - rho / c33
    discriminant = (total**2 - 4 * product) / vertical_gap**2
    gap = np.sqrt(discriminant) * vertical_gap
    p_wave, s_wave = np.where(fluid, rho / c33 - p2, (total - gap) / 2), (total + gap) / 2
    # Beyond both critical angles a strongly anisotropic rock may have a complex pair of roots,
    # or a second S wave whose energy runs against its phase.
    beyond = ((c11 * p2).real > rho) & ((shear * p2).real > rho) & ~fluid
    return p_wave, s_wave, beyond & ((discriminant.real < 0) | (s_wave.real > 0))


def _motion(
    p: Array, square: Array, by_decay: Array, medium: VtiMedium, impedance: Array, shear: bool
) -> Array:
    """(u_x, u_z, τ_x, τ_z) of the downgoing wave whose q² is ``square``."""
    c11, c13, c33, c55, rho = medium
    p2 = p * p + 0j

    # q is the root with Re q ≥ Im q or, where ``by_decay``, the one that decays downwards. If that
    # is real, the one in the P wave's place is the S wave that runs against its phase.
    q = np.sqrt(square)
    grows = np.where(np.abs(q.imag) > _REAL_ROOT * np.abs(q), q.imag > 0, not shear)
    q = np.where(np.where(by_decay, grows, q.real < q.imag), -q, q)

    # Either Christoffel equation gives the polarisation. The larger diagonal term is the safer.
    coupling = (c13 + c55) * p * q
    diagonal_x = rho - c11 * p2 - c55 * square
    diagonal_z = rho - c55 * p2 - c33 * square
    use_x = np.abs(diagonal_x) > np.abs(diagonal_z)
    ux = np.where(use_x, coupling, diagonal_z)
    uz = np.where(use_x, diagonal_x, coupling)

    # A P wave moves along (p, q), and an S wave along (q, −p).
    length = np.sqrt(ux**2 + uz**2)
    along = (ux * q - uz * p if shear else ux * p + uz * q) / length
    length = np.where(along.real < 0, -length, length)
    ux = ux / length
    uz = uz / length

    traction_x = c55 * (q * ux + p * uz) / impedance
    traction_z = (c13 * p * ux + c33 * q * uz) / impedance
    return np.stack([ux, uz, traction_x, traction_z], axis=-1)
