"""The spectrum of one reflection, or of one layer, and its least-squares fit.

    model(f) = W(f) R(f) exp(iφ − 2πifδ)

R is the acoustic coefficient for equal densities, (y₀ − y₁)/(y₀ + y₁), from the vertical
slownesses y. At normal incidence that is (z − (1 + F/Q))/(z + (1 + F/Q)) for any densities.
A layer has R = (r₁ + P)/(1 + r₁P), with P = r₂ exp(−2πif h (1 + F/Q)).
"""

import cmath
import math

import numpy as np

from qxr.kernels.core.algebra_loops import (
    dot,
    invert_symmetric,
    power,
    reciprocal,
    vertical_slowness,
)
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

# The unknowns: ln z, 1/Q, δ, φ, and for a layer h and the base's ln z.
LOG_Z, INVERSE_Q, SHIFT, PHASE, THICKNESS, LOG_Z_BASE = range(6)

_QUARTER_TURN = math.pi / 2


@compiled(fast=True)
def _interface(x: Array, law: Array, sine: float, upper: float, terms: Array) -> None:
    """R in ``terms[0]``, and its derivative by unknown i in ``terms[1 + i]``."""
    inverse_z, cosine = math.exp(-x[LOG_Z]), math.sqrt(1 - sine * sine)
    for k in range(len(law)):
        above, below = 1 + law[k] * upper, (1 + law[k] * x[INVERSE_Q]) * inverse_z
        y0, y1, slope = above, below, 1 + 0j
        if sine != 0:
            y0, y1 = above * cosine, vertical_slowness(below * below - (above * sine) ** 2)
            slope = below * reciprocal(y1)
        inverse = reciprocal(y0 + y1)
        change = 2 * y0 * inverse * inverse * slope
        terms[0, k] = (y0 - y1) * inverse
        terms[1 + LOG_Z, k] = change * below
        terms[1 + INVERSE_Q, k] = -change * law[k] * inverse_z


@compiled(fast=True)
def _add_base(x: Array, omega: Array, law: Array, sine: float, upper: float, terms: Array) -> None:
    """Turn the top's coefficient and derivatives into those of the whole layer."""
    inverse_z, deepest = math.exp(-x[LOG_Z]), math.exp(-x[LOG_Z] - x[LOG_Z_BASE])
    elastic = max(inverse_z**2 - sine**2, 1e-12)
    for k in range(len(law)):
        p2 = ((1 + law[k] * upper) * sine) ** 2
        inside = (1 + law[k] * x[INVERSE_Q]) * inverse_z
        y1, y2 = vertical_slowness(inside * inside - p2), vertical_slowness(deepest**2 - p2)
        y1_q = inside * reciprocal(y1) * law[k] * inverse_z
        y1_z, y2_z = -inside * inside * reciprocal(y1), -(deepest**2) * reciprocal(y2)
        inverse, rate = reciprocal(y1 + y2), -1j * omega[k] * (1 / math.sqrt(elastic))
        travel = cmath.exp(rate * y1 * x[THICKNESS])
        r1, echo = terms[0, k], (y1 - y2) * inverse * travel
        echo_y1 = 2 * y2 * inverse * inverse * travel + echo * rate * x[THICKNESS]
        echo_y2 = -2 * y1 * inverse * inverse * travel
        echo_z = echo_y1 * y1_z + echo_y2 * y2_z
        echo_z += echo * rate * y1 * (x[THICKNESS] * inverse_z**2 / elastic)
        ring = reciprocal(1 + r1 * echo)
        by_top, by_echo = (1 - echo * echo) * ring * ring, (1 - r1 * r1) * ring * ring
        terms[0, k] = (r1 + echo) * ring
        terms[1 + LOG_Z, k] = by_top * terms[1 + LOG_Z, k] + by_echo * echo_z
        terms[1 + INVERSE_Q, k] = by_top * terms[1 + INVERSE_Q, k] + by_echo * echo_y1 * y1_q
        terms[1 + THICKNESS, k] = by_echo * echo * rate * y1
        terms[1 + LOG_Z_BASE, k] = by_echo * echo_y2 * y2_z


@compiled(fast=True)
def _apply_wavelet(x: Array, omega: Array, wavelet: Array, terms: Array) -> None:
    """Multiply by W exp(iφ − iωδ). Frequencies must be evenly spaced unless δ is 0."""
    turn = cmath.exp(-1j * (omega[min(1, len(omega) - 1)] - omega[0]) * x[SHIFT])
    phasor = cmath.exp(1j * (x[PHASE] - omega[0] * x[SHIFT]))
    for k in range(len(omega)):
        factor = wavelet[k] * phasor
        phasor *= turn
        model = terms[0, k] * factor
        terms[0, k] = model
        terms[1 + LOG_Z, k] *= factor
        terms[1 + INVERSE_Q, k] *= factor
        terms[1 + SHIFT, k] = complex(model.imag * omega[k], -model.real * omega[k])
        terms[1 + PHASE, k] = complex(-model.imag, model.real)
        for i in range(1 + THICKNESS, len(terms)):
            terms[i, k] *= factor


@compiled(fast=True)
def _evaluate(
    x: Array, omega: Array, law: Array, wavelet: Array, sine: float, upper: float, terms: Array
) -> None:
    _interface(x, law, sine, upper, terms)
    if len(x) > THICKNESS:
        _add_base(x, omega, law, sine, upper, terms)
    _apply_wavelet(x, omega, wavelet, terms)


def spectrum(
    x: Array, omega: Array, law: Array, wavelet: Array, sine: float, upper: float
) -> Array:
    """The model's spectrum for one set of unknowns."""
    terms = np.empty((1 + len(x), len(omega)), complex)
    _evaluate(x, omega, law, wavelet, sine, upper, terms)
    return terms[0]


@compiled(fast=True)
def _project(terms: Array, basis: Array, out: Array) -> None:
    for i in range(len(terms)):
        real, imag = terms[i].real.copy(), terms[i].imag.copy()
        for j in range(len(basis)):
            out[i, j] = complex(dot(real, basis[j]), dot(imag, basis[j]))


@compiled(fast=True)
def _normal_equations(
    data: Array, seen: Array, free: Array, residual: Array, matrix: Array, gradient: Array
) -> float:
    """Fill JᵀJ and Jᵀr over the free unknowns, and return rᵀr. Complex values come as pairs."""
    for k in range(len(data)):
        residual[k] = data[k] - seen[0, k]
    for i in range(len(free)):
        gradient[i] = dot(seen[1 + free[i]], residual)
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = dot(seen[1 + free[i]], seen[1 + free[j]])
    return dot(residual, residual)


@compiled(fast=True)
def _step(
    x: Array, free: Array, matrix: Array, gradient: Array, damping: float, work: Array, trial: Array
) -> float:
    """Fill ``trial`` with a damped Gauss-Newton step, and return the fall in cost it promises."""
    count, fall = len(free), 0.0
    for i in range(count):
        for j in range(count):
            work[i, j] = matrix[i, j]
        work[i, i] = matrix[i, i] * (1 + damping) + 1e-300
    if not invert_symmetric(work, count):
        return np.nan
    for i in range(len(x)):
        trial[i] = x[i]
    for i in range(count):
        change = dot(work[i], gradient)
        trial[free[i]] += change
        fall += change * gradient[i]
    trial[PHASE] = min(max(trial[PHASE], -_QUARTER_TURN), _QUARTER_TURN)
    return fall


@compiled(fast=True)
def fit(
    data: Array,
    wavelets: Array,
    omega: Array,
    law: Array,
    basis: Array,
    sines: Array,
    uppers: Array,
    free: Array,
    iterations: int,
    x: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """Levenberg-Marquardt on each row of ``data``, moving the ``free`` columns of ``x`` in place.

    ``law`` is F(f). With a ``basis``, the data are the spectrum's projections on its rows.
    Returns the cost, whether it converged, the model spectrum, the residual, and filters g
    such that noise n changes a free unknown by Re Σ conj(g) n. One more filter, the last,
    reads noise as a fraction of the event.
    """
    (rows, size), count, terms_count = data.shape, len(free), 1 + x.shape[1]
    costs, converged = np.empty(rows), np.zeros(rows, np.bool_)
    models = np.empty((rows, len(omega)), np.complex128)
    residuals = np.empty((rows, size), np.complex128)
    filters = np.empty((rows, count + 1, size), np.complex128)
    terms = np.empty((terms_count, len(omega)), np.complex128)
    seen = np.empty((terms_count, size), np.complex128) if len(basis) else terms
    pairs, data_pairs = seen.view(np.float64), data.view(np.float64)
    residual_pairs, filter_pairs = residuals.view(np.float64), filters.view(np.float64)
    matrix, new_matrix, work = np.empty((3, count, count))
    gradient, new_gradient = np.empty((2, count))
    trial = np.empty(x.shape[1])

    for row in range(rows):
        best, wavelet = x[row], wavelets[row % len(wavelets)]
        for i in range(len(best)):
            trial[i] = best[i]
        cost, damping, done = np.inf, 1e-6, False
        for iteration in range(iterations + 2):
            _evaluate(trial, omega, law, wavelet, sines[row], uppers[row], terms)
            if len(basis):
                _project(terms, basis, seen)
            new_cost = _normal_equations(
                data_pairs[row], pairs, free, residual_pairs[row], new_matrix, new_gradient
            )
            if new_cost <= cost or done or iteration == 0:
                cost, damping = new_cost, damping / 10
                matrix, new_matrix = new_matrix, matrix
                gradient, new_gradient = new_gradient, gradient
                for i in range(len(best)):
                    best[i] = trial[i]
            else:
                damping = max(damping * 10, 1e-3)
            if done:
                break
            fall = _step(best, free, matrix, gradient, damping, work, trial)
            # The last step is taken unchecked, so the error left is about its square.
            small = fall <= 1e-8 * dot(pairs[0], pairs[0]) + 1e-7 * cost
            converged[row] = small and damping < 1
            done = small or iteration == iterations or math.isnan(fall)
            if done and not converged[row]:
                for i in range(len(best)):
                    trial[i] = best[i]

        costs[row] = cost
        for k in range(len(omega)):
            models[row, k] = terms[0, k]
        _filters(pairs, free, matrix, filter_pairs[row])
    return costs, converged, models, residuals, filters


@compiled(fast=True)
def _filters(seen: Array, free: Array, matrix: Array, out: Array) -> None:
    count = len(free)
    start = 0.0 if invert_symmetric(matrix, count) else np.nan
    for i in range(count):
        target = out[i]
        target[:] = start
        for j in range(count):
            weight, column = matrix[i, j], seen[1 + free[j]]
            for k in range(len(target)):
                target[k] += weight * column[k]
    scale = 1 / dot(seen[0], seen[0])
    for k in range(out.shape[1]):
        out[count, k] = seen[0, k] * scale


@compiled(fast=True)
def locate(
    products: Array, omega: Array, centres: Array, limits: Array, steps: Array
) -> tuple[Array, Array]:
    """The time, within ``limits`` of ``centres``, at which |Σ products e^(iωt)| peaks, and the sum.

    A peak is preferred to a higher value at the edge, which is a neighbour's flank.
    """
    times, sums = np.empty(len(products)), np.empty(len(products), np.complex128)
    for row in range(len(products)):
        reach = max(int(limits[row] / steps[row]), 1) + 1
        levels = np.empty(2 * reach + 1)
        for j in range(len(levels)):
            levels[j] = power(
                _sum_at(products[row], omega, centres[row] + (j - reach) * steps[row])
            )
        offset, height = 0.0, 0.0
        for j in range(1, len(levels) - 1):
            bend = 2 * levels[j] - levels[j - 1] - levels[j + 1]
            if levels[j] > height and levels[j] >= max(levels[j - 1], levels[j + 1]) and bend > 0:
                height = levels[j]
                offset = j - reach + 0.5 * (levels[j + 1] - levels[j - 1]) / bend
        times[row] = centres[row] + offset * steps[row]
        sums[row] = _sum_at(products[row], omega, times[row])
    return times, sums


@compiled(fast=True)
def _sum_at(values: Array, omega: Array, time: float) -> complex:
    turn, total = cmath.exp(1j * (omega[1] - omega[0]) * time), 0j
    for k in range(len(values) - 1, -1, -1):
        total = total * turn + values[k]
    return total * cmath.exp(1j * omega[0] * time)
