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

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.elementary_loops import exp, log
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import checks, contrasts, estimate, weighting
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.lssi import band_loops, bands, gating
from qxr.kernels.interval_q.lssi.algebra import Fit, shared_variance, solve
from qxr.kernels.interval_q.lssi.bands import Selection, Spectra
from qxr.kernels.interval_q.lssi.gating import Gathers
from qxr.kernels.interval_q.lssi.tracking import Events
from qxr.kernels.spectral.windows import gates

_REFINEMENTS = 3
"""The most rounds before the final fit. Each leaves only a small share of the previous round's bias
from the taper."""

_SETTLED = 10.0
"""Standard errors. If a round moves 1/Q by less, the next would move it by a small part of one."""

_SILENT_SOURCE = -100.0
"""The log amplitude given to the source outside the fitted band. It is below any noise."""

_FLOOR_SHARE = 0.25
"""The least error of t/Q, as a share of ``Settings.finest_loss``. That floor is for one pair of
gates, and many gates average it down."""

_WEAKEST = 1.5
"""When coefficients are guessed from amplitudes, a gate's ln amplitude counts as at most this far
below its reflection's median. That matters where the coefficient passes through zero with angle."""

_WITH_ANGLE = 1.5
"""The likely size of the part of a bend that grows as sin²θ, relative to the bend itself. It is 8
(Vs/Vp)² if Qs changes as Qp does."""

_LEAST_STEP = 0.002
"""The least contrast in 1/Q that is assumed at any reflection, since layers with equal estimates
may still differ."""


def invert(gathers: Array, events: Events, coefficients: Array, settings: Settings) -> Estimate:
    """The estimate on (gather, layer), from ``gathers`` on (gather, trace, sample).

    ``coefficients`` are those without loss, on (gather, trace, reflection), and NaN where unknown.
    """
    obstacles = _obstacles(events)
    out = Estimate.blank(obstacles.shape, obstacles | flags.UNRESOLVED)
    out.window_length[:] = events.length[:, None]
    chosen = gating.steep_enough(events)
    gated = chosen.sum(axis=(1, 2)) >= 2
    sizes = np.array([gates.segment_size(length, settings.dt) for length in events.length])
    for size in np.unique(sizes[gated]):
        rows = np.flatnonzero(gated & (sizes == size))
        data = gating.gate(
            gathers[rows], events.of(rows), coefficients[rows], chosen[rows], settings
        )
        selection, fit = _fit_in_rounds(data)
        found, resolved = _report(data, selection, fit, settings)
        found.flag[:] |= out.flag[rows] & flags.INTERFERENCE
        gather, layer = np.nonzero(resolved)
        out.put((rows[gather], layer), Estimate(*(values[resolved] for values in found)))
    return out


def _obstacles(events: Events) -> Array:
    """Each layer's flags for its top or base reflection being absent, or crossed by another."""
    seen = events.live.any(axis=1)
    crossed = ~(events.live & events.alone).any(axis=1)
    return _with_top(np.where(seen, crossed * flags.INTERFERENCE, flags.NO_DATA))


def _with_top(at_base: Array) -> Array:
    """What holds for either of a layer's reflections, from masks on (gather, reflection, ...)."""
    either = at_base.copy()
    either[:, 1:] |= at_base[:, :-1]
    return either


def _fit_in_rounds(data: Gathers) -> tuple[Selection, Fit]:
    """The last round's values, and their fit with the doubtful terms."""
    spectra = _first_spectra(data)
    settled = np.zeros(len(data.length), bool)
    selection = bands.select(data, spectra, ~settled)
    last: Array | float = np.inf
    for _ in range(_REFINEMENTS):
        fit = solve(selection.system)
        earlier, spectra = spectra, _refine(data, selection, fit)
        if settled.any():  # these gathers only wait for the others
            for new, old in zip(spectra, earlier, strict=True):
                new[settled] = old[settled]
        selection = _with_colours(bands.select(data, spectra, selection.enough), data, spectra)
        settled |= ((fit.values - last) ** 2 < _SETTLED**2 * fit.variance).all(axis=1)
        if settled[selection.enough].all():
            break
        last = fit.values
    return selection, solve(selection.system, _likely_bends(data, spectra, selection))


def _first_spectra(data: Gathers) -> Spectra:
    """Before any fit, each gate's own spectrum, lightly smoothed, stands for the fitted one."""
    logs = log(data.gates.plain.power, 0.5).reshape(data.allowed.shape)
    level = np.empty_like(logs)
    for gather, length in enumerate(data.length):
        level[gather] = gates.smoothed(logs[gather], data.frequency, 2 * length)
    unknown = np.full(data.members.shape[:2], np.nan)
    geology = np.full(len(logs), weighting.FIRST_GEOLOGY)
    return Spectra(logs, level, level, np.zeros(logs.shape[:2]), geology, unknown, unknown)


def _colour(data: Gathers, step: Array, f: Array) -> contrasts.Colour:
    """Each gate's ln |R|, given the ``step`` on (gather, reflection) and each gather's ``f``."""
    return contrasts.colour(
        data.coefficients,
        data.at_gates(step),
        f[:, None] * time_scale(data.gates.segments.dt),
        data.cos2,
    )


def _with_colours(selection: Selection, data: Gathers, spectra: Spectra) -> Selection:
    """The selection with ln |R| in its model, to first order about the fitted Q."""
    if np.isnan(data.coefficients).all():
        return selection
    system, step = selection.system, spectra.contrast.step
    colour = _colour(data, step, selection.frequency)
    by_layer = -np.diff(data.members.astype(float), axis=1, prepend=0)  # ∂step/∂(1/Q)
    by_layer[~data.members.any(axis=2)] = 0  # a layer with no reflection is not measured
    curve = colour.logs - colour.slope * data.at_gates(step)[..., None]
    width = np.maximum(selection.width, 1)[:, None, None]
    mean = (curve * (np.arange(curve.shape[2]) < width)).sum(axis=2, keepdims=True) / width
    coloured = system._replace(
        logs=system.logs - (curve - mean),
        columns=system.columns + by_layer[..., None] * colour.slope[:, None],
    )
    return selection._replace(system=coloured)


def _refine(data: Gathers, selection: Selection, fit: Fit) -> Spectra:
    """Measure the spectra again with the fitted loss undone, which removes the taper's bias.

    Each gate's loss is undone only as far as that of its gather's least attenuated gate.
    """
    f, weights, highest = data.frequency, selection.system.weights, selection.highest
    total = np.einsum("gwk,gk->gw", data.legs, fit.values)
    least = np.where(highest > 0, total, np.inf).min(axis=1, keepdims=True)
    loss = total - least
    undone = data.gates.undoing(loss.ravel(), highest.ravel())
    logs = log(undone.power, 0.5).reshape(data.allowed.shape)

    at_used = fit.source - np.pi * selection.frequency * least
    source = np.full((len(logs), f.size), _SILENT_SOURCE)
    for gather in np.flatnonzero(selection.enough):
        own = gather, slice(selection.width[gather])
        source[gather] = np.interp(
            f, selection.frequency[own], at_used[own], left=_SILENT_SOURCE, right=_SILENT_SOURCE
        )
    level, scale = band_loops.fitted_levels(logs, source, loss, f, selection.used, weights)

    by_gather = (v.reshape(len(logs), -1) for v in (weights, fit.residual, selection.from_noise))
    geology = np.maximum(weighting.geology(*by_gather), 0)
    inverse_q = np.where(fit.determined & data.members.any(axis=2), fit.values, np.nan)
    return Spectra(logs, level, source[:, None], scale, geology, inverse_q, np.sqrt(fit.variance))


def _likely_bends(data: Gathers, spectra: Spectra, selection: Selection) -> Array | None:
    """The doubtful terms of ``algebra.solve``: two for each reflection, or None if none is fitted.

    A contrast in Q adds F (a + b sin²θ)/cos²θ to a coefficient R, and so adds that over R to ln
    |R|. The two terms are those in a and b, at their likely sizes. Where R is known, the term in a
    has been corrected already, and only its error is left.
    """
    fitted = (selection.system.weights.sum(axis=2) > 0) & np.isfinite(spectra.scale)
    members = data.members & fitted[:, None]
    seen = members.any(axis=2)
    if not seen.any():
        return None
    levels = np.where(seen, gating.median_among(spectra.scale[:, None], members), 0)
    middle = levels.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)

    # No gate is on two reflections, so all are worked out together and then parted.
    contrast, f = spectra.contrast, selection.frequency
    scale = np.fmax(spectra.scale, data.at_gates(levels) - _WEAKEST)
    guess = contrasts.likely_coefficients(scale, middle) * data.cos2
    size = np.hypot(data.at_gates(contrast.size), _LEAST_STEP)
    whole = left = contrasts.bend(size, guess)[..., None] * np.log(f)[:, None]
    known = np.isfinite(data.coefficients)[..., None]
    if known.any():
        slope = _colour(data, contrast.step, f).slope
        whole = np.where(known, size[..., None] * slope, whole)
        left = np.where(known, data.at_gates(contrast.doubt)[..., None] * slope, whole)
    both = np.stack([left, whole * (_WITH_ANGLE * data.sin2[..., None])], axis=1)
    parted = members[:, seen.any(axis=0), None, :, None] * both[:, None]
    return parted.reshape(len(whole), -1, *whole.shape[1:])


def _report(
    data: Gathers, selection: Selection, fit: Fit, settings: Settings
) -> tuple[Estimate, Array]:
    """The estimate on (gather, layer), and the layers that it resolves.

    Each layer is judged by the gates on its own two reflections.
    """
    system, f = selection.system, selection.frequency
    inside = system.weights > 0
    members = data.members & (system.weights.sum(axis=2) > 0)[:, None]
    own = _with_top(members).astype(float)  # (gather, layer, gate)
    in_band = own @ inside > 0

    amplitude = exp(system.logs) * inside
    residual = amplitude * (1 - exp(fit.residual * inside, -1.0))
    left, whole = (np.einsum("gwf,gwf->gw", x, x)[..., None] for x in (residual, amplitude))
    misfit = np.sqrt((own @ left) / (own @ whole))[..., 0]
    floor = _FLOOR_SHARE * settings.finest_loss / data.legs.max(axis=1)
    std = np.sqrt(fit.variance + shared_variance(fit, system, data.members) + floor**2)
    std, verdict = checks.judged(std, _comparisons(data, selection, fit))
    found = Estimate(
        inverse_q=fit.values,
        inverse_q_std=std,
        misfit=misfit,
        fmin=np.where(in_band, f[:, None], np.inf).min(axis=2),
        fmax=np.where(in_band, f[:, None], 0).max(axis=2),
        window_length=np.broadcast_to(data.length[:, None], misfit.shape),
        flag=(misfit > estimate.POOR_MISFIT) * flags.POOR_FIT | verdict,
    )
    spectrum = amplitude.sum(axis=1)
    periods = data.length * (spectrum * f).sum(axis=1) / spectrum.sum(axis=1)
    long_enough = periods >= estimate.FEWEST_PERIODS
    return found, fit.determined & members.any(axis=2) & long_enough[:, None]


def _comparisons(data: Gathers, selection: Selection, fit: Fit) -> dict[int, checks.Comparison]:
    """The halves of the band, and the near and the far traces, from the slopes of the residual."""
    weights, f = selection.system.weights, selection.frequency[:, None]
    noise = fit.noise[:, None] * selection.system.per_value[:, None]
    middle = weighting.mean(weights.sum(axis=1, keepdims=True), f)
    halves, variance = _rates(data, *checks.between_halves(weights, fit.residual, f, middle))
    gain = weighting.slope_filter(weights, f)
    slopes, spread = weighting.total(gain, fit.residual), weighting.filter_variance(gain, weights)
    is_far = data.sin2 > data.at_gates(gating.median_among(data.sin2[:, None], data.members))
    near, far = (_rates(data, slopes, np.where(side, spread, np.nan)) for side in (~is_far, is_far))
    return {
        checks.HALVES: checks.Comparison.of(halves, np.sqrt(noise * variance)),
        checks.OFFSETS: checks.Comparison.of(far[0] - near[0], np.sqrt(noise * (near[1] + far[1]))),
    }


def _rates(data: Gathers, losses: Array, variance: Array) -> tuple[Array, Array]:
    """Each layer's 1/Q and its variance, from ``losses`` on (gather, gate), up to a constant."""
    weights = np.where(np.isfinite(losses) & (variance > 0), 1 / variance, 0)[:, None]
    legs = data.legs.mT - np.nan_to_num(weighting.mean(weights, data.legs.mT))
    inverse = np.linalg.pinv((weights * legs) @ legs.mT, hermitian=True)
    rates = inverse @ weighting.total(weights * legs, np.nan_to_num(losses)[:, None])[..., None]
    known = np.einsum("gkk->gk", inverse)
    return rates[..., 0], np.where(known > 0, known, np.nan)
