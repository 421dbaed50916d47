"""Normal moveout and angles of incidence, from RMS velocities or from layers."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import resample_loops
from qxr.kernels.core.mute_loops import live_ranges
from qxr.kernels.core.rows import per_row, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import angle_loops, ray_loops
from qxr.kernels.propagation.ray_loops import Traveltimes

_ANGLE_HELD_FOR = 0.04
"""Seconds below an interface in which a sample keeps the angle of the layer above. That covers the
lower half of a 25 Hz Ricker wavelet. Longer would give more of the next layer the wrong angle."""

_LEAST_HOLD = 1.001
"""The same in samples, however thin the next layer: one, with a margin for rounding."""


class RmsVelocity(NamedTuple):
    """RMS velocities in m/s, NaN where unknown, at ascending times in seconds; both on (knot,)."""

    time: Array
    rms: Array

    def at(self, time: Array) -> Array:
        """The RMS velocity: linear between the knots that have one, and held beyond."""
        known = self.rms > 0
        return np.interp(time, self.time[known], self.rms[known]) if known.any() else time * np.nan

    def rays(self, offsets: Array, time: Array) -> Traveltimes:
        """The hyperbola t = √(t₀² + x²/v²), and its slope p = x/(v² t)."""
        rms = self.at(time)
        arrival = np.where(time > 0, np.hypot(time, offsets[:, None] / rms), np.nan)
        return Traveltimes(arrival, slowness=offsets[:, None] / (rms**2 * arrival))

    def intervals(self) -> tuple[Array, Array]:
        """Each interval's base in zero-offset seconds, which the last lacks; and its velocity."""
        bases, rms = self.time[self.rms > 0], self.rms[self.rms > 0]
        return bases, np.append(dix(bases, rms), rms[-1] if rms.size else np.nan)


class Layers(NamedTuple):
    """Thicknesses in metres and P velocities in m/s, on (layer,). The last layer has no base."""

    thickness: Array
    vp: Array

    def rays(self, offsets: Array, time: Array) -> Traveltimes:
        """Traced rays, or NaN if any layer is unknown."""
        if np.isnan(self.thickness).any() or np.isnan(self.vp).any():
            shape = (len(offsets), len(time))
            return Traveltimes(np.full(shape, np.nan), np.full(shape, np.nan))
        arrays = (self.thickness, self.vp, offsets, time)
        return ray_loops.to_every_time(*(np.array(array, float) for array in arrays))

    def intervals(self) -> tuple[Array, Array]:
        return np.cumsum(2 * self.thickness / self.vp)[:-1], self.vp


Velocity = RmsVelocity | Layers


def nmo(
    traces: Array,
    offsets: Array,
    knots: Array,
    velocities: Array,
    *,
    kind: type[Velocity],
    time: Array,
    inverse: bool,
    mute: float,
    out: dict[str, Array],
) -> None:
    """Flatten each trace: its sample at t₀ is read at the arrival time t of ``kind.rays``.

    Parameters
    ----------
    traces
        (row or 1, sample).
    offsets
        (row or 1,), in metres.
    knots, velocities, kind
        Two arrays on (row or 1, knot), and the class whose two fields they are.
    time
        (sample,): evenly spaced, in seconds.
    inverse
        Put the moveout back: the sample at t is read at t₀.
    mute
        The greatest stretch dt₀/dt − 1 that is kept, or infinity. The rest is NaN.
    out
        ``amplitude``, on (row, sample).
    """
    moved = out["amplitude"]
    distances = per_row(np.abs(offsets), len(moved))
    dt = (time[-1] - time[0]) / (len(time) - 1)
    for run, velocity in runs_of_one_velocity(kind, knots, velocities, len(moved)):
        distinct, which = np.unique(distances[run], return_inverse=True)
        read_times = velocity.rays(distinct, time).arrival
        if np.isfinite(mute):
            ray_loops.mute_stretched(read_times, time, mute)
        read_times[distinct == 0] = time
        if inverse:
            read_times = np.array([undone(arrival, time, time) for arrival in read_times])
        positions = (read_times - time[0]) / dt
        rows = run if len(traces) > 1 else slice(None)
        resample_loops.read(traces[rows], positions, which, 0.0, resample_loops.TABLE, moved[run])


def to_angle(
    gathers: Array,
    offsets: Array,
    knots: Array,
    velocities: Array,
    *,
    kind: type[Velocity],
    time: Array,
    degrees: Array,
    width: float | None,
    out: dict[str, Array],
) -> None:
    """Read flattened offset gathers at angles of incidence, where sin θ = p v_int.

    p is from ``kind.rays``, and v_int is the interval velocity above the sample. From RMS
    velocities that makes sin θ = v_int x/(v_rms² t).

    Parameters
    ----------
    gathers
        (row or 1, trace, sample).
    offsets
        (row or 1, trace), in metres.
    knots, velocities, kind, time
        As in ``nmo``, but on (row or 1, trace or 1, knot): a shot's traces may differ.
    degrees
        (angle,).
    width
        Of the bins that are stacked, in degrees; None interpolates.
    out
        ``amplitude`` on (row, angle, sample); and with a ``width``, ``fold`` too.
    """
    wanted = np.sin(np.deg2rad(degrees)) ** 2
    limits = np.abs(degrees)[:, None] + np.array([-0.5, 0, 0.5]) * (width or 0)
    edges = np.sin(np.deg2rad(limits.clip(0, 90))) ** 2
    live, sin2 = live_ranges(gathers), np.empty(gathers.shape[1:])
    shared_rays = len(offsets) == len(knots) == len(velocities) == 1
    for row, target in enumerate(out["amplitude"]):
        if row == 0 or not shared_rays:
            distances = np.abs(row_of(offsets, row))
            order = np.argsort(distances)
            fields = row_of(knots, row), row_of(velocities, row)
            for run, velocity in runs_of_one_velocity(kind, *fields, len(distances)):
                slowness = velocity.rays(distances[run], time).slowness
                sin2[run] = (slowness * _velocity_above(velocity, time)) ** 2
            sin2[distances == 0] = 0
        gather, first, stop = (row_of(values, row) for values in (gathers, *live))
        if width is None:
            angle_loops.by_angle(gather, first, stop, order, sin2, wanted, target)
        else:
            angle_loops.by_bin(gather, first, stop, sin2, edges, target, out["fold"][row])


def dix(time: Array, rms: Array) -> Array:
    """Dix's formula v² = Δ(t v_rms²)/Δt, for the interval that ends at each time.

    ``time``, in seconds, ``rms`` and the result, in m/s, are on (knot,). The first interval starts
    at 0. The result is NaN where v² is not positive, or where time runs backwards.
    """
    spans = np.diff(time, prepend=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        square = np.where(spans > 0, np.diff(time * rms**2, prepend=0) / spans, rms**2)
        return np.sqrt(np.where((square > 0) & (spans >= 0), square, np.nan))


def runs_of_one_velocity(
    kind: type[Velocity], knots: Array, velocities: Array, count: int
) -> Iterator[tuple[slice, Velocity]]:
    """Stretches of the ``count`` rows that can share their rays, and the velocity of each."""
    changed = np.zeros(count - 1, bool)
    for values in (knots, velocities):
        if len(values) > 1:
            changed |= (values[1:] != values[:-1]).any(axis=1)
    for first, stop in pairwise([0, *(np.flatnonzero(changed) + 1), count]):
        yield slice(first, stop), kind(row_of(knots, first), row_of(velocities, first))


def undone(arrival: Array, vertical: Array, time: Array) -> Array:
    """The ``vertical`` time whose ``arrival`` is each ``time``: the latest, if events cross."""
    following = np.append(arrival[1:], np.inf)
    earliest_following = np.fmin.accumulate(following[::-1])[::-1]
    rising = arrival < earliest_following
    if rising.sum() < 2:
        return time * np.nan
    return np.interp(time, arrival[rising], vertical[rising], left=np.nan, right=np.nan)


def _velocity_above(velocity: Velocity, time: Array) -> Array:
    """The interval velocity through which the reflection at each sample has just come.

    The lower half of a reflection's wavelet lies below its interface, but still has the angle
    of the layer above. So each interval keeps the first samples of the next, up to its middle.
    """
    bases, speeds = velocity.intervals()
    hold = np.minimum(np.diff(bases, append=np.inf) / 2, _ANGLE_HELD_FOR)
    hold = np.maximum(hold, _LEAST_HOLD * (time[1] - time[0]))
    return speeds[np.searchsorted(bases + hold, time)]
