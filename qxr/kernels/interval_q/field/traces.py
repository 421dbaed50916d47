"""From the smooth profiles of the pools to a Q field on each trace."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.posterior import Profile

_STEEPEST_SEABED = 0.004  # s from trace to trace: 7° at 25 m. A steeper start is a mute's edge
_BLIND = 0.05  # an error of 1/Q that spans every Q over 20, so that the data have told nothing


class Field(NamedTuple):
    """The field on (row, time); ``start`` and ``end`` are on (row,). Times are in seconds."""

    inverse_q: Array
    inverse_q_std: Array
    misfit: Array
    flag: Array
    loss: Array
    loss_std: Array
    start: Array
    end: Array


def seabed(onsets: Array, *, places: Array) -> Array:
    """The latest surface above the ``onsets`` that is nowhere steeper than a seabed.

    Rock that a mute hides has still taken its share of the wave, and compensation that began at
    the mute's edge would stripe the section. ``onsets`` is (row, bin) in seconds, NaN where there
    is none, and ``places`` is each bin's position in traces.
    """
    climb = _STEEPEST_SEABED * places
    from_before = np.fmin.accumulate(onsets - climb, axis=1) + climb
    from_after = np.fmin.accumulate((onsets + climb)[:, ::-1], axis=1)[:, ::-1] - climb
    return np.fmin(from_before, from_after)


def cut(start: Array, end: Array, first: Array, last: Array, *fields: Array, time: Array) -> Field:
    """The profile at each trace, with no Q where the trace has no data or the pool no signal.

    The loss is smooth all the same: zero down to the start, and held below the end.

    Parameters
    ----------
    start, end
        (row or 1,): the times between which the loss counts.
    first, last
        (row or 1,): the times between which the trace has data; NaN if it has none.
    fields
        Those of a ``Profile``, on the even ``time``.
    """
    count = count_rows(start, end, first, last, *fields)
    profile = Profile(*(per_row(values, count) for values in fields))
    start, end, first, last = (per_row(v, count)[:, None] for v in (start, end, first, last))
    signal_end = profile.signal_end[:, None]
    end = np.fmax(np.fmin(end, signal_end), start)

    # The output times on either side of the span count as inside it, so that it is covered.
    slack = (time[1] - time[0]) * (1 - 1e-6)
    recorded = (time > first - slack) & (time < last + slack)
    resolved = (time < signal_end + slack) & (profile.inverse_q_std < _BLIND)
    known = recorded & resolved

    start = np.where(np.isnan(start), end, start)

    def counted(values: Array, origin: Array | float) -> Array:
        held = np.where(time < end, values, _read(values, end, time))
        return np.where(time > start, held - origin, 0)

    return Field(
        inverse_q=np.where(known, profile.inverse_q, np.nan),
        inverse_q_std=np.where(known, profile.inverse_q_std, np.nan),
        misfit=np.where(known, profile.misfit[:, None], np.nan),
        flag=np.where(recorded, ~resolved * flags.DTYPE(flags.UNRESOLVED), flags.NO_DATA),
        loss=counted(profile.accumulated, _read(profile.accumulated, start, time)),
        loss_std=counted(profile.loss_std, 0),
        start=start[:, 0],
        end=end[:, 0],
    )


def _read(values: Array, times: Array, time: Array) -> Array:
    """Each row of ``values`` at its own ``times``: linear along ``time``, and held beyond it."""
    place = ((times - time[0]) / (time[1] - time[0])).clip(0, time.size - 1)
    before = np.minimum(place.astype(int), time.size - 2)
    low, high = (np.take_along_axis(values, index, axis=1) for index in (before, before + 1))
    return low + (place - before).astype(values.dtype) * (high - low)
