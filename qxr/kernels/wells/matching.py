"""The wavelet that best turns a known reflectivity into a trace.

    trace = reflectivity ∗ wavelet + noise

That is linear least squares, but a free wavelet fits noise as readily as signal. So it has a
Gaussian prior: it should have the trace's own band, and fade towards its ends under a Gaussian
envelope, the *bell*. The bell's width and the prior's strength are those that maximise the marginal
likelihood of the trace, or *evidence*. This is qxr's own method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import lag_taper
from qxr.kernels.core.types import Array

# The bell's standard deviations that are tried, as shares of half the wavelet's length. A narrower
# bell would cut off the wavelet's side lobes.
_WIDTHS = (0.35, 0.5, 0.8, 1.5)

_END_TAPER = 0.2
"""The share of a wavelet over which it is tapered to zero at its ends."""

_STRENGTHS = np.geomspace(1e-3, 1e9, 49)
"""The strengths of the prior that are tried, as ratios of signal power to noise power in the
component of the wavelet that the data determine best."""

_BAND_FLOOR = 1e-4
"""The power that the prior still allows outside the trace's band, relative to the trace's mean."""

_MOST_TERMS = 3
"""Of a gather's wavelets in sin²θ. Stretch and loss need no more, and noise would take the rest."""

_MOST_STACKS = 5
"""So few angles are partial stacks. Each may have been filtered alone, and may need a term."""

_RANK = 1e-9
"""Components whose prior variance is under this share of the largest are dropped."""


class Match(NamedTuple):
    """A fitted wavelet."""

    wavelet: Array  # (lag,)
    std: Array
    evidence: float  # ln of how much likelier the trace is than with no wavelet at all
    noise: float  # the variance of white noise that would disturb the fit as the residual does
    directions: Array  # (sample, direction): changes of the trace that a new wavelet can absorb


@dataclass(frozen=True)
class WaveletPrior:
    """What a wavelet for one trace may be."""

    bases: list[Array]  # for each bell, on (lag, direction): the root of the covariance
    redundancy: float  # how many samples of the trace make one independent value

    @classmethod
    def of(cls, trace: Array, half: int) -> "WaveletPrior":
        """The prior for 2 ``half`` + 1 lags, from the stretch of ``trace`` that is to be fitted."""
        size = scipy.fft.next_fast_len(2 * trace.size + 4 * half)
        power = np.abs(scipy.fft.rfft(trace, size)) ** 2
        correlation = scipy.fft.irfft(power, size)[: 2 * half + 1]
        # Windowing the autocorrelation smooths the spectrum: the band stays, the geology's ripple
        # goes.
        correlation *= np.exp(-0.5 * (2 * np.arange(2 * half + 1) / half) ** 2) / correlation[0]
        redundancy = 2 * float((correlation**2).sum()) - 1
        band = scipy.linalg.toeplitz(correlation) + _BAND_FLOOR * np.eye(2 * half + 1)
        variances, directions = np.linalg.eigh(band)
        kept = variances > _RANK * variances[-1]
        root, lag = directions[:, kept] * np.sqrt(variances[kept]), np.arange(-half, half + 1)
        ends = lag_taper(half, _END_TAPER)
        bells = (ends * np.exp(-0.5 * (lag / (width * half)) ** 2) for width in _WIDTHS)
        return cls([bell[:, None] * root for bell in bells], redundancy)

    def narrowed(self) -> "WaveletPrior":
        """With the narrowest bell alone, for judging where the wavelet lies."""
        return WaveletPrior(self.bases[:1], self.redundancy)

    def summing_to_zero(self, terms: int) -> "WaveletPrior":
        """For so many wavelets end to end, each with nothing at 0 Hz, where no seismic has any.

        The sum is taken off evenly along the wavelet, which changes only the lowest frequencies.
        """
        level = lag_taper(len(self.bases[0]) // 2, _END_TAPER)
        bases = (basis - np.outer(level / level.sum(), basis.sum(axis=0)) for basis in self.bases)
        return WaveletPrior([np.kron(np.eye(terms), basis) for basis in bases], self.redundancy)


def convolution(reflectivity: Array, half: int) -> Array:
    """The matrix on (sample, lag) that turns a wavelet of 2 ``half`` + 1 samples into a trace."""
    padded = np.pad(reflectivity, half)
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1)[:, ::-1]


def match(matrix: Array, trace: Array, prior: WaveletPrior) -> Match:
    """The most probable wavelet, for the rows of ``convolution`` that go with ``trace``."""
    fits = (_under(matrix, trace, basis, prior.redundancy) for basis in prior.bases)
    return max(fits, key=lambda found: found.evidence)


def match_angles(
    matrices: Array, traces: Array, rows: Array, places: Array, prior: WaveletPrior
) -> Array:
    """Wavelets on (angle, lag) that are a polynomial in ``places``, of the likeliest degree.

    A wavelet that is fitted to one angle alone takes up that angle's noise. ``matrices`` holds each
    angle's ``convolution``, and ``rows``, on (angle, sample), says what is fitted. Beyond the
    angles that have rows, the wavelet is held.
    """
    fitted = np.unique(places[rows.any(axis=1)])
    across = np.interp(places, fitted[[0, -1]], [-1, 1])
    most = fitted.size if fitted.size <= _MOST_STACKS else _MOST_TERMS
    angle, fits = np.nonzero(rows)[0], []
    for terms in range(min(2, most), most + 1):
        shares = np.polynomial.legendre.legvander(across, terms - 1)
        design = (shares[angle, :, None] * matrices[rows][:, None]).reshape(angle.size, -1)
        found = match(design, traces[rows], prior.summing_to_zero(terms))
        fits.append((found.evidence, shares @ found.wavelet.reshape(terms, -1)))
    return max(fits, key=lambda fit: fit[0])[1]


def _under(matrix: Array, trace: Array, basis: Array, redundancy: float) -> Match:
    """The best wavelet under one bell, at the strength of prior that has the most evidence."""
    design = matrix @ basis
    strengths, directions = np.linalg.eigh(design.T @ design)
    strengths = strengths.clip(0) + 1e-300
    seen = design @ directions
    projection, energy = trace @ seen, trace @ trace + 1e-300

    variances = _STRENGTHS[:, None] / strengths[-1]  # of the prior, over the noise's
    gains = variances / (1 + variances * strengths)
    left = np.maximum(energy - gains @ projection**2, 1e-14 * energy)
    independent = trace.size / redundancy
    evidence = -independent / 2 * np.log(left / energy) - np.log1p(variances * strengths).sum(1) / 2
    best = evidence.argmax()

    gain, shapes, noise = gains[best], basis @ directions, left[best] / independent
    return Match(
        wavelet=shapes @ (gain * projection),
        std=np.sqrt(noise * (shapes**2 @ gain)),
        evidence=float(evidence[best]),
        noise=float(noise),
        directions=seen * np.sqrt(gain),
    )


def delay_and_phase(wavelet: Array) -> tuple[float, float]:
    """The delay in samples and the constant phase in radians that fit the wavelet's phase best.

    They maximise Re Σ |W| W exp(iωδ − iφ). For a zero-phase wavelet that has been delayed and
    rotated, that returns the delay and the rotation.
    """
    size, finer = 4 * wavelet.size, 32
    centred = np.roll(np.pad(wavelet, (0, size - wavelet.size)), -(wavelet.size // 2))
    spectrum = scipy.fft.rfft(centred)
    analytic = scipy.fft.ifft(np.abs(spectrum) * spectrum, finer * size)
    peak = int(np.abs(analytic).argmax())
    return float(np.fft.fftfreq(finer * size)[peak] * size), float(np.angle(analytic[peak]))
