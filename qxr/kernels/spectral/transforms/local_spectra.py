"""Band averages at picks, and how much of each comes from other events.

Bird ("Amplitude calibration of a fast S-transform") sets thresholds of fidelity by the distance
between events. Measuring each neighbour's share on the trace itself is qxr's own method.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row, times_matrix
from qxr.kernels.core.signals import ramp, wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms.bands import Bands

_MOST_LEAK = 0.04
"""A band is resolved if other events contribute at most this share of it. The documented limit is
5%; the rest is a margin, because the event cannot be separated exactly from its neighbours."""

_FADES = ((0.1, 0.5), (0.3, 0.7), (0.5, 0.9))
"""Where each cross-fade starts and ends, as shares of the way from the event to its neighbour. The
true boundary between the two is unknown, so a band must pass with an early, a middle and a late
fade."""

_BAND_EDGE = 0.5
"""Bands weaker than this share of the strongest, the usual half height, count as the edges of the
event's spectrum, and are tested for ringing. A higher share would test more bands, and resolve
fewer."""

_PEAK_SEARCH = 0.006
_MOST_SEARCH_SAMPLES = 10
"""How far from a pick its event's peak is sought, in seconds. The limit in samples is for finely
sampled data, whose periods are short too. A wider search forgives worse picks, but may find a
neighbour."""

_NO_SIGNAL = 1e-6
"""A wavelet's band under this share of its peak holds little more than float32's rounding."""


class LocalSpectra(NamedTuple):
    """Both on (row, band)."""

    spectrum: Array  # S(b, τ) at the pick, or NaN if that is muted or off the trace
    resolved: Array  # whether other events change it by under 5%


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
    from qxr.kernels.spectral.transforms import local_loops

    def averages(spectra: Array, positions: Array) -> Array:
        turns = 2 * np.pi / bands.size * positions
        return local_loops.averages_at(spectra, turns, bands.weights, bands.spans)

    count = count_rows(traces, picks) if listed is None else count_rows(traces, picks, listed)
    traces = per_row(traces, count)
    samples = traces.shape[-1]

    position = per_row(picks, count) / bands.dt
    on_trace = (position >= -0.5) & (position <= samples - 0.5)
    position = np.where(on_trace, position, 0)
    nearest = np.rint(position).astype(int).clip(0, samples - 1)
    usable = on_trace & np.isfinite(traces[np.arange(count), nearest])
    traces, _ = zero_filled(traces)

    if listed is None:
        events = _found_events(traces, nearest, bands.dt)
    else:
        others = per_row(listed, count) / bands.dt
        gap, same = others - position[:, None], local_loops.SAME_EVENT
        above = np.fmax.reduce(others, axis=1, initial=np.nan, where=gap < -same)
        below = np.fmin.reduce(others, axis=1, initial=np.nan, where=gap > same)
        events = np.column_stack([above, position, below])

    spectra = scipy.fft.rfft(traces.astype(float), bands.size)
    spectrum = averages(spectra, position)
    resolved = usable[:, None] & (spectrum != 0)

    # The event is faded out, and the rest measured at the pick. In dense geology the first fade
    # leaves most traces with no band, and those are not tried again.
    for start, end in _FADES:
        rows = np.flatnonzero(resolved.any(axis=1))
        rest = np.zeros((rows.size, bands.size))
        local_loops.fade_out_event(traces[rows], events[rows], start, end, rest)
        leak = averages(scipy.fft.rfft(rest), position[rows])
        resolved[rows] &= np.abs(leak) <= _MOST_LEAK * np.abs(spectrum[rows] - leak)

    # A band-limited wavelet rings at the edges of its band. A neighbour's ringing lies under the
    # picked event, so no fade can separate it. It is as strong on the far side, and is read there.
    level = np.abs(spectrum)
    at_edge = level < _BAND_EDGE * level.max(axis=1, keepdims=True)
    for far_side in 2 * events.T[[0, 2]] - position:
        at_stake = (resolved & at_edge).any(axis=1)
        rows = np.flatnonzero(at_stake & (far_side >= 0) & (far_side < samples))
        ringing = averages(spectra[rows], far_side[rows])
        resolved[rows] &= ~at_edge[rows] | (np.abs(ringing) <= _MOST_LEAK * level[rows])
    return LocalSpectra(np.where(usable[:, None], spectrum, complex(np.nan, np.nan)), resolved)


def wavelet_averages(wavelets: Array, *, first_lag: float, bands: Bands) -> Array:
    """Each wavelet's S(b, τ) at lag 0, on (row, band); NaN where it has next to nothing.

    ``wavelets`` is (row, lag), sampled as ``bands`` are, from ``first_lag`` seconds.
    """
    spectra = wavelet_spectrum(wavelets, first_lag, bands.dt, bands.size)
    values = times_matrix(spectra, bands.weights.T)
    peak = np.abs(spectra).max(axis=1, keepdims=True)
    return np.where(np.abs(values) > _NO_SIGNAL * peak, values, np.nan)


def _found_events(traces: Array, nearest: Array, dt: float) -> Array:
    """``neighbour_loops.find``, on the sharp and the smooth envelope that it describes."""
    from qxr.kernels.spectral.transforms import local_loops, neighbour_loops

    # Padding keeps the tail of an event at one end from rising at the other.
    samples = traces.shape[1]
    size = scipy.fft.next_fast_len(2 * samples)
    spectra = scipy.fft.rfft(traces, size)

    # Without this taper to Nyquist, a spike's envelope would ripple from sample to sample.
    taper = ramp(2 - 4 * np.arange(spectra.shape[1]) / size)
    analytic = np.zeros((2, len(traces), size), spectra.dtype)
    local_loops.envelope_bands(spectra, taper, *analytic)
    sharp, smooth = np.abs(scipy.fft.ifft(analytic, overwrite_x=True)[..., :samples])
    slack = min(round(_PEAK_SEARCH / dt), _MOST_SEARCH_SAMPLES)
    return neighbour_loops.find(sharp, smooth, nearest, slack)
