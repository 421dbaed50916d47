"""Finding a model's reflections in offset gathers, and gates in which each stands alone.

Ray tracing gives each reflection's time at each offset x. The model may be a little wrong, so that
curve is then shifted by a + (b − a) x²/x²_max, with the a and b that maximise the sum of the
traces' envelopes along it. This is qxr's own method.
"""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import resample
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import GateSettings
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

_TOWARDS_NEXT = 0.45
"""The search reaches at most this share of the way to the next reflection, so that a curve cannot
move onto it."""

_FLATTER = 1.3
"""A gather counts as already flattened if stacking it with no moveout gives this many times the
power of stacking along the curves. For noise the two are about equal."""

_STACK_LAGS = 9
"""The times at which a stack's power is sampled: two per period, over four periods."""


class Reflections(NamedTuple):
    """Reflections on (gather, trace, reflection). Reflection k is the base of layer k."""

    legs: Array  # (gather, trace, reflection, layer): two-way seconds in each layer
    sin2: Array  # of the angle of incidence
    times: Array  # seconds after the first sample
    live: Array  # the trace holds data for a period on each side
    alone: Array  # no other reflection crosses the gate
    length: Array  # (gather,): of every gate, in seconds
    flattened: Array  # (gather,): it stacks better with no moveout

    @property
    def deepest_legs(self) -> Array:
        """Each reflection's time in the layer whose base it is."""
        return np.einsum("...kk->...k", self.legs)


def present_in(gathers: Array, offsets: Array) -> Array:
    """The samples that hold data, on traces whose offset is known."""
    present = np.isfinite(gathers)
    whole = present.all(axis=2) & (gathers[..., 0] != 0) & (gathers[..., -1] != 0)
    present[~whole] = recorded(gathers[~whole])
    present[~np.isfinite(offsets)] = False
    return present


def track(
    gathers: Array,
    present: Array,
    offsets: Array,
    thickness: Array,
    vp: Array,
    settings: GateSettings,
) -> Reflections:
    """The reflections of gathers that hold some data, and whose models are known.

    Parameters
    ----------
    gathers, present, offsets
        (gather, trace, sample); ``present_in`` them; and (gather, trace) in metres.
    thickness, vp
        (gather, layer), in m and m/s.
    """
    dt, offsets = settings.dt, np.abs(np.nan_to_num(offsets))
    rays = map(ray_loops.reflections, thickness, np.stack([vp, vp], axis=-1), offsets)
    legs = np.array([ray.times for ray in rays]).sum(axis=4)
    predicted = legs.sum(axis=3) - settings.start
    spans = 2 * thickness / vp
    vertical = np.cumsum(spans, axis=1)

    analytic, envelope, period = _analytic(gathers, present, dt)

    # Each curve is shifted at zero and at the farthest offset, to maximise the envelope on it.
    spacing = np.fmin(np.diff(vertical, prepend=np.nan), np.diff(vertical, append=np.nan))
    reaches = np.fmin(period[:, None] + _MODEL_ERROR * vertical, _TOWARDS_NEXT * spacing)
    moveout = (offsets / np.maximum(offsets.max(axis=1, keepdims=True), 1e-9)) ** 2
    times = np.empty(predicted.shape)
    for (gather, k), reach in np.ndenumerate(reaches):
        times[gather, :, k] = tracking_loops.slide(
            envelope[gather], predicted[gather, :, k], moveout[gather], reach, period[gather], dt
        )

    # The room is the longest gate about each reflection that no other one's wavelet reaches.
    gaps = np.abs(times[..., None] - times[:, :, None]) + np.diag(np.full(times.shape[2], np.inf))
    room = 2 * (gaps.min(axis=3) - _CLEARANCE * period[:, None, None])
    given = settings.window
    length = np.full(len(period), float(given)) if given else _gate_length(room, period, dt)

    on_live = np.where(present.any(axis=2, keepdims=True), predicted, np.nan)
    moving = np.nanmax(on_live, axis=1) - np.nanmin(on_live, axis=1) > period[:, None]
    flat = np.broadcast_to(vertical[:, None] - settings.start, times.shape)
    flat_power = (_stack_power(analytic, flat, period, dt) * moving).sum(axis=1)
    curved_power = (_stack_power(analytic, times, period, dt) * moving).sum(axis=1)
    around = _read(present, times, np.outer(period, [-1, 0, 1]), dt)
    return Reflections(
        legs=legs,
        sin2=1 - (spans[:, None] / np.einsum("...kk->...k", legs)) ** 2,
        times=times,
        live=np.logical_and.reduce(around, axis=3),
        alone=room >= length[:, None, None] - 1e-9,
        length=length,
        flattened=flat_power > _FLATTER * curved_power,
    )


def _analytic(gathers: Array, present: Array, dt: float) -> tuple[Array, Array, Array]:
    """The analytic traces and their envelopes, of peak 1; and each gather's dominant period."""
    samples = gathers.shape[2]
    size = scipy.fft.next_fast_len(samples)
    spectra = scipy.fft.rfft(gathers if present.all() else np.where(present, gathers, 0), size)
    power = np.square(np.abs(spectra), dtype=float).sum(axis=1)
    power[:, :2] = 0  # the lowest two bins hold any DC offset or drift
    # Squared again, so that white noise counts little.
    weights = (power / (power.max(axis=1, keepdims=True) + 1e-300)) ** 2
    moment = (weights * np.arange(power.shape[1])).sum(axis=1)
    period = size * dt * (weights.sum(axis=1) + 1e-9) / (moment + 1e-9)
    analytic = scipy.fft.ifft(spectra, size)
    envelope = np.abs(analytic[..., :samples])
    scale = 1 / (envelope.max(axis=2, keepdims=True) + 1e-37)
    envelope *= scale
    analytic.view(envelope.dtype)[...] *= scale
    return analytic[..., :samples], envelope, period


def _gate_length(room: Array, period: Array, dt: float) -> Array:
    """One length for a gather's gates: shortened for close events, unless that spoils the rest."""
    wanted = np.minimum(_WANTED_PERIODS * period, gates.longest_default(dt))
    shortest = _SHORTEST_PERIODS * period
    by_reflection = np.quantile(np.minimum(room, wanted[:, None, None]), _SHARE_DROPPED, axis=1)
    length = np.where(by_reflection >= shortest[:, None], by_reflection, np.inf).min(axis=1)
    return np.where(np.isfinite(length), length, np.minimum(shortest, wanted))


def _stack_power(analytic: Array, curves: Array, period: Array, dt: float) -> Array:
    """The power of the stack within two periods of each curve, on (gather, reflection)."""
    lags = np.outer(period, np.linspace(-2, 2, _STACK_LAGS))
    return (np.abs(_read(analytic, curves, lags, dt).sum(axis=1)) ** 2).sum(axis=2)


def _read(values: Array, times: Array, lags: Array, dt: float) -> Array:
    """The samples at each time plus its gather's ``lags``, on (..., lag); zero off the trace."""
    positions = (times[..., None] + lags[:, None, None]) / dt
    traces = values.reshape(-1, values.shape[2])
    return resample.nearest(traces, positions.reshape(len(traces), -1), 0).reshape(positions.shape)
