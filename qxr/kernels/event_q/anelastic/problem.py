"""The model of the five-property fit: Zoeppritz coefficients for PP and PS, under a wavelet.

    model(θ, f) = R(θ, f) W(f) exp(iφ − 2πif (pick + δ))

R is from Innanen's eq. 2, with velocities v/(1 + F/Q). Bare coefficients have W = 1, and no δ or φ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.event_q.observations import Coefficients, TraceWindow
from qxr.kernels.reflectivity import interfaces
from qxr.kernels.reflectivity.waves import RPP, RPS
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

# The entries of ``x``. First come the lower rock's, with the three elastic ones as logarithms of
# ratios to ``AnelasticProblem.origin``. Then come each wave's δ, in periods, and its φ, in radians.
NAMES = ("vp", "vs", "rho", "inverse_q", "inverse_qs")
ROCK, ELASTIC, ANELASTIC = slice(5), slice(3), slice(3, 5)
DELAY = {RPP: 5, RPS: 7}
PHASE = {RPP: 6, RPS: 8}
UNKNOWNS = 9

_STEP = 1e-5
"""The step for central differences. The most accurate one is about the cube root of float64's
precision."""

_VP_VS_UNDER_FLUID = 3
"""Vs below the interface is fitted as a ratio to Vs above it. A fluid has none, so its Vp divided
by this, the Vp/Vs of a soft sediment, is used instead."""


@dataclass(frozen=True)
class AnelasticSettings:
    """The choices that are the same for every gather."""

    method: str  # "exact" or "linear"
    references: tuple[float, float]  # f_r for P and for S, in Hz
    fit_phase: bool


class AngleBlock(NamedTuple):
    """Angles of one wave that share their frequencies."""

    wave: int  # ``RPP`` or ``RPS``, from ``reflectivity.waves``
    sines: Array  # (angle,)
    observed: Coefficients  # with a row for each angle


class AnelasticProblem:
    """One interface, seen in ``blocks``, under a rock whose properties are single numbers."""

    def __init__(self, blocks: list[AngleBlock], upper: Rock, settings: AnelasticSettings) -> None:
        self.blocks = blocks
        self.upper = upper
        self.settings = settings
        vs = upper.vs if upper.vs > 0 else upper.vp / _VP_VS_UNDER_FLUID
        self.origin = np.array([upper.vp, vs, upper.rho], float)
        self.values = np.concatenate([block.observed.values.ravel() for block in blocks])
        self.data_norm = float(np.linalg.norm(self.values))

        first = blocks[0].observed
        self.timed = isinstance(first, TraceWindow)  # coefficients have no delay to fit
        self.period = float(first.period[0]) if self.timed else 0.0  # the unit of δ, in seconds
        fitted = np.arange(UNKNOWNS) < len(NAMES)
        for block in blocks:
            fitted[DELAY[block.wave]] = self.timed
            fitted[PHASE[block.wave]] = self.timed and settings.fit_phase
        self.free = np.flatnonzero(fitted)

    def law(self, block: AngleBlock) -> LossLaw:
        """F at the block's frequencies."""
        return LossLaw.at(block.observed.frequency, self.settings.references)

    def times(self, x: Array, block: AngleBlock) -> Array:
        """The event's time in the window of each angle, in seconds."""
        return block.observed.top + x[DELAY[block.wave]] * self.period

    def carrier(self, x: Array, block: AngleBlock) -> Array:
        """The model for R = 1, on (angle, frequency)."""
        cycles = np.outer(self.times(x, block), block.observed.frequency)
        return block.observed.wavelet * np.exp(1j * (x[PHASE[block.wave]] - 2 * np.pi * cycles))

    def models(self, x: Array) -> list[Array]:
        """The model for each block, on (angle, frequency)."""
        lower = self._lower_rock(x)
        return [self._coefficient(lower, block) * self.carrier(x, block) for block in self.blocks]

    def residual(self, x: Array) -> Array:
        """The models less the data, block after block, with complex values as pairs of reals."""
        models = np.concatenate([model.ravel() for model in self.models(x)])
        return np.nan_to_num((models - self.values).view(float))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of ``residual``, on (real value, free unknown).

        Those by the rock are central differences, with all its trials in one call.
        """
        steps = _STEP * np.eye(len(NAMES), UNKNOWNS)
        trials = np.vstack([x, x + steps, x - steps])
        lower, parts = self._lower_rock(trials[:, None, None]), []
        for block in self.blocks:
            models = self._coefficient(lower, block) * self.carrier(x, block)
            raised, lowered = np.split(models[1:], 2)
            by = np.zeros((UNKNOWNS, *models.shape[1:]), complex)
            by[ROCK] = (raised - lowered) / (2 * _STEP)
            by[DELAY[block.wave]] = -1j * block.observed.omega * self.period * models[0]
            by[PHASE[block.wave]] = 1j * models[0]
            parts.append(by[self.free].reshape(len(self.free), -1))
        return np.nan_to_num(np.concatenate(parts, axis=1).view(float)).T

    def _lower_rock(self, x: Array) -> Rock:
        """``x`` is (..., unknown)."""
        vp, vs, rho = np.moveaxis(self.origin * np.exp(x[..., ELASTIC]), -1, 0)
        qp, qs = np.moveaxis(1 / x[..., ANELASTIC], -1, 0)
        zero = np.zeros(())
        return Rock(vp, vs, rho, qp, qs, epsilon=zero, delta=zero, epsilon_q=zero, delta_q=zero)

    def _coefficient(self, lower: Rock, block: AngleBlock) -> Array:
        law = self.law(block)
        sines = block.sines[:, None]
        # Traces are modelled with a real horizontal slowness, as for a ray. Coefficients are
        # defined for a homogeneous incident wave, whose slowness is complex in lossy rock.
        incident = LossLaw(np.zeros_like(law.p), np.zeros_like(law.s)) if self.timed else law
        p = sines / interfaces.phase_velocity(self.upper, sines, incident)
        return interfaces.scatter(p, self.upper, lower, law)[block.wave]
