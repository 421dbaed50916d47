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
        (band, time): |S|², in a scale of the trace's own that keeps it in range.
    strongest, centroid, bandwidth
        (time,): the index of the band of most power, and the power's mean and deviation in Hz.
    """
    bands, samples = power.shape
    scale = np.ones(1, power.dtype)
    largest = 0.0
    for value in parts[bands // 2]:
        if largest < abs(value) < np.inf:
            largest = abs(value)
    if largest > 0:
        scale[0] = 1 / largest
    unit = scale[0]
    total = np.zeros(samples, power.dtype)
    most = np.zeros(samples, power.dtype)
    strongest[:] = 0
    centroid[:] = 0
    bandwidth[:] = 0
    for band in range(bands):
        source = parts[band]
        own = power[band]
        for t in range(samples):
            real = source[2 * t] * unit
            imaginary = source[2 * t + 1] * unit
            own[t] = real * real + imaginary * imaginary
        f = frequency[band]
        width = widths[band]
        for t in range(samples):
            share = own[t] * width
            total[t] += share
            centroid[t] += share * f
            bandwidth[t] += share * f * f
        # A conditional store is slow on some processors, so both updates are written as maxima.
        # Bands ascend, so the larger index is the later one. The abs stops the compiler from
        # turning the second maximum back into a conditional store.
        for t in range(samples):
            strongest[t] = max(strongest[t], np.int32(band if own[t] > most[t] else 0))
            most[t] = abs(max(most[t], own[t]))
    for t in range(samples):
        centroid[t] /= total[t]
        variance = bandwidth[t] / total[t] - centroid[t] * centroid[t]
        bandwidth[t] = np.sqrt(abs(variance))  # rounding may leave one band's just under zero


@compiled(fast=True)
def shape(
    level: Array, strongest: Array, log_frequency: Array, lever: Array, peak: Array, slope: Array
) -> None:
    """Fill ``peak`` with ln f at the top of the spectrum, and ``slope`` with Σ lever × level.

    ``level`` is ln |S|² on (band, time), ``log_frequency`` and ``lever`` are (band,), and the rest
    are (time,). The top is that of the parabola through the strongest band and its neighbours, or
    the strongest band itself if it is the first or the last.
    """
    bands, samples = level.shape
    slope[:] = 0
    for band in range(bands):
        own = level[band]
        weight = lever[band]
        for t in range(samples):
            slope[t] += weight * own[t]
    for t in range(samples):
        band = strongest[t]
        peak[t] = log_frequency[band]
        if 0 < band < bands - 1:
            below = log_frequency[band] - log_frequency[band - 1]
            above = log_frequency[band + 1] - log_frequency[band]
            rise = (level[band, t] - level[band - 1, t]) * above
            fall = (level[band, t] - level[band + 1, t]) * below
            if 0 < rise + fall < np.inf:
                peak[t] += (rise * above - fall * below) / (2 * (rise + fall))
    for t in range(samples):
        if not abs(slope[t]) < np.inf:
            slope[t] = np.nan
