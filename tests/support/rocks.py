"""Generated logs with the statistics of real wells. Nothing here imports qxr or reads a file.

The rock is a run of formations, each 0.1 to 0.4 s long and with its own strength of layering.
A formation is the sum of thick beds that are partly graded, thin beds, and a fine fluctuation.
Between layers of 1 ms:

    reflectivity                RMS     excess kurtosis   power from 10 to 80 Hz
    four public wells, spliced  0.040   5                 f^0.8
    ``BLUE``                    0.043   3                 f^0.8
    F3's well                   0.022   5                 f^-0.2
    ``WHITE``                   0.023   5                 f^0.2
"""

from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

LAYER = 0.001  # s of two-way time
_SAMPLES_A_LAYER = 4
_STEP = LAYER / _SAMPLES_A_LAYER
_THICK, _THIN, _FINE = 0.025, 0.003, 0.0004  # s: the mean length of each kind of layering
_STRENGTH_SPREAD = 0.4  # of ln RMS, from one formation to the next


class Colour(NamedTuple):
    """The standard deviation of ln impedance at each scale."""

    thick: float
    thin: float
    fine: float


BLUE = Colour(0.1, 0.05, 0.085)
WHITE = Colour(0.125, 0.005, 0.04)
MIXED = (BLUE, BLUE, BLUE, WHITE)
"""A quarter of the formations are white, so that the colour changes down a trace."""


def reflectivity(count, seconds, seed=0, colours=(BLUE,)):
    """Coefficients on (count, layers of 1 ms). Each formation takes one of ``colours``."""
    rng, layers = np.random.default_rng(seed), round(seconds / LAYER)
    logs = [_layering(rng, (layers + 1) * _SAMPLES_A_LAYER, colours) for _ in range(count)]
    blocked = np.reshape(logs, (count, layers + 1, _SAMPLES_A_LAYER)).mean(axis=-1)
    return np.tanh(np.diff(blocked) / 2)


def continuous(count, seconds, seed=0, colours=(BLUE,), lasts=60, relief=0.02):
    """``reflectivity`` along a line, whose beds are folded and slowly give way to others.

    No bed is left after twice ``lasts`` traces. The folds are ``relief`` seconds high.
    """
    independent = reflectivity(count // lasts + 2, seconds, seed, colours)
    before, way = np.divmod(np.arange(count), lasts)
    turn = np.pi / 2 * way[:, None] / lasts
    flat = np.cos(turn) * independent[before] + np.sin(turn) * independent[before + 1]
    delay = relief * np.sin(2 * np.pi * np.arange(count) / (5 * lasts))
    f = np.fft.rfftfreq(flat.shape[1], LAYER)
    return np.fft.irfft(np.fft.rfft(flat) * np.exp(-2j * np.pi * np.outer(delay, f)), flat.shape[1])


def well(top=2020.0, base=2630.0, seed=0, colours=(BLUE,), step=0.1524):
    """Logs of vp and vs in m/s and of rho in kg/m³, every ``step`` metres between two depths."""
    rng, depth = np.random.default_rng(seed), np.arange(top, base, step)
    compacted = 1600 + 0.6 * depth
    time = np.cumsum(2 * step / compacted)
    sample = (time / _STEP).astype(int)
    shared, of_density, of_shear = (
        _layering(rng, sample[-1] + 1, colours)[sample] for _ in range(3)
    )
    # Gardner's and the mudrock line, with departures that leave the impedance's layering as it is.
    vp = compacted * np.exp(0.8 * shared - 0.2 * of_density)
    rho = 310 * compacted**0.25 * np.exp(0.2 * shared + 0.2 * of_density)
    vs = np.maximum(0.862 * vp - 1172, vp / 4) * np.exp(0.3 * of_shear)
    logs = {"vp": (vp, "m/s"), "vs": (vs, "m/s"), "rho": (rho, "kg/m3")}
    return xr.Dataset(
        {name: ("depth", values, {"units": units}) for name, (values, units) in logs.items()},
        {"depth": ("depth", depth, {"units": "m"})},
    )


def _layering(rng, size, colours):
    """ln impedance about its trend, at ``size`` times ``_STEP`` apart."""
    shortest = round(0.1 / _STEP)
    lengths = rng.integers(shortest, 4 * shortest, size // shortest + 4)
    start = rng.integers(lengths[0])
    formation = np.repeat(np.arange(lengths.size), lengths)[start : start + size]
    strength = np.exp(_STRENGTH_SPREAD * rng.normal(size=(lengths.size, 1)) - _STRENGTH_SPREAD**2)
    thick, thin, fine = (strength * rng.choice(colours, lengths.size))[formation].T
    sharp = _beds(rng, 0.6 * thick, _THICK) + _beds(rng, thin, _THIN)
    graded = 0.8 * thick * _fluctuation(rng, size, _THICK) + fine * _fluctuation(rng, size, _FINE)
    return sharp + graded


def _beds(rng, spread, mean_length):
    """Blocks of exponential lengths. Each has the ``spread`` that is found at its top."""
    is_top = rng.random(spread.size) < _STEP / mean_length
    is_top[0] = True
    levels = spread[is_top] * rng.normal(size=is_top.sum())
    return levels[is_top.cumsum() - 1]


def _fluctuation(rng, size, length):
    """Of unit variance, with a correlation that falls exponentially over ``length``."""
    kept = np.exp(-_STEP / length)
    return scipy.signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=size))
