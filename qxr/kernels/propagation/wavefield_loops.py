"""The reflection of plane waves by a whole stack of layers, with all conversions and multiples.

The *impedance* Z, which turns displacement into traction, is carried up from the half-space.
In a solid layer let the columns of U and T be the displacements and tractions of the P and S waves
that go down. With S = diag(1, −1), those that go up have SU and −ST. Then

    at its base   R = −(ST + ZSU)⁻¹ (ZU − T)
    at its top    R ← E R E,   E = diag(exp(−ν h)),   Z = (T − STR)(U + SUR)⁻¹

No exponential grows, so any thickness and any wavenumber is safe. A fluid has one wave and bears no
shear, so Z is then its lower right element alone.

A 2 × 2 matrix is a tuple of four, by rows. A wave varies as exp(iωt − ikx − νz), and tractions are
over −i. The innermost loops run over wavenumber, and vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.complex_loops import decay, real_times, reciprocal, root, squared_modulus
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

FLUID, ISOTROPIC, VTI = range(3)

RUN = 64
"""Wavenumbers that go through the layers together. Each part of their Z lies this far from the next
in one array, so that the compiler can see that they do not overlap."""

_HIDDEN = 16.0
"""Layers are left out if a wave decays by exp(−16), or 1e-7, on its way to them and back."""

_SLOWER = 0.6
"""No wave is slower than this share of the layer's vertical S wave, even in strong anisotropy."""

Matrix = tuple[complex, complex, complex, complex]


class LayerStack(NamedTuple):
    """What does not change with frequency, on (layer,)."""

    thickness: Array  # m; 0 for the half-space
    rho: Array
    kind: Array


class RockAtFrequency(NamedTuple):
    """One layer at one frequency."""

    inertia: complex  # ρω²
    c11: complex
    c13: complex
    c33: complex
    c55: complex
    per_c33: complex
    per_c55: complex  # 0 in a fluid


class Waves(NamedTuple):
    """A solid's two downgoing waves at one wavenumber: P first, and then S."""

    displacement: Matrix  # U
    traction: Matrix  # T
    p_decay: complex  # ν
    s_decay: complex


@compiled()
def plane_waves(
    omega: Array,
    stiffness: Array,
    layers: LayerStack,
    step: float,
    counts: Array,
    converted: bool,
    out: Array,
) -> None:
    """Fill ``out`` (frequency, wavenumber) with R/ν, at the top of the first layer.

    ``omega`` and ``counts``, the number of wavenumbers ``step`` apart, are on (frequency,).
    ``stiffness`` is c11, c13, c33 and c55 on (frequency, layer, 4).
    """
    z = np.empty(8 * RUN)
    for f in range(len(omega)):
        rocks = [_rock(omega[f], stiffness[f, n], layers.rho[n]) for n in range(len(layers.rho))]
        for first in range(0, counts[f], RUN):
            count = min(RUN, counts[f] - first)
            deepest = _deepest(first * step, rocks, layers)
            for j in range(count):
                put(z, j, _of_half_space((first + j) * step, rocks[deepest], layers.kind[deepest]))
            for n in range(deepest - 1, 0, -1):
                if layers.kind[n] == FLUID:
                    _up_through_fluid(z, first, count, step, rocks[n], layers.thickness[n])
                elif layers.kind[n] == ISOTROPIC:
                    _up_through_isotropic(z, first, count, step, rocks[n], layers.thickness[n])
                else:
                    _up_through_vti(z, first, count, step, rocks[n], layers.thickness[n])
            for j in range(count):
                out[f, first + j] = _at_source(
                    get(z, j), (first + j) * step, rocks[0], layers, converted
                )


@compiled()
def _rock(omega: complex, stiffness: Array, rho: float) -> RockAtFrequency:
    c11, c13, c33, c55 = stiffness
    return RockAtFrequency(
        rho * omega * omega, c11, c13, c33, c55, 1 / c33, 1 / c55 if c55 != 0 else 0j
    )


@compiled()
def _deepest(k: float, rocks: Any, layers: LayerStack) -> int:
    """The layer that may stand for the half-space, at wavenumbers of ``k`` and more."""
    decayed = 0.0
    for n in range(1, len(rocks) - 1):
        softest = rocks[n].per_c33 if layers.kind[n] == FLUID else rocks[n].per_c55
        beyond = k * k - math.sqrt(squared_modulus(rocks[n].inertia * softest)) / _SLOWER**2
        decayed += 2 * _SLOWER * layers.thickness[n] * math.sqrt(max(beyond, 0.0))
        if decayed > _HIDDEN:
            return n
    return len(rocks) - 1


@compiled()
def _of_half_space(k: float, rock: RockAtFrequency, kind: int) -> Matrix:
    if kind == FLUID:
        return 0j, 0j, 0j, 1j * rock.inertia / _fluid_decay(k, rock)
    waves = _solid(k, rock, kind)
    return product(waves.traction, inverse(waves.displacement))


@compiled()
def _at_source(
    z: Matrix, k: float, rock: RockAtFrequency, layers: LayerStack, converted: bool
) -> complex:
    """R/ν, with the way down through the top layer and up again."""
    height = layers.thickness[0]
    if layers.kind[0] == FLUID:
        nu = _fluid_decay(k, rock)
        return _under_fluid(z, 1j * rock.inertia / nu) * decay(2 * height * nu) / nu
    waves = _solid(k, rock, layers.kind[0])
    pp, _, ps, _ = reflection(z, waves)
    if not converted:
        return pp * decay(2 * height * waves.p_decay) / waves.p_decay
    to_unit_length = root(rock.c33 * rock.per_c55)  # the S wave's U is Vp/Vs times the P wave's
    return ps * to_unit_length * decay(height * (waves.p_decay + waves.s_decay)) / waves.p_decay


@compiled(fast=True)
def _up_through_fluid(
    z: Array, first: int, count: int, step: float, rock: RockAtFrequency, h: float
) -> None:
    for j in range(count):
        nu = _fluid_decay((first + j) * step, rock)
        fluid = 1j * rock.inertia * reciprocal(nu)
        r = _under_fluid(get(z, j), fluid) * decay(real_times(2 * h, nu))
        put(z, j, (0j, 0j, 0j, fluid * (1 + r) * reciprocal(1 - r)))


@compiled(fast=True)
def _up_through_isotropic(
    z: Array, first: int, count: int, step: float, rock: RockAtFrequency, h: float
) -> None:
    for j in range(count):
        put(z, j, at_top(get(z, j), isotropic((first + j) * step, rock), h))


@compiled(fast=True)
def _up_through_vti(
    z: Array, first: int, count: int, step: float, rock: RockAtFrequency, h: float
) -> None:
    for j in range(count):
        put(z, j, at_top(get(z, j), _vti((first + j) * step, rock), h))


@compiled(fast=True, inline=True)
def _fluid_decay(k: float, rock: RockAtFrequency) -> complex:
    return root(k * k - rock.inertia * rock.per_c33)


@compiled(fast=True, inline=True)
def _under_fluid(z: Matrix, fluid: complex) -> complex:
    """The coefficient of pressure, for a ``fluid`` of this impedance that slips over ``z``."""
    xx, xz, zx, zz = z
    normal = zz - zx * xz * reciprocal(xx) if squared_modulus(xx) > 0 else zz
    return (normal - fluid) * reciprocal(normal + fluid)


@compiled()
def _solid(k: float, rock: RockAtFrequency, kind: int) -> Waves:
    return isotropic(k, rock) if kind == ISOTROPIC else _vti(k, rock)


@compiled(fast=True, inline=True)
def isotropic(k: float, rock: RockAtFrequency) -> Waves:
    """The waves of an isotropic solid, which needs no c11 or c13."""
    p_decay = root(k * k - rock.inertia * rock.per_c33)
    s_decay = root(k * k - rock.inertia * rock.per_c55)
    a, b = _vertical_wavenumber(p_decay), _vertical_wavenumber(s_decay)
    m = real_times(2 * k, rock.c55)
    g = rock.inertia - real_times(k, m)
    return Waves((complex(k), b, a, complex(-k)), (m * a, g, g, -m * b), p_decay, s_decay)


@compiled(fast=True, inline=True)
def _vti(k: float, rock: RockAtFrequency) -> Waves:
    """From the roots of the Christoffel equation, as in ``reflectivity.vti``."""
    along_x = rock.inertia - real_times(k * k, rock.c11)
    along_z = rock.inertia - real_times(k * k, rock.c55)
    coupling = real_times(k, rock.c13 + rock.c55)
    both = rock.per_c33 * rock.per_c55
    total = along_x * rock.per_c55 + along_z * rock.per_c33 + coupling * coupling * both
    # Scaled by the gap between the roots at k = 0, the square root keeps the P wave first.
    vertical_gap = rock.inertia * (rock.per_c55 - rock.per_c33)
    discriminant = total * total - real_times(4, along_x * along_z * both)
    gap = vertical_gap * root(discriminant * reciprocal(vertical_gap * vertical_gap))
    p_decay, s_decay = root(real_times(0.5, gap - total)), root(real_times(-0.5, gap + total))
    px, pz, p_shear, p_normal = _motion(k, p_decay, along_x, along_z, coupling, rock)
    sx, sz, s_shear, s_normal = _motion(k, s_decay, along_x, along_z, coupling, rock)
    return Waves((px, sx, pz, sz), (p_shear, s_shear, p_normal, s_normal), p_decay, s_decay)


@compiled(fast=True, inline=True)
def _motion(
    k: float,
    nu: complex,
    along_x: complex,
    along_z: complex,
    coupling: complex,
    rock: RockAtFrequency,
) -> Matrix:
    """(u_x, u_z, τ_x, τ_z), from whichever Christoffel equation has the larger diagonal term."""
    q, square = _vertical_wavenumber(nu), nu * nu
    on_x, on_z = along_x + rock.c55 * square, along_z + rock.c33 * square
    by_x = squared_modulus(on_x) > squared_modulus(on_z)
    ux, uz = (coupling * q, on_x) if by_x else (on_z, coupling * q)
    ux, uz = ux * rock.per_c33, uz * rock.per_c33  # which keeps their products in range
    traction_x = rock.c55 * (q * ux + real_times(k, uz))
    traction_z = real_times(k, rock.c13 * ux) + rock.c33 * q * uz
    return ux, uz, traction_x, traction_z


@compiled(fast=True, inline=True)
def _vertical_wavenumber(nu: complex) -> complex:
    """−iν."""
    return complex(nu.imag, -nu.real)


@compiled(fast=True, inline=True)
def reflection(z: Matrix, waves: Waves) -> Matrix:
    """R at the base of a solid layer that lies on ``z``."""
    u, t = waves.displacement, waves.traction
    # Z times U is the sum of these two, and Z times SU is their difference.
    from_x = z[0] * u[0], z[0] * u[1], z[2] * u[0], z[2] * u[1]
    from_z = z[1] * u[2], z[1] * u[3], z[3] * u[2], z[3] * u[3]
    up = total(_difference(from_x, from_z), flipped(t))
    return product(inverse(up), _difference(t, total(from_x, from_z)))


@compiled(fast=True, inline=True)
def at_top(z: Matrix, waves: Waves, h: float) -> Matrix:
    """Z at the top of a solid layer of thickness ``h`` that lies on ``z``."""
    r = reflection(z, waves)
    p, s = decay(real_times(h, waves.p_decay)), decay(real_times(h, waves.s_decay))
    r = r[0] * (p * p), r[1] * (p * s), r[2] * (p * s), r[3] * (s * s)
    u, t = waves.displacement, waves.traction
    traction = _difference(t, flipped(product(t, r)))
    return product(traction, inverse(total(u, flipped(product(u, r)))))


@compiled(fast=True, inline=True)
def flipped(a: Matrix) -> Matrix:
    """S times a matrix."""
    return a[0], a[1], -a[2], -a[3]


@compiled(fast=True, inline=True)
def total(a: Matrix, b: Matrix) -> Matrix:
    """A + B."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@compiled(fast=True, inline=True)
def _difference(a: Matrix, b: Matrix) -> Matrix:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@compiled(fast=True, inline=True)
def product(a: Matrix, b: Matrix) -> Matrix:
    """A B."""
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@compiled(fast=True, inline=True)
def inverse(a: Matrix) -> Matrix:
    """A⁻¹."""
    scale = reciprocal(a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@compiled(inline=True)
def get(z: Array, j: int) -> Matrix:
    """Matrix ``j`` of a run."""
    return (
        complex(z[j], z[j + RUN]),
        complex(z[j + 2 * RUN], z[j + 3 * RUN]),
        complex(z[j + 4 * RUN], z[j + 5 * RUN]),
        complex(z[j + 6 * RUN], z[j + 7 * RUN]),
    )


@compiled(inline=True)
def put(z: Array, j: int, a: Matrix) -> None:
    """Store matrix ``j`` of a run."""
    z[j], z[j + RUN] = a[0].real, a[0].imag
    z[j + 2 * RUN], z[j + 3 * RUN] = a[1].real, a[1].imag
    z[j + 4 * RUN], z[j + 5 * RUN] = a[2].real, a[2].imag
    z[j + 6 * RUN], z[j + 7 * RUN] = a[3].real, a[3].imag
