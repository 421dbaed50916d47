"""Exact coefficients between transversely isotropic media with a vertical axis.

Each medium's waves come from the Christoffel equation. Displacement and traction are continuous,
which is four equations. Polarisations have unit length, in Aki and Richards's polarities.
"""

import numpy as np

from qxr.kernels.core.types import Array

Medium = tuple[Array, Array, Array, Array, Array]
"""c11, c13, c33, c55 and density."""

_UPWARD = np.array([1, -1, -1, 1])  # what a mirror does to (u_x, u_z, τ_x, τ_z)


def phase_velocity(medium: Medium, sine: Array) -> Array:
    """The velocity of a homogeneous P wave whose phase angle has this sine."""
    c11, c13, c33, c55, rho = medium
    s, c = sine**2, 1 - sine**2
    # Dividing by c33 keeps the root on its branch in very lossy rock.
    split = np.sqrt(
        (((c11 - c55) * s - (c33 - c55) * c) / c33) ** 2 + 4 * ((c13 + c55) / c33) ** 2 * s * c
    )
    return np.sqrt(((c11 + c55) * s + (c33 + c55) * c + split * c33) / (2 * rho))


def scatter(p: Array, upper: Medium, lower: Medium) -> Array:
    """Rpp, Rps, Tpp, Tps and Tss along a new first axis, at the horizontal slowness ``p``."""
    p, *flat = np.broadcast_arrays(p, *upper, *lower)
    impedance = np.sqrt(np.abs(flat[2] * flat[4]))
    (p1, s1), (p2, s2) = _waves(p, impedance, *flat[:5]), _waves(p, impedance, *flat[5:])
    fluid1, fluid2 = flat[3] == 0, flat[8] == 0
    # A fluid slips freely: its S wave is a jump in u_x. Between two, τ_x = 0 says nothing.
    s1[fluid1], s2[fluid2] = (1, 0, 0, 0), (1, 0, 0, 0)
    s2[fluid1 & fluid2] = (0, 0, 1, 0)
    matrix = np.stack([-p1 * _UPWARD, -s1 * _UPWARD, p2, s2], axis=-1)
    broken = ~(np.abs(np.linalg.det(matrix)) > 0)
    matrix[broken] = np.eye(4)
    solved = np.linalg.solve(matrix, np.stack([p1, s1], axis=-1))
    out = np.stack([*np.moveaxis(solved[..., 0], -1, 0), solved[..., 3, 1]])
    out[1] *= ~fluid1
    out[3] *= ~fluid2
    out[4] *= ~(fluid1 | fluid2)
    return np.where(broken, np.nan, out)


def _waves(
    p: Array, impedance: Array, c11: Array, c13: Array, c33: Array, c55: Array, rho: Array
) -> tuple[Array, Array]:
    """(u_x, u_z, τ_x, τ_z) of the downgoing P and S waves, with tractions over ``impedance``."""
    fluid, p2 = c55 == 0, p * p + 0j
    shear = np.where(fluid, c33 / 4, c55)
    # q⁴ − total q² + product = 0.
    cross = (c13 + shear) ** 2 - c11 * c33 - shear**2
    total = rho / c33 + rho / shear + cross * p2 / (c33 * shear)
    product = (rho - c11 * p2) / c33 * (rho / shear - p2)
    scale = rho / shear - rho / c33
    discriminant = (total**2 - 4 * product) / scale**2
    gap = np.sqrt(discriminant) * scale
    squares = np.where(fluid, rho / c33 - p2, (total - gap) / 2), (total + gap) / 2
    # Beyond both critical angles a strongly anisotropic rock may have a complex pair of roots,
    # or a second S wave whose energy runs against its phase. There decay decides.
    beyond = ((c11 * p2).real > rho) & ((shear * p2).real > rho) & ~fluid
    odd = beyond & ((discriminant.real < 0) | (squares[1].real > 0))
    waves = []
    for is_shear, square in enumerate(squares):
        q = np.sqrt(square)
        flip = np.where(np.abs(q.imag) > 1e-12 * np.abs(q), q.imag > 0, not is_shear)
        q = np.where(np.where(odd, flip, q.real < q.imag), -q, q)
        coupling = (c13 + c55) * p * q
        first, second = rho - c11 * p2 - c55 * square, rho - c55 * p2 - c33 * square
        use_first = np.abs(first) > np.abs(second)
        ux, uz = np.where(use_first, coupling, second), np.where(use_first, first, coupling)
        length = np.sqrt(ux**2 + uz**2)
        along = (ux * q - uz * p if is_shear else ux * p + uz * q) / length
        length = np.where(along.real < 0, -length, length)
        ux, uz = ux / length, uz / length
        tractions = c55 * (q * ux + p * uz) / impedance, (c13 * p * ux + c33 * q * uz) / impedance
        waves.append(np.stack([ux, uz, *tractions], axis=-1))
    return waves[0], waves[1]
