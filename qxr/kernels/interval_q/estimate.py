"""The settings, the result and the thresholds that all estimates of interval Q share."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.windows import gates

FEWEST_PERIODS = 2.5
"""The fewest periods, at the spectrum's mean frequency, that a gate must hold. With fewer, the
measured spectrum is mostly that of the taper."""

LEAST_SNR = 5.0
"""The least ratio of signal power to noise power at which a frequency is used. At this ratio, noise
raises the expected log amplitude by under 0.001."""

DYNAMIC_RANGE = 3e-3
"""The default band leaves out frequencies whose power is under this share of the peak (−25 dB).
Below that level, the spectrum of field data may be shaped more by filters than by the wavelet."""

HIGHEST = 0.8
"""The top of the default band, as a share of Nyquist. Anti-alias filters begin about here."""

LEAST_CLEAR = 0.35
"""The least distance from an event to a mute, as a share of the gate's length. The taper has fallen
to a half by there."""

LEAKAGE = 1e-5
"""The power that the taper's side lobes may leak into any frequency, as a share of the peak. It is
counted as noise when frequencies are weighted."""

NOISE_MARGIN = 1.3
"""Only the residual variance beyond this multiple of the noise's is attributed to geology. The
margin allows for the noise level being a rough estimate."""

FINEST_LOSS = 2e-5
"""The least standard error of t/Q, in seconds. Windowing alone can give a loss of this size, and
without the floor lossless rock could appear significantly lossy."""

POOR_MISFIT = 0.8
"""A fit with a larger misfit is flagged as poor. Two unrelated random (Rayleigh) amplitude spectra
have a misfit of 0.62, so dense geology alone stays under the limit."""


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


def thinned(shared: Array, most: int) -> Array:
    """The indices of the frequencies marked ``shared``, evenly thinned to at most ``most``."""
    indices = np.flatnonzero(shared)
    return indices[:: max(1, -(-indices.size // most))]


def widening(spare: Array) -> Array:
    """The factor that widens an error bar estimated from ``spare`` degrees of freedom.

    It is Student's t over the normal quantile at 2σ, from the first terms of its series in
    1/``spare``, with rounded coefficients.
    """
    return 1 + 1.25 / spare + 1.5 / spare**2 + 1.5 / spare**3
