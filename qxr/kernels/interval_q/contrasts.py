"""How a contrast in Q changes a reflection's spectrum, and so biases the measured loss.

With d the 1/Q under an interface less that over it, and r its coefficient without loss,

    R(f) = r − (1 − r²) F(f) d/(2 cos²θ)

to first order in d. Source: Innanen, "AVF inversion of reflections from an anelastic target". The
code calls d the *step*, and ln |R(f)| the reflection's *colour*.

The colour has a *log term*, d/(2πr) × ln f. A straight-line fit mistakes it for a t/Q of about
−d/(2π² r f). Where r is known, the colour is removed from the data. Where it is not, the log term's
likely size is added to the error bar.

Layers lie along the last axis, and there is one more horizon than there are layers.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

USUAL_COEFFICIENT = 0.06
"""The geometric mean that is assumed for unknown reflection coefficients. Horizons are picked on
strong reflections, of about 0.1. With this lower value, 2σ still covers the bias from those of
0.04."""

LARGEST_LOG_TERM = 1 / np.pi
"""The largest log term that one reflection can have. It occurs at r = d/4; for a smaller r, the
imaginary part of R, which is d/4, dominates |R|."""

_STRONGEST = 0.4
"""The largest |r| that is guessed from amplitudes: that of a hard seabed. A larger ratio of
amplitudes means that the other reflection is weak."""

_USUAL_INVERSE_Q = 0.01
"""The typical 1/Q (Q = 100) of rock that is not measured, such as that above the first horizon and
below the last. It sets the likely size of the step there."""

# The correction takes rock that is not measured as lossless. The standard error of the step next to
# it has two parts: a fixed 1/Q, and a share of the measured layer's 1/Q.
_WRONGLY_LOSSLESS = 0.0175  # 2σ then covers a true Q of 40 beyond both ends
_LIKE_ITS_NEIGHBOUR = 0.75  # 2σ then covers the layer's own Q continuing beyond both its horizons

_GIVEN_WITHIN = 0.2
"""The relative error of the correction between two measured layers. It allows for the error of a
coefficient from logs, and for the formula being only first order in d."""

_LEAST_MODULUS = 1e-4
"""A floor on |R|, so that an interface with no contrast at all still has a logarithm."""


class Colour(NamedTuple):
    """A reflection's own spectrum, on (..., frequency); zero where its coefficient is unknown."""

    logs: Array  # ln |R|
    slope: Array  # its derivative with respect to d


class Contrast(NamedTuple):
    """The change in 1/Q across each horizon."""

    step: Array  # d, with rock that is not measured taken as lossless
    std: Array  # the standard error of d: what is left after a correction
    size: Array  # the RMS of d: what is left if r is unknown, so that no correction is made


def colour(coefficient: Array, step: Array, f: Array, cos2: Array | float = 1.0) -> Colour:
    """ln |R(f)| for each ``coefficient`` r, ``step`` d and cos²θ, at ``f`` Hz."""
    r = coefficient[..., None]
    law = dispersion(f, DEFAULT_REFERENCE_FREQUENCY)
    by_step = -law * ((1 - coefficient**2) / (2 * cos2))[..., None]
    value = r + by_step * step[..., None]
    power = np.abs(value) ** 2 + _LEAST_MODULUS**2
    slope = (by_step * value.conj()).real / power
    return Colour(np.nan_to_num(np.log(power) / 2), np.nan_to_num(slope))


def across(inverse_q: Array, std: Array) -> Contrast:
    """The contrasts on (..., horizon), from each layer's 1/Q and its error; NaN is not measured."""
    shape = (*inverse_q.shape[:-1], inverse_q.shape[-1] + 2)
    values, errors, absent = np.zeros(shape), np.zeros(shape), np.ones(shape, bool)
    absent[..., 1:-1] = unknown = np.isnan(inverse_q)
    values[..., 1:-1] = np.where(unknown, 0, inverse_q)
    errors[..., 1:-1] = np.where(unknown, 0, std)
    is_open = absent[..., 1:] | absent[..., :-1]
    step = values[..., 1:] - values[..., :-1]
    measured = np.hypot(errors[..., 1:], errors[..., :-1])
    std = np.where(
        is_open, np.hypot(_WRONGLY_LOSSLESS, _LIKE_ITS_NEIGHBOUR * step), _GIVEN_WITHIN * step
    )
    size = np.hypot(step, is_open * _USUAL_INVERSE_Q)
    return Contrast(step, std=np.hypot(measured, std), size=np.hypot(measured, size))


def likely_coefficients(log_amplitude: Array, middle: Array | float) -> Array:
    """A guess at |r| from each reflection's ln amplitude. ``middle`` is the mean of those logs."""
    return np.minimum(USUAL_COEFFICIENT * np.exp(log_amplitude - middle), _STRONGEST)


def log_term(step: Array, coefficient: Array) -> Array:
    """The size of the term in ln f: |d/(2πr)|, up to the most that it can be."""
    return np.fmin(np.abs(step / (2 * np.pi * coefficient)), LARGEST_LOG_TERM)


def at_angles(coefficient: Array, vp: Array, vs: Array, sin2: Array) -> Array:
    """Each interface's coefficient at the incidence ``sin2``, on (trace, interface).

        r(θ) = (z cos θ₁ − cos θ₂)/(z cos θ₁ + cos θ₂) − 4 (β/α)² (2b + r − a) sin²θ

    That is exact for fluids of impedance ratio z = (1 + r)/(1 − r), with Aki and Richards's term
    for shear. a and b are the reflectivities of ``vp`` and ``vs``, which are on (interface + 1,),
    and θ is the mean of the angles on the two sides. It is NaN past the critical angle.
    """
    total = vp[1:] + vp[:-1]
    a, shear, ratio = np.diff(vp) / total, np.diff(vs) / total, (vs[1:] + vs[:-1]) / total
    sine = np.sqrt(np.maximum(sin2, 0))
    upper, lower = np.arcsin(sine), np.arcsin(sine * vp[1:] / vp[:-1])
    z = (1 + coefficient) / (1 - coefficient) * np.cos(upper) / np.cos(lower)
    gradient = -4 * ratio * (2 * shear + ratio * (coefficient - a))
    return (z - 1) / (z + 1) + gradient * np.sin((upper + lower) / 2) ** 2
