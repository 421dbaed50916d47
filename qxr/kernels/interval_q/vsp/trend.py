"""1/Q from the loss at each level, whose errors are correlated down the hole.

    loss = constant + Σ_k t_k/Q_k + noise + own + near + walk

*own* is each level's alone, as from its clamp or its shot. *near* is shared over a few levels, as
are the reflections from just below them. *walk* builds up with depth, as do the multiples of thin
beds and the changes of Q within an interval. Their sizes are unknown, so generalised least squares
is averaged over a grid of them, each weighted by its restricted likelihood.
"""

from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.checks import Comparison
from qxr.kernels.interval_q.estimate import widening

_SHARES = (0.02, 0.3, 5.0)  # the variance of *near* over that of *own*
_WALKS = (0.0005, 0.01, 0.2)  # that which *walk* gains over one ``reach``, over theirs together
_LEAST_OWN = 0.1  # of the scatter, which is not put down to noise however well that explains it
_MOST_LEVELS = 120  # more are averaged with their neighbours, since the cost grows as the cube
_UNKNOWN = 1.0  # the prior error of a 1/Q, which only keeps one that no ray crosses finite
_LEAST_SIDE = 2  # levels on each side of a step. One alone is an outlier, which screening finds
_FEWEST_SPARE = 3  # degrees of freedom, with fewer of which Student's t has no variance


class Levels(NamedTuple):
    """On (level,)."""

    design: Array  # (level, unknown)
    data: Array
    noise: Array  # the variance that is known
    roughness: Array  # the relative variance of *own* and *near*
    times: Array  # of a vertical ray


class Prior(NamedTuple):
    """On (unknown,)."""

    mean: Array
    std: Array

    @classmethod
    def free(cls, count: int) -> "Prior":
        return cls(np.zeros(count), np.full(count, _UNKNOWN))


class Trend(NamedTuple):
    """On (unknown,)."""

    values: Array
    variance: Array
    step: Comparison  # of the levels on the two sides of the plainest step in the loss


def fit(levels: Levels, reach: float, prior: Prior) -> Trend:
    """The unknowns of the ``levels``. ``reach`` is the time over which *near* is shared."""
    step = -(-len(levels.data) // _MOST_LEVELS)
    design, data, noise, roughness, times = (_thinned(values, step) for values in levels)
    noise /= step
    design = np.column_stack([design - design.mean(axis=0), np.ones(len(data))])
    mean, spread = np.append(prior.mean, data.mean()), np.append(prior.std, _UNKNOWN)
    data = data - design @ mean
    spare = len(data) - int(((spread >= _UNKNOWN) & design.any(axis=0)).sum())
    scatter = _scatter(design, data, spare)
    beyond_noise = max(scatter - noise.mean(), _LEAST_OWN * scatter)
    own = np.diag(noise + beyond_noise * roughness / roughness.mean())
    own /= np.median(own.diagonal())
    near = np.exp(-np.abs(times - times[:, None]) / reach) * np.sqrt(np.outer(roughness, roughness))
    walk = np.minimum(times, times[:, None]) - times.min()

    fits, steps = [], np.tri(len(data))[:, _LEAST_SIDE : 1 - _LEAST_SIDE]
    for share, gain in product(_SHARES, _WALKS):
        root = scipy.linalg.cholesky((own + share * near) / (1 + share) + gain / reach * walk, True)
        fits.append(_one_fit(design, data, steps, root, spread, spare))
    likelihood, values, variance, gains, shifts, sigmas = map(np.array, zip(*fits, strict=True))
    weights = scipy.special.softmax(likelihood)
    average = weights @ values
    variance = weights @ (variance + (values - average) ** 2)
    # A step looks like a walk, so it is judged under the covariance that is likeliest with it.
    best = (likelihood + gains).argmax()
    shift = np.abs(values[best] + shifts[best] - average)[:-1]
    return Trend((mean + average)[:-1], variance[:-1], Comparison(shift, sigmas[best] + 0 * shift))


def _one_fit(
    design: Array, data: Array, steps: Array, root: Array, spread: Array, spare: int
) -> tuple[Any, ...]:
    """For one covariance's ``root``: the restricted log likelihood, the unknowns, their variances;
    and what the plainest of the ``steps`` adds to the first two, with its size in σ."""
    whiten = partial(scipy.linalg.solve_triangular, root, lower=True)
    design, data, steps = whiten(design), whiten(data), whiten(steps) if steps.size else steps
    gram, size = design.T @ design, _scatter(design, data, spare)
    for _ in range(2):  # the prior's weight depends on the size of the errors
        normal = gram + np.diag(size / spread**2)
        unit = normal.diagonal() ** -0.5
        inverse = np.linalg.inv(normal * unit * unit[:, None]) * unit * unit[:, None]
        values = inverse @ (design.T @ data)
        size = max(((data - design @ values) ** 2).sum() / max(spare, 1), 1e-30)
    free = spread >= _UNKNOWN
    log_normal = np.linalg.slogdet(normal[np.ix_(free, free)])[1]
    likelihood = -np.log(root.diagonal()).sum() - log_normal / 2 - spare / 2 * np.log(size)
    students = max(spare, _FEWEST_SPARE) / (max(spare, _FEWEST_SPARE) - 2)
    variance = size * inverse.diagonal() * students
    if not steps.size or spare <= _FEWEST_SPARE:
        return likelihood, values, variance, 0.0, 0 * values, np.nan

    residual, absorbed = data - design @ values, inverse @ (design.T @ steps)
    information = (steps * (steps - design @ absorbed)).sum(axis=0)
    heights = residual @ steps / information
    explained = np.nan_to_num(heights**2 * information) / (size * spare)
    k = explained.argmax()
    left = max(1 - explained[k], 1e-9)
    sigmas = np.sqrt(explained[k] / left * (spare - 1)) / widening(np.array(spare - 1)) ** 2
    gain, shift = -spare / 2 * np.log(left), -heights[k] * absorbed[:, k]
    return likelihood, values, variance, gain, shift, sigmas


def _scatter(design: Array, data: Array, spare: int) -> float:
    """The variance about the plain least-squares fit."""
    residual = data - design @ np.linalg.lstsq(design, data)[0]
    return max(float(residual @ residual) / max(spare, 1), 1e-30)


def _thinned(values: Array, step: int) -> Array:
    """The means of ``step`` levels at a time."""
    starts = np.arange(0, len(values), step)
    return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))).T
