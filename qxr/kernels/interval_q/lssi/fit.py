"""Logarithmic spectral simultaneous inversion, for any number of layers.

    ln |A_w(f)| = B_w + ln |S(f)| − πf Σ_k t_wk/Q_k

for each gate w: one reflection on one trace, which spends t_wk in layer k. Source: Xu, Sun and
Jin, "Logarithmic spectral simultaneous inversion for interval-attenuation estimation". The paper
takes ratios of pairs of gates to be rid of S. Solving for S instead uses every pair at once.

The fit runs in rounds. Each chooses a band and weights from the last one's fitted spectra, solves,
and tapers the gates again with the loss undone. Where a reflection's coefficient is known, the
colour that a contrast in Q gives it (see ``contrasts``) joins the model, linearised about the last
round's Q. Arrays are on (gather, gate, frequency).
"""

from dataclasses import replace
from itertools import repeat

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.elementary_loops import exp, log
from qxr.kernels.core.rows import put, take
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import checks, contrasts, estimate, weighting
from qxr.kernels.interval_q.checks import Discrepancy
from qxr.kernels.interval_q.estimate import Estimate, GateSettings
from qxr.kernels.interval_q.lssi import bands, gating
from qxr.kernels.interval_q.lssi.algebra import LayerFit, System, shared_variance, solve
from qxr.kernels.interval_q.lssi.bands import GateSpectra
from qxr.kernels.interval_q.lssi.gating import GatedGathers
from qxr.kernels.interval_q.lssi.tracking import Reflections
from qxr.kernels.spectral.windows import gates

_ROUNDS = 2
"""The rounds before the final fit. Each leaves only a small share of the previous round's bias
from the taper."""

_WITH_ANGLE = 1.5
"""The likely size of the part of a log term that grows as sin²θ, relative to the log term itself.
It is 8 (Vs/Vp)² if Qs changes as Qp does."""


def invert(
    gathers: Array, events: Reflections, coefficients: Array, settings: GateSettings
) -> Estimate:
    """The estimate on (gather, layer), from ``gathers`` on (gather, trace, sample).

    ``coefficients`` are those without loss, on (gather, trace, reflection), and NaN where unknown.
    """
    # A layer's top or base reflection may be absent, or crossed by another.
    crossed = ~(events.live & events.alone).any(axis=1) * flags.INTERFERENCE
    obstacles = _with_top(np.where(events.live.any(axis=1), crossed, flags.NO_DATA))
    out = Estimate.blank(obstacles.shape, obstacles | flags.UNRESOLVED)
    out.window_length[:] = events.length[:, None]
    chosen = gating.steep_enough(events)
    gated = chosen.sum(axis=(1, 2)) >= 2
    sizes = np.array([gates.segment_size(length, settings.dt) for length in events.length])
    for size in np.unique(sizes[gated]):
        rows = np.flatnonzero(gated & (sizes == size))
        data = gating.gate(
            gathers[rows], take(events, rows), coefficients[rows], chosen[rows], settings
        )
        found, resolved = _report(*_fit_in_rounds(data), settings)
        found.flag[:] |= out.flag[rows] & flags.INTERFERENCE
        gather, layer = np.nonzero(resolved)
        put(out, (rows[gather], layer), take(found, resolved))
    return out


def _with_top(at_base: Array) -> Array:
    """What holds for either of a layer's reflections, from masks on (gather, reflection, ...)."""
    either = at_base.copy()
    either[:, 1:] |= at_base[:, :-1]
    return either


def _fit_in_rounds(data: GatedGathers) -> tuple[GatedGathers, System, LayerFit]:
    """The gates at the frequencies that were fitted, the last round's system, and its fit."""
    # Before any fit, each gate's spectrum, lightly smoothed, stands for the fitted one.
    logs = log(data.gates.raw.power, 0.5).reshape(data.allowed.shape)
    level = np.array(list(map(gates.smoothed, logs, repeat(data.frequency), 2 * data.length)))
    height = level - level.max(axis=2, keepdims=True)
    geology = np.full(len(logs), weighting.FIRST_GEOLOGY)
    inside = bands.band(data, GateSpectra(logs, level, height, geology))
    # Later rounds can only narrow the bands, so frequencies that no gather uses are dropped.
    used = np.flatnonzero(inside.any(axis=(0, 1)))
    bins = slice(used[0], used[-1] + 1) if used.size else slice(1, 3)  # any two, with no weight
    data = replace(data, allowed=data.allowed[..., bins].copy(), frequency=data.frequency[bins])
    spectra = GateSpectra(logs[..., bins], level[..., bins], height[..., bins], geology)
    weights, from_noise = bands.weigh(data, spectra, inside[..., bins])
    columns = np.ascontiguousarray(data.legs.mT)[..., None] * (-np.pi * data.frequency)
    per_value = 1 / weighting.independent(data.gates.segments.frequency[1], data.length)
    system = System(spectra.logs, weights, columns, per_value)
    for _ in range(_ROUNDS):
        fit = solve(system)
        spectra, scale = _remeasured(data, system, fit, from_noise, bins)
        weights, from_noise = bands.weigh(data, spectra, bands.band(data, spectra))
        colourless = System(spectra.logs, weights, columns, per_value)
        contrast = _contrast(data, fit)
        system = _with_colours(colourless, data, contrast.step)
    if np.isfinite(data.coefficients).any():  # a weak reflection's colour settles more slowly
        system = _with_colours(colourless, data, _contrast(data, solve(system)).step)
    return data, system, solve(system, _nuisance_terms(data, scale, contrast))


def _colour(data: GatedGathers, step: Array) -> contrasts.Colour:
    """Each gate's ln |R|, given the ``step`` on (gather, reflection)."""
    f = data.frequency * time_scale(data.gates.segments.dt)
    return contrasts.colour(data.coefficients, data.at_gates(step), f, 1 - data.sin2)


def _with_colours(system: System, data: GatedGathers, step: Array) -> System:
    """The system with ln |R| in its model, to first order about the fitted ``step``."""
    if np.isnan(data.coefficients).all():
        return system
    colour = _colour(data, step)
    by_layer = -np.diff(data.members.astype(float), axis=1, prepend=0)  # ∂step/∂(1/Q)
    by_layer[~data.members.any(axis=2)] = 0  # a layer with no reflection is not measured
    curve = colour.logs - colour.slope * data.at_gates(step)[..., None]
    return system._replace(
        logs=system.logs - (curve - np.nan_to_num(weighting.mean(system.weights, curve))),
        columns=system.columns + by_layer[..., None] * colour.slope[:, None],
    )


def _remeasured(
    data: GatedGathers, system: System, fit: LayerFit, from_noise: Array, bins: slice
) -> tuple[GateSpectra, Array]:
    """Measure the spectra again with the fitted loss undone, which removes the taper's bias.

    Each gate's loss is undone only as far as that of its gather's least attenuated gate. The
    second result is B, on (gather, gate), and NaN for a gate that was not fitted.
    """
    f, weights = data.frequency, system.weights
    inside = weights > 0
    highest = np.where(inside.any(axis=2), f[::-1][inside[..., ::-1].argmax(axis=2)], 0)
    total = np.einsum("gwk,gk->gw", data.legs, fit.values)
    least = np.where(highest > 0, total, np.inf).min(axis=1, keepdims=True)
    loss = total - least
    undone = data.gates.undoing(loss.ravel(), highest.ravel(), bins)
    logs = log(undone.power, 0.5).reshape(weights.shape)

    source = (fit.source - np.pi * f * least)[:, None]
    level = source - np.pi * f * loss[..., None]
    scale = weighting.mean(weights, logs - level)
    level += scale
    is_fitted = inside.any(axis=1, keepdims=True)
    np.copyto(level, np.nan, where=~is_fitted)
    height = source - np.where(is_fitted, source, -np.inf).max(axis=2, keepdims=True)
    by_gather = (values.reshape(len(logs), -1) for values in (weights, fit.residual, from_noise))
    geology = np.maximum(weighting.geology(*by_gather), 0)
    return GateSpectra(logs, level, height, geology), scale[..., 0]


def _contrast(data: GatedGathers, fit: LayerFit) -> contrasts.Contrast:
    """The contrasts in the fitted Q, on (gather, reflection)."""
    inverse_q = np.where(fit.determined & data.members.any(axis=2), fit.values, np.nan)
    at_horizons = contrasts.across(inverse_q, np.sqrt(fit.variance))
    return contrasts.Contrast(*(values[:, 1:] for values in at_horizons))


def _nuisance_terms(data: GatedGathers, scale: Array, contrast: contrasts.Contrast) -> Array:
    """The nuisance terms of ``algebra.solve``: two for each reflection.

    A contrast in Q adds F (a + b sin²θ)/cos²θ to a coefficient R, and so adds that over R to ln
    |R|. The two terms are those in a and b, at their likely sizes. Where R is known, the term in a
    has been corrected already, and only its error is left.
    """
    members = data.members & np.isfinite(scale)[:, None]
    seen = members.any(axis=2)
    levels = np.where(seen, gating.median_among(scale[:, None], members), 0)
    guess = contrasts.likely_coefficients(scale, weighting.mean(np.where(seen, 1.0, 0.0), levels))

    # No gate is on two reflections, so all are worked out together and then parted.
    size = data.at_gates(contrast.size)
    log_term = contrasts.log_term(size, guess * (1 - data.sin2))
    whole = left = log_term[..., None] * np.log(data.frequency)
    known = np.isfinite(data.coefficients)[..., None]
    if known.any():
        slope = _colour(data, contrast.step).slope
        whole = np.where(known, size[..., None] * slope, whole)
        left = np.where(known, data.at_gates(contrast.std)[..., None] * slope, whole)
    both = np.stack([left, whole * (_WITH_ANGLE * data.sin2[..., None])], axis=1)
    parted = members[:, :, None, :, None] * both[:, None]
    return parted.reshape(len(whole), -1, *whole.shape[1:])


def _report(
    data: GatedGathers, system: System, fit: LayerFit, settings: GateSettings
) -> tuple[Estimate, Array]:
    """The estimate on (gather, layer), and the layers that it resolves.

    Each layer is judged by the gates on its two reflections.
    """
    f, inside = data.frequency, system.weights > 0
    members = data.members & np.expand_dims(inside.any(axis=2), 1)
    judges = _with_top(members).astype(float)  # (gather, layer, gate)
    in_band = judges @ inside > 0

    amplitude = exp(system.logs) * inside
    residual = amplitude * (1 - exp(fit.residual * inside, -1.0))
    left, whole = (np.einsum("gwf,gwf->gw", x, x)[..., None] for x in (residual, amplitude))
    misfit = np.sqrt((judges @ left) / (judges @ whole))[..., 0]
    floor = settings.finest_loss / data.legs.max(axis=1)
    std = np.sqrt(fit.variance + shared_variance(fit, system, data.members) + floor**2)
    std, verdict = checks.judged(std, _comparisons(data, system, fit))
    found = Estimate(
        inverse_q=fit.values,
        inverse_q_std=std,
        misfit=misfit,
        fmin=np.where(in_band, f, np.inf).min(axis=2),
        fmax=np.where(in_band, f, 0).max(axis=2),
        window_length=np.broadcast_to(data.length[:, None], misfit.shape),
        flag=(misfit > estimate.POOR_MISFIT) * flags.POOR_FIT | verdict,
    )
    spectrum = amplitude.sum(axis=1)
    periods = data.length * (spectrum * f).sum(axis=1) / spectrum.sum(axis=1)
    long_enough = periods >= estimate.FEWEST_PERIODS
    return found, fit.determined & members.any(axis=2) & long_enough[:, None]


def _comparisons(data: GatedGathers, system: System, fit: LayerFit) -> dict[int, Discrepancy]:
    """The halves of the band, and the near and the far traces, from the slopes of the residual."""
    weights, f = system.weights, data.frequency
    noise = fit.noise[:, None] * system.per_value[:, None]
    middle = weighting.mean(weights.sum(axis=1, keepdims=True), f)
    difference, variance = _rates(data, *checks.between_halves(weights, fit.residual, f, middle))
    gain = weighting.slope_filter(weights, f)
    slopes, spread = weighting.total(gain, fit.residual), weighting.filter_variance(gain, weights)
    is_far = data.sin2 > data.at_gates(gating.median_among(data.sin2[:, None], data.members))
    near, far = (_rates(data, slopes, np.where(side, spread, np.nan)) for side in (~is_far, is_far))
    offsets = Discrepancy.of(far[0] - near[0], np.sqrt(noise * (near[1] + far[1])))
    halves = Discrepancy.of(difference, np.sqrt(noise * variance))
    return {checks.HALVES: halves, checks.OFFSETS: offsets}


def _rates(data: GatedGathers, losses: Array, variance: Array) -> tuple[Array, Array]:
    """Each layer's 1/Q and its variance, from ``losses`` on (gather, gate), up to a constant."""
    weights = np.where(np.isfinite(losses) & (variance > 0), 1 / variance, 0)[:, None]
    legs = data.legs.mT - np.nan_to_num(weighting.mean(weights, data.legs.mT))
    inverse = np.linalg.pinv((weights * legs) @ legs.mT, hermitian=True)
    rates = inverse @ weighting.total(weights * legs, np.nan_to_num(losses)[:, None])[..., None]
    known = np.einsum("gkk->gk", inverse)
    return rates[..., 0], np.where(known > 0, known, np.nan)
