"""Colour scales that a few outliers cannot flatten. ``canvas.colour_bar`` shows what clips."""

from typing import Any

import numpy as np
import xarray as xr

from qxr.kernels.core.types import Array

_TAIL = 0.01
"""The share of the values at each end that may be outliers. At least one value always may."""

_REACH = 1.0
"""The bulk is the range left without those tails. A scale stretches to take in values up to this
many widths of the bulk beyond it, so the bulk keeps at least a third of the colours."""

_SILENCE = 1e-3
"""Samples under this share of the strongest are mutes or empty synthetic, and set no scale."""

_FEWEST = 5
"""Among fewer values than this, none can be called an outlier."""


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
