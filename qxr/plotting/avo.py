"""Gathers before and after their preparation, and crossplots of AVO results."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.avo import classes
from qxr.plotting import canvas, compensation, horizons, sections
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import layout, varying, view

PAIRS = (("intercept", "gradient"), ("r_ip", "r_is"), ("r_vp", "r_vs"))

_MOST_POINTS = 50_000  # beyond which dots only cover each other
_CLASS_COLOURS = ("w", "0.8", "C2", "C1", "C3", "C4", "C0")  # in the order of ``classes.MEANINGS``
_CLASS_LABELS = [meaning.replace("_", " ") for meaning in classes.MEANINGS]
_SIDE = 4  # near and far are this fraction of a gather's traces


def gathers(after: xr.Dataset, before: xr.Dataset, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """One gather before and after, each on its own scale; and its near and far spectra."""
    new, axis = schema.traces(after)
    new, old = view(new, layout(new), thinned=False), schema.traces(before)[0]
    old = schema.match(old, new, "data", core=["time", *schema.WITHIN_GATHER])
    if not set(old.dims) & set(schema.WITHIN_GATHER):
        raise InputError("data= must be the gathers that these came from, but it holds none.")
    old = old.sel(time=slice(axis.start - axis.dt / 2, axis.end + axis.dt / 2))
    pair = {"before": view(old, layout(old), thinned=False), "after": new}
    axes = canvas.panels(ax, 3)
    for target, (name, gather) in zip(axes, pair.items(), strict=False):
        sections.variable(gather.to_dataset(name="amplitude"), "amplitude", target, picks)
        target.set_title(f"{name}\n{target.get_title()}", fontsize="medium")
    if ax is None:
        axes[0].set_ylim(axes[1].get_ylim())
        for (name, gather), dashes in zip(pair.items(), ("--", "-"), strict=True):
            for side, traces in _near_and_far(gather).items():
                curve = compensation.spectrum(traces, schema.time_axis(gather).dt)
                colour = "C0" if side == "near" else "C3"
                axes[2].plot(*curve, color=colour, ls=dashes, label=f"{side}, {name}")
        compensation.label_spectra(axes[2], "AVO needs one spectrum at all angles")
    return axes[0]


def _near_and_far(gather: xr.DataArray) -> dict[str, Any]:
    """Traces on (sample, trace), at the times when some on both sides are live."""
    traces, name = gather.transpose("time", ...).values, schema.slant(gather)
    order = np.argsort(np.abs(gather[name].values)) if name else np.arange(traces.shape[1])
    traces = traces[:, order[(np.abs(traces) > 0).any(axis=0)[order]]]
    count = max(traces.shape[1] // _SIDE, 1)
    near, far = traces[:, :count], traces[:, -count:]
    both = (np.abs(near) > 0).any(axis=1) & (np.abs(far) > 0).any(axis=1)
    return {"near": near * both[:, None], "far": far * both[:, None]}


def crossplot(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """One AVO term against the other, for a section or a whole map, beside any classes.

    Dots are coloured by class, else by frequency, else by time.
    """
    pair = next(pair for pair in PAIRS if set(pair) <= set(ds))
    places = varying(ds[pair[0]], ["time", "frequency"])
    shown = ["frequency", *(["time", *places[-1:]] if "time" in ds[pair[0]].dims else places[-2:])]
    names = (*pair, "fold", "avo_class", "anomaly", *classes.Trend._fields)
    data = view(ds[[name for name in names if name in ds]], shown)
    terms = data[list(pair)].real
    if "fold" in data:  # samples of low fold are wild, and would squeeze the rest to a dot
        terms = terms.where(2 * data["fold"] >= data["fold"].max())
    by_frequency = "frequency" in varying(data[pair[0]])
    beside = [name for name in ("anomaly", "avo_class") if name in data and not by_frequency]
    # A window's statistics of the two terms are of different samples, and make no crossplot.
    crossed = not (beside and "qxr_statistic" in ds.attrs)
    beside = beside if crossed else beside[::-1]
    axes = canvas.panels(ax, crossed + by_frequency + len(beside))
    for name, target in zip(beside, axes[crossed:], strict=False):
        (class_map if name == "avo_class" else sections.variable)(data, name, target, {})
    if not crossed:
        return axes[0]
    x, y = (terms[name] for name in pair)
    if "avo_class" in beside:
        _classes(axes[0], x, y, data)
    else:
        _dots(axes[0], x, y, "frequency" if by_frequency else "time")
    axes[0].axhline(0, color="k", lw=0.6)
    axes[0].axvline(0, color="k", lw=0.6)
    axes[0].set(xlabel=canvas.label(data[pair[0]]), ylabel=canvas.label(data[pair[1]]))
    canvas.title(axes[0], data)
    if axes[1:] and by_frequency:
        _slopes(axes[1], x, y)
    return axes[0]


def class_map(ds: xr.Dataset, name: Hashable, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """AVO classes on a map, a section or a line, each named and in its crossplot's colour."""
    from matplotlib.colors import ListedColormap

    shown, numbers, labels = layout(ds[name]), list(classes.MEANINGS.values()), _CLASS_LABELS
    if len(shown) < 2:
        ax = sections.variable(ds, name, ax, picks)
        ax.lines[0].set(ls="", marker=".")  # classes have no values between them
        (ax.xaxis if shown and shown[0] in canvas.DOWNWARD else ax.yaxis).set_ticks(numbers, labels)
        return ax
    (ax,) = canvas.panels(ax)
    data, colours = view(ds[name], shown), ListedColormap(_CLASS_COLOURS)
    limits = {"vmin": numbers[0] - 0.5, "vmax": numbers[-1] + 0.5}
    drawn = canvas.image(ax, data, shown[1], shown[0], cmap=colours, **limits)
    canvas.colour_bar(ax, drawn, canvas.label(data))
    drawn.colorbar.set_ticks(numbers, labels=labels)
    canvas.title(ax, data)
    horizons.draw(ax, picks, ds[name], shown[1])
    return ax


def _dots(ax: Axes, x: xr.DataArray, y: xr.DataArray, by: str) -> None:
    if by not in x.dims:
        ax.scatter(x.values.ravel(), y.values.ravel(), 14, lw=0)
        return
    # Thinned at random, since every nth value could miss whole frequencies.
    chosen = np.random.default_rng(0).permutation(x.size)[:_MOST_POINTS]
    colour = x[by].broadcast_like(x).where(x.notnull()).transpose(*x.dims)
    across, up, shade = (values.values.ravel()[chosen] for values in (x, y, colour))
    dots = ax.scatter(across, up, 8, shade, cmap="viridis", lw=0, rasterized=True)
    canvas.colour_bar(ax, dots, canvas.label(x[by]))
    if by == "time":
        dots.colorbar.ax.invert_yaxis()  # type: ignore[union-attr]


def _classes(ax: Axes, x: xr.DataArray, y: xr.DataArray, data: xr.Dataset) -> None:
    kinds = zip(classes.MEANINGS.values(), _CLASS_COLOURS, _CLASS_LABELS, strict=True)
    for number, colour, label in kinds:
        inside = ((data["avo_class"] == number) & x.notnull()).values
        if inside.any() and number != classes.NO_DATA:
            step = inside.sum() // _MOST_POINTS + 1
            across, up = x.values[inside][::step], y.values[inside][::step]
            ax.scatter(across, up, 10, colour, lw=0, rasterized=True, label=label)
    if {"background_slope", "background_scatter"} <= set(data):
        slope = data["background_slope"].item()
        scatter = data.get("local_scatter", data["background_scatter"]).median().item()
        ends, limit = np.array(ax.get_xlim()), classes.ANOMALOUS
        ax.autoscale(False)
        ax.plot(ends, slope * ends, "k", lw=1, label=f"trend, slope {slope:.2f}")
        for side, label in ((1, f"{limit:g} typical scatters"), (-1, "")):
            ax.plot(ends, slope * ends + side * limit * scatter, "k:", lw=1, label=label)
    canvas.legend_on_top(ax)


def _slopes(ax: Axes, x: xr.DataArray, y: xr.DataArray) -> None:
    """The crossplot's least-squares slope at each frequency."""
    others = [dim for dim in x.dims if dim != "frequency"]
    ax.plot(x["frequency"], (x * y).sum(others) / (x * x).sum(others), "o-")
    ax.axhline(0, color="k", lw=0.6)
    ax.set(xlabel=canvas.label(x["frequency"]), ylabel=f"{y.name} over {x.name}")
