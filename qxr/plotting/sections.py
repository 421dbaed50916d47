"""Traces, gathers, sections and plain maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

from qxr.plotting import canvas
from qxr.plotting.selection import varying, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WITHIN_GATHER = ("angle", "offset", "slot", "channel")


def values(array: xr.DataArray, ax: Axes | None, horizon: xr.DataArray | None = None) -> Axes:
    """Any one variable: a section or a gather if it has times, else a map or a curve."""
    (ax,) = canvas.panels(ax)
    others = varying(array, ["time", "depth"])
    down = next((dim for dim in ("time", "depth") if dim in array.dims), None)
    if down is None:
        shown = others[-2:]
    else:
        across = [dim for dim in _WITHIN_GATHER if dim in others] or others[::-1]
        shown = [down, *across[:1]]
    both = view(
        xr.Dataset({"values": array} | ({} if horizon is None else {"picks": horizon})), shown
    )
    data = both["values"].rename(array.name)
    text = canvas.label(data)
    if data.dtype.kind == "c":
        data, text = abs(data), f"modulus of {text}"
    data = data.astype(float)

    if len(shown) == 2:
        level, signed = canvas.clip_level(data), data.min() < 0 < data.max()
        style: dict[str, Any] = (
            {"cmap": "RdBu_r", "vmin": -level, "vmax": level} if signed else {"cmap": "viridis"}
        )
        style |= {"vmax": level} if down and not signed and data.max() > 0 else {}
        canvas.colour_bar(ax, canvas.image(ax, data, shown[1], shown[0], **style), text)
        if horizon is not None and down == "time":
            across_values = canvas.axis_of(data, shown[1])
            ax.plot(
                across_values,
                both["picks"].variable.set_dims(dict(across_values.sizes)),
                "k",
                lw=0.8,
            )
    elif down is not None:
        ax.plot(data, data[down], lw=1)
        ax.set(xlabel=text, ylabel=canvas.label(data[down]))
        ax.yaxis.set_inverted(True)
    else:
        x = canvas.axis_of(data, shown[0]) if shown else xr.DataArray(0)
        ax.plot(x, data, marker="." if data.size < 30 else None)
        ax.set(xlabel=canvas.label(x), ylabel=text)
        ax.yaxis.set_inverted(array.name == "horizon")
    canvas.title(ax, data)
    return ax
