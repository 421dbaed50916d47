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

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import weighting
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.spectral.windows import gates

_LOWEST_CYCLES = 1.5
"""The default band starts at the frequency that has this many cycles in a gate. Below it, the
taper's main lobe reaches across 0 Hz."""

_FIRST_GEOLOGY = 0.1
"""The variance of the log ratio from geology that the first fit assumes. It lies between the 0 of
an isolated event and the 0.8 of dense reflections."""

_CHORD_CYCLES = 3.3
"""The chord of ``ratio_loops.unfiltered`` starts at the frequency that has this many cycles in a
gate, which is above the low cut of most surveys."""


class RatioLine(NamedTuple):
    """A weighted straight line through the log ratio of amplitudes."""

    loss: Array  # (pair,): t/Q in seconds
    weights: Array  # 1/variance of the log ratio; 0 outside the band
    slope: Array  # g such that t/Q = Σ g × log ratio, in seconds
    first: Array  # (pair,): the band's first bin
    bins: Array  # (pair,): its number of bins
    residual: Array
    level: Array  # the log power of the base's spectrum, as fitted
    too_narrow: Array  # (pair,): whether too little of the band is above the noise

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


class Reference:
    """What a fit holds fixed: the top's spectrum, its noise, and the gates."""

    def __init__(self, power: Array, noise: Array, length: Array, settings: GateSettings) -> None:
        """``noise`` is its power on (pair, frequency or 1), and ``length`` the gates' seconds."""
        from qxr.kernels.core.elementary_loops import exp, log
        from qxr.kernels.interval_q.pairs import ratio_loops

        f = settings.frequency
        self.top, self.noise, self.length, self.settings = log(power), noise, length, settings
        self.shape = gates.smoothed(self.top, f, settings.longest)  # without the geology's ripple
        self.inverse_power = exp(self.shape, -1.0)
        self.allowed = weighting.allowed(f, settings.band, _LOWEST_CYCLES / length[:, None])
        if None in settings.band:
            first = np.minimum(np.searchsorted(f, _CHORD_CYCLES / length), f.size - 1)
            self.allowed = self.allowed & ratio_loops.unfiltered(self.shape, first)

    def independent(self, count: Array) -> Array:
        """How many independent frequencies each band of ``count`` bins holds."""
        return weighting.independent(count * self.settings.frequency[1], self.length)


def fit_line(reference: Reference, base: Array, noise: Array, last: RatioLine | None) -> RatioLine:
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
    strong, from_noise = ratio_loops.noise_shares(
        reference.noise, reference.inverse_power, noise, exp(level, -1.0), deepest
    )
    inside = strong & reference.allowed
    weighting.keep_run(inside, level)
    too_narrow = reference.independent(inside.sum(axis=1)) < weighting.FEWEST_VALUES
    if None not in reference.settings.band:  # the user's, which is kept whole if too little is left
        inside[too_narrow] = reference.allowed[too_narrow]

    from_geology = np.full(len(base), _FIRST_GEOLOGY)
    if last is not None:
        from_geology = np.fmax(weighting.geology(last.weights, last.residual, from_noise), 0)
    weights, slope = ratio_loops.weigh(inside, from_noise, from_geology, f)
    spectra = reference.top, base, reference.shape, level
    loss, residual, fitted = ratio_loops.line(*spectra, weights, slope, f)
    first, bins = inside.argmax(axis=1), inside.sum(axis=1)
    return RatioLine(loss, weights, slope, first, bins, residual, fitted, too_narrow)
