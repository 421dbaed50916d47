"""Band averages at picks, and how much of each comes from other events."""

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import envelope, ramp, wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.bands import Bands, at_times, averages

_LEAK = 0.04  # the promise is 5%; the rest is a margin for the split being inexact
_PICK_ERROR = 0.006  # s
_SPLITS = ((0.1, 0.5), (0.3, 0.7), (0.5, 0.9))


def at_picks(
    traces: Array, picks: Array, listed: Array | None = None, *, bands: Bands
) -> dict[str, Array]:
    """The spectrum at each pick, and the bands that neighbours change by under 5%.

    Times are in seconds after the first sample. The trace is cross-faded into the event and
    the rest, at three places in the gap between them, and the largest leak of the rest counts.
    """
    count, samples = (
        max(len(traces), len(picks), 0 if listed is None else len(listed)),
        traces.shape[-1],
    )
    traces, position = per_row(traces, count), per_row(picks, count) / bands.dt
    usable = (position >= -0.5) & (position <= samples - 0.5)
    position = np.where(usable, position, 0)
    nearest = np.rint(position).astype(int).clip(0, samples - 1)
    usable &= np.isfinite(traces[np.arange(count), nearest])
    traces, times = zero_filled(traces)[0].astype(float), position * bands.dt

    if listed is None:
        above, event, below = _neighbours(traces, nearest, bands.dt)
    else:
        others, event = per_row(listed, count) / bands.dt, position
        gap = others - event[:, None]
        above = np.fmax.reduce(np.where(gap < -1e-6, others, np.nan), axis=1, initial=np.nan)
        below = np.fmin.reduce(np.where(gap > 1e-6, others, np.nan), axis=1, initial=np.nan)

    spectrum = at_times(traces, times, bands)
    resolved = usable[:, None] & (spectrum != 0)
    distance = np.arange(samples) - event[:, None]
    up, down = np.minimum(above - event, -1e-6), np.maximum(below - event, 1e-6)
    progress = np.fmax(distance / up[:, None], distance / down[:, None])
    progress = np.nan_to_num(progress)
    for start, end in _SPLITS:
        leak = at_times(traces * ramp((progress - start) / (end - start)), times, bands)
        resolved &= np.abs(leak) <= _LEAK * np.abs(spectrum - leak)
    # At the edges of its band a neighbour rings through the pick, where no split can catch it.
    # It rings as much on its far side.
    edges = np.abs(spectrum) < 0.5 * np.abs(spectrum).max(axis=1, keepdims=True)
    for neighbour in (above, below):
        beyond = 2 * neighbour - position
        rows = np.flatnonzero((beyond >= 0) & (beyond < samples))
        if rows.size:
            leak = at_times(traces[rows], beyond[rows] * bands.dt, bands)
            resolved[rows] &= ~edges[rows] | (np.abs(leak) <= _LEAK * np.abs(spectrum[rows]))
    return {
        "spectrum": np.where(usable[:, None], spectrum, complex(np.nan, np.nan)),
        "resolved": resolved,
    }


def _neighbours(traces: Array, picks: Array, dt: float) -> Array:
    from qxr.kernels.spectral.neighbour_loops import find

    # Padding keeps the tail of an event at one end from rising at the other.
    samples = traces.shape[1]
    size = scipy.fft.next_fast_len(2 * samples)
    spectra = scipy.fft.rfft(traces, size)
    energy = np.cumsum(np.abs(spectra) ** 2, axis=1)
    low, high = ((energy < share * energy[:, -1:]).sum(axis=1)[:, None] for share in (1e-4, 0.9995))
    across = (np.arange(spectra.shape[1]) - low) / np.maximum(high - low, 1)
    sharp = envelope(spectra * ramp(np.arange(spectra.shape[1]) / (0.15 * high + 1)), size)
    smooth = envelope(spectra * np.sin(np.pi * across.clip(0, 1)) ** 3, size)
    return find(
        sharp[:, :samples].copy(),
        smooth[:, :samples].copy(),
        picks,
        min(round(_PICK_ERROR / dt), 10),
    ).T


def wavelet_averages(wavelets: Array, *, first_lag: float, bands: Bands) -> Array:
    """Each wavelet's band averages; NaN in the bands where it has next to nothing."""
    spectra = wavelet_spectrum(wavelets, first_lag, bands.dt, bands.size)
    values = averages(spectra, bands)
    return np.where(np.abs(values) > 1e-6 * np.abs(spectra).max(axis=1)[:, None], values, np.nan)
