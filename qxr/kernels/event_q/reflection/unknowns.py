"""The unknowns of the acoustic fit: a vector ``x`` inside the fit, and named fields outside it."""

from typing import NamedTuple, Self

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.types import Array

LOG_Z = 0  # ln z, with z the impedance below the top over that above it
INVERSE_Q = 1  # 1/Q below the top
SHIFT = 2  # δ: the top's time, in seconds after the time at which the values were read
PHASE = 3  # φ: the wavelet's error of phase, in radians
THICKNESS = 4  # h: a layer's two-way time, in seconds
LOG_Z_BASE = 5  # ln of the impedance below a layer's base over that above it

INTERFACE_UNKNOWNS = 4
LAYER_UNKNOWNS = 6


# A fit that has run away must still be finite as float32, which ends at 3e38, or e^88.
_LARGEST_LOG = 80
_LARGEST_STD = 1e30


class EventFit(NamedTuple):
    """An estimate for each row. Every field is (row,), and ``_std`` is one standard deviation."""

    impedance_ratio: Array
    impedance_ratio_std: Array
    inverse_q: Array
    inverse_q_std: Array
    time_shift: Array  # seconds after the pick
    time_shift_std: Array
    phase: Array  # degrees
    phase_std: Array
    time_thickness: Array  # seconds; this and the next three are NaN for a single interface
    time_thickness_std: Array
    base_impedance_ratio: Array
    base_impedance_ratio_std: Array
    misfit: Array  # the residual as a fraction of the event
    flag: Array

    @classmethod
    def names(cls, layered: bool) -> list[str]:
        """The fields that the fit of a layer, or of a single interface, fills."""
        of_layer = ("time_thickness", "base_impedance_ratio")
        return [name for name in cls._fields if layered or not name.startswith(of_layer)]

    @classmethod
    def missing(cls, flag: Array) -> Self:
        """No estimate, for the reason that ``flag`` gives for each row."""
        fields = {name: np.full(len(flag), np.nan) for name in cls._fields}
        fields["flag"] = flag.astype(flags.DTYPE)
        return cls(**fields)

    def put(self, rows: Array, other: "EventFit") -> None:
        """Overwrite these rows with ``other``, which has an entry for each of them."""
        for own, new in zip(self, other, strict=True):
            own[rows] = new


def unpack(x: Array, std: Array, top: Array, misfit: Array, flag: Array) -> EventFit:
    """Name the unknowns, in the units of ``EventFit``.

    Parameters
    ----------
    x, std
        (row, unknown): the unknowns and their errors.
    top
        (row,): the picks, in seconds from the same origin as δ.
    misfit, flag
        (row,).
    """
    if x.shape[1] == INTERFACE_UNKNOWNS:
        absent = np.full((len(x), LAYER_UNKNOWNS - INTERFACE_UNKNOWNS), np.nan)
        x = np.hstack([x, absent])
        std = np.hstack([std, absent])
    ratio = np.exp(x[:, LOG_Z].clip(-_LARGEST_LOG, _LARGEST_LOG))
    base_ratio = np.exp(x[:, LOG_Z_BASE].clip(-_LARGEST_LOG, _LARGEST_LOG))
    return EventFit(
        impedance_ratio=ratio,
        impedance_ratio_std=_capped(std[:, LOG_Z] * ratio),
        inverse_q=x[:, INVERSE_Q],
        inverse_q_std=_capped(std[:, INVERSE_Q]),
        time_shift=x[:, SHIFT] - top,
        time_shift_std=_capped(std[:, SHIFT]),
        phase=np.rad2deg(x[:, PHASE]),
        phase_std=_capped(np.rad2deg(std[:, PHASE])),
        time_thickness=x[:, THICKNESS],
        time_thickness_std=_capped(std[:, THICKNESS]),
        base_impedance_ratio=base_ratio,
        base_impedance_ratio_std=_capped(std[:, LOG_Z_BASE] * base_ratio),
        misfit=misfit,
        flag=flag,
    )


def pack(estimate: dict[str, float], top: float) -> Array:
    """The inverse of ``unpack`` for one event, from the fields of ``EventFit`` that it has."""
    layered = "time_thickness" in estimate
    x = np.empty(LAYER_UNKNOWNS if layered else INTERFACE_UNKNOWNS)
    x[LOG_Z] = np.log(estimate["impedance_ratio"])
    x[INVERSE_Q] = estimate["inverse_q"]
    x[SHIFT] = top + estimate["time_shift"]
    x[PHASE] = np.deg2rad(estimate["phase"])
    if layered:
        x[THICKNESS] = estimate["time_thickness"]
        x[LOG_Z_BASE] = np.log(estimate["base_impedance_ratio"])
    return x


def _capped(std: Array) -> Array:
    return np.minimum(std, _LARGEST_STD)
