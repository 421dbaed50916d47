"""Least squares on one trace's window, for the model of ``model``. qxr's own method."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import tukey
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import marquardt_loops
from qxr.kernels.event_q.estimates import TYPICAL_INVERSE_Q
from qxr.kernels.event_q.layering import unknowns
from qxr.kernels.event_q.layering.model import Synthetic, WaveletSpectra
from qxr.kernels.event_q.layering.response_loops import WaveKinds
from qxr.kernels.event_q.marquardt_loops import DAMPING_AFTER_FAILURE, LEAST_DAMPING

_TAPERED = 0.1
"""The share of the window that is tapered, so that noise outside the band does not leak into it.
The model is tapered alike, so more would only waste samples."""

_ITERATIONS = 40
"""Trial steps before a fit is given up. It bounds the time spent where the layering is wrong."""

_SETTLED = 1e-4
"""The share of the cost that a further step must promise. With some 50 independent values in a
window, such a step is under a tenth of a standard error."""

_EXACT = 1e-12
"""A share of the data's energy that is within the rounding of float32 samples."""

BACKGROUND_STD = 0.015
"""The prior error of the background's 1/Q, about 0: most rock has a Q of 50 or more. It decides
only where the window is too noisy, or too empty, to measure that loss."""

_VALUES_PER_PERIOD = 2.5
"""Independent values of noise in a period of a Ricker wavelet. They weigh the data against that
prior."""

_SHARES = np.linspace(-1, 1, 25)
"""Shifts tried for a start, as shares of the pick's limit: about 1/20 of a period apart."""

_LOG_FACTORS = (-0.7, 0.7)
"""A start's factor on the impedance is within 2 either way: it comes from a linear guess."""


class Step(NamedTuple):
    """A step, and what it rests on. All is NaN if the normal matrix has no inverse."""

    change: Array  # (free unknown,)
    promise: float  # the fall in Σ |residual|², if the model is linear and the damping slight
    inverse: Array  # (free unknown, free unknown): of the damped normal matrix


class State(NamedTuple):
    """The fit at one value of the unknowns."""

    x: Array  # (unknown,)
    waves: WaveKinds
    residual: Array  # (frequency,), complex
    jacobian: Array  # (free unknown, frequency), complex
    cost: float  # Σ |residual|², raised by the prior on the background
    prior: float  # that prior's weight in the normal matrix

    def step(self, damping: float = LEAST_DAMPING) -> Step:
        """The step from here. The prior draws the background, which is the last unknown, to 0."""
        derivatives = self.jacobian.view(float)
        normal, gradient = derivatives @ derivatives.T, derivatives @ self.residual.view(float)
        marquardt_loops.damp(normal, damping)
        normal[-1, -1] += self.prior
        gradient[-1] -= self.prior * self.x[unknowns.BACKGROUND]
        change = np.empty_like(gradient)
        promise = marquardt_loops.step(normal, gradient, change)
        return Step(change, promise, inverse=normal)


class LayeringProblem:
    """One window, as values = B(f) FFT(taper × samples), with B the band's weight."""

    def __init__(self, synthetic: Synthetic, samples: Array, wavelet: WaveletSpectra) -> None:
        """``samples`` is the trace at those of ``synthetic``, with NaN where it is muted."""
        live, settings = np.isfinite(samples), wavelet.settings
        size = scipy.fft.next_fast_len(samples.size, real=True)
        frequency = np.fft.rfftfreq(size, settings.dt)
        self._shifts = _SHARES * wavelet.pick_limit
        self.synthetic = synthetic
        self._size = size
        self._omega = 2 * np.pi * frequency
        self._taper = live * _taper(samples.size)
        self._weights = wavelet.weights(size)
        self.live_share = float((self._taper**2).sum() / size)
        self.values = self._transform(np.where(live, samples, 0))
        self.energy = _energy(self.values)
        self._independent = _VALUES_PER_PERIOD * live.sum() * settings.dt / wavelet.period
        self.free = settings.free

    def _transform(self, samples: Array) -> Array:
        return scipy.fft.rfft(samples * self._taper, self._size) * self._weights

    def at(self, x: Array, waves: WaveKinds) -> State:
        """The residual and its derivatives at ``x``.

        The level of noise is not known, so the prior multiplies: for n independent values and a
        background b, cost = Σ |residual|² (1 + b²/nσ²).
        """
        terms = self._transform(self.synthetic.terms(x, waves, self.free))
        residual = self.values - terms[0]
        left = _energy(residual)
        spread = self._independent * BACKGROUND_STD**2
        background = x[unknowns.BACKGROUND]
        prior = left / (spread + background**2)
        return State(x, waves, residual, terms[1:], left * (1 + background**2 / spread), prior)

    def start(self, thickness: float, waves: WaveKinds) -> State:
        """The best shift near the pick, with the wavelet and the target's impedance regressed."""
        x = np.zeros(len(unknowns.NAMES))
        x[unknowns.INVERSE_Q] = TYPICAL_INVERSE_Q
        x[unknowns.THICKNESS] = thickness
        terms = self._transform(self.synthetic.terms(x, waves, [unknowns.LOG_FACTOR]))
        shifts = self._shifts
        moved = np.empty((shifts.size, self._omega.size), complex)
        moved[0] = self.values * np.exp(1j * shifts[0] * self._omega)
        moved[1:] = np.exp(1j * (shifts[1] - shifts[0]) * self._omega)
        moved = moved.cumprod(axis=0)
        sums = np.einsum("ik,sk->is", terms.conj(), moved)
        normal = np.einsum("ik,jk->ij", terms.conj(), terms)
        if unknowns.PHASE not in self.free:
            sums = sums.real
            normal = normal.real
        (a, b), (c, d) = normal * (1 + DAMPING_AFTER_FAILURE * np.eye(2))
        shares = np.array([d * sums[0] - b * sums[1], a * sums[1] - c * sums[0]]) / (a * d - b * c)
        explained = (shares.conj() * sums).real.sum(axis=0)
        best = np.argmax(np.where(shares[0].real > 0, explained, 0))
        gain, contrast = shares[:, best]
        x[unknowns.SHIFT] = shifts[best]
        x[unknowns.PHASE] = np.angle(gain) if unknowns.PHASE in self.free else 0
        x[unknowns.LOG_SCALE] = np.log(np.abs(gain))
        x[unknowns.LOG_FACTOR] = np.clip((contrast / gain).real, *_LOG_FACTORS)
        return self.at(x, waves)

    def descend(self, state: State) -> tuple[State, bool]:
        """Levenberg and Marquardt's method: where it ends, and whether it settled there."""
        damping = LEAST_DAMPING
        for _ in range(_ITERATIONS):
            step = state.step()
            if not np.isfinite(step.promise):
                break
            if step.promise <= _SETTLED * state.cost + _EXACT * self.energy:
                return state, True
            x = state.x.copy()
            x[self.free] += (state.step(damping) if damping > LEAST_DAMPING else step).change
            trial = self.at(x, state.waves)
            succeeded = trial.cost < state.cost
            damping = marquardt_loops.next_damping(damping, succeeded)
            state = trial if succeeded else state
        return state, False


@lru_cache
def _taper(count: int) -> Array:
    return tukey(np.linspace(-1, 1, count + 2)[1:-1], _TAPERED)


def _energy(values: Array) -> float:
    return float(np.vdot(values, values).real)
