"""Least squares on the model of ``model_loops``, by Levenberg-Marquardt.

J holds the model's derivatives and r the residual. Both are complex, and their products are the
real parts, as if each complex value were two real ones.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import marquardt_loops
from qxr.kernels.event_q.estimates import WIDEST_PHASE
from qxr.kernels.event_q.reflection import model_loops, table_loops
from qxr.kernels.event_q.reflection.model_loops import DATA, DERIVATIVES, MODEL, RESIDUAL, WAVELET
from qxr.kernels.event_q.reflection.table_loops import SeriesTable, get, put
from qxr.kernels.event_q.reflection.unknowns import INTERFACE_UNKNOWNS, PHASE, SHIFT

_FIRST_DAMPING = 1e-6  # next to none, since the starts are close
_HEAVY_DAMPING = 1  # from here a step is short because it is damped, not because the fit is done

# A fit has converged when the next step would lower the cost by less than these shares of the
# model's energy and of the cost itself. The first is a change in the model's amplitude of 1e-4;
# that step is still taken, so the error left is about its square. The second ends a fit to noisy
# data, and is far less than what any one of its hundreds of values adds to the cost.
_SMALL_OF_MODEL = 1e-8
_SMALL_OF_COST = 1e-7

# A fit that leaves much of the data unexplained creeps on for dozens of steps. If it may stop
# early, it ends at these looser shares instead.
_LOOSE_OF_MODEL = 3e-3  # a change of the model by 5%
_LOOSE_OF_COST = 1e-3  # about a twentieth of a unit of χ², in a window with 50 independent values
_UNEXPLAINED = 0.05  # of the model's energy; a fit that leaves less soon converges in full
_FIRST_LOOSE_STEP = 4  # the steps before it may have gone on finding the damping

_PATIENCE = 4
"""Steps in a row that a fit may end out of bounds. One that overshoots is back within three."""

_Limits = tuple[int, Array, bool]  # the ``iterations``, ``reach`` and ``stop_early`` of a descent

_PRODUCTS = MODEL + 1  # room for the products of r and J, which are taken in fours
_FILTER = RESIDUAL  # where a filter is summed, once the residual has been stored
_BY_PHASE = DERIVATIVES + PHASE  # i times the model, so it has the model's energy


class DescentData(NamedTuple):
    """What a descent fits. Every array is contiguous and writable."""

    values: Array  # (row, value), complex: the spectrum, or its projections on ``basis``
    wavelets: Array  # (row or 1, frequency), complex: W
    omega: Array  # (frequency,): 2πf in rad/s
    law: Array  # (frequency,): F
    basis: Array  # (value, frequency), or empty if the values are the spectrum
    sine: Array  # (row,): sin θ in the rock above
    upper_inverse_q: Array  # (row,)
    top: Array  # (row,): the pick, in seconds


class Descent(NamedTuple):
    """Where a descent ended. Every field is (row,)."""

    cost: Array  # Σ |residual|²
    converged: Array
    stopped_early: Array  # whether it converged only to the loose tolerance
    steps: Array  # how many were tried


class Linearised(NamedTuple):
    """A fit's residual, and how noise would move the fit."""

    model: Array  # (row, frequency): the spectrum, before any projection
    residual: Array  # (row, value): the data less the model
    filters: Array  # (free unknown, row, value): g, so that noise n adds Re Σ conj(g) n to each
    event_filter: Array  # (row, value): the g that reads noise as a fraction of the event


class _Work(NamedTuple):
    """Arrays that every row reuses."""

    spectra: SeriesTable  # on frequency
    observed: SeriesTable  # on value; ``spectra`` itself if there is no basis
    products: Array  # (series, series), lower triangle: Jᵀr and JᵀJ at the best unknowns so far
    inverse: Array  # (free, free): of the damped JᵀJ
    gradient: Array  # (free,): Jᵀr
    change: Array  # (free,)
    trial: Array  # (unknown,)


def descend(
    data: DescentData,
    x: Array,
    free: Array,
    iterations: int,
    reach: Array | float = np.inf,
    stop_early: bool = False,
) -> Descent:
    """Minimise Σ |values − model|² for each row, by steps (JᵀJ + damping diag JᵀJ)⁻¹ Jᵀr.

    Parameters
    ----------
    x
        (row, unknown): the start, which is overwritten with the solution.
    free
        The indices of the unknowns that may move.
    iterations
        The most steps to try.
    reach
        (row,), in seconds. A fit is given up if it stays further than this from its pick, or stays
        at the limit of its phase. Where this is infinite, it is never given up.
    stop_early
        Whether a fit that leaves much unexplained may end at a loose tolerance.
    """
    return _run(data, x, free, (iterations, np.full(len(x), reach), stop_early), described=0)[0]


def linearise(data: DescentData, x: Array, free: Array) -> Linearised:
    """The fit about ``x``, with filters (JᵀJ)⁻¹Jᵀ that are NaN if there is no inverse."""
    return _run(data, x, free, (0, np.full(len(x), np.inf), False), described=len(x))[1]


def _run(
    data: DescentData, x: Array, free: Array, limits: _Limits, described: int
) -> tuple[Descent, Linearised]:
    """One loop serves every use, since each caller of the model would compile it anew."""
    size = data.values.shape[1]
    end = Descent(*(np.zeros(len(x), kind) for kind in (float, bool, bool, int)))
    linear = Linearised(
        model=np.empty((described, len(data.omega)), complex),
        residual=np.empty((described, size), complex),
        filters=np.empty((len(free), described, size), complex),
        event_filter=np.empty((described, size), complex),
    )
    # For None, numba leaves a layer's code uncompiled.
    layer = True if x.shape[1] > INTERFACE_UNKNOWNS else None
    spectra = table_loops.allocate(len(data.omega))
    work = _Work(
        spectra=spectra,
        observed=table_loops.allocate(size) if len(data.basis) else spectra,
        products=np.zeros((_PRODUCTS, _PRODUCTS)),
        inverse=np.empty((len(free), len(free))),
        gradient=np.empty(len(free)),
        change=np.empty(len(free)),
        trial=np.empty(x.shape[1]),
    )
    _descend(data, x, layer, free, limits, work, end, linear)
    return end, linear


@compiled(fast=True)
def _descend(
    data: DescentData,
    x: Array,
    layer: bool | None,
    free: Array,
    limits: _Limits,
    work: _Work,
    end: Descent,
    linear: Linearised,
) -> None:
    """Move each row of ``x`` and fill ``end``. If ``linear`` has rows, fill that too."""
    spectra, observed, products, _, _, change, trial = work
    iterations, reach, stop_early = limits
    table = spectra.numbers
    describe = len(linear.model) > 0
    for k, place in enumerate(spectra.places):
        put(table, model_loops.OMEGA, place, data.omega[k] + 0j)
        put(table, model_loops.LAW, place, data.law[k])
    for row in range(len(x)):
        _load(data.wavelets, row, spectra, WAVELET)
        _load(data.values, row, observed, DATA)
        sine, upper_inverse_q = data.sine[row], data.upper_inverse_q[row]
        for i in range(len(trial)):
            trial[i] = x[row, i]
        cost = np.inf
        damping = _FIRST_DAMPING
        converged = False
        outside = 0
        for step in range(iterations + 1):
            end.steps[row] = step
            for block in range(len(spectra.spans)):
                start, stop = spectra.spans[block, 0], spectra.spans[block, 1]
                model_loops.evaluate(table, start, stop, trial, layer, sine, upper_inverse_q)
            if len(data.basis):
                _project(spectra, data.basis, observed, MODEL, MODEL + 1)
            trial_cost = _energy(observed.numbers, observed.spans, RESIDUAL)

            # Keep the trial if it is better, and stop if it is the last or is hopeless.
            better = trial_cost <= cost or converged or step == 0
            damping = marquardt_loops.next_damping(damping, better)
            if better:
                cost = trial_cost
                for i in range(len(trial)):
                    x[row, i] = trial[i]
                far = abs(trial[SHIFT] - data.top[row]) > reach[row]
                outside = outside + 1 if far or abs(trial[PHASE]) >= WIDEST_PHASE else 0
            last = step == iterations
            hopeless = outside >= _PATIENCE and reach[row] < np.inf
            if converged or hopeless or (last and not describe):
                break

            # Most of the work is in J, which a failed step does not need.
            if better:
                for block in range(len(spectra.spans)):
                    start, stop = spectra.spans[block, 0], spectra.spans[block, 1]
                    model_loops.differentiate(table, start, stop, trial, layer, sine)
                if len(data.basis):
                    _project(spectra, data.basis, observed, DERIVATIVES, DERIVATIVES + len(trial))
                _multiply(observed.numbers, observed.spans, DERIVATIVES + len(trial), products)
            if last:
                break

            # Find the next step, and stop if it leads nowhere.
            fall = _solve(work, free, damping)
            energy = products[_BY_PHASE, _BY_PHASE]
            small = fall <= _SMALL_OF_MODEL * energy + _SMALL_OF_COST * cost
            converged = small and damping < _HEAVY_DAMPING
            if stop_early and not small and step >= _FIRST_LOOSE_STEP and damping < _HEAVY_DAMPING:
                slight = fall <= min(_LOOSE_OF_MODEL * energy, _LOOSE_OF_COST * cost)
                converged = end.stopped_early[row] = slight and cost > _UNEXPLAINED * energy
            if not converged and (small or math.isnan(fall)):
                break

            for i in range(len(free)):
                trial[free[i]] = x[row, free[i]] + change[i]
            trial[PHASE] = min(max(trial[PHASE], -WIDEST_PHASE), WIDEST_PHASE)
        end.cost[row] = cost
        end.converged[row] = converged
        if describe:
            _describe(work, free, linear, row)


@compiled(fast=True)
def _describe(work: _Work, free: Array, out: Linearised, row: int) -> None:
    """Fill a row of ``out`` from the tables and their products."""
    spectra, observed, products = work.spectra, work.observed, work.products
    table = observed.numbers
    _store(spectra, MODEL, 1.0, out.model, row)
    _store(observed, RESIDUAL, 1.0, out.residual, row)
    _store(observed, MODEL, 1 / products[_BY_PHASE, _BY_PHASE], out.event_filter, row)
    _solve(work, free, 0.0)
    for i in range(len(free)):
        for block in range(len(observed.spans)):
            start, stop = observed.spans[block, 0], observed.spans[block, 1]
            for k in range(start, stop):
                put(table, _FILTER, k, 0j)
            for j in range(len(free)):
                series, weight = DERIVATIVES + free[j], work.inverse[i, j]
                for k in range(start, stop):
                    put(table, _FILTER, k, get(table, _FILTER, k) + get(table, series, k) * weight)
        _store(observed, _FILTER, 1.0, out.filters[i], row)


@compiled(fast=True)
def _store(table: SeriesTable, series: int, scale: float, out: Array, row: int) -> None:
    """Copy ``scale`` times a series of the table into a row of ``out``."""
    for k in range(len(table.places)):
        value = get(table.numbers, series, table.places[k])
        out[row, k] = complex(value.real * scale, value.imag * scale)


@compiled(fast=True)
def _load(values: Array, row: int, table: SeriesTable, series: int) -> None:
    """Copy a row of ``values``, on (row or 1, value), into the table."""
    row = min(row, len(values) - 1)
    for k in range(len(table.places)):
        put(table.numbers, series, table.places[k], values[row, k])


@compiled(fast=True)
def _project(
    spectra: SeriesTable, basis: Array, observed: SeriesTable, lowest: int, beyond: int
) -> None:
    """Put a range of the series on the basis, and renew the residual."""
    for j in range(len(basis)):
        place = observed.places[j]
        for series in range(lowest, beyond):
            real = imag = 0.0
            first = 0
            for block in range(len(spectra.spans)):
                start, stop = spectra.spans[block, 0], spectra.spans[block, 1]
                for k in range(stop - start):
                    value = get(spectra.numbers, series, start + k)
                    weight = basis[j, np.uint64(first + k)]
                    real += weight * value.real
                    imag += weight * value.imag
                first += stop - start
            put(observed.numbers, series, place, complex(real, imag))
        left = get(observed.numbers, DATA, place) - get(observed.numbers, MODEL, place)
        put(observed.numbers, RESIDUAL, place, left)


@compiled(fast=True)
def _energy(table: Array, spans: Array, series: int) -> float:
    """Σ |series|²."""
    total = 0.0
    for block in range(len(spans)):
        for k in range(spans[block, 0], spans[block, 1]):
            value = get(table, series, k)
            total += value.real * value.real + value.imag * value.imag
    return total


@compiled(fast=True)
def _multiply(table: Array, spans: Array, count: int, products: Array) -> None:
    """Jᵀr and JᵀJ: the lower triangle of Re Σ conj(a) b, over the first ``count`` series.

    Four products are summed at once, since the time goes in reading the series.
    """
    for i in range(DERIVATIVES, count):
        for j in range(0, i + 1, 4):
            sum0 = sum1 = sum2 = sum3 = 0.0
            for block in range(len(spans)):
                for k in range(spans[block, 0], spans[block, 1]):
                    a = get(table, i, k)
                    b0, b1 = get(table, j, k), get(table, j + 1, k)
                    b2, b3 = get(table, j + 2, k), get(table, j + 3, k)
                    sum0 += a.real * b0.real + a.imag * b0.imag
                    sum1 += a.real * b1.real + a.imag * b1.imag
                    sum2 += a.real * b2.real + a.imag * b2.imag
                    sum3 += a.real * b3.real + a.imag * b3.imag
            products[i, j], products[i, j + 1] = sum0, sum1
            products[i, j + 2], products[i, j + 3] = sum2, sum3


@compiled(fast=True)
def _solve(work: _Work, free: Array, damping: float) -> float:
    """``marquardt_loops.step`` in the unknowns ``free``, which are in rising order."""
    products, inverse, gradient = work.products, work.inverse, work.gradient
    for i in range(len(free)):
        gradient[i] = products[DERIVATIVES + free[i], RESIDUAL]
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = products[DERIVATIVES + free[i], DERIVATIVES + free[j]]
    marquardt_loops.damp(inverse, damping)
    return marquardt_loops.step(inverse, gradient, work.change)
