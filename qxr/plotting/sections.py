"""Traces, gathers, sections and plain maps."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import layout, view
from qxr.schema import WITHIN_GATHER

_QUALITIES = ("q", "qp", "qs", "true_q")
_COMPANIONS = ("wavelet", "horizon")
_MOST_WIGGLES = 48  # traces, which leaves each about a dozen pixels
_MOST_MARKED = 30  # points on a curve, beyond which their marks run together
_MOST_PANELS = 16  # four rows, which fill a screen


def each(ds: xr.Dataset, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """A panel for each variable of numbers, except an accompanying wavelet or horizon."""
    numeric = [name for name, array in ds.data_vars.items() if array.dtype.kind in "biufc"]
    names = [name for name in numeric if name not in _COMPANIONS] or numeric
    if not names or len(names) > _MOST_PANELS:
        raise InputError(
            f"There is no usual picture for {list(ds.data_vars)}; choose one with variable=."
        )
    axes = canvas.panels(ax, len(names))
    for name, target in zip(names, axes, strict=False):
        variable(ds, name, target, picks)
    return axes[0]


def variable(ds: xr.Dataset, name: Hashable, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """Any one variable: a section or a gather if it has times, else a map or a curve."""
    array = ds[name]
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} holds {array.dtype} values, and only numbers can be drawn.")
    (ax,) = canvas.panels(ax)
    shown = layout(array)
    if name in ("q", "inverse_q") and "inverse_q" in ds:
        _quality(ax, ds["inverse_q"], schema.usable(ds), shown)
    elif name in _QUALITIES:
        _quality(ax, 1 / array.where(array != 0), array.notnull(), shown)
    else:
        _values(ax, array, shown)
    if shown[:1] == ["time"]:
        across = shown[1] if len(shown) == 2 else None
        if not picks and name == "amplitude" and "horizon" in ds and across is not None:
            horizons.draw(ax, {"horizon": ds["horizon"]}, array, across)
        horizons.draw(ax, picks, array, across)
    return ax


def _values(ax: Axes, array: xr.DataArray, shown: list[Hashable]) -> None:
    data, text, note = view(array, shown), canvas.label(array), ""
    if data.dtype.kind == "c":
        data, text = abs(data), f"modulus of {text}"
    counted = data.dtype.kind == "b" or array.name in ("flag", "fold")  # none of which is wild
    data = data.astype(float)
    are_traces = array.name == "amplitude" and array.dtype.kind != "c" and shown[:1] == ["time"]
    if len(shown) < 2:
        _curve(ax, data, shown, text)
        if array.name == "horizon":
            ax.yaxis.set_inverted(True)
    elif are_traces and shown[1] in WITHIN_GATHER and array.sizes[shown[1]] <= _MOST_WIGGLES:
        note = _gather(ax, data, shown[1])
    else:
        style = {} if counted else colours.usual(data, section=shown[0] in canvas.DOWNWARD)
        canvas.image(ax, data, shown[1], shown[0], text, **style)
    canvas.title(ax, data, note)


def _quality(
    ax: Axes, inverse_q: xr.DataArray, usable: xr.DataArray, shown: list[Hashable]
) -> None:
    """Q on a scale of 1/Q, where a rock with next to no loss is near zero and not off the page."""
    data = view(xr.Dataset({"inverse_q": inverse_q, "usable": usable}), shown)
    good = data["inverse_q"].where(data["usable"])
    flagged = data["inverse_q"].where(~data["usable"])
    if len(shown) == 2:
        colours.q_image(ax, data, shown[1], shown[0], colours.q_scale(good))
    else:
        _curve(ax, good, shown, "1/Q", marker=".")
        _curve(ax, flagged, shown, "1/Q", marker=".", ls="", color=canvas.FLAGGED)
        upright = bool(shown) and shown[0] in canvas.DOWNWARD
        (ax.xaxis if upright else ax.yaxis).set_major_formatter(colours.q_tick)
    canvas.title(ax, data, "flagged values are grey" if flagged.count() else "")


def _curve(ax: Axes, data: xr.DataArray, shown: list[Hashable], text: str, **style: str) -> None:
    x = canvas.axis_of(data, shown[0]) if shown else xr.DataArray(0)
    if shown and shown[0] in canvas.DOWNWARD:
        ax.plot(data, x, lw=1, **style)  # type: ignore[arg-type]
        ax.set(xlabel=text, ylabel=canvas.label(x))
        ax.yaxis.set_inverted(True)
    else:
        marked = data.size < _MOST_MARKED or data.isnull().any()  # a lone value makes no line
        ax.plot(x, data, **{"marker": "." if marked else "", **style})  # type: ignore[arg-type]
        ax.set(xlabel=canvas.label(x), ylabel=text)


def _gather(ax: Axes, data: xr.DataArray, across: Hashable) -> str:
    """Wiggles on one scale, which the note that is returned states."""
    x, time = canvas.axis_of(data, across), data["time"].values
    places = x.values.astype(float)
    spacing = float(np.median(np.abs(np.diff(places))))
    level = colours.from_zero(abs(data), "gray")["vmax"]
    traces = (data.transpose(across, "time").values / level).clip(-1, 1)
    canvas.wiggles(ax, places, time, spacing * traces)
    ax.set(xlabel=canvas.label(x), ylabel=canvas.label(data["time"]))
    ax.set_xlim(places.min() - 1.1 * spacing, places.max() + 1.1 * spacing)
    ax.margins(y=0)
    ax.yaxis.set_inverted(True)
    clipped = ", and clipped there" if abs(data).max() > level else ""
    return f"amplitude {level:.3g} to a trace spacing{clipped}"
