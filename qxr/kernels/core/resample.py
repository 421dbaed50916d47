"""The values of traces at any positions: band-limited, linear, or those of the nearest sample.

In each function ``traces`` is (row or 1, sample), ``positions`` is (row, point) in samples after
the first, and the result is (row, point). A position that is NaN or off the trace has no value,
and nor has one whose nearest sample is muted.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array

ROUNDING = 1e-3
"""Samples by which a time may miss a sample and still be on it: what an even axis is allowed."""

COARSEST = 1.0
"""Cycles of its carrier per sample above which a band cannot be read between samples. Up to there
a Gaussian band has fallen under 1% at half the sampling rate from its centre."""


class Vertex(NamedTuple):
    """The top of a parabola: its distance in steps from the middle point, and its height."""

    shift: Array
    height: Array


def on_trace(positions: Array, samples: int) -> Array:
    """The positions, with NaN for those off a trace of this many samples."""
    inside = (positions >= -ROUNDING) & (positions <= samples - 1 + ROUNDING)
    return np.where(inside, positions.clip(0, samples - 1), np.nan)


def band_limited(traces: Array, positions: Array, carrier: Array) -> Array:
    """x(p) = Σ_n h(p − n) x_n e^(2πic(p − n)), with the windowed sinc h of ``resample_loops``.

    ``carrier`` is c on (row or 1,), in cycles per sample. Real traces have none.
    """
    from qxr.kernels.core import resample_loops

    positions = on_trace(positions, traces.shape[-1])
    out = np.empty(positions.shape, np.promote_types(traces.dtype, float))
    if traces.dtype.kind == "c":
        resample_loops.read_band(traces, positions, carrier, resample_loops.TABLE, out)
    else:
        curves = np.arange(len(out))
        resample_loops.read(traces, positions, curves, np.nan, resample_loops.TABLE, out)
    return out


def linear(traces: Array, positions: Array) -> Array:
    """x(n + s) = x_n + s (x_(n+1) − x_n), or the nearest sample if the other is not finite."""
    positions = on_trace(positions, traces.shape[-1])
    before = nearest(traces, np.floor(positions), np.nan)
    after = nearest(traces, np.ceil(positions), np.nan)
    share = positions % 1
    with np.errstate(invalid="ignore"):
        values = before + share * (after - before)
    return np.where(np.isfinite(values), values, np.where(share < 0.5, before, after))


def nearest(traces: Array, positions: Array, missing: float) -> Array:
    """The nearest sample, of any type, and ``missing`` where there is none."""
    positions = on_trace(positions, traces.shape[-1])
    known = ~np.isnan(positions)
    index = np.where(known, positions + 0.5, 0).astype(np.intp)
    values = np.take_along_axis(per_row(traces, len(index)), index, axis=1)
    return np.where(known, values, traces.dtype.type(missing))


def vertex(before: Array, middle: Array, after: Array) -> Vertex:
    """The top of the parabola through three evenly spaced values, of which the middle is highest.

    With b = 2 middle − before − after, it is (after − before)/2b steps on. Where the values are
    level or one is NaN, it is the middle one.
    """
    bend = 2 * middle - before - after
    curved = bend > 0
    rise = np.where(curved, after - before, 0)
    shift = rise / (2 * np.where(curved, bend, 1))
    return Vertex(shift, middle + shift * rise / 4)
