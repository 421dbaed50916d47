"""Traces of dense layering, and layering spliced from real logs. The modelling does not use qxr.

``rocks`` generates layering that needs no outside data.
"""

from functools import cache

import numpy as np

import qxr
from tests.support import forward
from tests.support.rocks import LAYER

WELLS = (
    "wells/L-30.las",
    "wells/Boreas1Decim.las",
    "wells/qsi_well_2.las",
    "wells/volve_15_9-19.csv",
)
OTHER_COLOUR = (*WELLS, "ties/f3/F02-1_logs.las")
"""With a well whose reflectivity is white, where the others' is blue."""


@cache
def logged_reflectivity(folder, names=WELLS):
    """Each well's coefficients between layers of equal time, with the gaps in its logs closed."""
    series = []
    for name in names:
        well = qxr.read_well(folder / name)
        step = np.gradient(well.depth.values)
        vp, impedance = well.vp.values, (well.vp * well.rho).values
        known = np.isfinite(impedance)
        spans = 2 * step[known] / vp[known]
        edges = np.arange(spans[0], spans.sum(), LAYER)
        summed = np.interp(edges, spans.cumsum(), (spans * np.log(impedance[known])).cumsum())
        series.append(np.tanh(np.diff(summed, 2) / LAYER / 2))
    return series


def spliced(folder, count, seconds, seed=0, names=WELLS):
    """``count`` reflectivities, each of random stretches of the logs, 0.1 to 0.4 s long."""
    rng, wells = np.random.default_rng(seed), logged_reflectivity(folder, names)
    shares = np.array([len(well) for well in wells]) / sum(map(len, wells))
    out = np.empty((count, round(seconds / LAYER)))
    for row in out:
        pieces = []
        while sum(map(len, pieces)) < row.size:
            well = wells[rng.choice(len(wells), p=shares)]
            length = min(rng.integers(100, 400), len(well))
            first = rng.integers(len(well) - length + 1)
            pieces.append(
                rng.choice([-1, 1]) * well[first : first + length][:: rng.choice([-1, 1])]
            )
        row[:] = np.concatenate(pieces)[: row.size]
    return out


def loss_of(q, tops=(0.0,)):
    """t/Q as a function of time, for layers of these Q that start at ``tops``."""
    tops, bases = np.array(tops), np.append(tops[1:], np.inf)
    return lambda t: (
        (np.clip(np.asarray(t)[..., None], tops, bases) - tops) @ (1 / np.atleast_1d(q))
    )


def section(reflectivity, loss, *, dt=0.002, noise=0.0, seed=0, frequency=35.0):
    """Primaries under a Ricker wavelet, with white noise of ``noise`` times the traces' RMS."""
    times = np.arange(reflectivity.shape[-1]) * LAYER
    samples = round(times.size * LAYER / dt)
    f = np.fft.rfftfreq(2 * samples, dt)
    source = (f / frequency) ** 2 * np.exp(-((f / frequency) ** 2))
    delay = times[:, None] + loss(times)[:, None] * forward.loss_law(f)
    pulses = np.fft.irfft(source * np.exp(-2j * np.pi * f * delay))[:, :samples]
    traces = reflectivity @ pulses
    traces += noise * traces.std() * np.random.default_rng(seed).normal(size=traces.shape)
    return forward.dataset(traces, dt)
