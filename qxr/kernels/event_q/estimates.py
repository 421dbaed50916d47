"""What the three fits share about their unknowns: a start, a limit, and the way to named results.

Each fit lists the ``NAMES`` of the entries of its vector ``x``. The name decides how an entry is
reported: a factor is fitted as its logarithm, and a phase in radians.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array

TYPICAL_INVERSE_Q = 0.03
"""A start where the data give none. Q = 33 is about the highest that one reflection can show."""

WIDEST_PHASE = math.pi / 2
"""The limit of the wavelet's phase error, either way. Half a turn is a change of polarity,
which belongs to the coefficient."""

_IMPEDANCES = {"impedance_ratio", "base_impedance_ratio", "impedance_factor"}
_LOGARITHMIC = {*_IMPEDANCES, "wavelet_scale", "vp", "vs", "rho"}

_LARGEST = 1e30
"""Results are clipped to this size, so that a fit that has diverged is still finite as float32."""


class Estimates(NamedTuple):
    """The result of a fit for each row, or for one row without that axis."""

    x: Array  # (row, unknown)
    std: Array  # (row, unknown): one standard deviation; infinite if the data do not bear on it
    misfit: Array | float  # (row,): the residual as a fraction of the data
    flag: Array | int  # (row,)

    @classmethod
    def missing(cls, flag: Array | int, unknowns: int) -> Self:
        """No estimate, for the reason that ``flag`` gives."""
        x, std = np.full((2, *np.shape(flag), unknowns), np.nan)
        return cls(x, std, np.full(np.shape(flag), np.nan), np.array(flag, flags.DTYPE))

    def named(self, names: Sequence[str]) -> dict[str, Array]:
        """Each unknown and its ``_std`` in the units that users see, with the misfit and flag."""
        fields = {"misfit": np.asarray(self.misfit), "flag": np.asarray(self.flag)}
        for name, value, std in zip(names, self.x.T, self.std.T, strict=True):
            undetermined = np.isinf(std)
            if name in _LOGARITHMIC:
                value = np.exp(np.minimum(value, math.log(_LARGEST)))
                std = np.minimum(std, _LARGEST) * value
            elif name == "phase":
                value, std = np.rad2deg(value), np.rad2deg(std)
            fields[name] = np.where(undetermined, np.nan, value.clip(-_LARGEST, _LARGEST))
            fields[f"{name}_std"] = np.where(undetermined, np.inf, np.minimum(std, _LARGEST))
        return fields


def from_named(names: Sequence[str], fields: Mapping[str, float]) -> Array:
    """The inverse of ``Estimates.named``: one row's ``x``."""
    x = [np.log(fields[name]) if name in _LOGARITHMIC else fields[name] for name in names]
    return np.where(np.array(names) == "phase", np.deg2rad(x), x)
