"""What a synthetic records, and the way from its spectra to its traces.

Trains of multiples outlast any FFT, and would wrap round. So they are worked out at the complex
frequency ω − iσ, which damps the trace by exp(−σt), and the damping is undone afterwards. That also
moves the poles of guided waves off the real axis.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.core.signals import ramp, wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import LossLaw

_WRAPPED = 2e-5
"""The share of its strength with which an event wraps round. A wavefield's false rings of sources
focus at zero offset, where they can be 500 times as strong as a reflection."""

_PADDING = 1.4  # the FFT's length over the traces'. Undoing the damping then gains 2300 at most
_SILENT = 2e-5  # of the wavelet's peak spectrum, under which its band ends
_TAPERED = 0.12  # of that band. A sharp edge would ring, and the ringing grow with time


@dataclass(frozen=True)
class Recording:
    """What is recorded. Times are in seconds."""

    start: float  # the time of the first sample
    dt: float
    samples: int
    first_lag: float  # of the wavelet's first sample
    references: tuple[float, float]  # the P and the S reference frequency, in Hz
    by_offset: bool = False  # positions are offsets in metres, and not sines of angles
    converted: bool = False  # waves come back up as S
    multiples: bool = False
    spreading: bool = False

    def law(self, frequency: Array) -> LossLaw:
        """F at real or complex frequencies, in Hz."""
        return LossLaw.at(frequency, self.references)

    @property
    def latest(self) -> float:
        """The last time at which an event can arrive and still reach into the traces."""
        return self.start + self.samples * self.dt - min(self.first_lag, 0)


class Damped(NamedTuple):
    """A wavelet's spectrum at the complex frequencies that matter."""

    frequency: Array  # f − iσ/2π, in Hz
    source: Array
    bins: Array  # of those frequencies in the FFT
    size: int  # of the FFT
    lead: int  # its samples before the first that is recorded
    growth: Array  # what undoes the damping, on the recorded samples

    @classmethod
    def of(cls, wavelet: Array, record: Recording) -> Self:
        """For traces of this ``record``."""
        dt = record.dt
        lead = max(math.ceil((record.start - record.first_lag) / dt), 0)
        size = scipy.fft.next_fast_len(int(_PADDING * (lead + record.samples)) + 2, real=True)
        sigma = -math.log(_WRAPPED) / (size * dt)
        first = record.first_lag - (record.start - lead * dt)  # in the FFT's own time
        damped = wavelet * np.exp(-sigma * (first + dt * np.arange(len(wavelet))))
        f, source = np.fft.rfftfreq(size, dt), wavelet_spectrum(damped, first, dt, size)
        heard = np.abs(source) > _SILENT * np.abs(source).max()
        bins = np.arange(np.flatnonzero(heard).max(initial=1))
        source[bins] *= ramp((1 - bins / bins.size) / _TAPERED)
        growth = np.exp(sigma * dt * (lead + np.arange(record.samples)))
        return cls(f[bins] - 1j * sigma / (2 * np.pi), source[bins], bins, size, lead, growth)

    def every(self, step: int, first: int) -> Self:
        """Only some of the frequencies. The traces of such shares add up to the whole."""
        some = slice(first, None, step)
        return self._replace(
            frequency=self.frequency[some], source=self.source[some], bins=self.bins[some]
        )

    def traces(self, response: Array) -> Array:
        """The traces on (position, sample), of a ``response`` on (position, frequency)."""
        spectra = np.zeros((len(response), self.size // 2 + 1), complex)
        spectra[:, self.bins] = response * self.source
        damped = scipy.fft.irfft(spectra, self.size)
        return damped[:, self.lead : self.lead + self.growth.size] * self.growth
