"""The calibrated S-transform: each band's average at every time. See ``bands`` for its source."""

import logging
import math
from functools import cache

import numpy as np
import scipy

from qxr.kernels.core.mutes import zero_filled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms.bands import SIZE_MULTIPLE, Bands

_CLOSE = 1e-3  # in a sum of a few dozen unit terms: far over float32's rounding, far under a fault


def transform(traces: Array, *, bands: Bands, step: int, out: dict[str, Array]) -> None:
    """S(b, τ) = Σ_k w_b(f_k) X(f_k) e^(2πi f_k τ) / Σ_k w_b(f_k), at every ``step``-th sample.

    ``traces`` is (row, sample), and ``out["spectrum"]`` is (row, band, kept sample), in the traces'
    units. A sample that is not finite counts as 0, and gives NaN at its own time.
    """
    cube = out["spectrum"]
    samples = traces.shape[-1]
    traces, muted = zero_filled(traces)
    spectra = scipy.fft.rfft(traces, bands.size)
    plan = None
    if step == 1 and cube.flags.c_contiguous and vector_fft_works(cube.dtype):
        from qxr.kernels.spectral.transforms import fst_loops

        plan = fst_loops.plan(bands.size, cube.dtype)  # None, if the length does not suit
    if plan:
        fst_loops.fill(spectra, bands.weights, bands.spans, plan, cube)
    else:
        # Aliasing the spectrum onto a shorter transform decimates its result exactly.
        folds = math.gcd(step, bands.size)
        kept = slice(0, math.ceil(samples / folds), step // folds)
        for band, weights in enumerate(bands.weights):
            cube[:, band] = _short_inverse(spectra, weights, bands.size // folds)[:, kept]
    if muted is not None:
        np.copyto(cube, complex(np.nan, np.nan), where=muted[:, None, ::step])


@cache
def vector_fft_works(dtype: np.dtype) -> bool:
    """Whether ``fst_loops``, which rest on numba's internals, give scipy's answer for one trace."""
    bins = SIZE_MULTIPLE // 2 + 1
    spectrum, weights = np.exp(1j * np.arange(bins) ** 2)[None].astype(dtype), np.ones((1, bins))
    cube = np.empty((1, 1, SIZE_MULTIPLE), dtype)
    try:
        from qxr.kernels.spectral.transforms import fst_loops

        plan = fst_loops.plan(SIZE_MULTIPLE, dtype)
        assert plan
        fst_loops.fill(spectrum, weights, np.array([[0, bins]]), plan, cube)
        if not np.allclose(cube[0], _short_inverse(spectrum, weights[0], SIZE_MULTIPLE), 0, _CLOSE):
            raise ArithmeticError("The vector FFT gave a wrong answer.")
    except Exception:  # a change in those internals may raise anything
        logging.getLogger(__name__).info("fst is using scipy's slower FFT.", exc_info=True)
        return False
    return True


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
