"""Interval Q from one VSP: measure, noise, weights, fit, check, errors.

A taper's bias and the weights both depend on the loss, so the first five steps go in rounds. With
logs, further rounds are made on waves from which the beds' filter has been divided out.
"""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import weighting
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.interval_q.vsp import arrivals, intervals, picking, scattering, screening, spectra
from qxr.kernels.interval_q.vsp.arrivals import DirectWaves, Record
from qxr.kernels.interval_q.vsp.layout import DISTORTED, FEWEST_LEVELS, USED, Borehole, VspEstimate
from qxr.kernels.interval_q.vsp.spectra import Round
from qxr.kernels.propagation.vertical import Column
from qxr.kernels.spectral.windows.gates import Gates

_ROUNDS = 4  # as recorded. Each leaves a small share of the last one's bias from the taper
_MODEL_ROUNDS = 3  # with the beds: as logged, and twice at the strength that the data show
_STRONGEST = 1.6  # times the logs' contrasts. Beyond that the fit is of something else
_NO_MATCH = 0.3  # of their strength. Under it the logs' reflections are not those recorded


def invert(
    record: Record, times: Array, monitor: Array | None, where: Borehole, settings: GateSettings
) -> VspEstimate:
    """The estimate from a ``record`` and its picks' ``times``, and from any ``monitor`` traces."""
    out = VspEstimate.blank(where, times)
    dt, traces, picks = settings.dt, record.samples, times - settings.start

    # The traces that hold a whole direct wave.
    live = where.inside & (picks >= 0) & (picks < dt * traces.shape[1]) & traces.any(axis=1)
    out.level_state[where.level[live & record.is_clipped]] = DISTORTED
    if monitor is not None:
        # A monitor's time may differ from shot to shot, so its picks follow no trend.
        monitor = Record.of(monitor).samples
        fired = picking.first_breaks(monitor, None, dt).times
        live &= np.isfinite(fired)
    rows = np.flatnonzero(live & ~record.is_clipped)
    if rows.size:
        length = arrivals.gate_length(traces[rows], picks[rows], dt)
        rows = rows[arrivals.is_whole(record, rows, picks[rows], dt, length)]
    level = where.level[rows]
    if np.unique(where.height[rows]).size < FEWEST_LEVELS:
        out.level_state[level] = USED
        return out

    # Each one's loss.
    shots = None if monitor is None else (monitor[rows], fired[rows])
    placed = where.of_traces(rows)
    waves = arrivals.measured(traces[rows], picks[rows], shots, placed, settings.start, dt, length)
    windows, found = waves.gated(), None
    for _ in range(_ROUNDS):
        if (found := _round(waves, windows, found, settings)) is None:
            break
    if found is not None and where.column is not None:
        found = _without_scattering(waves, found, where.column, settings)
    if found is None:
        out.flag[:] = flags.UNRESOLVED
        return out
    out.level_state[level[found.spectra.has_band.repeat(waves.counts)]] = DISTORTED
    out.level_state[level[found.kept.repeat(waves.counts)]] = USED

    # Its trend down the hole, with the checks and the errors.
    return intervals.filled(out, waves, found, settings.finest_loss)


def _round(
    waves: DirectWaves, windows: Gates, last: Round | None, settings: GateSettings
) -> Round | None:
    """One pass over the spectra; None if too little of them stands above the noise."""
    logs, level = spectra.measured(waves, windows, last)
    from_noise = spectra.noise_variance(waves, level)
    weights = spectra.weights(waves, level, from_noise, settings.band, last)
    if weights.any(axis=0).sum() < weighting.FEWEST_VALUES:
        return None

    # Rough traces count for little in the source, or a run of them would pass for the rule.
    shares = np.ones(len(logs)) if last is None else last.kept / last.roughness.clip(1)
    fit = spectra.fitted(waves, logs, level, from_noise, weights, shares)
    losses = spectra.losses(waves, fit, settings.method)

    kept, roughness = screening.screened(losses, fit.fitted_loss, waves.where.logged)
    if kept.sum() < FEWEST_LEVELS:
        return None
    middle = float(np.average(waves.frequency, weights=weights[kept].sum(axis=0)))
    return Round(fit, losses, kept, roughness, middle, scattered=np.zeros(kept.size))


def _without_scattering(
    waves: DirectWaves, recorded: Round, logs: Column, settings: GateSettings
) -> Round | None:
    """The spectra with the beds' filter divided out, at the strength that fits the data.

    Logs whose contrasts are too strong, or partly noise, then remove only what is there.
    """
    found, strength = recorded, 1.0
    for number in range(_MODEL_ROUNDS):
        samples, transmitted = scattering.without(waves, found, logs, strength)
        if (latest := _round(waves, waves.gated(samples), found, settings)) is None:
            return None
        slope = weighting.slope_filter(latest.spectra.weights, waves.frequency)
        scattered = weighting.total(slope, transmitted)
        found = latest._replace(scattered=scattered, strength=abs(strength))
        match = scattering.match(recorded, found)
        if number == 0 and match < _NO_MATCH:
            strength = -1.0  # a hydrophone records upgoing waves with the other sign
        else:
            strength = float(np.clip(strength * match, -_STRONGEST, _STRONGEST))
    return found
