"""Finding a model's reflections in an offset gather, and windows in which each stands alone."""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import ray_loops
from qxr.kernels.spectral import gates

_WINDOW_PERIODS = 6
_CLEARANCE = 1.2  # periods that a wavelet reaches on each side
_MODEL_ERROR = 0.05  # of an event's time


class Events(NamedTuple):
    """Reflections on (trace, event). Times are in seconds after the first sample."""

    legs: Array  # (trace, event, layer): two-way time in each layer
    sin2: Array  # of the angle of incidence
    times: Array
    live: Array
    alone: Array  # no other event crosses the window
    length: float
    flattened: bool


def track(
    gather: Array,
    offsets: Array,
    thickness: Array,
    vp: Array,
    start: float,
    dt: float,
    window: float | None,
) -> Events | None:
    """Trace rays to each interface, then slide each curve onto the data. None if there are none."""
    present = recorded(gather) & np.isfinite(offsets)[:, None]
    if not present.any() or not ((thickness > 0) & (vp > 0)).all():
        return None
    offsets = np.abs(np.nan_to_num(offsets))
    legs = ray_loops.reflections(np.array(thickness), np.array(vp), np.array(vp), offsets)[1].sum(
        axis=3
    )
    predicted = legs.sum(axis=2) - start
    samples = gather.shape[1]
    size = scipy.fft.next_fast_len(samples + 32)
    spectra = scipy.fft.rfft(np.where(present, gather, 0), size)
    power = (np.abs(spectra).astype(float) ** 2).sum(axis=0)
    power[:2] = 0
    power = (
        power / (power.max() + 1e-300)
    ) ** 2  # squared again, so that white noise counts little
    period = size * dt * (power.sum() + 1e-9) / ((power * np.arange(len(power))).sum() + 1e-9)
    analytic = scipy.fft.ifft(spectra, size)[:, :samples]
    analytic /= np.abs(analytic).max(axis=1, keepdims=True) + 1e-37

    vertical = np.cumsum(2 * thickness / vp)
    spacing = np.fmin(np.diff(vertical, prepend=np.nan), np.diff(vertical, append=np.nan))
    reaches = np.fmin(period + _MODEL_ERROR * vertical, 0.45 * spacing)
    levels, bend = np.abs(analytic), (offsets / max(offsets.max(), 1e-9)) ** 2
    times = np.column_stack(
        [
            _slide(levels, curve, bend, reach, period, dt)
            for curve, reach in zip(predicted.T, reaches, strict=True)
        ]
    )
    gaps = np.abs(times[:, :, None] - times[:, None]) + np.diag(np.full(len(vp), np.inf))
    room = 2 * (gaps.min(axis=2) - _CLEARANCE * period)
    wanted = min(_WINDOW_PERIODS * period, gates.longest_default(dt))
    # Shorten the window for close events, but not so far that it spoils the others.
    roomy = [r for r in np.quantile(np.minimum(room, wanted), 0.6, axis=0) if r >= 3.5 * period]
    length = window or min(roomy, default=min(3.5 * period, wanted))
    live = np.logical_and.reduce([_read(present, times + k * period, dt) for k in (-1, 0, 1)])
    flat = np.broadcast_to(vertical - start, times.shape)
    moved = np.ptp(predicted[present.any(axis=1)], axis=0) > period
    stacks = [_stack_power(analytic, curves[:, moved], 2 * period, dt) for curves in (flat, times)]
    sin2 = 1 - (2 * thickness / vp / np.einsum("tkk->tk", legs)) ** 2
    return Events(
        legs,
        sin2,
        times,
        live,
        room >= length - 1e-9,
        float(length),
        bool(stacks[0] > 1.3 * stacks[1]),
    )


def _read(values: Array, times: Array, dt: float) -> Array:
    """Each trace's nearest samples to times on (trace, ...); zero off the trace."""
    index = np.rint(times / dt).astype(int)
    rows = np.arange(len(values)).reshape(-1, *[1] * (index.ndim - 1))
    return values[rows, index.clip(0, values.shape[1] - 1)] * (
        (index >= 0) & (index < values.shape[1])
    )


def _slide(
    levels: Array, curve: Array, bend: Array, reach: float, period: float, dt: float
) -> Array:
    """The curve, shifted at the near and the far offset to gather the most envelope."""
    best = np.zeros(2)
    for span, count in ((reach, min(int(3 * reach / period) + 1, 20)), (period / 4, 3)):
        moves = np.linspace(-span, span, 2 * count + 1)
        near, far = (grid.ravel() for grid in np.meshgrid(best[0] + moves, best[1] + moves))
        score = _read(levels, curve[:, None] + near + np.outer(bend, far - near), dt).sum(axis=0)
        # Of curves that are about as good, the nearest to the model wins.
        choice = (score * (1 - 0.01 * (near**2 + far**2) / reach**2)).argmax()
        best = np.array([near[choice], far[choice]]) if score[choice] > 0 else best
    return curve + best[0] + bend * (best[1] - best[0])


def _stack_power(analytic: Array, curves: Array, reach: float, dt: float) -> float:
    lags = np.linspace(-reach, reach, 17)
    return float((np.abs(_read(analytic, curves[..., None] + lags, dt).sum(axis=0)) ** 2).sum())
