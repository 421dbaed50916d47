"""Colour scales that a few outliers cannot flatten. ``canvas.colour_bar`` shows what clips."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.plotting import canvas
from qxr.plotting.canvas import Axes

_TAIL = 0.01
"""The share of the values at each end that may be outliers. At least one value always may."""

_REACH = 1.0
"""The bulk is the range left without those tails. A scale stretches to take in values up to this
many widths of the bulk beyond it, so the bulk keeps at least a third of the colours."""

_SILENCE = 1e-3
"""Samples under this share of the strongest are mutes or empty synthetic, and set no scale."""

_FEWEST = 5
"""Among fewer values than this, none can be called an outlier."""

_ROUNDING = 1e-9  # by which a tick at zero may miss it
_COARSE = 0.1  # the 1/Q past which whole numbers are too coarse for Q
_USUAL_INVERSE_Q = 0.05  # the top of the scale when there is no value to set it


def known(values: xr.DataArray) -> Array:
    """The finite values, in a row."""
    return values.values[np.isfinite(values.values)]


def span(values: xr.DataArray) -> tuple[float, float]:
    """The least and the greatest of the values that are not wild."""
    finite = known(values)
    if not finite.size:
        return 0.0, 1.0
    low = np.quantile(finite, _TAIL, method="higher")
    high = np.quantile(finite, 1 - _TAIL, method="lower")
    if finite.size >= _FEWEST and high > low:
        reach = _REACH * (high - low)
        finite = finite[(finite >= low - reach) & (finite <= high + reach)]
    return float(finite.min()), float(finite.max())


def clip_level(values: xr.DataArray) -> float:
    """The modulus at which a section's colours saturate: above nearly all of the signal."""
    sizes = np.abs(known(values))
    sizes = sizes[sizes > 0]
    if not sizes.size:
        return 1.0
    sizes = sizes[sizes > _SILENCE * np.quantile(sizes, 1 - _TAIL / 10, method="lower")]
    return float(np.quantile(sizes, 1 - _TAIL, method="lower"))


def from_zero(values: xr.DataArray, cmap: str) -> dict[str, Any]:
    """A scale for values that are never negative, up to the greatest that is not wild."""
    finite = known(values)
    tame = finite[finite <= (1 + _REACH) * clip_level(values)]
    return {"cmap": cmap, "vmin": 0, "vmax": float(tame.max(initial=0)) or 1.0}


def usual(values: xr.DataArray, *, section: bool) -> dict[str, Any]:
    """Red and blue about zero for values of both signs, and one ramp for the rest."""
    low, high = span(values)
    if low < 0 < high:
        level = clip_level(values) if section else max(-low, high)
        return {"cmap": "RdBu_r", "vmin": -level, "vmax": level}
    if section and low >= 0 and (level := clip_level(values)) > low and high > 0:
        high = level
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def q_scale(inverse_q: xr.DataArray) -> dict[str, Any]:
    """A scale of 1/Q that holds zero and nearly all the values, bright where loss is high.

    It is linear in 1/Q, so that a value near or below zero has a colour too.
    """
    low, high = span(inverse_q) if known(inverse_q).size else (0, _USUAL_INVERSE_Q)
    return {"cmap": "viridis", "vmin": min(low, 0), "vmax": high if high > 0 else _USUAL_INVERSE_Q}


def q_image(ax: Axes, ds: xr.Dataset, across: Hashable, up: Hashable, style: dict) -> None:
    """``inverse_q`` in colour where it is ``usable``, and in grey where it is flagged."""
    inverse_q, usable = ds["inverse_q"], ds["usable"]
    flagged = xr.full_like(inverse_q, float(canvas.FLAGGED)).where(~usable & inverse_q.notnull())
    canvas.image(ax, flagged, across, up, cmap="gray", vmin=0, vmax=1)
    q_bar(ax, canvas.image(ax, inverse_q.where(usable), across, up, **style))


def q_bar(ax: Axes, mesh: Any) -> None:
    """A colour bar of 1/Q, with the Q of each tick beside it."""
    canvas.colour_bar(ax, mesh, "1/Q", format=q_tick)


def q_tick(value: float, _: Any) -> str:
    """The label of a value of 1/Q."""
    if value <= _ROUNDING:
        return f"{0 if value > -_ROUNDING else value:.3g}"
    return f"{value:.3g} (Q {1 / value:.{0 if value <= _COARSE else 1}f})"
