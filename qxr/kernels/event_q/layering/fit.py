"""The Q of one interval inside known layering: estimates, errors and flags. qxr's own method."""

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.rows import count_rows, put, row_of
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.estimates import WIDEST_PHASE, Estimates
from qxr.kernels.event_q.layering import model, unknowns
from qxr.kernels.event_q.layering.layers import TimeLayers, split
from qxr.kernels.event_q.layering.model import Earth, LayeringSettings, Synthetic, WaveletSpectra
from qxr.kernels.event_q.layering.problem import BACKGROUND_STD, LayeringProblem, State
from qxr.kernels.event_q.windows import usable_wavelets

FEWEST_PERIODS = 4
"""The shortest stretch of unmuted trace that is fitted, in dominant periods. A period holds two or
three independent values, and there are up to eight unknowns."""

_POOR_MISFIT = 0.7
"""A fit with a larger misfit is flagged as poor: it explains under half of the window's energy."""

_CLEARLY_BETTER = 0.8
"""A model without multiples is preferred only if its cost is under this share of the cost with
them. With some 50 independent values in a window, that is a fall in χ² of 10, or 3σ."""

_WORTH_TRYING = 0.95
"""A model without multiples is fitted in full only if one linear step predicts a cost under this
share of the best so far. The limit is looser than ``_CLEARLY_BETTER`` because one step gains less
than a full fit."""

_FINEST_INVERSE_Q = 1e-4
"""The least standard error of 1/Q. Multiples that wrap round the model's FFT can cause an error of
about this size even in noise-free data."""

_WIDEST_LOG_FACTOR = np.log(4)
"""A fit that changes the target's impedance by more than a factor of 4 is flagged, since that is no
longer the logged rock. It is twice the change that gas makes in soft sand."""


def fit(
    traces: Array,
    wavelets: Array,
    top: Array,
    base: Array,
    tops: Array,
    *properties: Array,
    settings: LayeringSettings,
) -> dict[str, Array]:
    """Fit the synthetic of ``model`` to each trace. A row that has no fit is NaN, and flagged.

    Beside the unknowns, the result has ``waves``: an index into ``model.WAVES``. Its misfit is the
    RMS residual over the RMS data, in the window and the band.

    Parameters
    ----------
    traces, wavelets
        (row or 1, sample) and (row or 1, lag). Muted samples are NaN.
    top, base
        (row or 1,): the target's picks, in seconds after the first sample. ``base`` is read only
        if the thickness is fitted.
    tops, properties
        (row or 1, layer + 1), and the fields of ``TimeLayers`` on (row or 1, layer): see ``split``.
    """
    count = count_rows(traces, wavelets, top, base, tops, *properties)
    shared = count_rows(tops, *properties) == 1
    usable = usable_wavelets(wavelets)
    out = Estimates.missing(np.full(count, flags.NO_DATA), len(unknowns.NAMES))
    waves = np.zeros(count, int)
    earth = source = None
    with np.errstate(all="ignore"):
        for row in range(count):
            if row == 0 or not shared:
                layers = TimeLayers(*(row_of(values, row) for values in properties))
                stack = split(row_of(tops, row), layers, settings.target)
                earth = None if stack is None else Earth(stack, wavelets.shape[1], settings)
            if earth is None or not row_of(usable, row):
                continue
            if source is None or len(wavelets) > 1:
                source = WaveletSpectra(row_of(wavelets, row), settings)
            pick = float(row_of(top, row))
            picked = float(row_of(base, row)) - pick if settings.fit_thickness else earth.thickness
            if picked <= 0:
                put(out, row, Estimates.missing(flags.BAD_INTERVAL, len(unknowns.NAMES)))
            elif problem := _window(row_of(traces, row), source, pick, picked, earth):
                state, settled = _solve(problem, picked)
                converged = settled and not _off_picks(state.x, picked, source.pick_limit)
                put(out, row, _assess(problem, state, converged))
                waves[row] = model.WAVES.index(state.waves)
        return {**out.named(unknowns.NAMES), "waves": waves}


def _window(
    trace: Array, wavelet: WaveletSpectra, top: float, thickness: float, earth: Earth
) -> LayeringProblem | None:
    """The fit of the samples about the target; None if it is muted, or if too few are live."""
    dt = wavelet.settings.dt
    if not (top >= 0 and top + thickness <= (len(trace) - 1) * dt):
        return None
    live = recorded(trace)
    if not live[round(top / dt) : round((top + thickness) / dt) + 1].all():
        return None
    synthetic = Synthetic(earth, wavelet, top, thickness)
    muted = np.where(live, trace, np.nan)[None]
    samples = segments(muted, synthetic.samples[:1], synthetic.samples.size).ravel()
    if not np.isfinite(samples).sum() >= FEWEST_PERIODS * wavelet.period / dt:
        return None
    return LayeringProblem(synthetic, samples, wavelet)


def _solve(problem: LayeringProblem, thickness: float) -> tuple[State, bool]:
    """The fit with every multiple, unless the trace is clearly better fitted without them."""
    best, settled = problem.descend(problem.start(thickness, model.ALL_WAVES))
    needed = _CLEARLY_BETTER * best.cost
    for waves in (model.PRIMARIES, model.CONVOLUTION):
        swapped = problem.at(best.x, waves)
        if not settled or swapped.cost - swapped.step().promise < _WORTH_TRYING * best.cost:
            other, other_settled = problem.descend(problem.start(thickness, waves))
            if other.cost < min(needed, best.cost):
                best, settled = other, other_settled
    return best, settled


def _assess(problem: LayeringProblem, state: State, converged: bool) -> Estimates:
    step = state.step()
    if not np.isfinite(step.promise):
        return Estimates.missing(flags.NOT_CONVERGED, len(state.x))
    std = _errors(problem, state, step.inverse)
    misfit = np.sqrt((np.abs(state.residual) ** 2).sum() / problem.energy)
    flag = 0 if misfit <= _POOR_MISFIT else flags.POOR_FIT
    if not converged:
        flag |= flags.NOT_CONVERGED
    if noise.doubtful_loss(state.x[unknowns.INVERSE_Q], std[unknowns.INVERSE_Q]):
        flag |= flags.UNRESOLVED
    return Estimates(state.x, std, misfit, flag)


def _errors(problem: LayeringProblem, state: State, inverse: Array) -> Array:
    """The standard errors on (unknown,), with the residual standing in for the noise.

    Each is the RMS output of the unknown's filter (see ``noise``) over all circular shifts of the
    residual. By Parseval's theorem that is the residual's spectrum weighted by the filter's, which
    ``noise.weighted_variance`` corrects for the noise that the fit absorbed. The variance is scaled
    up for muted and tapered samples. As far as the background 1/Q rests on its prior and not on the
    data, the prior's error is added.
    """
    g = np.einsum("ij,jk->ik", inverse, state.jacobian)  # the filters, (JᵀJ)⁻¹J
    absorbed = np.einsum("ik,ik->k", g.conj(), state.jacobian).real
    kept = np.maximum(2 - absorbed, 0)  # of the two real values at each frequency
    variance = noise.weighted_variance(np.abs(g) ** 2, np.abs(state.residual) ** 2, kept)
    std = np.zeros_like(state.x)
    assumed = inverse[:, -1] * state.prior * BACKGROUND_STD
    std[problem.free] = np.sqrt(variance / problem.live_share + assumed**2)
    std[unknowns.INVERSE_Q] = np.maximum(std[unknowns.INVERSE_Q], _FINEST_INVERSE_Q)
    return std


def _off_picks(x: Array, thickness: float, limit: float) -> bool:
    """Whether the fit has left its picks, reversed the wavelet, or replaced the target's rock."""
    base_error = x[unknowns.SHIFT] + x[unknowns.THICKNESS] - thickness
    return bool(
        max(abs(x[unknowns.SHIFT]), abs(base_error)) > limit
        or x[unknowns.THICKNESS] <= 0
        or abs(x[unknowns.PHASE]) >= WIDEST_PHASE
        or abs(x[unknowns.LOG_FACTOR]) > _WIDEST_LOG_FACTOR
    )
