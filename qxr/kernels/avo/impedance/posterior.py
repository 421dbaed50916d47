"""The posterior of a white z, given y = H z + noise, at the noise that explains y best.

With H'H = V diag(e) V' and c = V'H'y, a noise of variance ν gives

    z = V c/(e + ν)          covariance = V diag((ν² + eν₀)/(e + ν)²) V', if the true one is ν₀

so one decomposition serves every gather and every ν. The data may also be λ times as strong as the
prior expects. For n data, −2 ln(likelihood) is least at λ² = (y'y − Σ c²/(e + ν))/(nν), where it is

    n ln(λ²ν) + Σ ln(1 + e/ν)
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from qxr.kernels.core.rows import rows_times
from qxr.kernels.core.types import TINY, Array

LEVELS = np.geomspace(0.03, 20, 40)
"""The noise's RMS over the signal's, which are tried. No model of a gather is better than 3%."""

_UNSEEN = 1.8
"""The noise that is assumed, over that which is seen. The part that varies with angle as rock does
cannot be seen, and in whole wavefields it is the larger. Errors allow for a noise midway between
the two, which keeps them true both when that part is there and when it is not."""

_SHARPNESS = 0.02
"""The power to which the likelihood is raised when levels are averaged. Neighbouring gathers then
move smoothly from one level to the next."""


class WhiteFit(NamedTuple):
    """For each row of data."""

    z: Array
    weights: Array  # (row, level), adding up to 1
    scale: Array  # λ
    variance: Array  # ν, on (row, 1)


class Posterior(NamedTuple):
    """H, decomposed."""

    projection: Array  # H V, on (datum, unknown)
    vectors: Array  # V
    values: Array  # e
    variances: Array  # ν at each of the ``LEVELS``
    data_count: int  # n

    @classmethod
    def of(cls, design: Array, signal: float) -> Self:
        """From H, whose unused rows are zero, and the variance of the data that it predicts."""
        values, vectors = np.linalg.eigh((design.T @ design).astype(float))
        data_count = int(design.any(axis=1).sum())
        return cls(design @ vectors, vectors, values.clip(0), signal * LEVELS**2, data_count)

    def solve(self, y: Array, allowed: Array) -> WhiteFit:
        """For ``y`` on (row, datum). ``allowed``, on (level,), marks the noise that is tried."""
        c = rows_times(y, self.projection)
        seen = self.variances / _UNSEEN**2
        explained = rows_times(c * c, 1 / np.add.outer(self.values, seen))
        energy = (y**2).sum(axis=1, keepdims=True)
        left = (
            np.maximum(energy - explained, np.finfo(np.float32).eps * energy + TINY)
            / self.data_count
        )
        volume = np.log1p(self.values[:, None] / seen).sum(axis=0)
        cost = np.where(allowed, self.data_count * np.log(left) + volume, np.inf)
        weights = scipy.special.softmax(-_SHARPNESS * cost, axis=1)
        variance = np.exp((weights * np.log(self.variances)).sum(axis=1, keepdims=True))
        z = rows_times(c / (self.values + variance), self.vectors.T)
        scale = np.exp((weights * np.log(left / seen)).sum(axis=1) / 2)
        return WhiteFit(z, weights, scale, variance)

    def cost(self, found: WhiteFit, residual: Array) -> Array:
        """−2 ln(likelihood) of each row, given what it leaves of y. It compares two models."""
        left = (residual**2).sum(axis=1) + (found.variance * found.z**2).sum(axis=1)
        volume = np.log1p(self.values / found.variance).sum(axis=1)
        return self.data_count * np.log(left / self.data_count) + volume

    def explained(self, patterns: Array) -> Array:
        """(level, ...): the variance that the data remove from Σ z × ``patterns``, along each V."""
        assumed, met = self.variances[:, None], self.variances[:, None] / _UNSEEN
        resolved = 1 - (assumed**2 + self.values * met) / (self.values + assumed) ** 2
        return np.tensordot(resolved, patterns**2, 1)
