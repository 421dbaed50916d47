"""The sums over bands behind ``attributes``. Inner loops run along time, so that they vectorise."""

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array


@compiled(fast=True)
def moments(
    parts: Array,
    frequency: Array,
    widths: Array,
    power: Array,
    strongest: Array,
    centroid: Array,
    bandwidth: Array,
) -> None:
    """Fill the last four arguments, for one trace.

    Parameters
    ----------
    parts
        (band, 2 × time): real and imaginary parts in turn.
    frequency, widths
        (band,), in Hz.
    power
        (band, time): |S|², in a scale that keeps this trace's in range.
    strongest, centroid, bandwidth
        (time,): the index of the band of most power, and the power's mean and deviation in Hz.
    """
    bands, samples = power.shape
    largest = 0.0
    for value in parts[bands // 2]:
        if largest < abs(value) < np.inf:
            largest = abs(value)
    unit = power.dtype.type(1 / largest if largest > 0 else 1)
    total = np.zeros(samples, power.dtype)
    most = np.zeros(samples, power.dtype)
    strongest[:] = 0
    centroid[:] = 0
    bandwidth[:] = 0
    for band in range(bands):
        source = parts[band]
        in_band = power[band]
        for t in range(samples):
            real = source[2 * t] * unit
            imaginary = source[2 * t + 1] * unit
            in_band[t] = real * real + imaginary * imaginary
        f = frequency[band]
        width = widths[band]
        for t in range(samples):
            share = in_band[t] * width
            total[t] += share
            centroid[t] += share * f
            bandwidth[t] += share * f * f
        # A conditional store is slow on some processors, so both updates are written as maxima.
        # Bands ascend, so the larger index is the later one. The abs stops the compiler from
        # turning the second maximum back into a conditional store.
        for t in range(samples):
            strongest[t] = max(strongest[t], np.int32(band if in_band[t] > most[t] else 0))
            most[t] = abs(max(most[t], in_band[t]))
    for t in range(samples):
        centroid[t] /= total[t]
        variance = bandwidth[t] / total[t] - centroid[t] * centroid[t]
        bandwidth[t] = np.sqrt(abs(variance))  # rounding may leave one band's just under zero


@compiled(fast=True)
def shape(
    level: Array, strongest: Array, log_f: Array, slope_filter: Array, peak: Array, slope: Array
) -> None:
    """Fill ``peak`` with ln f at the top of the spectrum, and ``slope`` with Σ filter × level.

    ``level`` is ln |S|² on (band, time), ``log_f`` and ``slope_filter`` are (band,), and the rest
    are (time,). The top is that of the parabola through the strongest band and its neighbours, or
    the strongest band itself if it is the first or the last.
    """
    bands, samples = level.shape
    slope[:] = 0
    for band in range(bands):
        in_band, weight = level[band], slope_filter[band]
        for t in range(samples):
            slope[t] += weight * in_band[t]
    for t in range(samples):
        band = strongest[t]
        peak[t] = log_f[band]
        if 0 < band < bands - 1:
            below = log_f[band] - log_f[band - 1]
            above = log_f[band + 1] - log_f[band]
            rise = (level[band, t] - level[band - 1, t]) * above
            fall = (level[band, t] - level[band + 1, t]) * below
            if 0 < rise + fall < np.inf:
                peak[t] += (rise * above - fall * below) / (2 * (rise + fall))
        if not abs(slope[t]) < np.inf:
            slope[t] = np.nan
