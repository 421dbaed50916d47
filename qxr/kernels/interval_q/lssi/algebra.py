"""The least squares of LSSI, and its errors. The model is that of ``fit``:

    logs[w, f] = B[w] + S[f] + Σ_k columns[k, w, f]/Q_k

B is each gate's log amplitude, and S the source's log spectrum. Both are projected out of the data
and of the columns, which leaves a system as small as the number of layers.

*Nuisance* terms are extra columns for effects that resemble loss but may be absent: the log terms
of ``contrasts``.

Each gather has a system of its own. Arrays are on (gather, unknown, gate, frequency), or on those
less the unknown.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import TINY, Array
from qxr.kernels.interval_q.estimate import LEAST_DOF, widening
from qxr.kernels.interval_q.lssi import algebra_loops

_SHAPE_ERROR = 0.5
"""The shapes of the nuisance terms are approximate, so this share of the change that they make to
1/Q is counted as error."""

_PRIOR_WIDTHS = np.geomspace(0.1, 1e10, 45)
"""The prior variances that are tried for the nuisance terms, relative to the variance with which
the data fix their best-determined combination. They run from negligible to unconstrained."""

_SINGULAR = 1e-12
"""Eigenvalues of the normalised Gram matrix that are below this are rounding errors."""

_SOURCE_RIDGE = 1e-11
"""Added to the diagonal of the equations for S. They are always singular, because a constant can be
moved between S and B."""

_UNDETERMINED = 1e-6
"""A layer's 1/Q counts as undetermined if more than this share of it lies in combinations of the
unknowns that the data do not fix."""

_UNSEEN = 0.15
"""This share of a nuisance term's likely size is counted as error even if the data show no sign of
it, because its shape is approximate."""


class System(NamedTuple):
    """The data and the design of each gather's fit."""

    logs: Array  # ln |A|
    weights: Array  # 1/variance; 0 where a value is left out
    columns: Array  # −πf t for each layer, t being in seconds
    per_value: Array  # (gather,): how many neighbouring frequencies make one independent value


class LayerFit(NamedTuple):
    """Each layer's 1/Q, and what is left of the data."""

    values: Array  # (gather, layer)
    variance: Array  # from noise that differs between gates, and from the nuisance terms
    determined: Array  # the data fix this layer apart from the others
    design: Array  # the columns, nuisance ones included, with B and S projected out
    mixing: Array  # (gather, layer, column): gives 1/Q from the columns' products with the data
    residual: Array
    noise: Array  # (gather,): the weighted sum of squared residuals, per degree of freedom
    source: Array  # (gather, frequency): S


def solve(system: System, nuisance: Array | None = None) -> LayerFit:
    """Weighted least squares for each layer's 1/Q.

    The ``nuisance`` columns are hard to tell from loss and may be absent. Their coefficients get a
    Gaussian prior, whose width maximises the marginal likelihood. Each column must be scaled to its
    likely size, so that the part of it that noise could hide can be added to the error.
    """
    weights, layers = system.weights, system.columns.shape[1]
    logs = np.where(weights > 0, system.logs, 0)[:, None]
    extra = [] if nuisance is None else [nuisance]
    projected = np.ascontiguousarray(np.concatenate([system.columns, *extra, logs], axis=1))
    sources = _remove_scale_and_source(projected, weights)
    design, data = projected[:, :-1], projected[:, -1]
    gram = _gram(projected, weights)

    # The degrees of freedom: independent values, less those that S, B and the layers take.
    beyond_source = np.maximum((weights > 0).sum(axis=1) - 1, 0).sum(axis=1) / system.per_value
    dof = np.fmax(beyond_source - (weights > 0).any(axis=2).sum(axis=1) - layers, LEAST_DOF)

    covariance, determined = _invert_layers(gram[:, :layers, :layers], system)
    if extra:
        # The nuisance columns and the data, each less its regression on the layers' columns.
        regression = covariance @ gram[:, :layers, layers:]
        reduced = gram[:, layers:, layers:] - gram[:, layers:, :layers] @ regression
        as_loss = regression[..., :-1]  # the 1/Q that each nuisance term looks like
        strengths, directions = np.linalg.eigh(reduced[:, :-1, :-1])
        strengths, with_data = strengths.clip(0), _times(directions.mT, reduced[:, -1, :-1])
        kept = _shrinkage(strengths, with_data, reduced[:, -1, -1:], dof)
        posterior = (directions * kept[:, None]) @ directions.mT
        across = -as_loss @ posterior
        covariance = np.block([[covariance - across @ as_loss.mT, across], [across.mT, posterior]])

    values = _times(covariance, gram[:, :-1, -1])
    residual = data - np.einsum("gk,gkwf->gwf", values, design)
    noise = _gram(residual[:, None], weights)[:, 0, 0] / dof
    variance = (noise * widening(dof) ** 2)[:, None] * np.linalg.diagonal(covariance)[:, :layers]
    if extra:
        # What noise could hide: terms whose prior is N(0, 1) differ from the fitted ones by their
        # posterior's spread, and by the distance to its mean.
        inverse = 1 / (strengths + noise[:, None] + TINY)
        distance = _times(directions, inverse * with_data) - values[:, layers:]
        hidden = _times((as_loss @ directions) ** 2, noise[:, None] * inverse + _UNSEEN**2)
        hidden += _times(as_loss, distance) ** 2
        variance += np.maximum((_SHAPE_ERROR * _times(as_loss, values[:, layers:])) ** 2, hidden)
    source = sources[:, -1] - np.einsum("gk,gkf->gf", values, sources[:, :-1])
    values, mixing = values[:, :layers], covariance[:, :layers]
    return LayerFit(values, variance, determined, design, mixing, residual, noise, source)


def solve_one(logs: Array, weights: Array, columns: Array, per_value: float) -> LayerFit:
    """``solve`` for the fields of one ``System``. No array has the axis of gathers."""
    fit = solve(System(logs[None], weights[None], columns[None], np.array([per_value])))
    return LayerFit(*(values[0] for values in fit))


def shared_variance(fit: LayerFit, system: System, members: Array) -> Array:
    """What a residual that whole reflections share adds to each layer's variance of 1/Q.

    Noise differs from trace to trace and averages out. Tuning is the same at every offset and
    does not. ``members``, on (gather, reflection, gate), says which gates are on each reflection.
    """
    members = members.astype(float)
    totals = members @ system.weights
    shared = members @ (system.weights * fit.residual) / (totals + TINY)
    # Count degrees of freedom. S absorbs a share of each reflection's residual, and B and 1/Q take
    # two more for each reflection but one.
    kept = np.where(totals > 0, 1 - totals / totals.sum(axis=1, keepdims=True), 0)
    values = kept.sum(axis=(1, 2))
    freedom = values / system.per_value - 2 * (totals.any(axis=2).sum(axis=1) - 1)
    by_chance = fit.noise * freedom
    excess = np.maximum((totals * shared**2).sum(axis=(1, 2)) - by_chance, 0)
    level = excess / (totals * kept).sum(axis=(1, 2)) * values / freedom * widening(freedom) ** 2
    gain = fit.mixing @ fit.design.reshape(*fit.design.shape[:2], -1)  # of 1/Q, to weighted data
    gain = gain.reshape(system.columns.shape)
    gain *= system.weights[:, None]
    together = members[:, None] @ gain
    return np.where(freedom >= 1, level, 0)[:, None] * (together**2).sum(axis=(2, 3))


def _times(matrices: Array, vectors: Array) -> Array:
    """Each gather's matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def _invert_layers(gram: Array, system: System) -> tuple[Array, Array]:
    """The pseudo-inverse of the layers' Gram matrix, and the layers that it determines."""
    size = np.sqrt(np.linalg.diagonal(_gram(system.columns, system.weights))) + 1e-150
    down, across = size[..., None], size[:, None]
    strengths, directions = np.linalg.eigh(gram / across / down)
    firm = strengths > _SINGULAR
    scaled = directions * np.divide(1, strengths, out=np.zeros_like(size), where=firm)[:, None]
    inverse = scaled @ directions.mT / across / down
    return inverse, (directions**2 * ~firm[:, None]).sum(axis=2) < _UNDETERMINED


def _gram(stacked: Array, weights: Array) -> Array:
    rows = np.ascontiguousarray(stacked).reshape(*stacked.shape[:2], -1)
    return algebra_loops.gram(rows, weights.reshape(len(rows), -1))


def _remove_scale_and_source(stacked: Array, weights: Array) -> Array:
    """Take from each array its best B (by gate) and S (by frequency), and return that S.

    S is zero at a frequency with no weight.
    """
    weights, identity = np.ascontiguousarray(weights), np.eye(weights.shape[2])
    shares = weights / (weights.sum(axis=2, keepdims=True) + TINY)
    total = weights.sum(axis=1, keepdims=True)
    normal = total * identity - shares.mT @ weights  # the normal equations of S, without B
    right = algebra_loops.remove_scales(stacked, weights, shares)
    unit = np.divide(1, np.sqrt(total), out=np.zeros_like(total), where=total > 0)
    scaled = normal * unit * unit.mT + _SOURCE_RIDGE * identity
    sources = np.ascontiguousarray(np.linalg.solve(scaled, (right * unit).mT).mT) * unit
    stacked -= sources[:, :, None]
    algebra_loops.remove_scales(stacked, weights, shares)
    return sources


def _shrinkage(strengths: Array, with_data: Array, energy: Array, dof: Array) -> Array:
    """The nuisance terms' posterior variances over the noise's, along each eigenvector.

    The arguments are their Gram matrix's eigenvalues, their products with the data, and the data's
    energy. The prior's width is the one with the greatest marginal likelihood.
    """
    strengths = strengths[:, None]
    strongest = np.where(strengths[..., -1:] > 0, strengths[..., -1:], np.inf)
    widths = np.append(0, _PRIOR_WIDTHS)[:, None] / strongest  # (gather, width, 1)
    kept = widths / (1 + widths * strengths)
    explained = _times(kept, with_data**2)
    left = np.maximum(energy - explained, _SINGULAR * energy)
    likelihood = -dof[:, None] / 2 * np.log(left) - np.log1p(widths * strengths).sum(axis=2) / 2
    return kept[np.arange(len(kept)), likelihood.argmax(axis=1)]
