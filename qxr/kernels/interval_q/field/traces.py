"""From the smooth profiles of the pools to a Q field on each trace."""

from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core import flags, resample
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.grid import FieldGrid
from qxr.kernels.interval_q.field.posterior import Solution
from qxr.kernels.interval_q.field.spectra import Recorded

_STEEPEST_SEABED = 0.004  # s from trace to trace: 7° at 25 m. A steeper start is a mute's edge
_BLIND = 0.05  # an error of 1/Q that spans every Q over 20, so that the data have told nothing
_METHOD_ERROR = 0.05  # of 1/Q and of the loss: the bias that is left however many are pooled
_ALMOST = 1 - 1e-6  # of a step in time, so that rounding cannot take in the next
_MOSTLY = 0.5  # a flag is 0 or 1 in each pool, and is set between pools where it passes this
_NARROWEST_BAND = 4.0  # Hz: about one step in frequency. Anything less is no band


class PoolProfile(NamedTuple):
    """A pool's field, on (row, time) unless stated. Times are in seconds."""

    inverse_q: Array
    inverse_q_std: Array
    accumulated: Array  # ∫ dt/Q from the start of the grid
    loss_std: Array  # of that integral from the pool's start
    falling: Array  # 1 where the loss falls significantly
    fmin: Array
    fmax: Array
    misfit: Array  # (row,)
    inconsistent: Array  # (row,)
    signal_end: Array  # (row,)
    start: Array  # (row,)
    end: Array  # (row,)

    @staticmethod
    def shapes(grid: FieldGrid) -> Any:
        """Each field's shape for one pool."""
        return PoolProfile._make([grid.time.shape] * 7 + [()] * 5)


class Field(NamedTuple):
    """The field on (row, time); ``start`` and ``end`` are on (row,). Times are in seconds."""

    inverse_q: Array
    inverse_q_std: Array
    misfit: Array
    flag: Array
    loss: Array
    loss_std: Array
    fmin: Array
    fmax: Array
    start: Array
    end: Array


def seabed(onsets: Array, *, places: Array, grid: FieldGrid) -> Array:
    """The latest surface above the ``onsets`` that is nowhere steeper than a seabed.

    Rock that a mute hides has still taken its share of the wave, and compensation that began at
    the mute's edge would stripe the section. ``onsets`` is (row, bin) in seconds, NaN where there
    is none, and ``places`` is each bin's position in traces.
    """
    climb = _STEEPEST_SEABED * grid.scale * places
    from_before = np.fmin.accumulate(onsets - climb, axis=1) + climb
    from_after = np.fmin.accumulate((onsets + climb)[:, ::-1], axis=1)[:, ::-1] - climb
    return np.fmin(from_before, from_after)


def profile(
    found: Solution, start: Array, end: Array, *, grid: FieldGrid, finds_end: bool
) -> PoolProfile:
    """The field at ``grid.time``, for pools whose traces are used from ``start`` to ``end``.

    With ``finds_end``, the signal ends where the loss turns back, as it does in coherent noise.
    """
    nodes = found.nodes[..., None]

    def error(weights: Array) -> Array:
        variance = ((weights @ found.covariance) * weights).sum(axis=-1)
        return np.sqrt(variance.clip(0) + (_METHOD_ERROR * (weights @ nodes)[..., 0]) ** 2)

    def from_nodes(values: Array) -> Array:
        return (grid.to_inverse_q(grid.time) @ values[..., None])[..., 0]

    def from_windows(values: Array) -> Array:
        places = np.interp(grid.time, grid.centres[grid.windows], np.arange(grid.windows.size))
        return resample.linear(values, per_row(places[None], len(values)))

    to_loss = grid.to_loss(grid.time)
    return PoolProfile(
        inverse_q=from_nodes(found.nodes),
        # Between two nodes their errors would partly cancel. That is the basis's doing, and no
        # gain in knowledge, so the error is interpolated as the value is.
        inverse_q_std=from_nodes(error(np.eye(grid.nodes.size))),
        accumulated=(to_loss @ nodes)[..., 0],
        loss_std=error(to_loss - grid.to_loss(np.nan_to_num(start))[:, None]),
        falling=from_nodes(found.falling),
        fmin=from_windows(found.fmin),
        fmax=from_windows(found.fmax),
        misfit=found.misfit,
        inconsistent=found.inconsistent,
        signal_end=np.minimum(found.signal_end, found.turning) if finds_end else found.signal_end,
        start=start,
        end=end,
    )


def cut(smooth: PoolProfile, recorded: Recorded | None = None, *, grid: FieldGrid) -> Field:
    """The profile at each trace, with no Q where the trace has no data or the pool no signal.

    The loss and the band are smooth all the same. The loss is zero down to the start, and held
    below the end.

    Parameters
    ----------
    smooth
        On ``grid.time``.
    recorded
        Each trace's times. By default, those of its pool.
    """
    time, count = grid.time, count_rows(smooth.misfit, *(recorded or ()))
    smooth = PoolProfile(*(per_row(values, count) for values in smooth))
    pools = smooth.start, smooth.end
    # Where a trace has no pick, its neighbours' span keeps the loss smooth.
    picks = (recorded.start, recorded.end) if recorded else pools
    start, end = map(_filled, picks, pools)
    data = (recorded.first, recorded.last) if recorded else pools
    first, last = (per_row(times, count)[:, None] for times in data)
    signal_end = smooth.signal_end[:, None]
    end = np.fmax(np.fmin(end[:, None], signal_end), start[:, None])
    start = _filled(start[:, None], end)

    # The output times on either side of the span count as inside it, so that it is covered.
    slack = (time[1] - time[0]) * _ALMOST
    has_data = (time > first - slack) & (time < last + slack)
    resolved = (time < signal_end + slack) & (smooth.inverse_q_std < _BLIND)
    known, has_band = has_data & resolved, smooth.fmax - smooth.fmin > _NARROWEST_BAND / grid.scale
    faults = ~resolved * flags.DTYPE(flags.UNRESOLVED)
    faults |= (smooth.falling > _MOSTLY) * flags.DTYPE(flags.FALLING_LOSS)
    faults |= (smooth.inconsistent[:, None] > _MOSTLY) * flags.DTYPE(flags.INCONSISTENT)

    def at(values: Array, times: Array) -> Array:
        places = (times - time[0]) / (time[1] - time[0])
        return resample.linear(values, places.clip(0, time.size - 1)).astype(values.dtype)

    def counted(values: Array, origin: Array | float) -> Array:
        return np.where(time > start, np.where(time < end, values, at(values, end)) - origin, 0)

    return Field(
        inverse_q=np.where(known, smooth.inverse_q, np.nan),
        inverse_q_std=np.where(known, smooth.inverse_q_std, np.nan),
        misfit=np.where(known, smooth.misfit[:, None], np.nan),
        flag=np.where(has_data, faults, flags.DTYPE(flags.NO_DATA)),
        loss=counted(smooth.accumulated, at(smooth.accumulated, start)),
        loss_std=counted(smooth.loss_std, 0),
        fmin=np.where(has_band, smooth.fmin, np.nan),
        fmax=np.where(has_band, smooth.fmax, np.nan),
        start=start[:, 0],
        end=end[:, 0],
    )


def _filled(values: Array, others: Array) -> Array:
    return np.where(np.isfinite(values), values, others)
