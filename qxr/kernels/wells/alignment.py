"""Moving a log's times to where they fit a trace: a bulk shift, and a limited, smooth stretch."""

from dataclasses import dataclass, replace

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.wells.log_reflectivity import Sampling
from qxr.kernels.wells.matching import Match, WaveletPrior, convolution, delay_and_phase, match

FEWEST_SAMPLES = 1.25
"""The shortest window that can be tied, in wavelet lengths. Any wavelet would fit a shorter one."""

_SHIFT_REACH = 3.0
"""The search for a bulk shift covers this many standard deviations of the expected shift."""

_SHIFT_STEP = 0.004
"""The step of that search, in seconds. The fitted wavelet absorbs any smaller shift."""

_STRETCH = 0.005
"""The prior standard deviation of the stretch, in seconds. It is the timing error that is left
between checkshots once the sonic has been corrected to them."""

_STRETCH_LASTS = 0.06
"""The time over which the stretch varies, in seconds. With ``_STRETCH``, it implies changes of
about 6% in velocity."""

_MOST_STRETCH = 0.012
"""The largest stretch, in seconds. It is under half a period, so that no peak or trough can be tied
to its neighbour."""

_MOST_STRAIN = 0.15
"""The largest relative change of velocity that a stretch may imply. No sonic log is wrong by more
over such a length."""

_DOUBT = 2.0
"""A stretch is dropped, as a fit to noise, if the log of the odds against it reaches this."""

_STEPS = 6
"""The number of Gauss-Newton steps. After these, a step is a small part of a sample."""

_EDGE = 1 / 3
"""Samples this near the ends of the log, as a share of half the wavelet's length, are not fitted.
Reflections from the unlogged rock beyond reach them."""


@dataclass(frozen=True)
class Problem:
    """One trace, and a log that is to be moved onto it. Times are in seconds."""

    trace: Array
    allowed: Array  # the samples that may be fitted
    sampling: Sampling
    times: Array  # of the log's samples, before any move
    summed: Array  # the running sum of the log's coefficients
    half: int  # lags on each side of the wavelet's middle
    expected_shift: float  # at 1σ

    def without(self, samples: Array) -> "Problem":
        """The same, with some samples hidden."""
        return replace(self, allowed=self.allowed & ~samples)

    def covered(self, times: Array) -> Array:
        """The allowed samples that a log at these ``times`` explains."""
        edge, time = _EDGE * self.half * self.sampling.dt, self.sampling.time
        return self.allowed & (time >= times[0] + edge) & (time <= times[-1] - edge)

    def matrix(self, times: Array) -> Array:
        """The convolution matrix of the log at these ``times``."""
        return convolution(self.sampling.reflectivity(times, self.summed), self.half)

    def fit(self, times: Array, prior: WaveletPrior) -> Match:
        """The wavelet for the log at these ``times``."""
        rows = self.covered(times)
        return match(self.matrix(times)[rows], self.trace[rows], prior)


def align(problem: Problem, prior: WaveletPrior, stretch: bool) -> tuple[float, Array]:
    """The bulk shift, and the log's times after it and any stretch.

    The shift puts the middle of the wavelet at lag 0, which a free wavelet does not do by itself.
    """
    times = problem.times + _best_shift(problem, prior.narrowed())
    if stretch:
        times = _stretched(problem, _centred(problem, times, prior), prior)
    times = _centred(problem, times, prior)
    return float((times - problem.times).mean()), times


def _best_shift(problem: Problem, prior: WaveletPrior) -> float:
    dt, reach = problem.sampling.dt, _SHIFT_REACH * problem.expected_shift
    matrix, step = problem.matrix(problem.times), max(round(_SHIFT_STEP / dt), 1)
    best, highest = 0.0, -np.inf
    for samples in step * np.arange(-int(reach / dt / step), int(reach / dt / step) + 1):
        rows = np.flatnonzero(problem.covered(problem.times + samples * dt))
        rows = rows[(rows >= samples) & (rows < len(matrix) + samples)]
        if rows.size > matrix.shape[1] / 2:
            found = match(matrix[rows - samples], problem.trace[rows], prior)
            score = found.evidence - (samples * dt / problem.expected_shift) ** 2 / 2
            if score > highest:
                best, highest = samples * dt, score
    return best


def _centred(problem: Problem, times: Array, prior: WaveletPrior) -> Array:
    delay, _ = delay_and_phase(problem.fit(times, prior).wavelet)
    return times + np.clip(delay, -problem.half, problem.half) * problem.sampling.dt


def _stretched(problem: Problem, times: Array, prior: WaveletPrior) -> Array:
    """The most probable stretch under a Gaussian prior, by Gauss-Newton; or none.

    A small delay u(t) changes the synthetic by −u times its slope. What the wavelet could absorb
    is taken out of that, since it is fitted again at each step.
    """
    knots = np.arange(times[0] - _STRETCH_LASTS, times[-1] + 2 * _STRETCH_LASTS, _STRETCH_LASTS)

    def bumps(at: Array) -> Array:
        distance = (at[:, None] - knots) / _STRETCH_LASTS
        return _STRETCH * np.pi**-0.25 * np.exp(-0.5 * distance**2)

    on_log, amounts, moved = bumps(times), np.zeros(knots.size), times
    for _ in range(_STEPS):
        rows, matrix = problem.covered(moved), problem.matrix(moved)
        found = match(matrix[rows], problem.trace[rows], prior)
        synthetic = matrix @ found.wavelet
        slope = np.gradient(synthetic, problem.sampling.dt)[rows]
        change = -slope[:, None] * bumps(np.interp(problem.sampling.time[rows], moved, times))
        absorbed = found.directions.T @ change
        normal = change.T @ change - absorbed.T @ absorbed + found.noise * np.eye(knots.size)
        gradient = change.T @ (problem.trace - synthetic)[rows] - found.noise * amounts
        amounts = amounts + np.linalg.solve(normal, gradient)
        amounts /= _excess(on_log @ amounts, times)
        moved = times + on_log @ amounts
    # The stretch must earn its place: by Laplace's approximation, the gain in log evidence is
    # reduced by a penalty for its size and for its degrees of freedom.
    charge = (amounts @ amounts + np.linalg.slogdet(normal / found.noise).logabsdet) / 2
    gain = problem.fit(moved, prior).evidence - problem.fit(times, prior).evidence
    return moved if gain - charge > -_DOUBT else times


def _excess(stretch: Array, times: Array) -> float:
    """The factor by which a stretch exceeds its limits; 1 if it is within them."""
    strain = np.abs(np.diff(stretch) / np.maximum(np.diff(times), 1e-12)).max()
    return float(max(1, np.abs(stretch).max() / _MOST_STRETCH, strain / _MOST_STRAIN))
