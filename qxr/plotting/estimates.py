"""Estimates of Q: maps, profiles, and one event's fit."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from qxr.avf.prediction import predicted
from qxr.plotting import canvas
from qxr.plotting.selection import varying, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LAYERS = 4


def estimate(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """A map, a profile along a line or down through the layers, with untrusted values grey."""
    ds = ds[
        [name for name in ("inverse_q", "inverse_q_std", "trusted", "top", "base") if name in ds]
    ]
    ds = ds.assign(trusted=ds["trusted"] > 0.5)  # where() and mean() leave it a float
    places = varying(ds["inverse_q"], ["layer"])[-2:]
    if not places and {"top", "base"} <= set(ds):
        return _down_the_layers(view(ds, ["layer"]), *canvas.panels(ax))
    data = view(ds, [*places, "layer"])
    layers = (
        [data]
        if "layer" not in data.dims
        else [data.isel(layer=k) for k in range(data.sizes["layer"])]
    )
    layers = [layer for layer in layers if layer["inverse_q"].notnull().any()][
        :_MOST_LAYERS
    ] or layers[:1]
    axes = canvas.panels(ax, len(layers))
    for layer, target in zip(layers, axes, strict=False):
        # Picks often cover only part of a survey.
        known = layer["inverse_q"].notnull()
        for dim in places if known.any() else ():
            present = np.flatnonzero(known.any([other for other in places if other != dim]))
            layer = layer.isel({dim: slice(present[0], present[-1] + 1)})
        left = varying(layer["inverse_q"])
        (_as_map if len(left) == 2 else _along_a_line)(layer.squeeze(), left, target)
    return axes[0]


def fit(ds: xr.Dataset, data: xr.Dataset, wavelet: Any, ax: Axes | None) -> Axes:
    """One trace about its pick, and the event that was fitted to it."""
    (ax,) = canvas.panels(ax)
    one = view(ds, [])
    curves = predicted(one, data, wavelet)
    ax.plot(curves["amplitude"], curves["time"], "k.-", lw=1, label="data")
    ax.plot(curves["fitted"], curves["time"], "C1", lw=1.5, label="fit")
    ax.plot(
        curves["amplitude"] - curves["fitted"], curves["time"], color="0.6", lw=1, label="residual"
    )
    ax.axhline(float(one["horizon"]), color="C0", ls=":", label="pick")
    ax.set(xlabel="amplitude", ylabel=canvas.label(curves["time"]))
    ax.yaxis.set_inverted(True)
    ax.legend()
    flags = zip(one["flag"].flag_masks, one["flag"].flag_meanings.split(), strict=True)
    verdict = " ".join(meaning for mask, meaning in flags if int(one["flag"]) & mask) or "trusted"
    canvas.title(ax, one)
    found = f"1/Q = {float(one['inverse_q']):.3f} ± {float(one['inverse_q_std']):.3f}"
    ax.set_title(f"{ax.get_title()}\n{found}: {verdict}", fontsize="medium")
    return ax


def q_scale(q: xr.DataArray) -> dict[str, Any]:
    """Colours for Q: logarithmic, and bright where loss is high."""
    from matplotlib.colors import LogNorm

    known = q.values[np.isfinite(q.values)]
    low, high = np.quantile(known, [0.01, 0.99]) if known.size else (10, 200)
    return {"cmap": "viridis_r", "norm": LogNorm(low / 1.05, high * 1.05)}


def q_bar(ax: Axes, mesh: Any) -> None:
    """A colour bar for ``q_scale``, with plain numbers."""
    from matplotlib.ticker import LogLocator

    narrow = mesh.norm.vmax < 3 * mesh.norm.vmin
    ticks = LogLocator(subs=np.arange(1, 10, 0.5).tolist() if narrow else (1, 2, 3, 5))
    canvas.colour_bar(ax, mesh, "Q", ticks=ticks, format="{x:g}")
    mesh.colorbar.minorticks_off()


def _as_map(ds: xr.Dataset, dims: list[Hashable], ax: Axes) -> None:
    q = 1 / ds["inverse_q"].where(ds["trusted"])
    doubtful = xr.ones_like(q).where(~ds["trusted"] & ds["inverse_q"].notnull())
    canvas.image(
        ax, float(canvas.UNTRUSTED) * doubtful, dims[1], dims[0], cmap="gray", vmin=0, vmax=1
    )
    q_bar(ax, canvas.image(ax, q, dims[1], dims[0], **q_scale(q)))
    canvas.title(ax, ds, f"{_share(ds)} trusted, the rest grey")


def _along_a_line(ds: xr.Dataset, dims: list[Hashable], ax: Axes) -> None:
    x = canvas.axis_of(ds, dims[0]) if dims else xr.DataArray(0)
    styles = (("not trusted", "0.5", canvas.UNTRUSTED), ("trusted", "C0", "lightsteelblue"))
    for trusted, (name, dot, bar) in enumerate(styles):
        chosen = ds[["inverse_q", "inverse_q_std"]].where(ds["trusted"] == trusted)
        value, error = (np.atleast_1d(values) for values in chosen.values())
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
    ends = np.concatenate(
        [np.ravel(ds["inverse_q"] + k * ds["inverse_q_std"].fillna(0)) for k in (-2, 2)]
    )
    if np.isfinite(ends).sum() > 40:  # a few wild bars would flatten the rest
        low, high = np.quantile(ends[np.isfinite(ends)], [0.02, 0.98])
        ax.set_ylim(min(low, 0) - (high - low) / 8, high + (high - low) / 8)
    ax.set(xlabel=canvas.label(x), ylabel="1/Q, with 2σ bars")
    ax.legend(loc="upper right")
    canvas.title(ax, ds, f"{_share(ds)} trusted")


def _down_the_layers(ds: xr.Dataset, ax: Axes) -> Axes:
    ds = ds if "layer" in ds.dims else ds.expand_dims("layer")
    for k in range(ds.sizes["layer"]):
        layer = ds.isel(layer=k)
        value, error = float(layer["inverse_q"]), 2 * float(layer["inverse_q_std"])
        times, colour = (
            [float(layer["top"]), float(layer["base"])],
            "C0" if layer["trusted"] else "0.5",
        )
        if np.isfinite(value):
            ax.fill_betweenx(times, value - error, value + error, color=colour, alpha=0.25, lw=0)
            ax.plot([value, value], times, color=colour)
            note = f"Q = {1 / value:.0f}" if layer["trusted"] else "not trusted"
            ax.annotate(
                note, (value, sum(times) / 2), (5, 0), textcoords="offset points", color=colour
            )
    ax.axvline(0, color="k", lw=0.6)
    ax.margins(x=0.25)
    ax.set(xlabel="1/Q, with 2σ bands", ylabel="two-way time (s)")
    ax.yaxis.set_inverted(True)
    canvas.title(ax, ds)
    return ax


def _share(ds: xr.Dataset) -> str:
    return f"{int(ds['trusted'].sum()):,} of {int(ds['inverse_q'].count()):,}"
