"""The spectra of pairs of events on a trace, ready for ``fit``, or to be pooled first.

A taper smooths a steep spectrum more than a flat one, which makes Q too high. So the loss found so
far is undone before the deeper event is tapered, and the fit is repeated. The interval's travel
time is measured between the times of the energy in the two gates, and not between the picks.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.interval_q.pairs import ratio
from qxr.kernels.spectral.windows import gates
from qxr.kernels.spectral.windows.gates import Gated, Gates

_ROUNDS = 2
"""How many times the loss is estimated and undone. Each round leaves only a small share of the
previous round's bias from the taper."""

_NEIGHBOUR_CLEARANCE = 0.05
"""Seconds that a default gate leaves between its end and the next horizon: half the length of a 20
Hz Ricker wavelet."""

_MOST_EXTRA_TIME = 1 / 3
"""The largest correction to the interval's time, as a share of the time between its picks. A larger
one would be a fault of the fit, and not geology."""

_Fields = TypeVar("_Fields", bound=tuple[Array, ...])


class PairSpectra(NamedTuple):
    """Two events' power spectra, on one scale."""

    top: Array  # (..., frequency)
    base: Array
    top_noise: Array  # (..., frequency), or (..., 1) if it is white: on the spectrum's scale
    base_noise: Array
    time: Array  # seconds between the energy of the two events
    length: Array  # of the gates, in seconds
    flag: Array


class Pair(NamedTuple):
    """Two events' gates, once the loss between them is roughly known."""

    upper: Gates
    lower: Gates
    base: Gated  # the lower gates, tapered with that loss undone
    line: ratio.RatioLine
    time: Array  # as in PairSpectra
    length: Array
    flag: Array


def on_stack(
    traces: Array, horizons: Array, *, settings: GateSettings, lengths: Array | None = None
) -> PairSpectra:
    """The spectra on (row, interval), for each interval between successive horizons.

    Parameters
    ----------
    traces
        (row or 1, sample).
    horizons
        (row or 1, horizon), in seconds after the first sample, top first. NaN is no pick.
    lengths
        (interval,): seconds of gate, in place of those that the horizons allow. Unless
        ``settings.window`` fixes them, a gate that meets a mute or the trace's end is shortened.
    """
    return described(_powers, np.nan, traces, horizons, lengths, settings)


def described(
    describe: Callable[[Pair, GateSettings], _Fields],
    blank: float,
    traces: Array,
    horizons: Array,
    lengths: Array | None,
    settings: GateSettings,
) -> _Fields:
    """Gate each pair, and return what ``describe`` makes of it, or ``blank`` if it has no data.

    The last field is a flag. The next arguments, and the result's axes, are those of ``on_stack``.
    """
    dt, size = settings.dt, settings.segment_size
    horizons = per_row(horizons, count_rows(traces, horizons))
    gaps = np.diff(horizons, axis=1)
    lengths = _gate_lengths(gaps, settings) if lengths is None else np.resize(lengths, gaps.shape)
    top, base = horizons[:, :-1], horizons[:, 1:]
    faulty = (top < -dt / 2) | (base > (traces.shape[1] - 0.5) * dt) | (base <= top)
    usable = ~faulty & (gaps > 0) & (lengths > 0)

    rows, _ = np.nonzero(usable)
    upper, lower = (gates.read_segments(traces, rows, t[usable], dt, size) for t in (top, base))
    clear, length = np.minimum(upper.clear, lower.clear), lengths[usable]
    if settings.window is None:
        length = np.minimum(length, 2 * clear)
    with np.errstate(all="ignore"):
        pair = _compare(Gates(upper, length), Gates(lower, length), gaps[usable], length, settings)
        found: Any = describe(pair, settings)
    cut = ~((clear > 0) & (clear >= estimate.LEAST_CLEAR * length))

    def placed(values: Array, nothing: float) -> Array:
        values[cut], shape = nothing, (*gaps.shape, *values.shape[1:])
        if usable.all():  # usually none is missing, which needs no copy
            return values.reshape(shape)
        whole = np.full(shape, nothing, values.dtype)
        whole[usable] = values
        return whole

    flag = placed(found.flag, flags.NO_DATA)
    flag[faulty] = flags.BAD_INTERVAL
    return found._make([*(placed(values, blank) for values in found[:-1]), flag])


def _powers(pair: Pair, _: GateSettings) -> PairSpectra:
    total = pair.upper.raw.power.sum(axis=1)
    return PairSpectra(
        top=pair.upper.raw.power / total[:, None],
        base=pair.base.power / total[:, None],
        top_noise=(pair.upper.noise / total)[:, None],
        base_noise=(pair.lower.noise / total)[:, None],
        time=pair.time,
        length=pair.length,
        flag=pair.flag,
    )


def _gate_lengths(gaps: Array, settings: GateSettings) -> Array:
    """By default an interval's two gates do not overlap, and stop short of the next horizons."""
    lengths = np.full(gaps.shape, settings.longest)
    if settings.window is not None:
        return lengths
    room = np.maximum(gaps, 2 * (gaps - _NEIGHBOUR_CLEARANCE * time_scale(settings.dt)))
    beyond = np.full((len(gaps), 1), np.nan)
    room = np.hstack([beyond, np.where(room > 0, room, np.nan), beyond])
    above, below = room[:, :-2], room[:, 2:]
    return np.fmin(np.fmin(lengths, gaps), np.fmin(above, below))


def _compare(upper: Gates, lower: Gates, gap: Array, length: Array, settings: GateSettings) -> Pair:
    """Both gates, with the lower one tapered after the loss between them has been undone."""
    from qxr.kernels.core.elementary_loops import log

    f, longest = settings.frequency, settings.longest
    reference = ratio.Reference(upper.raw.power, upper.noise[:, None], length, settings)
    base, line = lower.raw, None
    for _ in range(_ROUNDS):
        line = ratio.fit_line(reference, log(base.power), lower.noise[:, None], line)
        # A thin band's loss may be badly wrong, and undoing it would amplify noise.
        base = lower.undoing(np.where(line.too_narrow, 0, line.loss), f[line.last])
    assert line is not None
    # The loss at a frequency belongs to the time at which that frequency's energy arrives, which in
    # dense geology is not the pick's. The delays are weighted as the fit weights the losses.
    weights = line.slope * (-np.pi * f)
    late = lower.delay(base, weights, longest) - upper.delay(upper.raw, weights, longest)
    extra = (np.nan_to_num(late * ~line.too_narrow) / gap).clip(-_MOST_EXTRA_TIME, _MOST_EXTRA_TIME)
    flag = np.where(length / 2 > gap, flags.INTERFERENCE, 0).astype(flags.DTYPE)
    return Pair(upper, lower, base, line, gap * (1 + extra), length, flag)
