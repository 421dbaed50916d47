"""Which of a VSP's traces are not the direct wave alone, and how much the others count.

A badly clamped receiver rings, and a tube wave may arrive with the direct one. Both make a spectrum
rougher than geology does, or put its loss off the trend. Arrays are on (wave,), down the hole.
"""

import numpy as np
import scipy

from qxr.kernels.core.rows import take
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp.spectra import Losses

_AROUND = 11  # traces whose median shows the state of that part of the hole
_ROUGH = 4.0  # times the misfit of the traces around, which geology alone seldom gives
_ROUGH_STRETCH = 12.0  # times the median of all, for a stretch of traces that are all spoilt
_LEAST_RIPPLE = 0.002  # the variance of ln |D| under which no trace is called rough
_OFF_TREND = 5.0  # standard deviations of the loss, between a trace and those around it
_SMOOTHEST = 0.5  # of the usual variance: the least that a smooth spectrum's loss is given
_MAD_TO_SIGMA = 1.4826


def screened(losses: Losses, fitted: Array, logged: Array) -> tuple[Array, Array]:
    """Whether each wave is kept; and how many times the usual variance its loss has.

    ``fitted`` is the loss along its ray, and ``logged`` whether the logs reach it.
    """
    kept, roughness = np.isfinite(losses.loss), np.ones(fitted.size)
    if kept.any():
        around = _around(losses.misfit[kept])
        local = np.maximum((losses.misfit[kept] + around) / 2, around)
        roughness[kept] = np.maximum(local / max(np.median(local), 1e-30), _SMOOTHEST)
    # Beyond the logs, traces keep the ripple of their beds, and are judged among themselves.
    for group in filter(np.any, (kept & logged, kept & ~logged)):
        kept[group] = ~_is_distorted(take(losses, group), fitted[group])
    return kept, roughness


def _is_distorted(losses: Losses, fitted: Array) -> Array:
    around, usual = _around(losses.misfit), np.median(losses.misfit)
    is_rough = (losses.misfit > _ROUGH * around.clip(usual)) & (losses.ripple > _LEAST_RIPPLE)
    # Where a tube wave sets out it merges with the direct one, and only its neighbours show it.
    is_rough |= (around > _ROUGH_STRETCH * usual) & (_around(losses.ripple) > _LEAST_RIPPLE)
    off = losses.loss - fitted
    off = np.abs(off - _around(off))
    variance = (_MAD_TO_SIGMA * np.median(off)) ** 2 * (around / usual).clip(1) + losses.variance
    return np.asarray(is_rough | (off > _OFF_TREND * np.sqrt(variance)))


def _around(values: Array) -> Array:
    return scipy.ndimage.median_filter(values, min(_AROUND, values.size), mode="reflect")
