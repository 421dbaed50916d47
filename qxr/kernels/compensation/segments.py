"""Inverse Q filters that change in more than their loss, applied to short segments of a trace.

``inverse_filters`` holds a family in one parameter. A band, or a ray's stretch, adds others. So
here each segment has its filter worked out in frequency:

    Wang's gain for the loss τ_w w(f),  times  exp(−πf (τ_w − τ)),  times  exp(−2if τ ln(f/f_r))

w falls from 1 to 0 at the top of the band, so nothing above that is raised. τ_w is the loss of a
gather's widest ray, and is τ on a stack. So every trace is restored in full, and then takes the one
low-pass filter that keeps the widest within the gain limit. The filtered segments fade into each
other along straight lines.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.compensation.inverse_filters import damping
from qxr.kernels.compensation.restoration import Restoration
from qxr.kernels.core.signals import time_scale, tukey
from qxr.kernels.core.types import Array

_LENGTH = 0.512  # s. Beyond its middle, a segment leaves the filter 0.2 s to reach into
_HOPS = 8  # in that length. The fade is then within 2% of the exact filter at Q = 35 and 60 Hz
_FEWEST_SAMPLES = 4  # in a hop
_TAPERED = 0.5  # of a segment. A sharp end would ring under a high gain
_BAND_TAPER = 0.2  # of the band's top, over which w falls. A sharper edge would ring
_ROWS_AT_ONCE = 8  # so that their segments stay in cache


class Filters(NamedTuple):
    """What sets each segment's filter, on (row or 1, segment)."""

    loss: Array  # τ, in seconds
    widest_loss: Array  # τ_w
    top: Array  # of the band, in Hz; 0 raises nothing
    reference: Array  # f_r, in Hz; NaN changes no phase


def filtered(traces: Array, filters: Filters, settings: Restoration) -> Array:
    """Finite ``traces`` on (row, sample), under the ``filters``, which are a ``hop`` apart."""
    from qxr.kernels.compensation import filtering_loops as loops

    step, out = hop(settings.dt), np.empty(traces.shape, traces.dtype)
    size, count = _HOPS * step, settings.every(step).size
    taper = tukey(np.arange(size) / (size / 2) - 1, _TAPERED).astype(traces.dtype)
    f = np.fft.rfftfreq(size, settings.dt)
    log_f = np.log(np.maximum(f, f[1]))
    each = [np.array(np.broadcast_to(v, (len(traces), count)), float, order="C") for v in filters]
    has_phase = not np.isnan(filters.reference).all()
    for first in range(0, len(traces), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        padded = np.zeros((len(out[rows]), (count + _HOPS - 1) * step), traces.dtype)
        padded[:, size // 2 : size // 2 + traces.shape[1]] = traces[rows]
        cut = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[:, ::step]
        spectra = scipy.fft.rfft(cut * taper, overwrite_x=True)
        some = Filters(*(values[rows] for values in each))
        if settings.gain_limit > 1:
            loops.amplify(spectra, some, f, damping(settings.gain_limit), _BAND_TAPER)
        if has_phase:
            loops.undisperse(spectra, some, f, log_f)
        loops.fade(scipy.fft.irfft(spectra, size, overwrite_x=True), step, out[rows])
    return out


def hop(dt: float) -> int:
    """The samples from one segment's middle to the next."""
    wanted = max(round(_LENGTH * time_scale(dt) / _HOPS / dt), _FEWEST_SAMPLES)
    return int(scipy.fft.prev_fast_len(wanted, real=True))
