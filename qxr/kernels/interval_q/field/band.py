"""How much each frequency counts in the fit of a Q field, and the band that holds signal.

The band of the fit is taken from the top of the trace, where there is little loss yet, and never
from the interval that is measured. Otherwise more loss would narrow it, and since geology differs
from band to band, two estimates could not be compared.
"""

import numpy as np
import scipy

from qxr.kernels.core.signals import never_falling
from qxr.kernels.core.types import TINY, Array
from qxr.kernels.interval_q.field.grid import FieldGrid
from qxr.kernels.interval_q.field.noise import ABOVE_NOISE

_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # over frequency or time, which evens out the ripple
_DYNAMIC_RANGE = 24.0  # dB; past it, field data hold more filter and noise than wavelet
_OVER_NOISE = 4.5  # dB; a frequency with no signal would fit the noise, with high leverage
_EDGE = 6.0  # dB over which the weight falls, so that the fit changes smoothly along a survey
_NOISE_SHARE = 5  # the highest fifth of the frequencies is taken to hold only noise
_CLIFF = 5.0  # dB of fall from one frequency to the next, if that is also a sudden steepening
_SUDDEN = 3.0  # times the fall two steps before. A wavelet's flank steepens far more slowly
_CLIFF_DROP, _CLIFF_STEPS = 18.0, 3  # dB that it must lose for good; a notch rises again
_UNDER_EDGE = 3  # frequencies there, whose power is the first guess of the noise
_REOPENS = 1.15  # the factor by which a band may widen again, as it does beneath faulted rock


def above_band(power: Array) -> Array:
    """The median of spectra on (..., frequency) at the frequencies above the signal's."""
    return np.median(power[..., -(power.shape[-1] // _NOISE_SHARE) :], axis=-1)


def weights(shallow: Array, grid: FieldGrid) -> Array:
    """A weight from 0 to 1 on (row, frequency), from each row's ``shallow`` power spectrum."""
    f, (low, high) = grid.frequency, grid.band
    smooth = scipy.ndimage.correlate1d(shallow, _SMOOTHING, axis=1, mode="nearest") + TINY
    if high is None:
        peak = f[smooth.argmax(axis=1)][:, None]
        level = 10 * np.log10(smooth)
        noise = 10 * np.log10(above_band(smooth))
        cut = np.maximum(level.max(axis=1) - _DYNAMIC_RANGE, noise + _OVER_NOISE)
        share = ((level - cut[:, None]) / _EDGE + 0.5).clip(0, 1)
        upper = np.minimum.accumulate(np.where(f < peak, share.max(axis=1)[:, None], share), axis=1)
    else:
        upper = np.ones_like(smooth) * (f <= high)
    # The colour of real layering varies most at low frequency, so the lower half counts for less.
    middle = (f[0] + (f[1] - f[0]) * upper.sum(axis=-1, keepdims=True)) / 2
    lower = np.minimum(f / middle, 1)
    return upper * (f >= (low or 0)) * lower


def below_high_cut(power: Array, used: Array) -> Array:
    """Which frequencies, on (row, frequency), lie under the edge of a high-cut filter.

    The filter cuts the noise too. Where nothing else shows the noise it is taken to be flat, so
    beyond the edge it would seem to be absent, and under the edge it would pass for signal.
    """
    mean = np.einsum("rwf,rw->rf", power, used) + TINY
    level = 10 * np.log10(mean)
    fall = -np.diff(level, axis=1)
    past_peak = np.arange(fall.shape[1]) >= mean.argmax(axis=1)[:, None]
    before = np.pad(fall, ((0, 0), (2, 0)), constant_values=np.inf)[:, :-2]
    cliff = past_peak & (fall > _CLIFF) & (fall > _SUDDEN * np.abs(before))
    highest_beyond = np.maximum.accumulate(level[:, ::-1], axis=1)[:, ::-1]
    drop = level[:, :-_CLIFF_STEPS] - highest_beyond[:, _CLIFF_STEPS:]
    cliff &= np.pad(drop, ((0, 0), (0, _CLIFF_STEPS - 1))) > _CLIFF_DROP
    edge = np.where(cliff.any(axis=1), cliff.argmax(axis=1) - 1, mean.shape[1])
    return np.arange(mean.shape[1]) < edge[:, None]


def under_edge(power: Array, uncut: Array) -> Array:
    """The power just under a high cut, on (row, window); 0 in a row that has none."""
    to_edge = uncut.sum(axis=1, keepdims=True) - np.arange(uncut.shape[1])
    last = uncut & (to_edge <= _UNDER_EDGE) & ~uncut.all(axis=1, keepdims=True)
    return np.einsum("rwf,rf->rw", power, last) / _UNDER_EDGE


def of_signal(share: Array, measured: Array, grid: FieldGrid) -> tuple[Array, Array]:
    """The lowest and highest frequency of the signal in Hz, on (row, window); 0 if it has none.

    ``share`` is the part of the power that is signal, on (row, window, frequency). The band is the
    run of frequencies in which it most exceeds ``ABOVE_NOISE`` in all, so a notch does not end it.
    A window that is not ``measured`` takes its band from those around it.
    """
    f, step = grid.frequency, grid.frequency[1] - grid.frequency[0]
    excess = share - ABOVE_NOISE
    total = np.pad(excess.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    stop = (total - np.minimum.accumulate(total, axis=2)).argmax(axis=2)[..., None]
    first = np.where(np.arange(f.size + 1) <= stop, total, np.inf).argmin(axis=2)[..., None]

    def edge(inside: Array, outwards: int) -> Array:
        """Where the excess passes zero, between the frequency ``inside`` and the next."""
        here, beyond = (k.clip(0, f.size - 1) for k in (inside, inside + outwards))
        above, below = (np.take_along_axis(excess, k, axis=2) for k in (here, beyond))
        way = np.where(below < above, above / np.maximum(above - below, TINY), 0).clip(0, 1)
        return np.where(stop > first, f[here] + outwards * step * way, 0)[..., 0]

    lowest, highest = grid.band[0] or 0, grid.band[1] or np.inf
    edges = edge(first, -1), edge(stop - 1, 1)
    low, high = (_smoothed(np.where(v > 0, v.clip(lowest, highest), 0), measured) for v in edges)
    return low, _never_reopening(high)


def _never_reopening(high: Array) -> Array:
    """The band's top on (row, window), at most its best fit that never rises below its widest.

    Loss only narrows a band. One that widens again at depth holds noise that migration has made
    coherent, as it does towards the end of a record.
    """
    upper_half = high[:, : (high.shape[1] + 1) // 2]
    below = np.arange(high.shape[1]) > upper_half.argmax(axis=1)[:, None]
    from_widest = np.where(below, high, upper_half.max(axis=1, keepdims=True))
    return np.minimum(high, -_REOPENS * never_falling(-from_widest))


def _smoothed(values: Array, known: Array) -> Array:
    """``values`` on (row, window), smoothed, and held at the nearest that is ``known`` above."""
    index = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), -1), axis=1)
    held = np.take_along_axis(values, np.where(index < 0, known.argmax(axis=1)[:, None], index), 1)
    return scipy.ndimage.correlate1d(held, _SMOOTHING, axis=1, mode="nearest")
