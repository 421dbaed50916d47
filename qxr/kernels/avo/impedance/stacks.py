"""The partial stacks of one window, and how the rock shows in them.

Neighbouring angles share their noise, and the error of any model. So a gather is averaged into a
few stacks, whose noise alone is taken as independent: 30 angles then claim no more than they know.

A layer is one sample thick, and centred on its sample. The rock runs on for ``Band.reach`` samples
beyond the window, and interface k is the top of layer k. With s = sin²θ and γ = (Vs/Vp)²,

    stack = wavelet * [Δm_p/(2 − 2s) − 4γs Δm_s + (1 − 4γs) Δm_ρ/2]

Frequencies are in cycles a sample, and times in samples.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.avo import terms
from qxr.kernels.avo.impedance.prior import cosines
from qxr.kernels.core.rows import rows_times
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import absorption

_MOST_STACKS = 5  # three terms at most can be fitted, which leaves two to measure the noise by
_WEAKEST = 0.03  # of the wavelet's peak amplitude, at which its band ends
_TAILS = 1e-3  # of a wavelet's energy, which may lie beyond its reach
_WHITE = 0.015
"""The power of white noise, over the peak of noise that has the wavelet's spectrum. The mixture is
a compromise that costs little when the noise is either alone."""

_SPECTRUM_SIZE = 1024  # of the FFT in which a wavelet's band is found


class Band(NamedTuple):
    """The extent of a gather's wavelets in frequency and in time."""

    power: Array  # with a peak of 1, at the frequencies of ``_SPECTRUM_SIZE``
    highest: float
    reach: int

    @classmethod
    def of(cls, wavelets: Array, first_lag: float) -> Self:
        """For ``wavelets`` on (angle or 1, lag)."""
        power = (np.abs(wavelet_spectrum(wavelets, 0, 1, _SPECTRUM_SIZE)) ** 2).sum(axis=0)
        power /= power.max()
        highest = np.flatnonzero(power > _WEAKEST**2)[-1] / _SPECTRUM_SIZE
        distance = np.abs(first_lag + np.arange(wavelets.shape[1]))
        energy = np.bincount(np.ceil(distance).astype(int), (wavelets**2).sum(axis=0)).cumsum()
        return cls(power, highest, int(np.searchsorted(energy, (1 - _TAILS) * energy[-1])) + 1)

    def whitening(self, live: Array) -> Array:
        """On (term, sample): the ``live`` samples' cosines in the band, each over its noise."""
        count, samples = int(live.sum()), live.size
        rows = np.zeros((int(2 * samples * self.highest) + 1, samples))
        if count:
            f = np.arange(min(int(2 * count * self.highest) + 1, count)) / (2 * count)
            noise = np.interp(f, np.fft.rfftfreq(_SPECTRUM_SIZE), self.power) + _WHITE
            rows[: f.size, live] = cosines(f.size, count) * np.sqrt(self.noise / noise)[:, None]
        return rows

    @property
    def noise(self) -> float:
        """The variance of the noise whose spectrum ``whitening`` assumes, within the band."""
        return float(np.mean(self.power) + 2 * self.highest * _WHITE)


class Stacks(NamedTuple):
    """One window's stacks, for all gathers that have the same mutes and wavelets."""

    members: Array  # (stack, angle): 1 for each angle of a stack
    live: Array  # (angle, sample)
    shares: Array  # (stack, angle, interface): what each angle counts for, adding up to 1
    sines: Array  # (angle,)
    wavelets: Array  # (stack, lag)
    first_lag: float
    band: Band
    whitening: Array  # (stack, term, sample). Rows that a mute leaves no room for are zero

    @classmethod
    def of(cls, live: Array, sines: Array, wavelets: Array, first_lag: float) -> Self:
        """For ``wavelets`` on (angle or 1, lag). Some sample must be ``live``."""
        used = [angle for angle in np.argsort(sines) if live[angle].any()]
        groups = np.array_split(used, min(len(used), _MOST_STACKS))
        members = np.array([np.isin(np.arange(len(sines)), group) for group in groups], float)
        band, is_live = Band.of(wavelets, first_lag), members @ live > 0
        # Where a whole stack is muted, the rock still reflects into its live samples.
        shares = members[..., None] * (live | ~is_live[:, None])
        shares /= shares.sum(axis=1, keepdims=True)
        shares = np.pad(shares, ((0, 0), (0, 0), (band.reach, band.reach)), "edge")
        each = np.broadcast_to(wavelets, (len(sines), wavelets.shape[1]))
        means = members @ each / members.sum(axis=1, keepdims=True)
        whitening = np.array([band.whitening(samples) for samples in is_live])
        return cls(members, live, shares, sines, means, first_lag, band, whitening)

    def stacked(self, gathers: Array) -> Array:
        """(row, stack, sample) from finite ``gathers`` on (row, angle, sample)."""
        fold = np.maximum(self.members @ self.live, 1).astype(gathers.dtype)
        gathers = gathers if self.live.all() else gathers * self.live
        return self.members.astype(gathers.dtype) @ gathers / fold

    def pulses(self, loss: Array, reference: float) -> Array:
        """(stack, sample, interface): what a unit coefficient at each interface records.

        ``loss`` is t/Q along the vertical, on (interface,) or (1,). A slanted path is 1/cos θ times
        as long, and what is flattened to f was recorded at f/cos θ.
        """
        samples, interfaces = self.live.shape[1], self.shares.shape[2]
        size = scipy.fft.next_fast_len(interfaces + samples + self.wavelets.shape[1], real=True)
        spectra = wavelet_spectrum(self.wavelets, self.first_lag - 0.5, 1, size)[:, None]
        squared = self.members @ self.sines**2 / self.members.sum(axis=1)
        cosine = np.sqrt(1 - squared)[:, None, None]
        f = np.fft.rfftfreq(size) / cosine
        shapes = scipy.fft.irfft(spectra * absorption(f, loss[:, None] / cosine, reference), size)
        interface = np.arange(interfaces)
        lag = np.arange(samples)[:, None] + self.band.reach - interface
        return shapes[:, interface % len(loss), lag] * (self.members @ self.live > 0)[..., None]

    def weights(self, gamma: Array) -> Array:
        """(stack, 3, interface): the coefficient for a unit step in each of m."""
        s = self.sines**2
        functions = np.einsum("sak,fa->sfk", self.shares, [np.ones_like(s), s, s * s / (1 - s)])
        table = np.array([term.weight for term in terms.METHODS["aki_richards"]])
        return (table[:, 0] @ functions + gamma * (table[:, 1] @ functions)) / 2


def each_stack(matrices: Array, values: Array) -> Array:
    """``matrices`` on (stack, m, n) times ``values`` on (row, stack, n)."""
    return rows_times(values.swapaxes(0, 1), matrices.swapaxes(1, 2)).swapaxes(0, 1)
