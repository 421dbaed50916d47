"""Standard errors and flags for the five-property fit, from its residual. qxr's own method."""

from collections.abc import Iterator

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.anelastic.problem import ROCK, AnelasticProblem
from qxr.kernels.event_q.estimates import Estimates
from qxr.kernels.event_q.observations import TraceWindow

_DATA_PRECISION = 1e-7
"""The least relative error of the data, which is that of float32."""

_WEAKEST_DIRECTION = 1e-7
"""A combination of unknowns counts as undetermined if its singular value in the Jacobian is under
this share of the largest. Its effect on the data is then below ``_DATA_PRECISION``."""

_MOST_UNSEEN = 1e-6
"""An unknown gets an infinite error if more than this share of it lies in undetermined
combinations. The limit allows for rounding only."""


def assess(problem: AnelasticProblem, x: Array) -> Estimates:
    """The rock of the solution ``x``, with its errors.

    std² = the variance that the residual shows + Σ |g|² (1e-7 |data|)², with g each filter. The
    variances of blocks of traces add, and the worst of their misfits counts.
    """
    jacobian = problem.jacobian(x)
    left, strengths, right = np.linalg.svd(jacobian, full_matrices=False)
    firm = strengths > _WEAKEST_DIRECTION * strengths.max()
    pseudo_inverse = np.einsum("ki,mk->im", right[firm] / strengths[firm, None], left[:, firm])
    filters = np.ascontiguousarray(pseudo_inverse[ROCK]).view(complex)
    undetermined = (right[firm, ROCK] ** 2).sum(axis=0) < 1 - _MOST_UNSEEN

    parts = list(_noises(problem, x, filters, rank=firm.sum()))
    rounding = (np.abs(filters) ** 2).sum(axis=1) * (_DATA_PRECISION * problem.data_norm) ** 2
    variance = rounding + sum(part.variance.ravel() for part in parts)
    return Estimates(
        x=x[ROCK].copy(),
        std=np.where(undetermined, np.inf, np.sqrt(variance)),
        misfit=max(part.misfit.item() for part in parts),
        flag=np.bitwise_or.reduce([noise.judge(part).item() for part in parts]),
    )


def _noises(
    problem: AnelasticProblem, x: Array, filters: Array, rank: int
) -> Iterator[noise.FitNoise]:
    """The noise in each block of traces; or in all coefficients together, taken as white."""
    residual = -problem.residual(x).view(complex)
    if not problem.timed:
        known = sum(np.count_nonzero(block.observed.wavelet) for block in problem.blocks)
        values = problem.values[None]
        g = noise.FitFilters(filters[:, None], event=values / problem.data_norm**2)
        yield noise.white(g, residual[None], values, dof=np.array([2 * known - rank]))
        return
    start = 0
    for block, model in zip(problem.blocks, problem.models(x), strict=True):
        assert isinstance(block.observed, TraceWindow)
        part = slice(start, start + model.size)
        start = part.stop
        g = noise.FitFilters(
            unknowns=filters[:, part].reshape(-1, *model.shape),
            event=model / np.linalg.norm(model) ** 2,
        )
        left = residual[part].reshape(model.shape)
        yield block.observed.measure_stacked_noise(g, left, problem.times(x, block))
