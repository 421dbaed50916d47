"""The Q of one interval inside known layering: estimates, errors and flags. qxr's own method."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.signals import segments
from qxr.kernels.core.types import Array
from qxr.kernels.event_q import noise
from qxr.kernels.event_q.layering import model, unknowns
from qxr.kernels.event_q.layering.layers import Layers, split
from qxr.kernels.event_q.layering.model import Earth, Settings, Source, Synthetic
from qxr.kernels.event_q.layering.problem import BACKGROUND_STD, Problem, State, filters
from qxr.kernels.event_q.priors import WIDEST_PHASE
from qxr.kernels.event_q.windows import usable_wavelets

FEWEST_PERIODS = 4
"""The shortest stretch of unmuted trace that is fitted, in dominant periods. A period holds two or
three independent values, and there are up to eight unknowns."""

_POOR_MISFIT = 0.7
"""A fit with a larger misfit is flagged as poor: it explains under half of the window's energy."""

_PLAINLY_BETTER = 0.8
"""A model without multiples is preferred only if its cost is under this share of the cost with
them. With some 50 independent values in a window, that is a fall in χ² of 10, or 3σ."""

_WORTH_TRYING = 0.95
"""A model without multiples is fitted in full only if one linear step predicts a cost under this
share of the best so far. The limit is looser than ``_PLAINLY_BETTER`` because one step gains less
than a full fit."""

_FINEST_INVERSE_Q = 1e-4
"""The least standard error of 1/Q. Multiples that wrap round the model's FFT can cause an error of
about this size even in noise-free data."""

_WIDEST_LOG_FACTOR = np.log(4)
"""A fit that changes the target's impedance by more than a factor of 4 is flagged, since that is no
longer the logged rock. It is twice the change that gas makes in soft sand."""

_LARGEST = 1e30
"""Results are clipped to this size, so that a fit that has diverged is still finite as float32."""


class LayeringFit(NamedTuple):
    """An estimate for each row. Every field is (row,), and ``_std`` is one standard deviation."""

    inverse_q: Array
    inverse_q_std: Array
    impedance_factor: Array  # on the target's impedance in the layering
    impedance_factor_std: Array
    time_shift: Array  # seconds after the pick
    time_shift_std: Array
    phase: Array  # degrees
    phase_std: Array
    wavelet_scale: Array
    wavelet_scale_std: Array
    wavelet_loss: Array  # the t/Q in seconds that the wavelet lacked
    wavelet_loss_std: Array
    time_thickness: Array  # seconds
    time_thickness_std: Array
    background_inverse_q: Array  # added to the 1/Q of the rock about the target
    background_inverse_q_std: Array
    waves: Array  # an index into ``model.WAVES``
    misfit: Array  # RMS residual over RMS data, in the window and the band
    flag: Array


_FIELDS = {
    "inverse_q": unknowns.INVERSE_Q,
    "impedance_factor": unknowns.LOG_FACTOR,
    "time_shift": unknowns.SHIFT,
    "phase": unknowns.PHASE,
    "wavelet_scale": unknowns.LOG_SCALE,
    "wavelet_loss": unknowns.WAVELET_LOSS,
    "time_thickness": unknowns.THICKNESS,
    "background_inverse_q": unknowns.BACKGROUND,
}
_LOGARITHMS = [unknowns.LOG_FACTOR, unknowns.LOG_SCALE]


class _Estimate(NamedTuple):
    flag: int
    x: Array = np.full(unknowns.UNKNOWNS, np.nan)
    std: Array = np.full(unknowns.UNKNOWNS, np.nan)
    misfit: float = np.nan
    waves: int = 0


def fit(
    traces: Array,
    wavelets: Array,
    top: Array,
    base: Array,
    tops: Array,
    *properties: Array,
    settings: Settings,
) -> LayeringFit:
    """Fit the synthetic of ``model`` to each trace. A row that has no fit is NaN, and flagged.

    Parameters
    ----------
    traces, wavelets
        (row or 1, sample) and (row or 1, lag). Muted samples are NaN.
    top, base
        (row or 1,): the target's picks, in seconds after the first sample. ``base`` is read only
        if the thickness is fitted.
    tops, properties
        (row or 1, layer + 1), and the fields of ``Layers`` on (row or 1, layer): see ``split``.
    """
    count = count_rows(traces, wavelets, top, base, tops, *properties)
    shared = count_rows(tops, *properties) == 1
    usable = usable_wavelets(wavelets)
    earth = None
    source = None
    estimates = []
    with np.errstate(all="ignore"):
        for row in range(count):
            if row == 0 or not shared:
                layers = Layers(*(row_of(values, row) for values in properties))
                stack = split(row_of(tops, row), layers, settings.target)
                earth = None if stack is None else Earth(stack, wavelets.shape[1], settings)
            if earth is None or not row_of(usable, row):
                estimates.append(_Estimate(flags.NO_DATA))
                continue
            if source is None or len(wavelets) > 1:
                source = Source(row_of(wavelets, row), settings)
            pick = float(row_of(top, row))
            picked = float(row_of(base, row)) - pick if settings.fit_thickness else earth.thickness
            trace = row_of(traces, row)
            estimates.append(_fit_one(trace, source, pick, picked, earth, settings))
        return _unpack(estimates)


def pack(estimate: dict[str, float]) -> Array:
    """The unknowns on (unknown,), from the fields of one row of a ``LayeringFit``."""
    x = np.empty(unknowns.UNKNOWNS)
    for name, unknown in _FIELDS.items():
        x[unknown] = estimate[name]
    x[_LOGARITHMS] = np.log(x[_LOGARITHMS])
    x[unknowns.PHASE] = np.deg2rad(x[unknowns.PHASE])
    return x


def _unpack(estimates: list[_Estimate]) -> LayeringFit:
    flag, x, std, misfit, waves = (np.array(values) for values in zip(*estimates, strict=True))
    x[:, _LOGARITHMS] = np.exp(x[:, _LOGARITHMS])
    std[:, _LOGARITHMS] *= x[:, _LOGARITHMS]
    for values in (x, std):
        values[:, unknowns.PHASE] = np.rad2deg(values[:, unknowns.PHASE])
        values.clip(-_LARGEST, _LARGEST, out=values)
    fields = {name: x[:, unknown] for name, unknown in _FIELDS.items()}
    fields |= {f"{name}_std": std[:, unknown] for name, unknown in _FIELDS.items()}
    return LayeringFit(**fields, waves=waves, misfit=misfit, flag=flag)


def _fit_one(
    trace: Array, wavelet: Source, top: float, thickness: float, earth: Earth, settings: Settings
) -> _Estimate:
    dt = settings.dt
    if thickness <= 0:
        return _Estimate(flags.BAD_INTERVAL)
    if not (top >= 0 and top + thickness <= (len(trace) - 1) * dt):
        return _Estimate(flags.NO_DATA)
    live = recorded(trace)
    if not live[round(top / dt) : round((top + thickness) / dt) + 1].all():
        return _Estimate(flags.NO_DATA)
    synthetic = Synthetic(earth, wavelet, top, thickness, settings)
    fewest = FEWEST_PERIODS * synthetic.period / dt
    if not synthetic.samples.size >= fewest:
        return _Estimate(flags.NO_DATA)
    muted = np.where(live, trace, np.nan)[None]
    samples = segments(muted, synthetic.samples[:1], synthetic.samples.size)[0]
    if np.isfinite(samples).sum() < fewest:
        return _Estimate(flags.NO_DATA)

    problem = Problem(synthetic, samples, wavelet, settings)
    state, settled = _solve(problem, thickness)
    if not np.isfinite(state.step.promise):
        return _Estimate(flags.NOT_CONVERGED)
    std = _errors(problem, state)
    misfit = np.sqrt((np.abs(state.residual) ** 2).sum() / problem.energy)
    flag = 0 if misfit <= _POOR_MISFIT else flags.POOR_FIT
    if not settled or _astray(state.x, thickness, wavelet.pick_limit):
        flag |= flags.NOT_CONVERGED
    if noise.doubtful_loss(state.x[unknowns.INVERSE_Q], std[unknowns.INVERSE_Q]):
        flag |= flags.UNRESOLVED
    return _Estimate(flag, state.x, std, misfit, model.WAVES.index(state.waves))


def _solve(problem: Problem, thickness: float) -> tuple[State, bool]:
    """The fit with every multiple, unless the trace is plainly better fitted without them."""
    best, settled = problem.descend(problem.start(thickness, model.ALL_WAVES))
    needed = _PLAINLY_BETTER * best.cost
    for waves in (model.PRIMARIES, model.CONVOLUTION):
        glance = problem.at(best.x, waves)
        if not settled or glance.cost - glance.step.promise < _WORTH_TRYING * best.cost:
            other, other_settled = problem.descend(problem.start(thickness, waves))
            if other.cost < min(needed, best.cost):
                best, settled = other, other_settled
    return best, settled


def _errors(problem: Problem, state: State) -> Array:
    """The standard errors on (unknown,), with the residual standing in for the noise.

    Each is the RMS output of the unknown's filter (see ``noise``) over all circular shifts of the
    residual. By Parseval's theorem that is the residual's spectrum weighted by the filter's, which
    ``noise.weighted_variance`` corrects for the noise that the fit absorbed. The variance is scaled
    up for muted and tapered samples. As far as the background 1/Q rests on its prior and not on the
    data, the prior's error is added.
    """
    g = filters(state)
    absorbed = np.einsum("ik,ik->k", g.conj(), state.jacobian).real
    kept = np.maximum(2 - absorbed, 0)  # of the two real values at each frequency
    variance = noise.weighted_variance(np.abs(g) ** 2, np.abs(state.residual) ** 2, kept)
    std = np.zeros(unknowns.UNKNOWNS)
    assumed = state.step.inverse[:, -1] * state.prior * BACKGROUND_STD
    std[problem.free] = np.sqrt(variance / problem.live_share + assumed**2)
    std[unknowns.INVERSE_Q] = np.maximum(std[unknowns.INVERSE_Q], _FINEST_INVERSE_Q)
    return std


def _astray(x: Array, thickness: float, limit: float) -> bool:
    """Whether the fit has left its picks, reversed the wavelet, or replaced the target's rock."""
    base_error = x[unknowns.SHIFT] + x[unknowns.THICKNESS] - thickness
    return bool(
        max(abs(x[unknowns.SHIFT]), abs(base_error)) > limit
        or x[unknowns.THICKNESS] <= 0
        or abs(x[unknowns.PHASE]) >= WIDEST_PHASE
        or abs(x[unknowns.LOG_FACTOR]) > _WIDEST_LOG_FACTOR
    )
