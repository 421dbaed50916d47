"""What is seen of one event, in traces, in a cube, in local spectra or in coefficients.

Each form reduces to the same thing: complex values that are the event's spectrum, or fixed
projections of it, with white noise staying white. They differ in how noise is measured.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.core.algebra_loops import times_matrix
from qxr.kernels.core.rows import select
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise_loops
from qxr.kernels.spectral.bands import Bands

_NEAR = 1.25  # periods on each side of an event in which the residual is its own


class Noise(NamedTuple):
    """The error that noise gives each filter of a fit, and how the residual looks."""

    variance: Array  # (rows, filters)
    background: Array  # the last filter's variance from the surroundings alone
    peak: Array  # the residual's largest envelope near the event, as a fraction of it
    misfit: Array


@dataclass(frozen=True)
class Coefficients:
    """Values at known frequencies, with noise that is independent from one to the next."""

    frequency: Array
    values: Array  # (rows, values)
    wavelet: Array  # (rows or 1, frequencies)
    top: Array  # the pick, in seconds after the time at which the values were read
    thickness: Array  # base pick minus top pick; 0 for a single interface

    _SHARED = ("frequency", "basis", "lags", "bands", "whitener", "size")

    @property
    def projection(self) -> Array:
        """Rows on which the spectrum is projected; none if the values are the spectrum."""
        return np.empty((0, 0))

    @property
    def period(self) -> Array:
        """The dominant period of each row's wavelet."""
        energy = np.abs(self.wavelet) ** 2
        return np.broadcast_to(energy.sum(1) / (energy * self.frequency).sum(1), self.top.shape)

    def take(self, rows: Array) -> Self:
        """The same for some of the rows."""
        names = [field.name for field in fields(self) if field.name not in self._SHARED]
        return replace(self, **{name: select(getattr(self, name), rows) for name in names})

    def project(self, spectra: Array) -> Array:
        """From spectra to values."""
        return spectra

    def unproject(self, values: Array) -> Array:
        """From values to the smallest spectra that have them."""
        return values

    def noise(self, filters: Array, residual: Array, model: Array, shift: Array) -> Noise:
        """Measure the noise, given a fit's filters, residual, model spectrum and event time."""
        cost = (np.abs(residual) ** 2).sum(axis=1)
        spare = 2 * (self.wavelet != 0).sum(axis=1) - (filters.shape[1] - 1)
        level = cost / np.where(spare > 0, spare, np.nan)
        variance = (np.abs(filters) ** 2).sum(axis=2) * level[:, None]
        misfit = np.sqrt(cost / (np.abs(self.values) ** 2).sum(axis=1))
        return Noise(variance, np.full(len(cost), np.inf), np.zeros(len(cost)), misfit)

    def _from_sliding(self, slid: Array, lags: Array, live: Array, shift: Array) -> Noise:
        """Noise from filters slid along the residual, and last the event's along the data."""
        reach = np.maximum(_NEAR * self.period, np.abs(lags[1] - lags[0])) + self.thickness / 2
        near, peak, far = noise_loops.levels(slid, lags, live, shift + self.thickness / 2, reach)
        # A tenth more allows for the level being an estimate itself. The fit absorbs half of
        # what lies near the event, so an excess there counts twice.
        variance = 1.1 * far / 2 + np.maximum(near - far, 0)
        misfit = np.sqrt(near[:, -2] / near[:, -1])
        return Noise(variance[:, :-1], far[:, -2] / 2, np.sqrt(peak[:, -2]), misfit)


def bare(frequency: Array, values: Array, thickness: Array) -> Coefficients:
    """R(f) itself: under a wavelet of 1, which is 0 wherever R is NaN."""
    known = np.isfinite(values)
    filled = np.where(known, values, 0).astype(complex)
    return Coefficients(frequency, filled, known + 0j, np.zeros(len(values)), thickness)


@dataclass(frozen=True)
class Window(Coefficients):
    """The lowest Fourier values of a window of the trace, centred on time 0."""

    live: Array  # (rows, values): the squared taper where the trace holds data, in time order

    def noise(self, filters: Array, residual: Array, model: Array, shift: Array) -> Noise:
        return self._slide(self._products(filters, residual), self.live, shift)

    def stacked_noise(self, filters: Array, residual: Array, shift: Array) -> Noise:
        """The noise in one fit of all the rows, with filters on (filter, row, value).

        Rows are summed before the power is taken, since geology is alike across a gather.
        """
        products = self._products(filters.swapaxes(0, 1), residual).sum(axis=0, keepdims=True)
        first = self.take(np.array([0]))
        return first._slide(products, self.live.max(axis=0, keepdims=True), shift[:1])

    def _products(self, filters: Array, residual: Array) -> Array:
        rows, count, size = filters.shape
        products = np.empty((rows, count + 1, size), complex)
        np.conjugate(filters, out=products[:, :count])
        alternate = 1 - 2 * (np.arange(size) % 2)  # puts time 0 in the middle
        np.multiply(products[:, count - 1], self.values * alternate, out=products[:, count])
        products[:, :count] *= (residual * alternate)[:, None]
        return products

    def _slide(self, products: Array, live: Array, shift: Array) -> Noise:
        size = products.shape[2]
        slid = scipy.fft.ifft(products, norm="forward", overwrite_x=True)
        return self._from_sliding(
            slid, (np.arange(size) / size - 0.5) / self.frequency[1], live, shift
        )


@dataclass(frozen=True)
class Averages(Coefficients):
    """Band averages at one time, whitened: projections on an orthonormal basis of the bands."""

    basis: Array

    @property
    def projection(self) -> Array:
        return self.basis

    @property
    def period(self) -> Array:
        energy = np.abs(self.wavelet) ** 2 * (self.basis**2).sum(axis=0) ** 0.5
        return np.broadcast_to(energy.sum(1) / (energy * self.frequency).sum(1), self.top.shape)

    def project(self, spectra: Array) -> Array:
        return times_matrix(spectra, self.basis.T)

    def unproject(self, values: Array) -> Array:
        return times_matrix(values, self.basis)

    def noise(self, filters: Array, residual: Array, model: Array, shift: Array) -> Noise:
        """With no times to slide along, weigh the residual's spectrum by each filter's."""
        gains, left = self.unproject(filters), np.abs(self.unproject(residual)) ** 2
        fitting = gains[:, :-1]
        covariance = np.einsum("rik,rjk->rij", fitting, fitting.conj()).real
        scale = np.sqrt(np.einsum("rii->ri", covariance))
        correlation = np.nan_to_num(covariance / scale[:, :, None] / scale[:, None])
        fitting = fitting / scale[..., None]
        inverse = np.linalg.pinv(correlation, hermitian=True)
        absorbed = np.einsum("rik,rij,rjk->rk", fitting.conj(), inverse, fitting).real
        # Real values of white noise that each frequency keeps in the residual.
        kept = np.maximum(2 * (self.basis**2).sum(axis=0) - absorbed, 0)[:, None]
        weights = np.abs(gains) ** 2
        expected = (weights * kept).sum(axis=2)
        variance = weights.sum(axis=2) * (weights * left[:, None]).sum(axis=2) / expected
        # So few values give a rough variance: widen it until 2σ covers as it should.
        spare = expected**2 / (weights**2 * kept).sum(axis=2)
        variance *= (scipy.special.stdtrit(np.maximum(spare, 1), 0.975) / 1.96) ** 2
        data = np.abs(self.unproject(self.values)) ** 2
        misfit = np.sqrt((weights[:, -1] * left).sum(axis=1) / (weights[:, -1] * data).sum(axis=1))
        return Noise(variance, np.full(len(misfit), np.inf), np.zeros(len(misfit)), misfit)


@dataclass(frozen=True)
class Panel(Averages):
    """``Averages``, with the cube around them at ``lags``."""

    around: Array  # (rows, lags, bands); NaN where there is none
    lags: Array
    whitener: Array
    size: int

    def noise(self, filters: Array, residual: Array, model: Array, shift: Array) -> Noise:
        live = np.isfinite(self.around.sum(axis=2))
        around = np.where(live[..., None], self.around, 0)
        seen = np.einsum("rib,rtb->rit", times_matrix(filters.conj(), self.whitener), around)
        products = self.unproject(filters.conj()) * model[:, None]
        index = np.rint(self.lags * self.frequency[1] * self.size).astype(int) % self.size
        own = scipy.fft.ifft(products, self.size, norm="forward")[..., index]
        slid = np.concatenate([seen - own, seen[:, -1:]], axis=1) * live[:, None]
        return self._from_sliding(np.ascontiguousarray(slid), self.lags, 1.0 * live, shift)


@lru_cache(maxsize=4)
def whitening(bands: Bands, count: int) -> tuple[Array, Array]:
    """A matrix that makes the bands' noise independent, and the orthonormal windows that result.

    Overlapping bands share noise. The windows are given on the first ``count`` frequencies.
    """
    lengths = np.linalg.norm(bands.weights, axis=1)
    unit = bands.weights / lengths[:, None]
    values, vectors = np.linalg.eigh(np.einsum("ak,bk->ab", unit, unit))
    strong = values > 1e-5 * values[-1]  # weaker directions would magnify rounding
    whitener = (vectors[:, strong] / np.sqrt(values[strong])).T / lengths
    return whitener, np.einsum("ab,bk->ak", whitener, bands.weights[:, :count])
