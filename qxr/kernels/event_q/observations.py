"""The observed spectrum of an event, with one class for each kind of input.

    Coefficients    reflection coefficients R(f) themselves; also the base class of the others
    TraceWindow     a window of a trace
    Averages        band averages at one time, as ``spectra`` gives
    Panel           band averages from a time-frequency cube, with the times around them

Each holds complex ``values`` that are the event's spectrum, or fixed projections of it in which
white noise stays white. So one fit serves them all, and they differ only in how noise is measured.
A ``Cutter`` makes them from data: ``cut_coefficients``, or one in ``windows`` or ``band_averages``.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.core.rows import select, times_matrix
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.noise import FitFilters, FitNoise


class PickedEvents(NamedTuple):
    """Events that are yet to be cut out of their data."""

    rows: Array  # (event,): the row that each belongs to
    wavelets: Array  # (event or 1, lag)
    top: Array  # (event,): the pick, in seconds after the data's first time
    thickness: Array  # (event,): the base's pick less the top's; 0 for a single interface

    def take(self, chosen: Array) -> "PickedEvents":
        """Those at which the mask ``chosen`` is true."""
        wavelets = select(self.wavelets, chosen)
        return PickedEvents(self.rows[chosen], wavelets, self.top[chosen], self.thickness[chosen])

    def within(self, times: int, step: float) -> "PickedEvents":
        """Those that lie on a trace of so many ``times``, ``step`` seconds apart."""
        first, last = -step / 2, (times - 0.5) * step
        return self.take((self.top >= first) & (self.top + self.thickness <= last))


@dataclass(frozen=True)
class Coefficients:
    """Values at known frequencies, with noise that is independent from one to the next."""

    frequency: Array  # (frequency,), in Hz
    values: Array  # (row, value)
    wavelet: Array  # (row or 1, frequency): W
    top: Array  # (row,): the pick, in seconds after the time at which the values were read
    thickness: Array  # (row,): the base's pick less the top's; 0 for a single interface

    _SHARED = ("frequency", "basis", "lags", "whitener", "size")  # the same for every row

    @property
    def omega(self) -> Array:
        """2πf, in rad/s."""
        return 2 * np.pi * self.frequency

    @cached_property
    def period(self) -> Array:
        """The dominant period of each row's wavelet, in seconds."""
        period = dominant_period(self._wavelet_energy(), self.frequency)
        return np.broadcast_to(period, self.top.shape)

    @cached_property
    def matched(self) -> Array:
        """X conj(W) on (row, frequency): the spectrum of the event's correlation with W."""
        return self.unproject(self.values) * self.wavelet.conj()

    def take(self, rows: Array) -> Self:
        """The same for some of the rows."""
        names = [field.name for field in fields(self) if field.name not in self._SHARED]
        return replace(self, **{name: select(getattr(self, name), rows) for name in names})

    def project(self, spectra: Array) -> Array:
        """From spectra to values, along the last axis."""
        return spectra

    def unproject(self, values: Array) -> Array:
        """From values to the smallest spectra that have them."""
        return values

    def measure_noise(
        self, filters: FitFilters, residual: Array, model: Array, shift: Array
    ) -> FitNoise:
        """The noise in a fit of each row.

        Parameters
        ----------
        filters, residual
            The fit's filters, and the values less the model's on (row, value).
        model
            (row, frequency): the fitted spectrum.
        shift
            (row,): δ, the fitted time of the top, in seconds.
        """
        dof = 2 * np.count_nonzero(self.wavelet, axis=1) - len(filters.unknowns)
        return noise.white(filters, residual, self.values, dof)

    def _wavelet_energy(self) -> Array:
        return np.abs(self.wavelet) ** 2


@dataclass(frozen=True)
class TraceWindow(Coefficients):
    """The lowest Fourier values of a window of the trace, centred on time 0."""

    live: Array  # (row, value): the squared taper where the trace holds data, in time order

    @property
    def lags(self) -> Array:
        """The times of ``live``, in seconds."""
        size = len(self.frequency)
        return (np.arange(size) / size - 0.5) / self.frequency[1]

    def measure_noise(
        self, filters: FitFilters, residual: Array, model: Array, shift: Array
    ) -> FitNoise:
        slid = FitFilters(*(_slide(g, residual) for g in filters))
        data = _slide(filters.event, self.values)
        return noise.by_sliding(
            slid, data, self.lags, self.live, shift, self.thickness, self.period
        )

    def measure_stacked_noise(self, filters: FitFilters, residual: Array, shift: Array) -> FitNoise:
        """``measure_noise`` for one fit of all the rows together. The result has one row.

        Rows are summed before the power is taken, since geology is alike across a gather.
        """
        slid = FitFilters(*(_slide(g, residual).sum(axis=-2, keepdims=True) for g in filters))
        data = _slide(filters.event, self.values).sum(axis=0, keepdims=True)
        live = self.live.max(axis=0, keepdims=True)
        event = shift[:1], self.thickness[:1], self.period[:1]
        return noise.by_sliding(slid, data, self.lags, live, *event)


@dataclass(frozen=True)
class Averages(Coefficients):
    """Band averages at one time, whitened: projections on an orthonormal basis of the bands."""

    basis: Array  # (value, frequency)

    @property
    def coverage(self) -> Array:
        """The share of each frequency's noise that the bands let through."""
        return (self.basis**2).sum(axis=0)

    def project(self, spectra: Array) -> Array:
        return times_matrix(spectra, self.basis.T)

    def unproject(self, values: Array) -> Array:
        return times_matrix(values, self.basis)

    def measure_noise(
        self, filters: FitFilters, residual: Array, model: Array, shift: Array
    ) -> FitNoise:
        spectra = FitFilters(*(self.unproject(g) for g in filters))
        return noise.by_spectrum(
            spectra, self.unproject(residual), self.unproject(self.values), self.coverage
        )

    def _wavelet_energy(self) -> Array:
        return np.abs(self.wavelet) ** 2 * self.coverage**0.5


@dataclass(frozen=True)
class Panel(Averages):
    """``Averages``, with the cube around them."""

    around: Array  # (row, lag, band), not whitened; NaN where there is none
    lags: Array  # (lag,), in seconds
    whitener: Array  # (value, band): from band averages to values
    size: int  # of the real FFT that ``frequency`` belongs to

    def measure_noise(
        self, filters: FitFilters, residual: Array, model: Array, shift: Array
    ) -> FitNoise:
        live = np.isfinite(self.around.sum(axis=2))
        around = np.where(live[..., None], self.around, 0)
        data = FitFilters(*(self._along_cube(g, around) for g in filters))
        slid = FitFilters(
            unknowns=(data.unknowns - self._along_model(filters.unknowns, model)) * live,
            event=(data.event - self._along_model(filters.event, model)) * live,
        )
        event = shift, self.thickness, self.period
        return noise.by_sliding(slid, data.event, self.lags, live.astype(float), *event)

    def _along_cube(self, g: Array, around: Array) -> Array:
        """A filter's output at each lag of the cube."""
        return np.einsum("...rb,rtb->...rt", times_matrix(g.conj(), self.whitener), around)

    def _along_model(self, g: Array, model: Array) -> Array:
        """What that would be if the cube held the fitted event alone."""
        index = np.rint(self.lags * self.frequency[1] * self.size).astype(int) % self.size
        products = self.unproject(g.conj()) * model
        return scipy.fft.ifft(products, self.size, norm="forward")[..., index]


Groups = Iterator[tuple[Array, Coefficients]]
"""Rows whose observations have one shape, and those observations."""

Cutter = Callable[[Array, PickedEvents], Groups]
"""Cuts events out of data on (row or 1, ...), and leaves out those whose data are incomplete."""


def complete(rows: Array, observed: Coefficients, whole: Array) -> Groups:
    """The group of the events for which ``whole`` is true, if there are any."""
    if whole.any():
        kept = observed if whole.all() else observed.take(np.flatnonzero(whole))
        yield rows[whole], kept


def cut_coefficients(data: Array, events: PickedEvents, *, frequency: Array, fewest: int) -> Groups:
    """Reflection coefficients on (row or 1, frequency), if ``fewest`` of a row's are known.

    They have no wavelet. It is set to 1, and to 0 wherever R is NaN, which leaves that R out.
    """
    coefficients = data[events.rows % len(data)]
    known = np.isfinite(coefficients)
    observed = Coefficients(
        frequency=frequency,
        values=np.where(known, coefficients, 0).astype(complex),
        wavelet=known.astype(complex),
        top=events.top,
        thickness=events.thickness,
    )
    return complete(events.rows, observed, known.sum(axis=1) >= fewest)


def dominant_period(energy: Array, frequency: Array) -> Array:
    """Σ energy / Σ f energy, in seconds, for ``energy`` on (row, frequency) and f in Hz."""
    return energy.sum(axis=1) / (energy * frequency).sum(axis=1)


def half_window_shift(count: int) -> Array:
    """(−1)ᵏ, which moves time 0 between a window's start and its middle, for ``count`` values."""
    return 1 - 2 * (np.arange(count) % 2)


def _slide(g: Array, values: Array) -> Array:
    """The conjugate of a filter's output along a window, with time 0 in the middle.

    Only the output's power is used, and conjugating ``values`` is less work than conjugating ``g``.
    """
    shifted = values * half_window_shift(values.shape[-1])
    return scipy.fft.fft(g * np.conjugate(shifted, out=shifted), overwrite_x=True)
