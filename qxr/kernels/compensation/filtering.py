"""Compensation: each sample is the trace under the filter for its own accumulated loss.

With no band, the filters come from a family of ``inverse_filters`` that reaches the trace's
greatest loss. The family depends on that trace alone, so the result does not depend on chunks. With
a band or rays, they are those of ``segments``; and with the survey's spectrum, of ``flattening``.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.compensation import flattening, inverse_filters, levels, loss_curves, segments
from qxr.kernels.compensation.restoration import Restoration
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row, select
from qxr.kernels.core.signals import never_falling, time_scale
from qxr.kernels.core.types import Array

_MOST_LOSS = 2.0  # s, by which nothing is left to restore
_NO_TOP = 1e18  # Hz: the top of a band that leaves nothing out
_LIMITS_IN_OCTAVE = 3  # of τ: few enough that traces share their filters, and each wastes little
_ROWS_AT_ONCE = 16  # so that their filtered copies stay in cache
_SHORTEST_MUTE = 3  # zeros at an end of a trace; fewer may be samples that rounding made so


def compensate(
    traces: Array,
    knots: Array,
    loss: Array,
    start: Array,
    fmax: Array,
    *more: Array,
    settings: Restoration,
) -> Array:
    """The traces with their loss undone, on (row, sample).

    Parameters
    ----------
    traces
        (row or 1, sample). Mutes stay NaN, or zero.
    knots, loss
        (row or 1, knot): ascending times, and τ at each, in seconds. It is linear between them
        and held beyond. NaN is no loss. No rock gives a gain, so τ counts from its lowest value
        so far, and is held wherever it falls.
    start
        (row or 1,): the time above which there is no loss.
    fmax
        (row or 1, knot): the frequency in Hz above which nothing is raised; NaN raises nothing.
        It counts only with ``settings.has_band``, and τ is then the best fit that never falls.
    more
        With ``settings.geometry``, the rays of ``slanted.along_rays``; τ is then in vertical time.
        Without it, any ``flattening.Flank`` on the knots, to restore no further than flat.
    """
    from qxr.kernels.core.mute_loops import live_ranges

    traces, muted = zero_filled(traces)
    out = traces = per_row(traces, count_rows(traces, knots, loss, start, *more))
    curves, dt = _Curves(knots, loss, start, fmax), settings.dt
    if more and settings.geometry is None:
        if settings.reference is not None:  # the phase comes first, by itself
            out = _by_segment(traces, curves, (), settings._replace(gain_limit=1))
        times = settings.every(flattening.hop(dt))
        shape = flattening.Flank(*(loss_curves.at_times(knots[0], v, times) for v in more))
        out = flattening.flattened(out, *_loss_and_top(curves, times, settings), shape, settings)
    elif more or settings.has_band:
        out = _by_segment(traces, curves, more, settings)
    else:
        out = _by_sample(traces, _read(curves, settings.time, dt), settings)

    # The traces get back the mutes, and perhaps the level, that they had.
    for trace, first, stop in zip(out, *live_ranges(traces), strict=True):
        if first >= _SHORTEST_MUTE:
            trace[:first] = 0
        if stop <= len(trace) - _SHORTEST_MUTE:
            trace[stop:] = 0
    if muted is not None:
        np.copyto(out, 0, where=muted)
    if settings.keep_amplitude:
        levels.restore(out, traces, dt)
    return out if muted is None else np.where(muted, np.nan, out)


class _Curves(NamedTuple):
    """The arguments of ``compensate`` that describe the loss."""

    knots: Array
    loss: Array
    start: Array
    fmax: Array


def _by_segment(traces: Array, curves: _Curves, rays: Any, settings: Restoration) -> Array:
    middles = settings.every(segments.hop(settings.dt))
    reference = np.array(settings.reference or np.nan)
    if rays:
        from qxr.kernels.compensation import slanted
        from qxr.kernels.propagation.paths import nodes_through

        nodes = nodes_through(middles)
        loss, top = _loss_and_top(curves, nodes, settings)
        vertical = segments.Filters(loss, loss, top, reference)
        filters = slanted.along_rays(vertical, nodes, middles, rays, len(traces), settings)
    else:
        loss, top = _loss_and_top(curves, middles, settings)
        filters = segments.Filters(loss, loss, top, reference)
    out = segments.filtered(traces, filters, settings)
    np.copyto(out, traces, where=settings.time <= curves.start[:, None])
    return out


def _loss_and_top(curves: _Curves, times: Array, settings: Restoration) -> tuple[Array, Array]:
    """τ, and the top of the band, on (row or 1, time)."""
    top, scale = np.full((1, times.size), _NO_TOP), time_scale(settings.dt)
    if settings.has_band:
        # Counted from its lowest value, a false gain above would become a false loss below.
        seismic = (np.nan_to_num(curves.loss) / scale).clip(-_MOST_LOSS, _MOST_LOSS)
        curves = curves._replace(loss=scale * never_falling(seismic).clip(0))
        top = loss_curves.at_times(curves.knots[0], np.nan_to_num(curves.fmax), times)
    return _read(curves, times, settings.dt), top


def _read(curves: _Curves, times: Array, dt: float) -> Array:
    """τ on (row or 1, time), never falling."""
    from qxr.kernels.compensation import filtering_loops as loops

    arrays = (np.array(v, float) for v in (curves.knots, curves.loss, curves.start, times))
    return loops.accumulate(*arrays, _MOST_LOSS * time_scale(dt))


def _by_sample(traces: Array, loss: Array, settings: Restoration) -> Array:
    """``traces`` on (row, sample), under the filter for the ``loss`` on (row or 1, sample)."""
    dt, out = settings.dt, np.empty(traces.shape, traces.dtype)
    with np.errstate(divide="ignore"):
        ranks = np.ceil(_LIMITS_IN_OCTAVE * np.log2(np.maximum(loss[:, -1] / dt, 1)))
    ranks = per_row(ranks, len(traces))
    for rank in np.unique(ranks):
        rows = np.flatnonzero(ranks == rank)
        limit = float(dt * 2 ** (rank / _LIMITS_IN_OCTAVE))
        family = inverse_filters.family(
            limit, dt, traces.shape[1], settings.gain_limit, settings.reference, traces.dtype
        )
        for some in np.array_split(rows, -(-rows.size // _ROWS_AT_ONCE)):
            out[some] = _filtered(traces[some], select(loss, some), family)
    return out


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
