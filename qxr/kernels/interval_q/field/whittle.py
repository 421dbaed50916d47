"""The fit of one bin's short-time power spectra, by Whittle's likelihood.

    m(t, f) = exp(a(t) + s(f) − 2π f′ τ(t)) + N(t, f) + exp(n(t)),      τ(t) = ∫ dt/Q

a is free, so gain and spreading drop out. s is the source, with the mean colour of the rocks. N is
the noise that ``noise`` finds between neighbouring traces. n is any other, which is taken to be
white across the band. It is free in each window where traces share nothing, and else is read
above the band. A power P scatters exponentially about m, so the fit minimises Σ ln m + P/m, and
takes the logarithm of no noisy value.

The taper smooths each spectrum with a kernel of variance σ², which draws a frequency towards the
stronger side. f′ = f + σ² ds/df allows for that, and is exact to first order for any loss.

Each step of Fisher's scoring regresses P/m − 1 on the derivatives of ln m. a and n are eliminated
window by window, and then s, which leaves a system in the nodes' 1/Q. Arrays are on
(row, window, frequency), or on some of those.
"""

from dataclasses import dataclass

import numpy as np

from qxr.kernels.core.types import TINY, Array
from qxr.kernels.interval_q.field import band, noise, posterior
from qxr.kernels.interval_q.field.grid import SILENCE, FieldGrid
from qxr.kernels.interval_q.field.posterior import BinFit
from qxr.kernels.interval_q.field.spectra import BinSpectra

_STEPS = 6  # on real lines and dense layering, more move 1/Q by under a tenth of its error
_OUTLIER = 50.0  # the value of P/m at which a residual levels off
_LARGEST_STEP = 2.0  # in a and s
_NOISE_STEPS = (0.2, 10.0)  # the least and the most by which a step multiplies the noise
_EXPONENTS = (-60, 20)  # the limits on ln signal, so that a step that diverges cannot overflow
_FIRST_SIGNAL = 0.1  # of the noise: the first guess of a signal that does not show above it
_PAST_BAND = 4  # frequencies kept from the band's top on, so that ds/df is defined up to there
_NO_PATTERN = 1e-9  # Σ x² under which a window has no curvature to measure, and is not scaled up
_FLOOR = 1e-8  # of a window's peak power: about what a Hann taper leaks across the band
_LEAST_NOISE = 0.7  # of the median power above the band, which one trace knows only roughly
_RIDGE = 0.05  # holds a and s where there is no signal, against a weight of 1 for each value
_NOISE_RIDGE = 1e-6  # far weaker, so that noise can rise from the floor to where the data put it
_STEEPEST = 1.0  # 1/Hz: a slope of s beyond which the first order of the taper's effect fails
_FIRST_OVERDISPERSION = 3.0  # of one trace of white reflectivity, from its windows' overlap
_LEAST_FOLD = 0.5  # of a bin's fullest window; fewer traces would not be typical of the bin
_LEAST_SIGNAL = 1.5  # frequencies' worth of signal in a window, under which it shows no slope
_LEAST_SHARED_SIGNAL = 0.4  # the same, where no part of it can be noise that the fit has missed
_UNDER_HUM = 0.6  # the signal's share there: just too little, so only signal above it widens a band
_UNSHARED_WEIGHT = 0.02  # of a bin whose traces share nothing: beside others that do, it is noise


@dataclass(frozen=True)
class _WeightedSpectra:
    power: Array  # over each window's peak
    unshared: Array  # N, likewise
    root_weights: Array  # 0 for a window that is not used
    weights: Array  # (row, frequency)
    frequency: Array
    to_loss: Array  # (row, window, node): τ less its mean, for a unit 1/Q
    least_noise: Array  # (row, window): the lower limit of n
    seeks_noise: Array  # (row, 1, 1): whether n is fitted
    grid: FieldGrid


@dataclass
class _Parameters:
    scale: Array  # a
    source: Array  # s
    noise: Array  # n
    inverse_q: Array  # (row, node)


def fit(spectra: BinSpectra, *, grid: FieldGrid) -> BinFit:
    """Maximise each bin's Whittle likelihood, and give its normal equations for the nodes' 1/Q."""
    fold = spectra.fold
    used = (fold > 0) & (fold >= _LEAST_FOLD * fold.max(axis=1, keepdims=True))
    between = noise.from_neighbours(spectra.power, spectra.shared, used)
    power = np.where(used[..., None], spectra.power, 1.0)
    peak = power.max(axis=2, keepdims=True) + TINY
    power, unshared = power / peak + _FLOOR, used[..., None] * between.unshared / peak
    above_band = band.above_band(power - unshared).clip(_FLOOR)

    # The weights: one for each frequency, and one for each value.
    clear = noise.clear_of_hum(power, used, grid.frequency)
    uncut = between.shares[:, None] | band.below_high_cut(power, used)
    weights = uncut * band.weights(spectra.shallow, grid)
    by_value = used[..., None] * clear * noise.value_weights(between, power, used)

    # The fit, at the frequencies that any row needs.
    needed = slice(np.flatnonzero(weights.any(axis=0)).max(initial=0) + _PAST_BAND)
    # A window's spectrum is that of its energy, which may lie well off its centre.
    times = np.where(used, spectra.moment / (spectra.energy + TINY), grid.centres[grid.windows])
    to_loss, counts = grid.to_loss(times), by_value.any(axis=2, keepdims=True)
    data = _WeightedSpectra(
        power=np.ascontiguousarray(power[..., needed]),
        unshared=np.ascontiguousarray(unshared[..., needed]),
        root_weights=np.sqrt(by_value[..., needed] * weights[:, None, needed]),
        weights=weights[:, needed],
        frequency=grid.frequency[needed],
        to_loss=to_loss - ((to_loss * counts).sum(axis=1) / counts.sum(axis=1).clip(1))[:, None],
        least_noise=np.log(np.maximum(_LEAST_NOISE * above_band, _FLOOR)),
        seeks_noise=np.logical_not(between.shares).reshape(-1, 1, 1),
        grid=grid,
    )
    model = _first_model(data, np.maximum(above_band, band.under_edge(power, uncut)))
    prior = _FIRST_OVERDISPERSION * posterior.prior(grid)
    for _ in range(_STEPS):
        _ScoringStep(data, model).advance(prior)

    # What it leaves for the pool: the normal equations, the residual, and where there is signal.
    final = _ScoringStep(data, model)
    white = np.broadcast_to(np.exp(model.noise)[..., None], power.shape)
    share = (between.coherence - noise.smoothed_share(white, power, used)).clip(0)
    signal = _dot(final.by_signal, final.by_signal)[..., 0]
    has_signal = signal >= np.where(between.shares, _LEAST_SHARED_SIGNAL, _LEAST_SIGNAL)[:, None]
    ripple = np.zeros(power.shape)
    ripple[..., needed] = final.residual * final.by_signal
    return BinFit(
        weight=np.minimum(has_signal.sum(axis=1), 1.0),
        information=final.normal,
        score=(final.gradient + final.normal @ model.inverse_q[..., None])[..., 0],
        ripple=ripple,
        ripple_scale=signal.sum(axis=1),
        curvature=_curvature(final),
        curvature_scale=final.information[..., 0],
        signal_end=_signal_end(has_signal, used, grid),
        signal_share=np.where(clear > 0, share, _UNDER_HUM) * used[..., None],
        measured=used * 1.0,
    ).weighted(fold.max(axis=1) * np.where(between.shares, 1, _UNSHARED_WEIGHT))


def _first_model(data: _WeightedSpectra, white: Array) -> _Parameters:
    """No loss, and the mean of what stands above the noise for a source."""
    every_noise = white[..., None] + data.unshared
    signal = np.maximum(data.power - every_noise, _FIRST_SIGNAL * every_noise)
    inside = data.root_weights > 0
    total = (signal * inside).sum(axis=2) + SILENCE
    used = inside.any(axis=2)
    source = (signal * (used / total)[..., None]).sum(axis=1) / np.maximum(used.sum(1), 1)[:, None]
    inverse_q = np.zeros((len(signal), data.grid.nodes.size))
    return _Parameters(np.log(total), np.log(source + SILENCE), np.log(white), inverse_q)


class _ScoringStep:
    """The weighted residual, its derivatives and the normal equations, at one model."""

    def __init__(self, data: _WeightedSpectra, model: _Parameters) -> None:
        self.data, self.model = data, model
        self.sensitivity = _sensitivity(data, model.source)[:, None]  # ∂ ln signal/∂τ
        loss = data.to_loss @ model.inverse_q[..., None]
        exponent = model.scale[..., None] + model.source[:, None] + loss * self.sensitivity
        signal = np.exp(exponent.clip(*_EXPONENTS))
        white = np.exp(model.noise)[..., None]
        inverse = 1 / (signal + white + data.unshared)
        residual = data.power * inverse - 1
        self.residual = data.root_weights * residual / (1 + residual / _OUTLIER)
        self.by_signal = data.root_weights * signal * inverse  # ∂ ln m/∂a, and ∂ ln m/∂s
        by_noise = data.root_weights * white * inverse * data.seeks_noise

        # The Cholesky factor of each window's normal equations in n and a.
        self.noise_norm = np.sqrt(_dot(by_noise, by_noise) + _NOISE_RIDGE)
        self.noise_axis = by_noise / self.noise_norm
        self.overlap = _dot(self.by_signal, self.noise_axis)
        self.scale_norm = np.sqrt(_dot(self.by_signal, self.by_signal) - self.overlap**2 + _RIDGE)
        self.scale_axis = (self.by_signal - self.overlap * self.noise_axis) / self.scale_norm
        self.by_loss = self.without_levels(self.by_signal * self.sensitivity)
        self.information = _dot(self.by_loss, self.by_signal * self.sensitivity)  # information on τ

        # With s eliminated too, the normal equations are in the nodes' 1/Q alone.
        signal, to_loss = self.by_signal, data.to_loss
        axes = np.concatenate([signal * self.noise_axis, signal * self.scale_axis], axis=1)
        in_source = -axes.mT @ axes
        np.einsum("rff->rf", in_source)[...] += np.einsum("rwf,rwf->rf", signal, signal) + _RIDGE
        coupling = (signal * self.by_loss).mT @ to_loss
        score = np.einsum("rwf,rwf->rf", signal, self.without_levels(self.residual))
        solved = np.linalg.solve(in_source, np.concatenate([coupling, score[..., None]], axis=2))
        self.source_step = solved[..., -1:]  # (row, frequency, 1): if 1/Q stays
        self.source_response = solved[..., :-1]  # what a step in each node's 1/Q takes from that
        self.normal = (to_loss * self.information).mT @ to_loss - coupling.mT @ self.source_response
        self.gradient = to_loss.mT @ _dot(self.by_loss, self.residual)
        self.gradient -= coupling.mT @ self.source_step

    def without_levels(self, values: Array) -> Array:
        """``values`` less what a and n can absorb in each window."""
        by_noise = self.noise_axis * _dot(values, self.noise_axis)
        return values - by_noise - self.scale_axis * _dot(values, self.scale_axis)

    def advance(self, prior: Array) -> None:
        """Move the model by one step, with ``prior`` as the precision of the nodes' 1/Q."""
        model = self.model
        score = self.gradient - prior @ model.inverse_q[..., None]
        in_q = np.linalg.solve(self.normal + prior, score)
        in_source = (self.source_step - self.source_response @ in_q)[..., 0]
        explained = in_source[:, None] + (self.data.to_loss @ in_q) * self.sensitivity
        left = self.residual - self.by_signal * explained
        in_scale = _dot(left, self.scale_axis) / self.scale_norm
        in_noise = (_dot(left, self.noise_axis) - self.overlap * in_scale) / self.noise_norm

        model.inverse_q += in_q[..., 0]
        model.source += in_source.clip(-_LARGEST_STEP, _LARGEST_STEP)
        model.scale += in_scale[..., 0].clip(-_LARGEST_STEP, _LARGEST_STEP)
        # The model is linear in the noise's power, so the step is taken in that.
        model.noise += np.log((1 + in_noise[..., 0]).clip(*_NOISE_STEPS))
        model.noise = np.maximum(model.noise, self.data.least_noise)


def _dot(a: Array, b: Array) -> Array:
    """The sum over frequency, on (row, window, 1)."""
    return np.einsum("rwf,rwf->rw", a, b)[..., None]


def _sensitivity(data: _WeightedSpectra, source: Array) -> Array:
    """−2π f′ about the source's centroid, which keeps a step in τ from moving a window's level."""
    f, steepest = data.frequency, _STEEPEST * data.grid.scale
    slope = np.gradient(source, f[1] - f[0], axis=1).clip(-steepest, steepest)
    power = np.exp(source) * data.weights + TINY
    centroid = (power * f).sum(axis=1, keepdims=True) / power.sum(axis=1, keepdims=True)
    return -2 * np.pi * (f + data.grid.blur * slope - centroid)


def _curvature(final: _ScoringStep) -> Array:
    """The residual's curved parts on (row, window, pattern), each on the scale of its slope."""

    def unit(values: Array) -> Array:
        return values / np.sqrt(_dot(values, values) + _NO_PATTERN)

    patterns = [unit(final.by_loss)]
    for _ in range(posterior.CURVATURES):
        pattern = final.without_levels(patterns[-1] * final.sensitivity)
        for lower in patterns:
            pattern -= lower * _dot(pattern, lower)
        patterns.append(unit(pattern))
    scores = np.concatenate([_dot(pattern, final.residual) for pattern in patterns[1:]], axis=2)
    return scores * np.sqrt(final.information.clip(0))


def _signal_end(has_signal: Array, used: Array, grid: FieldGrid) -> Array:
    """The time that best parts windows with signal from those below with only noise.

    A signal that lasts to the last window used is taken to last to the end of the field.
    """
    votes = np.cumsum(np.where(has_signal, 1, -1) * used, axis=1)
    last = votes.shape[1] - 1 - votes[:, ::-1].argmax(axis=1)
    ends = grid.centres[grid.windows] + grid.hop * grid.dt
    return np.where(last == votes.shape[1] - 1, grid.time[-1], ends[last])
