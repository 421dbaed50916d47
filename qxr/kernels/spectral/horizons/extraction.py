"""A trace's value at a pick, or a statistic of it over a window about the pick.

In each function ``traces`` is (row or 1, sample), ``picks`` is (row or 1,) in samples after the
first, and the result is (row,). ``window`` holds two signed offsets from the pick in samples, or
is None for the pick alone. ``carrier`` is a complex trace's, in cycles per sample on (row or 1,).
"""

import math

import numpy as np

from qxr.kernels.core import resample
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array

Window = tuple[float, float] | None

STATISTICS = ("rms", "mean", "mean_abs", "min", "max", "max_abs")

LEAST_LIVE = 0.5
"""The share of a window that must hold data. With less, the statistic is of some other interval."""

_SIDE_LOBE = 2 / 3
"""The share of a base's anomaly that a top must have to be chosen over it. A thin sand's top and
base are alike in strength, and a Ricker wavelet's side lobe is 0.45 of its peak."""

_POINTS_PER_SAMPLE = 3
"""A parabola through points this close finds a sinusoid's height within 0.5%, up to 0.65 of
Nyquist."""


def signal(traces: Array, picks: Array, carrier: Array, *, window: Window, statistic: str) -> Array:
    """Of band-limited traces. Over a window, a complex trace gives the statistic of its modulus.

    A band that is sampled too coarsely has a value only on its samples, and in a window each of
    them stands for the times nearest to it.
    """
    positions = _positions(picks, count_rows(traces, picks, carrier), window)
    coarse = carrier[:, None] > resample.COARSEST
    if coarse.any():
        samples = np.rint(resample.on_trace(positions, traces.shape[-1]))
        if window is None:
            samples[abs(samples - positions) > resample.ROUNDING] = np.nan
        positions = np.where(coarse, samples, positions)
    values = resample.band_limited(traces, positions, carrier)
    if window is None:
        return values[:, 0]
    return _statistic(abs(values) if values.dtype.kind == "c" else values, statistic, smooth=True)


def curve(
    traces: Array, picks: Array, *, window: Window, statistic: str, least: float = LEAST_LIVE
) -> Array:
    """Of values that are linear between samples. A share ``least`` of a window must hold some."""
    positions = _positions(picks, count_rows(traces, picks), window)
    if window is None:
        return resample.linear(traces, positions)[:, 0]
    if statistic in ("min", "max", "max_abs"):  # which lie on a sample or at an end
        positions = np.rint(positions).clip(positions[:, :1], positions[:, -1:])
        positions[:, [0, -1]] = picks[:, None] + window
    return _statistic(resample.linear(traces, positions), statistic, least=least)


def marks(traces: Array, picks: Array, *, window: Window, flags: bool, missing: int) -> Array:
    """Of whole numbers or booleans: the nearest sample, and ``missing`` where there is none.

    Over a window, ``flags`` are OR-ed. Other values give their least, so a boolean must hold
    throughout.
    """
    values = resample.nearest(traces, _positions(picks, count_rows(traces, picks), window), missing)
    return np.bitwise_or.reduce(values, axis=1) if flags else values.min(axis=1)


def classes(traces: Array, anomaly: Array, picks: Array, *, window: Window) -> Array:
    """Of AVO classes, which are 0 for the background and −1 for no data.

    Over a window it is that of the classed sample whose ``anomaly`` is strongest. Among equals it
    is the one nearest the pick.
    """
    positions = _positions(picks, count_rows(traces, anomaly, picks), window)
    first, last = window or (0, 0)
    positions = positions[:, np.argsort(np.abs(np.linspace(first, last, positions.shape[1])))]
    values = resample.nearest(traces, positions, -1)
    signed = np.nan_to_num(resample.nearest(anomaly, positions, 0))
    strength = np.where(values > 0, np.maximum(-signed, _SIDE_LOBE * signed), values - 1)
    found = values[np.arange(len(values)), strength.argmax(axis=1)]
    return np.where((values >= 0).mean(axis=1) >= LEAST_LIVE, found, -1)


def _positions(picks: Array, rows: int, window: Window) -> Array:
    """Even points from one end of each window to the other, on (row, point)."""
    first, last = window or (0, 0)
    count = math.ceil((last - first) * _POINTS_PER_SAMPLE - resample.ROUNDING) + 1
    picks = np.where(np.isfinite(picks), picks, np.nan)
    return per_row(picks, rows)[:, None] + np.linspace(first, last, count)


def _statistic(
    values: Array, statistic: str, *, smooth: bool = False, least: float = LEAST_LIVE
) -> Array:
    """Over the points that are not NaN. Means are ∫ x dt / ∫ dt, by the trapezium rule."""
    live = ~np.isnan(values)
    length = _integral(live)
    enough = (length > 0) & (length >= least * (values.shape[1] - 1))
    if statistic.endswith("_abs"):
        values = abs(values)
    if statistic == "min":
        found = -_highest(np.where(live, -values, -np.inf), smooth)
    elif statistic in ("max", "max_abs"):
        found = _highest(np.where(live, values, -np.inf), smooth)
    else:
        terms = np.where(live, values**2 if statistic == "rms" else values, 0)
        found = _integral(terms) / np.where(enough, length, 1)
        found = np.sqrt(found) if statistic == "rms" else found
    return np.where(enough, found, np.nan)


def _integral(values: Array) -> Array:
    """In steps between points. A lone point counts for half a step."""
    inner = values[:, 1:-1].sum(axis=1)
    return inner + 0.5 * values[:, 0] + (0.5 * values[:, -1] if values.shape[1] > 1 else 0)


def _highest(values: Array, smooth: bool) -> Array:
    """The greatest value: between the points if ``smooth``, unless it is at an end or a mute."""
    highest = values.max(axis=1)
    if smooth:
        before, middle, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
        row, point = np.nonzero((middle > before) & (middle >= after))
        three = np.array([side[row, point] for side in (before, middle, after)])
        whole = np.isfinite(three).all(axis=0)
        np.maximum.at(highest, row[whole], resample.vertex(*three[:, whole]).height)
    return highest
