"""Compensation: each sample is the trace under the filter for its own accumulated loss.

The filters come from a family of ``inverse_filters`` that reaches the trace's greatest loss. The
family depends on that trace alone, so the result does not depend on chunks.
"""

import numpy as np
import scipy

from qxr.kernels.compensation import inverse_filters
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row, select
from qxr.kernels.core.types import Array

_MOST_LOSS = 2.0  # s, by which nothing is left to restore
_LIMITS_IN_OCTAVE = 3  # of τ: few enough that traces share their filters, and each wastes little
_ROWS_AT_ONCE = 16  # so that their filtered copies stay in cache
_SHORTEST_MUTE = 3  # zeros at an end of a trace; fewer may be samples that rounding made so


def compensate(
    traces: Array,
    knots: Array,
    loss: Array,
    start: Array,
    *,
    time: Array,
    gain_limit: float,
    reference: float,
) -> Array:
    """The traces with their loss undone, on (row, sample).

    Parameters
    ----------
    traces
        (row or 1, sample), at the even ``time`` in seconds. Mutes stay NaN, or zero.
    knots, loss
        (row or 1, knot): ascending times, and τ at each, in seconds. It is linear between them
        and held beyond. NaN is no loss. No rock gives a gain, so τ counts from its lowest value
        so far, and is held wherever it falls.
    start
        (row or 1,): the time above which there is no loss.
    gain_limit
        The largest gain, as a ratio of amplitudes.
    reference
        The frequency in Hz whose arrival times stay as they are.
    """
    from qxr.kernels.compensation import filtering_loops as loops

    dt, count = (time[-1] - time[0]) / (len(time) - 1), count_rows(traces, knots, loss, start)
    accumulated = np.empty((count_rows(knots, loss, start), len(time)))
    curves = (np.array(values, float) for values in (knots, loss, start))
    loops.accumulate(*curves, time.copy(), _MOST_LOSS, accumulated)
    with np.errstate(divide="ignore"):
        ranks = np.ceil(_LIMITS_IN_OCTAVE * np.log2(np.maximum(accumulated[:, -1] / dt, 1)))
    ranks = per_row(ranks, count)

    filled, muted = zero_filled(traces)
    out = np.empty((count, len(time)), traces.dtype)
    for rank in np.unique(ranks):
        rows = np.flatnonzero(ranks == rank)
        limit = float(dt * 2 ** (rank / _LIMITS_IN_OCTAVE))
        family = inverse_filters.family(
            limit, float(dt), len(time), gain_limit, reference, traces.dtype
        )
        for some in np.array_split(rows, -(-rows.size // _ROWS_AT_ONCE)):
            out[some] = _filtered(select(filled, some), select(accumulated, some), family)
    np.copyto(out, 0, where=_zero_mutes(filled))
    return out if muted is None else np.where(muted, np.nan, out)


def _filtered(traces: Array, loss: Array, family: inverse_filters.Family) -> Array:
    """The traces under the filter for each sample's ``loss``. Both are (row or 1, sample)."""
    from qxr.kernels.compensation import filtering_loops as loops

    samples, reach = traces.shape[1], family.cores.shape[1] // 2
    padded = np.zeros((len(traces), samples + 2 * reach), traces.dtype)
    padded[:, reach - 1 : reach - 1 + samples] = traces
    spectra = scipy.fft.rfft(traces, family.size)[:, None] * family.tails
    tails = scipy.fft.irfft(spectra, family.size, overwrite_x=True)
    out = np.empty((count_rows(traces, loss), samples), traces.dtype)
    loops.apply(padded, tails, loss / family.step, family.cores, family.mixes, out)
    return out


def _zero_mutes(traces: Array) -> Array:
    """Where a run of zeros lies at either end of a trace, on (row, sample)."""
    live, index = traces != 0, np.arange(traces.shape[1], dtype=np.int32)
    leading, trailing = live.argmax(axis=1), live[:, ::-1].argmax(axis=1)
    leading[leading < _SHORTEST_MUTE] = trailing[trailing < _SHORTEST_MUTE] = 0
    first, stop = (ends.astype(np.int32)[:, None] for ends in (leading, len(index) - trailing))
    return (index < first) | (index >= stop)
