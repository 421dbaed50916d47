"""The whole reflected wavefield of a point source over flat layers: the reflectivity method.

The source is a sum of plane waves. For a source at the height h above the first interface,

    X(x, ω) = W(ω) ∫ (k/ν) R(k, ω) exp(−2νh) J₀(kx) dk,        ν = √(k² − ω²/v²)

where R is the whole stack's PP coefficient, from ``wavefield_loops``. With R = 1 that is the direct
wave, W exp(−iωr/v)/r. For waves that come up as S, R is the PS coefficient, the way up is the S
wave's, and −iJ₁ takes the place of J₀. Source: Fuchs and Müller, "Computation of synthetic
seismograms with the reflectivity method and comparison with observations".

The integral is a sum in even steps of k, which is exact for rings of sources 2π/Δk apart: Bouchon,
"A simple method to calculate Green's functions for elastic layered media".
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.propagation import wavefield_loops as loops
from qxr.kernels.propagation.recording import Damped, Recording
from qxr.kernels.reflectivity import vti
from qxr.kernels.rocks.properties import Rock, VtiMedium

_FADED = 14.0
"""The sum over k ends where a wave has decayed by exp(−14), or 1e-6, on its way through the top."""

_FASTER = 1.1
"""How much faster than at the reference frequency a wave may travel: so it does at Q = 5."""

_FREQUENCIES_AT_ONCE = 16  # so that their wavenumbers take little memory, however many there are
_OFFSETS_IN_STEP = 50  # for which the sum over k costs as much as one more layer does
_STEP = 1e-3  # in k², over ω²/v², for the derivatives of a VTI rock's vertical wavenumber


def gather(
    wavelet: Array,
    offsets: Array,
    thickness: Array,
    rock: Rock,
    record: Recording,
    shares: int = 1,
    share: int = 0,
) -> Array:
    """One model's traces on (offset, time), or the part of them from one of several ``shares``.

    ``thickness`` lacks the last layer's. A share is some of the frequencies.
    """
    if record.converted and (rock.vs[0] == 0 or rock.anisotropic[0]):
        return np.array(np.nan)
    reached = np.cumsum(2 * thickness / rock.vp[:-1]) < _FASTER * record.latest
    count = max(int(reached.sum()), 1)
    thickness, rock = thickness[:count], rock.take(slice(count + 1))
    damped = Damped.of(wavelet, record).every(shares, share)
    omega = 2 * np.pi * damped.frequency
    media = rock.vti(record.law(damped.frequency[:, None]))

    step = _step(offsets, (rock.vp * np.sqrt(1 + 2 * rock.epsilon.clip(0))).max(), record)
    horizontal = np.abs(omega * np.sqrt(rock.rho[0] / media.c11[:, 0]))
    counts = (_last_wavenumber(horizontal, thickness[0], record) / step).astype(int) + 3
    k = step * np.arange(counts.max(initial=0))
    bessel = scipy.special.j1 if record.converted else scipy.special.j0
    to_offsets = _weights(k)[:, None] * bessel(np.outer(k, offsets))

    layers = loops.LayerStack(
        thickness=np.append(thickness, 0),
        rho=np.array(rock.rho),
        kind=np.select([rock.vs == 0, rock.anisotropic], [loops.FLUID, loops.VTI], loops.ISOTROPIC),
    )
    stiffness = np.stack([media.c11, media.c13, media.c33, media.c55], axis=-1)
    response = np.empty((omega.size, offsets.size), complex)
    for first in range(0, omega.size, _FREQUENCIES_AT_ONCE):
        some = slice(first, first + _FREQUENCIES_AT_ONCE)
        plane = np.zeros((len(omega[some]), counts[some].max()), complex)
        loops.plane_waves(
            omega[some], stiffness[some], layers, step, counts[some], record.converted, plane
        )
        if rock.anisotropic[0]:
            top = VtiMedium(*(c[some, :1] for c in np.broadcast_arrays(*media)))
            plane *= _even_radiation(k[: plane.shape[1]] / omega[some, None], top)
        sums = to_offsets[: plane.shape[1]]
        response[some] = plane.real @ sums + 1j * (plane.imag @ sums)
    return damped.traces((-1j * response if record.converted else response).T)


def steps(
    wavelet: Array, offsets: Array, thickness: Array, vp: Array, record: Recording
) -> tuple[float, float]:
    """About what ``gather`` takes: steps of one plane wave through one layer, and bytes."""
    frequency = Damped.of(wavelet, record).frequency.real
    last = _last_wavenumber(2 * np.pi * frequency / vp[0], thickness[0], record)
    counts = last / _step(offsets, vp.max(), record)
    layers = 1 + np.count_nonzero(np.cumsum(2 * thickness / vp[:-1]) < _FASTER * record.latest)
    table = 24 * counts.max() * (offsets.size + _FREQUENCIES_AT_ONCE)
    return float(counts.sum() * (layers + offsets.size / _OFFSETS_IN_STEP)), float(table)


def _step(offsets: Array, fastest: float, record: Recording) -> float:
    """Δk, which puts the nearest ring of sources beyond the fastest wave's reach."""
    reach = np.abs(offsets).max() + _FASTER * fastest * max(record.latest, record.dt)
    return float(2 * np.pi / reach)


def _last_wavenumber(horizontal: Array, height: float, record: Recording) -> Array:
    """Where the sum ends, given the wavenumber of a ``horizontal`` wave in the top layer."""
    return np.hypot(horizontal, _FADED / height / (1 if record.converted else 2))


def _weights(k: Array) -> Array:
    """Those of ∫ k F(k) dk, for an F that is even in k.

    Euler and Maclaurin's two end corrections at k = 0 are included. Without them, each reflector
    would give a false event that has no moveout.
    """
    weights = k.copy()
    if k.size > 1:
        weights[:2] += k[1] * np.array([1 / 12 + 1 / 120, -1 / 120])
        weights *= k[1]
    return weights


def _even_radiation(p: Array, medium: VtiMedium) -> Array:
    """The weight on each plane wave that makes the direct wave 1/r in every direction, in VTI rock.

    By stationary phase, with A the squared vertical slowness as a function of s = p², it is
    √(A′ (A A′ + 2s A A″ − s A′²)/(A + s A′²)), which is 1 in isotropic rock.
    """
    s, h = p * p, _STEP * medium.rho / medium.c33
    beside = (np.sqrt(s + n * h) for n in (-1, 0, 1))
    before, square, after = (vti.squared_slownesses(p, medium)[0] for p in beside)
    slope, bend = (after - before) / (2 * h), (after - 2 * square + before) / h**2
    spread = square * (slope + 2 * s * bend) - s * slope**2
    return np.sqrt(slope * spread / (square + s * slope**2))
