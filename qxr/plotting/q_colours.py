"""Colours for Q. They are linear in 1/Q, so that a value near or below zero has one too."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from qxr.plotting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = (0.02, 0.99)  # the quantiles that the colours span; a few wild values would flatten them
_USUAL = 0.05  # the top of the scale when there is no value to set it


def scale(inverse_q: xr.DataArray) -> dict[str, Any]:
    """A colour scale that holds zero and nearly all the values, bright where loss is high."""
    known = inverse_q.values[np.isfinite(inverse_q.values)]
    low, high = np.quantile(known, _SHOWN) if known.size else (0, _USUAL)
    return {"cmap": "viridis", "vmin": min(low, 0), "vmax": high if high > 0 else _USUAL}


def image(ax: Axes, ds: xr.Dataset, across: Hashable, up: Hashable, style: dict[str, Any]) -> None:
    """``inverse_q`` in colour where it is ``usable``, and in grey where it is flagged."""
    inverse_q, usable = ds["inverse_q"], ds["usable"]
    flagged = xr.full_like(inverse_q, float(canvas.FLAGGED)).where(~usable & inverse_q.notnull())
    canvas.image(ax, flagged, across, up, cmap="gray", vmin=0, vmax=1)
    bar(ax, canvas.image(ax, inverse_q.where(usable), across, up, **style))


def bar(ax: Axes, mesh: Any) -> None:
    """A colour bar of 1/Q, with the Q of each tick beside it."""

    def both(value: float, _: Any) -> str:
        return f"{value:.3g} (Q {1 / value:.0f})" if value > 1e-9 else f"{round(value, 9) + 0:.3g}"

    canvas.colour_bar(ax, mesh, "1/Q", format=both)
