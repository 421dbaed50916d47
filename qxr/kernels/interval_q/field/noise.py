"""What is known of a bin's noise before its fit: signal is what neighbouring traces share.

With X the spectrum of a window, on traces i and i + d, and P their mean power,

    c = X(i + d) X*(i),      S = mean of Re(c ĉ*),      coherence γ = S/P

ĉ is the unit phasor of the sum of c over the pairs around, with this one left out. It takes out the
local dip, and noise of any colour then averages to zero in S. P − S is the noise. Mixing
or interpolation gives the noise a coherence ρ of its own, and γ is then (γ − ρ)/(1 − ρ).

Where traces share no geology, or there is only one, γ says nothing, and the noise is left to the
fit. Arrays are on (row, window, frequency).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import fade
from qxr.kernels.core.types import TINY, Array
from qxr.kernels.interval_q.field.grid import SILENCE

APART = 3
"""d, in traces. Migration makes the noise of closer traces alike, and farther ones would lose the
high frequencies of curved events, which reads as loss."""

PAIRS_AROUND = 7
"""The pairs on each side that give ĉ. Fewer would bias S low, and more would not follow a fold."""

FEWEST_TRACES = 16
"""In a run. Fewer cannot give ĉ, and are taken to share nothing."""

LEAST_SHARED = 0.3
"""The best coherence under which traces share nothing. Chance gives under 0.2 in a run of 38."""

ABOVE_NOISE = 0.65
"""The share of the power that must be signal for a frequency to be in the signal's band."""

_UNMIXED = 0.05  # the share of negative γ that rules out a mix, which spares most runs the search
_LOWEST = (0.02, 0.1, 0.3)  # quantiles of γ: its floor, ρ, and a third that is near those in noise
_LEVEL = (0.05, 0.2)  # of the floor less the rise to that third, between which ρ fades in
_NOISELESS = (0.8, 0.9)  # and of ρ, between which it fades out. A mix of nine traces gives 0.7
_ROUGH = (0.42, 0.5)  # likewise, of 1 − γ at d = 1 over that at d: under 0.4 if mixed, 0.55 on F3
_COHERENT = (0.25, 0.85)  # between these, a value's weight rises from 0 to 1
_FAINT = (-52.0, -37.0)  # dB from the window's peak, likewise
_SMOOTH_WINDOWS = np.array([1.0, 2, 3, 3, 3, 2, 1])  # about 0.5 s, which hides the geology's ripple
_SMOOTH_FREQUENCIES = np.array([0.25, 0.5, 0.25])
_LASTING = 9  # windows, about 0.75 s, that must reach the best coherence. A seabed alone does not
_LASTING_SHARE = 2 / 3  # of the windows used, which serves instead on a short trace

_MAINS = ((50.0,), (60.0,), (50.0, 60.0), (100.0,), (120.0,), (150.0,), (180.0,))
"""Hum and its first harmonics, in Hz. Two that are close would hide each other, so are also one."""

_HUM_REACH = 2.5  # frequency steps: just past the main lobe of a Hann taper
_HUM_LEAK = 0.1  # the share of a value's power that may be hum's before it counts for nothing
_HUM_PARTS = 3  # of the trace, which are compared
_LEAST_HUM = 1.1  # ln of a peak's power over that beside it. A wavelet has none so sharp
_HUM_BY_CHANCE = 4.5  # what the geology's ripple seldom gives that, times the root of the windows


class Noise(NamedTuple):
    """What the traces' likeness shows."""

    shares: Array  # (row,): whether the traces share their geology
    unshared: Array  # P − S where they do, and else 0
    coherence: Array  # smoothed γ over the best that the geology allows; 1 if they share none


def without_mixing(power: Array, coherence: Callable[[int], Array]) -> Array:
    """One run's γ, less what its noise shares. ``coherence`` gives γ as it is, for any d.

    Shared noise leaves a floor under γ. So does weak signal, but that floor is not level, and
    adjacent traces are then not much more alike than others.
    """
    found, used = coherence(APART), power.sum(axis=2) > 0
    if np.count_nonzero(found < 0) >= _UNMIXED * np.count_nonzero(found):
        return found
    smooth = smoothed_share(found * power, power, used)
    floor, rho, third = np.quantile(smooth[used], _LOWEST)
    rho *= fade(floor - (third - floor), _LEVEL) * (1 - fade(rho, _NOISELESS))
    if rho > 0:
        weak = used[..., None] & (smooth <= third)
        rho *= 1 - fade((1 - coherence(1)[weak].mean()) / (1 - found[weak].mean()), _ROUGH)
    return (found - rho) / (1 - rho)


def from_neighbours(power: Array, shared: Array, used: Array) -> Noise:
    """The noise, from a bin's sums of P and S. ``used`` is on (row, window)."""
    coherence = smoothed_share(shared, power, used)
    # The strongest frequency of all is often swell, so the most coherent one is sought.
    ranked = np.sort(np.where(used, coherence.max(axis=2), 0), axis=1)[:, ::-1]
    rank = np.minimum(_LASTING, _LASTING_SHARE * used.sum(axis=1)).astype(int)
    best = ranked[np.arange(len(used)), rank]
    shares = best > LEAST_SHARED
    relative = (coherence / np.maximum(best, LEAST_SHARED)[:, None, None]).clip(0, 1)
    where = shares[:, None, None]
    return Noise(shares, np.where(where, power - shared, 0).clip(0), np.where(where, relative, 1))


def value_weights(between: Noise, power: Array, used: Array) -> Array:
    """How much each value counts in the fit, from 0 to 1. ``power`` is over each window's peak.

    A value of low coherence may be geology that the traces do not share, and a very faint one is
    what the taper leaks from the peak, which they do.
    """
    level = 10 * np.log10(smoothed_share(power, np.ones_like(power), used) + SILENCE)
    found = fade(between.coherence, _COHERENT) * fade(level, _FAINT)
    return np.where(between.shares[:, None, None], found, 1)


def smoothed_share(part: Array, power: Array, used: Array) -> Array:
    """``part`` over ``power``, smoothed along time and frequency."""

    def lasting(values: Array) -> Array:
        values = np.where(used[..., None], values, 0)
        return scipy.ndimage.correlate1d(values, _SMOOTH_WINDOWS, axis=1, mode="constant")

    share = lasting(part) / (lasting(power) + TINY)
    return scipy.ndimage.correlate1d(share, _SMOOTH_FREQUENCIES, axis=2, mode="nearest")


def clear_of_hum(power: Array, used: Array, f: Array) -> Array:
    """How much each value counts, from 0 to 1, beside any mains hum that the ``power`` shows.

    Hum may be in phase on neighbouring traces, and then passes for signal. So does what it leaks
    into the weak frequencies around it. It is a peak at a mains frequency that is too sharp for a
    wavelet, or that grows down the trace: loss only tilts a spectrum.
    """
    reach, leaked = _HUM_REACH * (f[1] - f[0]), np.zeros_like(power)
    shapes = used[..., None] * power / (power.sum(axis=2, keepdims=True) + TINY)
    count = used.sum(axis=1, keepdims=True).clip(1)
    part = _HUM_PARTS * (used.cumsum(axis=1) - 1) // count
    level = np.log((part[:, None] == np.arange(_HUM_PARTS)[:, None]) @ shapes + TINY)
    at = scipy.interpolate.make_interp_spline(f, level, k=1, axis=2)
    least = np.maximum(_LEAST_HUM, _HUM_BY_CHANCE * np.sqrt(_HUM_PARTS / count))
    for mains in _MAINS:
        sides = mains[0] - reach, mains[-1] + reach
        if sides[0] < f[0] or sides[1] > f[-1]:
            continue
        at_mains, beside = at(mains).mean(axis=2), at(sides)
        peak = at_mains - beside.mean(axis=2)
        grows = np.minimum(peak, peak - peak[:, :1])
        hums = (np.maximum(grows, at_mains - beside.max(axis=2)) > least).any(axis=1)
        for steps in np.abs(f - np.array(mains)[:, None]) / (f[1] - f[0]):
            skirt = np.maximum(np.pi * steps * (steps**2 - 1), 1) ** -2  # of a Hann taper, at most
            leaked[hums] += power[hums, :, steps.argmin(), None] * skirt
    return (1 - leaked / (_HUM_LEAK * power)).clip(0)
