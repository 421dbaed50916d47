"""From what is seen of an event to its Q: starts, the choice between solutions, and flags."""

from dataclasses import dataclass, fields
from itertools import product

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import event_loops
from qxr.kernels.event_q.event_data import Coefficients, Noise
from qxr.kernels.event_q.event_loops import INVERSE_Q, LOG_Z, LOG_Z_BASE, PHASE, SHIFT, THICKNESS
from qxr.kernels.event_q.event_series import invert_series
from qxr.kernels.rocks.loss import dispersion

PICK_ERROR = 0.0125
"""How far, in seconds, an event may lie from its pick, or 0.6 periods if that is more."""

_ITERATIONS = 40
_STRONGEST, _WEAKEST = 0.85, 5e-4  # coefficients of rocks; water over granite is 0.83
_POOR = 0.25  # misfit that is poor whatever the noise
_NOTICEABLE, _LOUD = 0.02, 0.3  # residual peaks, as fractions of the event
_ABOVE_NOISE = 4.5  # standard deviations by which such a peak stands out
_FINEST = 1e-6  # error of 1/Q; below it, rounding alone could look significant
_WIDEST_START = np.deg2rad(115)
_TIED, _BETTER = 9.0, 16.0  # differences of χ²


@dataclass(frozen=True)
class Settings:
    """The choices that are the same for every trace."""

    method: str
    reference: float
    layered: bool
    fit_phase: bool
    fit_shift: bool = True

    @property
    def unknowns(self) -> int:
        return 6 if self.layered else 4

    @property
    def free(self) -> Array:
        held = [SHIFT] * (not self.fit_shift) + [PHASE] * (not self.fit_phase)
        return np.array([i for i in range(self.unknowns) if i not in held])


@dataclass
class _Solution:
    x: Array
    std: Array
    cost: Array
    unit_cost: Array  # the cost that one unit of χ² stands for
    misfit: Array
    flag: Array
    suspect: Array  # the residual leaves room for a better solution

    def adopt(self, other: "_Solution", rows: Array, chosen: Array) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows[chosen]] = getattr(other, field.name)[chosen]


@dataclass(frozen=True)
class _Problem:
    seen: Coefficients
    sine: Array
    upper: Array
    settings: Settings

    def take(self, rows: Array) -> "_Problem":
        return _Problem(self.seen.take(rows), self.sine[rows], self.upper[rows], self.settings)

    @property
    def law(self) -> Array:
        return dispersion(self.seen.frequency, self.settings.reference)

    @property
    def limit(self) -> Array:
        period = self.seen.period
        return np.maximum(0.6 * period, np.minimum(PICK_ERROR, 8 * period))

    def descend(self, x: Array, free: Array, iterations: int = _ITERATIONS) -> tuple[Array, ...]:
        seen = self.seen
        arrays = (seen.values, seen.wavelet, 2 * np.pi * seen.frequency, self.law)
        arrays += (seen.projection, self.sine, self.upper)  # type: ignore[assignment]
        writable = [np.require(array, requirements=["C", "W"]) for array in arrays]
        return event_loops.fit(*writable, free, iterations, x)


def estimate(seen: Coefficients, sine: Array, upper: Array, settings: Settings) -> Array:
    """A row for each event: the unknowns, their errors, the misfit and the flag.

    ``sine`` is that of the angle of incidence, and ``upper`` the 1/Q above the event.
    """
    problem = _Problem(seen, sine, upper, settings)
    out = np.full((len(sine), 2 * settings.unknowns + 2), np.nan)
    with np.errstate(all="ignore"):
        shift, coefficient, mean_law = _read_event(problem)
        # A coefficient above 1 has no solution at all.
        out[:, -1] = np.where(np.abs(coefficient) > 0, flags.WAVELET_SCALE, flags.NO_DATA)
        rows = np.flatnonzero((np.abs(coefficient) > 0) & (np.abs(coefficient) < 1))
        if not rows.size:
            return out
        if rows.size < len(sine):
            problem = problem.take(rows)
        shift, coefficient, mean_law = shift[rows], coefficient[rows], mean_law[rows]
        if settings.layered:
            solution = _solve(problem, _layer_start(problem))
        else:
            solution = _solve(problem, _start(problem, coefficient, mean_law, shift))
            if settings.fit_phase:
                _try_twin(problem, solution, shift, coefficient, mean_law)
        x, std = solution.x, solution.std
        logs = x[:, [LOG_Z, LOG_Z_BASE] if settings.layered else [LOG_Z]]
        unreal = (np.abs(np.tanh(logs / 2)) > _STRONGEST).any(axis=1) | (x[:, INVERSE_Q] > 1)
        unreal |= (np.abs(coefficient) < _WEAKEST) & settings.fit_shift
        solution.flag |= unreal * flags.WAVELET_SCALE
        if settings.method != "exact":
            series = invert_series(
                problem.seen, problem.law, x, problem.sine, problem.upper, settings.method
            )
            # A series is only as good as its agreement with the exact fit.
            std[:, :2] = np.hypot(std[:, :2], series - x[:, :2])
            x[:, :2] = series
        x[:, SHIFT] -= problem.seen.top
    out[rows] = np.column_stack([x, std, solution.misfit, solution.flag])
    return out


def judge(noise: Noise) -> Array:
    """The flags that a residual earns: by its size, or by standing out from the noise around it."""
    stands_out = noise.peak > _ABOVE_NOISE * np.sqrt(noise.background)
    poor = ~(noise.misfit <= _POOR) | (stands_out & (noise.misfit > _NOTICEABLE))
    crowded = (noise.peak > _LOUD) | (stands_out & (noise.peak > 5 * _NOTICEABLE))
    return poor * flags.POOR_FIT | crowded * flags.INTERFERENCE


def _read_event(problem: _Problem) -> tuple[Array, Array, Array]:
    """The event's time, its mean coefficient, and the mean of F, over the wavelet's band."""
    seen = problem.seen
    products = seen.unproject(seen.values) * seen.wavelet.conj()
    shift, sums = seen.top.copy(), products.sum(axis=1)
    if problem.settings.fit_shift:
        omega = 2 * np.pi * seen.frequency
        shift, sums = event_loops.locate(products, omega, shift, problem.limit, seen.period / 4)
    energy = (seen.unproject(seen.project(seen.wavelet)) * seen.wavelet.conj()).real
    total = energy.sum(axis=1)
    mean_law = (energy * problem.law).sum(axis=1) / total
    return shift, sums / total, np.broadcast_to(mean_law, shift.shape)


def _start(problem: _Problem, coefficient: Array, law: Array, shift: Array) -> Array:
    """The unknowns that give one complex coefficient, in closed form.

    (1 − R)/(1 + R) gives the lower slowness (1 + F/Q)/z, which is linear in 1/z and 1/(zQ).
    """
    above, sine = 1 + law * problem.upper, problem.sine
    below = above * np.sqrt((1 - sine**2) * ((1 - coefficient) / (1 + coefficient)) ** 2 + sine**2)
    loss = below.imag / law.imag
    inverse_z = np.maximum(below.real - law.real * loss, 0.05)
    x = np.zeros((len(shift), 4))
    x[:, LOG_Z], x[:, INVERSE_Q], x[:, SHIFT] = -np.log(inverse_z), loss / inverse_z, shift
    return x


def _layer_start(problem: _Problem) -> Array:
    """The best of several short fits, with the top and the base each moved about its pick."""
    seen = problem.seen
    best, lowest = np.zeros((len(seen.top), 6)), np.full(len(seen.top), np.inf)
    moves = (0, -0.2, 0.2)
    for top, base in product(moves if problem.settings.fit_shift else (0,), moves):
        x = np.zeros_like(best)
        x[:, INVERSE_Q], x[:, SHIFT] = 0.03, seen.top + top * seen.period
        x[:, THICKNESS] = np.maximum(
            seen.thickness + (base - top) * seen.period, seen.thickness / 2
        )
        problem.descend(x, np.array([LOG_Z, LOG_Z_BASE]), 1)
        free = problem.settings.free
        problem.descend(x, free[free != PHASE], 6)
        cost = problem.descend(x, free, 6)[0] * np.where(_astray(problem, x), 1e6, 1)
        better = ~(cost >= lowest) & np.isfinite(cost) | np.isinf(lowest)
        best[better], lowest[better] = x[better], np.nan_to_num(cost[better], nan=np.inf)
    return best


def _astray(problem: _Problem, x: Array) -> Array:
    """Whether the fit has left the event that was picked."""
    error = x[:, SHIFT] - problem.seen.top
    astray = ~(np.abs(error) <= problem.limit)
    if problem.settings.layered:
        error = error + x[:, THICKNESS] - problem.seen.thickness
        astray |= ~(np.abs(error) <= problem.limit) | (x[:, THICKNESS] <= 0)
    return astray


def _solve(problem: _Problem, x: Array) -> _Solution:
    free = problem.settings.free
    cost, converged, model, residual, filters = problem.descend(x, free)
    noise = problem.seen.noise(filters, residual, model, x[:, SHIFT].copy())
    std = np.zeros_like(x)
    std[:, free] = np.sqrt(noise.variance[:, :-1])
    std[:, INVERSE_Q] = np.maximum(std[:, INVERSE_Q], _FINEST)
    lost = ~converged | _astray(problem, x) | (np.abs(x[:, PHASE]) >= np.pi / 2)
    flag = lost * flags.NOT_CONVERGED | judge(noise)
    last = filters[:, -1].view(float)
    unit_cost = noise.variance[:, -1] / np.einsum("rk,rk->r", last, last)
    quiet = noise.variance[:, -1] < 2.1 * np.where(np.isinf(noise.background), 0, noise.background)
    suspect = (flag > 0) | (~quiet & (noise.misfit > 1e-3))
    return _Solution(x, std, cost, unit_cost, noise.misfit, flag, suspect)


def _try_twin(
    problem: _Problem, solution: _Solution, shift: Array, observed: Array, mean_law: Array
) -> None:
    """Look for the second solution that a free phase allows, where the first is in doubt.

    With the phase free, Q rests on the slope of |R|, which is the same for a coefficient c and
    for i conj(c): a strong contrast with little loss has a twin with a weak one and much loss.
    The first fit starts from no phase, so it finds the twin that asks least of the wavelet.
    """
    x = solution.x
    slowness = (1 + mean_law * x[:, INVERSE_Q]) * np.exp(-x[:, LOG_Z])
    above = 1 + mean_law * problem.upper
    coefficient = (above - slowness) / (above + slowness)
    lossy = np.abs(coefficient.imag) > np.abs(coefficient.real)
    doubtful = (lossy | solution.suspect) & np.isfinite(coefficient)
    stuck = solution.flag & flags.NOT_CONVERGED > 0
    margin, first = np.where(stuck, 0, np.where(lossy, _TIED, _BETTER)), x[:, INVERSE_Q].copy()
    tied, switched = np.zeros((2, len(x)), bool)
    for guess in (1j * coefficient.conj(), -1j * coefficient.conj(), -coefficient):
        phase = np.angle(observed / guess)
        rows = np.flatnonzero(doubtful & (np.abs(phase) < _WIDEST_START))
        if not rows.size:
            continue
        part = problem.take(rows)
        start = _start(part, guess[rows], mean_law[rows], shift[rows])
        start[:, PHASE] = phase[rows].clip(-1.5, 1.5)
        other = _solve(part, start)
        gain = (solution.cost[rows] - other.cost) / np.minimum(
            other.unit_cost, solution.unit_cost[rows]
        )
        apart = np.abs(other.x[:, INVERSE_Q] - first[rows]) > 2 * solution.std[rows, INVERSE_Q]
        chosen = (other.flag & flags.NOT_CONVERGED == 0) & (gain > margin[rows])
        solution.adopt(other, rows, chosen)
        switched[rows] |= chosen
        tied[rows] |= apart & (gain > -_TIED)
    # Much loss is not believed if a turned wavelet explains the event as well.
    solution.flag |= (tied & lossy & ~switched) * flags.UNRESOLVED
