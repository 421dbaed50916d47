"""Which of a VSP's traces are not the direct wave alone, and how much the others count.

A badly clamped receiver rings, and a tube wave may arrive with the direct one. Both make a spectrum
rougher than geology does, or put its loss off the trend. Arrays are on (trace,), down the hole.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp.spectra import Losses

_AROUND = 11  # traces whose median shows the state of that part of the hole
_ROUGH = 4.0  # times the misfit of the traces around, which geology alone seldom gives
_ROUGH_STRETCH = 12.0  # times the median of all, for a stretch of traces that are all spoilt
_LEAST_RIPPLE = 0.002  # the variance of ln |D| under which no trace is called rough
_OFF_TREND = 5.0  # standard deviations of the loss, between a trace and those around it
_LEAST_OFF = 0.05  # that distance times π and the band's width, in ln |D|, likewise
_SAME_VALUE = 3e-7  # the rounding of single precision
_MAD_TO_SIGMA = 1.4826


def is_distorted(losses: Losses, fitted: Array, width: float) -> Array:
    """For finite ``losses``, the ``fitted`` ones of their rays, and a band of this ``width``."""
    around, usual = _around(losses.misfit), np.median(losses.misfit)
    alone = (losses.misfit > _ROUGH * np.maximum(around, usual)) & (losses.ripple > _LEAST_RIPPLE)
    # Where a tube wave sets out it merges with the direct one, and only its neighbours show it.
    stretch = (around > _ROUGH_STRETCH * usual) & (_around(losses.ripple) > _LEAST_RIPPLE)
    off = losses.loss - fitted
    off -= _around(off)
    spread = _MAD_TO_SIGMA * np.median(np.abs(off)) * np.sqrt(np.maximum(around / usual, 1))
    spread = np.hypot(spread, np.sqrt(losses.variance))
    is_off = np.abs(off) > np.maximum(_OFF_TREND * spread, _LEAST_OFF / (np.pi * width))
    return np.asarray(alone | stretch | is_off)


def is_clipped(traces: Array) -> Array:
    """Whether the recorder has cut the peaks of finite ``traces``, on (trace, sample), flat."""
    sizes = np.abs(traces)
    peaks = sizes.max(axis=1)
    at_peak = (sizes >= peaks[:, None] * (1 - _SAME_VALUE)).sum(axis=1)
    # A symmetric pulse may have two equal samples, but other traces then lack that same limit.
    limits = np.unique(peaks[at_peak > 2])
    return np.asarray((peaks > 0) & ((at_peak > 2) | np.isin(peaks, limits)))


def roughness(misfit: Array) -> Array:
    """How many times the usual variance each trace's loss has, going by its ``misfit``."""
    local = np.maximum((misfit + _around(misfit)) / 2, _around(misfit))
    return np.maximum(local / max(np.median(local), 1e-30), 0.5)


def _around(values: Array) -> Array:
    return scipy.ndimage.median_filter(values, min(_AROUND, values.size), mode="reflect")
