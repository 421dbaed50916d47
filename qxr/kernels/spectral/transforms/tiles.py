"""The non-redundant fast S-transform: one short inverse FFT for each octave of the spectrum.

Source: Bird, "Amplitude calibration of a fast S-transform", after Brown et al. (2010).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array


class TileLayout(NamedTuple):
    """Where each tile lies, on (tile,)."""

    frequency: Array  # the mean of its band, in Hz
    time: Array  # in seconds after the first sample


def octaves(samples: int) -> list[tuple[int, int]]:
    """The first and the stop bin of each band, halving down from Nyquist.

    Halving, where the paper doubles up from the first bin, keeps the long transforms at the
    trace's own fast lengths. The two agree for a power of two. 0 Hz and Nyquist stand alone.
    """
    edges = [-(-samples // 2)]
    while edges[-1] > 1:
        edges.append(-(-edges[-1] // 2))
    return list(pairwise(sorted({0, *edges, samples // 2 + 1})))


def layout(samples: int, dt: float) -> TileLayout:
    """The ``samples`` // 2 + 1 tiles of a trace sampled every ``dt`` seconds, band after band."""
    duration = samples * dt
    bands = octaves(samples)
    frequency = [np.full(stop - first, (first + stop - 1) / 2) for first, stop in bands]
    time = [np.arange(stop - first) / (stop - first) for first, stop in bands]
    return TileLayout(np.concatenate(frequency) / duration, np.concatenate(time) * duration)


def forward(traces: Array, *, out: dict[str, Array]) -> None:
    """Tile j of a band of m bins is (1/m) Σ_k X_k e^(2πikj/m), over those bins.

    ``traces`` is (row, sample), and ``out["tiles"]`` is (row, tile), in the order of ``layout``.
    """
    tiles = out["tiles"]
    spectra = _spectra(traces)
    for first, stop in octaves(traces.shape[-1]):
        band = tiles[:, first:stop]
        turn = first % (stop - first)  # bin k goes to place k mod m
        band[:, turn:] = spectra[:, first : stop - turn]
        band[:, :turn] = spectra[:, stop - turn : stop]
        if stop - first > 1:
            inverse_in_place(band)


def _spectra(traces: Array) -> Array:
    """The real FFT with muted samples as 0, or NaN for a trace that is all muted."""
    spectra = scipy.fft.rfft(traces)
    # A muted sample spoils the 0 Hz bin, which is cheaper to test than the traces.
    spoiled = np.flatnonzero(~np.isfinite(spectra[:, 0]))
    if spoiled.size:
        finite = np.isfinite(traces[spoiled])
        spectra[spoiled] = scipy.fft.rfft(np.where(finite, traces[spoiled], 0))
        spectra[spoiled[~finite.any(axis=1)]] = np.nan
    return spectra


def inverse(tiles: Array, *, samples: int) -> Array:
    """The traces, on (row, ``samples``), whose ``forward`` is ``tiles``, on (row, tile)."""
    spectra = np.empty_like(tiles)
    for first, stop in octaves(samples):
        spectra[:, first:stop] = np.roll(scipy.fft.fft(tiles[:, first:stop]), -first, axis=1)
    return scipy.fft.irfft(spectra, samples, overwrite_x=True)


def inverse_in_place(rows: Array) -> None:
    """Replace each of complex ``rows`` by its inverse FFT, with no copy if scipy can avoid one."""
    result = scipy.fft.ifft(rows, overwrite_x=True)
    if not np.may_share_memory(result, rows):
        rows[...] = result
