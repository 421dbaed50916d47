"""How the PP reflection of a stack of isotropic layers changes with each layer's rock.

The symbols are those of ``wavefield_loops``, whose recursion gives R on the way up. On the way down
the incident wave gives the displacement u and the traction τ in every layer. By reciprocity no
second solution is needed. With M = ρVp², μ = ρVs², κ = μ/M and the incident wave's a = −iν,

    δR = i/(2aρω²) ∫ (D_ρ δln ρ + D_M δln M + D_μ δln μ + D_h δln h) dz

    D_ρ = ρω² (u_z² − u_x²)
    D_M = τ_z²/M + 4κk u_x τ_z + 4μκ k² u_x²
    D_μ = −τ_x²/μ − 4κk u_x τ_z + 4μ(1 − 2κ) k² u_x²
    D_h = D_ρ − 2k u_z τ_x + 2(1 − 2κ) k u_x τ_z − τ_z²/M + 4μ(1 − κ) k² u_x² + τ_x²/μ

This is Moradi and Innanen's scattering potential, about a layered background. Each layer is one
unit of two-way time thick, so its thickness h moves with Vp. All is worked out for ω = 1 and
multiplied into h, and the innermost loops run over frequency.
"""

import numpy as np

from qxr.kernels.core.complex_loops import decay, real_times, reciprocal
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import wavefield_loops as up
from qxr.kernels.propagation.wavefield_loops import RUN, Matrix, RockAtFrequency, Waves

_Z, _STATE, _OUT = 0, 8 * RUN, 16 * RUN
"""Where the work array holds three matrices for each frequency: Z; ω, F, u_x and u_z; and the
derivatives."""


@compiled()
def plane_wave(p: float, omega: Array, law: Array, rock: Array, out: Array) -> None:
    """Fill ``out`` with the derivatives of R by ln Vp, ln Vs and ln ρ of each layer, and then R.

    ``rock`` is Vp, Vs, ρ, 1/Qp and 1/Qs on (5, layer). The first layer also fills the space above,
    and the last that below, which are not varied. ``omega`` and ``law`` are on (frequency,), and
    ``out`` on (3 × layer + 1, 2 × frequency), with the real parts first.
    """
    layers, size = rock.shape[1], len(omega)
    work, below = np.empty(24 * RUN), np.empty((layers, 8 * RUN))
    for first in range(0, size, RUN):
        count = min(RUN, size - first)
        for j in range(count):
            waves = up.isotropic(p, _at(_layer(rock, layers - 1), law[first + j]))
            up.put(work, _Z + j, up.product(waves.traction, up.inverse(waves.displacement)))
            up.put(work, _STATE + j, (omega[first + j], law[first + j], 0j, 0j))
        for n in range(layers - 1, -1, -1):
            below[n] = work[:_STATE]
            _up(work, count, p, _layer(rock, n))

        factor = np.empty(count, np.complex128)
        for j in range(count):
            top = _at(_layer(rock, 0), law[first + j])
            waves = up.isotropic(p, top)
            r = up.reflection(up.get(work, _Z + j), waves)
            u_x, u_z, _, _ = _field(waves, 1 + 0j, 0j, r[0], r[2])
            up.put(work, _STATE + j, (omega[first + j], law[first + j], u_x, u_z))
            factor[j] = 1j * omega[first + j] / (2 * waves.displacement[2] * top.inertia)
            out[-1, first + j], out[-1, size + first + j] = r[0].real, r[0].imag
        for n in range(layers):
            work[:_STATE] = below[n]
            _down(work, count, p, _layer(rock, n))
            for j in range(count):
                derivatives = up.get(work, _OUT + j)
                for k in range(3):
                    value = factor[j] * derivatives[k]
                    out[k * layers + n, first + j] = value.real
                    out[k * layers + n, size + first + j] = value.imag


_Layer = tuple[float, float, float, float, float]


@compiled(inline=True)
def _layer(rock: Array, n: int) -> _Layer:
    return rock[0, n], rock[1, n], rock[2, n], rock[3, n], rock[4, n]


@compiled(fast=True, inline=True)
def _at(layer: _Layer, law: complex) -> RockAtFrequency:
    """A layer whose slownesses are (1 + F/Q)/v."""
    vp, vs, rho, inverse_qp, inverse_qs = layer
    p, s = 1 + real_times(inverse_qp, law), 1 + real_times(inverse_qs, law)
    per_m, per_mu = real_times(1 / (rho * vp * vp), p * p), real_times(1 / (rho * vs * vs), s * s)
    return RockAtFrequency(complex(rho), 0j, 0j, 0j, reciprocal(per_mu), per_m, per_mu)


@compiled(fast=True)
def _up(work: Array, count: int, p: float, layer: _Layer) -> None:
    """Carry Z from a layer's base to its top."""
    for j in range(count):
        omega, law, _, _ = up.get(work, _STATE + j)
        u, t, p_decay, s_decay = up.isotropic(p, _at(layer, law))
        waves = Waves(u, t, omega * p_decay, omega * s_decay)
        up.put(work, _Z + j, up.at_top(up.get(work, _Z + j), waves, layer[0] / 2))


@compiled(fast=True)
def _down(work: Array, count: int, p: float, layer: _Layer) -> None:
    """Carry u from a layer's top to its base, and integrate over the layer by Simpson's rule."""
    h = layer[0] / 2
    for j in range(count):
        omega, law, u_x, u_z = up.get(work, _STATE + j)
        rock = _at(layer, law)
        waves = up.isotropic(p, rock)
        a = decay(real_times(h / 2, omega * waves.p_decay))  # through half of the layer
        b = decay(real_times(h / 2, omega * waves.s_decay))
        r, u, aa, bb = up.reflection(up.get(work, _Z + j), waves), waves.displacement, a * a, b * b
        at_top = r[0] * aa * aa, r[1] * aa * bb, r[2] * aa * bb, r[3] * bb * bb
        split = up.inverse(up.total(u, up.flipped(up.product(u, at_top))))
        down_p, down_s = split[0] * u_x + split[1] * u_z, split[2] * u_x + split[3] * u_z
        up_p = r[0] * down_p * aa + r[1] * down_s * bb
        up_s = r[2] * down_p * aa + r[3] * down_s * bb

        top = _integrands(_field(waves, down_p, down_s, up_p * aa, up_s * bb), p, rock)
        middle = _integrands(_field(waves, down_p * a, down_s * b, up_p * a, up_s * b), p, rock)
        field = _field(waves, down_p * aa, down_s * bb, up_p, up_s)
        base = _integrands(field, p, rock)
        by_vp = real_times(h / 6, top[0] + real_times(4, middle[0]) + base[0])
        by_vs = real_times(h / 6, top[1] + real_times(4, middle[1]) + base[1])
        by_rho = real_times(h / 6, top[2] + real_times(4, middle[2]) + base[2])
        up.put(work, _OUT + j, (by_vp, by_vs, by_rho, 0j))
        up.put(work, _STATE + j, (omega, law, field[0], field[1]))


@compiled(fast=True, inline=True)
def _field(waves: Waves, down_p: complex, down_s: complex, up_p: complex, up_s: complex) -> Matrix:
    """u_x, u_z, τ_x and τ_z, of four waves with these amplitudes."""
    u, t = waves.displacement, waves.traction
    even_p, even_s, odd_p, odd_s = down_p + up_p, down_s + up_s, down_p - up_p, down_s - up_s
    return (
        u[0] * even_p + u[1] * even_s,
        u[2] * odd_p + u[3] * odd_s,
        t[0] * odd_p + t[1] * odd_s,
        t[2] * even_p + t[3] * even_s,
    )


@compiled(fast=True, inline=True)
def _integrands(field: Matrix, p: float, rock: RockAtFrequency) -> tuple[complex, complex, complex]:
    """For ln Vp, ln Vs and ln ρ: 2 D_M + D_h, 2 D_μ, and D_ρ + D_M + D_μ."""
    u_x, u_z, t_x, t_z = field
    kappa, strain = rock.c55 * rock.per_c33, real_times(p, u_x)
    stretching, coupling = real_times(4, rock.c55 * strain * strain), real_times(2, strain * t_z)
    normal, shear = t_z * t_z * rock.per_c33, t_x * t_x * rock.per_c55
    twice = real_times(2, kappa)
    d_rho = rock.inertia * (u_z * u_z - u_x * u_x)
    d_m = normal + twice * coupling + kappa * stretching
    d_mu = (1 - twice) * stretching - twice * coupling - shear
    d_h = d_rho - real_times(2 * p, u_z * t_x) + (1 - twice) * coupling - normal + shear
    d_h += (1 - kappa) * stretching
    return d_m + d_m + d_h, d_mu + d_mu, d_rho + d_m + d_mu
