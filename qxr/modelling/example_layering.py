"""The densely layered form of the example survey: thin beds from the seabed down, all lossy."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, dispersion

BACKGROUND_Q = 80.0
"""Of the rock above and below the reservoir."""

_BED = 0.003  # s of two-way time, far thinner than the wavelet
_CONTRAST = 0.05  # the RMS change of ln(impedance) that one bed brings, as in well logs
_MEMORY = 0.5  # the share of ln(impedance) kept from bed to bed; under 1, it weakens low Hz
_FACIES = 1 / 25  # RMS radians per trace at which a bed's contrast changes along the survey


class Package(NamedTuple):
    """Beds that thicken and thin together. Arrays are on (row, 1)."""

    thickness: Array  # two-way seconds
    usual_thickness: float  # which sets how many beds it has
    q: Array | float
    top_coefficient: float


def response(
    inline: Array, crossline: Array, packages: list[Package], f: Array, seed: int
) -> Array:
    """The primaries' spectrum on (row, frequency), with time 0 at the top of the first package.

    ``inline`` and ``crossline`` are (row, 1), in traces, and ``f`` is in Hz.
    """
    law = dispersion(f, DEFAULT_REFERENCE_FREQUENCY)
    total = np.zeros((len(inline), f.size), np.complex64)
    for number, package in reversed(list(enumerate(packages))):
        beds = max(round(package.usual_thickness / _BED), 1)
        coefficients = _coefficients(
            inline, crossline, beds, np.random.default_rng([seed, number, 1])
        )
        coefficients[:, 0] = package.top_coefficient
        trip = np.exp(-2j * np.pi * f * package.thickness / beds * (1 + law / package.q))
        trip = trip.astype(np.complex64)
        for coefficient in coefficients.T[::-1]:
            total *= trip
            total += coefficient[:, None]
    return total


def _coefficients(inline: Array, crossline: Array, beds: int, rng: np.random.Generator) -> Array:
    """The coefficient at the top of each bed, on (row, bed)."""
    along, across = _FACIES * rng.normal(size=(2, beds))
    phase = rng.uniform(0, 2 * np.pi, beds)
    log_impedance = rng.laplace(0, _CONTRAST, beds) * np.cos(
        along * inline + across * crossline + phase
    )
    for bed in range(1, beds):
        log_impedance[:, bed] += _MEMORY * log_impedance[:, bed - 1]
    return (np.diff(log_impedance, prepend=0) / 2).astype(np.float32)
