"""The noise of a gate at each frequency, whatever its colour: what a trace's neighbour lacks.

With X and Y the spectra of one gate on two nearby traces, and δ the shift that best aligns them,

    N(f) = |Y e^(2πifδ) − X|²/2

The shift takes out dip and the errors of the picks. It is the same idea as ``field.noise``, for
gates that follow a horizon.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import GateSettings

APART = 1
"""Traces. One shift cannot follow conflicting dips through a gate, so farther traces would lack
each other's high frequencies, and that reads as loss."""

_SHIFTS = np.linspace(-0.012, 0.012, 25)  # s. The nearest loses about 1% of the power at 60 Hz


class Unshared(NamedTuple):
    """What each pair of traces adds to its pool's sums."""

    unshared: Array  # (..., gate, frequency): N, times the pair's weight
    pairs: Array  # (...): that weight


def unshared(
    values: Array, weight: Array, beside: Array, weight_beside: Array, *, settings: GateSettings
) -> Unshared:
    """From the ``values`` and ``weight`` of ``pools.Terms``, of each trace and its neighbour."""
    one, other = (
        spectra * (1 / np.maximum(w, 1e-30)).astype(np.float32)[..., None, None]
        for spectra, w in ((values, weight), (beside, weight_beside))
    )
    cycles = np.outer(_SHIFTS * time_scale(settings.dt), settings.frequency)
    turns = np.exp(2j * np.pi * cycles).astype(np.complex64)
    cross = other * one.conj()
    # The root keeps a peak of hum or swell from deciding the shift.
    cross *= 1 / (np.sqrt(np.abs(cross)) + 1e-15)
    parts = cross.reshape(-1, cross.shape[-1]).view(np.float32)  # real and imaginary in turn
    best = (parts @ turns.conj().view(np.float32).T).argmax(axis=-1).reshape(cross.shape[:-1])
    left = other * turns[best] - one
    pairs = weight * weight_beside
    return Unshared((left.real**2 + left.imag**2) * (pairs / 2)[..., None, None], pairs)
