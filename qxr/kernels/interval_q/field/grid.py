"""Where in time and frequency a Q field is measured, solved for and reported."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array, Band

_WINDOW = 0.256  # s; half as long biases 1/Q by −0.001, and a longer one blurs thin intervals
_WINDOW_SAMPLES = (32, 256)  # its limits: fewer give too few frequencies, and more a slow fit
_HOPS = 3  # in a window's length; squared Hann tapers this far apart weigh all samples alike
NODES_IN_RESOLUTION = 3  # with two, the loss overshoots beneath a thin lossy layer
_LOWEST_BIN = 2  # below it the taper's main lobe reaches across 0 Hz
_HIGHEST = 0.9  # of Nyquist: the rest is the anti-alias filter's
_LONGEST_STEP = 0.032  # s between output times; SEG-Y holds no longer sample interval
_STEPS_IN_RESOLUTION = 8  # at least, so that straight lines between output times follow the loss
_TIME_UNIT = 1e-3  # s; SEG-Y holds its first time in whole milliseconds
_ROUNDING = 1e-6  # of a step, by which a time may miss a multiple of it
SILENCE = 1e-30  # a scaled power that no data have, added so that zero has a logarithm


@dataclass(frozen=True)
class FieldGrid:
    """The choices that are the same for every trace. Times are in seconds."""

    first_time: float  # of the traces
    dt: float
    samples: int
    start: float  # the span that the field covers
    end: float
    resolution: float
    band: Band

    @property
    def scale(self) -> float:
        """What the field's constants in seconds are multiplied by, and those in Hz divided by."""
        return time_scale(self.dt)

    @cached_property
    def length(self) -> int:
        """Samples in a window."""
        wanted = np.clip(min(_WINDOW * self.scale, self.resolution) / self.dt, *_WINDOW_SAMPLES)
        return 2 * int(scipy.fft.next_fast_len(round(wanted / 2), real=True))

    @property
    def hop(self) -> int:
        """Samples from one window to the next."""
        return self.length // _HOPS

    @cached_property
    def taper(self) -> Array:
        """A Hann taper, sin²."""
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length) ** 2

    @property
    def blur(self) -> float:
        """The variance, in Hz², of the kernel by which that taper smooths a power spectrum."""
        return 1 / (3 * (self.length * self.dt) ** 2)

    @cached_property
    def centres(self) -> Array:
        """The middle time of every window that fits on a trace."""
        firsts = np.arange(0, self.samples - self.length + 1, self.hop)
        return self.first_time + (firsts + (self.length - 1) / 2) * self.dt

    def between(self, start: Array | float, end: Array | float) -> Array:
        """Which windows stand for some of the time from ``start`` to ``end``, on (..., window)."""
        slack = self.hop * self.dt / 2
        earliest, latest = np.asarray(start)[..., None] - slack, np.asarray(end)[..., None] + slack
        return (self.centres >= earliest) & (self.centres <= latest)

    @cached_property
    def windows(self) -> Array:
        """The indices of the windows in the field's span."""
        return np.flatnonzero(self.between(self.start, self.end))

    @property
    def bins(self) -> slice:
        """The part of a window's real FFT that is kept."""
        return slice(_LOWEST_BIN, int(_HIGHEST * self.length / 2) + 1)

    @cached_property
    def frequency(self) -> Array:
        """The frequencies of that part, in Hz."""
        return np.fft.rfftfreq(self.length, self.dt)[self.bins]

    @cached_property
    def nodes(self) -> Array:
        """The times between which 1/Q is linear."""
        count = max(round(NODES_IN_RESOLUTION * (self.end - self.start) / self.resolution), 2)
        return np.linspace(self.start, self.end, count)

    @cached_property
    def time(self) -> Array:
        """The even times at which the field is reported, which cover its span."""
        unit = _TIME_UNIT * self.scale
        step = min(_LONGEST_STEP * self.scale, self.resolution / _STEPS_IN_RESOLUTION)
        step = max(math.floor(step / unit + _ROUNDING), 1) * unit
        first = math.floor(self.start / unit + _ROUNDING) * unit
        return first + step * np.arange(math.ceil((self.end - first) / step - _ROUNDING) + 1)

    def to_inverse_q(self, times: Array) -> Array:
        """What each node's 1/Q adds to that at ``times``, on (..., node)."""
        return 1 - np.abs(self._from_nodes(np.clip(times, self.start, self.end)))

    def to_loss(self, times: Array) -> Array:
        """What each node's 1/Q adds to ∫ dt/Q from the first node to ``times``, on (..., node).

        Beyond the first and the last node, 1/Q is held.
        """
        inside = np.clip(times, self.start, self.end)
        x, origin = self._from_nodes(inside), self._from_nodes(np.array(self.start))
        area = (x - x * np.abs(x) / 2) - (origin - origin * np.abs(origin) / 2)
        beyond = (times - inside)[..., None] * self.to_inverse_q(times)
        return (self.nodes[1] - self.nodes[0]) * area + beyond

    def _from_nodes(self, times: Array) -> Array:
        """How far after each node the times are, in node spacings, cut to ±1."""
        return ((times[..., None] - self.nodes) / (self.nodes[1] - self.nodes[0])).clip(-1, 1)
