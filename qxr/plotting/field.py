"""A Q field: sections of 1/Q, its error and the loss, or one profile."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import xarray as xr

from qxr import schema
from qxr.plotting import canvas, colours, horizons, q_colours
from qxr.plotting.selection import varying, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def field(ds: xr.Dataset, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """The field along the survey's last dimension, or against time if it has no other."""
    across = varying(ds["inverse_q"], ["time"])[-1:]
    names = [name for name in ("inverse_q", "inverse_q_std", "loss", "loss_std") if name in ds]
    data = view(ds[names].assign(usable=schema.usable(ds)), ["time", *across])
    axes = _sections(data, across[0], ax) if across else _profile(data, ax)
    for target in axes:
        horizons.draw(target, picks, ds, next(iter(across), None), legend=target is axes[0])
    return axes[0]


def _sections(data: xr.Dataset, across: Hashable, ax: Axes | None) -> list[Axes]:
    axes = canvas.panels(ax, 3, sharey=True)
    scale = q_colours.scale(data["inverse_q"].where(data["usable"]))
    q_colours.image(axes[0], data, across, "time", scale)
    canvas.title(axes[0], data, "blank where there is no Q")
    others = {"inverse_q_std": "cividis", "loss": "magma_r"}
    for (name, cmap), target in zip(others.items(), axes[1:], strict=False):
        mesh = canvas.image(
            target, data[name], across, "time", **colours.from_zero(data[name], cmap)
        )
        canvas.colour_bar(target, mesh, canvas.label(data[name]))
        target.set_ylabel("")
    return axes


def _profile(data: xr.Dataset, ax: Axes | None) -> list[Axes]:
    axes = canvas.panels(ax, 2, sharey=True)
    curves = {
        "1/Q": (data["inverse_q"].where(data["usable"]), data["inverse_q_std"]),
        "loss t/Q (s)": (data["loss"], data.get("loss_std", 0)),
    }
    for (name, (value, error)), target in zip(curves.items(), axes, strict=False):
        target.fill_betweenx(data["time"], value - 2 * error, value + 2 * error, alpha=0.25, lw=0)
        target.plot(value, data["time"])
        target.axvline(0, color="k", lw=0.6)
        target.set_xlabel(f"{name}, with a 2σ band")
    axes[0].set_ylabel(canvas.label(data["time"]))
    axes[0].yaxis.set_inverted(True)
    canvas.title(axes[0], data)
    return axes
