"""What every estimate of interval Q is told, what it returns, and the limits that they share."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.windows import gates

FEWEST_PERIODS = 2.5
"""Of a spectrum's mean frequency, in a gate. With fewer, the spectrum is mostly the taper's."""

LEAST_SNR = 5.0
"""Of power, at a frequency that is used. At this ratio noise lifts ln|A| by under 0.001."""

DYNAMIC_RANGE = 3e-3
"""Of a spectrum's peak power (−25 dB). Below it, field data may hold more filter than wavelet."""

HIGHEST = 0.8
"""Of Nyquist: the top of the default band, where anti-alias filters begin."""

LEAST_CLEAR = 0.35
"""Of a gate's length, between its event and a mute. The taper is down to a half by there."""

LEAKAGE = 1e-5
"""Of a spectrum's peak power: the error that the taper's side lobes may bring anywhere."""

NOISE_MARGIN = 1.3
"""Scatter counts as geology only beyond this times the noise's, whose level is itself rough."""

FINEST_LOSS = 2e-5
"""Seconds of t/Q that windowing alone may give, so that lossless rock is never significant."""

POOR_MISFIT = 0.8
"""Two unrelated Rayleigh spectra misfit by 0.62, so dense geology alone stays under this."""


@dataclass(frozen=True)
class Settings:
    """The choices that are the same for every trace. Times are in seconds."""

    start: float  # the time of the first sample
    dt: float
    window: float | None  # the gates' length; None leaves it to the data
    band: Band
    method: str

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
        return gates.frequencies(self.segment_size, self.dt)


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

    def put(self, where: object, part: "Estimate") -> None:
        """Write ``part`` into every field, at the index ``where``."""
        for target, values in zip(self, part, strict=True):
            target[where] = values  # type: ignore[call-overload]


def widening(spare: Array) -> Array:
    """Student's t over the normal at 2σ, for an error measured from ``spare`` independent values.

    This is the start of the quantile's series in 1/``spare``, with rounded coefficients.
    """
    return 1 + 1.25 / spare + 1.5 / spare**2 + 1.5 / spare**3
