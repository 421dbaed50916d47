"""Small operations on rows of traces that several methods share."""

import numpy as np
import scipy

from qxr.kernels.types import Array


def zero_filled(traces: Array) -> tuple[Array, Array | None]:
    """The traces with muted (non-finite) samples at zero, and where those are, if anywhere."""
    finite = np.isfinite(traces)
    if finite.all():
        return traces, None
    return np.where(finite, traces, 0), ~finite


def recorded(traces: Array) -> Array:
    """Where traces hold data: finite, and neither a leading nor a trailing zero."""
    finite = np.isfinite(traces)
    signal = finite & (traces != 0)
    first = signal.argmax(axis=-1)[..., None]
    stop = traces.shape[-1] - signal[..., ::-1].argmax(axis=-1)[..., None]
    index = np.arange(traces.shape[-1])
    return finite & (index >= first) & (index < stop) & signal.any(axis=-1)[..., None]


def per_row(values: Array, count: int) -> Array:
    """An input that may be the same for all rows, with one entry for each."""
    return np.broadcast_to(values, (count, *values.shape[1:]))


def select(values: Array, rows: Array) -> Array:
    """Some rows of an input that may be the same for all of them."""
    return values if len(values) == 1 else values[rows]


def ramp(x: Array) -> Array:
    """A smooth step: 0 up to x = 0, then sin², and 1 from x = 1."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def tukey(position: Array, fraction: float) -> Array:
    """A window over ``position`` from −1 to 1, of which ``fraction`` is tapered."""
    return ramp((1 - np.abs(position)) / fraction)


def segments(traces: Array, first: Array, length: int, rows: Array | None = None) -> Array:
    """``length`` samples from index ``first`` of each row, as float64; NaN off the trace."""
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
    """Σ w(t) e^(−2πift) at the frequencies of a real FFT of ``size``, with t = 0 at lag 0."""
    folds = -(-wavelets.shape[-1] // size)
    spectrum = scipy.fft.rfft(wavelets, size * folds)[..., ::folds]
    return spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(size, dt) * first_lag)


def envelope(spectra: Array, size: int) -> Array:
    """The modulus of the analytic signal with these real-FFT values, tapered to 0 at Nyquist.

    Without the taper a spike's envelope would ripple from sample to sample.
    """
    taper = ramp(2 - 2 * np.arange(spectra.shape[-1]) / (size / 2)).astype(spectra.real.dtype)
    return np.abs(scipy.fft.ifft(spectra * taper, size, overwrite_x=True))
