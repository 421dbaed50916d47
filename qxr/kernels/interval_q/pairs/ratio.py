"""The straight line through the log ratio of two spectra, whose slope is the loss between them.

    ln |A_base(f)| − ln |A_top(f)| = B − πf t/Q

The weights, and the band in which signal exceeds noise, come from the fitted spectra: the observed
ones would bias 1/Q low. The default band also ends where processing filters begin to shape the top
event's spectrum. That point is found from the curvature of its log spectrum, which loss does not
change, so the band hardly depends on the loss.

Source: the spectral ratio, as Xu, Sun and Jin state it in "Logarithmic spectral simultaneous
inversion for interval-attenuation estimation". The weights and the choice of band are qxr's.
Arrays are on (pair, frequency), and ``f`` is evenly spaced, in Hz from 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import weighting
from qxr.kernels.interval_q.estimate import Settings
from qxr.kernels.spectral.windows import gates

_LOWEST_CYCLES = 1.5
"""The default band starts at the frequency that has this many cycles in a gate. Below it, the
taper's main lobe reaches across 0 Hz."""

_FIRST_GEOLOGY = 0.1
"""The variance of the log ratio from geology that the first fit assumes. It lies between the 0 of
an isolated event and the 0.8 of dense reflections."""

_CHORD_CYCLES = 3.3
"""The chord of ``Reference.unfiltered`` starts at the frequency that has this many cycles in a
gate, which is above the low cut of most surveys."""


class Line(NamedTuple):
    """A weighted straight line through the log ratio of amplitudes."""

    loss: Array  # (pair,): t/Q in seconds
    weights: Array  # 1/variance of the log ratio; 0 outside the band
    slope: Array  # g such that t/Q = Σ g × log ratio, in seconds
    first: Array  # (pair,): the band's first bin
    bins: Array  # (pair,): its number of bins
    residual: Array
    level: Array  # the log power of the base's spectrum, as fitted
    thin: Array  # (pair,): whether too little of the band is above the noise

    @property
    def last(self) -> Array:
        """The band's last bin, or 0 if it is empty."""
        return np.maximum(self.first + self.bins - 1, 0)

    def misfit(self, power: Array) -> Array:
        """RMS residual over RMS data, between the base's amplitudes and the top's after the loss.

        ``power`` is the base's. The top's amplitudes are scaled to fit best.
        """
        from qxr.kernels.interval_q.pairs import ratio_loops

        return ratio_loops.misfit(power, self.residual, self.first, self.bins)


@dataclass(frozen=True)
class Reference:
    """What a fit holds fixed: the top's spectrum, its noise, and the gates."""

    top: Array  # log power
    top_noise: Array  # (pair, frequency), or one value a pair if it is white: the noise's power
    length: Array  # (pair,): of the gates, in seconds
    settings: Settings

    @cached_property
    def shape(self) -> Array:
        """The top's log power, without the geology's ripple."""
        return gates.smoothed(self.top, self.settings.frequency, self.settings.longest)

    @cached_property
    def faintness(self) -> Array:
        """The reciprocal of the top's smoothed power."""
        from qxr.kernels.core.elementary_loops import exp

        return exp(self.shape, -1.0)

    @cached_property
    def allowed(self) -> Array:
        """The frequencies between the user's limits, or between the default ones."""
        lowest = _LOWEST_CYCLES / self.length[:, None]
        return weighting.allowed(self.settings.frequency, self.settings.band, lowest)

    @cached_property
    def unfiltered(self) -> Array:
        """The frequencies at which the top's spectrum is shaped by the wavelet, and not by filters.

        Below the spectrum's peak, they are those within ``DYNAMIC_RANGE`` of it. Above the peak,
        such a limit would move with the loss, and a different band would see different geology. But
        loss only tilts a log spectrum, whereas a high-cut filter curves it. So a straight chord is
        drawn from a low frequency to each higher one, and the band ends where the chord first falls
        a fixed number of decibels below the spectrum. No tilt changes that distance.
        """
        from qxr.kernels.interval_q.pairs import ratio_loops

        f = self.settings.frequency
        first = np.minimum(np.searchsorted(f, _CHORD_CYCLES / self.length), f.size - 1)
        return ratio_loops.unfiltered(self.shape, first)

    def independent(self, count: Array) -> Array:
        """How many independent frequencies each band of ``count`` bins holds."""
        return weighting.independent(count * self.settings.frequency[1], self.length)


def fit_line(reference: Reference, base: Array, noise: Array, last: Line | None) -> Line:
    """The weighted least-squares line, given the base's log power and its ``noise``.

    The weights and the band come from the ``last`` fit if there is one. Taken from the data,
    they favour the frequencies that noise has raised, which biases 1/Q low.
    """
    from qxr.kernels.core.elementary_loops import exp
    from qxr.kernels.interval_q.pairs import ratio_loops

    f = reference.settings.frequency
    level = gates.smoothed(base, f, reference.settings.longest) if last is None else last.level
    # In a default band, a frequency that is weaker than ``DYNAMIC_RANGE`` was only tilted there by
    # loss. So its leakage is counted as if it were at that limit.
    deepest = 1 / weighting.DYNAMIC_RANGE if None in reference.settings.band else np.inf
    top_noise, noise = (values.reshape(len(base), -1) for values in (reference.top_noise, noise))
    strong, from_noise = ratio_loops.noise_shares(
        top_noise, reference.faintness, noise, exp(level, -1.0), deepest
    )
    inside, thin = _band(reference, strong, level)

    from_geology = np.full(len(base), _FIRST_GEOLOGY)
    if last is not None:
        from_geology = np.fmax(weighting.geology(last.weights, last.residual, from_noise), 0)
    weights, slope = ratio_loops.weigh(inside, from_noise, from_geology, f)
    loss, residual, fitted = ratio_loops.line(
        reference.top, base, reference.shape, level, weights, slope, f
    )
    return Line(
        loss, weights, slope, inside.argmax(axis=1), inside.sum(axis=1), residual, fitted, thin
    )


def _band(reference: Reference, strong: Array, level: Array) -> tuple[Array, Array]:
    """The frequencies to fit, and the pairs for which they are too few.

    ``strong`` is where both events stand above their noise. A band that the user has fixed at both
    ends is kept whole if too little of it is clear.
    """
    allowed, fixed = reference.allowed, None not in reference.settings.band
    inside = strong & allowed
    if not fixed:
        inside &= reference.unfiltered
    weighting.keep_run(inside, level)
    thin = reference.independent(inside.sum(axis=1)) < weighting.FEWEST_VALUES
    if fixed:
        inside[thin] = allowed[thin]
    return inside, thin
