"""The values that one round of LSSI fits: each gate's band, and its weights."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.elementary_loops import exp
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts, weighting
from qxr.kernels.interval_q.lssi.algebra import System
from qxr.kernels.interval_q.lssi.band_loops import take, trim
from qxr.kernels.interval_q.lssi.gating import Gathers
from qxr.kernels.spectral.windows import gates

_FEWEST_IN_GATE = 1.5
"""The fewest independent frequencies that a gate must have. A single one would only fix the gate's
own amplitude B."""

_FEWEST_FREQUENCIES = 4
"""The fewest frequencies in the whole fit. Fewer cannot show both a slope and a scatter about
it."""

_MOST_FREQUENCIES = 64
"""The frequencies are thinned to at most this many. More would be correlated, and the cost of
eliminating S grows as the cube of their number."""


class Spectra(NamedTuple):
    """Log amplitudes on (gather, gate, frequency), as measured and as last fitted."""

    logs: Array
    level: Array  # fitted
    source: Array  # (gather, gate or 1, frequency): fitted, less the loss that differs by gate
    scale: Array  # (gather, gate): B
    geology: Array  # (gather,): the variance of the residual beyond the noise's
    inverse_q: Array  # (gather, layer): NaN where not measured
    inverse_q_std: Array

    @property
    def contrast(self) -> contrasts.Contrast:
        """The contrasts in the fitted Q, on (gather, reflection)."""
        at_horizons = contrasts.across(self.inverse_q, self.inverse_q_std)
        return contrasts.Contrast(*(values[:, 1:] for values in at_horizons))


class Selection(NamedTuple):
    """The values that one round fits."""

    system: System
    enough: Array  # (gather,): it has enough values for a fit; if not, it has no weight
    highest: Array  # (gather, gate): the top of each one's band in Hz, or 0 if it has none
    used: Array  # (gather, frequency): the indices of the system's; the last is repeated as padding
    width: Array  # (gather,): how many of those are not padding
    frequency: Array  # those frequencies, in Hz
    from_noise: Array  # the variance that noise gives each of the system's values


def select(data: Gathers, spectra: Spectra, wanted: Array) -> Selection:
    """The values that stand above the noise, with their weights, in the gathers ``wanted``."""
    height = spectra.source - spectra.source.max(axis=2, keepdims=True)
    inside = data.allowed & weighting.above_noise(
        spectra.level, data.noise[..., None], height, data.band
    )
    weighting.keep_run(inside, spectra.level)
    fewest = _FEWEST_IN_GATE * gates.CORRELATION
    sharing, highest = trim(inside, data.frequency, data.length, fewest)
    used, width = _thinned(sharing >= 2)
    enough = wanted & (width >= _FEWEST_FREQUENCIES)

    f = data.frequency[used]
    noise = data.noise[..., None] * exp(take(spectra.level, used), -2.0)
    from_noise = (noise + weighting.LEAKAGE * exp(take(height, used), -2.0)) / 2
    counted = enough[:, None] & (np.arange(used.shape[1]) < width[:, None])
    weights = 1 / (from_noise + spectra.geology[:, None, None])
    system = System(
        logs=take(spectra.logs, used),
        weights=np.where(take(inside, used) & counted[:, None], weights, 0),
        columns=data.legs.swapaxes(1, 2).copy()[..., None] * (-np.pi * f[:, None, None]),
        per_value=gates.CORRELATION / (data.length * (f[:, 1] - f[:, 0])),
    )
    return Selection(system, enough, highest, used, width, f, from_noise)


def _thinned(shared: Array) -> tuple[Array, Array]:
    """``Selection.used`` and ``width``, from the frequencies that each gather's gates share."""
    kept = [weighting.thinned(row, _MOST_FREQUENCIES) for row in shared]
    width = np.array([indices.size for indices in kept])
    used = np.ones((len(kept), max(width.max(), _FEWEST_FREQUENCIES)), int)
    for row, indices in zip(used, kept, strict=True):
        if indices.size:
            row[: indices.size], row[indices.size :] = indices, indices[-1]
    return used, width
