"""The choices of a compensation."""

from typing import Any, NamedTuple

import numpy as np

from qxr.kernels.core.types import Array


class Restoration(NamedTuple):
    """What is the same for every trace."""

    time: Array  # of the samples, in seconds; evenly spaced
    gain_limit: float  # the largest gain, as a ratio of amplitudes
    reference: float | None  # the Hz whose arrival times stay as they are; None changes no phase
    keep_amplitude: bool
    has_band: bool
    geometry: Any = None  # a ``paths.Geometry``, if the loss is to follow rays
    flat: bool = False  # whether the gathers are flattened then
    widest: float = 0.0  # and their largest offset or angle

    @property
    def dt(self) -> float:
        """The sample interval."""
        return float(self.time[-1] - self.time[0]) / (len(self.time) - 1)

    def every(self, hop: int) -> Array:
        """The times of filters that are ``hop`` samples apart. The last is past the traces' end."""
        return self.time[0] + self.dt * hop * np.arange(-(-len(self.time) // hop) + 1)
