"""1/Q from the loss at each level, whose errors are correlated down the hole.

    loss = constant + Σ_k t_k/Q_k + nugget + short-range error + random walk

The nugget is each level's alone, as from noise, its clamp or its shot. The short-range error is
shared over a few levels, as are the reflections from just below them. The walk builds up with
depth, as do the multiples of thin beds and the changes of Q within an interval. Their sizes are
unknown, so generalised least squares is averaged over a grid of them, each weighted by its
restricted likelihood.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.checks import Discrepancy
from qxr.kernels.interval_q.estimate import widening
from qxr.kernels.interval_q.vsp.arrivals import PERIODS, DirectWaves
from qxr.kernels.interval_q.vsp.layout import by_level
from qxr.kernels.interval_q.vsp.spectra import Round

_RANGE = 0.25  # periods of one-way time, over which upgoing waves give levels the same error
_SHARES = (0.02, 0.3, 5.0)  # the variance of that error over the nugget's
_WALKS = (0.0005, 0.01, 0.2)  # that which the walk gains over one range, over theirs together
_BEYOND_NOISE = 0.1  # of the scatter, which is not put down to noise however well that explains it
_MOST_LEVELS = 120  # more are averaged with their neighbours, since the cost grows as the cube
_UNKNOWN = 1.0  # the prior error of a 1/Q, which only keeps one that no ray crosses finite
_OVERBURDEN = 0.012  # that of the 1/Q above the levels, which is taken to be the mean in the well
_SOURCE_SHARE = 0.7  # that of the share of a spectrum's curvature that is the source's
_LEAST_SIDE = 2  # levels on each side of a step. One alone is an outlier, which screening finds
_FEWEST_DOF = 3  # degrees of freedom, with fewer of which Student's t has no variance


class LossTrend(NamedTuple):
    """On (interval,), unless stated."""

    inverse_q: Array
    variance: Array
    step: Discrepancy  # of the levels on the two sides of the clearest step in the loss
    source_share: float  # of ``by_source``, that the loss holds
    residual: Array  # (wave,): the loss that is left, with the constant


def has_levels_to_spare(waves: DirectWaves, kept: Array) -> bool:
    """Whether the ``kept`` waves give an error as well as a trend."""
    levels = np.unique(waves.where.level[kept]).size
    return bool(levels >= waves.paths.legs.shape[1] + _FEWEST_DOF)


def fit(
    waves: DirectWaves, found: Round, loss: Array, legs: Array, by_source: Array | None = None
) -> LossTrend:
    """The rate of the kept waves' ``loss`` on their ``legs``, the first of which is the overburden.

    ``by_source`` is the loss that changes of the source may have given. Its share is fitted too.
    """
    rank = np.unique(waves.where.level[found.kept], return_inverse=True)[1]
    group = rank // -(-(rank.max() + 1) // _MOST_LEVELS)

    def averaged(values: Array) -> Array:
        return by_level(group, values[found.kept])

    columns = np.column_stack([legs, np.zeros(loss.size) if by_source is None else by_source])
    design = np.column_stack([averaged(column) for column in columns.T])
    design = np.column_stack([design - design.mean(axis=0), np.ones(len(design))])
    data, times = averaged(loss), averaged(waves.paths.vertical)
    # The unknowns are the overburden's 1/Q, each interval's, the source's share and the constant.
    prior, spread = np.zeros(design.shape[1]), np.full(design.shape[1], _UNKNOWN)
    prior[[0, -1]] = np.polyfit(times, data, 1)[0], data.mean()
    spread[[0, -2]] = _OVERBURDEN, _SOURCE_SHARE
    data = data - design @ prior
    dof = len(data) - int(((spread >= _UNKNOWN) & design.any(axis=0)).sum())

    noise, rough = averaged(found.losses.variance) / np.bincount(group), averaged(found.roughness)
    scatter = _scatter(design, data, dof)
    nugget = noise + max(scatter - noise.mean(), _BEYOND_NOISE * scatter) * rough / rough.mean()
    ranges = (times - times.min()) / (_RANGE * waves.length / PERIODS)
    short_range = np.exp(-np.abs(ranges - ranges[:, None])) * np.sqrt(np.outer(rough, rough))
    nugget, walk = np.diag(nugget / np.median(nugget)), np.minimum(ranges, ranges[:, None])
    fits = [
        _gls(design, data, (nugget + share * short_range) / (1 + share) + gain * walk, spread, dof)
        for share, gain in product(_SHARES, _WALKS)
    ]
    likelihood, values, variance, gains, shifts, sigmas = map(np.array, zip(*fits, strict=True))
    weights = scipy.special.softmax(likelihood)
    average = weights @ values
    variance = weights @ (variance + (values - average) ** 2)

    # A step looks like a walk, so it is judged under the covariance that is likeliest with it.
    best = (likelihood + gains).argmax()
    shift = np.abs(values[best] + shifts[best] - average)[1:-2]
    step, rates = Discrepancy(shift, sigmas[best] + 0 * shift), (prior + average)[:-1]
    return LossTrend(rates[1:-1], variance[1:-2], step, rates[-1], loss - columns @ rates)


def _gls(design: Array, data: Array, covariance: Array, spread: Array, dof: int) -> tuple[Any, ...]:
    """For one shape of ``covariance``: the restricted log likelihood, the unknowns, their
    variances; and what the clearest step adds to the first two, with its size in σ."""
    root = scipy.linalg.cholesky(covariance, lower=True)
    whiten = scipy.linalg.solve_triangular(root, np.eye(len(data)), lower=True)
    design, data = whiten @ design, whiten @ data
    normal = design.T @ design + np.diag(_scatter(design, data, dof) / spread**2)
    unit = normal.diagonal() ** -0.5
    inverse = np.linalg.inv(normal * unit * unit[:, None]) * unit * unit[:, None]
    values = inverse @ (design.T @ data)
    residual = data - design @ values
    size = max(residual @ residual / max(dof, 1), 1e-30)
    free = spread >= _UNKNOWN
    log_normal = np.linalg.slogdet(normal[np.ix_(free, free)])[1]
    likelihood = -np.log(root.diagonal()).sum() - log_normal / 2 - dof / 2 * np.log(size)
    students = max(dof, _FEWEST_DOF) / (max(dof, _FEWEST_DOF) - 2)
    variance = size * inverse.diagonal() * students
    if dof <= _FEWEST_DOF:
        return likelihood, values, variance, 0.0, 0 * values, np.nan

    steps = whiten @ np.tri(len(data))[:, _LEAST_SIDE : 1 - _LEAST_SIDE]
    absorbed = inverse @ (design.T @ steps)
    information = (steps * (steps - design @ absorbed)).sum(axis=0)
    heights = residual @ steps / information
    explained = np.nan_to_num(heights**2 * information) / (size * dof)
    k = explained.argmax()
    left = max(1 - explained[k], 1e-9)
    sigmas = np.sqrt(explained[k] / left * (dof - 1)) / widening(np.array(dof - 1)) ** 2
    gain, shift = -dof / 2 * np.log(left), -heights[k] * absorbed[:, k]
    return likelihood, values, variance, gain, shift, sigmas


def _scatter(design: Array, data: Array, dof: int) -> float:
    """The variance about the plain least-squares fit."""
    residual = data - design @ np.linalg.lstsq(design, data)[0]
    return max(float(residual @ residual) / max(dof, 1), 1e-30)
