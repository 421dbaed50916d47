"""Vp, Vs, density, Qp and Qs below an interface, from its PP and PS reflections.

The exact fit is least squares on the Zoeppritz equations. The linear one is Innanen's eqs. 10
to 12, with X = sin θ and B = β₀/α₀:

    Rpp = (1 + X²) (a_α/4 − F_P a_QP/2) − 2B²X² (a_β − 2 F_S a_QS) + (½ − 2B²X²) a_ρ
    Rps = −BX (a_β − 2 F_S a_QS) − (B + ½) X a_ρ

Its Q come from the change with frequency alone, as in his eqs. 17 to 19. Those mix the P and S
superscripts, and eq. 19 drops a divisor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q import event_sources
from qxr.kernels.event_q.event_data import Coefficients, Window, bare
from qxr.kernels.event_q.event_fit import PICK_ERROR, judge
from qxr.kernels.event_q.event_loops import locate
from qxr.kernels.reflectivity import interfaces
from qxr.kernels.rocks import properties as rocks
from qxr.kernels.rocks.loss import LossLaw, dispersion
from qxr.kernels.rocks.properties import Rock

UNKNOWNS = ("vp", "vs", "rho", "inverse_q", "inverse_qs")
"""The table's columns, followed by their errors, the misfit and the flag."""

_LOWEST, _HIGHEST = (-2, -3, -2, -0.5, -0.5), (2, 2, 2, 1, 1)
_UNRESOLVED = 0.25  # relative error of a velocity or the density
_FINEST = 1e-7  # relative error of the data


@dataclass(frozen=True)
class Settings:
    """The choices that are the same for every gather."""

    method: str
    references: tuple[float, float]
    fit_phase: bool


class _Block(NamedTuple):
    """Angles of one wave (0 for PP, 1 for PS) that share their frequencies."""

    wave: int
    sines: Array
    seen: Coefficients


def from_coefficients(
    upper: Array, *waves: Array, sines: Array, frequency: Array, settings: Settings
) -> Array:
    """The table, from Rpp and perhaps Rps on (row, angle, frequency)."""
    out = []
    for row in range(max(map(len, (upper, *waves)))):
        blocks = []
        for wave, values in enumerate(waves):
            seen = bare(frequency, values[row % len(values)], np.zeros(len(sines)))
            if seen.wavelet.any():
                blocks.append(_Block(wave, sines, seen))
        out.append(_invert(blocks, upper[row % len(upper)], settings))
    return np.array(out)


def from_gathers(
    upper: Array,
    *inputs: Array,
    axes: list[tuple[Array, float, float]],
    band: Band,
    settings: Settings,
) -> Array:
    """The table, from a gather, wavelets and picks by angle for each wave.

    ``axes`` holds each wave's sines, sample interval and first lag.
    """
    out = []
    for row in range(max(map(len, (upper, *inputs)))):
        blocks = []
        for wave, (sines, dt, first_lag) in enumerate(axes):
            gather, wavelets, picks = (a[row % len(a)] for a in inputs[3 * wave : 3 * wave + 3])
            usable = (
                (picks >= 0)
                & (picks <= gather.shape[1] * dt)
                & np.isfinite(wavelets).all(axis=1)
                & wavelets.any(axis=1)
            )
            found = event_sources.windows(
                gather, wavelets, np.flatnonzero(usable), picks, 0 * picks, dt, first_lag, band
            )
            for rows, seen, whole in found:
                # A trace that is silent where the event should be has been muted there.
                keep = np.flatnonzero(whole & (seen.live[:, seen.live.shape[1] // 2] > 0))
                blocks += [_Block(wave, sines[rows[keep]], seen.take(keep))] * bool(keep.size)
        out.append(_invert(blocks, upper[row % len(upper)], settings))
    return np.array(out)


class _Problem:
    """The unknowns are ln vp, ln vs and ln rho less their starts, the two 1/Q, and for traces
    each wave's delay in periods and its phase."""

    def __init__(self, blocks: list[_Block], upper: Rock, settings: Settings) -> None:
        self.blocks, self.upper, self.settings = blocks, upper, settings
        self.timed = isinstance(blocks[0].seen, Window)
        self.waves = sorted({block.wave for block in blocks})
        self.base = np.array(
            [upper.vp, upper.vs if upper.vs > 0 else upper.vp / 3, upper.rho], float
        )
        self.periods = [float(block.seen.period[0]) if self.timed else 0.0 for block in blocks]
        self.extra = self.timed * (1 + settings.fit_phase)

    def law(self, block: _Block) -> LossLaw:
        first, second = (dispersion(block.seen.frequency, f) for f in self.settings.references)
        return LossLaw(first, second)

    def timing(self, x: Array, block: _Block) -> tuple[Array, float]:
        """The event's time in each of the block's windows, and its phase."""
        own = x[5 + self.extra * self.waves.index(block.wave) :][: self.extra]
        shift = own[0] * self.periods[0] if self.timed else 0.0
        return block.seen.top + shift, own[1] if self.extra == 2 else 0.0

    def carrier(self, x: Array, block: _Block) -> Array:
        time, phase = self.timing(x, block)
        return block.seen.wavelet * np.exp(
            1j * (phase - 2 * np.pi * np.outer(time, block.seen.frequency))
        )

    def models(self, x: Array) -> list[Array]:
        lower = Rock(*(self.base * np.exp(x[:3])), *(1 / x[3:5]), *np.zeros(4))
        out = []
        for block in self.blocks:
            law = self.law(block)
            # A trace belongs to one real ray; a bare coefficient, to a homogeneous wave.
            speed = interfaces.phase_velocity(
                self.upper, block.sines[:, None], (0 * law[0],) * 2 if self.timed else law
            )
            coefficient = interfaces.scatter(block.sines[:, None] / speed, self.upper, lower, law)[
                block.wave
            ]
            out.append(coefficient * self.carrier(x, block))
        return out

    def residual(self, x: Array) -> Array:
        parts = [
            (model - block.seen.values).ravel()
            for model, block in zip(self.models(x), self.blocks, strict=True)
        ]
        return np.nan_to_num(np.concatenate(parts).view(float))


def _invert(blocks: list[_Block], properties: Array, settings: Settings) -> Array:
    out = np.full(2 * len(UNKNOWNS) + 2, np.nan)
    upper, out[-1] = rocks.screened(*properties[:, None]).take(0), flags.NO_DATA
    if not blocks or np.isnan(upper.vp) or not any(block.seen.values.any() for block in blocks):
        return out
    with np.errstate(all="ignore"):
        problem = _Problem(blocks, upper, settings)
        start = _timed_start(problem)
        data = np.concatenate([block.seen.values.ravel() for block in blocks])
        scale = float(np.linalg.norm(data))
        if scale > np.linalg.norm(
            [np.linalg.norm(problem.carrier(start, block)) for block in blocks]
        ):
            out[-1] = flags.WAVELET_SCALE
            return out
        extras = [2, np.pi / 2][: problem.extra] * len(problem.waves)
        bounds = np.array([*_LOWEST, *(-e for e in extras)]), np.array([*_HIGHEST, *extras])
        fits = [
            scipy.optimize.least_squares(
                lambda x: problem.residual(x) / scale,
                np.clip(np.nan_to_num(np.append(first, start[5:])), bounds[0] / 2, bounds[1] / 2),
                bounds=bounds, xtol=1e-12, ftol=1e-10, gtol=1e-14, max_nfev=80,
            )
            for first in (_linear(problem, start), [0.01, 0.01, 0.01, 0.03, 0.03])
        ]  # fmt: skip
        fit = min(fits, key=lambda fit: fit.cost)
        std, misfit, flag = _errors(problem, fit.x, scale)
        x = fit.x[:5]
        if settings.method == "linear":
            x = _linear(problem, fit.x)
            std = np.hypot(
                std, x - fit.x[:5]
            )  # a series is as good as it agrees with the exact fit
        at_bound = (
            np.isclose(fit.x, bounds[0], atol=1e-4) | np.isclose(fit.x, bounds[1], atol=1e-4)
        ).any()
        values = np.where(np.isinf(std), np.nan, np.append(problem.base * np.exp(x[:3]), x[3:]))
        flag |= (fit.status <= 0 or at_bound) * flags.NOT_CONVERGED
        flag |= (
            not (std[:3] < _UNRESOLVED).all() or values[1] > 0.866 * values[0]
        ) * flags.UNRESOLVED
        flag |= (not values[4] > 2 * std[4]) * flags.NOT_SIGNIFICANT
        std[:3] *= problem.base * np.exp(fit.x[:3])
    return np.array([*values, *std, misfit, flag])


def _timed_start(problem: _Problem) -> Array:
    """No contrast, with each wave's delay at the peak of its strongest trace's envelope."""
    x = np.zeros(5 + problem.extra * len(problem.waves))
    for block in problem.blocks if problem.timed else ():
        seen = block.seen.take(np.array([np.abs(block.seen.values).sum(axis=1).argmax()]))
        limit = np.maximum(0.6 * seen.period, PICK_ERROR)
        time = locate(
            seen.values * seen.wavelet.conj(),
            2 * np.pi * seen.frequency,
            seen.top.copy(),
            limit,
            seen.period / 4,
        )[0]
        x[5 + problem.extra * problem.waves.index(block.wave)] = (time - seen.top)[
            0
        ] / problem.periods[0]
    return x


def _linear(problem: _Problem, timing: Array) -> Array:
    """The first five unknowns by the linear formulas, with the delays and phases of ``timing``."""
    upper, b = problem.upper, problem.upper.vs / problem.upper.vp
    whole, varying = [], []
    for block in problem.blocks:
        x, (f_p, f_s), carrier = (
            block.sines[:, None],
            problem.law(block),
            problem.carrier(timing, block),
        )
        if block.wave:
            weights = [0 * x, -b * x, -(b + 0.5) * x, 0 * x, 2 * b * x * f_s]
        else:
            shear = 2 * (b * x) ** 2
            weights = [(1 + x**2) / 4, -shear, 0.5 - shear, -(1 + x**2) * f_p / 2, 2 * shear * f_s]
        columns = np.array([*(weight * carrier for weight in weights), block.seen.values])
        mean = (columns * carrier.conj()).sum(axis=2) / (
            (np.abs(carrier) ** 2).sum(axis=1) + 1e-300
        )
        whole.append(columns.reshape(6, -1))
        varying.append((columns - mean[..., None] * carrier).reshape(6, -1))
    every, change = np.hstack(whole), np.hstack(varying)
    a_q = np.linalg.lstsq(change[3:5].T, change[5], rcond=1e-9)[0].real
    rest = every[5] - a_q[0] * every[3] - a_q[1] * every[4]
    a = np.linalg.lstsq(every[:3].T, rest, rcond=1e-9)[0].real
    return np.append(-np.log(1 - a) * [0.5, 0.5, 1], a_q + np.array([1 / upper.qp, 1 / upper.qs]))


def _errors(problem: _Problem, x: Array, scale: float) -> tuple[Array, float, int]:
    """The first five unknowns' errors, infinite where the data do not bear on them."""
    steps = 1e-5 * np.eye(len(x))
    jacobian = (
        np.array([problem.residual(x + step) - problem.residual(x - step) for step in steps]).T
        / 2e-5
    )
    left, strengths, right = np.linalg.svd(jacobian, full_matrices=len(jacobian) < len(x))
    firm = np.flatnonzero(strengths > 1e-7 * strengths[0])
    filters = np.einsum("ki,mk->im", right[firm] / strengths[firm, None], left[:, firm])[:5]
    blind = (right[firm] ** 2).sum(axis=0)[:5] < 1 - 1e-6
    residual = -problem.residual(x)
    misfit, flag = float(np.linalg.norm(residual) / scale), 0
    floor = (filters**2).sum(axis=1) * (_FINEST * scale) ** 2
    if not problem.timed:
        spare = 2 * sum(np.count_nonzero(block.seen.wavelet) for block in problem.blocks) - len(
            firm
        )
        variance = (filters**2).sum(axis=1) * (residual**2).sum() / (spare if spare > 0 else np.nan)
        flag = (misfit > 0.25) * flags.POOR_FIT
    else:
        variance, misfit, first = np.zeros(5), 0.0, 0
        gains, left_over = np.ascontiguousarray(filters).view(complex), residual.view(complex)
        for block, model in zip(problem.blocks, problem.models(x), strict=True):
            part, first = slice(first, first + model.size), first + model.size
            own = np.concatenate(
                [gains[:, part].reshape(5, *model.shape), [model / np.linalg.norm(model) ** 2]]
            )
            assert isinstance(block.seen, Window)
            noise = block.seen.stacked_noise(
                own, left_over[part].reshape(model.shape), problem.timing(x, block)[0]
            )
            variance, misfit = variance + noise.variance[0, :5], max(misfit, float(noise.misfit[0]))
            flag |= int(judge(noise)[0])
    return np.where(blind, np.inf, np.sqrt(variance + floor)), misfit, flag
