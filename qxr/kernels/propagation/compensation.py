"""Wang's stabilised inverse Q filter.

Each output sample is the trace under the filter for its own accumulated loss τ = ∫ dt/Q:

    (β + σ²)/(β² + σ²) exp(2πif τ Re F),    β = exp(−πfτ)

The gain follows 1/β up to its limit, and falls back to 1 where only noise is left. Filters are
applied at evenly spaced τ, and each sample is interpolated between the four nearest.
"""

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import dispersion

_SPACING = 0.25  # of the sample interval: the error is under 0.5% at Nyquist
_MOST_LOSS = 2.0  # s, by which nothing is left to restore


def compensate(
    traces: Array,
    tops: Array,
    bases: Array,
    inverse_q: Array,
    *,
    time: Array,
    gain_limit: float,
    reference: float,
) -> Array:
    """Traces with the loss of some intervals undone. An interval with no 1/Q has no loss."""
    dt, samples = (time[-1] - time[0]) / (len(time) - 1), len(time)
    rows = max(len(tops), len(bases), len(inverse_q))
    each = zip(*(per_row(values, rows) for values in (tops, bases, inverse_q)), strict=True)
    place = np.array([_accumulated(time, *intervals) for intervals in each]) / (_SPACING * dt)
    below = np.floor(place).astype(int)
    x = (place - below).astype(traces.dtype)
    lagrange = (
        -x * (x - 1) * (x - 2) / 6,
        (x * x - 1) * (x - 2) / 2,
        -x * (x + 1) * (x - 2) / 2,
        x * (x * x - 1) / 6,
    )

    traces, muted = zero_filled(traces)
    size = scipy.fft.next_fast_len(2 * samples, real=True)
    spectra, f = scipy.fft.rfft(traces, size), np.fft.rfftfreq(size, dt)
    # The gain peaks at (1 + √(1 + 1/σ²))/2. Wang's rule for σ² overshoots the limit by 1 dB.
    damping = 1 / max(4 * gain_limit * (gain_limit - 1), 1e-12)
    turn = 2j * np.pi * f * dispersion(f, reference).real
    out = np.zeros((max(len(traces), rows), samples), traces.dtype)
    least, most = below.min(axis=0), below.max(axis=0)
    for node in range(-1, most[-1] + 3):
        part = slice(np.searchsorted(most, node - 2), np.searchsorted(least, node + 1, "right"))
        if part.start < part.stop:
            beta = np.exp(-np.pi * f * node * _SPACING * dt)
            filters = (beta + damping) / (beta**2 + damping) * np.exp(turn * node * _SPACING * dt)
            filtered = scipy.fft.irfft(
                spectra * filters.astype(spectra.dtype), size, overwrite_x=True
            )
            weight = sum(
                w[:, part] * (below[:, part] == node + 1 - k) for k, w in enumerate(lagrange)
            )
            out[:, part] += weight * filtered[:, part]
    return out if muted is None else np.where(muted, np.nan, out)


def _accumulated(time: Array, tops: Array, bases: Array, inverse_q: Array) -> Array:
    """∫ dt/Q from time 0, which is piecewise linear."""
    tops, bases = np.maximum(tops, 0), np.minimum(bases, max(time[-1], 0))
    lossy = (inverse_q > 0) & np.isfinite(inverse_q) & (bases > tops)
    if not lossy.any():
        return np.zeros(len(time))
    knots = np.concatenate([tops[lossy], bases[lossy]])
    order = np.argsort(knots, kind="stable")
    rates = np.maximum(np.cumsum(np.concatenate([inverse_q[lossy], -inverse_q[lossy]])[order]), 0)
    totals = np.append(0, np.cumsum(rates[:-1] * np.diff(knots[order])))
    return np.minimum(np.interp(time, knots[order], totals), _MOST_LOSS)
