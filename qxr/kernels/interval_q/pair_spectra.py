"""The spectra of pairs of events on a trace, ready for ``pairs.estimate`` or to be pooled first."""

from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q import pairs
from qxr.kernels.spectral import gates
from qxr.kernels.spectral.gates import Gates

_ROUNDS = 2
_WAVELET_REACH = 0.05  # s


class Measured(NamedTuple):
    """What ``measure`` gives."""

    spectra: Array
    facts: Array
    flag: Array


def on_stack(
    traces: Array, horizons: Array, *, dt: float, window: float | None, band: Band
) -> tuple[Array, Array, Array]:
    """``measure`` for each interval between successive horizons."""
    count, samples = max(len(traces), len(horizons)), traces.shape[1]
    horizons = np.broadcast_to(horizons, (count, horizons.shape[1]))
    gaps = np.diff(horizons, axis=1)
    longest = window or gates.longest_default(dt)
    lengths = np.full(gaps.shape, longest)
    if window is None:
        # The two windows do not overlap, and stop short of the next horizon's wavelet.
        room = np.pad(
            np.maximum(gaps, 2 * (gaps - _WAVELET_REACH)), ((0, 0), (1, 1)), constant_values=np.nan
        )
        room[~(room > 0)] = np.nan
        lengths = np.fmin(np.fmin(lengths, gaps), np.fmin(room[:, :-2], room[:, 2:]))
    rows = np.repeat(np.arange(count), gaps.shape[1])
    top, base = horizons[:, :-1].ravel(), horizons[:, 1:].ravel()
    spectra, facts, flag = measure(
        traces, rows, top, base, lengths.ravel(), dt, longest, band, window is None
    )
    outside = (top < -dt / 2) | (base > (samples - 0.5) * dt)
    flag[outside | (base <= top)] = flags.BAD_INTERVAL
    return Measured(
        spectra.reshape(*gaps.shape, 2, -1),
        facts.reshape(*gaps.shape, -1),
        flag.reshape(gaps.shape),
    )


def measure_and_estimate(
    traces: Array, horizons: Array, *, measuring: dict[str, Any], fitting: dict[str, Any]
) -> Array:
    """``on_stack`` and then ``estimate``, with no survey of spectra held between them."""
    spectra, facts, flag = on_stack(traces, horizons, **measuring)
    flat = (values.reshape(flag.size, *values.shape[2:]) for values in (spectra, facts, flag))
    return pairs.estimate(*flat, **fitting).reshape(*flag.shape, -1)


def measure(
    traces: Array,
    rows: Array,
    top: Array,
    base: Array,
    lengths: Array,
    dt: float,
    longest: float,
    band: Band,
    shrink: bool,
) -> tuple[Array, Array, Array]:
    """For each pair: two power spectra; their two noise powers, the time and the length; a flag.

    Each spectrum is scaled to unit sum, so that they can be averaged over traces. With
    ``shrink``, a window that meets a mute or the end of the trace is shortened.
    """
    size = gates.fft_size(longest, dt)
    spectra, facts = np.full((len(rows), 2, size // 2 + 1), np.nan), np.full((len(rows), 4), np.nan)
    flag = np.full(len(rows), flags.NO_DATA, flags.DTYPE)
    ok = np.flatnonzero(
        (top >= -dt / 2) & (base > top) & (base <= traces.shape[1] * dt) & (lengths > 0)
    )
    if not ok.size:
        return spectra, facts, flag
    upper, lower = (Gates(traces, rows[ok], times[ok], dt, size) for times in (top, base))
    clear = np.minimum(upper.clear, lower.clear)
    length = np.minimum(lengths[ok], 2 * clear) if shrink else lengths[ok]
    upper.set_length(length)
    lower.set_length(length)
    noise, f = np.column_stack([upper.noise, lower.noise]), upper.frequency
    with np.errstate(all="ignore"):
        reference = np.log(upper.plain)
        shape, power, line = gates.smoothed(reference, f, longest), lower.plain, None
        for _ in range(_ROUNDS):
            line = pairs.fit_line(
                reference, shape, np.log(power), noise, length, f, band, longest, line
            )
            power = lower.power(line.loss, np.where(line.weights > 0, f, 0).max(axis=1))
        # The loss at a frequency is that at the time of its energy, which in dense geology is
        # not the pick's.
        gap, late = (base - top)[ok], lower.delays(longest) - upper.delays(longest)
        assert line is not None
        extra = (pairs.slope_filter(line.weights, f) * -np.pi * f * late).sum(axis=1)
        time = gap + np.clip(np.nan_to_num(extra), -gap / 3, gap / 3)
        both = np.stack([upper.plain, power], axis=1)
        totals = both.sum(axis=2)
    whole = (clear > 0) & (clear >= gates.LEAST_CLEAR * length)
    spectra[ok[whole]] = (both / totals[..., None])[whole]
    facts[ok[whole]] = np.column_stack([noise / totals, time, length])[whole]
    flag[ok[whole]] = np.where(length / 2 > gap, flags.INTERFERENCE, 0)[whole]
    return spectra, facts, flag
