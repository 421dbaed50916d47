"""The sums over angle that make the normal equations of one block. See ``scratch`` for symbols.

The two public functions take the same arguments:

gather
    (angle, sample): real amplitudes.
live
    The gather's ``LiveRanges``, on (angle,).
sines
    (angle,): of the angles of incidence, and NaN for a trace to leave out.
start, count
    The block's first sample, and its length.
work
    The scratch array.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.avo import scratch
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.mute_loops import LiveRanges
from qxr.kernels.core.types import Array


class _AngleSums(NamedTuple):
    """The sums that do not involve the data: Σ 1, Σ s, Σ c, Σ s², Σ s c and Σ c²."""

    fold: float
    s: float
    c: float
    ss: float
    sc: float
    cc: float


@compiled(fast=True)
def sum_at_incidence(
    gather: Array, live: LiveRanges, sines: Array, start: int, count: int, work: Array
) -> bool:
    """The linear methods' sums, with θ the angle of incidence: the fast way.

    s and c are then the same at every sample of a trace, and no sample is tested. Returns False,
    with the sums spoilt, if a live stretch turns out to hold a NaN.
    """
    work[scratch.SUMS_START : scratch.LINEAR_SUMS_STOP] = 0.0
    # Traces that are live throughout the block share their _AngleSums, and are added in fours.
    shared = _AngleSums(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    latest_four = (0, 0, 0, 0)
    waiting = 0
    for angle in range(len(sines)):
        first, stop = _within_block(live, angle, start, count)
        if math.isnan(sines[angle]) or first >= stop:
            continue
        of_trace = _of_one_angle(sines[angle])
        if stop - first < count:
            _add_trace(gather[angle, start + first :], sines[angle], stop - first, work[first:])
            _add_angle_sums(of_trace, stop - first, work[first:])
            continue
        shared = _plus(shared, of_trace)
        latest_four = (angle,) + latest_four[:3]  # noqa: RUF005 (numba cannot unpack here)
        waiting += 1
        if waiting == len(latest_four):
            _add_four_traces(gather, sines, latest_four, start, count, work)
            waiting = 0
    for k in range(waiting):
        angle = latest_four[k]
        _add_trace(gather[angle, start:], sines[angle], count, work)
    _add_angle_sums(shared, count, work)

    energy = 0.0
    for t in range(count):
        energy += work[scratch.ENERGY + t]
    return math.isfinite(energy)


@compiled(fast=True)
def sum_at_mean_angles(
    gather: Array,
    live: LiveRanges,
    sines: Array,
    start: int,
    count: int,
    quadratic: bool,
    work: Array,
) -> None:
    """The sums with θ the mean of the incidence and transmission angles, sample by sample.

    NaN and whatever is past the critical angle are left out. ``quadratic`` adds the sums of v.
    """
    work[scratch.SUMS_START : scratch.SUMS_STOP] = 0.0
    for angle in range(len(sines)):
        first, stop = _within_block(live, angle, start, count)
        if math.isnan(sines[angle]) or first >= stop:
            continue
        stretch = work[first:]
        _load_trace(gather[angle, start + first :], abs(sines[angle]), stop - first, stretch)
        _add_loaded_trace(stop - first, stretch)
        if quadratic:
            _add_quadratic_sums(stop - first, stretch)


@compiled(fast=True, inline=True)
def _within_block(live: LiveRanges, angle: int, start: int, count: int) -> tuple[int, int]:
    """A trace's first and stop live sample, counted from the block's start."""
    return max(live.first[angle] - start, 0), min(live.stop[angle] - start, count)


@compiled(fast=True, inline=True)
def _of_one_angle(sine: float) -> _AngleSums:
    s = sine**2
    c = sine**4 / (1 - sine**2)
    return _AngleSums(fold=1.0, s=s, c=c, ss=s * s, sc=s * c, cc=c * c)


@compiled(fast=True, inline=True)
def _plus(a: _AngleSums, b: _AngleSums) -> _AngleSums:
    return _AngleSums(a.fold + b.fold, a.s + b.s, a.c + b.c, a.ss + b.ss, a.sc + b.sc, a.cc + b.cc)


@compiled(fast=True)
def _add_angle_sums(sums: _AngleSums, count: int, work: Array) -> None:
    for t in range(count):
        work[scratch.FOLD + t] += sums.fold
        work[scratch.SUM_S + t] += sums.s
        work[scratch.SUM_C + t] += sums.c
        work[scratch.SUM_SS + t] += sums.ss
        work[scratch.SUM_SC + t] += sums.sc
        work[scratch.SUM_CC + t] += sums.cc


@compiled(fast=True)
def _add_trace(trace: Array, sine: float, count: int, work: Array) -> None:
    angle = _of_one_angle(sine)
    for t in range(count):
        d = np.float64(trace[t])
        work[scratch.ENERGY + t] += d * d
        work[scratch.SUM_D + t] += d
        work[scratch.SUM_SD + t] += angle.s * d
        work[scratch.SUM_CD + t] += angle.c * d


@compiled(fast=True)
def _add_four_traces(
    gather: Array, sines: Array, angles: tuple[int, ...], start: int, count: int, work: Array
) -> None:
    """``_add_trace`` for four traces, with a quarter of the loads and stores."""
    index1, index2, index3, index4 = angles
    trace1 = gather[index1, start:]
    trace2 = gather[index2, start:]
    trace3 = gather[index3, start:]
    trace4 = gather[index4, start:]
    angle1 = _of_one_angle(sines[index1])
    angle2 = _of_one_angle(sines[index2])
    angle3 = _of_one_angle(sines[index3])
    angle4 = _of_one_angle(sines[index4])
    for t in range(count):
        d1 = np.float64(trace1[t])
        d2 = np.float64(trace2[t])
        d3 = np.float64(trace3[t])
        d4 = np.float64(trace4[t])
        work[scratch.ENERGY + t] += d1 * d1 + d2 * d2 + d3 * d3 + d4 * d4
        work[scratch.SUM_D + t] += d1 + d2 + d3 + d4
        work[scratch.SUM_SD + t] += angle1.s * d1 + angle2.s * d2 + angle3.s * d3 + angle4.s * d4
        work[scratch.SUM_CD + t] += angle1.c * d1 + angle2.c * d2 + angle3.c * d3 + angle4.c * d4


@compiled(fast=True, inline=True)
def _load_trace(trace: Array, sine: float, count: int, work: Array) -> None:
    """Fill the TRACE rows. The mean of θ₁ and θ₂ has s = (1 − cos(θ₁ + θ₂))/2."""
    cosine = math.sqrt(1 - sine * sine)
    for t in range(count):
        d = np.float64(trace[t])
        sine_below = sine * work[scratch.VP_RATIO + t]
        cosine_below = math.sqrt(1 - sine_below * sine_below)
        live = (abs(d) < np.inf) & (sine_below < 1)
        s = 0.5 * (1 - cosine * cosine_below + sine * sine_below) if live else 0.0
        work[scratch.TRACE_LIVE + t] = 1.0 if live else 0.0
        work[scratch.TRACE_D + t] = d if live else 0.0
        work[scratch.TRACE_S + t] = s
        work[scratch.TRACE_C + t] = s * s / (1 - s)


@compiled(fast=True, inline=True)
def _add_loaded_trace(count: int, work: Array) -> None:
    for t in range(count):
        d = work[scratch.TRACE_D + t]
        s = work[scratch.TRACE_S + t]
        c = work[scratch.TRACE_C + t]
        work[scratch.FOLD + t] += work[scratch.TRACE_LIVE + t]
        work[scratch.ENERGY + t] += d * d
        work[scratch.SUM_D + t] += d
        work[scratch.SUM_SD + t] += s * d
        work[scratch.SUM_CD + t] += c * d
        work[scratch.SUM_S + t] += s
        work[scratch.SUM_C + t] += c
        work[scratch.SUM_SS + t] += s * s
        work[scratch.SUM_SC + t] += s * c
        work[scratch.SUM_CC + t] += c * c


@compiled(fast=True, inline=True)
def _add_quadratic_sums(count: int, work: Array) -> None:
    """v = 4B₂ = −16γs (γs − cos²θ) √γ/(cos θ √(1 − γs)), from Ursenbach's eq. 6."""
    for t in range(count):
        s = work[scratch.TRACE_S + t]
        gamma = work[scratch.GAMMA + t]
        root = math.sqrt(gamma / ((1 - s) * (1 - gamma * s)))
        v = -16 * gamma * s * (gamma * s - 1 + s) * root
        work[scratch.SUM_V + t] += v
        work[scratch.SUM_SV + t] += s * v
        work[scratch.SUM_CV + t] += work[scratch.TRACE_C + t] * v
        work[scratch.SUM_VV + t] += v * v
        work[scratch.SUM_VD + t] += v * work[scratch.TRACE_D + t]
