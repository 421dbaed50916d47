"""Zero-phase gains that restore a stack's spectrum no further than flat.

A gain that rises as exp(πfτ) up to the band's edge leaves a peak just under that edge, and the
section rings. With A(t, f) the survey's mean spectrum, whose peak is at f_p, the gain is instead

    G = min( exp(πτ max(f − f_p, 0)), A(f_p)/A(f) )

faded to 1 about the band's edge. It only raises what is weaker than the peak, so the band can only
widen. Such gains are short filters, which are applied in time.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.compensation.loss_curves import at_times
from qxr.kernels.compensation.restoration import Restoration
from qxr.kernels.core.signals import fade, time_scale
from qxr.kernels.core.types import Array

DECIBELS = (0, 3, 10, 25)
"""Under its peak. The frequencies at which A has fallen by these, its *flank*, stand for it."""

_SMOOTH_WINDOWS = np.hanning(9)  # about 0.35 s, so that one bright event does not set the gain
_SMOOTH_FREQUENCIES = np.array([1, 2, 3, 2, 1]) / 9  # which leaves no notch to be filled
_IN_GAPS = 1e-9  # of the mean of all windows, which then stands only where none is near
_PEAK_POWER = 8  # of the power, by which frequencies are weighted. A level top has no one peak
_MARGIN = 1.5  # dB under the peak. To raise what is stronger than about this would narrow a band
_EDGE = (0.8, 1.15)  # of the band's top, between which the gain fades. A sharper edge would ring
_REACH = 0.096  # s, of a filter to each side; so it resolves about 10 Hz, as the flank does
_HOP = 0.128  # s between filters, which fade into each other


class Flank(NamedTuple):
    """Where the survey's mean spectrum is ``DECIBELS`` under its peak, in Hz, on (row, time)."""

    peak_frequency: Array
    frequency_3db: Array
    frequency_10db: Array
    frequency_25db: Array


def flank(power: Array, f: Array, centres: Array, time: Array) -> Flank:
    """At ``time``, from sums of ``power`` on (row, window, frequency). NaN where there is none."""
    shapes = power / (power.sum(axis=2, keepdims=True) + 1e-300)
    smooth = scipy.ndimage.correlate1d(shapes, _SMOOTH_WINDOWS, axis=1, mode="constant")
    smooth += _IN_GAPS * shapes.mean(axis=1, keepdims=True) + 1e-300
    smooth = scipy.ndimage.correlate1d(smooth, _SMOOTH_FREQUENCIES, axis=2, mode="nearest")
    level = smooth / smooth.max(axis=2, keepdims=True)
    peak = (level**_PEAK_POWER @ f) / (level**_PEAK_POWER).sum(axis=2)
    # Whatever rises again, as hum or noise may, counts as a shelf, and is not raised past it.
    fall = -10 * np.log10(np.maximum.accumulate(level[..., ::-1], axis=2)[..., ::-1])
    steps = np.diff(fall, axis=2) + 1e-12

    def reaching(decibels: float) -> Array:
        passed = ((decibels - fall[..., :-1]) / steps).clip(0, 1).sum(axis=2)
        return np.maximum(f[0] + (f[1] - f[0]) * passed, peak)

    has_data = power.any(axis=(1, 2)).reshape(-1, 1)
    found = (at_times(centres, values, time) for values in (peak, *map(reaching, DECIBELS[1:])))
    return Flank(*(np.where(has_data, values, np.nan) for values in found))


def hop(dt: float) -> int:
    """The samples from one filter to the next."""
    return _samples(_HOP, dt)


def flattened(traces: Array, loss: Array, top: Array, shape: Flank, settings: Restoration) -> Array:
    """Finite ``traces`` on (row, sample), under G. The other arrays are on (row or 1, filter)."""
    from qxr.kernels.compensation import filtering_loops as loops

    dt, gain_limit = settings.dt, settings.gain_limit
    reach = _samples(_REACH, dt)
    f = np.fft.rfftfreq(2 * reach, dt).astype(np.float32)
    corners = [np.nan_to_num(values, nan=f[-1])[..., None].astype(f.dtype) for values in shape]
    to_flat = sum(
        (DECIBELS[k + 1] - DECIBELS[k]) * ((f - low) / np.maximum(high - low, f[1])).clip(0, 1)
        for k, (low, high) in enumerate(pairwise(corners))
    )
    ceiling = (np.float32(np.log(10) / 20) * (to_flat - _MARGIN)).clip(0, math.log(gain_limit))
    lost = np.float32(np.pi) * loss[..., None].astype(f.dtype) * (f - corners[0]).clip(0)
    inside = 1 - fade(f / (top[..., None].astype(f.dtype) + np.float32(1e-9)), _EDGE)
    gains = np.exp(np.minimum(lost, ceiling) * inside)

    lags = np.arange(reach)
    to_taps = np.fft.irfft(np.eye(f.size))[:, :reach] * np.cos(np.pi / 2 * lags / reach)
    taps = (gains.reshape(-1, f.size) @ to_taps.astype(f.dtype)).reshape(*gains.shape[:2], reach)
    out = np.empty(traces.shape, traces.dtype)
    loops.convolve(traces, taps, hop(dt), out)
    return out


def _samples(seconds: float, dt: float) -> int:
    return max(round(seconds * time_scale(dt) / dt), 4)
