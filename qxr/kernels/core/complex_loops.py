"""Functions of one complex number that have no branches or library calls, so that loops vectorise.

None guards against overflow, so moduli must stay between 1e-150 and 1e150.
"""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import exponential, quarter_sine
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import TINY


@compiled(fast=True, inline=True)
def squared_modulus(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@compiled(fast=True, inline=True)
def real_times(x: float, z: complex) -> complex:
    """A real number times z. Written plainly, x would be made complex first."""
    return complex(x * z.real, x * z.imag)


@compiled(fast=True, inline=True)
def reciprocal(z: complex) -> complex:
    """1/z."""
    return real_times(1 / squared_modulus(z), z.conjugate())


@compiled(fast=True, inline=True)
def root(z: complex) -> complex:
    """The square root whose real part is not negative."""
    larger = math.sqrt((math.sqrt(squared_modulus(z)) + abs(z.real)) / 2)
    smaller = abs(z.imag) / (2 * larger + TINY)
    real, imag = (larger, smaller) if z.real >= 0 else (smaller, larger)
    return complex(real, imag if z.imag >= 0 else -imag)


@compiled(fast=True, inline=True)
def vertical_slowness(square: complex) -> complex:
    """The root q of ``square`` = 1/v² − p² that has Re q ≥ Im q, in the units of p.

    In the sign convention of ``numpy.fft``, that wave goes down before the critical angle and
    decays past it.
    """
    q = root(square)
    return -q if square.real < 0 and q.imag > 0 else q


@compiled(fast=True, inline=True)
def phasor(angle: float) -> complex:
    """exp(i angle)."""
    turns = angle / (2 * math.pi)
    return complex(_cosine(turns), _cosine(turns - 0.25))


@compiled(fast=True, inline=True)
def decay(z: complex) -> complex:
    """exp(−z)."""
    return real_times(exponential(-z.real), phasor(-z.imag))


@compiled(fast=True, inline=True)
def _cosine(turns: float) -> float:
    return quarter_sine(1 - 4 * abs(turns - np.rint(turns)))
