"""1/Q against time and its error, from the evidence of the bins in a pool.

Each bin gives normal equations H x = g for the nodes' 1/Q, and a pool adds them. Then

    C = (H/φ + R)⁻¹,      x = C g/φ

R says that 1/Q changes little from node to node. The dispersion φ is measured from the pooled
residual. Where traces share their geology that residual does not average out, so neither does
the error; where they are independent, both do.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import Grid

_CHANGE = 0.033  # of 1/Q from one node to the next, at 1σ; much less would smear a gas lens
_DEPARTURE = 0.025  # of 1/Q from its mean, at 1σ, which keeps a trend from running on past the data
_TAILS = 1.0  # the degrees of freedom of both: most are small, and gas makes a large one
_ROUNDS = 3  # more would sharpen a lens by only a few percent
_LEVEL = 0.2  # of 1/Q itself, at 1σ, which only keeps a pool with no data finite

# φ from the residual's fine ripple, and from its broad bends. The bends tell of changes in the
# colour of the layering, which also tilt spectra, but they are too few to serve alone. On layering
# spliced from five wells, these shares put the truth within 2σ nine times in ten or more.
_FROM_RIPPLE, _FROM_BENDS = 4.5, 1.3
_COLOUR_LASTS = np.array([1.0, 2, 3, 2, 1])  # windows over which bends are summed: about 0.3 s
_METHOD_ERROR = 0.05  # of 1/Q and of the loss: the bias that is left however many are pooled
_REAL_TURN = 3.0  # standard errors by which the loss must rise, and fall again, to mark an end
_FALLS_BACK = 0.5  # the share of its rise that it must lose; geology alone takes back less


class Evidence(NamedTuple):
    """What a bin knows. Every field is a sum over its traces, so that bins can be added."""

    weight: Array  # (row,): traces that have signal
    information: Array  # (row, node, node): H
    pull: Array  # (row, node): g
    ripple: Array  # (row, window, frequency): the residual, times the share that is signal
    ripple_scale: Array  # (row,): what its squares would sum to for a unit variance
    bends: Array  # (row, window, bend)
    bend_scale: Array  # (row,): likewise, for one bend
    signal_end: Array  # (row,): seconds

    def weighted(self, factor: Array) -> "Evidence":
        """Every field times each row's ``factor``; and zero in a row that has no signal."""
        factor = factor * (self.weight > 0)
        return Evidence(*((values.T * factor).T for values in self))


class Profile(NamedTuple):
    """A pool's field, on (row, time) unless stated."""

    inverse_q: Array
    inverse_q_std: Array
    accumulated: Array  # ∫ dt/Q from the start of the grid, in seconds
    loss_std: Array  # of that integral from the pool's own start
    misfit: Array  # (row,)
    signal_end: Array  # (row,): seconds


def prior(grid: Grid) -> Array:
    """R on (node, node), before the data have shown where 1/Q changes."""
    contrasts, sizes = _contrasts(grid)
    return _precision(contrasts, sizes**2)


def profile(start: Array, *sums: Array, grid: Grid, finds_end: bool) -> Profile:
    """The field at ``grid.time``.

    Parameters
    ----------
    start
        (row,): the time in seconds from which the loss counts.
    sums
        The fields of ``Evidence``, summed over each pool.
    finds_end
        End the signal where the loss turns back, as it does in noise of the source's own colour.
    """
    total = Evidence(*sums)
    mean = total.weighted(1 / np.maximum(total.weight, 1e-300))
    ripple = np.einsum("rwf,rwf->r", mean.ripple, mean.ripple) / (mean.ripple_scale + 1e-300)
    dispersion = _FROM_RIPPLE * ripple + _FROM_BENDS * _bend_dispersion(mean) + 1e-12
    nodes, covariance = _solve(mean, dispersion, grid)

    def evaluate(weights: Array) -> tuple[Array, Array]:
        values = (weights @ nodes)[..., 0]
        variance = ((weights @ covariance) * weights).sum(axis=-1)
        return values, np.sqrt(variance.clip(0) + (_METHOD_ERROR * values) ** 2)

    to_loss = grid.to_loss(grid.time)
    # Between two nodes their errors would partly cancel. That is the basis's doing, and no gain
    # in knowledge, so the error is interpolated as the value is.
    between = grid.to_inverse_q(grid.time)
    at_nodes = evaluate(np.eye(grid.nodes.size))
    inverse_q, inverse_q_std = ((between @ values[..., None])[..., 0] for values in at_nodes)
    loss, loss_std = evaluate(to_loss - grid.to_loss(np.nan_to_num(start))[:, None])
    end = np.where(total.weight > 0, mean.signal_end, grid.time[0])
    if finds_end:
        inside = (grid.time >= start[:, None]) & (grid.time <= end[:, None])
        end = np.minimum(end, _turning_time(np.where(inside, loss, np.nan), loss_std, grid.time))
    return Profile(
        inverse_q=inverse_q,
        inverse_q_std=inverse_q_std,
        accumulated=(to_loss @ nodes)[..., 0],
        loss_std=loss_std,
        misfit=np.sqrt(ripple) / 2,  # an amplitude's relative error is half its power's
        signal_end=end,
    )


def _solve(mean: Evidence, dispersion: Array, grid: Grid) -> tuple[Array, Array]:
    """x on (row, node, 1), and C.

    The contrasts follow Student's t, so that a large one is not smeared if the data show it.
    Each round gives each contrast the variance that the last round's answer suggests.
    """
    information = mean.information / dispersion[:, None, None]
    pull = (mean.pull / dispersion[:, None])[..., None]
    contrasts, sizes = _contrasts(grid)
    variance = sizes**2
    for _ in range(_ROUNDS):
        covariance = np.linalg.inv(information + _precision(contrasts, variance))
        nodes = covariance @ pull
        square = (contrasts @ nodes)[..., 0] ** 2 + ((contrasts @ covariance) * contrasts).sum(-1)
        variance = (_TAILS * sizes**2 + square) / (_TAILS + 1)
    return nodes, covariance


def _contrasts(grid: Grid) -> tuple[Array, Array]:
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


def _bend_dispersion(mean: Evidence) -> Array:
    lasting = scipy.ndimage.correlate1d(mean.bends, _COLOUR_LASTS, axis=1, mode="constant")
    expected = mean.bend_scale * (_COLOUR_LASTS**2).sum()
    return (lasting**2).mean(axis=2).sum(axis=1) / (expected + 1e-300)


def _turning_time(loss: Array, loss_std: Array, time: Array) -> Array:
    """Where the loss peaks, if it then plainly falls back, as no rock makes it; else inf."""
    rows, peak = np.arange(len(loss)), np.nan_to_num(loss, nan=-np.inf).argmax(axis=1)
    rise, error = loss[rows, peak], loss_std[rows, peak]
    fall = rise - np.fmin.reduce(np.where(time >= time[peak, None], loss, np.nan), axis=1)
    turned = (np.minimum(rise, fall) > _REAL_TURN * error) & (fall > _FALLS_BACK * rise)
    return np.where(turned, time[peak], np.inf)
