"""Interval Q from one VSP."""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import estimate
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.vsp import fibre, hum, picking, rays, report, screening, spectra
from qxr.kernels.interval_q.vsp.layout import DEAD, DISTORTED, OUTSIDE, USED, Geometry, Profile
from qxr.kernels.interval_q.vsp.rounds import FEWEST_LEVELS, Survey
from qxr.kernels.interval_q.vsp.spectra import Arrivals


def cleaned(traces: Array) -> Array:
    """Traces without their tones, and with zeros in their mutes."""
    filled = zero_filled(traces)[0].astype(float)
    return np.where(filled == 0, 0, hum.without_tones(filled))


def invert(
    traces: Array,
    clean: Array,
    times: Array,
    monitor: Array | None,
    where: Geometry,
    settings: Settings,
) -> Profile:
    """The estimate from ``traces`` on (trace, sample), and from the ``monitor`` of each, if any.

    ``clean`` is the traces once ``cleaned``, and ``times`` their picks after the shot.
    """
    dt, picks = settings.dt, times - settings.start
    out = _blank(where, times)
    live = where.inside & (picks >= 0) & (picks < dt * traces.shape[1]) & clean.any(axis=1)
    clipped = live & screening.is_clipped(zero_filled(traces)[0])
    out.level_state[where.level[clipped]] = DISTORTED
    live &= ~clipped
    if monitor is not None:
        # A monitor's time may differ from shot to shot, so its picks follow no trend.
        fired = picking.first_breaks(monitor := cleaned(monitor), None, dt).times
        live &= np.isfinite(fired)
    if live.any():
        length = spectra.gate_length(clean[live], picks[live], dt)
        live[live] = _is_whole(traces[live], picks[live] / dt, length / dt)
        live[live] = spectra.is_clear_of_mute(clean[live], picks[live], dt, length)
    rows = np.flatnonzero(live)
    if np.unique(where.height[rows]).size < FEWEST_LEVELS:
        out.level_state[where.level[rows]] = USED
        return out

    waves, picks, members, counts = clean[rows], picks[rows], rows, np.ones(rows.size, int)
    firsts = fibre.runs(picks, where.offset[rows], length / spectra.PERIODS)
    if monitor is None and firsts.size < rows.size == np.unique(where.level[rows]).size:
        waves, picks = fibre.stacked(waves, picks, firsts, dt)
        counts = np.diff(firsts, append=rows.size)
        rows = rows[firsts + counts // 2]  # each run's middle channel
    arrivals = Arrivals.of(waves, picks, dt, length)
    if monitor is not None:
        arrivals = arrivals.monitored(Arrivals.of(monitor[rows], fired[rows], dt, length))
    if where.gauge[rows].any():
        response = fibre.gauge(picks, where.along[rows], where.gauge[rows], arrivals.frequency)
        arrivals = arrivals.through(response)
    paths = rays.traced(picks + settings.start, where.height[rows], where.offset[rows], where.edges)
    survey = Survey(
        arrivals, paths, where.level[rows], where.in_column[rows], where.logged[rows], settings
    )
    found = survey.as_recorded()
    if found is not None and where.column is not None:
        found = survey.without_scattering(found, where.column)
    if found is None:
        out.flag[:] = flags.UNRESOLVED
        return out
    stands_for = np.arange(rows.size).repeat(counts)
    out.level_state[where.level[members[found.measured.has_band[stands_for]]]] = DISTORTED
    out.level_state[where.level[members[found.kept[stands_for]]]] = USED
    return report.filled(out, survey, found)


def _blank(where: Geometry, times: Array) -> Profile:
    """A result with no Q, in which every level within the intervals is dead."""
    empty, first_break = Estimate.blank((where.edges.size - 1,)), where.at_levels(times)
    state = np.full(first_break.size, OUTSIDE)
    state[where.level[where.inside]] = DEAD
    others = ("apparent_inverse_q", "apparent_inverse_q_std", "top", "base")
    return Profile(
        **empty._asdict(),
        **{name: empty.misfit.copy() for name in others},
        loss=np.full(first_break.size, np.nan),
        first_break=first_break,
        level_state=state,
        log_match=np.nan,
    )


def _is_whole(traces: Array, places: Array, length: float) -> Array:
    """Whether each trace is recorded from its pick on, for the part of a gate that counts."""
    after = segments(traces, np.rint(places).astype(int), round(estimate.LEAST_CLEAR * length))
    return np.asarray(np.isfinite(after).all(axis=1))
