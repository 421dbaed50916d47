"""Where an event is: near its pick, or anywhere on the trace if it has none. qxr's own methods."""

import numpy as np
import scipy

from qxr.kernels.core import signals
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import TINY, Array
from qxr.kernels.event_q import pick_loops
from qxr.kernels.event_q.observations import Coefficients

# How far an event may lie from its pick. A wider limit forgives worse picks, and lets the fit
# settle on a neighbour.
_LIMIT_SECONDS = 0.0125  # just over three samples of 4 ms
_LIMIT_PERIODS = 0.6  # if that is more: a pick on a side lobe is about half a period out
_MOST_PERIODS = 8  # the cap: about half of the shortest window, beyond which times wrap round

_TRIES_PER_PERIOD = 4  # an envelope is about a period wide, so several tries fall on its peak

_ROWS_AT_ONCE = 32  # whole traces whose transforms stay in the L2 cache


def pick_limit(period: Array) -> Array:
    """How far, in seconds, an event of this dominant period in seconds may lie from its pick."""
    return np.minimum(np.maximum(_LIMIT_PERIODS * period, _LIMIT_SECONDS), _MOST_PERIODS * period)


def locate(observed: Coefficients) -> Array:
    """Each event's time: the peak of |Σ X conj(W) e^(2πift)|, with X its spectrum.

    The highest peak within ``pick_limit`` is taken, or the pick if there is none. A higher value at
    the limit is a neighbour's flank. A parabola places the peak between the times that were tried.
    The result is in seconds, from the same origin as ``observed.top``.
    """
    steps = observed.period / _TRIES_PER_PERIOD
    reaches = np.maximum(np.nan_to_num(pick_limit(observed.period) / steps).astype(int), 1)[:, None]
    tries = np.arange(-reaches.max() - 1, reaches.max() + 2)
    times = observed.top[:, None] + tries * steps[:, None]
    sums = pick_loops.sums_at(observed.matched, observed.omega, times)
    levels = sums.real**2 + sums.imag**2
    before, level, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    bend = 2 * level - before - after
    peak = (np.abs(tries[1:-1]) <= reaches) & (level >= np.maximum(before, after)) & (bend > 0)
    offsets = np.where(peak, tries[1:-1] + 0.5 * (after - before) / np.where(peak, bend, 1), 0)
    best = np.where(peak, level, 0).argmax(axis=1)
    return observed.top + offsets[np.arange(len(offsets)), best] * steps


def strongest_in_traces(traces: Array, wavelets: Array, *, dt: float, first_lag: float) -> Array:
    """The time at which each trace is most like the wavelet, in any phase; NaN if it is dead.

    That is the peak of the envelope of their correlation, in seconds after the first sample.
    ``wavelets`` is (row or 1, lag), and the other arguments are as in ``windows.cut``.
    """
    samples = traces.shape[1]
    padded = samples + wavelets.shape[1] + int(abs(first_lag) / dt)
    size = scipy.fft.next_fast_len(padded, real=True)
    matched = signals.wavelet_spectrum(wavelets, first_lag, dt, size).conj()
    matched /= np.abs(matched).max(axis=1, keepdims=True) + TINY
    # Without a taper to Nyquist, a spike's envelope would ripple from sample to sample.
    matched *= signals.ramp(2 - 4 * np.arange(matched.shape[1]) / size)
    matched = matched.astype(np.result_type(traces, np.complex64))

    count = count_rows(traces, wavelets)
    traces, matched = per_row(zero_filled(traces)[0], count), per_row(matched, count)
    peaks = np.empty(count)
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        analytic = scipy.fft.ifft(scipy.fft.rfft(traces[rows], size) * matched[rows], size)
        peaks[rows] = _highest(np.abs(analytic[:, :samples]))
    return peaks * dt


def strongest_in_cube(cube: Array, *, step: float) -> Array:
    """The time at which each trace's bands hold the most energy; NaN if it is dead.

    ``cube`` is (row, band, time), with times ``step`` seconds apart. The result is in seconds
    after the first of them.
    """
    energy = np.nan_to_num(np.abs(cube).astype(float) ** 2).sum(axis=1)
    return _highest(energy) * step


def _highest(levels: Array) -> Array:
    """The index of each row's largest level, or NaN if none is positive."""
    return np.where(levels.max(axis=1) > 0, levels.argmax(axis=1), np.nan)
