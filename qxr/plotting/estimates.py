"""Estimates of Q: maps, profiles and one event's fit. What is flagged is grey."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.kernels.core import flags
from qxr.plotting import canvas, colours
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
    left = varying(data["inverse_q"], ["layer"])
    axes = canvas.panels(ax, data.sizes.get("layer", 1))
    scale = colours.q_scale(data["inverse_q"].where(data["usable"]))
    for k, target in enumerate(axes):
        layer = data.isel(layer=k, missing_dims="ignore").squeeze()
        if len(left) == 2:
            colours.q_image(target, layer, left[1], left[0], scale)
        else:
            _along_a_line(layer, left, target)
            target.set_ylim(_limits(data))
        share = f"{int(layer['usable'].sum()):,} of {int(layer['inverse_q'].count()):,} usable"
        times = ""
        if {"top", "base"} <= set(layer) and (layer["base"] - layer["top"]).count():
            times = f"{float(layer['top'].median()):.3g} to {float(layer['base'].median()):.3g} s"
        canvas.title(target, layer, times, share)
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
        value, error = np.atleast_1d(*(ds[k].where(chosen) for k in ("inverse_q", "inverse_q_std")))
        style = {"color": dot, "ecolor": bar, "ms": 4, "elinewidth": 0.8, "label": name}
        ax.errorbar(np.atleast_1d(x), value, 2 * error, fmt=".", **style)  # type: ignore[arg-type]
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


def _down_the_layers(ds: xr.Dataset, ax: Axes) -> Axes:
    for k in range(ds.sizes.get("layer", 1)):
        layer = ds.isel(layer=k, missing_dims="ignore")
        value, error = float(layer["inverse_q"]), 2 * float(layer["inverse_q_std"])
        if np.isfinite(value):
            times = [float(layer["top"]), float(layer["base"])]
            colour = "C0" if layer["usable"] else "0.5"
            ax.fill_betweenx(times, value - error, value + error, color=colour, alpha=0.25, lw=0)
            ax.plot([value, value], times, color=colour)
            note = f"Q = {1 / value:.0f}" if value > error else "not significant"
            note, place = note if layer["usable"] else "flagged", (value, sum(times) / 2)
            ax.annotate(note, place, (5, 0), textcoords="offset points", color=colour)
    ax.axvline(0, color="k", lw=0.6)
    ax.margins(x=0.25)
    ax.set(xlabel="1/Q, with 2σ bands", ylabel="two-way time (s)")
    ax.yaxis.set_inverted(True)
    canvas.title(ax, ds)
    return ax


def verdict(one: xr.Dataset, decimals: int) -> str:
    """A single estimate's value, error and flags, for a title."""
    names = " ".join(name for name, bit in flags.MEANINGS.items() if int(one["flag"]) & bit)
    value, error = (f"{float(one[name]):.{decimals}f}" for name in ("inverse_q", "inverse_q_std"))
    return f"1/Q = {value} ± {error}: {names or 'trusted'}"


def event_fit(
    ds: xr.Dataset, data: xr.Dataset, wavelet: Any, layering: Any, ax: Axes | None
) -> Axes:
    """One trace about its pick, and the event or the layering that was fitted to it."""
    from qxr.avf.event_q.prediction import predicted

    (ax,) = canvas.panels(ax)
    one = view(ds, [])
    curves = predicted(one, data, wavelet, layering)
    time, recorded, fitted = curves["time"], curves["amplitude"], curves["fitted"]
    ax.plot(recorded, time, "k.-", lw=1, label="data")
    ax.plot(fitted, time, "C1", lw=1.5, label="fit")
    ax.plot(recorded - fitted, time, color="0.6", lw=1, label="residual")
    ax.axhline(float(one["horizon"]), color="C0", ls=":", label="pick")
    if layering is not None:
        top = float(one["horizon"] + one["time_shift"])
        ax.axhspan(top, top + float(one["time_thickness"]), color="C0", alpha=0.12, label="target")
    ax.set(xlabel="amplitude", ylabel=canvas.label(time))
    ax.yaxis.set_inverted(True)
    ax.legend(loc="lower left")
    canvas.title(ax, one)
    ax.set_title(f"{ax.get_title()}\n{verdict(one, 3)}", fontsize="medium")
    return ax
