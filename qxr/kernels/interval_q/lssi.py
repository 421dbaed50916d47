"""Xu, Sun and Jin's logarithmic spectral simultaneous inversion, for any number of layers.

    ln |A_w(f)| = B_w + ln |S(f)| − πf Σ_k t_wk/Q_k

for each window w: one reflection on one trace, which spends t_wk in layer k. The paper takes
ratios of pairs of windows to be rid of S. Solving for S instead uses every pair at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q import pair_spectra, pairs
from qxr.kernels.interval_q.lssi_algebra import shared_variance, solve
from qxr.kernels.interval_q.pairs import COLUMNS
from qxr.kernels.interval_q.tracking import Events, track
from qxr.kernels.spectral import gates
from qxr.kernels.spectral.gates import Gates

_LOWEST = 2.5  # cycles in a window; the taper smears a steep low cut over the frequencies below
_ROUNDS = 4
_MOST_FREQUENCIES = 64


@dataclass(frozen=True)
class Settings:
    """The choices that are the same for every gather."""

    start: float
    dt: float
    window: float | None
    band: Band
    method: str


def on_gathers(
    gathers: Array, offsets: Array, thickness: Array, vp: Array, *, settings: Settings
) -> Array:
    """``COLUMNS`` on (row, layer) for LSSI, and else on (row, trace, layer) with u."""
    count, layers = max(map(len, (gathers, offsets, thickness, vp))), vp.shape[1] - 1
    by_trace = settings.method != "lssi"
    shape = (
        (count, gathers.shape[1], layers, len(COLUMNS) + 1)
        if by_trace
        else (count, layers, len(COLUMNS))
    )
    out = np.full(shape, np.nan)
    for row in range(count):
        gather, offset, legs, speeds = (a[row % len(a)] for a in (gathers, offsets, thickness, vp))
        events = track(
            gather, offset, legs[:-1], speeds[:-1], settings.start, settings.dt, settings.window
        )
        if events is None or events.flattened:
            out[row, ..., len(COLUMNS) - 1] = (
                flags.NO_DATA if events is None else flags.BAD_INTERVAL
            )
            continue
        with np.errstate(all="ignore"):
            joint = _simultaneous(gather, events, settings)
            out[row] = _by_trace(gather, events, joint[:, 0], settings) if by_trace else joint
    return out


def _by_trace(gather: Array, events: Events, inverse_q: Array, settings: Settings) -> Array:
    """A classical method between successive reflections, over the deeper ray's time there."""
    traces, layers = events.times.shape
    out = np.full((traces, layers, len(COLUMNS) + 1), np.nan)
    out[:, 0, len(COLUMNS) - 1] = flags.NO_DATA
    if layers == 1:
        return out
    live, alone = (mask[:, 1:] & mask[:, :-1] for mask in (events.live, events.alone))
    top, base = np.where(live, events.times[:, :-1], np.nan).ravel(), events.times[:, 1:].ravel()
    rows, lengths = np.repeat(np.arange(traces), layers - 1), np.full(top.size, events.length)
    spectra, facts, flag = pair_spectra.measure(
        gather, rows, top, base, lengths, settings.dt, events.length, settings.band, False
    )
    inside = np.einsum("tkk->tk", events.legs)[:, 1:]
    facts[:, 2] = inside.ravel()
    flag[(live & ~alone).ravel()] |= flags.INTERFERENCE
    options: dict[str, Any] = {
        "dt": settings.dt,
        "longest": events.length,
        "band": settings.band,
        "method": settings.method,
    }
    out[:, 1:, :-1] = pairs.estimate(spectra, facts, flag, pooled=False, **options).reshape(
        traces, layers - 1, -1
    )
    # Xu's u. His eq. 6 has the overburden's time difference reversed: it is target minus reference.
    extra = np.diff(events.legs, axis=1)
    out[:, 1:, -1] = inverse_q[1:] * inside / np.where(extra != 0, extra * inverse_q, 0).sum(axis=2)
    return out


def _simultaneous(gather: Array, events: Events, settings: Settings) -> Array:
    layers, length, band = events.times.shape[1], events.length, settings.band
    out = np.full((layers, len(COLUMNS)), np.nan)
    out[:, 5] = length
    crossed = events.live.any(axis=0) & ~(events.live & events.alone).any(axis=0)
    # A layer needs both its reflections.
    excuse = np.where(events.live.any(axis=0), crossed * flags.INTERFERENCE, flags.NO_DATA)
    excuse[1:] |= excuse[:-1].copy()
    out[:, 6] = excuse | flags.UNRESOLVED
    trace, event = np.nonzero(_steep_enough(events))
    if trace.size < 2:
        return out
    windows = Gates(
        gather, trace, events.times[trace, event], settings.dt, gates.fft_size(length, settings.dt)
    )
    windows.set_length(np.full(trace.size, length))
    legs, logs = events.legs[trace, event], np.log(windows.plain) / 2
    level = gates.smoothed(logs, windows.frequency, 2 * length)
    f, noise = windows.frequency, _typical(windows.noise)[:, None]
    allowed = (f >= (band[0] or _LOWEST / length)) & (f <= (band[1] or gates.HIGHEST * f[-1]))
    allowed = allowed & (windows.clear >= gates.LEAST_CLEAR * length)[:, None]
    members = event == np.arange(layers)[:, None]
    shape, geology, offset = level, 0.01, np.zeros(trace.size)

    for round_ in range(_ROUNDS):
        height = np.exp(2 * (shape - shape.max(axis=1, keepdims=True)))
        error = noise * np.exp(-2 * level)
        strong = (error < 1 / gates.LEAST_SNR) & (
            (height > gates.DYNAMIC_RANGE) | (None not in band)
        )
        inside = gates.run_around(allowed & strong, level)
        inside &= inside.sum(axis=1, keepdims=True) * f[1] * length >= 1.5 * gates.CORRELATION
        inside &= inside.sum(axis=0) >= 2
        used = np.flatnonzero(inside.any(axis=0))
        used = used[:: max(1, -(-used.size // _MOST_FREQUENCIES))]
        if used.size < 4:
            return out
        error = ((error + gates.LEAKAGE / height) / 2)[:, used]
        weights = np.where(inside[:, used], 1 / (error + geology), 0)
        columns = -np.pi * legs.T[..., None] * f[used]
        per_value = gates.CORRELATION / (length * (f[used[1]] - f[used[0]]))
        if round_ == _ROUNDS - 1:
            seen: Array = weights.sum(axis=1) > 0
            bends = _coefficient_patterns(members, events.sin2[trace, event], offset, seen)
            fit = solve(
                logs[:, used], weights, columns, per_value, bends[..., None] * np.log(f[used])
            )
            break
        fit = solve(logs[:, used], weights, columns, per_value)
        geology = max(np.nansum(weights * (fit.residual**2 - 1.3 * error)) / weights.sum(), 0)
        total = (legs * fit.values).sum(axis=1)
        loss = total - total[inside.any(axis=1)].min()
        logs = np.log(windows.power(loss, np.where(inside, f, 0).max(axis=1))) / 2
        # The fitted spectra: the source as the least attenuated window has it, less each loss.
        source = np.full(f.size, -100.0)
        span = slice(used[0], used[-1] + 1)
        source[span] = np.interp(f[span], f[used], fit.source - np.pi * f[used] * (total - loss)[0])
        level = source - np.pi * loss[:, None] * f
        offset = (weights * (logs - level)[:, used]).sum(axis=1) / weights.sum(axis=1)
        level, shape = level + np.nan_to_num(offset, nan=-300)[:, None], source[None]

    variance = fit.variance + shared_variance(fit, weights, members, per_value)
    amplitude = np.exp(logs[:, used]) * (weights > 0)
    wrong = (amplitude * -np.expm1(-fit.residual * (weights > 0))) ** 2
    floor = pairs.FINEST_LOSS / 4 / legs.max(axis=0)
    centre = (amplitude * f[used]).sum() / amplitude.sum()
    for layer in np.flatnonzero(fit.determined & (length * centre >= gates.FEWEST_PERIODS)):
        own = seen & ((event == layer) | (event == layer - 1))
        edges = f[used][weights[own].any(axis=0)]
        if edges.size and (seen & (event == layer)).any():
            misfit = np.sqrt(wrong[own].sum() / (amplitude[own] ** 2).sum())
            std = np.sqrt(variance[layer] + floor[layer] ** 2)
            flag = (
                excuse[layer] & flags.INTERFERENCE | (misfit > pairs.POOR_MISFIT) * flags.POOR_FIT
            )
            out[layer] = fit.values[layer], std, misfit, edges[0], edges[-1], length, flag
    return out


def _steep_enough(events: Events) -> Array:
    """The clear windows, less those past 45° that lie in a reflection's farther half.

    A coefficient changes fastest with frequency at wide angles.
    """
    clear = events.live & events.alone
    middle = np.ma.median(np.ma.array(events.sin2, mask=~clear), axis=0).filled(1)
    return clear & ((events.sin2 <= np.maximum(middle, 0.5) + 1e-9) | (clear.sum(axis=0) < 8))


def _typical(noise: Array) -> Array:
    """Each window's noise as the gather's median, unless its own is plainly another."""
    usual = np.median(noise)
    return np.where((noise > usual / 4) & (noise < 4 * usual), usual, noise)


def _coefficient_patterns(members: Array, sin2: Array, log_amplitude: Array, seen: Array) -> Array:
    """How a term in ln f may vary over the windows, two patterns for each reflection.

    A contrast in Q adds F (a + b sin²θ)/cos²θ to a coefficient R, and so that over R to ln |R|.
    """
    patterns = []
    for own in members & seen:
        if own.any():
            weak = np.exp(-np.maximum(log_amplitude, np.median(log_amplitude[own]) - 1.5))
            slope = np.where(own, weak / np.maximum(1 - sin2, 0.1), 0)
            patterns += [slope, 2 * slope * sin2]
    return np.array(patterns) / np.max(patterns)
