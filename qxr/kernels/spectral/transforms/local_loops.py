"""The loops of ``local_spectra``: band averages at one time, cross-fades, and envelopes' bands."""

import math

import numpy as np

from qxr.kernels.core.elementary_loops import quarter_sine, ramp
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

SAME_EVENT = 1e-6
"""A neighbour that is within this many samples of the pick is the picked event itself."""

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
def averages_at(spectra: Array, turns: Array, weights: Array, spans: Array) -> Array:
    """Σ_k w_bk X_k e^(ik turn) on (row, band), for ``spectra`` on (row, bin).

    ``turns``, on (row,), is the phase step from one bin to the next, in radians, that shifts each
    row to its time. ``weights`` and ``spans`` are as in ``Bands``.
    """
    out = np.empty((len(spectra), len(weights)), np.complex128)
    bins = spectra.shape[1]
    real, imag = np.empty(bins), np.empty(bins)
    cosines, sines = np.empty(_RUN), np.empty(_RUN)
    for row, turn in enumerate(turns):
        step, stride = complex(math.cos(turn), math.sin(turn)), 1 + 0j
        for k in range(_RUN):
            cosines[k], sines[k] = stride.real, stride.imag
            stride *= step
        phase = 1 + 0j
        for first in range(0, bins, _RUN):
            run = spectra[row, first : first + _RUN]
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
            out[row, band] = complex(total_real, total_imag)
    return out


@compiled(fast=True)
def fade_out_event(traces: Array, events: Array, start: float, end: float, out: Array) -> None:
    """Fill the start of each row of ``out`` with that of ``traces``, less its event.

    ``events`` is as ``neighbour_loops.find`` gives it. The fade runs from ``start`` to ``end`` of
    the way to each neighbour.
    """
    for row in range(len(traces)):
        above, event, below = events[row]
        up = 0.0 if math.isnan(above) else 1 / min(above - event, -SAME_EVENT)
        down = 0.0 if math.isnan(below) else 1 / max(below - event, SAME_EVENT)
        for t in range(traces.shape[1]):
            progress = (t - event) * (up if t < event else down)
            out[row, t] = traces[row, t] * ramp((progress - start) / (end - start))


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
