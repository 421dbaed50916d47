"""What a few traces of a VSP show, by which the readings of its headers are judged."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from qxr.io.segy import decoding, words
from qxr.io.segy.decoding import Layout
from qxr.io.segy.geometry import ranks
from qxr.io.segy.samples import read_traces
from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp import picking

_LEVELS, _IN_LEVEL = 40, 12  # that are looked at: every tool setting, and four shots of three parts
_SENSORS = (3, 2, 4)  # in one tool, the likeliest first
_CLEAR = 0.5  # the share of levels that must have a pick before the picks count as evidence


class Arrivals(NamedTuple):
    """On (trace,). Times are seconds after the shot, and NaN where no wave stands clear."""

    traces: Array  # their numbers in the file
    first: Array
    strongest: Array
    period: float  # of the dominant frequency


class Components(NamedTuple):
    """Which sensor of its tool each trace is from."""

    labels: Array  # (trace,)
    source: str  # what in the file they come from


def measure(headers: Headers, level: Array, dt: float | None) -> Arrivals:
    """The arrivals at some levels from all down the hole. ``level`` is any word that parts them."""
    layout, raw, traces = headers.layout, headers.raw, np.flatnonzero(headers.live)
    dt = dt or (layout.interval or raw["_interval"].max()) / 1e6
    levels, place = np.unique(level[traces], return_inverse=True)
    chosen = np.isin(place, np.linspace(0, levels.size - 1, _LEVELS).round())
    chosen &= ranks(place, traces) < _IN_LEVEL
    traces = traces[chosen][np.argsort(place[chosen], kind="stable")]
    samples = np.nan_to_num(read_traces(layout, traces), nan=0, posinf=0, neginf=0)
    samples = samples - samples.mean(axis=1, keepdims=True, dtype=float)
    delay = words.delays(raw["_delay"][traces], raw["_time_scalar"][traces], layout) / 1e6
    with np.errstate(all="ignore"):
        first = delay + picking.first_breaks(samples, None, dt).times
        period = dt * picking.dominant_period(samples)
    if np.unique(level[traces][np.isfinite(first)]).size < _CLEAR * min(levels.size, _LEVELS):
        first[:] = np.nan
    return Arrivals(traces, first, delay + dt * np.abs(samples).argmax(axis=1) + 0 * first, period)


def unmarked_components(headers: Headers, place: Array, arrivals: Arrivals) -> Components | None:
    """The sensors, if traces with one code and one ``place`` of source and receiver differ.

    Repeated shots have their strongest wave at one time. Sensors that point different ways do not.
    """
    if _repeats_agree(place[arrivals.traces], arrivals):
        return None
    for reading in _labellings(headers.raw, headers.live, place):
        label = np.unique(reading.labels[arrivals.traces], return_inverse=True)[1]
        if _repeats_agree(place[arrivals.traces] * (label.max() + 1) + label, arrivals):
            return reading
    return None


def earliest(labels: Array, arrivals: Arrivals) -> Array | None:
    """The label of the component whose strongest wave comes first, and so is the direct one."""
    known = np.isfinite(arrivals.strongest)
    labels, times = labels[arrivals.traces][known], arrivals.strongest[known]
    return min(np.unique(labels), key=lambda one: np.median(times[labels == one]), default=None)


def varying_words(layout: Layout) -> str:
    """Each 4-byte word that could hold depths, with its range, for a user to choose from."""
    some = np.unique(np.linspace(0, layout.count - 1, _LEVELS * _IN_LEVEL).astype(int))
    columns = decoding.headers_of(layout, some).view(f"{layout.order}i4").T
    return "; ".join(
        f"byte {4 * k + 1} runs from {values.min()} to {values.max()}"
        for k, values in enumerate(columns)
        if np.unique(values).size > 2
    )


def _labellings(raw: Mapping[str, Array], live: Array, place: Array) -> Iterator[Components]:
    for name in ("_in_ensemble", "channel"):
        if name in raw and np.unique(raw[name][live]).size in _SENSORS:
            yield Components(raw[name], f"byte {words.ALL[name].byte}")
    turn = ranks(np.where(live, place, -1), np.arange(live.size))
    for count in _SENSORS:
        if (turn[live].max() + 1) % count == 0:
            yield Components(turn % count + 1, "the order of the traces")


def _repeats_agree(group: Array, arrivals: Arrivals) -> bool:
    """Whether, in most groups, the strongest waves lie within a period of each other."""
    known = np.isfinite(arrivals.strongest)
    group, times = group[known], arrivals.strongest[known]
    spans = [np.ptp(times[group == one]) for one in np.unique(group)]
    return not spans or bool(np.median(spans) < arrivals.period)
