"""Finding a model's reflections in an offset gather, and gates in which each stands alone.

Ray tracing gives each reflection's time at each offset x. The model may be a little wrong, so that
curve is then shifted by a + (b − a) x²/x²_max, with the a and b that maximise the sum of the
traces' envelopes along it. This is qxr's own method.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import Settings
from qxr.kernels.interval_q.lssi import tracking_loops
from qxr.kernels.propagation import ray_loops
from qxr.kernels.spectral.windows import gates

_WANTED_PERIODS = 6
"""The preferred length of a gate, in dominant periods. Its untapered part then holds a whole Ricker
wavelet."""

_SHORTEST_PERIODS = 3.5
"""Gates are not shortened below this many periods, which is one more than
``estimate.FEWEST_PERIODS``."""

_CLEARANCE = 1.2
"""How far a wavelet extends on each side of its event, in periods. A neighbouring reflection must
lie at least this far outside a gate."""

_SHARE_DROPPED = 0.6
"""The share of a reflection's gates that may be dropped for interference. If more would be, all
gates are shortened instead."""

_MODEL_ERROR = 0.05
"""The search reaches one period, plus this share of the event's time. It is the typical error of
velocities from a stacking analysis."""

_OWN_SIDE = 0.45
"""The search reaches at most this share of the way to the next reflection, so that a curve cannot
move onto it."""

_PADDING = 32
"""Zeros added before the FFT, so that one end of a trace does not wrap onto the other."""

_STEPS_PER_PERIOD, _MOST_STEPS = 3, 20
"""The coarse search takes this many steps per period, so that it cannot skip an envelope's peak, up
to this many steps on each side."""

_FINE_STEPS = 3
"""The steps on each side in the fine search, which covers a quarter of a period."""

_PULL = 0.01
"""A penalty that favours the model's own times: a shift to the limit of the search must gain this
share of the summed envelope, at each end of the curve."""

_FLATTER = 1.3
"""A gather counts as already flattened if stacking it with no moveout gives this many times the
power of stacking along the curves. For noise the two are about equal."""

_STACK_LAGS = 17
"""The times at which a stack's power is sampled: four per period, over four periods."""


class Events(NamedTuple):
    """Reflections on (trace, reflection). Reflection k is the base of layer k."""

    legs: Array  # (trace, reflection, layer): two-way seconds in each layer
    sin2: Array  # of the angle of incidence
    times: Array  # seconds after the first sample
    live: Array  # the trace holds data for a period on each side
    alone: Array  # no other reflection crosses the gate
    length: float  # of every gate, in seconds
    flattened: bool  # the gather stacks better with no moveout

    @property
    def deepest_legs(self) -> Array:
        """Each reflection's time in the layer whose base it is."""
        return np.einsum("tkk->tk", self.legs)


def track(
    gather: Array, offsets: Array, thickness: Array, vp: Array, settings: Settings
) -> Events | None:
    """The reflections of one gather; None if it is dead or the model is unknown.

    Parameters
    ----------
    gather, offsets
        (trace, sample), and (trace,) in metres.
    thickness, vp
        (layer,), in m and m/s.
    """
    present = _present(gather, offsets)
    if not present.any() or not ((thickness > 0) & (vp > 0)).all():
        return None
    dt, offsets = settings.dt, np.abs(np.nan_to_num(offsets))
    rays = ray_loops.reflections(np.array(thickness), np.array(vp), np.array(vp), offsets)
    legs = rays.times.sum(axis=3)
    predicted = legs.sum(axis=2) - settings.start
    spans = 2 * thickness / vp
    vertical = np.cumsum(spans)

    analytic, envelope, period = _analytic(gather, present, dt)
    times = _slide_all(envelope, predicted, offsets, vertical, period, dt)
    room = _room(times, period)
    length = settings.window or _gate_length(room, period, dt)

    moving = np.ptp(predicted[present.any(axis=1)], axis=0) > period
    flat = np.broadcast_to(vertical - settings.start, times.shape)
    flat_power = _stack_power(analytic, flat[:, moving], period, dt)
    curved_power = _stack_power(analytic, times[:, moving], period, dt)
    around = times[..., None] + period * np.array([-1, 0, 1])
    return Events(
        legs=legs,
        sin2=1 - (spans / np.einsum("tkk->tk", legs)) ** 2,
        times=times,
        live=np.logical_and.reduce(_read(present, around, dt), axis=-1),
        alone=room >= length - 1e-9,
        length=float(length),
        flattened=flat_power > _FLATTER * curved_power,
    )


def _present(gather: Array, offsets: Array) -> Array:
    """The samples that hold data, on traces whose offset is known."""
    present = np.isfinite(gather)
    if not (present.all() and gather[:, 0].all() and gather[:, -1].all()):
        present = recorded(gather)
    present[~np.isfinite(offsets)] = False
    return present


def _analytic(gather: Array, present: Array, dt: float) -> tuple[Array, Array, float]:
    """The analytic traces and their envelopes, of peak 1; and the dominant period in seconds."""
    samples = gather.shape[1]
    size = scipy.fft.next_fast_len(samples + _PADDING)
    spectra = scipy.fft.rfft(gather if present.all() else np.where(present, gather, 0), size)
    power = np.square(np.abs(spectra), dtype=float).sum(axis=0)
    power[:2] = 0  # the lowest two bins hold any DC offset or drift
    weights = (power / (power.max() + 1e-300)) ** 2  # squared again, so white noise counts little
    period = size * dt * (weights.sum() + 1e-9) / ((weights * np.arange(len(power))).sum() + 1e-9)
    analytic = scipy.fft.ifft(spectra, size)[:, :samples]
    envelope = np.abs(analytic)
    scale = 1 / (envelope.max(axis=1, keepdims=True) + 1e-37)
    envelope *= scale
    analytic.view(envelope.dtype)[...] *= scale
    return analytic, envelope, period


def _slide_all(
    envelope: Array, predicted: Array, offsets: Array, vertical: Array, period: float, dt: float
) -> Array:
    spacing = np.fmin(np.diff(vertical, prepend=np.nan), np.diff(vertical, append=np.nan))
    reaches = np.fmin(period + _MODEL_ERROR * vertical, _OWN_SIDE * spacing)
    farness = (offsets / max(offsets.max(), 1e-9)) ** 2
    return np.column_stack(
        [
            _slide(envelope, curve, farness, reach, period, dt)
            for curve, reach in zip(predicted.T.copy(), reaches, strict=True)
        ]
    )


def _slide(
    envelope: Array, curve: Array, farness: Array, reach: float, period: float, dt: float
) -> Array:
    """The curve, shifted at zero and at the farthest offset to maximise the envelope along it.

    ``farness`` is x²/x²_max for each trace, and ``reach`` the widest shift to try, in seconds.
    """
    best_near = best_far = 0.0
    coarse_steps = min(int(_STEPS_PER_PERIOD * reach / period) + 1, _MOST_STEPS)
    for span, steps in ((reach, coarse_steps), (period / 4, _FINE_STEPS)):
        moves = np.arange(-steps, steps + 1) * (span / steps)
        near, far = best_near + moves, best_far + moves
        score = np.zeros((far.size, near.size))
        tracking_loops.scores(envelope, curve, farness, near, far, dt, score)
        pulled = score * (1 - _PULL * (near**2 + far[:, None] ** 2) / reach**2)
        i, j = divmod(pulled.argmax(), near.size)
        if score[i, j] > 0:
            best_near, best_far = near[j], far[i]
    return curve + best_near + farness * (best_far - best_near)


def _room(times: Array, period: float) -> Array:
    """The longest gate about each reflection that no other one's wavelet reaches."""
    gaps = np.abs(times[:, :, None] - times[:, None]) + np.diag(np.full(times.shape[1], np.inf))
    return 2 * (gaps.min(axis=2) - _CLEARANCE * period)


def _gate_length(room: Array, period: float, dt: float) -> float:
    """One length for all gates: shortened for close events, but not so far as to spoil the rest."""
    wanted = min(_WANTED_PERIODS * period, gates.longest_default(dt))
    shortest = _SHORTEST_PERIODS * period
    by_reflection = np.quantile(np.minimum(room, wanted), _SHARE_DROPPED, axis=0)
    return min(by_reflection[by_reflection >= shortest], default=min(shortest, wanted))


def _read(values: Array, times: Array, dt: float) -> Array:
    """Each trace's nearest samples to times on (trace, ...); zero off the trace."""
    index = np.rint(times / dt).astype(int)
    rows = np.arange(len(values)).reshape(-1, *[1] * (index.ndim - 1))
    on_trace = (index >= 0) & (index < values.shape[1])
    return values[rows, index * on_trace] * on_trace


def _stack_power(analytic: Array, curves: Array, period: float, dt: float) -> float:
    """The power of the stack along ``curves``, within two periods of them."""
    lags = np.linspace(-2 * period, 2 * period, _STACK_LAGS)
    return float((np.abs(_read(analytic, curves[..., None] + lags, dt).sum(axis=0)) ** 2).sum())
