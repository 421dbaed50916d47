"""The model of the five-property fit: Zoeppritz coefficients for PP and PS, under a wavelet.

    model(θ, f) = R(θ, f) W(f) exp(iφ − 2πif (pick + δ))

R is from Innanen's eq. 2, with velocities v/(1 + F/Q). Bare coefficients have W = 1, and no δ or φ.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.event_q.anelastic.unknowns import ANELASTIC, ELASTIC, ROCK, ROCK_UNKNOWNS
from qxr.kernels.event_q.observations import Coefficients, Window
from qxr.kernels.reflectivity import interfaces
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

_STEP = 1.5e-8
"""The step for forward differences. The most accurate one is the square root of float64's
precision."""

_VP_VS_UNDER_FLUID = 3
"""Vs below the interface is fitted as a ratio to Vs above it. A fluid has none, so its Vp divided
by this, the Vp/Vs of a soft sediment, is used instead."""


@dataclass(frozen=True)
class Settings:
    """The choices that are the same for every gather."""

    method: str  # "exact" or "linear"
    references: tuple[float, float]  # f_r for P and for S, in Hz
    fit_phase: bool


class Block(NamedTuple):
    """Angles of one wave that share their frequencies."""

    wave: int  # ``RPP`` or ``RPS``, from ``reflectivity.waves``
    sines: Array  # (angle,)
    seen: Coefficients  # with a row for each angle


class Problem:
    """One interface, seen in ``blocks``, under a rock whose properties are single numbers."""

    def __init__(self, blocks: list[Block], upper: Rock, settings: Settings) -> None:
        self.blocks = blocks
        self.upper = upper
        self.settings = settings
        vs = upper.vs if upper.vs > 0 else upper.vp / _VP_VS_UNDER_FLUID
        self.origin = np.array([upper.vp, vs, upper.rho], float)
        values = np.concatenate([block.seen.values.ravel() for block in blocks])
        self.data_norm = float(np.linalg.norm(values))

        first = blocks[0].seen
        self.timed = isinstance(first, Window)  # traces have a delay to fit; coefficients do not
        self.period = float(first.period[0]) if self.timed else 0.0  # the unit of δ, in seconds
        self.delays: dict[int, int] = {}  # the index of each wave's δ among the unknowns
        self.phases: dict[int, int] = {}  # and of its φ
        self.unknowns = ROCK_UNKNOWNS
        if self.timed:
            for wave in sorted({block.wave for block in blocks}):
                self.delays[wave] = self._add_unknown()
                if settings.fit_phase:
                    self.phases[wave] = self._add_unknown()

    def law(self, block: Block) -> LossLaw:
        """F at the block's frequencies."""
        return LossLaw.at(block.seen.frequency, self.settings.references)

    def elastic_properties(self, x: Array) -> Array:
        """Vp, Vs and density of the lower rock, in the units of the upper one's."""
        return self.origin * np.exp(x[..., ELASTIC])

    def times(self, x: Array, block: Block) -> Array:
        """The event's time in the window of each angle, in seconds."""
        if not self.timed:
            return block.seen.top
        return block.seen.top + x[self.delays[block.wave]] * self.period

    def carrier(self, x: Array, block: Block) -> Array:
        """The model for R = 1, on (angle, frequency)."""
        phase = x[self.phases[block.wave]] if self.phases else 0.0
        cycles = np.outer(self.times(x, block), block.seen.frequency)
        return block.seen.wavelet * np.exp(1j * (phase - 2 * np.pi * cycles))

    def models(self, x: Array) -> list[Array]:
        """The model for each block, on (angle, frequency)."""
        lower = self._lower_rock(x)
        return [self._coefficient(lower, block) * self.carrier(x, block) for block in self.blocks]

    def residual(self, x: Array) -> Array:
        """The models less the data, block after block, with complex values as pairs of reals."""
        parts = [
            (model - block.seen.values).ravel()
            for model, block in zip(self.models(x), self.blocks, strict=True)
        ]
        return np.nan_to_num(np.concatenate(parts).view(float))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of ``residual``, on (real value, unknown).

        Those by the rock are forward differences, with all its trials in one call.
        """
        trials = x[ROCK] + _STEP * np.eye(ROCK_UNKNOWNS + 1, ROCK_UNKNOWNS, k=-1)
        lower, parts = self._lower_rock(trials[:, None, None]), []
        for block in self.blocks:
            models = self._coefficient(lower, block) * self.carrier(x, block)
            by = np.zeros((self.unknowns, *models.shape[1:]), complex)
            by[ROCK] = (models[1:] - models[0]) / _STEP
            if self.timed:
                rate = -2j * np.pi * block.seen.frequency * self.period
                by[self.delays[block.wave]] = rate * models[0]
            if self.phases:
                by[self.phases[block.wave]] = 1j * models[0]
            parts.append(by.reshape(self.unknowns, -1))
        return np.nan_to_num(np.concatenate(parts, axis=1).view(float)).T

    def _add_unknown(self) -> int:
        self.unknowns += 1
        return self.unknowns - 1

    def _lower_rock(self, x: Array) -> Rock:
        """``x`` is (..., unknown)."""
        vp, vs, rho = np.moveaxis(self.elastic_properties(x), -1, 0)
        qp, qs = np.moveaxis(1 / x[..., ANELASTIC], -1, 0)
        zero = np.zeros(())
        return Rock(vp, vs, rho, qp, qs, epsilon=zero, delta=zero, epsilon_q=zero, delta_q=zero)

    def _coefficient(self, lower: Rock, block: Block) -> Array:
        law = self.law(block)
        sines = block.sines[:, None]
        # Traces are modelled with a real horizontal slowness, as for a ray. Coefficients are
        # defined for a homogeneous incident wave, whose slowness is complex in lossy rock.
        incident = LossLaw(np.zeros_like(law.p), np.zeros_like(law.s)) if self.timed else law
        p = sines / interfaces.phase_velocity(self.upper, sines, incident)
        return interfaces.scatter(p, self.upper, lower, law)[block.wave]
