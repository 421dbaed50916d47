"""Colours for Q. They are linear in 1/Q, so that a value near or below zero has one too."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from qxr.plotting import canvas, colours
from qxr.plotting.canvas import Axes

_ROUNDING = 1e-9  # by which a tick at zero may miss it
_COARSE = 0.1  # the 1/Q past which whole numbers are too coarse for Q
_USUAL = 0.05  # the top of the scale when there is no value to set it


def scale(inverse_q: xr.DataArray) -> dict[str, Any]:
    """A colour scale that holds zero and nearly all the values, bright where loss is high."""
    low, high = colours.span(inverse_q) if colours.known(inverse_q).size else (0, _USUAL)
    return {"cmap": "viridis", "vmin": min(low, 0), "vmax": high if high > 0 else _USUAL}


def image(ax: Axes, ds: xr.Dataset, across: Hashable, up: Hashable, style: dict[str, Any]) -> None:
    """``inverse_q`` in colour where it is ``usable``, and in grey where it is flagged."""
    inverse_q, usable = ds["inverse_q"], ds["usable"]
    flagged = xr.full_like(inverse_q, float(canvas.FLAGGED)).where(~usable & inverse_q.notnull())
    canvas.image(ax, flagged, across, up, cmap="gray", vmin=0, vmax=1)
    bar(ax, canvas.image(ax, inverse_q.where(usable), across, up, **style))


def bar(ax: Axes, mesh: Any) -> None:
    """A colour bar of 1/Q, with the Q of each tick beside it."""
    canvas.colour_bar(ax, mesh, "1/Q", format=tick)


def tick(value: float, _: Any) -> str:
    """The label of a value of 1/Q."""
    if value <= _ROUNDING:
        return f"{0 if value > -_ROUNDING else value:.3g}"
    return f"{value:.3g} (Q {1 / value:.{0 if value <= _COARSE else 1}f})"
