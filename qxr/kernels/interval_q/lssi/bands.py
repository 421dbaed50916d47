"""The weights of one round of LSSI, by the rules of ``weighting``."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.elementary_loops import exp
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import weighting
from qxr.kernels.interval_q.lssi.gating import GatedGathers

_FEWEST_IN_GATE = 1.5
"""The fewest independent frequencies that a gate must have. Noise alone often gives one."""

_FEWEST_FREQUENCIES = 4
"""The fewest frequencies in a gather's fit. Fewer cannot show a slope and a scatter about it."""


class GateSpectra(NamedTuple):
    """Log amplitudes on (gather, gate, frequency), as measured and as last fitted."""

    logs: Array
    level: Array  # fitted; NaN where it was not
    height: Array  # (gather, gate or 1, frequency): of the source's spectrum, from 0 at its peak
    geology: Array  # (gather,): the variance of the residual beyond the noise's


def band(data: GatedGathers, spectra: GateSpectra) -> Array:
    """The values that stand above the noise, at frequencies that two gates or more share.

    A frequency that only one gate uses says nothing, since the source's spectrum would absorb it.
    """
    strong = weighting.above_noise(spectra.level, data.noise, spectra.height, data.band)
    inside = data.allowed & strong
    weighting.keep_run(inside, spectra.level)
    width = inside.sum(axis=2, keepdims=True) * data.gates.segments.frequency[1]
    inside &= weighting.independent(width, data.length[:, None, None]) >= _FEWEST_IN_GATE
    shared = inside.sum(axis=1, keepdims=True) >= 2
    return inside & (shared & (shared.sum(axis=2, keepdims=True) >= _FEWEST_FREQUENCIES))


def weigh(data: GatedGathers, spectra: GateSpectra, inside: Array) -> tuple[Array, Array]:
    """The weight of each value, which is 0 unless ``inside``; and the variance from noise."""
    leaked = weighting.LEAKAGE * exp(spectra.height, -2.0)
    from_noise = (data.noise * exp(spectra.level, -2.0) + leaked) / 2
    return np.where(inside, 1 / (from_noise + spectra.geology[:, None, None]), 0), from_noise
