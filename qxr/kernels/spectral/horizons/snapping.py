"""Moving picks to the nearest peak, trough or maximum of the envelope."""

import math
from functools import lru_cache

import numpy as np

from qxr.kernels.core import resample
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array

POINTS_PER_SAMPLE = 4
"""A parabola through points this close finds the top of a sinusoid within 0.001 of a sample, up to
0.65 of Nyquist."""

_HILBERT_REACH = 0.25
_HILBERT_BETA = 5.0
"""Seconds each way, and the Kaiser window's shape, of the Hilbert filter. Its gain is then within
0.5% of 1 from 4 Hz, below what a surface survey records, to 4 Hz short of Nyquist."""


def snap(
    traces: Array, picks: Array, carrier: Array, *, to: str, search: float, dt: float, density: int
) -> Array:
    """The position of the extremum nearest each pick, on (row,), or NaN if none is in reach.

    The curve is x(p) for a peak, −x(p) for a trough, and |x(p) + iH[x](p)| for the envelope, where
    H is the Hilbert transform. A complex trace is its own analytic signal. The extrema are the
    curve's local maxima above zero.

    Parameters
    ----------
    traces
        (row or 1, sample), at an interval of ``dt`` seconds.
    picks, search
        (row or 1,), and the furthest move, in samples. The result is in samples too.
    carrier
        (row or 1,): a complex trace's, in cycles per sample.
    to
        ``"peak"``, ``"trough"`` or ``"envelope"``.
    density
        Points per sample at which the curve is searched. They are tied to the samples, so an
        extremum's time does not depend on the pick that led to it.
    """
    picks = per_row(picks, count_rows(traces, picks, carrier))
    picks = np.where(abs(picks) < traces.shape[-1] + search, picks, np.nan)
    reach = math.ceil(search * density) + 2  # one for the pick's rounding, one for the parabola
    positions = (np.rint(picks * density)[:, None] + np.arange(-reach, reach + 1)) / density
    values = resample.band_limited(traces, positions, carrier)
    if to != "envelope":
        curve = values.real if to == "peak" else -values.real
    elif traces.dtype.kind == "c":
        curve = abs(values)
    else:
        curve = np.sqrt(values**2 + _quadrature(traces, positions, dt) ** 2)

    before, middle, after = curve[:, :-2], curve[:, 1:-1], curve[:, 2:]
    row, point = np.nonzero((middle > before) & (middle >= after) & (middle > 0))
    top = resample.vertex(before[row, point], middle[row, point], after[row, point])
    moves = np.full(middle.shape, np.inf)
    moves[row, point] = positions[row, point + 1] + top.shift / density - picks[row]
    move = moves[np.arange(len(moves)), abs(moves).argmin(axis=1)]
    return np.where((abs(move) <= search) & (carrier <= resample.COARSEST), picks + move, np.nan)


def _quadrature(traces: Array, positions: Array, dt: float) -> Array:
    """H[x] at ascending positions, from the stretch of it that the interpolating filter needs."""
    from qxr.kernels.core.resample_loops import TAPS
    from qxr.kernels.spectral.horizons import hilbert_loops

    margin = TAPS // 2
    starts = np.floor(np.nan_to_num(positions[:, 0])).astype(np.int64) - margin
    within = positions - starts[:, None]
    length = math.ceil(np.fmax.reduce(within[:, -1], initial=0)) + margin + 1
    stretch = np.empty((len(starts), length))
    hilbert_loops.quadrature(traces, starts, _hilbert_taps(dt), stretch)
    stretch.flags.writeable = False  # as the driver's rows are, so that numba compiles once
    return resample.band_limited(stretch, within, np.zeros(1))


@lru_cache(maxsize=4)
def _hilbert_taps(dt: float) -> Array:
    """2/(πm) at odd m, under a Kaiser window."""
    reach = math.ceil(_HILBERT_REACH / dt) + 1
    odd = np.arange(1, reach, 2)
    return 2 / (np.pi * odd) * np.kaiser(2 * reach + 1, _HILBERT_BETA)[reach + odd]
