"""Gaussian bands by the filters that ``upsampling`` designs."""

import logging
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.upsampling import LANES, Group

_WIDTH = 2 * LANES  # floats in a vector


def fill(spectra: Array, group: Group, size: int, cube: Array) -> None:
    """Write the group's bands into ``cube``, which is complex on (trace, band, time).

    ``spectra`` is (trace, frequency), from a real FFT of ``size`` samples.
    """
    folded = np.zeros((len(spectra), len(group.members), size // group.factor), cube.dtype)
    _fold(spectra, group.first_bins, group.stop_bins, group.carrier_bins, group.windows, folded)
    coarse = scipy.fft.ifft(folded, norm="forward", overwrite_x=True)
    real = group.taps.dtype
    interpolator(real)(
        coarse.view(real),
        group.taps,
        group.carriers.view(real),
        group.members,
        group.factor,
        cube.view(real),
    )


@cache
def interpolator(real: np.dtype) -> Callable[..., None]:
    """The fast form of ``interpolate`` if this numba can build it, and else the plain one."""
    try:
        from qxr.kernels.spectral import llvm_loops

        # A call on no traces compiles it for the types that `fill` passes.
        no_traces = np.empty((0, 0, 0), real)
        taps = np.empty((0, 1, 0, _WIDTH), real)
        no_carriers = np.empty((0, 0), real)
        llvm_loops.interpolate(no_traces, taps, no_carriers, np.empty(0, int), LANES, no_traces)
    except Exception:  # a change in numba's internals may raise anything
        logging.getLogger(__name__).info("fst is using its slower, plain filter.", exc_info=True)
        return interpolate
    return llvm_loops.interpolate


@compiled(fast=True)
def interpolate(
    coarse: Array, taps: Array, carriers: Array, members: Array, factor: int, cube: Array
) -> None:
    """Fill each member's band of ``cube`` from its coarse samples.

    Each vector of outputs is the carrier times Σ_r source[r] table[r], where the table is its own
    in the period, and the source starts at the period's first coarse sample.

    Parameters
    ----------
    coarse
        (trace, member, 2 × coarse sample): real, with real and imaginary parts in turn.
    taps, carriers, members, factor
        As in ``Group``, with the carriers in the same form as ``coarse``.
    cube
        (trace, band, 2 × time), in the same form as ``coarse``.
    """
    vectors = taps.shape[1]
    advance = _WIDTH * vectors // factor  # floats of coarse samples in a period
    total = np.empty(_WIDTH, taps.dtype)
    for trace in range(len(coarse)):
        for member in range(len(members)):
            out = cube[trace, members[member]]
            for start in range(0, len(out), _WIDTH):
                period, vector = divmod(start // _WIDTH, vectors)
                source = coarse[trace, member, period * advance :]
                table = taps[member, vector]
                total[:] = 0
                for r in range(len(table)):
                    for lane in range(0, _WIDTH, 2):
                        total[lane] += source[2 * r] * table[r, lane]
                        total[lane + 1] += source[2 * r + 1] * table[r, lane]
                for at in range(start, min(start + _WIDTH, len(out)), 2):
                    cosine, sine = carriers[member, at], carriers[member, at + 1]
                    out[at] = total[at - start] * cosine - total[at - start + 1] * sine
                    out[at + 1] = total[at - start] * sine + total[at - start + 1] * cosine


@compiled(fast=True)
def _fold(
    spectra: Array,
    first_bins: Array,
    stop_bins: Array,
    carrier_bins: Array,
    windows: Array,
    folded: Array,
) -> None:
    """Add each windowed bin k into ``folded``, at k less the carrier's, mod length: decimation."""
    length = folded.shape[2]
    for trace in range(len(spectra)):
        for member in range(len(windows)):
            first = first_bins[member]
            stop = stop_bins[member]
            while first < stop:
                place = (first - carrier_bins[member]) % length
                count = min(stop - first, length - place)
                target = folded[trace, member, place:]
                source = spectra[trace, first:]
                window = windows[member, first:]
                for k in range(count):
                    target[k] += source[k] * window[k]
                first += count
