"""1/Q against time and its error, from the fits of the bins in a pool.

Each bin gives normal equations H x = g for the nodes' 1/Q, and a pool adds them. Then

    C = (H/φ + R)⁻¹,      x = C g/φ

R says that 1/Q changes little from node to node. The overdispersion φ is measured from the pooled
residual. Where traces share their geology that residual does not average out, so neither does
the error; where they are independent, both do.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import flags
from qxr.kernels.core.types import TINY, Array
from qxr.kernels.interval_q import checks
from qxr.kernels.interval_q.field import band, falls
from qxr.kernels.interval_q.field.grid import FieldGrid

_CHANGE = 0.033  # of 1/Q from one node to the next, at 1σ; much less would smear a gas lens
_DEPARTURE = 0.025  # of 1/Q from its mean, at 1σ, which keeps a trend from running on past the data
_TAILS = 1.0  # the degrees of freedom of both: most are small, and gas makes a large one
_ROUNDS = 3  # more would sharpen a lens by only a few percent
_LEVEL = 0.2  # of 1/Q itself, at 1σ, which only keeps a pool with no data finite

# φ from the residual's fine ripple, and from its broad curvature. That tells of changes in the
# colour of the layering, which also tilt spectra, but has too few values to serve alone. On
# layering spliced from five wells, these shares put the truth within 2σ nine times in ten or more.
_FROM_RIPPLE, _FROM_CURVATURE = 4.5, 1.3
_COLOUR_LASTS = np.array([1.0, 2, 3, 2, 1])  # windows over which curvature is summed: about 0.3 s
_CHECKED = 0.8  # of the windows. Migration's noise in the last ones would condemn all above them
_HALVES_APART = 15**0.5  # the slopes in the two halves of a unit parabola, over a unit line's
_HALVES_ERROR = 2.6  # of their difference, over that of 1/Q; measured on layering from real logs
_EXACT = 1e-12  # the least φ, which keeps a fit with no residual finite
_NO_INFORMATION = 1e-100  # stands for that of a dead pool, whose error is then huge but finite
CURVATURES = 2  # curved patterns in frequency, which measure the geology's change of colour


class BinFit(NamedTuple):
    """What a bin knows. Every field is a sum over its traces, so that bins can be added."""

    weight: Array  # (row,): traces that have signal
    information: Array  # (row, node, node): H
    score: Array  # (row, node): g
    ripple: Array  # (row, window, frequency): the residual, times the share that is signal
    ripple_scale: Array  # (row,): what its squares would sum to for a unit variance
    curvature: Array  # (row, window, pattern)
    curvature_scale: Array  # (row, window): likewise, for one pattern
    signal_end: Array  # (row,): seconds
    signal_share: Array  # (row, window, frequency): of the power
    measured: Array  # (row, window): 1 if the window was used

    @staticmethod
    def shapes(grid: FieldGrid) -> Any:
        """Each field's shape for one bin."""
        nodes, windows = grid.nodes.shape, grid.windows.shape
        cells, curved = windows + grid.frequency.shape, (*windows, CURVATURES)
        return BinFit._make([(), nodes * 2, nodes, cells, (), curved, windows, (), cells, windows])

    def weighted(self, factor: Array) -> "BinFit":
        """Every field times each row's ``factor``; and zero in a row that has no signal."""
        factor = factor * (self.weight > 0)
        return BinFit(*((values.T * factor).T for values in self))


class Solution(NamedTuple):
    """A pool's field. Times are in seconds."""

    weight: Array  # (row,): 0 if the pool has no signal
    nodes: Array  # (row, node): 1/Q
    covariance: Array  # (row, node, node)
    misfit: Array  # (row,)
    inconsistent: Array  # (row,): 1 if the halves of the band give different losses
    signal_end: Array  # (row,)
    falling: Array  # (row, node): 1 where the loss falls significantly
    turning: Array  # (row,): where it turns back for good, or else the end of the field
    fmin: Array  # (row, window): the band of the signal in Hz; 0 if there is none
    fmax: Array

    @staticmethod
    def shapes(grid: FieldGrid) -> Any:
        """Each field's shape for one pool."""
        nodes, windows = grid.nodes.shape, grid.windows.shape
        return Solution._make([(), nodes, nodes * 2, (), (), (), nodes, (), windows, windows])


def prior(grid: FieldGrid) -> Array:
    """R on (node, node), before the data have shown where 1/Q changes."""
    contrasts, sizes = _contrasts(grid)
    return _precision(contrasts, sizes**2)


def solve(total: BinFit, start: Array, *, grid: FieldGrid) -> Solution:
    """Each pool's field, from its bins' ``total``. The loss counts from ``start``, on (row,)."""
    mean = total.weighted(1 / np.maximum(total.weight, TINY))
    ripple = np.einsum("rwf,rwf->r", mean.ripple, mean.ripple) / (mean.ripple_scale + TINY)
    nodes, covariance = _most_likely(mean, _overdispersion(ripple, mean.curvature, mean), grid)
    widening, inconsistent = _between_halves(ripple, mean, grid)
    covariance *= widening[:, None, None] ** 2
    end = np.where(total.weight > 0, mean.signal_end, grid.time[0])
    share = mean.signal_share / (mean.measured[..., None] + TINY)
    return Solution(
        total.weight,
        nodes,
        covariance,
        np.sqrt(ripple) / 2,  # an amplitude's relative error is half its power's
        inconsistent * 1.0,
        end,
        *falls.find(nodes, covariance, start, end, grid),
        *band.of_signal(share, mean.measured > 0, grid),
    )


def _most_likely(mean: BinFit, overdispersion: Array, grid: FieldGrid) -> tuple[Array, Array]:
    """x on (row, node), and C.

    The contrasts follow Student's t, so that a large one is not smeared if the data show it.
    Each round gives each contrast the variance that the last round's answer suggests.
    """
    information = mean.information / overdispersion[:, None, None]
    score = (mean.score / overdispersion[:, None])[..., None]
    contrasts, sizes = _contrasts(grid)
    variance = sizes**2
    for _ in range(_ROUNDS):
        covariance = np.linalg.inv(information + _precision(contrasts, variance))
        nodes = covariance @ score
        square = (contrasts @ nodes)[..., 0] ** 2 + ((contrasts @ covariance) * contrasts).sum(-1)
        variance = (_TAILS * sizes**2 + square) / (_TAILS + 1)
    return nodes[..., 0], covariance


def _contrasts(grid: FieldGrid) -> tuple[Array, Array]:
    """What is expected to be small, on (contrast, node), and the usual size of each.

    They are the changes in 1/Q from node to node, and its departures from its mean. None sees the
    mean itself, so a loss that is added everywhere comes back whole.
    """
    count = grid.nodes.size
    identity = np.eye(count)
    contrasts = np.vstack([np.diff(identity, axis=0), identity - 1 / count])
    return contrasts, np.repeat([_CHANGE, _DEPARTURE], [count - 1, count])


def _precision(contrasts: Array, variance: Array) -> Array:
    return contrasts.T @ (contrasts / variance[..., None]) + np.eye(contrasts.shape[1]) / _LEVEL**2


def _overdispersion(ripple: Array, curvature: Array, mean: BinFit) -> Array:
    lasting = scipy.ndimage.correlate1d(curvature, _COLOUR_LASTS, axis=1, mode="constant")
    expected = mean.curvature_scale.sum(axis=1) * (_COLOUR_LASTS**2).sum() + TINY
    return _FROM_RIPPLE * ripple + _FROM_CURVATURE * (lasting**2).mean(2).sum(1) / expected + _EXACT


def _between_halves(ripple: Array, mean: BinFit, grid: FieldGrid) -> tuple[Array, Array]:
    """The factor on each pool's errors, and whether it is inconsistent.

    If the halves of the band differ in 1/Q, the first curvature grows steadily with time.
    """
    above = mean.measured.cumsum(axis=1) <= _CHECKED * mean.measured.sum(axis=1, keepdims=True)
    scale, time = above * mean.curvature_scale + TINY, above * grid.centres[grid.windows]
    time = above * (time - np.average(time, axis=1, weights=scale, keepdims=True))
    information = (scale * time**2).sum(axis=1) + _NO_INFORMATION
    growth = np.einsum("rwb,rw->rb", mean.curvature, time) / information[:, None]
    # What the fault itself leaves in the residual must not excuse it.
    steady = mean.curvature - growth[:, None] * (scale * time)[..., None]
    ripple = (ripple - (growth**2).sum(1) * information / (mean.ripple_scale + TINY)).clip(0)
    error = np.sqrt(_overdispersion(ripple, steady, mean) / information)  # of the mean 1/Q too
    halves = checks.Discrepancy.of(_HALVES_APART * growth[:, 0], _HALVES_ERROR * error)
    widened, flag = checks.judged(error, {checks.HALVES: halves})
    return widened / error, flag & flags.INCONSISTENT > 0
