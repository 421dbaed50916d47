"""Standard errors and flags for the five-property fit, from its residual. qxr's own method."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.anelastic.problem import Problem
from qxr.kernels.event_q.anelastic.unknowns import ROCK, ROCK_UNKNOWNS
from qxr.kernels.event_q.noise import POOR_MISFIT, Filters, judge
from qxr.kernels.event_q.observations import Window

_STEP = 1e-5
"""The step for central differences. The most accurate one is about the cube root of float64's
precision."""

_DATA_PRECISION = 1e-7
"""The least relative error of the data, which is that of float32."""

_WEAKEST_DIRECTION = 1e-7
"""A combination of unknowns counts as undetermined if its singular value in the Jacobian is under
this share of the largest. Its effect on the data is then below ``_DATA_PRECISION``."""

_MOST_UNSEEN = 1e-6
"""An unknown gets an infinite error if more than this share of it lies in undetermined
combinations. The limit allows for rounding only."""


class Errors(NamedTuple):
    """How well one solution is known."""

    std: Array  # (rock unknown,); infinite where the data do not bear on it
    misfit: float
    flag: int


class _Sensitivity(NamedTuple):
    filters: Array  # (rock unknown, real value): the rock's rows of J's pseudo-inverse
    blind: Array  # (rock unknown,): whether the data fail to determine it
    rank: int


def assess(problem: Problem, x: Array) -> Errors:
    """std² = the variance that the residual shows + Σ g² (1e-7 |data|)², with g each filter.

    ``x`` is the solution, on (unknown,).
    """
    sensitivity = _sensitivity(problem, x)
    residual = -problem.residual(x)
    if problem.timed:
        scatter = _sliding_scatter(problem, x, sensitivity.filters, residual)
    else:
        scatter = _white_scatter(problem, sensitivity, residual)
    floor = (sensitivity.filters**2).sum(axis=1) * (_DATA_PRECISION * problem.data_norm) ** 2
    std = np.where(sensitivity.blind, np.inf, np.sqrt(scatter.std**2 + floor))
    return scatter._replace(std=std)


def _sensitivity(problem: Problem, x: Array) -> _Sensitivity:
    steps = _STEP * np.eye(len(x))
    changes = [problem.residual(x + step) - problem.residual(x - step) for step in steps]
    jacobian = np.array(changes).T / (2 * _STEP)
    left, strengths, right = np.linalg.svd(jacobian, full_matrices=len(jacobian) < len(x))
    firm = np.flatnonzero(strengths > _WEAKEST_DIRECTION * strengths.max())
    filters = np.einsum("ki,mk->im", right[firm] / strengths[firm, None], left[:, firm])
    share_seen = (right[firm] ** 2).sum(axis=0)
    return _Sensitivity(filters[ROCK], share_seen[ROCK] < 1 - _MOST_UNSEEN, len(firm))


def _white_scatter(problem: Problem, sensitivity: _Sensitivity, residual: Array) -> Errors:
    """The errors for coefficients with no wavelet, taking the residual as white noise."""
    known = sum(np.count_nonzero(block.seen.wavelet) for block in problem.blocks)
    spare = 2 * known - sensitivity.rank
    gain = (sensitivity.filters**2).sum(axis=1)
    variance = gain * (residual**2).sum() / (spare if spare > 0 else np.nan)
    misfit = float(np.linalg.norm(residual) / problem.data_norm)
    return Errors(np.sqrt(variance), misfit, flags.POOR_FIT if misfit > POOR_MISFIT else 0)


def _sliding_scatter(problem: Problem, x: Array, filters: Array, residual: Array) -> Errors:
    """For traces: the blocks' variances add, and the worst of their misfits counts."""
    filters = np.ascontiguousarray(filters).view(complex)
    residual = residual.view(complex)
    variance = np.zeros(ROCK_UNKNOWNS)
    misfit = 0.0
    flag = 0
    start = 0
    for block, model in zip(problem.blocks, problem.models(x), strict=True):
        assert isinstance(block.seen, Window)
        part = slice(start, start + model.size)
        start = part.stop
        own = Filters(
            unknowns=filters[:, part].reshape(ROCK_UNKNOWNS, *model.shape),
            event=model / np.linalg.norm(model) ** 2,
        )
        left = residual[part].reshape(model.shape)
        noise = block.seen.measure_stacked_noise(own, left, problem.times(x, block))
        variance += noise.variance.ravel()
        misfit = max(misfit, noise.misfit.item())
        flag |= judge(noise).item()
    return Errors(np.sqrt(variance), misfit, flag)
