"""The classical S-transform, one voice (frequency) to a row.

    S(τ, k) = (1/N) Σ_m H(k + m) exp(−2π² m²/k²) e^(2πimτ/N)

H is the spectrum of the analytic signal, so a unit cosine has modulus 1. Voice 0 is the mean.
This is Stockwell's transform, as reviewed in Bird, "Amplitude calibration of a fast S-transform".
"""

import math

import numpy as np
import scipy

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms.tiles import inverse_in_place

_CUT_OFF = 1 / 8
"""The Gaussian window is cut off where it falls to this share of the result's floating-point
precision, so that the cut has no visible effect."""


def analytic_spectrum(traces: Array) -> Array:
    """H on (row, bin): the real FFT of (row, sample), with every bin doubled but 0 Hz and Nyquist.

    Samples that are not finite count as 0.
    """
    traces, _ = zero_filled(traces)
    spectra = scipy.fft.rfft(traces)
    spectra[:, 1 : (traces.shape[-1] + 1) // 2] *= 2
    return spectra


def voices(spectra: Array, muted: Array, bins: Array, *, out: dict[str, Array]) -> None:
    """Fill each row of ``out["spectrum"]``, on (row, sample), with one voice S(τ, k).

    Parameters
    ----------
    spectra
        (row or 1, bin), from ``analytic_spectrum``.
    muted
        (row or 1, sample): where the result is to be NaN.
    bins
        (row or 1,): k, in cycles over the trace's length.
    """
    rows = out["spectrum"]
    _shift_and_window(spectra, per_row(bins, len(rows)).copy(), np.finfo(rows.dtype).eps, rows)
    inverse_in_place(rows)
    if muted.any():
        np.copyto(rows, complex(np.nan, np.nan), where=muted)


@compiled(fast=True)
def _shift_and_window(spectra: Array, bins: Array, precision: float, rows: Array) -> None:
    """Fill ``rows`` with H(k + m) exp(−2π² m²/k²), with negative m at the end."""
    size = rows.shape[1]
    count = spectra.shape[1]
    reach = math.sqrt(-math.log(precision * _CUT_OFF) / 2) / math.pi  # the largest m/k
    for row in range(len(rows)):
        spectrum = spectra[row % len(spectra)]
        voice = rows[row]
        k = bins[row]
        voice[:] = 0
        voice[0] = spectrum[k]
        if k == 0:
            continue
        # The Gaussian by recurrence: its ratio from one bin to the next falls geometrically.
        ratio = math.exp(-2 * math.pi**2 / k**2)
        fall = ratio * ratio
        window = 1.0
        for m in range(1, min(int(reach * k), k) + 1):
            window *= ratio
            ratio *= fall
            if k + m < count:
                voice[m] = complex(spectrum[k + m].real * window, spectrum[k + m].imag * window)
            voice[size - m] = complex(spectrum[k - m].real * window, spectrum[k - m].imag * window)
