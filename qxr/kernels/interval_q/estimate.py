"""The settings, the result and the thresholds that all estimates of interval Q share."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.windows import gates

FEWEST_PERIODS = 2.5
"""The fewest periods, at the spectrum's mean frequency, that a gate must hold. With fewer, the
measured spectrum is mostly that of the taper."""

LEAST_CLEAR = 0.35
"""The least distance from an event to a mute, as a share of the gate's length. The taper has fallen
to a half by there."""

_FINEST_LOSS = 2e-5
"""Seconds. Windowing alone can give a loss of this size, and without a floor on the error lossless
rock could appear significantly lossy."""

LEAST_DOF = 0.5
"""A floor on the degrees of freedom, so that a narrow band or an exact fit gets a wide error."""

POOR_MISFIT = 0.8
"""A fit with a larger misfit is flagged as poor. Two unrelated random (Rayleigh) amplitude spectra
have a misfit of 0.62, so dense geology alone stays under the limit."""


@dataclass(frozen=True)
class GateSettings:
    """The choices that are the same for every trace. Times are in seconds."""

    start: float  # the time of the first sample
    dt: float
    window: float | None  # the gates' length; None leaves it to the data
    band: Band
    method: str

    @property
    def finest_loss(self) -> float:
        """The least standard error of t/Q, in seconds."""
        return _FINEST_LOSS * time_scale(self.dt)

    @property
    def longest(self) -> float:
        """The longest that a gate can be."""
        return self.window or gates.longest_default(self.dt)

    @property
    def segment_size(self) -> int:
        """Samples read about each event."""
        return gates.segment_size(self.longest, self.dt)

    @property
    def frequency(self) -> Array:
        """The frequencies of a gate's spectrum, in Hz."""
        return np.fft.rfftfreq(self.segment_size, self.dt)


class Estimate(NamedTuple):
    """Interval Q, with all fields of one shape."""

    inverse_q: Array
    inverse_q_std: Array
    misfit: Array  # RMS residual over RMS data, of amplitude spectra
    fmin: Array  # Hz
    fmax: Array
    window_length: Array  # s
    flag: Array

    @classmethod
    def blank(cls, shape: tuple[int, ...], flag: Array | int = flags.NO_DATA) -> Self:
        """NaN throughout, with this flag."""
        values = {name: np.full(shape, np.nan) for name in cls._fields if name != "flag"}
        return cls(**values, flag=np.full(shape, flag, flags.DTYPE))


def widening(dof: Array) -> Array:
    """The factor that widens an error bar estimated from ``dof`` degrees of freedom.

    It is Student's t over the normal quantile at 2σ, from the first terms of its series in
    1/``dof``, with rounded coefficients.
    """
    return 1 + 1.25 / dof + 1.5 / dof**2 + 1.5 / dof**3
