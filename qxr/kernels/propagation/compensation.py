"""The stabilised inverse Q filter of Wang (2006).

Each output sample is the trace under the filter for its own accumulated loss τ = ∫ dt/Q:

    (β + σ²)/(β² + σ²) exp(2πif τ Re F),    β = exp(−πfτ)

The gain follows 1/β up to its limit, and falls back to 1 where the loss is greater still.

The filters for all τ up to some limit are nearly all mixes of a few, which a singular value
decomposition finds. So the trace is filtered by those few, and each sample mixes the results as
its own τ asks. The limit depends on the trace alone, so the result does not depend on chunks.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row, select
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import dispersion

_MOST_LOSS = 2.0  # s, by which nothing is left to restore
_LIMITS_IN_OCTAVE = 3  # of τ: few enough that traces share their filters, and each wastes little
_TOLERANCE = 2e-3  # the largest error of a filter, as a share of its gain at that frequency
_SPACING = 0.25  # of τ in sample intervals, between the filters that are decomposed
_FINE_STEPS = 128  # in that spacing; the nearest of them is then within the tolerance at Nyquist
_MOST_FILTERS = 2048  # that are decomposed; only a loss that leaves nothing needs more
_PADDING = 0.25  # s after the trace, and
_PADDING_PER_LOSS = 8.0  # this many times τ more, in which a filter's tail dies away
_ROWS_AT_ONCE = 4  # so that their filtered copies stay in cache
_SHORTEST_MUTE = 3  # zeros at an end of a trace; fewer may be samples that rounding made so


class _Family(NamedTuple):
    """The filters for τ from 0 to a limit, as mixes of a few."""

    size: int  # of the FFT
    step: float  # of τ between the rows of ``mixes``, in seconds
    filters: Array  # (frequency, filter)
    mixes: Array  # (τ, filter)


def compensate(
    traces: Array,
    knots: Array,
    loss: Array,
    start: Array,
    *,
    time: Array,
    gain_limit: float,
    reference: float,
) -> Array:
    """The traces with their loss undone, on (row, sample).

    Parameters
    ----------
    traces
        (row or 1, sample), at the even ``time`` in seconds. Mutes stay NaN, or zero.
    knots, loss
        (row or 1, knot): ascending times, and τ at each, in seconds. It is linear between them
        and held beyond. NaN is no loss. No rock gives a gain, so τ counts from its lowest value
        so far, and is held wherever it falls.
    start
        (row or 1,): the time above which there is no loss.
    gain_limit
        The largest gain, as a ratio of amplitudes.
    reference
        The frequency in Hz whose arrival times stay as they are.
    """
    from qxr.kernels.propagation import compensation_loops as loops

    dt, count = (time[-1] - time[0]) / (len(time) - 1), count_rows(traces, knots, loss, start)
    curves = (np.array(values, float) for values in (knots, loss, start))
    accumulated = loops.accumulate(*curves, time.copy(), _MOST_LOSS)
    with np.errstate(divide="ignore"):
        ranks = np.ceil(_LIMITS_IN_OCTAVE * np.log2(np.maximum(accumulated[:, -1] / dt, 1)))
    ranks = per_row(ranks, count)

    filled, muted = zero_filled(traces)
    out = np.empty((count, len(time)), traces.dtype)
    for rank in np.unique(ranks):
        rows = np.flatnonzero(ranks == rank)
        limit = float(dt * 2 ** (rank / _LIMITS_IN_OCTAVE))
        family = _family(limit, float(dt), len(time), gain_limit, reference, traces.dtype)
        for some in np.array_split(rows, -(-rows.size // _ROWS_AT_ONCE)):
            spectra = scipy.fft.rfft(select(filled, some), family.size)[..., None] * family.filters
            filtered = scipy.fft.irfft(spectra, family.size, axis=1, overwrite_x=True)
            loops.mix(filtered, family.mixes, select(accumulated, some), family.step, some, out)
    loops.keep_zero_mutes(np.array(filled), _SHORTEST_MUTE, out)
    return out if muted is None else np.where(muted, np.nan, out)


def inverse_filters(f: Array, loss: Array, gain_limit: float, reference: float) -> Array:
    """The filter at frequencies ``f`` in Hz, for each ``loss`` in seconds, on (loss, frequency)."""
    # The gain peaks at (1 + √(1 + 1/σ²))/2. Wang's rule for σ² overshoots the limit by 1 dB.
    damping = 1 / max(4 * gain_limit * (gain_limit - 1), 1e-12)
    beta = np.exp(-np.pi * f * loss[:, None])
    phase = 2 * np.pi * f * dispersion(f, reference).real * loss[:, None]
    return (beta + damping) / (beta**2 + damping) * np.exp(1j * phase)


@lru_cache(maxsize=32)
def _family(
    limit: float, dt: float, samples: int, gain_limit: float, reference: float, dtype: np.dtype
) -> _Family:
    padding = (_PADDING + _PADDING_PER_LOSS * limit) / dt
    size = 2 * scipy.fft.next_fast_len(int(samples + min(padding, samples)) // 2 + 1, real=True)
    losses = np.linspace(0, limit, min(int(limit / (_SPACING * dt)) + 4, _MOST_FILTERS))
    exact = inverse_filters(np.fft.rfftfreq(size, dt), losses, gain_limit, reference)

    # Real mixes keep the traces real. Each filter is scaled by its own peak, so that the weak
    # ones near the top of the trace are matched as closely as the strong ones.
    peaks = np.abs(exact).max(axis=1, keepdims=True)
    left, strengths, right = np.linalg.svd((exact / peaks).view(float), full_matrices=False)
    mixes, filters = left * strengths * peaks, np.ascontiguousarray(right).view(complex)
    error, needed = exact.copy(), 0
    while needed < len(filters) and (np.abs(error) > _TOLERANCE * np.abs(exact)).any():
        error -= np.outer(mixes[:, needed], filters[needed])
        needed += 1

    fine = np.linspace(0, limit, _FINE_STEPS * (losses.size - 1) + 1)
    smooth = scipy.interpolate.CubicSpline(losses, mixes[:, :needed])(fine)
    complex_type = np.promote_types(dtype, np.complex64)
    return _Family(
        size, fine[1], filters[:needed].T.astype(complex_type, order="C"), smooth.astype(dtype)
    )
