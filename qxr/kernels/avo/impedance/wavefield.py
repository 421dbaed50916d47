"""Gauss-Newton steps on the whole plane-wave response of a window's layers.

For a few horizontal slownesses p, ``propagation.sensitivity_loops`` gives R(p, ω) with every
multiple and conversion, and its derivatives by each layer's m. The background's delay time
τ(p, t) = ∫ cos θ dt flattens it into a reflectivity,

    r(p, t) = cos θ/π  Re ∫ R(p, ω) exp(iωτ) dω

which is given the wavelet, and read at p = sin θ/Vp(t) for each angle. Each step is the linear
method again, with these derivatives. Times are in samples.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.avo.impedance.posterior import Posterior
from qxr.kernels.avo.impedance.window import Model, Window, WindowFit
from qxr.kernels.core.signals import ramp
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import sensitivity_loops
from qxr.kernels.rocks.loss import dispersion
from qxr.kernels.rocks.properties import HIGHEST_VS_VP

_SLOWNESSES = 24  # evenly spaced in p². With 14, errors among strong beds are a tenth larger
_PERIOD = 1.1  # of the sum over frequency, over the window
_WRAPPED = 0.05  # the share of the multiples after that period that is left by damping
_TAPER = 0.1  # of the band, whose sharp end would ring
_LEAST_COSINE = 0.3  # past 72° in the background, a slowness is of no use to any angle
_LEAST_NOISE = (0.6, 0.35, 0.2, 0.1, 0.0, 0.0)
"""For each step, over the signal. Early steps fit only the strongest features, so that they do not
settle on a wrong multiple."""


class _Slowness(NamedTuple):
    """One plane wave, and how its spectrum, real parts first, enters the stacks that it reaches."""

    p: float
    omega: Array
    stacks: Array  # their indices
    recording: Array  # (stack, sample, 2 × frequency)
    whitened: Array  # (stack × term, 2 × frequency)


class PlaneWaves:
    """The forward model about one gather's background, which is on (``BACKGROUND``, sample)."""

    def __init__(self, window: Window, background: Array) -> None:
        self.window, stacks = window, window.stacks
        background = window.padded(background)
        self.smooth, self.inverse_q = background[:3], background[4:]
        pulses = stacks.pulses(background[3, :1], window.setting.reference).astype(np.float32)

        vp = np.exp(background[0])
        wanted = (stacks.members.any(axis=0) * stacks.sines)[:, None] ** 2 / vp[window.inside] ** 2
        squares = np.linspace(0, max(wanted.max(), np.finfo(float).tiny), _SLOWNESSES)
        nearness = (1 - np.abs(wanted[..., None] - squares) / squares[1]).clip(0)
        shares = np.einsum("sat,atp->pst", stacks.shares[..., window.inside], nearness)
        self.slownesses = []
        for square, share in zip(squares, shares.astype(np.float32), strict=True):
            if (reached := np.flatnonzero(share.any(axis=1))).size:
                cosine = np.sqrt((1 - square * vp**2).clip(_LEAST_COSINE**2))
                steepest = cosine[window.inside][share.any(axis=0)].min()
                omega, flattening = _flattening(cosine, stacks.band.highest / steepest)
                recording = share[reached, :, None] * (pulses[reached] @ flattening)
                whitened = np.vstack(stacks.whitening[reached].astype(np.float32) @ recording)
                self.slownesses.append(_Slowness(square**0.5, omega, reached, recording, whitened))

    def response(self, z: Array) -> tuple[Array, Array]:
        """The stacks of the rock ``z``, on (stack, sample), and H there."""
        prior, (count, terms, samples) = self.window.prior, self.window.stacks.whitening.shape
        vp, vs, rho = np.exp(self.smooth + prior.rock(z))
        rock = np.array([vp, np.minimum(vs, HIGHEST_VS_VP * vp), rho, *self.inverse_q])
        stacks, by_layer = np.zeros((count, samples)), np.zeros((count, terms, 3 * vp.size), "f4")
        for wave in self.slownesses:
            law = dispersion(wave.omega / (2 * np.pi), self.window.setting.reference)
            spectra = np.empty((3 * vp.size + 1, 2 * law.size), np.float32)
            sensitivity_loops.plane_wave(wave.p, wave.omega, law, rock, spectra)
            stacks[wave.stacks] += wave.recording @ spectra[-1]
            by_layer[wave.stacks] += (wave.whitened @ spectra[:-1].T).reshape(
                -1, terms, 3 * vp.size
            )
        by_term = by_layer.reshape(-1, vp.size) @ prior.shapes.T.astype(np.float32)
        mixed = prior.mixing.T.astype(np.float32) @ by_term.reshape(count * terms, 3, -1)
        return stacks, mixed.reshape(-1, z.size)


def _flattening(cosine: Array, highest: float) -> tuple[Array, Array]:
    """Damped frequencies, and the matrix from R at those to r at the top of each layer."""
    period = _PERIOD * cosine.sum()
    f = (np.arange(highest * period) + 0.5) / period
    omega = 2 * np.pi * f + 1j * np.log(_WRAPPED) / period
    delay = (cosine.cumsum() - cosine)[:, None]
    size = 2 / period * cosine[:, None] * _WRAPPED ** (-delay / period)
    size = (size * ramp((1 - f / highest) / _TAPER)).astype(np.float32)
    phase = (omega.real * delay).astype(np.float32)
    return omega, np.hstack([size * np.cos(phase), -size * np.sin(phase)])


def fit(window: Window, data: Array, background: Array, linear_cost: float) -> WindowFit | None:
    """For the stacks of one gather, on (1, stack, sample). None if the linear fit is as likely."""
    model, setting = PlaneWaves(window, background), window.setting
    found = window.solve(data, background[None, :3], _LEAST_NOISE[0]).solution
    for least in _LEAST_NOISE[1:]:
        stacks, design = model.response(found.z[0])
        if not np.isfinite(design).all():
            return None
        posterior = Posterior.of(design, window.signal)
        y = window.whitened(data - stacks) + found.z @ design.T
        found = posterior.solve(y, setting.levels(least))

    # The last step is judged by the wavefield itself, and not by its derivatives.
    residual = data - model.response(found.z[0])[0]
    if not posterior.cost(found, window.whitened(residual)) < linear_cost:
        return None
    better = Model(found, window.prior.rock(found.z), residual)
    return window.summary(better, window.data_shares(posterior), data)
