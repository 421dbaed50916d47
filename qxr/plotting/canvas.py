"""Figures, labels and images. matplotlib is imported only when something is drawn."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.kernels.core.types import Array
from qxr.plotting import selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # so that the other modules can name it without loading matplotlib

FLAGGED = "0.8"
"""The grey of what should not be believed."""

DOWNWARD = ("receiver_depth", "time", "depth")
_UNTITLED = (
    "cdp_x", "cdp_y", "live", "first_live", "last_live", "reference_frequency",
    "reference_frequency_s", "frequency_low", "frequency_high", "time_resolution",
)  # fmt: skip
"""Coordinates that describe a slice, and do not say which it is."""

_TITLE_WIDTH = 50  # characters that fit over one panel of several
_MOST_ACROSS = 4  # panels, beyond which they wrap into rows
_LEGEND_COLUMNS, _LEGEND_ROW = 2, 0.06  # as fit across a panel; and a row's share of its height


def panels(ax: Axes | None, count: int = 1, **options: Any) -> list[Axes]:
    """``count`` new axes side by side; or the one given, which then takes the first panel only."""
    if ax is not None:
        return [ax]
    import matplotlib.pyplot as plt

    rows = 1 if "width_ratios" in options else -(-count // _MOST_ACROSS)
    across = -(-count // rows)
    width = 7.5 if count == 1 else 4.8 * min(across, _MOST_ACROSS) + 1
    options |= {"figsize": (width, 4.8 if rows == 1 else 3.8 * rows), "layout": "constrained"}
    _, grid = plt.subplots(rows, across, squeeze=False, **options)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def label(array: xr.DataArray) -> str:
    """The array's description, with its unit."""
    attrs = {**schema.describe(array.name), **array.attrs}
    name, units = attrs.get("long_name", array.name or ""), attrs.get("units", "1")
    return literal(name if units in ("1", "") else f"{name} ({units})")


def literal(text: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def title(ax: Axes, data: xr.DataArray | xr.Dataset, *notes: str) -> None:
    """Say which slice this is, from the scalar coordinates that a selection has left."""
    places = [
        _place(name, coord)
        for name, coord in data.coords.items()
        if not coord.ndim and (name not in _UNTITLED or selection.CUT in coord.attrs)
    ]
    lines: list[str] = []
    for part in (*places, *filter(None, notes)):
        if lines and len(lines[-1]) + len(part) < _TITLE_WIDTH:
            lines[-1] += f", {part}"
        else:
            lines.append(part)
    ax.set_title(literal(",\n".join(lines)), fontsize="medium")


def _place(name: Hashable, coord: xr.DataArray) -> str:
    digits, units = 3 if name == "frequency" else 7, coord.attrs.get("units", "1")
    value = f"{coord.item():.{digits}g}" if coord.dtype.kind in "iuf" else str(coord.values)
    return f"{name} {value}" + ("" if units in ("1", "") else f" {units}")


def share_of_cases(data: xr.Dataset, cases: Sequence[Hashable]) -> str:
    """A note for the title, if a family of curves leaves out some of the cases."""
    count = data.sizes[cases[0]] if cases else 0
    most = selection.MOST_CURVES
    return f"{most} of {count} along {cases[0]}" if count > most else ""


def legend_on_top(ax: Axes) -> None:
    """A legend in room that is added above the data, for a picture with no corner sure to be free.

    No legend is left to matplotlib's ``loc="best"``, whose search is slow and then warns.
    """
    rows = -(-len(ax.get_legend_handles_labels()[1]) // _LEGEND_COLUMNS)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + (top - bottom) * _LEGEND_ROW * rows)
    ax.legend(loc="upper center", ncols=_LEGEND_COLUMNS, fontsize="small")


def axis_of(data: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.DataArray:
    """The positions along a dimension: its labels if they are ordered numbers, else a count."""
    values = data[dim]
    steps = np.diff(values) if values.dtype.kind in "iuf" else np.zeros(1)
    if dim in data.coords and ((steps > 0).all() or (steps < 0).all()):
        return values
    count = data.coords.get(selection.counter(dim), np.arange(values.size))
    return xr.DataArray(np.asarray(count), dims=[dim], name=dim)


def image(
    ax: Axes, values: xr.DataArray, across: Hashable, up: Hashable, bar: str = "", /, **style: Any
) -> Any:
    """A colour mesh with labelled axes, on which time and depth run down; and any named ``bar``.

    A third dimension of ``values`` holds each cell's red, green, blue and opacity.
    """
    x, y, cells = axis_of(values, across), axis_of(values, up), values.transpose(up, across, ...)
    drawn = ax.pcolormesh(x, y, cells.values, shading="nearest", rasterized=True, **style)
    ax.set(xlabel=label(x), ylabel=label(y))
    if up in DOWNWARD:
        ax.yaxis.set_inverted(True)
    if bar:
        colour_bar(ax, drawn, bar)
    return drawn


def wiggles(ax: Axes, places: Array, time: Array, traces: Array, colour: str = "k") -> None:
    """``traces`` on (place, time), each drawn about its place with its peaks filled."""
    for place, trace in zip(places, traces, strict=True):
        ax.plot(place + trace, time, color=colour, lw=0.7)
        ax.fill_betweenx(time, place, place + trace, trace > 0, interpolate=True, fc=colour, lw=0)


def colour_bar(ax: Axes, drawn: Any, text: str, **options: Any) -> None:
    """A colour bar beside the axes, with a point at each end that some value is beyond."""
    assert ax.figure is not None
    values, (low, high) = np.ma.compressed(drawn.get_array()), drawn.get_clim()
    under = low is not None and (values < low).any()
    over = high is not None and (values > high).any()
    extend = ("neither", "min", "max", "both")[int(under) + 2 * int(over)]
    ax.figure.colorbar(drawn, ax=ax, label=text, **{"extend": extend, **options})
