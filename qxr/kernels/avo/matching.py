"""Giving every angle of a gather one wavelet.

Flattening stretches the wavelet w(t) to w(t/β), with β = 1/cos θ, whose spectrum is β W(βf). Each
angle is filtered from its own wavelet to that of the widest angle, with no phase and a peak of 1.
That is the narrowest of them, so the filters never divide by a weak part of a spectrum.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.signals import lag_taper
from qxr.kernels.core.types import Array

_MOST_GAIN = 3.0
"""The most by which any angle's frequency is raised, beside its peak's. The shared wavelet is cut
to that, as it must be under a low-cut filter's edge, or at a notch in one measured wavelet."""

_WATER_LEVEL = 1e-3  # of a wavelet's peak amplitude, under which it is taken to hold nothing
_NOTCH = 0.9  # of the amplitude around it, under which a frequency is a notch, and would ring
_TAPERED = 0.5  # of the shared wavelet's length
_NEARLY_ALL = 0.9  # of the most angles that are ever live, so that a few ragged ones cost no time
_FLOOR = 0.1  # the quantile of a power spectrum that is taken as its white noise
_GATHERS_CHECKED = 64  # of a block; more would cost time, and add nothing to the verdict
_LEAST_MISMATCH = 0.08  # of the mean frequency; the rocks' own AVO can move it by a few per cent
_CHANCE = 0.9  # 3σ of that frequency's relative change between angles, from one period of data


class MatchingFilters(NamedTuple):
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
) -> MatchingFilters:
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
    f = np.fft.rfftfreq(size, dt)
    wavelets = np.broadcast_to(wavelets, (len(wavelets), len(stretch), lags.size))
    spectra = np.empty((*wavelets.shape[:2], f.size), complex)
    for angle, beta in enumerate(stretch):
        turns = np.exp(-2j * np.pi * np.outer(lags, beta * f)) * (beta * f <= f[-1] + 1e-9)
        spectra[:, angle] = beta * np.einsum("rl,lf->rf", wavelets[:, angle], turns)
    with np.errstate(invalid="ignore"):
        peak = np.abs(spectra).max(axis=2, keepdims=True)
        shapes = np.abs(spectra) / peak
        widest = widest_first[(peak[:, widest_first, 0] > 0).argmax(axis=1)]
        limit = _MOST_GAIN * np.fmin.reduce(shapes, 1)
        wanted = np.minimum(shapes[np.arange(len(spectra)), widest], limit)

        index = np.arange(-half, half + 1)
        shared = scipy.fft.irfft(wanted, size)[:, index] * lag_taper(half, _TAPERED)
        shared /= shared[:, [half]]
        target = np.einsum("rl,lf->rf", shared, np.cos(2 * np.pi * np.outer(index * dt, f)))
        resolved = max(round(size * dt / max(np.ptp(lags), dt)), 1) | 1  # frequencies
        around = scipy.ndimage.uniform_filter1d(np.abs(spectra), resolved, mode="mirror")
        floor = np.maximum(_WATER_LEVEL * peak, _NOTCH * around)
        filters = target[:, None] * spectra.conj() / np.maximum(np.abs(spectra), floor) ** 2
    return MatchingFilters(filters, shared)


def filtered(gathers: Array, filters: Array) -> Array:
    """``gathers`` times ``filters``, on (row or 1, angle, sample or frequency). Mutes stay."""
    size, (filled, _) = 2 * (filters.shape[2] - 1), zero_filled(gathers)
    spectra = scipy.fft.rfft(filled, size)
    out = scipy.fft.irfft(spectra * filters.astype(spectra.dtype), size)[..., : gathers.shape[2]]
    return np.where(recorded(gathers), out, gathers)


def shared_times(gathers: Array) -> Array:
    """``gathers`` on (row, angle, sample), with zero where some of their angles are muted."""
    live = recorded(gathers)
    count = live.sum(axis=1, keepdims=True)
    shared = live & (count >= _NEARLY_ALL * count.max(axis=2, keepdims=True))
    return np.where(shared, zero_filled(gathers)[0], 0)


def signal_share(wavelets: Array) -> Array:
    """The share of each zero-phase wavelet's peak that is not white noise, over the angles' mean.

    Noise adds to a measured peak, so a noisy angle would be scaled wrongly. ``wavelets`` is on
    (row, angle, lag).
    """
    power = np.abs(scipy.fft.rfft(wavelets)) ** 2
    signal = (power - np.quantile(power, _FLOOR, axis=2, keepdims=True)).clip(0)
    share = np.sqrt(signal).sum(axis=2) / np.sqrt(power).sum(axis=2)
    return share * np.isfinite(share).sum(1)[:, None] / (np.nansum(share, 1)[:, None] + 1e-30)


def mismatch(gathers: Array, stretch: Array) -> float:
    """The share by which the mean frequency rises from the least ``stretch`` to the most.

    It is 0 if chance could explain it. ``gathers`` is on (row, angle, sample).
    """
    gathers = shared_times(gathers[:: -(-len(gathers) // _GATHERS_CHECKED)]).astype(float)
    power = (np.abs(scipy.fft.rfft(gathers)) ** 2).sum(axis=0)
    live = power.any(axis=1)
    if np.unique(stretch[live]).size < 2:
        return 0.0
    centroid = power[live] @ np.fft.rfftfreq(gathers.shape[2]) / power[live].sum(axis=1)
    rise = np.polyfit(stretch[live], np.log(centroid), 1)[0] * np.ptp(stretch[live])
    # Neighbours share their reflections, and a few strong events are all that a sparse trace has.
    energy = (gathers**2).sum(axis=(0, 1))
    periods = centroid.mean() * energy.sum() ** 2 / (energy**2).sum()
    is_real = abs(rise) > max(_LEAST_MISMATCH, _CHANCE / periods**0.5)
    return float(np.expm1(rise)) if is_real else 0.0
