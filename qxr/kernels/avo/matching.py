"""Giving every angle of a gather one wavelet.

Flattening stretches the wavelet w(t) to w(t/β), with β = 1/cos θ, whose spectrum is β W(βf). Each
angle is filtered from its own wavelet to that of the widest angle, with no phase and a peak of 1.
That is the narrowest of them, so the filters never divide by a weak part of a spectrum.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import tukey
from qxr.kernels.core.types import Array

_MOST_GAIN = 3.0
"""The most by which any angle's frequency is raised, beside its peak's. The shared wavelet is cut
to that, as it must be under a low-cut filter's edge, or at a notch in one measured wavelet."""

_WATER_LEVEL = 1e-3  # of a wavelet's peak amplitude, under which it is taken to hold nothing
_TAPERED = 0.5  # of the shared wavelet's length


class Design(NamedTuple):
    """What serves every gather that has the same wavelets."""

    filters: Array  # (row, angle, frequency); NaN for an angle that has no wavelet
    wavelet: Array  # (row, lag)


def design(
    wavelets: Array,
    *,
    lags: Array,
    stretch: Array,
    widest_first: Array,
    half: int,
    size: int,
    dt: float,
) -> Design:
    """The filters at the frequencies of a real FFT of ``size``, and the wavelet that they give.

    Parameters
    ----------
    wavelets, lags
        (row, angle or 1, lag), and the lags in seconds.
    stretch
        (angle,): β, by which each angle's wavelet is longer than the one given.
    widest_first
        (angle,): the angles' indices.
    half
        The shared wavelet's samples on each side of its peak.
    """
    f, wavelets = (
        np.fft.rfftfreq(size, dt),
        np.broadcast_to(wavelets, (len(wavelets), len(stretch), lags.size)),
    )
    own = np.empty((*wavelets.shape[:2], f.size), complex)
    for angle, beta in enumerate(stretch):
        turns = np.exp(-2j * np.pi * np.outer(lags, beta * f)) * (beta * f <= f[-1] + 1e-9)
        own[:, angle] = beta * np.einsum("rl,lf->rf", wavelets[:, angle], turns)
    with np.errstate(invalid="ignore"):
        peak = np.abs(own).max(axis=2, keepdims=True)
        shapes = np.abs(own) / peak
        widest = widest_first[(peak[:, widest_first, 0] > 0).argmax(axis=1)]
        wanted = np.minimum(
            shapes[np.arange(len(own)), widest], _MOST_GAIN * np.fmin.reduce(shapes, 1)
        )

        index = np.arange(-half, half + 1)
        shared = scipy.fft.irfft(wanted, size)[:, index] * tukey(index / (half + 1), _TAPERED)
        shared /= shared[:, [half]]
        target = np.einsum("rl,lf->rf", shared, np.cos(2 * np.pi * np.outer(index * dt, f)))
        filters = target[:, None] * own.conj() / (np.abs(own) ** 2 + (_WATER_LEVEL * peak) ** 2)
    return Design(filters, shared)


def filtered(traces: Array, filters: Array) -> Array:
    """``traces`` on (row or 1, sample), times ``filters`` on (row or 1, frequency). Mutes stay."""
    size, (filled, _) = 2 * (filters.shape[1] - 1), zero_filled(traces)
    spectra = scipy.fft.rfft(filled, size)
    out = scipy.fft.irfft(spectra * filters.astype(spectra.dtype), size)[:, : traces.shape[1]]
    return np.where(recorded(traces), out, per_row(traces, len(out)))
