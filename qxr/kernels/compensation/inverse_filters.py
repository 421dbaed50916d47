"""The stabilised inverse Q filters of Wang (2006), in a form that is quick to apply.

The filter for an accumulated loss τ = ∫ dt/Q is

    (β + σ²)/(β² + σ²) exp(2πif τ Re F),    β = exp(−πfτ)

Its gain follows 1/β up to a limit, and falls back to 1 where the loss is greater still.

In time it has a *core* that changes quickly with τ, and long *tails* that come from its corners at
zero frequency and at Nyquist. The cores are kept in a table. The tails for all τ up to some limit
are mixes of three or four, which a singular value decomposition finds.
"""

import bisect
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import dispersion

_TOLERANCE = 2e-3  # the largest error of a filter's tails, as a share of its gain at that frequency
_SPACING = 0.25  # of τ in sample intervals, between the filters that are decomposed
_USUAL_TURN = 3.0  # radians of phase at Nyquist for a sample of τ; a faster turn needs closer ones
_FINE_STEPS = 8  # in a spacing; a line between two is then within the tolerance at Nyquist
_MOST_FILTERS = 2048  # that are decomposed; only a loss that leaves nothing needs more

# A tail falls only as 1/t, so a filter is brought to time by an FFT that is long beside both the
# trace and the loss. What wraps round is then about 2% of the tail at the trace's length.
_DESIGN_PER_SAMPLE = 12
_DESIGN_PER_LOSS = 32
_LONGEST_LOSS = 2**11  # samples that count for that; more leaves nothing to restore

_REACH_PER_LOSS = 5.0  # a core falls as exp(−πt/τ), so at 5τ it is lost in the tails
_REACH_MULTIPLE = 16  # samples, so that a core fills whole groups of the processor's vectors
_LARGEST_TABLE = 2**22  # values; a greater loss gets shorter cores, and more tails


class Family(NamedTuple):
    """The filters for τ from 0 to a limit."""

    size: int  # of the FFT
    step: float  # of τ between the rows of ``cores`` and ``mixes``, in seconds
    cores: Array  # (τ, 2 × reach): the weights of the samples from reach − 1 before to reach after
    tails: Array  # (tail, frequency)
    mixes: Array  # (τ, tail)


def damping(gain_limit: float) -> float:
    """σ², for a gain that peaks at ``gain_limit``, a ratio of amplitudes."""
    # The peak is (1 + √(1 + 1/σ²))/2. Wang's rule for σ² overshoots the limit by 1 dB.
    return 1 / max(4 * gain_limit * (gain_limit - 1), 1e-12)


def _gains(f: Array, loss: Array, gain_limit: float) -> Array:
    """The filter's size at ``f`` in Hz, for a ``loss`` in seconds that broadcasts with it."""
    beta = np.exp(-np.pi * f * loss)
    return (beta + damping(gain_limit)) / (beta**2 + damping(gain_limit))


@lru_cache(maxsize=16)
def family(
    limit: float,
    dt: float,
    samples: int,
    gain_limit: float,
    reference: float | None,
    dtype: np.dtype,
) -> Family:
    """The filters up to a loss of ``limit`` seconds, for traces of ``samples`` and ``dtype``."""
    size = 2 * scipy.fft.next_fast_len(samples, real=True)  # so that nothing wraps round
    turn = abs(math.log(0.5 / dt / reference)) if reference else 0
    spacing = _SPACING * dt * _USUAL_TURN / max(turn, _USUAL_TURN)
    losses = np.linspace(0, limit, min(int(limit / spacing) + 4, _MOST_FILTERS))
    fine = np.linspace(0, limit, _FINE_STEPS * (losses.size - 1) + 1)
    gains = _gains(np.fft.rfftfreq(size, dt), losses[:, None], gain_limit)

    wanted = _REACH_MULTIPLE * math.ceil(_REACH_PER_LOSS * limit / dt / _REACH_MULTIPLE)
    reach = min(wanted, _LARGEST_TABLE // (2 * fine.size), size // 2)
    core_lags = np.arange(reach - 1, -reach - 1, -1)
    in_time = _in_time(losses, dt, size // 2, gain_limit, reference)
    cores = in_time[:, core_lags]
    in_time[:, core_lags] = 0
    mixes, tails = _as_mixes(scipy.fft.rfft(in_time), _TOLERANCE * gains)

    def at_fine_steps(table: Array) -> Array:
        return scipy.interpolate.CubicSpline(losses, table)(fine).astype(dtype, order="C")

    tails = tails.astype(np.promote_types(dtype, np.complex64))
    return Family(size, fine[1], at_fine_steps(cores), tails, at_fine_steps(mixes))


def _in_time(
    losses: Array, dt: float, span: int, gain_limit: float, reference: float | None
) -> Array:
    """Each filter at lags from −``span`` to ``span`` − 1 samples, in an FFT's order."""
    loss_in_samples = int(min(losses[-1] / dt, _LONGEST_LOSS))
    wanted = _DESIGN_PER_SAMPLE * span + _DESIGN_PER_LOSS * loss_in_samples
    size = 2 * scipy.fft.next_fast_len(wanted // 2, real=True)
    f, lags = np.fft.rfftfreq(size, dt), np.r_[:span, -span:0]
    phase_per_loss = 2 * np.pi * f * dispersion(f, reference).real if reference else 0
    filters = np.empty((len(losses), len(lags)))
    for row, loss in enumerate(losses):
        response = _gains(f, loss, gain_limit) * np.exp(1j * phase_per_loss * loss)
        filters[row] = scipy.fft.irfft(response, size)[lags]
    return filters


def _as_mixes(spectra: Array, allowed: Array) -> tuple[Array, Array]:
    """``spectra`` as real mixes on (row, few), of a few on (few, frequency), within ``allowed``."""
    values = spectra.view(float)
    # These are the left singular vectors, strongest first, in a fraction of an SVD's time.
    mixes = np.linalg.eigh(values @ values.T).eigenvectors[:, ::-1]

    def tails(count: int) -> Array:
        return (mixes[:, :count].T @ values).view(complex)

    def is_enough(count: int) -> bool:
        mixed = (mixes[:, :count] @ tails(count).view(float)).view(complex)
        return bool((np.abs(mixed - spectra) <= allowed).all())

    plenty = 1
    while plenty < len(mixes) and not is_enough(plenty):
        plenty *= 2
    count = bisect.bisect_left(
        range(len(mixes)), True, plenty // 2 + 1, min(plenty, len(mixes)), key=is_enough
    )
    return mixes[:, :count], tails(count)
