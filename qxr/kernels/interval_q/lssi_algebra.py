"""The least squares of LSSI, and its errors. Arrays are on (unknown, window, frequency)."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.spectral import gates

_EVIDENCE = 0.5  # the gain in log likelihood that doubtful terms must bring
_DOUBT = 0.5  # their shapes are approximate, so this share of what they change counts as error


class Fit(NamedTuple):
    """Each layer's 1/Q, and what is left of the data."""

    values: Array
    variance: Array  # from noise that differs between windows, and from the doubtful terms
    determined: Array
    filters: Array
    residual: Array
    noise: float  # the weighted square of the residual, for each independent value
    source: Array


def solve(
    logs: Array, weights: Array, columns: Array, per_value: float, doubtful: Array | None = None
) -> Fit:
    """Weighted least squares for the ``columns``, with B and S projected out.

    ``per_value`` frequencies are as good as one. The ``doubtful`` columns are hard to tell from
    loss, and may be absent. Their sizes get a Gaussian prior, as wide as the data make likeliest.
    """
    count = len(columns)
    columns = columns if doubtful is None else np.concatenate([columns, doubtful])
    projected, sources = _without_scale_and_source(
        np.concatenate([columns, np.where(weights > 0, logs, 0)[None]]), weights
    )
    gram = np.einsum("kwf,lwf->kl", projected * weights, projected)
    inside = weights > 0
    spare = (inside.sum() - inside.any(axis=0).sum()) / per_value - inside.any(axis=1).sum() - count
    spare = max(spare, 0.5)

    size = np.sqrt(np.einsum("kwf,kwf->k", columns[:count] * weights, columns[:count])) + 1e-150
    strengths, directions = np.linalg.eigh(gram[:count, :count] / size / size[:, None])
    firm = strengths > 1e-12
    plain = (directions[:, firm] / strengths[firm]) @ directions[:, firm].T / size / size[:, None]
    # The doubtful columns and the data, each less its regression on the others.
    lean = plain @ gram[:count, count:]
    rest = gram[count:, count:] - gram[count:, :count] @ lean
    extra, lean = _posterior(rest, spare), lean[:, :-1]
    covariance = np.block(
        [[plain + lean @ extra @ lean.T, -lean @ extra], [-extra @ lean.T, extra]]
    )

    values = covariance @ gram[:-1, -1]
    residual = projected[-1] - np.einsum("k,kwf->wf", values, projected[:-1])
    noise = (weights * residual**2).sum() / spare
    variance = noise * np.diag(covariance)[:count] * gates.widening(np.array(spare)) ** 2
    return Fit(
        values[:count],
        variance + (_DOUBT * lean @ values[count:]) ** 2,
        (directions[:, ~firm] ** 2).sum(axis=1) < 1e-6,
        np.einsum("kl,lwf->kwf", covariance[:count], projected[:-1] * weights),
        residual,
        noise,
        sources[-1] - np.einsum("k,kf->f", values, sources[:-1]),
    )


def shared_variance(fit: Fit, weights: Array, members: Array, per_value: float) -> Array:
    """What a residual that whole reflections share adds to each variance.

    Noise differs from trace to trace and averages out. Tuning is the same at every offset and
    does not. ``members`` says which windows belong to each reflection.
    """
    totals = np.einsum("ew,wf->ef", members, weights)
    shared = np.einsum("ew,wf->ef", members, weights * fit.residual) / (totals + 1e-300)
    # S takes up its share of each reflection's residual, and B and the loss two values more.
    kept = np.where(totals > 0, 1 - totals / totals.sum(axis=0), 0)
    freedom = kept.sum() / per_value - 2 * (totals.any(axis=1).sum() - 1)
    if freedom < 1:
        return np.zeros(len(fit.values))
    excess = max((totals * shared**2).sum() - fit.noise * (freedom + 2 * np.sqrt(2 * freedom)), 0)
    level = excess / (totals * kept).sum() * kept.sum() / freedom
    together = np.einsum("ew,kwf->kef", members, fit.filters)
    return level * (together**2).sum(axis=(1, 2)) * gates.widening(freedom) ** 2


def _without_scale_and_source(stacked: Array, weights: Array) -> tuple[Array, Array]:
    """Each array less its best B (by window) and S (by frequency); and that S."""
    share = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    normal = np.diag(weights.sum(axis=0)) - np.einsum("wf,wg->fg", weights, share)
    unit = 1 / np.sqrt(weights.sum(axis=0))
    inverse = (
        np.linalg.pinv(normal * unit * unit[:, None], 1e-11, hermitian=True) * unit * unit[:, None]
    )
    stacked = stacked - (stacked * share).sum(axis=2, keepdims=True)
    sources = np.einsum("fg,kg->kf", inverse, (stacked * weights).sum(axis=1))
    return stacked - sources[:, None] + np.einsum("kf,wf->kw", sources, share)[..., None], sources


def _posterior(gram: Array, spare: float) -> Array:
    """The covariance of the doubtful terms over the noise, from their Gram matrix with the data."""
    if len(gram) == 1 or not gram[:-1, :-1].trace() > 0:
        return 0 * gram[:-1, :-1]
    strengths, directions = np.linalg.eigh(gram[:-1, :-1])
    strengths = np.maximum(strengths, 0)
    widths = np.append(0, np.geomspace(0.1, 1e10, 45) / strengths[-1])[:, None]
    kept = widths / (1 + widths * strengths)
    left = np.maximum(
        gram[-1, -1] - (kept * (gram[-1, :-1] @ directions) ** 2).sum(axis=1), 1e-12 * gram[-1, -1]
    )
    likelihood = -spare / 2 * np.log(left) - np.log1p(widths * strengths).sum(axis=1) / 2
    likelihood[0] += _EVIDENCE
    return (directions * kept[likelihood.argmax()]) @ directions.T
