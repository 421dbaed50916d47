"""Band averages at picks, and how much of each comes from other events.

Bird ("Amplitude calibration of a fast S-transform") sets thresholds of fidelity by the distance
between events. Measuring each neighbour's share on the trace itself is qxr's own method.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.signals import envelope, ramp, wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.bands import Bands, at_times, averages

_MOST_LEAK = 0.04
"""The largest share of a resolved band that other events may give. The promise is 5%, and the rest
is a margin for the split between event and neighbour being inexact."""

_FADES = ((0.1, 0.5), (0.3, 0.7), (0.5, 0.9))
"""Where a cross-fade starts and ends, as shares of the way from the event to its neighbour. Where
one gives way to the other is unknown, so an early, a middle and a late fade must all pass."""

_BAND_EDGE = 0.5
"""Bands under this share of the strongest are the edges of the event's spectrum: the usual half
height. A higher share would put more bands to the test for ringing, and resolve fewer."""

_PEAK_SEARCH = 0.006
_MOST_SEARCH_SAMPLES = 10
"""How far from a pick its event's peak is sought: in seconds, and in samples where sampling is so
fine that periods are short too. A wider search forgives worse picks, but may take a neighbour."""

_SAME_EVENT = 1e-6
"""Samples within which a listed neighbour is the pick itself, but for rounding."""

_ENERGY_BELOW_BAND = 1e-4
_ENERGY_UP_TO_TOP = 0.9995
"""The shares of a trace's energy under the two ends of its band. Keeping nearly all makes the
envelopes narrow, and keeping all would stretch the band over faint noise."""

_LOW_TAPER = 0.15
"""The share of the band that the sharp envelope fades in from 0 Hz, since a step there gives an
event long skirts. A longer fade would narrow the band, and merge close events."""

_NO_SIGNAL = 1e-6
"""A wavelet's band under this share of its peak holds little more than float32's rounding."""


class LocalSpectra(NamedTuple):
    """Both on (row, band)."""

    spectrum: Array  # S(b, τ) at the pick, or NaN if that is muted or off the trace
    resolved: Array  # whether other events change it by under 5%


class _Events(NamedTuple):
    """Samples on (row,): the picked event, and its nearest neighbours, which are NaN if absent."""

    above: Array
    event: Array
    below: Array


def at_picks(
    traces: Array, picks: Array, listed: Array | None = None, *, bands: Bands
) -> LocalSpectra:
    """The spectrum S(b, τ) at each pick, and the bands in which it is the event's own.

    The trace is cross-faded into the event and the rest. A band is resolved if, for each fade,
    |S of the rest| ≤ 0.04 |S of the event|, and if no neighbour rings in it.

    Parameters
    ----------
    traces
        (row or 1, sample).
    picks
        (row or 1,), in seconds after the first sample.
    listed
        (row or 1, neighbour): the times of other events, likewise. Without them, neighbours are
        found as peaks of the envelope.
    """
    count = count_rows(traces, picks) if listed is None else count_rows(traces, picks, listed)
    traces = per_row(traces, count)
    samples = traces.shape[-1]

    position = per_row(picks, count) / bands.dt
    on_trace = (position >= -0.5) & (position <= samples - 0.5)
    position = np.where(on_trace, position, 0)
    nearest = np.rint(position).astype(int).clip(0, samples - 1)
    usable = on_trace & np.isfinite(traces[np.arange(count), nearest])
    traces, _ = zero_filled(traces)
    traces = traces.astype(float)

    if listed is None:
        events = _found_events(traces, nearest, bands.dt)
    else:
        events = _listed_events(position, per_row(listed, count) / bands.dt)

    spectrum = at_times(traces, position * bands.dt, bands)
    resolved = usable[:, None] & (spectrum != 0)
    resolved &= _free_of_leaks(traces, position, events, spectrum, bands)
    resolved &= _free_of_ringing(traces, position, events, spectrum, bands)
    return LocalSpectra(np.where(usable[:, None], spectrum, complex(np.nan, np.nan)), resolved)


def wavelet_averages(wavelets: Array, *, first_lag: float, bands: Bands) -> Array:
    """Each wavelet's S(b, τ) at lag 0, on (row, band); NaN where it has next to nothing.

    ``wavelets`` is (row, lag), sampled as ``bands`` are, from ``first_lag`` seconds.
    """
    spectra = wavelet_spectrum(wavelets, first_lag, bands.dt, bands.size)
    values = averages(spectra, bands)
    peak = np.abs(spectra).max(axis=1, keepdims=True)
    return np.where(np.abs(values) > _NO_SIGNAL * peak, values, np.nan)


def _listed_events(position: Array, others: Array) -> _Events:
    gap = others - position[:, None]
    earlier = np.where(gap < -_SAME_EVENT, others, np.nan)
    later = np.where(gap > _SAME_EVENT, others, np.nan)
    return _Events(
        above=np.fmax.reduce(earlier, axis=1, initial=np.nan),
        event=position,
        below=np.fmin.reduce(later, axis=1, initial=np.nan),
    )


def _found_events(traces: Array, nearest: Array, dt: float) -> _Events:
    """From the sharp and the smooth envelope that ``neighbour_loops`` describes."""
    from qxr.kernels.spectral import neighbour_loops

    # Padding keeps the tail of an event at one end from rising at the other.
    samples = traces.shape[1]
    size = scipy.fft.next_fast_len(2 * samples)
    spectra = scipy.fft.rfft(traces, size)
    bins = np.arange(spectra.shape[1])

    energy = np.cumsum(np.abs(spectra) ** 2, axis=1)
    total = energy[:, -1:]
    low = (energy < _ENERGY_BELOW_BAND * total).sum(axis=1, keepdims=True)
    high = (energy < _ENERGY_UP_TO_TOP * total).sum(axis=1, keepdims=True)
    across = ((bins - low) / np.maximum(high - low, 1)).clip(0, 1)

    sharp = envelope(spectra * ramp(bins / (_LOW_TAPER * high + 1)), size)[:, :samples].copy()
    smooth = envelope(spectra * np.sin(np.pi * across) ** 3, size)[:, :samples].copy()
    slack = min(round(_PEAK_SEARCH / dt), _MOST_SEARCH_SAMPLES)
    found = _Events(*np.empty((len(_Events._fields), len(traces))))
    neighbour_loops.find(sharp, smooth, nearest, slack, **found._asdict())
    return found


def _free_of_leaks(
    traces: Array, position: Array, events: _Events, spectrum: Array, bands: Bands
) -> Array:
    """Where all that is not the event adds little to its band, however the two are parted."""
    distance = np.arange(traces.shape[-1]) - events.event[:, None]
    to_above = np.minimum(events.above - events.event, -_SAME_EVENT)[:, None]
    to_below = np.maximum(events.below - events.event, _SAME_EVENT)[:, None]
    # 0 at the event and 1 at either neighbour. On a side that has none, it never passes 0.
    progress = np.nan_to_num(np.fmax(distance / to_above, distance / to_below))
    free = np.ones(spectrum.shape, bool)
    for start, end in _FADES:
        rest = traces * ramp((progress - start) / (end - start))
        leak = at_times(rest, position * bands.dt, bands)
        free &= np.abs(leak) <= _MOST_LEAK * np.abs(spectrum - leak)
    return free


def _free_of_ringing(
    traces: Array, position: Array, events: _Events, spectrum: Array, bands: Bands
) -> Array:
    """At the edges of its band a neighbour rings through the pick, where no fade can catch it.

    It rings as much on its far side, so that is where it is measured.
    """
    level = np.abs(spectrum)
    at_edge = level < _BAND_EDGE * level.max(axis=1, keepdims=True)
    free = np.ones(spectrum.shape, bool)
    for neighbour in (events.above, events.below):
        far_side = 2 * neighbour - position
        rows = np.flatnonzero((far_side >= 0) & (far_side < traces.shape[-1]))
        if rows.size:
            ringing = at_times(traces[rows], far_side[rows] * bands.dt, bands)
            free[rows] &= ~at_edge[rows] | (np.abs(ringing) <= _MOST_LEAK * level[rows])
    return free
