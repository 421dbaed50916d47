"""Where an event is: near its pick, or anywhere on the trace if it has none. qxr's own methods."""

import numpy as np
import scipy

from qxr.kernels.core import signals
from qxr.kernels.core.algebra_loops import TINY
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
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
    return np.minimum(uncapped_pick_limit(period), _MOST_PERIODS * period)


def uncapped_pick_limit(period: Array) -> Array:
    """``pick_limit`` with no cap in periods. The two differ only for wavelets above 640 Hz."""
    return np.maximum(_LIMIT_PERIODS * period, _LIMIT_SECONDS)


def locate(seen: Coefficients, limit: Array) -> Array:
    """Each event's time: the peak of |Σ X conj(W) e^(2πift)|, with X its spectrum.

    ``limit`` is (row,): how far from the pick to look. It and the result are in seconds, and the
    result counts from the same origin as ``seen.top``.
    """
    steps = seen.period / _TRIES_PER_PERIOD
    return pick_loops.peak_times(seen.matched, seen.omega, seen.top.copy(), limit, steps)


def strongest_in_traces(traces: Array, wavelets: Array, *, dt: float, first_lag: float) -> Array:
    """The time at which each trace is most like the wavelet, in any phase; NaN if it is dead.

    That is the peak of the envelope of their correlation, in seconds after the first sample.
    The arguments are as in ``windows.cut``.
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
    padding = np.zeros((min(_ROWS_AT_ONCE, count), size), matched.real.dtype)
    analytic = np.empty(padding.shape, matched.dtype)
    positive = matched.shape[1]
    peaks = np.empty(count)
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        used = len(peaks[rows])
        padding[:used, :samples] = traces[rows]
        np.multiply(scipy.fft.rfft(padding[:used]), matched[rows], out=analytic[:used, :positive])
        analytic[:used, positive:] = 0
        pick_loops.highest(scipy.fft.ifft(analytic[:used], overwrite_x=True), samples, peaks[rows])
    return peaks * dt


def strongest_in_cube(cube: Array, *, step: float) -> Array:
    """The time at which each trace's bands hold the most energy; NaN if it is dead.

    ``cube`` is (row, band, time), with times ``step`` seconds apart. The result is in seconds
    after the first of them.
    """
    energy = np.nan_to_num(np.abs(cube).astype(float) ** 2).sum(axis=1)
    return np.where(energy.max(axis=1) > 0, energy.argmax(axis=1) * step, np.nan)
