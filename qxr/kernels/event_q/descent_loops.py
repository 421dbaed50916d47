"""Least squares on the model of ``model_loops``, by Levenberg-Marquardt.

Sums run over ``pairs``: complex arrays seen as real ones of twice the length.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.core.algebra_loops import dot, invert_symmetric
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.model_loops import DERIVATIVES, MODEL, evaluate
from qxr.kernels.event_q.unknowns import PHASE, WIDEST_PHASE

# Damping is the share by which the diagonal of JᵀJ is raised. Starts are close, so it begins as
# next to none, and jumps to where it has an effect once a step has failed.
_FIRST_DAMPING = 1e-6
_DAMPING_AFTER_FAILURE = 1e-3
_DAMPING_FACTOR = 10
_HEAVY_DAMPING = 1  # from here a step is short because it is damped, not because the fit is done

# The fit ends when a step promises less than these shares of the model's energy and of the cost.
# The first is a change of the model by 1e-4. That step is still taken, so the error left is about
# its square. The second ends a noisy fit, far below the cost of one of its hundreds of values.
_SMALL_OF_MODEL = 1e-8
_SMALL_OF_COST = 1e-7

_TINY = 1e-300  # keeps JᵀJ invertible when an unknown has no effect


class Descent(NamedTuple):
    """Where a descent ended, and how noise would move it."""

    cost: Array  # (row,): Σ |residual|²
    converged: Array  # (row,)
    model: Array  # (row, frequency): the spectrum, before any projection
    residual: Array  # (row, value): the data less the model
    filters: Array  # (free unknown, row, value): g, so that noise n adds Re Σ conj(g) n to each
    event_filter: Array  # (row, value): the g that reads noise as a fraction of the event


class _Event(NamedTuple):
    """One row's share of the arguments of ``descend``."""

    value_pairs: Array
    wavelet: Array
    omega: Array
    law: Array
    basis: Array
    sine: float
    upper_inverse_q: float


class _Work(NamedTuple):
    """Arrays that every row reuses."""

    terms: Array  # as ``evaluate`` fills them
    projected: Array  # the same on the basis; ``terms`` itself if there is none
    pairs: Array  # of ``projected``
    trial: Array  # unknowns
    matrix: Array  # JᵀJ at the best unknowns so far
    gradient: Array  # Jᵀr there
    trial_matrix: Array
    trial_gradient: Array
    inverse: Array  # of the damped matrix


@compiled(fast=True)
def descend(
    values: Array,
    wavelets: Array,
    omega: Array,
    law: Array,
    basis: Array,
    sine: Array,
    upper_inverse_q: Array,
    free: Array,
    iterations: int,
    x: Array,
) -> Descent:
    """Minimise Σ |values − model|² for each row, by steps (JᵀJ + damping diag JᵀJ)⁻¹ Jᵀr.

    Parameters
    ----------
    values
        (row, value), complex: the event's spectrum, or its projections on ``basis``.
    wavelets
        (row or 1, frequency): W.
    omega, law
        (frequency,): 2πf in rad/s, and F.
    basis
        (value, frequency), or empty if the values are the spectrum.
    sine, upper_inverse_q
        (row,): sin θ and 1/Q in the rock above.
    free
        The indices of the unknowns that may move.
    iterations
        The most steps to try.
    x
        (row, unknown): the start, which is overwritten with the solution.
    """
    rows, size = values.shape
    out = Descent(
        np.empty(rows),
        np.empty(rows, np.bool_),
        np.empty((rows, len(omega)), np.complex128),
        np.empty((rows, size), np.complex128),
        np.empty((len(free), rows, size), np.complex128),
        np.empty((rows, size), np.complex128),
    )
    value_pairs = values.view(np.float64)
    residual_pairs = out.residual.view(np.float64)
    filter_pairs = out.filters.view(np.float64)
    event_filter_pairs = out.event_filter.view(np.float64)
    work = _allocate(x.shape[1], len(free), len(omega), len(basis))
    for row in range(rows):
        wavelet = wavelets[row % len(wavelets)]
        event = _Event(
            value_pairs[row], wavelet, omega, law, basis, sine[row], upper_inverse_q[row]
        )
        cost, converged = _descend_row(event, free, iterations, x[row], residual_pairs[row], work)
        out.cost[row] = cost
        out.converged[row] = converged
        for k in range(len(omega)):
            out.model[row, k] = work.terms[MODEL, k]
        _fill_filters(work.pairs[DERIVATIVES:], free, work.matrix, filter_pairs, row)
        _fill_event_filter(work.pairs[MODEL], event_filter_pairs[row])
    return out


@compiled()
def _allocate(unknowns: int, free: int, frequencies: int, projections: int) -> _Work:
    terms = np.empty((DERIVATIVES + unknowns, frequencies), np.complex128)
    projected = np.empty((len(terms), projections), np.complex128) if projections else terms
    return _Work(
        terms=terms,
        projected=projected,
        pairs=projected.view(np.float64),
        trial=np.empty(unknowns),
        matrix=np.empty((free, free)),
        gradient=np.empty(free),
        trial_matrix=np.empty((free, free)),
        trial_gradient=np.empty(free),
        inverse=np.empty((free, free)),
    )


@compiled(fast=True)
def _descend_row(
    event: _Event, free: Array, iterations: int, best: Array, residual: Array, work: _Work
) -> tuple[float, bool]:
    """Move ``best``, and return its cost and whether it converged. ``work`` then describes it."""
    trial = work.trial
    model = work.pairs[MODEL]
    _copy(best, trial)
    cost = np.inf
    damping = _FIRST_DAMPING
    converged = False
    done = False
    # Besides the steps, one pass evaluates the start and one the end.
    for iteration in range(iterations + 2):
        trial_cost = _try(event, free, residual, work)
        if trial_cost <= cost or done or iteration == 0:
            cost = trial_cost
            damping /= _DAMPING_FACTOR
            _accept(work, best)
        else:
            damping = max(damping * _DAMPING_FACTOR, _DAMPING_AFTER_FAILURE)
        if done:
            break
        fall = _step(best, free, work.matrix, work.gradient, damping, work.inverse, trial)
        small = fall <= _SMALL_OF_MODEL * dot(model, model) + _SMALL_OF_COST * cost
        converged = small and damping < _HEAVY_DAMPING
        done = small or iteration == iterations or math.isnan(fall)
        if done and not converged:
            _copy(best, trial)
    return cost, converged


@compiled(fast=True, inline=True)
def _try(event: _Event, free: Array, residual: Array, work: _Work) -> float:
    """Evaluate ``work.trial``, and return its cost."""
    evaluate(
        work.trial,
        event.omega,
        event.law,
        event.wavelet,
        event.sine,
        event.upper_inverse_q,
        work.terms,
    )
    if len(event.basis):
        _project(work.terms, event.basis, work.projected)
    return _normal_equations(
        event.value_pairs, work.pairs, free, residual, work.trial_matrix, work.trial_gradient
    )


@compiled(inline=True)
def _accept(work: _Work, best: Array) -> None:
    _copy(work.trial, best)
    _copy(work.trial_gradient, work.gradient)
    _copy(work.trial_matrix, work.matrix)


@compiled(inline=True)
def _copy(source: Array, target: Array) -> None:
    """``target[:] = source``, without numba's checks for shape and overlap."""
    for k in range(source.size):
        target.flat[k] = source.flat[k]


@compiled(fast=True)
def _project(terms: Array, basis: Array, out: Array) -> None:
    for i in range(len(terms)):
        real = terms[i].real.copy()
        imag = terms[i].imag.copy()
        for j in range(len(basis)):
            out[i, j] = complex(dot(real, basis[j]), dot(imag, basis[j]))


@compiled(fast=True)
def _normal_equations(
    values: Array, terms: Array, free: Array, residual: Array, matrix: Array, gradient: Array
) -> float:
    """Fill r, and JᵀJ and Jᵀr over the free unknowns, and return rᵀr."""
    derivatives = terms[DERIVATIVES:]
    for k in range(len(values)):
        residual[k] = values[k] - terms[MODEL, k]
    for i in range(len(free)):
        gradient[i] = dot(derivatives[free[i]], residual)
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = dot(derivatives[free[i]], derivatives[free[j]])
    return dot(residual, residual)


@compiled(fast=True)
def _step(
    x: Array,
    free: Array,
    matrix: Array,
    gradient: Array,
    damping: float,
    inverse: Array,
    trial: Array,
) -> float:
    """Fill ``trial`` with a damped Gauss-Newton step, and return the fall in cost it promises."""
    count = len(free)
    for i in range(count):
        for j in range(count):
            inverse[i, j] = matrix[i, j]
        inverse[i, i] = matrix[i, i] * (1 + damping) + _TINY
    if not invert_symmetric(inverse, count):
        return np.nan
    _copy(x, trial)
    fall = 0.0
    for i in range(count):
        change = dot(inverse[i], gradient)
        trial[free[i]] += change
        fall += change * gradient[i]
    trial[PHASE] = min(max(trial[PHASE], -WIDEST_PHASE), WIDEST_PHASE)
    return fall


@compiled(fast=True)
def _fill_filters(derivatives: Array, free: Array, matrix: Array, out: Array, row: int) -> None:
    """(JᵀJ)⁻¹Jᵀ, or NaN if ``matrix`` is singular. ``matrix`` is overwritten."""
    count = len(free)
    start = 0.0 if invert_symmetric(matrix, count) else np.nan
    for i in range(count):
        target = out[i, row]
        target[:] = start
        for j in range(count):
            weight = matrix[i, j]
            derivative = derivatives[free[j]]
            for k in range(len(target)):
                target[k] += weight * derivative[k]


@compiled(fast=True)
def _fill_event_filter(model: Array, out: Array) -> None:
    scale = 1 / dot(model, model)
    for k in range(len(out)):
        out[k] = model[k] * scale
