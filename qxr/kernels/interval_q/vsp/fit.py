"""Interval Q from one VSP."""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.vsp import picking, rays, report, screening, spectra
from qxr.kernels.interval_q.vsp.layout import DEAD, DISTORTED, OUTSIDE, USED, Geometry, Profile
from qxr.kernels.interval_q.vsp.rounds import FEWEST_LEVELS, Survey
from qxr.kernels.interval_q.vsp.spectra import Arrivals


def invert(traces: Array, monitor: Array | None, where: Geometry, settings: Settings) -> Profile:
    """The estimate from ``traces`` on (trace, sample), and from the ``monitor`` of each, if any."""
    dt, filled = settings.dt, zero_filled(traces)[0]
    distances = np.hypot(where.height, where.offset)
    picks = picking.first_breaks(traces, distances, dt, settings.start)
    out = _blank(where, picking.by_level(where.level, picks + settings.start))
    live = where.inside & np.isfinite(picks)
    clipped = live & screening.is_clipped(filled)
    out.level_state[where.level[clipped]] = DISTORTED
    live &= ~clipped
    if monitor is not None:
        # A monitor's time may differ from shot to shot, so its picks follow no trend.
        fired = picking.first_breaks(monitor, None, dt)
        live &= np.isfinite(fired)
    if live.any():
        length = spectra.gate_length(filled[live], picks[live], dt)
        live[live] = _is_whole(traces[live], picks[live] / dt, length / dt)
        live[live] = spectra.is_clear_of_mute(filled[live], picks[live], dt, length)
    enough = np.unique(where.height[live]).size >= FEWEST_LEVELS
    if not enough or picking.runs_backwards(distances[live], picks[live]):
        out.level_state[where.level[live]] = USED
        return out

    arrivals = Arrivals.of(filled[live], picks[live], dt, length)
    if monitor is not None:
        shots = zero_filled(monitor)[0][live]
        arrivals = arrivals.monitored(Arrivals.of(shots, fired[live], dt, length))
    times = picks[live] + settings.start
    paths = rays.traced(times, where.height[live], where.offset[live], where.edges)
    places = where.level[live], where.in_column[live], where.logged[live]
    survey = Survey(arrivals, paths, *places, settings)
    found = survey.as_recorded()
    if found is not None and where.column is not None:
        found = survey.without_scattering(found, where.column)
    if found is None:
        out.flag[:] = flags.UNRESOLVED
        return out
    out.level_state[survey.level[found.measured.has_band]] = DISTORTED
    out.level_state[survey.level[found.kept]] = USED
    return report.filled(out, survey, found)


def _blank(where: Geometry, first_break: Array) -> Profile:
    """A result with no Q, in which every level within the intervals is dead."""
    empty = Estimate.blank((where.edges.size - 1,))
    state = np.full(first_break.size, OUTSIDE)
    state[where.level[where.inside]] = DEAD
    return Profile(
        **empty._asdict(),
        **{name: empty.misfit.copy() for name in ("apparent_inverse_q", "top", "base")},
        loss=np.full(first_break.size, np.nan),
        first_break=first_break,
        level_state=state,
        log_match=np.nan,
    )


def _is_whole(traces: Array, places: Array, length: float) -> Array:
    """Whether each trace is recorded from its pick on, for the part of a gate that counts."""
    after = segments(traces, np.rint(places).astype(int), round(estimate.LEAST_CLEAR * length))
    return np.asarray(np.isfinite(after).all(axis=1))
