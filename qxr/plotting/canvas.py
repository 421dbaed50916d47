"""Figures, labels and images. matplotlib is imported only when something is drawn."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from qxr import schema

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FLAGGED = "0.8"
"""The grey of what should not be believed."""

_DOWNWARD = ("time", "depth")
_MOST_ACROSS = 4  # panels, beyond which they wrap into rows


def panels(ax: Axes | None, count: int = 1, **options: Any) -> list[Axes]:
    """``count`` new axes side by side; or the one given, which then takes the first panel only."""
    if ax is not None:
        return [ax]
    import matplotlib.pyplot as plt

    rows = -(-count // _MOST_ACROSS)
    across = -(-count // rows)
    size = (7.5 if count == 1 else 4.8 * across + 1, 4.8 if rows == 1 else 3.8 * rows)
    _, grid = plt.subplots(
        rows, across, figsize=size, layout="constrained", squeeze=False, **options
    )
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
    places = []
    for name, coord in data.coords.items():
        if not coord.ndim and name in (
            *schema.SURVEY_DIMS,
            "offset",
            "angle",
            "frequency",
            "layer",
            "interface",
            "time",
        ):
            units = coord.attrs.get("units", "1")
            value = f"{coord.item():.7g}" if coord.dtype.kind in "iuf" else coord.item()
            value = f"{coord.item():.3g}" if name == "frequency" else value
            places.append(f"{name} {value}" + ("" if units == "1" else f" {units}"))
    ax.set_title(literal(", ".join([*places, *filter(None, notes)])), fontsize="medium")


def axis_of(data: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.DataArray:
    """The positions along a dimension: its labels if they are ordered numbers, else a count."""
    values = data[dim]
    ordered = values.dtype.kind in "iuf" and (
        (np.diff(values) > 0).all() or (np.diff(values) < 0).all()
    )
    return values if ordered else xr.DataArray(np.arange(values.size), dims=[dim], name=dim)


def image(ax: Axes, values: xr.DataArray, across: Hashable, up: Hashable, **style: Any) -> Any:
    """A colour mesh with labelled axes, on which time and depth run down."""
    x, y = axis_of(values, across), axis_of(values, up)
    mesh = ax.pcolormesh(
        x, y, values.transpose(up, across), shading="nearest", rasterized=True, **style
    )
    ax.set(xlabel=label(x), ylabel=label(y))
    if up in _DOWNWARD:
        ax.yaxis.set_inverted(True)
    return mesh


def colour_bar(ax: Axes, drawn: Any, text: str, **options: Any) -> None:
    """A colour bar beside the axes."""
    assert ax.figure is not None
    ax.figure.colorbar(drawn, ax=ax, label=text, **options)


def clip_level(values: xr.DataArray) -> float:
    """The modulus at which colours saturate: above nearly all of the signal."""
    sizes = np.abs(values.values[np.isfinite(values.values)])
    sizes = sizes[sizes > 1e-3 * sizes.max(initial=0)]
    return float(np.quantile(sizes, 0.99)) if sizes.size else 1.0
