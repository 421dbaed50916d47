"""The acoustic fit of some events from a given start: its solution, errors and flags."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.estimates import WIDEST_PHASE
from qxr.kernels.event_q.noise import FitFilters, judge
from qxr.kernels.event_q.observations import Averages, Coefficients
from qxr.kernels.event_q.picks import pick_limit
from qxr.kernels.event_q.reflection import descent_loops, unknowns
from qxr.kernels.event_q.reflection.descent_loops import Descent, DescentData
from qxr.kernels.rocks.loss import dispersion

_ITERATIONS = 41
"""Steps before a fit is given up. It bounds the time that is spent on traces with no event."""

_HOPELESS = 2
"""A fit is abandoned if its time stays more than this many times ``pick_limit`` from its pick. That
is over a period away, so it has settled on another event."""

_FINEST_INVERSE_Q = 1e-6
"""The least error of 1/Q. Below it, the rounding of float32 data alone could look significant."""

_EXACT_MISFIT = 1e-3
"""Below this misfit no second solution is looked for (see ``ambiguity``). A lower limit would only
cost time."""


@dataclass(frozen=True)
class ReflectionSettings:
    """The choices that are the same for every trace."""

    method: str  # "exact", "linear" or "second_order"
    reference: float  # f_r, in Hz
    layered: bool
    fit_phase: bool
    fit_shift: bool

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the unknowns."""
        return unknowns.LAYER_NAMES if self.layered else unknowns.INTERFACE_NAMES

    @property
    def free(self) -> Array:
        """The indices of the unknowns that are fitted."""
        optional = {"time_shift": self.fit_shift, "phase": self.fit_phase}
        return np.flatnonzero([optional.get(name, True) for name in self.names])


class Minimum(NamedTuple):
    """A fit of each row. Later steps change its arrays in place."""

    x: Array  # (row, unknown)
    std: Array  # (row, unknown); 0 for those that were held
    cost: Array  # (row,), as are the rest: Σ |residual|²
    unit_cost: Array  # the rise in cost that equals a rise of 1 in χ², given the measured noise
    misfit: Array
    flag: Array
    suspect: Array  # whether the residual leaves room for a better solution
    stopped_early: Array  # whether the descent ended at the loose tolerance

    @property
    def failed(self) -> Array:
        """Whether each fit failed to converge on the event that was picked."""
        return self.flag & flags.NOT_CONVERGED > 0


@dataclass(frozen=True)
class ReflectionProblem:
    """Events to fit, with what is known of the rock above them."""

    observed: Coefficients
    sine: Array  # (row,): of the angle of incidence
    upper_inverse_q: Array  # (row,)
    settings: ReflectionSettings
    stop_early: bool = False  # whether fits that leave much unexplained may stop early

    @cached_property
    def law(self) -> Array:
        """F on (frequency,)."""
        return dispersion(self.observed.frequency, self.settings.reference)

    def take(self, rows: Array) -> Self:
        """The same for some of the rows."""
        sine, upper = self.sine[rows], self.upper_inverse_q[rows]
        return replace(self, observed=self.observed.take(rows), sine=sine, upper_inverse_q=upper)

    @cached_property
    def data(self) -> DescentData:
        """The same, as ``descent_loops`` takes it."""
        observed = self.observed
        basis = observed.basis if isinstance(observed, Averages) else np.empty((0, 0))
        arrays = (observed.values, observed.wavelet, observed.omega, self.law, basis)
        arrays_of_rows = (self.sine, self.upper_inverse_q, observed.top)
        # numba would compile the loop again for each mix of layouts and read-only arguments.
        return DescentData(*(np.require(a, None, ["C", "W"]) for a in arrays + arrays_of_rows))

    def converge(self, x: Array, *, give_up: Array | bool = True) -> Descent:
        """Move every fitted unknown of ``x``, on (row, unknown), to the least misfit.

        Rows for which ``give_up`` is true stop early if they stay far from their pick, or at the
        limit of the phase.
        """
        reach = np.where(give_up, _HOPELESS * pick_limit(self.observed.period), np.inf)
        free = self.settings.free
        return descent_loops.descend(self.data, x, free, _ITERATIONS, reach, self.stop_early)

    def off_picks(self, x: Array) -> Array:
        """Whether the fitted times are too far from the picks, or give a layer no thickness."""
        limit = pick_limit(self.observed.period)
        top_error = x[:, unknowns.SHIFT] - self.observed.top
        off_picks = ~(np.abs(top_error) <= limit)
        if self.settings.layered:
            base_error = top_error + x[:, unknowns.THICKNESS] - self.observed.thickness
            off_picks |= ~(np.abs(base_error) <= limit)
            off_picks |= x[:, unknowns.THICKNESS] <= 0
        return off_picks

    def failed(self, x: Array, converged: Array) -> Array:
        """Whether each descent failed to converge on the event that was picked."""
        return ~converged | self.off_picks(x) | (np.abs(x[:, unknowns.PHASE]) >= WIDEST_PHASE)

    def solve(self, x: Array) -> Minimum:
        """Descend from ``x``, which is overwritten, and measure the noise where that ends."""
        return self.assess(x, self.converge(x))

    def assess(self, x: Array, end: Descent) -> Minimum:
        """The errors and flags of descents that ended at ``x``."""
        free = self.settings.free
        fit = descent_loops.linearise(self.data, x, free)
        filters = FitFilters(fit.filters, fit.event_filter)
        noise = self.observed.measure_noise(filters, fit.residual, fit.model, x[:, unknowns.SHIFT])

        std = np.zeros_like(x)
        std[:, free] = np.sqrt(noise.variance.T)
        std[:, unknowns.INVERSE_Q] = np.maximum(std[:, unknowns.INVERSE_Q], _FINEST_INVERSE_Q)

        flag = np.where(self.failed(x, end.converged), flags.NOT_CONVERGED, 0) | judge(noise)

        pairs = filters.event.view(float)
        unit_cost = noise.event_variance / np.einsum("rk,rk->r", pairs, pairs)
        suspect = (flag > 0) | (~noise.quiet & (noise.misfit > _EXACT_MISFIT))
        return Minimum(x, std, end.cost, unit_cost, noise.misfit, flag, suspect, end.stopped_early)
