"""Logarithmic spectral simultaneous inversion, for any number of layers.

    ln |A_w(f)| = B_w + ln |S(f)| − πf Σ_k t_wk/Q_k

for each gate w: one reflection on one trace, which spends t_wk in layer k. Source: Xu, Sun and
Jin, "Logarithmic spectral simultaneous inversion for interval-attenuation estimation". The paper
takes ratios of pairs of gates to be rid of S. Solving for S instead uses every pair at once.

The fit runs in rounds. Each chooses a band and weights from the last one's fitted spectra, solves,
and tapers the gates again with the loss undone. Where a reflection's coefficient is known, the
colour that a contrast in Q gives it (see ``contrasts``) joins the model, linearised about the last
round's Q. Arrays are on (gate, frequency).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.elementary_loops import exp, log
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q import contrasts, estimate
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.lssi import algebra_loops
from qxr.kernels.interval_q.lssi.algebra import Fit, System, shared_variance, solve
from qxr.kernels.interval_q.lssi.tracking import Events
from qxr.kernels.interval_q.pairs import ratio_loops
from qxr.kernels.spectral.windows import gates
from qxr.kernels.spectral.windows.gates import Gates

_REFINEMENTS = 3
"""The most rounds before the final fit. Each leaves only a small share of the previous round's bias
from the taper."""

_SETTLED = 10.0
"""Standard errors. If a round moves 1/Q by less, the next would move it by a small part of one."""

_LOWEST_CYCLES = 2.5
"""The default band starts at the frequency that has this many cycles in a gate. Below it, the taper
smears a steep low-cut filter across the spectrum."""

_FEWEST_IN_GATE = 1.5
"""The fewest independent frequencies that a gate must have. A single one would only fix the gate's
own amplitude B."""

_FEWEST_FREQUENCIES = 4
"""The fewest frequencies in the whole fit. Fewer cannot show both a slope and a scatter about
it."""

_MOST_FREQUENCIES = 64
"""The frequencies are thinned to at most this many. More would be correlated, and the cost of
eliminating S grows as the cube of their number."""

_FIRST_GEOLOGY = 0.01
"""The variance of ln |A| from geology that the first round assumes. It is small because the
reflections of a layered model are nearly isolated."""

_SILENT_SOURCE = -100.0
"""The log amplitude given to the source outside the fitted band. It is below any noise."""

_FLOOR_SHARE = 0.25
"""The least error of t/Q, as a share of ``estimate.FINEST_LOSS``. That floor is for one pair of
gates, and many gates average it down."""

_WIDE_SIN2 = 0.5
"""sin² of 45°. At wider angles a coefficient changes fast with frequency, so those gates are
dropped if they are in the farther half of their reflection."""

_PLENTY = 8
"""A reflection with fewer usable gates than this keeps even its wide-angle ones."""

_ANOTHER_NOISE = 4.0
"""A gate keeps its own noise estimate only if that differs from the gather's median by more than
this factor. The estimate from one gate scatters by less."""

_WEAKEST = 1.5
"""When coefficients are guessed from amplitudes, a gate's ln amplitude counts as at most this far
below its reflection's median. That matters where the coefficient passes through zero with angle."""

_LEAST_COS2 = 0.1
"""A floor on cos²θ. The factor 1/cos²θ in ``contrasts`` holds only to first order."""

_WITH_ANGLE = 1.5
"""The likely size of the part of a bend that grows as sin²θ, relative to the bend itself. It is 8
(Vs/Vp)² if Qs changes as Qp does."""

_LEAST_STEP = 0.002
"""The least contrast in 1/Q that is assumed at any reflection, since layers with equal estimates
may still differ."""


@dataclass(frozen=True)
class _Gather:
    """The gates that are fitted, and what stays fixed about them."""

    gates: Gates
    legs: Array  # (gate, layer): two-way time in each layer
    sin2: Array  # (gate,)
    coefficients: Array  # (gate,): without loss, at the gate's angle; NaN where unknown
    members: Array  # (reflection, gate): which reflection each gate is on
    noise: Array  # (gate, 1): power at one frequency
    allowed: Array  # the frequencies that the band and the mutes leave
    length: float
    fixed_band: bool

    @property
    def frequency(self) -> Array:
        return self.gates.segments.frequency

    @property
    def cos2(self) -> Array:
        return np.maximum(1 - self.sin2, _LEAST_COS2)


class _Spectra(NamedTuple):
    """Log amplitudes as measured, and as last fitted."""

    logs: Array
    level: Array  # fitted
    source: Array  # (gate or 1, frequency): fitted, without the loss that differs between gates
    scale: Array  # (gate,): B
    geology: float  # the variance of the residual beyond the noise's
    contrast: contrasts.Contrast | None = None  # (reflection,), from the fitted Q


class _Selection(NamedTuple):
    """The values that one round fits."""

    system: System
    highest: Array  # (gate,): the top of each one's band in Hz, or 0 if it has none
    used: Array  # the indices of the system's frequencies
    from_noise: Array  # the variance that noise gives each of the system's values


def invert(gather: Array, events: Events, coefficients: Array, settings: Settings) -> Estimate:
    """The estimate on (layer,), from one ``gather`` on (trace, sample) and its reflections.

    ``coefficients`` are those without loss, on (trace, reflection), and NaN where unknown.
    """
    out = Estimate.blank(events.times.shape[1:], _obstacles(events) | flags.UNRESOLVED)
    out.window_length[:] = events.length
    chosen = _steep_enough(events)
    if chosen.sum() < 2:
        return out
    data = _gate(gather, events, coefficients, chosen, settings)
    spectra = _first_spectra(data)
    selection = _select(data, spectra)
    last: Array | float = np.inf
    for _ in range(_REFINEMENTS):
        if selection is None:
            break
        fit = solve(selection.system)
        spectra = _refine(data, selection, fit)
        selection = _select(data, spectra)
        if ((fit.values - last) ** 2 < _SETTLED**2 * fit.variance).all():
            break
        last = fit.values
    if selection is not None:
        system = selection.system
        fitted = system.weights.sum(axis=1) > 0
        bends = _likely_bends(data, spectra, fitted, data.frequency[selection.used])
        _report(data, selection, solve(system, bends), out)
    return out


def _obstacles(events: Events) -> Array:
    """Each layer's flags for its top or base reflection being absent, or crossed by another."""
    seen = events.live.any(axis=0)
    crossed = ~(events.live & events.alone).any(axis=0)
    at_base = np.where(seen, crossed * flags.INTERFERENCE, flags.NO_DATA)
    return at_base | np.append(0, at_base[:-1])


def _steep_enough(events: Events) -> Array:
    """The gates to fit: those that hold data and that no other reflection crosses.

    Gates at wide angles are dropped, but never more than the farther half of a reflection.
    """
    clear = events.live & events.alone
    count, ordered = clear.sum(axis=0), np.sort(np.where(clear, events.sin2, np.inf), axis=0)
    middle = ordered[[(count - 1) // 2, count // 2], np.arange(count.size)].mean(axis=0)
    steep = events.sin2 <= np.maximum(middle, _WIDE_SIN2) + 1e-9
    return clear & (steep | (count < _PLENTY))


def _gate(
    gather: Array, events: Events, coefficients: Array, chosen: Array, settings: Settings
) -> _Gather:
    trace, reflection = np.nonzero(chosen)
    length, (low, high) = events.length, settings.band
    size = gates.segment_size(length, settings.dt)
    segments = gates.read_segments(gather, trace, events.times[chosen], settings.dt, size)
    windows = Gates(segments, np.full(trace.size, length))
    f = segments.frequency
    in_band = (f >= (low or _LOWEST_CYCLES / length)) & (f <= (high or estimate.HIGHEST * f[-1]))
    return _Gather(
        gates=windows,
        legs=events.legs[chosen],
        sin2=events.sin2[chosen],
        coefficients=coefficients[chosen],
        members=reflection == np.arange(chosen.shape[1])[:, None],
        noise=_typical(windows.noise)[:, None],
        allowed=in_band & (segments.clear >= estimate.LEAST_CLEAR * length)[:, None],
        length=length,
        fixed_band=low is not None and high is not None,
    )


def _typical(noise: Array) -> Array:
    """Each gate's noise: the gather's median, unless the gate's own estimate is far from it."""
    usual = _median(noise)
    alike = (noise > usual / _ANOTHER_NOISE) & (noise < _ANOTHER_NOISE * usual)
    return np.where(alike, usual, noise)


def _median(values: Array) -> float:
    """``np.median`` of a short vector, in a tenth of the time."""
    ordered = np.sort(values)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _first_spectra(data: _Gather) -> _Spectra:
    """Before any fit, each gate's own spectrum, lightly smoothed, stands for the fitted one."""
    logs = log(data.gates.plain.power, 0.5)
    level = gates.smoothed(logs, data.frequency, 2 * data.length)
    return _Spectra(logs, level, level, np.zeros(len(logs)), _FIRST_GEOLOGY)


def _select(data: _Gather, spectra: _Spectra) -> _Selection | None:
    """The values that stand above the noise, with their weights; None if they are too few."""
    f = data.frequency
    height = exp(spectra.source - spectra.source.max(axis=1, keepdims=True), 2.0)
    noise = data.noise * exp(spectra.level, -2.0)
    strong = noise < 1 / estimate.LEAST_SNR
    if not data.fixed_band:
        strong &= height > estimate.DYNAMIC_RANGE
    inside = data.allowed & strong
    ratio_loops.keep_run(inside, spectra.level)
    fewest = _FEWEST_IN_GATE * gates.CORRELATION
    highest, sharing = np.zeros(len(inside)), np.zeros(f.size, int)
    algebra_loops.trim_bands(inside, f, data.length, fewest, sharing, highest)
    used = np.flatnonzero(sharing >= 2)
    used = used[:: max(1, -(-used.size // _MOST_FREQUENCIES))]
    if used.size < _FEWEST_FREQUENCIES:
        return None
    from_noise = (noise.take(used, axis=1) + estimate.LEAKAGE / height.take(used, axis=1)) / 2
    system = System(
        logs=spectra.logs.take(used, axis=1),
        weights=np.where(inside.take(used, axis=1), 1 / (from_noise + spectra.geology), 0),
        columns=data.legs.T.copy()[..., None] * (-np.pi * f[used]),
        per_value=gates.CORRELATION / (data.length * (f[used[1]] - f[used[0]])),
    )
    if spectra.contrast is not None and np.isfinite(data.coefficients).any():
        system = _with_colours(system, data, spectra.contrast.step, f[used])
    return _Selection(system, highest, used, from_noise)


def _with_colours(system: System, data: _Gather, step: Array, f: Array) -> System:
    """The system with ln |R| in its model, to first order about each reflection's ``step``."""
    step = step @ data.members
    colour = contrasts.colour(data.coefficients, step, f, data.cos2)
    by_layer = -np.diff(data.members.astype(float), axis=0, prepend=0)  # ∂step/∂(1/Q)
    by_layer[~data.members.any(axis=1)] = 0  # a layer with no reflection is not measured
    curve = colour.logs - colour.slope * step[:, None]
    return system._replace(
        logs=system.logs - (curve - curve.mean(axis=1, keepdims=True)),
        columns=system.columns + by_layer[..., None] * colour.slope,
    )


def _refine(data: _Gather, selection: _Selection, fit: Fit) -> _Spectra:
    """Measure the spectra again with the fitted loss undone, which removes the taper's bias.

    Each gate's loss is undone only as far as that of the least attenuated gate.
    """
    f, used, weights = data.frequency, selection.used, selection.system.weights
    total = (data.legs * fit.values).sum(axis=1)
    least = total[selection.highest > 0].min()
    loss = total - least
    logs = log(data.gates.undoing(loss, selection.highest).power, 0.5)

    source = np.full(f.size, _SILENT_SOURCE)
    span = slice(used[0], used[-1] + 1)
    source[span] = np.interp(f[span], f[used], fit.source - np.pi * f[used] * least)
    level, scale = np.empty(logs.shape), np.empty(len(logs))
    algebra_loops.fitted_levels(logs, source, loss, f, used, weights, level, scale)
    excess = fit.residual**2 - estimate.NOISE_MARGIN * selection.from_noise
    geology = max(
        np.einsum("wf,wf->", weights, np.where(weights > 0, excess, 0)) / weights.sum(), 0
    )
    seen = fit.determined & data.members.any(axis=1)
    contrast = contrasts.across(np.where(seen, fit.values, np.nan), np.sqrt(fit.variance))
    at_bases = contrasts.Contrast(*(values[1:] for values in contrast))
    return _Spectra(logs, level, source[None], scale, geology, at_bases)


def _likely_bends(data: _Gather, spectra: _Spectra, fitted: Array, f: Array) -> Array:
    """The doubtful terms of ``algebra.solve``, on (term, gate, ``f``): two for each reflection.

    A contrast in Q adds F (a + b sin²θ)/cos²θ to a coefficient R, and so adds that over R to ln
    |R|. The two terms are those in a and b, at their likely sizes. Where R is known, the term in a
    has been corrected already, and only its error is left.
    """
    assert spectra.contrast is not None
    members = data.members & fitted & np.isfinite(spectra.scale)
    seen = np.flatnonzero(members.any(axis=1))
    levels = [_median(spectra.scale[members[reflection]]) for reflection in seen]
    if not levels:
        return np.empty((0, len(fitted), f.size))

    # No gate is on two reflections, so all are worked out together and then parted.
    own, known = members[seen], np.isfinite(data.coefficients)[:, None]
    scale = np.fmax(spectra.scale, np.array(levels) @ own - _WEAKEST)
    guess = contrasts.likely_coefficients(scale, sum(levels) / len(levels)) * data.cos2
    size = np.hypot(spectra.contrast.size @ members, _LEAST_STEP)
    whole = left = contrasts.bend(size, guess)[:, None] * np.log(f)
    if known.any():
        step = spectra.contrast.step @ data.members
        slope = contrasts.colour(data.coefficients, step, f, data.cos2).slope
        whole = np.where(known, size[:, None] * slope, whole)
        left = np.where(known, (spectra.contrast.doubt @ members)[:, None] * slope, whole)
    both = np.array([left, whole * (_WITH_ANGLE * data.sin2[:, None])])
    return (own[:, None, :, None] * both).reshape(-1, *whole.shape)


def _report(data: _Gather, selection: _Selection, fit: Fit, out: Estimate) -> None:
    """Fill in the layers that the fit has determined, each judged by its own two reflections."""
    system, f = selection.system, data.frequency[selection.used]
    inside = system.weights > 0
    amplitude = exp(system.logs) * inside
    if data.length * (amplitude * f).sum() / amplitude.sum() < estimate.FEWEST_PERIODS:
        return
    residual = amplitude * (1 - exp(fit.residual * inside, -1.0))
    floor = _FLOOR_SHARE * estimate.FINEST_LOSS / data.legs.max(axis=0)
    std = np.sqrt(fit.variance + shared_variance(fit, system, data.members) + floor**2)
    members = data.members & inside.any(axis=1)
    for layer in np.flatnonzero(fit.determined & members.any(axis=1)):
        own = members[max(layer - 1, 0) : layer + 1].any(axis=0)
        band = f[inside[own].any(axis=0)]
        misfit = np.sqrt((residual[own] ** 2).sum() / (amplitude[own] ** 2).sum())
        crossed = out.flag[layer] & flags.INTERFERENCE
        found = Estimate(
            inverse_q=fit.values[layer],
            inverse_q_std=std[layer],
            misfit=misfit,
            fmin=band[0],
            fmax=band[-1],
            window_length=out.window_length[layer],
            flag=crossed | (misfit > estimate.POOR_MISFIT) * flags.POOR_FIT,
        )
        out.put(layer, found)
