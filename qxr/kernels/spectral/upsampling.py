"""The filters that give single-precision Gaussian bands from short inverse FFTs.

A band is narrow, so every L-th sample holds all of it. Those *coarse* samples come from an inverse
FFT that is L times shorter, and the rest from a filter of nine or eleven of them. As in a
non-uniform FFT, the spectrum is first tilted to suit so short a filter. L is the largest whose
error, found from the band's own window, is near float32's rounding. The method is qxr's own, and
``upsampling_loops`` applies it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.spectral.bands import Bands

LANES = 8
"""Complex outputs that are computed together: as float32, they fill a vector of 512 bits."""

TAPS = 9
TAPS_FOR_HALVING = 11
"""Coarse samples under a filter; the second for L = 2, where a vector's outputs span more of them.
More taps would allow a larger L, but cost time, and the filter should fit in registers."""

_FACTORS = (32, 16, 8, 4, 2)
"""The values of L to try: the divisors of ``bands.SIZE_MULTIPLE``, and so of every FFT's length."""

_TILTS = (7.0, 10.0, 13.0)
"""The strengths of tilt to try. A stronger one suits a wider band, but magnifies rounding more."""

_TOLERANCE = 2e-7
"""The greatest error of a band's answer to a unit spike: about two steps of float32 near 1."""

_MOST_GAIN = 3
"""The most by which tilt and taps together may magnify the rounding of the coarse samples."""

_NEGLIGIBLE = 1e-9
"""Bins of a window, and singular values of a design, under this share of the largest are dropped.
It is far enough under the tolerance to leave that unspent."""

_HIGHEST_CENTRE = 0.7
"""Cycles per coarse sample above which no design is tried. At the tolerance a band is 1.8 times as
wide as its centre, so by then it is wider than the coarse sampling rate."""

_TILT_REACH = 1.2
"""Cycles per coarse sample from the centre beyond which the tilt is held, lest it overflow. The
bins that are used all lie nearer."""

_DESIGN_BINS = 150
"""The most bins that a filter is fitted on: many for each tap, and few enough to be quick."""


class Group(NamedTuple):
    """The bands that share a factor L.

    ``taps`` is float32 on (member, vector, 2 × tap, 2 × lane). Both doubled axes alternate real
    and imaginary parts, so that a complex filter is a real matrix. The outputs repeat their
    filters every max(L, ``LANES``) samples, which is one or more vectors.
    """

    factor: int
    members: Array  # (member,): indices of the bands
    first_bins: Array  # (member,)
    stop_bins: Array  # (member,)
    windows: Array  # (member, bin): tilted
    taps: Array


class _Filter(NamedTuple):
    """One member of a ``Group``."""

    factor: int
    member: int
    first_bin: int
    stop_bin: int
    window: Array
    taps: Array


@lru_cache(maxsize=8)
def plan(bands: Bands, samples: int) -> list[Group]:
    """Groups of Gaussian bands for traces of ``samples``. Those in none are too wide to gain."""
    by_factor: dict[int, list[_Filter]] = {}
    for member in range(len(bands.centres)):
        if found := _best_filter(bands, member, samples):
            by_factor.setdefault(found.factor, []).append(found)
    return [
        Group(
            factor=factor,
            members=np.array([f.member for f in filters]),
            first_bins=np.array([f.first_bin for f in filters]),
            stop_bins=np.array([f.stop_bin for f in filters]),
            windows=np.array([f.window for f in filters]),
            taps=np.array([f.taps for f in filters]),
        )
        for factor, filters in by_factor.items()
    ]


def _best_filter(bands: Bands, member: int, samples: int) -> _Filter | None:
    """The filter of the largest factor that serves this band."""
    centre = bands.centres[member] * bands.dt
    for factor in _FACTORS:
        # The loops check no bounds, so the taps of the last vector must find their samples.
        last_read = (samples + LANES) // factor + TAPS_FOR_HALVING
        fits = bands.size % factor == 0 and last_read < bands.size // factor
        if fits and centre * factor <= _HIGHEST_CENTRE:
            found = _design(bands, member, factor)
            if found:
                return found
    return None


def _design(bands: Bands, member: int, factor: int) -> _Filter | None:
    """A band's tilted window and its taps, by least squares; None if they are not good enough.

    At each frequency f of the band, in cycles per sample, output j should be e^(2πifj). It is
    Σ_r taps[r, j] tilt(f) e^(2πifLr), and the difference is weighted by the window.
    """
    window = bands.weights[member]
    centre = bands.centres[member] * bands.dt
    count = TAPS_FOR_HALVING if factor == 2 else TAPS
    period = max(factor, LANES)
    lead = (count - 1 - period // factor) // 2

    def tilt(k: Array, strength: float) -> Array:
        """With a delay, so that a period's first tap is the coarse sample at its own index."""
        off_centre = np.clip((k / bands.size - centre) * factor, -_TILT_REACH, _TILT_REACH)
        return np.exp(strength * off_centre**2 - 2j * np.pi * k / bands.size * factor * lead)

    bins = np.flatnonzero(window > _NEGLIGIBLE * window.max())
    fitted = bins[:: bins.size // _DESIGN_BINS + 1]
    share = (window[fitted] / window[fitted].sum())[:, None]
    turn = 2j * np.pi * fitted[:, None] / bands.size
    wanted = share * np.exp(turn * np.arange(period))
    for strength in _TILTS:
        tilted_share = share * tilt(fitted, strength)[:, None]
        basis = tilted_share * np.exp(turn * factor * np.arange(count))
        taps, *_ = np.linalg.lstsq(basis, wanted, rcond=_NEGLIGIBLE)
        error = np.abs(basis @ taps - wanted).sum(axis=0).max()
        gain = np.abs(taps).sum(axis=0).max() * np.abs(tilted_share).sum()
        if error < _TOLERANCE and gain < _MOST_GAIN:
            tilted = (window * tilt(np.arange(window.size), strength)).astype(np.complex64)
            return _Filter(factor, member, bins[0], bins[-1] + 1, tilted, _as_real_table(taps))
    return None


def _as_real_table(taps: Array) -> Array:
    """Complex taps on (tap, output), laid out as one member of ``Group.taps``."""
    by_part = np.stack([taps, 1j * taps], axis=1)  # for a coarse sample's real and imaginary part
    by_vector = by_part.reshape(2 * len(taps), -1, LANES).swapaxes(0, 1)
    return by_vector.astype(np.complex64, order="C").view(np.float32)
