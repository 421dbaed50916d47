"""The stabilised inverse Q filter of Wang (2006).

Each output sample is the trace under the filter for its own accumulated loss τ = ∫ dt/Q:

    (β + σ²)/(β² + σ²) exp(2πif τ Re F),    β = exp(−πfτ)

The gain follows 1/β up to its limit, and falls back to 1 where only noise is left. Filters are
applied at evenly spaced τ, and each sample is interpolated between the four nearest.
"""

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import dispersion

_SPACING = 0.25  # between filters, in sample intervals of τ: the error is under 0.5% at Nyquist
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
    """The traces with the loss of some intervals undone, on (row, sample).

    Parameters
    ----------
    traces
        (row or 1, sample), at the even ``time`` in seconds. NaN stays NaN.
    tops, bases, inverse_q
        (row or 1, interval), with times in seconds. An interval whose 1/Q is NaN or negative
        has no loss, and where intervals overlap their losses add.
    gain_limit
        The largest gain, as a ratio of amplitudes.
    reference
        The frequency in Hz whose arrival times stay as they are.
    """
    dt, samples = (time[-1] - time[0]) / (len(time) - 1), len(time)
    rows = count_rows(tops, bases, inverse_q)
    each = zip(*(per_row(values, rows) for values in (tops, bases, inverse_q)), strict=True)
    place = np.array([_accumulated(time, *intervals) for intervals in each]) / (_SPACING * dt)
    below = np.floor(place).astype(int)
    shares = _lagrange((place - below).astype(traces.dtype))

    traces, muted = zero_filled(traces)
    size = scipy.fft.next_fast_len(2 * samples, real=True)
    spectra, f = scipy.fft.rfft(traces, size), np.fft.rfftfreq(size, dt)
    out = np.zeros((max(len(traces), rows), samples), traces.dtype)
    least, most = below.min(axis=0), below.max(axis=0)
    for node in range(-1, most[-1] + 3):
        part = slice(np.searchsorted(most, node - 2), np.searchsorted(least, node + 1, "right"))
        if part.start < part.stop:
            inverse = _inverse_filter(f, node * _SPACING * dt, gain_limit, reference)
            filtered = scipy.fft.irfft(spectra * inverse.astype(spectra.dtype), size)
            weight = sum(
                share[:, part] * (below[:, part] + step == node) for step, share in shares.items()
            )
            out[:, part] += weight * filtered[:, part]
    return out if muted is None else np.where(muted, np.nan, out)


def _inverse_filter(f: Array, loss: float, gain_limit: float, reference: float) -> Array:
    # The gain peaks at (1 + √(1 + 1/σ²))/2. Wang's rule for σ² overshoots the limit by 1 dB.
    damping = 1 / max(4 * gain_limit * (gain_limit - 1), 1e-12)
    beta = np.exp(-np.pi * f * loss)
    phase = 2 * np.pi * f * dispersion(f, reference).real * loss
    return (beta + damping) / (beta**2 + damping) * np.exp(1j * phase)


def _lagrange(x: Array) -> dict[int, Array]:
    """The weights of the nodes at −1, 0, 1 and 2, for the cubic through them at ``x``."""
    return {
        -1: -x * (x - 1) * (x - 2) / 6,
        0: (x * x - 1) * (x - 2) / 2,
        1: -x * (x + 1) * (x - 2) / 2,
        2: x * (x * x - 1) / 6,
    }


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
