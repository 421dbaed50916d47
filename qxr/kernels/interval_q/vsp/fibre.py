"""A fibre's channels: many, weak, close together, and each the mean over a *gauge* of the fibre.

Channels are stacked in short runs, so that none has to stand above the noise alone. The gauge's
length L multiplies the spectrum by sinc(fL/v), with v the wave's apparent speed along the fibre.
"""

import numpy as np
import scipy

from qxr.kernels.core.types import Array

_RUN = 1 / 8  # of a period, that the wave takes over a run. Errors of its picks then cost no band
_FEWEST_RUNS = 40  # that are left, so that intervals keep their levels
_NOTCH = 0.3  # the gauge's response under which its size is too doubtful to divide by


def runs(times: Array, offsets: Array, period: float) -> Array:
    """How many close levels each run holds, among traces that are each at a level of their own."""
    step = abs(np.median(np.diff(times)))
    length = int(min(_RUN * period / max(step, 1e-300), times.size // _FEWEST_RUNS))
    is_one_shot = np.ptp(np.diff(offsets, prepend=offsets[0])) < np.ptp(offsets) / 10 + 1e-9
    return np.bincount(np.arange(times.size) // (max(length, 1) if is_one_shot else 1))


def stacked(traces: Array, times: Array, counts: Array, dt: float) -> tuple[Array, Array]:
    """Each run's stack, aligned on a line through its picks; and the time of the wave on that."""
    firsts = np.cumsum(counts) - counts
    middles = np.add.reduceat(times, firsts) / counts
    centres = firsts + (counts - 1) / 2
    smooth = scipy.interpolate.make_interp_spline(centres, middles, k=1)(np.arange(times.size))
    size = scipy.fft.next_fast_len(traces.shape[1], real=True)
    turns = np.outer(smooth - middles.repeat(counts), np.fft.rfftfreq(size, dt))
    aligned = scipy.fft.rfft(traces, size) * np.exp(2j * np.pi * turns)
    return scipy.fft.irfft(np.add.reduceat(aligned, firsts), size)[:, : traces.shape[1]], middles


def gauge(times: Array, along: Array, length: Array, f: Array) -> Array:
    """ln |sinc(fL/v)| on (trace, frequency); NaN from its first notch. ``along`` ascends, in m."""
    # The speed is taken over two gauges, or two levels. Over less, the picks' errors would rule it.
    reach = np.maximum(length, np.ptp(along) / along.size)
    upper, lower = (np.clip(along + way * reach, along[0], along[-1]) for way in (-1, 1))
    slowness = (np.interp(lower, along, times) - np.interp(upper, along, times)) / (lower - upper)
    response = np.sinc(np.minimum(np.abs(np.outer(length * slowness, f)), 1))
    return np.log(np.where(response > _NOTCH, response, np.nan))
