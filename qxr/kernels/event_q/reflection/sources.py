"""Kernels that take traces, a cube, local spectra or coefficients to ``fit.estimate``.

After its data, each takes the same inputs, as ``sides``:

    wavelets           (row or 1, lag), in the data's scale
    top, base          (row or 1,): picks in seconds, equal for a single interface
    sine               (row or 1,): of the angle of incidence
    upper_inverse_q    (row or 1,): 1/Q above the top

``first_lag`` is the lag of the wavelets' first sample, in seconds. Each returns an ``EventFit``,
in which a row that cannot be fitted is NaN and has a flag.
"""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row, select
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q import band_averages, windows
from qxr.kernels.event_q.observations import Coefficients, bare
from qxr.kernels.event_q.reflection.fit import estimate
from qxr.kernels.event_q.reflection.problem import Problem, Settings
from qxr.kernels.event_q.reflection.unknowns import EventFit
from qxr.kernels.spectral.transforms.bands import Bands

FEWEST_FREQUENCIES = 2
"""The fewest frequencies at which a coefficient must be known. z and Q fit one complex value
exactly, which leaves no residual from which to estimate an error."""


def from_traces(
    traces: Array,
    *sides: Array,
    dt: float,
    first_lag: float,
    band: Band,
    settings: Settings,
) -> EventFit:
    """Fit a window about each pick, within ``band`` in Hz.

    ``traces`` is (row or 1, sample), ``dt`` seconds apart. Picks count from the first sample.
    """
    events = _Events(traces, settings, *sides)
    rows = events.within((traces.shape[1] - 1) * dt, dt)
    top, thickness = events.top, events.thickness
    groups = windows.cut(
        traces, events.wavelets, rows, top, thickness, dt=dt, first_lag=first_lag, band=band
    )
    for group in groups:
        events.fit(group.rows, group.seen, group.whole)
    return events.out


def from_cube(
    cube: Array,
    *sides: Array,
    bands: Bands,
    step: float,
    first_lag: float,
    settings: Settings,
) -> EventFit:
    """Fit the band averages at the time nearest each pick.

    ``cube`` is (row or 1, band, time), with times ``step`` seconds apart. Picks count from the
    first of them.
    """
    events = _Events(cube, settings, *sides)
    rows = events.within((cube.shape[2] - 1) * step, step)
    if rows.size:
        seen = band_averages.from_cube(
            per_row(cube, events.count),
            select(events.wavelets, rows),
            rows,
            events.top[rows],
            events.thickness[rows],
            bands=bands,
            step=step,
            first_lag=first_lag,
        )
        events.fit(rows, seen, seen.finite)
    return events.out


def from_spectra(
    spectra: Array,
    *sides: Array,
    bands: Bands,
    first_lag: float,
    settings: Settings,
) -> EventFit:
    """Fit band averages on (row or 1, band) that were read at the top, from which picks count."""
    events = _Events(spectra, settings, *sides)
    rows = np.flatnonzero(events.usable)
    if rows.size:
        seen = band_averages.from_spectra(
            per_row(spectra, events.count)[rows],
            select(events.wavelets, rows),
            events.thickness[rows],
            bands=bands,
            first_lag=first_lag,
        )
        events.fit(rows, seen, seen.finite)
    return events.out


def from_coefficients(
    coefficients: Array,
    *sides: Array,
    frequency: Array,
    settings: Settings,
) -> EventFit:
    """Fit R itself on (row or 1, frequency), leaving out the frequencies at which it is NaN.

    ``frequency`` is in Hz, ``wavelets`` is a unit spike, and picks count from the top.
    """
    events = _Events(coefficients, settings, *sides)
    rows = np.flatnonzero(events.usable)
    seen = bare(frequency, per_row(coefficients, events.count)[rows], events.thickness[rows])
    events.fit(rows, seen, np.count_nonzero(seen.wavelet, axis=1) >= FEWEST_FREQUENCIES)
    return events.out


class _Events:
    """The inputs with an entry for every row, and the estimates so far."""

    def __init__(
        self,
        data: Array,
        settings: Settings,
        wavelets: Array,
        top: Array,
        base: Array,
        sine: Array,
        upper_inverse_q: Array,
    ) -> None:
        self.count = count_rows(data, wavelets, top, base, sine, upper_inverse_q)
        self.top = per_row(top, self.count).astype(float)
        self.thickness = per_row(base, self.count).astype(float) - self.top
        self.sine = per_row(sine, self.count).astype(float)
        self.upper_inverse_q = per_row(upper_inverse_q, self.count).astype(float)
        self.wavelets = wavelets
        self.settings = settings

        crossed = (self.thickness <= 0) & settings.layered
        self.out = EventFit.missing(np.where(crossed, flags.BAD_INTERVAL, flags.NO_DATA))
        self.usable = ~crossed
        self.usable &= np.isfinite(self.thickness)
        self.usable &= np.isfinite(self.upper_inverse_q)
        self.usable &= np.abs(self.sine) < 1
        self.usable &= windows.usable_wavelets(wavelets)

    def within(self, duration: float, step: float) -> Array:
        """The usable rows whose picks lie on the trace, to within half a step."""
        inside = (self.top >= -step / 2) & (self.top + self.thickness <= duration + step / 2)
        return np.flatnonzero(self.usable & inside)

    def fit(self, rows: Array, seen: Coefficients, whole: Array) -> None:
        """Fit ``rows``, leaving out those whose data are incomplete: where ``whole`` is false."""
        if not whole.all():
            rows = rows[whole]
            seen = seen.take(np.flatnonzero(whole))
        if rows.size:
            problem = Problem(seen, self.sine[rows], self.upper_inverse_q[rows], self.settings)
            self.out.put(rows, estimate(problem))
