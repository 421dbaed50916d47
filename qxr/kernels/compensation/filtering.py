"""Compensation: each sample is the trace under the filter for its own accumulated loss.

With no band, the filters come from a family of ``inverse_filters`` that reaches the trace's
greatest loss. The family depends on that trace alone, so the result does not depend on chunks. With
a band, they are those of ``segments``.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from qxr.kernels.compensation import inverse_filters, levels, loss_curves, segments
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row, select
from qxr.kernels.core.signals import never_falling, time_scale
from qxr.kernels.core.types import Array

_MOST_LOSS = 2.0  # s, by which nothing is left to restore
_NO_TOP = 1e18  # Hz: the top of a band that leaves nothing out
_LIMITS_IN_OCTAVE = 3  # of τ: few enough that traces share their filters, and each wastes little
_ROWS_AT_ONCE = 16  # so that their filtered copies stay in cache
_SHORTEST_MUTE = 3  # zeros at an end of a trace; fewer may be samples that rounding made so


class Settings(NamedTuple):
    """What is the same for every trace."""

    time: Array  # of the samples, in seconds; evenly spaced
    gain_limit: float  # the largest gain, as a ratio of amplitudes
    reference: float  # the frequency in Hz whose arrival times stay as they are
    keep_amplitude: bool
    has_band: bool
    geometry: Any = None  # a ``paths.Geometry``, if the loss is to follow rays
    flat: bool = False  # whether the gathers are flattened then

    @property
    def dt(self) -> float:
        """The sample interval."""
        return float(self.time[-1] - self.time[0]) / (len(self.time) - 1)


def compensate(
    traces: Array,
    knots: Array,
    loss: Array,
    start: Array,
    fmax: Array,
    *rays: Array,
    settings: Settings,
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
    rays
        With ``settings.geometry``: as in ``slanted.along_rays``. τ is then in vertical time.
    """
    filled, muted = zero_filled(traces)
    filled = per_row(filled, count_rows(traces, knots, loss, start, *rays))
    if not (settings.has_band or rays):
        out = _by_sample(filled, _read(knots, loss, start, settings.time, settings.dt), settings)
    else:
        filters = _segment_filters(knots, loss, start, fmax, rays, len(filled), settings)
        out = segments.filtered(filled, filters, settings.dt, settings.gain_limit)
        np.copyto(out, filled, where=settings.time <= start[:, None])
    np.copyto(out, 0, where=_zero_mutes(filled))
    if muted is not None:
        np.copyto(out, 0, where=muted)
    if settings.keep_amplitude:
        out = levels.as_before(out, filled, settings.dt)
    return out if muted is None else np.where(muted, np.nan, out)


def _segment_filters(
    knots: Array, loss: Array, start: Array, fmax: Array, rays: Any, count: int, settings: Settings
) -> segments.Filters:
    middles = times = segments.middles(settings.time)
    if rays:
        from qxr.kernels.compensation import slanted
        from qxr.kernels.propagation.paths import nodes_through

        times = nodes_through(middles)
    top, scale = np.full((1, times.size), _NO_TOP), time_scale(settings.dt)
    if settings.has_band:
        # Counted from its lowest value, a false gain above would become a false loss below.
        seismic = (np.nan_to_num(loss) / scale).clip(-_MOST_LOSS, _MOST_LOSS)
        loss = scale * never_falling(seismic).clip(0)
        top = loss_curves.at_times(knots[0], np.nan_to_num(fmax), times)
    loss = _read(knots, loss, start, times, settings.dt)
    vertical = segments.Filters(loss, top, np.array(settings.reference))
    if not rays:
        return vertical
    return slanted.along_rays(
        vertical, times, middles, rays, count, settings.geometry, settings.flat
    )


def _read(knots: Array, loss: Array, start: Array, times: Array, dt: float) -> Array:
    """τ on (row or 1, time), never falling."""
    from qxr.kernels.compensation import filtering_loops as loops

    accumulated = np.empty((count_rows(knots, loss, start), len(times)))
    curves = (np.array(values, float) for values in (knots, loss, start))
    loops.accumulate(*curves, times.copy(), _MOST_LOSS * time_scale(dt), accumulated)
    return accumulated


def _by_sample(traces: Array, loss: Array, settings: Settings) -> Array:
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


def _zero_mutes(traces: Array) -> Array:
    """Where a run of zeros lies at either end of a trace, on (row, sample)."""
    live, index = traces != 0, np.arange(traces.shape[1], dtype=np.int32)
    leading, trailing = live.argmax(axis=1), live[:, ::-1].argmax(axis=1)
    leading[leading < _SHORTEST_MUTE] = trailing[trailing < _SHORTEST_MUTE] = 0
    first, stop = (ends.astype(np.int32)[:, None] for ends in (leading, len(index) - trailing))
    return (index < first) | (index >= stop)
