"""The spectra of pairs of events on a trace, ready for ``pairs`` or to be pooled first."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate, ratio
from qxr.kernels.interval_q.estimate import Settings
from qxr.kernels.spectral import gates
from qxr.kernels.spectral.gates import Gated, Gates

_ROUNDS = 2  # of undoing the loss; each leaves a small share of the taper's last bias
_NEIGHBOUR_CLEARANCE = 0.05  # s from a gate's end to the next horizon: half a 20 Hz Ricker
_MOST_REDATING = 1 / 3  # of the picked interval; more would be a fault of the fit, not geology


class PairSpectra(NamedTuple):
    """Two events' power spectra, each scaled to unit sum so that traces can be averaged."""

    top: Array  # (..., frequency)
    base: Array
    top_noise: Array  # (...): the noise's power at one frequency, on the spectrum's scale
    base_noise: Array
    time: Array  # seconds between the energy of the two events
    length: Array  # of the gates, in seconds
    flag: Array


def on_stack(traces: Array, horizons: Array, *, settings: Settings) -> PairSpectra:
    """The spectra on (row, interval), for each interval between successive horizons.

    Parameters
    ----------
    traces
        (row or 1, sample).
    horizons
        (row or 1, horizon), in seconds after the first sample, top first. NaN is no pick.
    """
    count, dt = count_rows(traces, horizons), settings.dt
    horizons = per_row(horizons, count)
    lengths = _gate_lengths(np.diff(horizons, axis=1), settings)
    rows = np.repeat(np.arange(count), lengths.shape[1])
    top, base = horizons[:, :-1].ravel(), horizons[:, 1:].ravel()
    spectra = measure(traces, rows, top, base, lengths.ravel(), settings)
    outside = (top < -dt / 2) | (base > (traces.shape[1] - 0.5) * dt)
    spectra.flag[outside | (base <= top)] = flags.BAD_INTERVAL
    return PairSpectra(*(values.reshape(*lengths.shape, *values.shape[1:]) for values in spectra))


def measure(
    traces: Array, rows: Array, top: Array, base: Array, lengths: Array, settings: Settings
) -> PairSpectra:
    """The spectra on (pair,), and on ``settings.frequency``.

    Parameters
    ----------
    traces
        (row or 1, sample).
    rows, top, base
        (pair,): each pair's trace, and its two times in seconds after the first sample.
    lengths
        (pair,): the gates' lengths in seconds. Unless ``settings.window`` fixes them, a gate
        that meets a mute or the end of the trace is shortened.
    """
    dt, out = settings.dt, _blank(len(rows), len(settings.frequency))
    on_trace = (top >= -dt / 2) & (base > top) & (base <= traces.shape[1] * dt)
    pairs = np.flatnonzero(on_trace & (lengths > 0))
    if not pairs.size:
        return out
    upper, lower = (
        gates.read_segments(traces, rows[pairs], times[pairs], dt, settings.segment_size)
        for times in (top, base)
    )
    clear, length = np.minimum(upper.clear, lower.clear), lengths[pairs]
    if settings.window is None:
        length = np.minimum(length, 2 * clear)
    with np.errstate(all="ignore"):
        gap = (base - top)[pairs]
        found = _compare(Gates(upper, length), Gates(lower, length), gap, length, settings)
    whole = (clear > 0) & (clear >= estimate.LEAST_CLEAR * length)
    for target, values in zip(out, found, strict=True):
        target[pairs[whole]] = values[whole]
    return out


def _blank(pairs: int, frequencies: int) -> PairSpectra:
    return PairSpectra(
        top=np.full((pairs, frequencies), np.nan),
        base=np.full((pairs, frequencies), np.nan),
        top_noise=np.full(pairs, np.nan),
        base_noise=np.full(pairs, np.nan),
        time=np.full(pairs, np.nan),
        length=np.full(pairs, np.nan),
        flag=np.full(pairs, flags.NO_DATA, flags.DTYPE),
    )


def _gate_lengths(gaps: Array, settings: Settings) -> Array:
    """By default an interval's two gates do not overlap, and stop short of the next horizons."""
    lengths = np.full(gaps.shape, settings.longest)
    if settings.window is not None:
        return lengths
    room = np.maximum(gaps, 2 * (gaps - _NEIGHBOUR_CLEARANCE))
    room = np.pad(np.where(room > 0, room, np.nan), ((0, 0), (1, 1)), constant_values=np.nan)
    above, below = room[:, :-2], room[:, 2:]
    return np.fmin(np.fmin(lengths, gaps), np.fmin(above, below))


def _compare(
    upper: Gates, lower: Gates, gap: Array, length: Array, settings: Settings
) -> PairSpectra:
    """Both spectra, with the lower one tapered after the loss between them has been undone."""
    top = upper.plain
    reference = ratio.Reference(np.log(top.power), upper.noise, lower.noise, length, settings)
    base, line = lower.plain, None
    for _ in range(_ROUNDS):
        line = ratio.fit_line(reference, np.log(base.power), line)
        highest = np.where(line.weights > 0, settings.frequency, 0).max(axis=1)
        base = lower.undoing(line.loss, highest)
    assert line is not None
    extra = _extra_time(upper, lower, base, line, settings)
    top_total, base_total = top.power.sum(axis=1), base.power.sum(axis=1)
    return PairSpectra(
        top=top.power / top_total[:, None],
        base=base.power / base_total[:, None],
        top_noise=upper.noise / top_total,
        base_noise=lower.noise / base_total,
        time=gap + np.clip(extra, -_MOST_REDATING * gap, _MOST_REDATING * gap),
        length=length,
        flag=np.where(length / 2 > gap, flags.INTERFERENCE, 0),
    )


def _extra_time(
    upper: Gates, lower: Gates, base: Gated, line: ratio.Line, settings: Settings
) -> Array:
    """How much longer the interval is between the events' energy than between their picks.

    The loss at a frequency is that at the time of its energy, which in dense geology is not the
    pick's. The frequencies' delays count as the fit counts their losses.
    """
    f = settings.frequency
    late = lower.delays(base, settings.longest) - upper.delays(upper.plain, settings.longest)
    return np.nan_to_num((ratio.slope_filter(line.weights, f) * -np.pi * f * late).sum(axis=1))
