"""The least squares of LSSI, and its errors. The model is that of ``fit``:

    logs[w, f] = B[w] + S[f] + Σ_k columns[k, w, f]/Q_k

B is each gate's log amplitude, and S the source's log spectrum. Both are projected out of the data
and of the columns, which leaves a system as small as the number of layers.

*Doubtful* terms are extra columns for effects that resemble loss but may be absent: the bends of
``contrasts``. Arrays are on (unknown, gate, frequency), or on the last two.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import widening
from qxr.kernels.interval_q.lssi import algebra_loops

_EVIDENCE = 0.5
"""Doubtful terms are fitted only if they raise the log likelihood by this much, which is 1σ."""

_DOUBT = 0.5
"""The shapes of the doubtful terms are approximate, so this share of the change that they make to
1/Q is counted as error."""

_PRIOR_WIDTHS = np.geomspace(0.1, 1e10, 45)
"""The prior variances that are tried for the doubtful terms, relative to the variance with which
the data fix their best-determined combination. They run from negligible to unconstrained."""

_LEAST_SPARE = 0.5
"""A floor on the degrees of freedom, so that an exact fit still gets a wide error bar."""

_SINGULAR = 1e-12
"""Eigenvalues of the normalised Gram matrix that are below this are rounding errors."""

_SOURCE_RIDGE = 1e-11
"""Added to the diagonal of the equations for S. They are always singular, because a constant can be
moved between S and B."""

_UNDETERMINED = 1e-6
"""A layer's 1/Q counts as undetermined if more than this share of it lies in combinations of the
unknowns that the data do not fix."""

_UNSEEN = 0.15
"""This share of a doubtful term's likely size is counted as error even if the data show no sign of
it, because its shape is approximate."""

_CHANCE = 2.0
"""A residual that a reflection's gates share is put down to noise while its χ² is within this many
standard deviations of what noise would give."""


class System(NamedTuple):
    """The data and the design of one fit."""

    logs: Array  # ln |A|
    weights: Array  # 1/variance; 0 where a value is left out
    columns: Array  # −πf t for each layer, t being in seconds
    per_value: float  # how many neighbouring frequencies make one independent value


class Fit(NamedTuple):
    """Each layer's 1/Q, and what is left of the data."""

    values: Array  # (layer,)
    variance: Array  # from noise that differs between gates, and from the doubtful terms
    determined: Array  # the data fix this layer apart from the others
    design: Array  # the columns, doubtful ones included, with B and S projected out
    mixing: Array  # (layer, column): turns the columns' weighted products with the data into 1/Q
    residual: Array
    noise: float  # the weighted sum of squared residuals, per degree of freedom
    source: Array  # (frequency,): S


def solve(system: System, doubtful: Array | None = None) -> Fit:
    """Weighted least squares for each layer's 1/Q.

    The ``doubtful`` columns, on (term, gate, frequency), are hard to tell from loss and may be
    absent. Their coefficients get a Gaussian prior, whose width maximises the marginal likelihood.
    Each column must be scaled to its likely size, so that the part of it that noise could hide can
    be added to the error.
    """
    weights, layers = system.weights, len(system.columns)
    extra = [] if doubtful is None else [doubtful]
    stacked = np.concatenate([system.columns, *extra, np.where(weights > 0, system.logs, 0)[None]])
    projected, sources = _without_scale_and_source(stacked, weights)
    design, data = projected[:-1], projected[-1]
    gram = _gram(projected, weights)
    spare = _spare(system)

    plain, determined = _invert_layers(gram[:layers, :layers], system)
    covariance = plain
    if extra:
        # The doubtful columns and the data, each less its regression on the layers' columns.
        regression = plain @ gram[:layers, layers:]
        reduced = gram[layers:, layers:] - gram[layers:, :layers] @ regression
        as_loss = regression[:, :-1]  # the 1/Q that each doubtful term looks like
        covariance = _joint_covariance(plain, as_loss, _posterior(reduced, spare))

    values = covariance @ gram[:-1, -1]
    residual = data - np.einsum("k,kwf->wf", values, design)
    noise = _gram(residual[None], weights)[0, 0] / spare
    variance = noise * covariance.diagonal()[:layers] * widening(np.array(spare)) ** 2
    if extra:
        hidden = _hidden_variance(reduced, noise, values[layers:], as_loss)
        variance += np.maximum((_DOUBT * as_loss @ values[layers:]) ** 2, hidden)
    return Fit(
        values=values[:layers],
        variance=variance,
        determined=determined,
        design=design,
        mixing=covariance[:layers],
        residual=residual,
        noise=noise,
        source=sources[-1] - np.einsum("k,kf->f", values, sources[:-1]),
    )


def shared_variance(fit: Fit, system: System, members: Array) -> Array:
    """What a residual that whole reflections share adds to each layer's variance of 1/Q.

    Noise differs from trace to trace and averages out. Tuning is the same at every offset and
    does not. ``members``, on (reflection, gate), says which gates are on each reflection.
    """
    totals = np.einsum("ew,wf->ef", members, system.weights)
    shared = np.einsum("ew,wf->ef", members, system.weights * fit.residual) / (totals + 1e-300)
    # Count degrees of freedom. S absorbs a share of each reflection's residual, and B and 1/Q take
    # two more for each reflection but one.
    kept = np.where(totals > 0, 1 - totals / totals.sum(axis=0), 0)
    freedom = kept.sum() / system.per_value - 2 * (totals.any(axis=1).sum() - 1)
    if freedom < 1:
        return np.zeros(len(fit.values))
    by_chance = fit.noise * (freedom + _CHANCE * np.sqrt(2 * freedom))
    excess = max((totals * shared**2).sum() - by_chance, 0)
    level = excess / (totals * kept).sum() * kept.sum() / freedom
    by_reflection = [
        np.einsum("lwf,wf->lf", fit.design[:, own], system.weights[own]) for own in members
    ]
    together = np.einsum("kl,elf->kef", fit.mixing, by_reflection)
    return level * (together**2).sum(axis=(1, 2)) * widening(freedom) ** 2


def _joint_covariance(plain: Array, as_loss: Array, posterior: Array) -> Array:
    """The covariance of the layers' 1/Q and then the doubtful terms, for noise of variance 1."""
    across = -as_loss @ posterior
    return np.vstack(
        [np.hstack([plain - across @ as_loss.T, across]), np.hstack([across.T, posterior])]
    )


def _spare(system: System) -> float:
    """The degrees of freedom: independent values, less those that S, B and the layers take."""
    inside, count = system.weights > 0, np.count_nonzero
    beyond_source = (count(inside) - count(inside.any(axis=0))) / system.per_value
    return max(
        float(beyond_source) - int(count(inside.any(axis=1))) - len(system.columns), _LEAST_SPARE
    )


def _invert_layers(gram: Array, system: System) -> tuple[Array, Array]:
    """The pseudo-inverse of the layers' Gram matrix, and the layers that it determines."""
    size = np.sqrt(_gram(system.columns, system.weights).diagonal())
    size += 1e-150
    strengths, directions = np.linalg.eigh(gram / size / size[:, None])
    firm = strengths > _SINGULAR
    inverse = (directions[:, firm] / strengths[firm]) @ directions[:, firm].T / size / size[:, None]
    return inverse, (directions[:, ~firm] ** 2).sum(axis=1) < _UNDETERMINED


def _gram(stacked: Array, weights: Array) -> Array:
    out = np.empty((len(stacked), len(stacked)))
    algebra_loops.gram(np.ascontiguousarray(stacked).reshape(len(out), -1), weights.ravel(), out)
    return out


def _without_scale_and_source(stacked: Array, weights: Array) -> tuple[Array, Array]:
    """Each array less its best B (by gate) and S (by frequency); and that S.

    ``stacked`` may be overwritten.
    """
    stacked, weights = np.ascontiguousarray(stacked), np.ascontiguousarray(weights)
    count = weights.shape[1]
    normal, right = np.zeros((count, count)), np.zeros((len(stacked), count))
    algebra_loops.remove_scales(stacked, weights, normal, right)
    unit = 1 / np.sqrt(weights.sum(axis=0))
    scaled = normal * unit * unit[:, None]
    scaled.flat[:: count + 1] += _SOURCE_RIDGE
    sources = np.ascontiguousarray(np.linalg.solve(scaled, (right * unit).T).T) * unit
    algebra_loops.remove_sources(stacked, weights, sources)
    return stacked, sources


def _hidden_variance(gram: Array, noise: float, fitted: Array, as_loss: Array) -> Array:
    """The mean square error of each 1/Q from doubtful terms whose prior is N(0, 1).

    ``gram`` is as in ``_posterior``. The terms are taken as ``fitted``, and differ from that by
    their posterior's spread and by the distance to its mean.
    """
    strengths, directions = np.linalg.eigh(gram[:-1, :-1])
    inverse = 1 / (np.maximum(strengths, 0) + noise + 1e-300)
    expected = directions @ (inverse * (gram[-1, :-1] @ directions))
    spread = (as_loss @ directions) ** 2 @ (noise * inverse + _UNSEEN**2)
    return spread + (as_loss @ (expected - fitted)) ** 2


def _posterior(gram: Array, spare: float) -> Array:
    """The covariance of the doubtful terms over the noise's variance.

    ``gram`` is that of the terms and, last, the data. The prior's width is the one with the
    greatest marginal likelihood, and is zero unless another is better by ``_EVIDENCE``.
    """
    terms, with_data, energy = gram[:-1, :-1], gram[-1, :-1], gram[-1, -1]
    if not terms.trace() > 0:
        return np.zeros_like(terms)
    strengths, directions = np.linalg.eigh(terms)
    strengths = np.maximum(strengths, 0)
    widths = np.append(0, _PRIOR_WIDTHS / strengths[-1])[:, None]
    kept = widths / (1 + widths * strengths)
    explained = (kept * (with_data @ directions) ** 2).sum(axis=1)
    left = np.maximum(energy - explained, _SINGULAR * energy)
    likelihood = -spare / 2 * np.log(left) - np.log1p(widths * strengths).sum(axis=1) / 2
    likelihood[0] += _EVIDENCE
    return (directions * kept[likelihood.argmax()]) @ directions.T
