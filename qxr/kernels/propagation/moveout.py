"""Normal moveout and angles of incidence, from RMS velocities or from layers.

A velocity arrives as two rows: knot times and RMS velocities, or thicknesses and velocities.
"""

import numpy as np

from qxr.kernels.core import resample_loops
from qxr.kernels.core.mute_loops import live_ranges
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import ray_loops

_WAVELET_REACH = 0.04  # s below an interface in which a sample is still its reflection
_SINCS = resample_loops.sinc_table()


def nmo(
    traces: Array,
    offsets: Array,
    velocities: Array,
    *,
    time: Array,
    layered: bool,
    inverse: bool,
    mute: float,
    out: dict[str, Array],
) -> None:
    """Fill ``out`` with each trace flattened, or with its moveout put back."""
    moved = out["amplitude"]
    offsets, dt = per_row(np.abs(offsets), len(moved)), (time[-1] - time[0]) / (len(time) - 1)
    spans = live_ranges(traces[None])[0]
    changes = np.flatnonzero((velocities[1:] != velocities[:-1]).any(axis=(1, 2))) + 1
    for first, stop in zip([0, *changes], [*changes, len(moved)], strict=True):
        distinct, which = np.unique(offsets[first:stop], return_inverse=True)
        arrival = _rays(velocities[first], distinct, time, layered)[0]
        with np.errstate(invalid="ignore"):
            arrival[~(arrival <= (1 + mute) * time + 1e-12) & np.isfinite(mute)] = np.nan
        arrival[distinct == 0] = time
        if inverse:
            arrival = np.array([_undone(row, time) for row in arrival])
        rows = slice(first, stop) if len(traces) > 1 else slice(None)
        positions = (arrival - time[0]) / dt
        resample_loops.read_at(
            traces[rows], spans[rows], positions, which, _SINCS, moved[first:stop]
        )


def to_angle(
    gathers: Array,
    offsets: Array,
    velocities: Array,
    *,
    time: Array,
    layered: bool,
    degrees: Array,
    out: dict[str, Array],
) -> None:
    """Fill ``out`` with flattened offset gathers read at these angles of incidence."""
    angled = out["amplitude"]
    wanted, spans = np.sin(np.deg2rad(degrees)) ** 2, live_ranges(gathers)
    for row, target in enumerate(angled):
        if row == 0 or len(offsets) > 1 or len(velocities) > 1:
            distance, velocity = (
                np.abs(offsets[row % len(offsets)]),
                velocities[row % len(velocities)],
            )
            slowness = _rays(velocity, distance, time, layered)[1]
            sin2 = (slowness * _velocity_above(velocity, time, layered)) ** 2
            sin2[distance == 0] = 0
        own = row % len(gathers)
        resample_loops.by_angle(
            gathers[own], spans[own], np.argsort(distance), sin2, wanted, target
        )


def rms_at(knots: Array, velocity: Array, time: Array) -> Array:
    """RMS velocity at ``time``: linear between the knots that have one, and held beyond."""
    known = velocity > 0
    return np.interp(time, knots[known], velocity[known]) if known.any() else time * np.nan


def dix(knots: Array, velocity: Array) -> Array:
    """The velocity of the interval that ends at each knot; NaN where its square is negative."""
    spans = np.diff(knots, prepend=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        square = np.where(spans > 0, np.diff(knots * velocity**2, prepend=0) / spans, velocity**2)
        return np.sqrt(np.where((square > 0) & (spans >= 0), square, np.nan))


def _rays(velocity: Array, offsets: Array, time: Array, layered: bool) -> tuple[Array, Array]:
    """The arrival time and horizontal slowness for each offset and zero-offset time."""
    if layered:
        if np.isnan(velocity).any():
            return np.full((2, len(offsets), len(time)), np.nan)  # type: ignore[return-value]
        arrays = (np.array(array, float) for array in (*velocity, offsets, time))
        return ray_loops.to_every_time(*arrays)
    rms = rms_at(velocity[0], velocity[1], time)
    arrival = np.where(time > 0, np.hypot(time, offsets[:, None] / rms), np.nan)
    return arrival, offsets[:, None] / (rms**2 * arrival)


def _velocity_above(velocity: Array, time: Array, layered: bool) -> Array:
    """The interval velocity through which the reflection at each sample has just come.

    The lower half of a reflection's wavelet lies below its interface, but still has the angle
    of the layer above. So each interval keeps the first samples of the next one.
    """
    if layered:
        bases, interval = np.cumsum(2 * velocity[0] / velocity[1])[:-1], velocity[1]
    else:
        known = velocity[1] > 0
        if not known.any():
            return time * np.nan
        bases, rms = velocity[0][known], velocity[1][known]
        interval = np.append(dix(bases, rms), rms[-1])
    reach = np.minimum(np.diff(bases, append=np.inf) / 2, _WAVELET_REACH)
    reach = np.maximum(reach, 1.001 * (time[1] - time[0]))
    return interval[np.searchsorted(bases + reach, time)]


def _undone(arrival: Array, time: Array) -> Array:
    """The zero-offset time that arrives at each ``time``: the latest, where events cross."""
    later = np.fmin.accumulate(np.append(arrival, np.inf)[::-1])[::-1][1:]
    rising = arrival < later
    if rising.sum() < 2:
        return time * np.nan
    return np.interp(time, arrival[rising], time[rising], left=np.nan, right=np.nan)
