"""Small operations on rows of traces that several methods share."""

import numpy as np
import scipy

from qxr.kernels.core.types import Array


def ramp(x: Array) -> Array:
    """A smooth step, value by value: 0 up to x = 0, then sin²(πx/2), and 1 from x = 1."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def fade(values: Array, limits: tuple[float, float]) -> Array:
    """``ramp``, from 0 at the first of the ``limits`` to 1 at the second."""
    return ramp((values - limits[0]) / (limits[1] - limits[0]))


def tukey(position: Array, fraction: float) -> Array:
    """A window over ``position`` from −1 to 1, of which ``fraction`` is tapered by ``ramp``."""
    return ramp((1 - np.abs(position)) / fraction)


def lag_taper(half: int, fraction: float) -> Array:
    """``tukey`` on the lags from −``half`` to ``half``, reaching 0 one sample beyond each end."""
    return tukey(np.arange(-half, half + 1) / (half + 1), fraction)


def segments(traces: Array, first: Array, length: int, rows: Array | None = None) -> Array:
    """Stretches of trace, as float64 on (segment, ``length``), with NaN off the trace.

    Parameters
    ----------
    traces
        (row or 1, sample).
    first
        (segment,): the index of each stretch's first sample, which may be negative.
    rows
        (segment,): the trace that each is cut from. By default, segment k is from trace k.
    """
    rows = (np.arange(len(first)) if rows is None else rows) % len(traces)
    size = traces.shape[-1]
    out = np.empty((len(first), length))
    whole = (first >= 0) & (first + length <= size)
    if whole.any():
        windows = np.lib.stride_tricks.sliding_window_view(traces, length, axis=-1)
        out[whole] = windows[rows[whole], first[whole]]
    index = first[~whole, None] + np.arange(length)
    values = traces[rows[~whole, None], index.clip(0, size - 1)]
    out[~whole] = np.where((index >= 0) & (index < size), values, np.nan)
    return out


def wavelet_spectrum(wavelets: Array, first_lag: float, dt: float, size: int) -> Array:
    """W(f) = Σ w(t) e^(−2πift), with t = 0 at lag 0, on (..., ``size`` // 2 + 1).

    Parameters
    ----------
    wavelets
        (..., lag). They may be longer than ``size``.
    first_lag, dt
        The lag of the first sample, and the sample interval, in seconds.
    size
        The frequencies are those of a real FFT of this many samples.
    """
    folds = -(-wavelets.shape[-1] // size)
    spectrum = scipy.fft.rfft(wavelets, size * folds)[..., ::folds]
    return spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(size, dt) * first_lag)


def never_falling(values: Array) -> Array:
    """The least-squares fit that never falls, to each row of finite ``values`` on (row, point)."""
    # All rows are fitted as one, each lifted clear of the last.
    lift = (np.ptp(values) + 1.0) * np.arange(len(values))[:, None]
    fit = scipy.optimize.isotonic_regression((values + lift).ravel())
    return fit.x.reshape(values.shape) - lift


def time_scale(dt: float) -> float:
    """What a constant in seconds of seismic time is multiplied by, for this sample interval.

    It is 1 down to 0.2 ms. Finer records, as of radar or ultrasound, count as seismic ones at 2 ms.
    """
    return 1.0 if dt >= 2e-4 else dt / 2e-3
