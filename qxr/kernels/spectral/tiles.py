"""The non-redundant fast S-transform: one short inverse FFT for each octave of the spectrum."""

from itertools import pairwise

import numpy as np
import scipy

from qxr.kernels.core.types import Array


def octaves(samples: int) -> list[tuple[int, int]]:
    """The first and the stop bin of each band, halving down from Nyquist.

    Halving, where the paper doubles up from the first bin, keeps the long transforms at the
    trace's own fast lengths. The two agree for a power of two. 0 Hz and Nyquist stand alone.
    """
    edges = [-(-samples // 2)]
    while edges[-1] > 1:
        edges.append(-(-edges[-1] // 2))
    return list(pairwise(sorted({0, *edges, samples // 2 + 1})))


def layout(samples: int, dt: float) -> tuple[Array, Array]:
    """Each tile's mean frequency in Hz, and its time in seconds after the first sample."""
    duration = samples * dt
    bands = octaves(samples)
    frequency = [np.full(stop - first, (first + stop - 1) / 2) for first, stop in bands]
    time = [np.arange(stop - first) / (stop - first) for first, stop in bands]
    return np.concatenate(frequency) / duration, np.concatenate(time) * duration


def forward(traces: Array, *, out: dict[str, Array]) -> None:
    """Fill ``out`` with (1/m) Σ_k X_k e^(2πikj/m), over the m bins of each band."""
    tiles = out["tiles"]
    spectra = scipy.fft.rfft(traces)
    # A muted sample spoils the 0 Hz bin, which is cheaper to test than the traces.
    spoiled = np.flatnonzero(~np.isfinite(spectra[:, 0]))
    if spoiled.size:
        finite = np.isfinite(traces[spoiled])
        spectra[spoiled] = scipy.fft.rfft(np.where(finite, traces[spoiled], 0))
        spectra[spoiled[~finite.any(axis=1)]] = np.nan
    for first, stop in octaves(traces.shape[-1]):
        band, turn = tiles[:, first:stop], first % (stop - first)
        band[:, turn:] = spectra[:, first : stop - turn]
        band[:, :turn] = spectra[:, stop - turn : stop]
        if stop - first > 1:
            inverse_in_place(band)


def inverse(tiles: Array, *, samples: int) -> Array:
    """The traces that have these tiles."""
    spectra = np.empty_like(tiles)
    for first, stop in octaves(samples):
        spectra[:, first:stop] = np.roll(scipy.fft.fft(tiles[:, first:stop]), -first, axis=1)
    return scipy.fft.irfft(spectra, samples, overwrite_x=True)


def inverse_in_place(rows: Array) -> None:
    """Replace each row by its inverse FFT, with no copy where scipy can avoid one."""
    result = scipy.fft.ifft(rows, overwrite_x=True)
    if not np.may_share_memory(result, rows):
        rows[...] = result
