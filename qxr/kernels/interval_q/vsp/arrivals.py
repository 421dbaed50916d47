"""The direct waves of a VSP, cut out of their traces, with their noise and their rays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import LEAST_CLEAR
from qxr.kernels.interval_q.vsp import fibre, hum, picking, rays
from qxr.kernels.interval_q.vsp.layout import Borehole
from qxr.kernels.spectral.windows import gates
from qxr.kernels.spectral.windows.gates import Gates, Segments

PERIODS = 5.0
"""The gate's length, in periods of the direct wave. A shorter one cuts into a pulse that loss has
broadened, and a longer one takes in more upgoing waves and tube waves."""

_OVER_NOISE = 0.02  # of the peak power: what is weaker may be noise, and does not set the period
_SAME_VALUE = 3e-7  # the rounding of single precision
_UNKNOWN = 1e9  # a variance that leaves a frequency out of any band


class Record(NamedTuple):
    """Traces that are ready to be picked, on (trace, sample)."""

    samples: Array  # without their tones, and with zeros in their mutes
    is_missing: Array
    is_clipped: Array  # (trace,)

    @classmethod
    def of(cls, traces: Array) -> "Record":
        filled, bad = zero_filled(traces)
        samples = np.where(filled == 0, 0, hum.without_tones(filled.astype(float)))
        return cls(samples, np.zeros(filled.shape, bool) if bad is None else bad, _clipped(filled))


class DirectWaves(NamedTuple):
    """On (wave,) or (wave, frequency). A wave is one trace's, or the stack of a fibre's run."""

    segments: Segments
    length: float  # of the gates, in seconds
    noise: Array  # its power in a gate
    response: Array  # the part of ln |D| that is known: the shot's from a monitor, and a gauge's
    response_variance: Array
    paths: rays.DirectRays
    where: Borehole
    counts: Array  # of the traces in each wave

    @property
    def frequency(self) -> Array:
        return self.segments.frequency

    def gated(self, samples: Array | None = None) -> Gates:
        """The gates on these segments, or on other ``samples`` in their place."""
        waves = self.segments if samples is None else replace(self.segments, samples=samples)
        return Gates(waves, np.full(len(waves.samples), self.length))


def gate_length(traces: Array, picks: Array, dt: float) -> float:
    """The gates' length in seconds, from the mean frequency of the waves at ``picks``."""
    rough = _gates(traces, picks, dt, PERIODS * picking.dominant_period(traces) * dt)
    power = rough.raw.power
    power = np.where(power > _OVER_NOISE * power.max(axis=1, keepdims=True), power, 0)
    return float(PERIODS / np.median(power @ rough.segments.frequency / power.sum(axis=1)))


def is_whole(record: Record, rows: Array, picks: Array, dt: float, length: float) -> Array:
    """Whether no mute cuts the period about each wave, nor a gap the gate's part after it."""
    first, count = np.rint(picks / dt).astype(int), round(LEAST_CLEAR * length / dt)
    is_recorded = (segments(record.is_missing, first, count, rows) == 0).all(axis=1)
    clear = _gates(record.samples[rows], picks, dt, length).segments.clear
    return np.asarray(is_recorded & (clear >= length / PERIODS))


def measured(
    traces: Array,
    picks: Array,
    monitor: tuple[Array, Array] | None,
    where: Borehole,
    start: float,
    dt: float,
    length: float,
) -> DirectWaves:
    """The waves at ``picks``, in seconds after the first sample, which is at ``start``.

    ``monitor`` holds each shot's trace near the source, and its pick.
    """
    counts = np.ones(picks.size, int)
    if monitor is None and np.unique(where.level).size == picks.size:
        counts = fibre.runs(picks, where.offset, length / PERIODS)
    if counts.size < picks.size:
        traces, picks = fibre.stacked(traces, picks, counts, dt)
        where = where.of_traces(np.cumsum(counts) - (counts + 1) // 2)  # each run's middle channel

    waves = _gates(traces, picks, dt, length)
    f = waves.segments.frequency
    response, variance = np.zeros((2, picks.size, f.size))
    if monitor is not None:
        shots = _gates(*monitor, dt, length)
        power = shots.raw.power
        logs = np.log(power / power.sum(axis=1, keepdims=True)) / 2
        response += logs - np.median(logs, axis=0)
        variance += _noise(shots, *monitor, length) / gates.smoothed(power, f, 2 * length) / 2
    if where.gauge.any():
        of_gauge = fibre.gauge(picks, where.along, where.gauge, f)
        response += np.nan_to_num(of_gauge)
        variance[np.isnan(of_gauge)] = _UNKNOWN
    noise = _noise(waves, traces, picks, length)
    paths = rays.traced(start + picks, where.height, where.offset, where.edges)
    return DirectWaves(waves.segments, length, noise, response, variance, paths, where, counts)


def _gates(traces: Array, picks: Array, dt: float, length: float) -> Gates:
    """Before the record starts there is no wave yet, so zeros serve there."""
    size = gates.segment_size(length, dt)
    first = np.rint(picks / dt).astype(int) - size // 2
    stretches = np.nan_to_num(segments(traces, first, size))
    waves = gates.read_segments(stretches, np.arange(picks.size), picks - first * dt, dt, size)
    return Gates(waves, np.full(picks.size, length))


def _noise(waves: Gates, traces: Array, picks: Array, length: float) -> Array:
    """The power of the gates' white noise, or that in the gate before each if it is more.

    One gate measures a colour roughly, so all share the median one. Those that would begin before
    the record take the median level too.
    """
    white, earlier = waves.noise[:, None], picks - length
    whole = earlier >= length / 2
    if not whole.any():
        return white
    before = _gates(traces[whole], earlier[whole], waves.segments.dt, length)
    power = gates.smoothed(before.raw.power, before.segments.frequency, length)
    levels = np.full(picks.size, np.median(power.mean(axis=1)))
    levels[whole] = power.mean(axis=1)
    return np.maximum(white, levels[:, None] * np.median(power / levels[whole, None], axis=0))


def _clipped(traces: Array) -> Array:
    """Whether the recorder has cut each trace's peaks flat."""
    sizes = np.abs(traces)
    peaks = sizes.max(axis=1)
    at_peak = (sizes >= peaks[:, None] * (1 - _SAME_VALUE)).sum(axis=1)
    # A symmetric pulse may have two equal samples, but other traces then lack that same limit.
    return np.asarray((peaks > 0) & np.isin(peaks, peaks[at_peak > 2]))
