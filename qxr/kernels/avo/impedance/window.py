"""The linear fit of one window, for all the gathers that share its matrices."""

import pickle
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qxr.kernels.avo.impedance.posterior import LEVELS, Posterior, WhiteFit
from qxr.kernels.avo.impedance.prior import Prior
from qxr.kernels.avo.impedance.stacks import Stacks, each_stack
from qxr.kernels.core.rows import rows_times
from qxr.kernels.core.types import TINY, Array

VARIABLES = {
    "vp": (1, 0, 0),
    "vs": (0, 1, 0),
    "rho": (0, 0, 1),
    "p_impedance": (1, 0, 1),
    "s_impedance": (0, 1, 1),
    "vp_vs": (1, -1, 0),
}
"""The logarithm of each result, in terms of m."""

COMBINED = np.array(list(VARIABLES.values()), float)

_REPORTED = [0, 1, 6, 3, 4, 5]
"""The rows of ``Window.combined`` whose data shares are given. Density mostly follows the
velocities as it does in the well, so its share counts only the part they do not predict."""

_LEAST_SCALE = 0.8
"""Errors follow the data's strength, but no lower than this share of the prior's: weak data may
have a wrong scale, and not quiet rock."""

_LOCAL = 0.75  # periods of the crossover, over which the rock's strength is measured
_USUAL = 0.5  # the weight of the whole window's strength beside that


class Setting(NamedTuple):
    """What a whole survey shares. Frequencies are in cycles a sample, and times in samples."""

    sines: Array  # (angle,)
    first_lag: float  # of the wavelets
    logs: Array  # the well's m, on (3, sample)
    crossover: float | None  # None if it is to be found from each background
    usual_crossover: float
    reference: float  # the frequency at which velocities hold
    noise: float | None  # as a share of the data's RMS, if the user knows it
    wavefield: bool

    def levels(self, least: float) -> Array:
        """Which of the ``LEVELS`` of noise may be tried, from ``least`` up."""
        if self.noise is None:
            return least <= LEVELS
        distance = np.abs(np.log(noise_share(LEVELS) / max(self.noise, least)))
        return distance == distance.min()


class Scene(NamedTuple):
    """All else that a window's matrices depend on."""

    live: Array  # (angle, sample)
    gamma: Array  # (sample,): (Vs/Vp)² of the background
    loss: Array  # (sample,): t/Q that the wavelets lack
    wavelets: Array  # (angle or 1, lag)
    crossover: float


class Model(NamedTuple):
    """A solution, on (row, ...)."""

    solution: WhiteFit
    rock: Array  # m less the background, on (row, 3, interface)
    residual: Array  # what it leaves of the stacks


class WindowFit(NamedTuple):
    """On (row, ...)."""

    rock: Array  # m less the background, on (row, 3, sample)
    unknown: Array  # the variance of each of the ``VARIABLES``, on (row, 6, sample)
    data_share: Array  # (row, 6)
    data_power: Array
    residual_power: Array
    log_scale: Array
    # The impedance's RMS over that which data of this strength should give. It is high if the data
    # have frequencies that the wavelet nearly lacks, since only huge contrasts can fit those.
    excess: Array
    noise: Array
    fell_back: Array


def noise_share(level: Array) -> Array:
    """Noise over the data's RMS, from noise over the signal's."""
    return level / np.hypot(1, level)


class Window:
    """The matrices of one ``Scene``."""

    def __init__(self, scene: Scene, setting: Setting) -> None:
        self.scene, self.setting = scene, setting
        self.stacks = Stacks.of(scene.live, setting.sines, scene.wavelets, setting.first_lag)
        band, gamma = self.stacks.band, self.padded(scene.gamma)
        self.inside = slice(band.reach, -band.reach)
        self.prior = Prior.of(setting.logs, scene.crossover, gamma.size, band.highest)
        self.combined = np.vstack([COMBINED, np.linalg.inv(self.prior.mixing)[2]])
        loss = self.padded(scene.loss) if scene.loss.any() else np.zeros(1)
        self.pulses = self.stacks.pulses(loss, setting.reference)
        self.weights = self.stacks.weights(gamma)

        mixed = np.einsum("spk,pq->skq", self.weights, self.prior.mixing)
        by_z = mixed[..., None] * _steps(self.prior.shapes).T[:, None]
        responses = self.pulses @ by_z.reshape(*mixed.shape[:2], -1)
        self.expected_power = float((responses**2).sum())
        self.signal = self.expected_power / float(self.pulses.any(axis=2).sum())
        design = self.stacks.whitening @ responses
        self.posterior = Posterior.of(design.reshape(-1, design.shape[2]), self.signal)
        self.shares = self.data_shares(self.posterior)

    def padded(self, values: Array) -> Array:
        """``values`` on (..., sample), held for the wavelet's reach beyond each end."""
        reach = self.stacks.band.reach
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], "edge")

    def synthetic(self, rock: Array) -> Array:
        """The stacks of primaries on (row, stack, sample), from m on (row, 3, interface)."""
        steps = _steps(rock)
        reflectivity = np.einsum("spk,rpk->rsk", self.weights, steps)
        return each_stack(self.pulses, reflectivity)

    def whitened(self, stacks: Array) -> Array:
        """y, on (row, datum)."""
        return each_stack(self.stacks.whitening, stacks).reshape(len(stacks), -1)

    def prior_variance(self) -> Array:
        """On (7, sample): of the ``VARIABLES``, then of density less its trend with velocity."""
        sizes = ((self.combined @ self.prior.mixing) ** 2).sum(axis=1)
        return np.outer(sizes, self.prior.variance[self.inside])

    def data_shares(self, posterior: Posterior) -> Array:
        """(level, 7, sample): the share of the prior's variance that the data remove."""
        patterns = self.prior.rock(posterior.vectors.T)[..., self.inside]
        return posterior.explained(self.combined @ patterns) / self.prior_variance()

    def solve(self, data: Array, background: Array, least: float = 0.0) -> Model:
        """For a ``background`` m on (row or 1, 3, sample), and a noise of at ``least`` this."""
        smooth = self.padded(background)
        wanted = data - self.synthetic(smooth)
        found = self.posterior.solve(self.whitened(wanted), self.setting.levels(least))
        rock = self.prior.rock(found.z)
        return Model(found, rock, wanted - self.synthetic(rock))

    def summary(self, model: Model, shares: Array, data: Array) -> WindowFit:
        """What a solution says of the rock."""
        found, rock, residual = model
        rock, weights = rock[..., self.inside], found.weights
        variance, removed = self.prior_variance()[:-1], shares[:, :-1]
        left = rows_times(weights, ((1 - removed) * variance).reshape(LEVELS.size, -1))
        left = left.reshape(len(data), *variance.shape)
        k = list(VARIABLES).index("p_impedance")
        seen, expected = (rock[:, 0] + rock[:, 2]) ** 2, variance[k] - left[:, k]
        left *= self._strength(seen, expected, variance[k], found.scale)[:, None]
        data_power, residual_power = ((v**2).sum(axis=2).sum(axis=1) for v in (data, residual))
        power_ratio = data_power / self.expected_power + TINY
        return WindowFit(
            rock=rock,
            unknown=left,
            data_share=rows_times(weights, shares.mean(axis=2)[:, _REPORTED]),
            data_power=data_power,
            residual_power=residual_power,
            log_scale=np.log(power_ratio) / 2,
            excess=np.sqrt(seen.sum(axis=1) / expected.sum(axis=1) / power_ratio),
            noise=(weights * noise_share(LEVELS)).sum(axis=1),
            fell_back=np.zeros(len(data)),
        )

    def _strength(self, seen: Array, expected: Array, variance: Array, scale: Array) -> Array:
        """The rock's variance over the prior's, on (row, sample), going by its P impedance.

        ``seen`` is the square of what was found, and ``expected`` the part of the prior's
        ``variance`` that the data resolve. Errors are in proportion to the rock's contrasts. So
        they grow about a gas sand, or any other bed that is far outside the well's range.
        """
        width = round(_LOCAL / self.scene.crossover)
        usual = _USUAL * variance  # which keeps the whole window's scale where data are few
        seen, expected = seen + usual * scale[:, None] ** 2, expected + usual
        seen, expected = scipy.ndimage.uniform_filter1d([seen, expected], min(width, usual.size))
        return np.maximum(seen / expected, _LEAST_SCALE**2)


def window_of(scene: Scene, setting: Setting) -> Window:
    """The matrices, which are kept for the next batches of gathers."""
    return _remembered(pickle.dumps((scene, setting)))


@lru_cache(maxsize=8)  # each takes about 20 MB
def _remembered(arguments: bytes) -> Window:
    return Window(*pickle.loads(arguments))


def _steps(rock: Array) -> Array:
    """The change across the top of each layer."""
    return np.diff(rock, prepend=rock[..., :1])
