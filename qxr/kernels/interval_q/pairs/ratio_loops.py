"""The loops of ``ratio``, which gives the equations. Arrays are on (pair, frequency) or (pair,)."""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import exponential
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.weighting import DYNAMIC_RANGE, LEAKAGE, LEAST_SNR

_DECIBEL = math.log(10) / 10  # in ln of power

_MOST_SAG = 10.5 * _DECIBEL
"""The band ends where a chord falls this far below the log spectrum. On the Penobscot survey, 12 dB
lets in noise at depth, and 9 dB cuts off useful band."""

_SURE_RANGE = 20 * _DECIBEL
"""Frequencies whose power is within this range of the peak are used however the spectrum curves."""

_LOG_LIMIT = 600.0
"""The limit on a fitted log power, a little short of where exp overflows."""


@compiled()
def unfiltered(shape: Array, first: Array) -> Array:
    """The frequencies at which a log power is shaped by the wavelet, and not by filters.

    Below the spectrum's peak, they are those within ``DYNAMIC_RANGE`` of it. Above the peak, such a
    limit would move with the loss, and a different band would see different geology. But loss only
    tilts a log spectrum, whereas a high-cut filter curves it. So a straight chord is drawn from the
    bin ``first`` to each higher one, and the band ends where the chord first falls a fixed number
    of decibels below the spectrum. No tilt changes that distance.
    """
    out = np.empty(shape.shape, np.bool_)
    for pair in range(len(shape)):
        summit, peak = 0, shape[pair, 0]
        for k in range(shape.shape[1]):
            if shape[pair, k] > peak:
                summit, peak = k, shape[pair, k]
        start, needed, bent = shape[pair, first[pair]], -np.inf, False
        for k in range(shape.shape[1]):
            run, rise, height = k - first[pair], shape[pair, k] - start, shape[pair, k] - peak
            if run > 0 and not bent:
                # ``needed`` is the least slope of a chord that stays within _MOST_SAG of every
                # point so far.
                needed = max(needed, (rise - _MOST_SAG) / run)
                bent = rise < run * needed
            if k > summit:
                out[pair, k] = not bent or height > -_SURE_RANGE
            else:
                out[pair, k] = height > math.log(DYNAMIC_RANGE)
    return out


@compiled(fast=True)
def noise_shares(
    top_noise: Array, top_inverse: Array, base_noise: Array, base_inverse: Array, deepest: float
) -> tuple[Array, Array]:
    """Where both events are strong, and the variance that noise gives their ratio.

    An *inverse* is the reciprocal of a smoothed power. The variance includes the taper's leakage,
    which grows with the ratio of the top's peak power to its power at that frequency. That ratio is
    capped at ``deepest``.
    """
    strong, variance = np.empty(top_inverse.shape, np.bool_), np.empty(top_inverse.shape)
    for pair in range(len(strong)):
        least = np.inf
        for k in range(top_inverse.shape[1]):
            least = min(least, top_inverse[pair, k])
        peak, last = 1 / least, top_noise.shape[1] - 1
        for k in range(top_inverse.shape[1]):
            top = top_noise[pair, min(k, last)] * top_inverse[pair, k]
            base = base_noise[pair, min(k, last)] * base_inverse[pair, k]
            strong[pair, k] = (top < 1 / LEAST_SNR) & (base < 1 / LEAST_SNR)
            depth = min(peak * top_inverse[pair, k], deepest)
            variance[pair, k] = (top + base + LEAKAGE * depth) / 2
    return strong, variance


@compiled(fast=True)
def weigh(inside: Array, from_noise: Array, from_geology: Array, f: Array) -> tuple[Array, Array]:
    """The weights w, and the filter of the slope, −w (f − f̄)/(π Σ w (f − f̄)²)."""
    weights, slope = np.empty(inside.shape), np.empty(inside.shape)
    for pair in range(len(inside)):
        total = moment = spread = 0.0
        added, bins = from_geology[pair], 0
        for k in range(len(f)):
            weight = inside[pair, k] / (from_noise[pair, k] + added)
            weights[pair, k] = weight
            bins += inside[pair, k]
            total += weight
            moment += weight * f[k]
        middle = moment / total
        for k in range(len(f)):
            spread += weights[pair, k] * (f[k] - middle) ** 2
        scale = -1 / (math.pi * spread) if bins > 1 else np.nan
        for k in range(len(f)):
            slope[pair, k] = weights[pair, k] * (f[k] - middle) * scale
    return weights, slope


@compiled(fast=True)
def line(
    top: Array, base: Array, shape: Array, level: Array, weights: Array, slope: Array, f: Array
) -> tuple[Array, Array, Array]:
    """The loss, the residual and the fitted level, from the log powers ``top`` and ``base``.

    That level is the top's smoothed ``shape`` after the loss, or ``level`` where the fit fails.
    """
    loss, residual, fitted = np.empty(len(top)), np.empty(top.shape), np.empty(top.shape)
    for pair in range(len(top)):
        found = total = offset = moment = 0.0
        for k in range(len(f)):
            ratio = (base[pair, k] - top[pair, k]) / 2
            found += slope[pair, k] * ratio
            total += weights[pair, k]
            offset += weights[pair, k] * ratio
            moment += weights[pair, k] * f[k]
        loss[pair] = found
        intercept, known = (offset + math.pi * found * moment) / total, abs(found) < np.inf
        for k in range(len(f)):
            straight = intercept - math.pi * found * f[k]
            residual[pair, k] = (base[pair, k] - top[pair, k]) / 2 - straight
            power = min(max(shape[pair, k] + 2 * straight, -_LOG_LIMIT), _LOG_LIMIT)
            fitted[pair, k] = power if known else level[pair, k]
    return loss, residual, fitted


@compiled(fast=True)
def misfit(power: Array, residual: Array, first: Array, count: Array) -> Array:
    """``RatioLine.misfit``, over ``count`` bins from ``first``."""
    out = np.empty(len(power))
    for pair in range(len(power)):
        data = across = model = 0.0
        for k in range(np.uint64(first[pair]), np.uint64(first[pair] + count[pair])):
            change = exponential(-residual[pair, k]) - 1
            data += power[pair, k]
            across += power[pair, k] * change
            model += power[pair, k] * change * change
        # 1 − cos² of the angle between data and model, in a form that keeps a small one exact.
        square = (data * model - across**2) / (data * (data + 2 * across + model))
        out[pair] = 0.0 if square < 0 else math.sqrt(square)
    return out
