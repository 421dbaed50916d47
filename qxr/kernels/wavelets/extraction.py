"""Wavelets measured from traces, and wavelets after a lossy path.

The loss law and its source are in ``rocks.loss``. The measurements take a trace for a wavelet
convolved with reflection coefficients; their tapers and alignment are qxr's own.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.signals import lag_taper, segments, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import absorption

_ROOM_BEFORE = 4
_ROOM_AFTER = 16
"""The time added before and after a wavelet that is to be attenuated, in multiples of t/Q, with
which the pulse's width scales. Its front is steep, but its tail falls only as 1/t², and needs this
long to fall under 1% of the peak."""

_TAIL_PADDING = 4
"""The FFT's length over the wavelet's, so that the tail is 16 times fainter when it wraps round."""

_END_TAPER = 0.3
"""The share of a measured wavelet that is tapered. More would bend its side lobes, and less would
let the cut ends ripple its spectrum."""

_SHIFT_MARGIN = 24
"""Samples read and tapered beyond each end, so that the shift between samples does not ring into
the wavelet."""

_OFF_ANY_TRACE = 1e9
"""A position, in samples, that is off any trace but still fits an integer. It replaces missing
picks."""

_LONGEST_SHIFT = 1 / 8
"""The most that alignment searches, as a share of the wavelet's length. A longer search forgives
worse picks, but may skip a cycle."""

_NEWTON_STEPS = 2
"""From within a quarter of a sample of a smooth peak, each step at least squares the error."""

_LONGEST_STEP = 0.5
"""The longest Newton step, in samples. The coarse search before it has this spacing, so a longer
step would have left the peak."""

_GATE_TAPER = 0.2
"""The share of a gate that is tapered. More would waste data, and less would let its cut ends leak
across the band."""

_LAG_TAPER = 0.8
"""The share of the autocorrelation that is tapered. More would smooth away the wavelet's own
spectral shape, and less would keep more of the ripple that the reflectivity adds."""


class Room(NamedTuple):
    """Samples to add at each end of a wavelet."""

    before: int
    after: int


def room_for_loss(loss: float, dt: float, reference: float) -> Room:
    """What a wavelet needs to keep its shape under t/Q = ``loss``.

    Besides the pulse's own width, Nyquist arrives (t/Q) ln(f/f_r)/π early. ``loss`` and the sample
    interval ``dt`` are in seconds, and f_r, the ``reference``, is in Hz.
    """
    early = max(0.0, math.log(0.5 / dt / reference)) / math.pi
    return Room(
        before=math.ceil(loss * (_ROOM_BEFORE + early) / dt),
        after=math.ceil(_ROOM_AFTER * loss / dt),
    )


def attenuated(wavelets: Array, loss: Array, *, room: Room, dt: float, reference: float) -> Array:
    """W(f) exp(−2πif F t/Q), on (row, lag), with the lag axis longer by ``room``.

    Parameters
    ----------
    wavelets
        (row or 1, lag), sampled every ``dt`` seconds.
    loss
        (row or 1,): t/Q in seconds. One that is negative or not finite gives NaN.
    reference
        f_r in Hz.
    """
    padded = np.pad(wavelets, ((0, 0), (room.before, room.after)))
    length = padded.shape[1]
    size = scipy.fft.next_fast_len(_TAIL_PADDING * length, real=True)
    loss = np.where((loss >= 0) & np.isfinite(loss), loss, np.nan)
    filters = absorption(np.fft.rfftfreq(size, dt), loss[:, None], reference)
    return scipy.fft.irfft(scipy.fft.rfft(padded, size) * filters, size)[:, :length]


def from_reflector(traces: Array, positions: Array, coefficients: Array, *, half: int) -> Array:
    """w(lag) = x(position + lag)/R with its ends tapered, on (row, 2 ``half`` + 1).

    NaN if the middle third is muted or off the trace.

    Parameters
    ----------
    traces
        (row or 1, sample): x.
    positions
        (row or 1,): the reflector, in samples after the first. It may lie between samples.
    coefficients
        (row or 1,): its reflection coefficient R.
    """
    positions = np.where(np.abs(positions) < _OFF_ANY_TRACE, positions, -_OFF_ANY_TRACE)
    positions = per_row(positions, count_rows(traces, positions))
    nearest = np.rint(positions).astype(int)
    reach = half + _SHIFT_MARGIN
    cut = segments(traces, nearest - reach, 2 * reach + 1)
    middle = cut[:, reach - half // 3 : reach + half // 3 + 1]
    usable = np.isfinite(middle).all(axis=1) & middle.any(axis=1)
    cut, _ = zero_filled(cut)
    wavelets = _advanced(cut, positions - nearest) * lag_taper(half, _END_TAPER)
    scale = np.where(usable & (coefficients != 0), coefficients, np.nan)
    return wavelets / scale[:, None]


def _advanced(cut: Array, fractions: Array) -> Array:
    """Each row moved earlier by a fraction of a sample, less the margins that this spoils."""
    length = cut.shape[1]
    tapered = cut * tukey(np.linspace(-1, 1, length), _SHIFT_MARGIN / (length // 2))
    turn = np.exp(2j * np.pi * np.fft.rfftfreq(length) * fractions[:, None])
    return scipy.fft.irfft(scipy.fft.rfft(tapered) * turn, length)[:, _SHIFT_MARGIN:-_SHIFT_MARGIN]


def aligned(wavelets: Array, pilots: Array) -> Array:
    """Each wavelet shifted to the highest nearby peak of its correlation with its pilot.

    Stacking wavelets whose picks err smooths them, which the fit of an event reads as loss. Both
    inputs are on (row or 1, lag), and the result is on (row, lag).
    """
    length = wavelets.shape[1]
    size = 2 * length
    omega = 2 * np.pi * np.fft.rfftfreq(size)
    spectra = scipy.fft.rfft(wavelets.astype(float), size)
    cross = spectra * scipy.fft.rfft(pilots.astype(float), size).conj()
    shift = _rough_peak(cross, size, _LONGEST_SHIFT * length)
    shift = _refined_peak(cross, omega, shift)
    return scipy.fft.irfft(spectra * np.exp(1j * omega * shift), size)[:, :length]


def _rough_peak(cross: Array, size: int, longest: float) -> Array:
    """The lag on (row, 1), to half a sample, at which the correlation with this spectrum peaks."""
    lags = np.fft.fftfreq(2 * size, 1 / size)
    correlation = np.nan_to_num(scipy.fft.irfft(cross, 2 * size))
    nearby = np.where(np.abs(lags) <= longest, correlation, -np.inf)
    return lags[nearby.argmax(axis=1, keepdims=True)]


def _refined_peak(cross: Array, omega: Array, shift: Array) -> Array:
    """Newton's method for the top of Re Σ cross e^(iω shift), with ω in radians a sample."""
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(_NEWTON_STEPS):
            turned = cross * np.exp(1j * omega * shift)
            step = (omega * turned.imag).sum(axis=1) / (omega**2 * turned.real).sum(axis=1)
            shift = shift - np.nan_to_num(step).clip(-_LONGEST_STEP, _LONGEST_STEP)[:, None]
    return shift


def power_spectrum(traces: Array, reflectivity: Array, *, size: int) -> Array:
    """|W(f)|² = |FFT(g x)|²/(r² Σ g²), on (row, ``size`` // 2 + 1); NaN for a dead trace.

    g tapers the live stretch of each trace x.

    Parameters
    ----------
    traces
        (row or 1, sample).
    reflectivity
        (row or 1,): r, the RMS per sample of the reflection coefficients, which are taken as white.
    size
        The length of the FFT.
    """
    live = recorded(traces)
    live_samples = live.sum(axis=1, keepdims=True)
    place = (2 * live.cumsum(axis=1) - 1) / np.maximum(live_samples, 1) - 1  # from −1 to 1
    taper = live * tukey(place, _GATE_TAPER)
    spectra = scipy.fft.rfft(np.where(live, traces, 0) * taper, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.abs(spectra) ** 2 / ((taper**2).sum(axis=1) * reflectivity**2)[:, None]


def zero_phase(power: Array, polarity: Array, *, size: int, half: int) -> Array:
    """The wavelet whose spectrum is √``power``, on (row, 2 ``half`` + 1), with its ends tapered.

    ``power`` is from ``power_spectrum`` with the same ``size``. It is smoothed first, by tapering
    its autocorrelation: the root of a raw periodogram is 11% too small on average. The wavelet
    is reversed where ``polarity``, on (row or 1,), is negative.
    """
    length = 2 * half + 1
    lag = np.fft.fftfreq(size, 1 / size)
    correlation = scipy.fft.irfft(power, size) * tukey(lag / length, _LAG_TAPER)
    modulus = np.sqrt(np.maximum(scipy.fft.rfft(correlation).real, 0))
    centred = np.roll(scipy.fft.irfft(modulus, size), half, axis=1)
    sign = np.where(polarity < 0, -1, 1)[:, None]
    return centred[:, :length] * lag_taper(half, _END_TAPER) * sign
