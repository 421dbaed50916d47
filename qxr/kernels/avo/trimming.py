"""Taking residual moveout out of flat gathers, by a running correlation with their near traces.

The shift is that of the correlation's largest *modulus*. So a trace whose polarity has truly
reversed is aligned as it is, and not moved by half a period. Traces are taken outwards, and each
keeps the shift of the one before where it is too unlike the near ones to show its own.

``measure`` finds each gather's shifts, ``terms`` are summed over its neighbours, ``smoothed`` gives
the shifts that those sums imply, and ``shifted`` applies them.
"""

import numpy as np
import scipy

from qxr.kernels.core import resample, resample_loops
from qxr.kernels.core.mute_loops import live_ranges
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import fade
from qxr.kernels.core.types import Array

BLOCK = 0.064  # s between the times at which a shift is measured
_WINDOW = np.hanning(13)[1:-1]
"""Over blocks: 0.4 s at half height. In a shorter one, a gradient that happens to resemble the
intercept's derivative would be taken for a shift, and lost."""

_NEAR_SHARE = 0.25  # of the traces that are live at each time, whose mean is the pilot
_ALIKE = (0.5, 0.75)  # correlations between which a trace's own shift takes over
_STEADY = 0.15  # the share of its correlation that a shift loses for moving by the whole limit
_LEAST_SPREAD = 0.1  # of the mean square slant. A narrower fan cannot be followed back to zero
_SILENT = 1e-4  # of a gather's strongest window's energy; an event's tail is no guide
_LEAST_WEIGHT = 0.1  # among its neighbours, of a trace that shows no shift of its own
_CERTAIN = (0.8, 0.9)  # a gather's mean correlations, from which it does not skip a cycle
_SCATTER = 0.0012  # s, of a shift when noise equals signal: 1/(2πf √n), for 27 Hz and 25 values
_SIGNIFICANT = (2.0, 3.0)  # times that scatter, from which a gather truly differs from its pool


def measure(gathers: Array, slants: Array, *, block: int, dt: float, most: float) -> Array:
    """Lateness in seconds, up to ``most``, and its correlation, on (row, trace, block, 2).

    ``gathers`` is on (row, trace, sample), and ``slants``, each trace's offset or angle, on (row
    or 1, trace). The correlation is NaN in a mute.
    """
    slants = per_row(np.abs(slants), len(gathers))
    order = np.argsort(slants, axis=1, kind="stable")[..., None]
    outwards = np.take_along_axis(gathers, order, axis=1)
    live = _live_blocks(outwards, block)
    late, likeness = _lateness(outwards, live, block, most / dt)
    late = _from_vertical(dt * late, np.nan_to_num(np.sort(slants, axis=1)) ** 2, live)
    found = np.stack([late.clip(-most, most), np.where(live, likeness, np.nan)], axis=3)
    return np.take_along_axis(found, order.argsort(axis=1)[..., None], axis=1)


def terms(measured: Array, slants: Array, classes: Array, *, count: int) -> Array:
    """Σ w p late and Σ w p², on (row, class, block, 2), which fit a parabola p to the lateness.

    ``classes``, on (row or 1, trace), says which of ``count`` a trace is pooled in. The parabola
    allows for slants that differ within a class.
    """
    # A muted trace has the shift of the one before. That serves only where its whole pool is muted.
    weight = np.nan_to_num(_LEAST_WEIGHT + fade(measured[..., 1], _ALIKE), nan=1e-6)
    parabola = _parabola(slants)
    each = np.stack([measured[..., 0], np.broadcast_to(parabola, weight.shape)], axis=3)
    sums = np.zeros((len(each), count, *each.shape[2:]))
    np.add.at(sums, (np.arange(len(each))[:, None], classes), each * (weight * parabola)[..., None])
    return sums


def smoothed(measured: Array, slants: Array, classes: Array, sums: Array, *, strict: bool) -> Array:
    """Lateness on (row, trace, block), from the ``sums`` of ``terms`` over each gather's pool.

    Unless ``strict``, a clean gather keeps a difference from its pool that noise cannot explain.
    """
    late, likeness = measured[..., 0], measured[..., 1]
    sums = per_row(sums, len(late))[np.arange(len(late))[:, None], classes]
    pooled = _parabola(slants) * sums[..., 0] / np.maximum(sums[..., 1], 1e-30)
    if strict:
        return pooled
    weight = np.isfinite(likeness) * _parabola(slants)
    weight /= weight.sum(axis=1, keepdims=True) + 1e-30
    mean = (weight * np.nan_to_num(likeness)).sum(axis=1, keepdims=True).clip(0.01, 0.99)
    certain = fade(mean, _CERTAIN)
    difference, scatter = (
        (certain * weight * squares).sum(axis=(1, 2), keepdims=True)
        for squares in ((late - pooled) ** 2, _SCATTER**2 * (1 / mean**2 - 1))
    )
    differs = fade(np.sqrt(difference / (scatter + 1e-30)), _SIGNIFICANT)
    return pooled + certain * differs * (late - pooled)


def _parabola(slants: Array) -> Array:
    """On (row or 1, trace, 1). The 1 m or 1° lets a vertical trace have a shift."""
    return 1 + np.nan_to_num(slants)[..., None] ** 2


def shifted(traces: Array, late: Array, *, block: int, dt: float, out: dict[str, Array]) -> None:
    """Fill ``amplitude`` and ``time_shift`` (s) on (row, trace, sample), from ``late`` by block."""
    samples = traces.shape[2]
    place = ((np.arange(samples) - (block - 1) / 2) / block).clip(0, late.shape[2] - 1)
    before, after = (late.take(k.astype(int), axis=2) for k in (np.floor(place), np.ceil(place)))
    late = before + (after - before) * (place % 1)
    positions = (np.arange(samples) + late / dt).clip(0, samples - 1).reshape(-1, samples)
    traces, moved = traces.reshape(-1, samples), out["amplitude"].reshape(-1, samples)
    resample_loops.read(traces, positions, np.arange(len(moved)), 0.0, resample_loops.TABLE, moved)
    out["time_shift"][...] = -late


def _live_blocks(gathers: Array, block: int) -> Array:
    """Which traces are clear of mutes in the middle of each block, on (row, trace, block)."""
    samples = gathers.shape[2]
    middles = np.minimum(np.arange(0, samples, block) + block // 2, samples - 1)
    first, stop = (ends[..., None] for ends in live_ranges(gathers))
    return (middles >= first) & (middles < stop) & np.isfinite(gathers[..., middles])


def _lateness(gathers: Array, live: Array, block: int, most: float) -> tuple[Array, Array]:
    """Samples by which events are late, and the correlation there, for traces that are in order."""
    filled, _ = zero_filled(gathers)
    filled = filled / (np.abs(filled).max(axis=(1, 2), keepdims=True) + 1e-37)
    near = live & (live.cumsum(axis=1) <= np.maximum(_NEAR_SHARE * live.sum(1, keepdims=True), 1))
    weights = (near / np.maximum(near.sum(axis=1, keepdims=True), 1)).astype(filled.dtype)
    in_blocks = np.pad(filled, ((0, 0), (0, 0), (0, -filled.shape[2] % block)))
    pilot = np.einsum("rtb,rtbk->rbk", weights, in_blocks.reshape(*live.shape, block))
    lags = np.arange(-int(np.ceil(most)) - 1, int(np.ceil(most)) + 2)
    likeness, energy = _correlations(filled, pilot, lags, block)

    late, height = np.zeros((2, *live.shape))
    last = np.zeros((len(gathers), live.shape[2], 1))
    for trace in range(gathers.shape[1]):
        sizes = np.abs(likeness[:, trace])
        favoured = sizes * (1 - _STEADY * ((lags - last) / most).clip(-2, 2) ** 2)
        best = favoured[..., 1:-1].argmax(axis=2)[..., None] + 1
        around = np.take_along_axis(likeness[:, trace], best + np.arange(-1, 2), axis=2)
        around = around * np.sign(around[..., [1]])
        top = resample.vertex(around[..., [0]], around[..., [1]], around[..., [2]])
        shift = (lags[best] + top.shift.clip(-1, 1)).clip(-most, most)
        # A correlation that is still rising at the end of the search shows no peak.
        height[:, trace] = np.where(np.abs(top.shift) <= 1, top.height, 0)[..., 0]
        trust = fade(height[:, trace, :, None], _ALIKE)
        last = _updated(last, shift, trust, energy[:, trace, :, None])
        late[:, trace] = last[..., 0]
    return late, height


def _from_vertical(late: Array, squares: Array, live: Array) -> Array:
    """``late``, counted from normal incidence: the near traces have some moveout of their own.

    Residual moveout grows as the ``squares`` of offset or angle, on (row, trace).
    """
    weights, squares = live / np.maximum(live.sum(axis=1, keepdims=True), 1), squares[..., None]
    mean = (weights * squares).sum(axis=1, keepdims=True)
    spread = (weights * (squares - mean) ** 2).sum(axis=1, keepdims=True)
    spread = np.maximum(spread, (_LEAST_SPREAD * mean) ** 2) + 1e-300
    at_zero = weights * (1 - mean * (squares - mean) / spread)
    return late - np.einsum("rtb,rtb->rb", at_zero, late)[:, None]


def _correlations(traces: Array, pilot: Array, lags: Array, block: int) -> tuple[Array, Array]:
    """The coefficient in each window, on (row, trace, block, lag); and the window's energy.

    ``pilot`` is on (row, block, sample).
    """
    spare, reach = -traces.shape[2] % block, lags[-1]
    padded = np.pad(traces, ((0, 0), (0, 0), (reach, reach + spare)))

    def in_blocks(lag: int) -> Array:
        shifted = padded[..., reach + lag : padded.shape[2] - reach + lag]
        return shifted.reshape(*traces.shape[:2], -1, block)

    def windowed(sums: Array) -> Array:
        return scipy.ndimage.correlate1d(sums, _WINDOW, axis=2, mode="constant")

    cross = np.stack([np.einsum("rbk,rtbk->rtb", pilot, in_blocks(lag)) for lag in lags], axis=3)
    of_trace = windowed(np.einsum("rtbk,rtbk->rtb", in_blocks(0), in_blocks(0)))
    energy = np.sqrt(of_trace * windowed(np.einsum("rbk,rbk->rb", pilot, pilot)[:, None]))
    floor = _SILENT * energy.max(axis=(1, 2), keepdims=True) + 1e-37
    return windowed(cross) / (energy + floor)[..., None], energy + floor


def _updated(last: Array, shift: Array, trust: Array, energy: Array) -> Array:
    """A trace's ``shift``, smoothed, where it has ``trust``; else the ``last`` trace's.

    A window that holds only the edge of an event misjudges its shift, so each counts by its energy.
    """
    weighted = np.array([shift * trust, trust, np.ones_like(trust)]) * energy.astype(float)
    total, trusted, whole = scipy.ndimage.correlate1d(weighted, _WINDOW[3:-3], 2, mode="nearest")
    return (total + last * (whole - trusted)) / whole
