"""Least squares on one trace's window, for the model of ``layering_model``. qxr's own method."""

from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core.signals import tukey, wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import layering_model as model
from qxr.kernels.event_q.layering_loops import Waves
from qxr.kernels.event_q.layering_model import Settings, Synthetic
from qxr.kernels.event_q.picks import pick_limit
from qxr.kernels.event_q.starts import TYPICAL_INVERSE_Q
from qxr.kernels.event_q.windows import band_weights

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

# Marquardt's damping, as a share of the normal matrix's diagonal.
_LEAST_DAMPING = 1e-10  # keeps the matrix invertible where two unknowns do the same thing
_FIRST_DAMPING = 1e-3  # after a step that failed
_DAMPING_STEP = 10

_TRIES = 25
"""Shifts tried for a start. Across the limits of a pick they are about 1/20 of a period apart."""

_WIDEST_LOG_FACTOR = 0.7
"""A start's factor on the impedance is within 2 either way: it comes from a linear guess."""


class State(NamedTuple):
    """The fit at one value of the unknowns."""

    x: Array  # (unknown,)
    waves: Waves
    residual: Array  # (frequency,), complex
    jacobian: Array  # (free unknown, frequency), complex
    cost: float  # Σ |residual|²


class Problem:
    """One window, as values = B(f) FFT(taper × samples), with B the band's weight."""

    def __init__(
        self, synthetic: Synthetic, samples: Array, wavelet: Array, settings: Settings
    ) -> None:
        """``samples`` is the trace at those of ``synthetic``, with NaN where it is muted."""
        live = np.isfinite(samples)
        size = scipy.fft.next_fast_len(samples.size, real=True)
        frequency = np.fft.rfftfreq(size, settings.dt)
        source = wavelet_spectrum(wavelet, settings.first_lag, settings.dt, size)
        self.synthetic = synthetic
        self._size = size
        self._omega = 2 * np.pi * frequency
        self._taper = live * tukey(np.linspace(-1, 1, samples.size + 2)[1:-1], _TAPERED)
        self._weights = band_weights(frequency, settings.dt, settings.band, source)
        self.live_share = float((self._taper**2).sum() / size)
        self.values = self._transform(np.where(live, samples, 0))
        self.energy = _energy(self.values)
        fitted = np.ones(model.UNKNOWNS, bool)
        fitted[model.PHASE] = settings.fit_phase
        fitted[model.THICKNESS] = settings.fit_thickness
        self.free = np.flatnonzero(fitted)

    def _transform(self, samples: Array) -> Array:
        return scipy.fft.rfft(samples * self._taper, self._size) * self._weights

    def at(self, x: Array, waves: Waves) -> State:
        """The residual and its derivatives at ``x``."""
        terms = self._transform(self.synthetic.terms(x, waves))
        residual = self.values - terms[0]
        return State(x, waves, residual, terms[1 + self.free], _energy(residual))

    def start(self, thickness: float, waves: Waves) -> State:
        """The best shift near the pick, with the wavelet and the target's impedance regressed."""
        x = np.zeros(model.UNKNOWNS)
        x[model.INVERSE_Q] = TYPICAL_INVERSE_Q
        x[model.THICKNESS] = thickness
        terms = self._transform(self.synthetic.terms(x, waves)[[0, 1 + model.LOG_FACTOR]])
        shifts = np.linspace(-1, 1, _TRIES) * pick_limit(np.array(self.synthetic.period))
        moved = self.values * np.exp(1j * np.outer(shifts, self._omega))
        sums = np.einsum("ik,sk->is", terms.conj(), moved)
        normal = np.einsum("ik,jk->ij", terms.conj(), terms)
        if model.PHASE not in self.free:
            sums = sums.real
            normal = normal.real
        shares = _inverse(normal, _FIRST_DAMPING) @ sums
        explained = (shares.conj() * sums).real.sum(axis=0)
        best = np.argmax(np.where(shares[0].real > 0, explained, 0))
        gain, contrast = shares[:, best]
        x[model.SHIFT] = shifts[best]
        x[model.PHASE] = np.angle(gain) if model.PHASE in self.free else 0
        x[model.LOG_SCALE] = np.log(np.abs(gain))
        x[model.LOG_FACTOR] = (contrast / gain).real.clip(-_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR)
        return self.at(x, waves)

    def descend(self, state: State) -> tuple[State, bool]:
        """Levenberg and Marquardt's method: where it ends, and whether it settled there."""
        damping = _LEAST_DAMPING
        for _ in range(_ITERATIONS):
            if not np.isfinite(state.cost):
                break
            if promise(state) <= _SETTLED * state.cost + _EXACT * self.energy:
                return state, True
            x = state.x.copy()
            x[self.free] += _step(state, damping)
            trial = self.at(x, state.waves)
            if trial.cost < state.cost:
                state = trial
                damping = max(damping / _DAMPING_STEP, _LEAST_DAMPING)
            else:
                damping = max(damping * _DAMPING_STEP, _FIRST_DAMPING)
        return state, False


def promise(state: State) -> float:
    """By how much a full step would lower the cost, if the model were linear."""
    return float(_step(state, _LEAST_DAMPING) @ _gradient(state))


def filters(state: State) -> Array:
    """g = (JᵀJ)⁻¹J on (free unknown, frequency): noise n adds Re Σ conj(g) n to an unknown."""
    return np.einsum("ij,jk->ik", _inverse(_normal(state), _LEAST_DAMPING), state.jacobian)


def _step(state: State, damping: float) -> Array:
    return _inverse(_normal(state), damping) @ _gradient(state)


def _normal(state: State) -> Array:
    pairs = state.jacobian.view(float)
    return np.einsum("ik,jk->ij", pairs, pairs)


def _gradient(state: State) -> Array:
    return np.einsum("ik,k->i", state.jacobian.view(float), state.residual.view(float))


def _inverse(normal: Array, damping: float) -> Array:
    """(N + damping × diag N)⁻¹, found with a unit diagonal since the unknowns' units differ."""
    scale = np.sqrt(normal.diagonal().real)
    scales = np.outer(scale, scale)
    return np.linalg.inv(normal / scales + damping * np.eye(len(scale))) / scales


def _energy(values: Array) -> float:
    return float(np.vdot(values, values).real)
