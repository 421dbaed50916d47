"""What a well says of the rock before the data do: a smooth background, and the scatter about it.

The background holds the share 1/(1 + (f/crossover)⁴) of the logs' amplitude at each frequency. The
rest is described by one 3 × 3 covariance and one spectrum, and the beds themselves are forgotten.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.core.rows import rows_times
from qxr.kernels.core.types import Array

_SPECTRUM_WIDTH = 0.4  # in ln f, over which the logs' power is averaged: some 30 values at 10 Hz
_WIDEST = 0.02  # cycles a sample; as many values again, and no leak into an empty band
_INDEPENDENT = 0.15
"""The share of the scatter of ln Vp by which each log may at least depart from the others. A shear
log that was computed from Vp would otherwise fix Vp/Vs, whatever the data said."""

_TRACE = 0.15  # of the logs' amplitude, at which a background falls too steeply for rock to matter
_EDGE = 1.3  # times the crossover, up to which its cosines are then counted on average
_LOWEST_CROSSOVER, _HIGHEST_CROSSOVER = 0.125, 5.0  # times the usual one


def cosines(terms: int, samples: int) -> Array:
    """Orthonormal cosines, on (term, sample). Term k has k/(2 samples) cycles a sample."""
    return scipy.fft.idct(np.eye(terms, samples), norm="ortho")


def smooth(logs: Array, crossover: float) -> Array:
    """The background of ``logs`` on (..., sample), for a ``crossover`` in cycles a sample."""
    terms, f = _about_trend(logs)
    return logs - scipy.fft.idct(terms * (1 - _in_background(f, crossover)), norm="ortho")


def crossover_of(background: Array, logs: Array, usual: float) -> float:
    """The crossover that would leave the ``logs`` as rough as a ``background``, on (3, sample).

    It is found from how many of the background's cosines are over ``_TRACE`` of the logs'.
    """
    terms, f = _about_trend(background)
    ratio = _power(terms, logs) / _spectrum(logs, f)
    ratio = ratio[f < _HIGHEST_CROSSOVER * usual]
    edge = (ratio / (ratio + _TRACE**2)).sum() / (2 * f.size)
    octaves = np.log2(max(edge / _EDGE / usual, _LOWEST_CROSSOVER))
    return float(usual * 2 ** (np.rint(3 * octaves) / 3))  # rounded, so that gathers share it


class Prior(NamedTuple):
    """The rock about its background, as ``mixing`` @ z @ ``shapes``, for z on (3, term)."""

    mixing: Array  # (3, 3), the Cholesky factor of the logs' covariance
    shapes: Array  # (term, sample): cosines within the wavelet's band, each at its expected size
    variance: Array  # (sample,): of all the cosines, those above the band too

    @classmethod
    def of(cls, logs: Array, crossover: float, samples: int, highest: float) -> Self:
        """From ``logs`` on (3, sample). Frequencies are in cycles a sample."""
        covariance = np.cov(logs - smooth(logs, crossover))
        mixing = np.linalg.cholesky(covariance + _INDEPENDENT**2 * covariance[0, 0] * np.eye(3))

        f = np.arange(samples) / (2 * samples)
        size = np.sqrt(_spectrum(logs, f) / np.mean(np.diag(covariance) / _variances(logs)))
        shapes = (size * (1 - _in_background(f, crossover)))[:, None] * cosines(samples, samples)
        return cls(mixing, shapes[f <= highest], (shapes**2).sum(axis=0))

    def rock(self, z: Array) -> Array:
        """m less the background, on (..., 3, sample), for ``z`` on (..., 3 × term)."""
        mixed = self.mixing @ z.reshape(*z.shape[:-1], 3, -1)
        return rows_times(mixed.reshape(-1, len(self.shapes)), self.shapes).reshape(
            *mixed.shape[:-1], -1
        )


def _spectrum(logs: Array, f: Array) -> Array:
    """The smoothed power of the logs' cosines. One spectrum serves all three."""
    terms, logged = _about_trend(logs)
    f = f.clip(logged[1], logged[-1])[:, None]
    distance = np.log(f / logged[1:]) / np.minimum(
        _SPECTRUM_WIDTH, np.maximum(_WIDEST, logged[1]) / f
    )
    nearness = np.exp(-(distance**2) / 2) / logged[1:]
    return nearness @ _power(terms, logs)[1:] / nearness.sum(axis=1)


def _power(terms: Array, logs: Array) -> Array:
    """The mean power of three curves' cosines, each over the variance of its log."""
    return (1 / _variances(logs)) @ terms**2 / 3


def _variances(logs: Array) -> Array:
    variances = scipy.signal.detrend(logs).var(axis=1)
    return variances + _INDEPENDENT**2 * variances[0]


def _in_background(f: Array, crossover: float) -> Array:
    return 1 / (1 + (f / crossover) ** 4)


def _about_trend(logs: Array) -> tuple[Array, Array]:
    """The cosine terms of logs less their straight line, and the frequency of each."""
    samples = logs.shape[-1]
    terms = scipy.fft.dct(scipy.signal.detrend(logs), norm="ortho")
    return terms, np.arange(samples) / (2 * samples)
