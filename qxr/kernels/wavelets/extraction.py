"""Wavelets measured from traces, and wavelets after a lossy path."""

import math

import numpy as np
import scipy

from qxr.kernels.core.mutes import recorded, zero_filled
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import segments, tukey
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import absorption

_END_TAPER = 0.3
_SHIFT_MARGIN = 24  # samples read beyond each end, for the shift between samples


def room_for_loss(loss: float, dt: float, reference: float) -> tuple[int, int]:
    """Samples to add before and after a wavelet so that it keeps its shape under t/Q = ``loss``.

    The pulse's width and tail scale with t/Q, and Nyquist arrives (t/Q) ln(f/f_r)/π early.
    """
    lead = loss * (4 + max(0.0, math.log(0.5 / dt / reference)) / math.pi)
    return math.ceil(lead / dt), math.ceil(16 * loss / dt)


def attenuated(
    wavelets: Array, loss: Array, *, before: int, after: int, dt: float, reference: float
) -> Array:
    """Each wavelet under its t/Q, on a lag axis longer by ``before`` and ``after`` samples."""
    padded = np.pad(wavelets, ((0, 0), (before, after)))
    size = scipy.fft.next_fast_len(4 * padded.shape[1], real=True)
    loss = np.where((loss >= 0) & np.isfinite(loss), loss, np.nan)
    filters = absorption(np.fft.rfftfreq(size, dt), loss[:, None], reference)
    return scipy.fft.irfft(scipy.fft.rfft(padded, size) * filters, size)[:, : padded.shape[1]]


def from_reflector(traces: Array, positions: Array, coefficients: Array, *, half: int) -> Array:
    """The 2 ``half`` + 1 samples about each position, which may lie between samples, over its
    coefficient, with the ends tapered. NaN if the middle third is muted or off the trace."""
    count = max(len(traces), len(positions))
    positions = per_row(np.where(np.abs(positions) < 1e9, positions, -1e9), count)
    nearest, reach = np.rint(positions).astype(int), half + _SHIFT_MARGIN
    cut = segments(traces, nearest - reach, 2 * reach + 1)
    core = cut[:, reach - half // 3 : reach + half // 3 + 1]
    usable = np.isfinite(core).all(axis=1) & core.any(axis=1)
    cut = zero_filled(cut)[0]
    cut *= tukey(np.linspace(-1, 1, 2 * reach + 1), _SHIFT_MARGIN / reach)
    turn = np.exp(2j * np.pi * np.fft.rfftfreq(2 * reach + 1) * (positions - nearest)[:, None])
    shifted = scipy.fft.irfft(scipy.fft.rfft(cut) * turn, 2 * reach + 1)
    wavelets = shifted[:, _SHIFT_MARGIN:-_SHIFT_MARGIN] * _end_taper(half)
    scale = np.where(coefficients == 0, np.nan, coefficients)
    return wavelets / np.where(usable, scale, np.nan)[:, None]


def aligned(wavelets: Array, pilots: Array) -> Array:
    """Each wavelet shifted to the nearest peak of its correlation with its pilot.

    Stacking wavelets whose picks err smooths them, which the fit of an event reads as loss.
    """
    size = 2 * wavelets.shape[1]
    spectra, omega = scipy.fft.rfft(wavelets.astype(float), size), 2 * np.pi * np.fft.rfftfreq(size)
    cross = spectra * scipy.fft.rfft(pilots.astype(float), size).conj()
    lags = np.fft.fftfreq(2 * size, 1 / size)
    correlation = np.nan_to_num(scipy.fft.irfft(cross, 2 * size))
    shift = lags[np.where(np.abs(lags) <= size / 16, correlation, -np.inf).argmax(axis=1)][:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(2):  # Newton's method, from within a quarter of a sample
            turned = cross * np.exp(1j * omega * shift)
            step = (omega * turned.imag).sum(axis=1) / (omega**2 * turned.real).sum(axis=1)
            shift = shift - np.nan_to_num(step).clip(-0.5, 0.5)[:, None]
    return scipy.fft.irfft(spectra * np.exp(1j * omega * shift), size)[:, : wavelets.shape[1]]


def power_spectrum(traces: Array, reflectivity: Array, *, size: int) -> Array:
    """|W(f)|² for traces whose white reflectivity has that RMS per sample; NaN for dead ones."""
    live = recorded(traces)
    # Tapering each trace's live stretch keeps its cut ends from leaking across the band.
    fold = live.sum(axis=1, keepdims=True)
    taper = live * tukey((2 * live.cumsum(axis=1) - 1) / np.maximum(fold, 1) - 1, 0.2)
    spectra = scipy.fft.rfft(np.where(live, traces, 0) * taper, size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.abs(spectra) ** 2 / ((taper**2).sum(axis=1) * reflectivity**2)[:, None]


def zero_phase(power: Array, *, size: int, half: int) -> Array:
    """The zero-phase wavelet of 2 ``half`` + 1 samples that has this power spectrum.

    The power is smoothed first: the root of a raw periodogram is 11% too small on average.
    """
    lag = np.fft.fftfreq(size, 1 / size)
    correlation = scipy.fft.irfft(power, size) * tukey(lag / (2 * half + 1), 0.8)
    modulus = np.sqrt(np.maximum(scipy.fft.rfft(correlation).real, 0))
    return np.roll(scipy.fft.irfft(modulus, size), half, axis=1)[:, : 2 * half + 1] * _end_taper(
        half
    )


def _end_taper(half: int) -> Array:
    return tukey(np.arange(-half, half + 1) / (half + 1), _END_TAPER)
