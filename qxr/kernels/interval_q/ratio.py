"""The straight line through the log ratio of two spectra, whose slope is the loss between them.

    ln |A_base(f)| − ln |A_top(f)| = B − πf t/Q

Source: the spectral ratio, as Xu, Sun and Jin state it in "Logarithmic spectral simultaneous
inversion for interval-attenuation estimation". The weights and the choice of band are qxr's.
Arrays are on (pair, frequency), and ``f`` is even, in Hz from 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate
from qxr.kernels.interval_q.estimate import Settings
from qxr.kernels.spectral import gates

FEWEST_VALUES = 3.0
"""Independent frequencies in a band: two for the line, and one from which to find its error."""

_LOWEST_CYCLES = 1.5  # in a gate; below that the taper's main lobe reaches across 0 Hz
_FIRST_GEOLOGY = 0.1  # variance of the log ratio at first: between a lone event's 0 and dense 0.8
_DECIBEL = np.log(10) / 10  # in ln of power
_CHORD_CYCLES = 3.3  # in a gate: where the chord starts, above the low cut of most surveys
_MOST_SAG = 10.5 * _DECIBEL  # on Penobscot 12 dB takes in deep noise, and 9 dB loses band
_SURE_RANGE = 20 * _DECIBEL  # under its peak, a spectrum is used however it bends
_LOG_LIMIT = 600  # of power, short of where exp overflows


class Line(NamedTuple):
    """A weighted straight line through the log ratio of amplitudes."""

    loss: Array  # (pair,): t/Q in seconds
    weights: Array  # 1/variance of the log ratio; 0 outside the band
    residual: Array
    level: Array  # the log power of the base's spectrum, as fitted
    thin: Array  # (pair,): the signal-to-noise ratio left too little of the band


@dataclass(frozen=True)
class Reference:
    """What a fit holds fixed: the top's spectrum, its noise, and the gates."""

    top: Array  # log power
    top_noise: Array  # (pair,): the power of the noise at one frequency
    length: Array  # (pair,): of the gates, in seconds
    settings: Settings

    @cached_property
    def shape(self) -> Array:
        """The top's log power, without the geology's ripple."""
        return gates.smoothed(self.top, self.settings.frequency, self.settings.longest)

    @cached_property
    def allowed(self) -> Array:
        """The frequencies between the user's limits, or between the default ones."""
        f, (low, high) = self.settings.frequency, self.settings.band
        above = f >= (low or _LOWEST_CYCLES / self.length[:, None])
        return np.broadcast_to(above & (f <= (high or estimate.HIGHEST * f[-1])), self.top.shape)

    @cached_property
    def unfiltered(self) -> Array:
        """The frequencies at which the top holds more wavelet than filter.

        Below its peak, those within ``DYNAMIC_RANGE`` of it do. Above, such a limit would move
        with the loss, and geology differs between bands. But loss only tilts a log spectrum, where
        a filter bends it. So the band runs on until a chord from its low end sags under the
        spectrum by ``_MOST_SAG``, which no tilt changes.
        """
        f, bins = self.settings.frequency, np.arange(self.top.shape[1])
        height = self.shape - self.shape.max(axis=1, keepdims=True)
        first = np.searchsorted(f, _CHORD_CYCLES / self.length).clip(0, f.size - 1)[:, None]
        run, rise = bins - first, height - np.take_along_axis(height, first, 1)
        # A chord passes within the sag of a point if its slope is at least that point's `needed`.
        needed = np.where(run > 0, (rise - _MOST_SAG) / run, -np.inf)
        bent = (run > 0) & (rise < run * np.maximum.accumulate(needed, axis=1))
        upper = ~np.logical_or.accumulate(bent, axis=1) | (height > -_SURE_RANGE)
        lower = height > np.log(estimate.DYNAMIC_RANGE)
        return np.where(bins > height.argmax(axis=1)[:, None], upper, lower)

    def independent(self, inside: Array) -> Array:
        """How many independent frequencies each band ``inside`` holds."""
        return inside.sum(axis=1) * self.settings.frequency[1] * self.length / gates.CORRELATION


def fit_line(reference: Reference, base: Array, noise: Array, last: Line | None) -> Line:
    """The weighted least-squares line, given the base's log power and its ``noise``.

    The weights and the band come from the ``last`` fit if there is one. Taken from the data,
    they favour the frequencies that noise has raised, which biases 1/Q low.
    """
    f = reference.settings.frequency
    level = gates.smoothed(base, f, reference.settings.longest) if last is None else last.level
    signal = np.exp(reference.shape)
    peak = signal.max(axis=1, keepdims=True)
    top_noise = reference.top_noise[:, None] / signal
    base_noise = noise[:, None] * np.exp(-level)
    inside, thin = _band(reference, np.maximum(top_noise, base_noise), level)

    depth = peak / signal
    if None in reference.settings.band:  # what is lower and yet in the band was only tilted there
        depth = np.minimum(depth, 1 / estimate.DYNAMIC_RANGE)
    from_noise = (top_noise + base_noise + estimate.LEAKAGE * depth) / 2
    from_geology: Array | float = _FIRST_GEOLOGY
    if last is not None:
        excess = mean(last.weights, last.residual**2 - estimate.NOISE_MARGIN * from_noise)
        from_geology = np.nan_to_num(np.maximum(excess, 0))
    weights = inside / (from_noise + from_geology)

    ratio = (base - reference.top) / 2
    loss = (slope_filter(weights, f) * ratio).sum(axis=1)
    residual = ratio + np.pi * loss[:, None] * f
    residual -= mean(weights, residual)
    fitted = (reference.shape + 2 * (ratio - residual)).clip(-_LOG_LIMIT, _LOG_LIMIT)
    return Line(loss, weights, residual, np.where(np.isfinite(loss)[:, None], fitted, level), thin)


def mean(weights: Array, values: Array) -> Array:
    """The weighted mean over frequency, on (pair, 1)."""
    return ((weights * values).sum(axis=1) / weights.sum(axis=1))[:, None]


def slope_filter(weights: Array, f: Array) -> Array:
    """g such that t/Q = Σ g × log ratio: g = −w (f − f̄)/(π Σ w (f − f̄)²), in seconds."""
    lever = f - mean(weights, f)
    weighted = weights * lever
    return weighted / (-np.pi * (weighted * lever).sum(axis=1, keepdims=True))


def misfit(base: Array, line: Line) -> Array:
    """RMS residual over RMS data, between the amplitudes ``base`` and the top's after the loss."""
    inside = line.weights > 0
    amplitude = base * inside
    fitted = amplitude * np.exp(-line.residual * inside)
    fitted *= ((amplitude * fitted).sum(axis=1) / (fitted**2).sum(axis=1))[:, None]
    return np.sqrt(((amplitude - fitted) ** 2).sum(axis=1) / (amplitude**2).sum(axis=1))


def _band(reference: Reference, noise: Array, level: Array) -> tuple[Array, Array]:
    """The frequencies to fit, and the pairs for which they are too few.

    ``noise`` is over the signal of the noisier event. A band that the user has fixed at both ends
    is kept whole if too little of it is clear.
    """
    allowed, fixed = reference.allowed, None not in reference.settings.band
    strong = noise < 1 / estimate.LEAST_SNR
    if not fixed:
        strong &= reference.unfiltered
    inside = estimate.run_around(allowed & strong, level)
    thin = reference.independent(inside) < FEWEST_VALUES
    if fixed:
        inside[thin] = allowed[thin]
    return inside, thin
