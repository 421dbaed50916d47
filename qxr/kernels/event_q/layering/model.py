"""The synthetic trace that known layering predicts about a target, and its derivatives.

    X(ω) = s W(ω) R(ω) exp(iφ − iωδ − iωFL)

R is the layers' response, from ``response_loops``. A fitted background 1/Q is added to the rock
about the target, since otherwise that rock's loss would be attributed to the target. The wavelet W
is corrected by a scale s, a phase φ and a loss L (a t/Q), and δ shifts the whole trace. ω has a
small negative imaginary part, which damps the multiples that would wrap round the FFT; the damping
is undone on the samples. The rest is qxr's own.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array, Band
from qxr.kernels.event_q.layering import response_loops, unknowns
from qxr.kernels.event_q.layering.layers import Stack, TimeLayers, thinned
from qxr.kernels.event_q.layering.response_loops import TargetInLayers, WaveKinds
from qxr.kernels.event_q.observations import dominant_period
from qxr.kernels.event_q.picks import pick_limit
from qxr.kernels.event_q.windows import band_weights
from qxr.kernels.rocks.loss import dispersion

ALL_WAVES = WaveKinds(transmission=0.0, multiples=1.0)
PRIMARIES = WaveKinds(transmission=1.0, multiples=0.0)
CONVOLUTION = WaveKinds(transmission=0.0, multiples=0.0)
WAVES = (ALL_WAVES, PRIMARIES, CONVOLUTION)
"""What the traces may hold. An estimate's ``waves`` is an index into these."""

REACH = 0.25
"""Seconds of trace that are fitted on each side of the target. A longer window would steady the
fit, but would make it depend on layers, and on a Q, that are farther from the target."""

_NODES = 0.015 + 0.03 * np.cos(np.linspace(0, np.pi, 7))
"""The values of the background 1/Q at which the rock about the target is modelled in advance, so
that the fit need only interpolate. They are Chebyshev points from −0.015 to 0.045, and one is 0."""

_POWERS = np.linalg.inv(np.vander(_NODES))
"""From values at the nodes to a polynomial's coefficients."""

_WRAPPED = 0.02
"""The damping reduces a multiple that wraps round the FFT to this share of its amplitude. Stronger
damping would, when undone, magnify the error from truncating the spectrum."""

_WEAKEST_FREQUENCY = 1e-5
"""The spectrum is truncated where the wavelet falls below this share of its peak. Undoing the
damping magnifies the resulting error by 1/``_WRAPPED`` = 50 at most."""

_SIZE_STEP = 64
_COUNT_STEP = 32
"""The length of the FFT and the number of frequencies are rounded up to multiples of these, so that
many traces have the same sizes and can share cached responses."""

_STEP = 1e-8
"""The step in each unknown for forward differences, in periods for a time. The most accurate one is
about the square root of float64's precision."""

_PERIOD_SIZE = 1024
"""The least size of the FFT from which a wavelet's period is read."""


@dataclass(frozen=True)
class LayeringSettings:
    """The choices that are the same for every trace."""

    target: tuple[float, float]  # its top and base, in metres
    tied: bool  # the layers are a tie's fine logs, and the wavelet holds the overburden
    dt: float  # seconds between samples
    first_lag: float  # of the wavelets' first sample, in seconds
    reference: float  # f_r, in Hz
    band: Band = (None, None)
    fit_phase: bool = True
    fit_thickness: bool = False

    @property
    def free(self) -> Array:
        """The indices of the unknowns that are fitted."""
        optional = {"phase": self.fit_phase, "time_thickness": self.fit_thickness}
        return np.flatnonzero([optional.get(name, True) for name in unknowns.NAMES])


class WaveletSpectra:
    """One wavelet on (lag,). Its spectra are computed once for each size of FFT."""

    def __init__(self, wavelet: Array, settings: LayeringSettings) -> None:
        size = max(_PERIOD_SIZE, len(wavelet))
        energy = np.abs(scipy.fft.rfft(wavelet, size)) ** 2
        self.period = float(dominant_period(energy[None], np.fft.rfftfreq(size, settings.dt))[0])
        self.pick_limit = float(pick_limit(np.array(self.period)))
        self._wavelet = wavelet
        self.settings = settings
        self._damped: dict[int, tuple[Array, Array, Array]] = {}
        self._weights: dict[int, Array] = {}

    def damped(self, size: int, damping: float) -> tuple[Array, Array, Array]:
        """W, ω and F over the wavelet's band, at Im ω = −``damping``.

        The cache is keyed on ``size`` alone, since the damping follows from it.
        """
        if size not in self._damped:
            dt = self.settings.dt
            lags = self.settings.first_lag + dt * np.arange(len(self._wavelet))
            spectrum = wavelet_spectrum(self._wavelet * np.exp(-damping * lags), lags[0], dt, size)
            level = np.abs(spectrum)
            highest = np.flatnonzero(level >= _WEAKEST_FREQUENCY * level.max())[-1]
            spectrum = spectrum[: _COUNT_STEP * (highest // _COUNT_STEP + 1)]
            omega = 2 * np.pi * np.arange(spectrum.size) / (size * dt) - 1j * damping
            law = dispersion(omega / (2 * np.pi), self.settings.reference)
            self._damped[size] = spectrum, omega, law
        return self._damped[size]

    def weights(self, size: int) -> Array:
        """The band's weight at the frequencies of a real FFT of ``size`` samples."""
        if size not in self._weights:
            dt = self.settings.dt
            spectrum = wavelet_spectrum(self._wavelet, self.settings.first_lag, dt, size)
            frequency = np.fft.rfftfreq(size, dt)
            self._weights[size] = band_weights(frequency, dt, self.settings.band, spectrum)
        return self._weights[size]


class Earth:
    """One stack of layers. What lies about its target is computed once for each size of FFT."""

    def __init__(self, stack: Stack, lags: int, settings: LayeringSettings) -> None:
        """``lags`` counts the wavelets' samples."""
        self.lead = max(-settings.first_lag, 0)  # seconds by which a wavelet precedes its event
        self.tail = max(settings.first_lag + lags * settings.dt, 0)
        self.known_above = stack.above.duration
        self.known_below = stack.below.duration
        # Only layers whose reflections reach the window are kept, but for a model's overburden.
        above, target, below = stack
        if settings.tied:
            above = above.take(above.duration - above.times.cumsum() < REACH + self.tail)
        below = below.take(below.times.cumsum() - below.times < REACH + self.lead)
        stack = Stack(above, target, below)
        self.stack = Stack(*map(thinned, stack)) if settings.tied else stack
        self.above = self.stack.above.duration
        self.thickness = self.stack.target.duration
        self._kept: dict[tuple[int, int, WaveKinds], TargetInLayers] = {}

    def response(self, size: int, omega: Array, law: Array, waves: WaveKinds) -> TargetInLayers:
        """The target and the response of the rock about it, for an FFT of this size."""
        key = (size, len(omega), waves)
        if key not in self._kept:
            above, target, below = self.stack
            around = np.einsum("pn,nik->pik", _POWERS, self._at_nodes(omega, law, waves))
            self._kept[key] = TargetInLayers(
                around=np.ascontiguousarray(around),
                outer_inverse_q=np.array([above.inverse_q[-1], below.inverse_q[0]]),
                times=target.times,
                log_z=np.concatenate([above.log_z[-1:], target.log_z, below.log_z[:1]]),
            )
        return self._kept[key]

    def _at_nodes(self, omega: Array, law: Array, waves: WaveKinds) -> Array:
        """The transfer coefficients above and below the target, at each background in ``_NODES``.

        The background is added only to rock whose reflections reach the window. The wavelet's loss
        L accounts for the rock above that.
        """

        def transfer(layers: TimeLayers, background: float = 0.0) -> Array:
            times, log_z, inverse_q = layers
            return response_loops.transfer(times, log_z, inverse_q + background, omega, law, waves)

        far, near = self.stack.above.cut(self.above - REACH - self.tail)
        # A layer of no thickness carries the interface between the two parts.
        joint = near.take(slice(1))._replace(times=np.zeros(1))
        over = transfer(TimeLayers(*map(np.append, far, joint))).reshape(2, 2, -1)
        out = np.empty((len(_NODES), 6, len(omega)), complex)
        for node, background in zip(out, _NODES, strict=True):
            in_window = transfer(near, background).reshape(2, 2, -1)
            node[:4] = np.einsum("ijk,jlk->ilk", over, in_window).reshape(4, -1)
            node[4:] = transfer(self.stack.below, background)[1::2]
        return out


class Synthetic:
    """The model of one trace, on the ``samples`` about its target that the layering covers."""

    def __init__(self, earth: Earth, wavelet: WaveletSpectra, top: float, thickness: float) -> None:
        """``top`` is the pick in seconds after the first sample, and ``thickness`` the target's."""
        dt = wavelet.settings.dt
        period = wavelet.period
        self._earth = earth
        self._steps = _STEP * np.eye(len(unknowns.NAMES))
        self._steps[unknowns.TIMES] *= period
        # Reflections from unknown rock beyond the layering reach about a period inside its ends.
        first = math.ceil((top - min(REACH, earth.known_above - period)) / dt)
        last = math.floor((top + thickness + min(REACH, earth.known_below - period)) / dt)
        self.samples = np.arange(first, last + 1)

        origin = math.floor((top - earth.above - earth.lead - period) / dt)
        end = top + thickness + REACH + earth.lead + earth.tail + period
        steps = math.ceil((end / dt - origin) / _SIZE_STEP)
        self._size = _SIZE_STEP * scipy.fft.next_fast_len(steps, real=True)
        damping = -math.log(_WRAPPED) / (self._size * dt)
        self._kept = slice(first - origin, first - origin + self.samples.size)
        self._undamping = np.exp(damping * dt * (self.samples - origin))
        spectrum, self._omega, self._law = wavelet.damped(self._size, damping)
        self._source = spectrum * np.exp(-1j * self._omega * (top - earth.above - origin * dt))

    def terms(self, x: Array, waves: WaveKinds, varied: Array | list[int]) -> Array:
        """The model, and then its derivatives by the ``varied`` unknowns, on (term, sample)."""
        omega, law = self._omega, self._law
        steps = self._steps[varied]
        trials = np.vstack([x, x + steps])
        rock = self._earth.response(self._size, omega, law, waves)
        spectra = response_loops.spectra(trials, rock, self._source, omega, law, waves)
        spectra[1:] = (spectra[1:] - spectra[0]) * (1 / steps.sum(axis=1, keepdims=True))
        return scipy.fft.irfft(spectra, self._size)[:, self._kept] * self._undamping
