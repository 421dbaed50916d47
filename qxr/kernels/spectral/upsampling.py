"""The filters that give Gaussian bands from short inverse FFTs.

A band is narrow, so every L-th sample holds all of it. It is moved down to zero frequency, and
those *coarse* samples come from an inverse FFT that is L times shorter. A real filter of 9 to 21 of
them gives the rest, and a carrier moves the band back. As in a non-uniform FFT, the spectrum is
first tilted to suit so short a filter. L is the largest whose error, found from the band's own
window, is near the rounding of its type. The method is qxr's own; ``upsampling_loops`` applies it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.spectral.bands import Bands

LANES = 8
"""Complex outputs that are computed together: as float32, they fill a vector of 512 bits."""


class Precision(NamedTuple):
    """What the filters of one floating-point type must achieve, and with what."""

    dtype: type  # of the bands
    taps: int  # coarse samples under a filter: more would allow a larger L, but cost time
    taps_for_halving: int  # for L = 2, where a vector's outputs span more of them
    tilts: tuple[float, ...]  # to try; a stronger one suits a wider band, but magnifies rounding
    tolerance: float  # the greatest error of a band's answer to a unit spike
    most_gain: float  # by which tilt and taps together may magnify the coarse samples' rounding
    negligible: float  # bins and singular values under this share of the largest are dropped


SINGLE = Precision(np.complex64, 9, 11, (7, 10, 13), tolerance=2e-7, most_gain=3, negligible=1e-9)
"""Its taps fit in registers, and its tolerance is two steps of float32 near 1."""

DOUBLE = Precision(
    np.complex128, 17, 21, (14, 18, 22, 26), tolerance=1e-13, most_gain=100, negligible=1e-15
)
"""Its tolerance is about what a least-squares design can reach in float64."""

_FACTORS = (32, 16, 8, 4, 2)
"""The values of L to try: the divisors of ``bands.SIZE_MULTIPLE``, and so of every FFT's length."""

_HIGHEST_CENTRE = 0.7
"""Cycles per coarse sample above which no design is tried. At the tolerance a band is at least 1.8
times as wide as its centre, so by then it is wider than the coarse sampling rate."""

_TILT_REACH = 1.2
"""Cycles per coarse sample from the centre beyond which the tilt is held, lest it overflow. The
bins that are used all lie nearer."""

_DESIGN_BINS = 150
"""The most bins that a filter is fitted on: many for each tap, and few enough to be quick."""


class Group(NamedTuple):
    """The bands that share a factor L.

    ``taps`` is real, on (member, vector, tap, 2 × lane): each stands twice, for the real and the
    imaginary part. The outputs repeat their filters every max(L, ``LANES``) samples, which is one
    or more vectors.
    """

    factor: int
    members: Array  # (member,): indices of the bands
    first_bins: Array  # (member,)
    stop_bins: Array  # (member,)
    carrier_bins: Array  # (member,)
    windows: Array  # (member, bin): tilted
    taps: Array
    carriers: Array  # (member, sample): complex, and running on for a vector past the trace's end


class _Filter(NamedTuple):
    """One member of a ``Group``."""

    factor: int
    member: int
    first_bin: int
    stop_bin: int
    carrier_bin: int
    window: Array
    taps: Array


@lru_cache(maxsize=8)
def plan(bands: Bands, samples: int, precision: Precision) -> list[Group]:
    """Groups of Gaussian bands for traces of ``samples``. Those in none are too wide to gain."""

    def carrier(k: int) -> Array:
        return np.exp(2j * np.pi * (k * np.arange(samples + LANES) % bands.size) / bands.size)

    by_factor: dict[int, list[_Filter]] = {}
    for member in range(len(bands.centres)):
        if found := _best_filter(bands, member, samples, precision):
            by_factor.setdefault(found.factor, []).append(found)
    return [
        Group(
            factor=factor,
            members=np.array([f.member for f in filters]),
            first_bins=np.array([f.first_bin for f in filters]),
            stop_bins=np.array([f.stop_bin for f in filters]),
            carrier_bins=np.array([f.carrier_bin for f in filters]),
            windows=np.array([f.window for f in filters]),
            taps=np.array([f.taps for f in filters]),
            carriers=np.array([carrier(f.carrier_bin) for f in filters], precision.dtype),
        )
        for factor, filters in by_factor.items()
    ]


def _best_filter(bands: Bands, member: int, samples: int, precision: Precision) -> _Filter | None:
    """The filter of the largest factor that serves this band."""
    centre = bands.centres[member] * bands.dt
    for factor in _FACTORS:
        # The loops check no bounds, so the taps of the last vector must find their samples.
        last_read = (samples + LANES) // factor + precision.taps_for_halving
        fits = bands.size % factor == 0 and last_read < bands.size // factor
        if fits and centre * factor <= _HIGHEST_CENTRE:
            found = _design(bands, member, factor, precision)
            if found:
                return found
    return None


def _design(bands: Bands, member: int, factor: int, precision: Precision) -> _Filter | None:
    """A band's tilted window and its taps, by least squares; None if they are not good enough.

    At each frequency f of the band, in cycles per sample from the carrier's, output j should be
    e^(2πifj). It is Σ_r taps[r, j] tilt(f) e^(2πifLr), and the window weights the difference.
    """
    window = bands.weights[member]
    carrier_bin = round(bands.centres[member] * bands.dt * bands.size)
    frequency = (np.arange(window.size) - carrier_bin) / bands.size
    count = precision.taps_for_halving if factor == 2 else precision.taps
    period = max(factor, LANES)
    lead = (count - 1 - period // factor) // 2

    def tilt(f: Array, strength: float) -> Array:
        """With a delay, so that a period's first tap is the coarse sample at its own index."""
        off_centre = np.clip(f * factor, -_TILT_REACH, _TILT_REACH)
        return np.exp(strength * off_centre**2 - 2j * np.pi * f * factor * lead)

    bins = np.flatnonzero(window > precision.negligible * window.max())
    fitted = bins[:: bins.size // _DESIGN_BINS + 1]
    share = (window[fitted] / window[fitted].sum())[:, None]
    turn = 2j * np.pi * frequency[fitted, None]
    wanted = share * np.exp(turn * np.arange(period))
    for strength in precision.tilts:
        tilted_share = share * tilt(frequency[fitted], strength)[:, None]
        basis = tilted_share * np.exp(turn * factor * np.arange(count))
        taps, *_ = np.linalg.lstsq(_parts(basis), _parts(wanted), rcond=precision.negligible)
        error = np.abs(basis @ taps - wanted).sum(axis=0).max()
        gain = np.abs(taps).sum(axis=0).max() * np.abs(tilted_share).sum()
        if error < precision.tolerance and gain < precision.most_gain:
            tilted = (window * tilt(frequency, strength)).astype(precision.dtype)
            table = _as_table(taps).astype(tilted.real.dtype, order="C")
            return _Filter(factor, member, bins[0], bins[-1] + 1, carrier_bin, tilted, table)
    return None


def _parts(equations: Array) -> Array:
    """Complex equations as twice as many real ones."""
    return np.concatenate([equations.real, equations.imag])


def _as_table(taps: Array) -> Array:
    """Taps on (tap, output), laid out as one member of ``Group.taps``."""
    return taps.repeat(2, axis=1).reshape(len(taps), -1, 2 * LANES).swapaxes(0, 1)
