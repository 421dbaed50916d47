"""The loops of ``local_spectra``: band averages at one time, cross-fades, and envelopes' bands."""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import quarter_sine, ramp
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_RUN = 64
"""The phase factors are tabulated for runs of this many bins. A recurrence from bin to bin would
make each product wait for the one before."""

_ENERGY_BELOW_BAND = 1e-4
_ENERGY_UP_TO_TOP = 0.9995
"""A trace's band runs between the frequencies below which these shares of its energy lie. A wide
band gives narrow envelopes, but one that held all of the energy would extend over faint noise."""

_LOW_TAPER = 0.15
"""The sharp envelope's spectrum is tapered in from 0 Hz over this share of the band, since a step
there would give each event long tails. A longer taper would narrow the band, and merge close
events."""


@compiled(fast=True)
def averages_at(
    spectra: Array, rows: Array, turns: Array, weights: Array, spans: Array, out: Array
) -> None:
    """Fill ``out``, on (entry, band), with Σ_k w_bk X_k e^(ik turn).

    Parameters
    ----------
    spectra
        (row, bin).
    rows, turns
        (entry,): the row to read, and the phase step from one bin to the next, in radians, that
        shifts it to the entry's time.
    weights, spans
        (band, bin), and on (band, 2) the first and the stop of the bins that are not zero.
    """
    bins = spectra.shape[1]
    real, imag = np.empty(bins), np.empty(bins)
    cosines, sines = np.empty(_RUN), np.empty(_RUN)
    for entry in range(len(rows)):
        step, stride = complex(math.cos(turns[entry]), math.sin(turns[entry])), 1 + 0j
        for k in range(_RUN):
            cosines[k], sines[k] = stride.real, stride.imag
            stride *= step
        phase = 1 + 0j
        for first in range(0, bins, _RUN):
            run = spectra[rows[entry], first : first + _RUN]
            run_real, run_imag = real[first:], imag[first:]
            for k in range(len(run)):
                value = run[k] * phase * complex(cosines[k], sines[k])
                run_real[k], run_imag[k] = value.real, value.imag
            phase *= stride
        for band in range(len(weights)):
            total_real = total_imag = 0.0
            # An unsigned index spares numba its test for a negative one.
            for at in range(np.uint64(spans[band, 0]), np.uint64(spans[band, 1])):
                total_real += weights[band, at] * real[at]
                total_imag += weights[band, at] * imag[at]
            out[entry, band] = complex(total_real, total_imag)


@compiled(fast=True)
def fade_out_event(
    traces: Array,
    samples: int,
    rows: Array,
    event: Array,
    per_above: Array,
    per_below: Array,
    start: float,
    end: float,
    out: Array,
) -> None:
    """Fill ``samples`` of each row of ``out`` with the ``rows`` of ``traces`` less their events.

    ``event`` is in samples, on (row,). ``per_above`` and ``per_below`` are 1 over the signed
    distance to each neighbour, and 0 for none. The fade runs from ``start`` to ``end`` of the way.
    """
    for entry in range(len(rows)):
        row = rows[entry]
        middle, up, down = event[row], per_above[row], per_below[row]
        for t in range(samples):
            progress = (t - middle) * (up if t < middle else down)
            out[entry, t] = traces[row, t] * ramp((progress - start) / (end - start))


@compiled(fast=True)
def envelope_bands(spectra: Array, taper: Array, sharp: Array, smooth: Array) -> None:
    """Fill the start of each row of ``sharp`` and ``smooth`` with that envelope's spectrum.

    ``spectra`` is (row, bin), and ``taper`` on (bin,) applies to both.
    """
    bins = spectra.shape[1]
    energy = np.empty(bins)
    for row in range(len(spectra)):
        total = 0.0
        for k in range(bins):
            total += np.float64(spectra[row, k].real) ** 2 + np.float64(spectra[row, k].imag) ** 2
            energy[k] = total
        low = high = 0
        for k in range(bins):
            low += energy[k] < _ENERGY_BELOW_BAND * total
            high += energy[k] < _ENERGY_UP_TO_TOP * total
        per_fade, per_half = 1 / (_LOW_TAPER * high + 1), 2 / max(high - low, 1)
        for k in range(bins):
            value = spectra[row, k]
            gain = taper[k] * ramp(k * per_fade)
            sharp[row, k] = complex(gain * value.real, gain * value.imag)
            gain = taper[k] * quarter_sine(max(1 - abs((k - low) * per_half - 1), 0.0)) ** 3
            smooth[row, k] = complex(gain * value.real, gain * value.imag)
