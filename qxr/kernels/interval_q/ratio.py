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
    """What a fit holds fixed: the top's spectrum, the noise, and the gates."""

    top: Array  # log power
    top_noise: Array  # (pair,): the power of the noise at one frequency
    base_noise: Array
    length: Array  # (pair,): of the gates, in seconds
    settings: Settings

    @cached_property
    def shape(self) -> Array:
        """The top's log power, without the geology's ripple."""
        return gates.smoothed(self.top, self.settings.frequency, self.settings.longest)

    def independent(self, inside: Array) -> Array:
        """How many independent frequencies each band ``inside`` holds."""
        return inside.sum(axis=1) * self.settings.frequency[1] * self.length / gates.CORRELATION


def fit_line(reference: Reference, base: Array, last: Line | None) -> Line:
    """The weighted least-squares line, given the base's log power.

    The weights and the band come from the ``last`` fit if there is one. Taken from the data,
    they favour the frequencies that noise has raised, which biases 1/Q low.
    """
    f = reference.settings.frequency
    level = gates.smoothed(base, f, reference.settings.longest) if last is None else last.level
    signal = np.exp(reference.shape)
    peak = signal.max(axis=1, keepdims=True)
    top_noise = reference.top_noise[:, None] / signal
    base_noise = reference.base_noise[:, None] * np.exp(-level)
    inside, thin = _band(reference, np.maximum(top_noise, base_noise), signal / peak, level)

    from_noise = (top_noise + base_noise + estimate.LEAKAGE * peak / signal) / 2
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


def _band(reference: Reference, noise: Array, height: Array, level: Array) -> tuple[Array, Array]:
    """The frequencies to fit, and the pairs for which they are too few.

    ``noise`` is over the signal of the noisier event, and ``height`` is the top's power over its
    peak. A band that the user has fixed at both ends is kept whole if too little of it is clear.
    """
    f, (low, high) = reference.settings.frequency, reference.settings.band
    fixed = low is not None and high is not None
    allowed = f >= (low or _LOWEST_CYCLES / reference.length[:, None])
    allowed = allowed & (f <= (high or estimate.HIGHEST * f[-1]))
    strong = noise < 1 / estimate.LEAST_SNR
    if not fixed:
        strong &= height > estimate.DYNAMIC_RANGE
    inside = estimate.run_around(allowed & strong, level)
    thin = reference.independent(inside) < FEWEST_VALUES
    if fixed:
        inside[thin] = allowed
    return inside, thin
