"""The calibrated S-transform: each band's average at every time. See ``bands`` for its source."""

import math

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral import upsampling
from qxr.kernels.spectral.bands import Bands


def transform(traces: Array, *, bands: Bands, step: int, out: dict[str, Array]) -> None:
    """S(b, τ) = Σ_k w_b(f_k) X(f_k) e^(2πi f_k τ) / Σ_k w_b(f_k), at every ``step``-th sample.

    ``traces`` is (row, sample), and ``out["spectrum"]`` is (row, band, kept sample), in the traces'
    units. A sample that is not finite counts as 0, and gives NaN at its own time.
    """
    cube = out["spectrum"]
    samples = traces.shape[-1]
    traces, muted = zero_filled(traces)
    spectra = scipy.fft.rfft(traces, bands.size)
    left = set(range(len(bands.centres)))
    if bands.window == "gaussian" and step == 1:
        from qxr.kernels.spectral import upsampling_loops

        precision = upsampling.SINGLE if cube.dtype == np.complex64 else upsampling.DOUBLE
        for group in upsampling.plan(bands, samples, precision):
            upsampling_loops.fill(spectra, group, bands.size, cube)
            left -= set(group.members)
    # Aliasing the spectrum onto a shorter transform decimates its result exactly.
    folds = math.gcd(step, bands.size)
    kept = slice(0, math.ceil(samples / folds), step // folds)
    for band in left:
        cube[:, band] = _short_inverse(spectra, bands.weights[band], bands.size // folds)[:, kept]
    if muted is not None:
        np.copyto(cube, complex(np.nan, np.nan), where=muted[:, None, ::step])


def _short_inverse(spectra: Array, weights: Array, length: int) -> Array:
    """Σ_k weights_k spectra_k e^(2πikj/length), for j from 0 to ``length`` − 1."""
    support = np.flatnonzero(weights)
    first = support[0]
    stop = support[-1] + 1
    weights = weights.astype(spectra.dtype)
    folded = np.zeros((len(spectra), length), spectra.dtype)
    for start in range(first - first % length, stop, length):
        low = max(start, first)
        high = min(start + length, stop)
        target = folded[:, low - start : high - start]
        if low == first:  # nothing is there yet, which saves a pass
            np.multiply(spectra[:, low:high], weights[low:high], out=target)
        else:
            target += spectra[:, low:high] * weights[low:high]
    return scipy.fft.ifft(folded, norm="forward", overwrite_x=True)
