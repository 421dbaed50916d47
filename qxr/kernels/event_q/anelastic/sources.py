"""Kernels that take PP and PS coefficients, or gathers, to ``fit.estimate``.

Each takes ``upper`` on (row or 1, property): the rock above, in the order of ``PROPERTIES``. Each
returns a ``RockFit`` on (row,), with Vp, Vs, density, 1/Qp and 1/Qs below the interface.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q import windows
from qxr.kernels.event_q.anelastic.fit import RockFit, estimate
from qxr.kernels.event_q.anelastic.problem import Block, Settings
from qxr.kernels.event_q.observations import bare
from qxr.kernels.reflectivity.waves import RPP, RPS
from qxr.kernels.rocks.properties import Rock, screened


class GatherAxes(NamedTuple):
    """How one wave's gathers are sampled."""

    sines: Array  # (angle,): of the angle of incidence
    dt: float  # seconds
    first_lag: float  # of the wavelets, in seconds


def from_coefficients(
    upper: Array,
    rpp: Array,
    rps: Array | None = None,
    *,
    sines: Array,
    frequency: Array,
    settings: Settings,
) -> RockFit:
    """Fit Rpp, and Rps if it is given, leaving out values that are NaN.

    Parameters
    ----------
    rpp, rps
        (row or 1, angle, frequency), complex.
    sines, frequency
        The sines of the angles of incidence, and the frequencies in Hz.
    """
    waves = {RPP: rpp}
    if rps is not None:
        waves[RPS] = rps
    fits = []
    for row in range(count_rows(upper, *waves.values())):
        blocks = []
        for wave, coefficients in waves.items():
            seen = bare(frequency, row_of(coefficients, row), np.zeros(len(sines)))
            if seen.wavelet.any():
                blocks.append(Block(wave, sines, seen))
        fits.append(estimate(blocks, _rock(upper, row), settings))
    return RockFit.stack(fits)


def from_gathers(
    upper: Array,
    pp_traces: Array,
    pp_wavelets: Array,
    pp_picks: Array,
    *ps: Array,
    pp_axes: GatherAxes,
    ps_axes: GatherAxes | None = None,
    band: Band,
    settings: Settings,
) -> RockFit:
    """Fit a window about each angle's pick, within ``band`` in Hz, leaving out muted angles.

    Parameters
    ----------
    pp_traces, pp_wavelets
        (row or 1, angle, sample) and (row or 1, angle, lag).
    pp_picks
        (row or 1, angle), in seconds after the first sample.
    ps
        The same three for the converted wave, if ``ps_axes`` is given.
    """
    waves = [(RPP, pp_axes, [pp_traces, pp_wavelets, pp_picks])]
    if ps_axes is not None:
        waves.append((RPS, ps_axes, list(ps)))
    fits = []
    for row in range(count_rows(upper, pp_traces, pp_wavelets, pp_picks, *ps)):
        blocks = [block for wave in waves for block in _blocks(*wave, row, band)]
        fits.append(estimate(blocks, _rock(upper, row), settings))
    return RockFit.stack(fits)


def _blocks(
    wave: int, axes: GatherAxes, data: list[Array], row: int, band: Band
) -> Iterator[Block]:
    """The angles of one gather at which the event is clear of mutes and of the trace's ends."""
    sines, dt, first_lag = axes
    traces, wavelets, picks = (row_of(values, row) for values in data)
    on_trace = (picks >= 0) & (picks <= traces.shape[1] * dt)
    angles = np.flatnonzero(on_trace & windows.usable_wavelets(wavelets))
    groups = windows.cut(
        traces, wavelets, angles, picks, np.zeros_like(picks), dt=dt, first_lag=first_lag, band=band
    )
    for group in groups:
        # A trace that is silent where the event should be has been muted there.
        keep = np.flatnonzero(group.whole & group.seen.live_at_centre)
        if keep.size:
            yield Block(wave, sines[group.rows[keep]], group.seen.take(keep))


def _rock(upper: Array, row: int) -> Rock:
    return screened(*row_of(upper, row)[:, None]).take(0)
