"""Estimates of Q, as maps and profiles. What is usable has colour, and what is flagged is grey."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from qxr import schema
from qxr.plotting import canvas, q_colours
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import varying, view

_SHOWN = (0.02, 0.98)
_MANY = 40
"""With ``_MANY`` error bars or more, these quantiles of their ends set the axis, so that a few huge
bars do not flatten the rest."""


def estimate(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """A map or a profile along a line for every layer, on one scale; or a profile down them."""
    names = [name for name in ("inverse_q", "inverse_q_std", "top", "base") if name in ds]
    ds = ds[names].assign(usable=schema.usable(ds))
    places = varying(ds["inverse_q"], ["layer"])[-2:]
    if not places and {"top", "base"} <= set(ds):
        return _down_the_layers(view(ds, ["layer"]), *canvas.panels(ax))
    data = _where_known(view(ds, [*places, "layer"]), places)
    layers = (
        [data.isel(layer=k) for k in range(data.sizes["layer"])] if "layer" in data.dims else [data]
    )
    left, axes = varying(data["inverse_q"], ["layer"]), canvas.panels(ax, len(layers))
    scale = q_colours.scale(data["inverse_q"].where(data["usable"]))
    for layer, target in zip(layers, axes, strict=False):
        layer = layer.squeeze()
        if len(left) == 2:
            q_colours.image(target, layer, left[1], left[0], scale)
        else:
            _along_a_line(layer, left, target)
            target.set_ylim(_limits(data))
        share = f"{int(layer['usable'].sum()):,} of {int(layer['inverse_q'].count()):,} usable"
        canvas.title(target, layer, _times(layer), share)
    return axes[0]


def _where_known(data: xr.Dataset, places: list[Hashable]) -> xr.Dataset:
    """Without the empty margins, since picks often cover only part of a survey."""
    known = data["inverse_q"].notnull()
    for dim in places if known.any() else ():
        present = np.flatnonzero(known.any([other for other in known.dims if other != dim]))
        data = data.isel({dim: slice(present[0], present[-1] + 1)})
    return data


def _along_a_line(ds: xr.Dataset, dims: list[Hashable], ax: Axes) -> None:
    x = canvas.axis_of(ds, dims[0]) if dims else xr.DataArray(0)
    styles = {
        "flagged": (~ds["usable"], "0.5", canvas.FLAGGED),
        "usable": (ds["usable"], "C0", "lightsteelblue"),
    }
    for name, (chosen, dot, bar) in styles.items():
        value, error = (
            np.atleast_1d(ds[key].where(chosen)) for key in ("inverse_q", "inverse_q_std")
        )
        ax.errorbar(
            np.atleast_1d(x),
            value,
            2 * error,
            fmt=".",
            ms=4,
            color=dot,
            ecolor=bar,
            elinewidth=0.8,
            label=name,
        )
    ax.axhline(0, color="k", lw=0.6)
    ax.set(xlabel=canvas.label(x), ylabel="1/Q, with 2σ bars")
    ax.legend(loc="upper right")


def _limits(ds: xr.Dataset) -> tuple[float, float]:
    """A range of 1/Q that holds zero and nearly all of the bars."""
    ends = np.ravel([ds["inverse_q"] + k * ds["inverse_q_std"].fillna(0) for k in (-2, 2)])
    ends = np.append(ends[np.isfinite(ends)], 0)
    low, high = np.quantile(ends, _SHOWN if ends.size > _MANY else (0, 1))
    margin = (high - min(low, 0)) / 8 or 0.01
    return min(low, 0) - margin, max(high, 0) + margin


def _times(layer: xr.Dataset) -> str:
    if "top" not in layer or "base" not in layer or not (layer["base"] - layer["top"]).count():
        return ""
    return f"{float(layer['top'].median()):.3g} to {float(layer['base'].median()):.3g} s"


def _down_the_layers(ds: xr.Dataset, ax: Axes) -> Axes:
    ds = ds if "layer" in ds.dims else ds.expand_dims("layer")
    for k in range(ds.sizes["layer"]):
        layer = ds.isel(layer=k)
        value, error = float(layer["inverse_q"]), 2 * float(layer["inverse_q_std"])
        times, colour = (
            [float(layer["top"]), float(layer["base"])],
            "C0" if layer["usable"] else "0.5",
        )
        if np.isfinite(value):
            ax.fill_betweenx(times, value - error, value + error, color=colour, alpha=0.25, lw=0)
            ax.plot([value, value], times, color=colour)
            note = f"Q = {1 / value:.0f}" if value > error else "not significant"
            note = note if layer["usable"] else "flagged"
            ax.annotate(
                note, (value, sum(times) / 2), (5, 0), textcoords="offset points", color=colour
            )
    ax.axvline(0, color="k", lw=0.6)
    ax.margins(x=0.25)
    ax.set(xlabel="1/Q, with 2σ bands", ylabel="two-way time (s)")
    ax.yaxis.set_inverted(True)
    canvas.title(ax, ds)
    return ax
