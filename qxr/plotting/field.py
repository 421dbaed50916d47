"""A Q field: sections of 1/Q, its error and the loss, or one profile; and its spectra."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.interval_q.field_spectra import LineSpectra, Zone, measured
from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.compensation import label_spectra
from qxr.plotting.selection import middle_run, varying, view

_TRACES = 300  # whose spectra are drawn: a few pools, over which one profile still holds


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
    scale = colours.q_scale(data["inverse_q"].where(data["usable"]))
    colours.q_image(axes[0], data, across, "time", scale)
    canvas.title(axes[0], data, "blank where there is no Q")
    others = {"inverse_q_std": "cividis", "loss": "magma_r"}
    for (name, cmap), target in zip(others.items(), axes[1:], strict=False):
        style = colours.from_zero(data[name], cmap)
        canvas.image(target, data[name], across, "time", canvas.label(data[name]), **style)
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


def spectra(ds: xr.Dataset, data: xr.Dataset, ax: Axes | None) -> Axes:
    """Signal, noise and the fit at three depths, and the band, for the middle of a line."""
    amplitude, _ = schema.traces(data)
    across = varying(ds["loss"], ["time"])[-1:] or varying(amplitude, ["time"])[-1:]
    names = [name for name in ("loss", "fmin", "fmax", "start", "end") if name in ds]
    place = middle_run(ds[names], ["time", *across], _TRACES)
    traces = schema.match(amplitude, place["loss"], "data", core=["time"])
    traces = middle_run(traces, ["time", *across], _TRACES)
    profile = place.to_array().median(list(set(across) & set(place.dims))).to_dataset("variable")
    span = profile[["start", "end"]].isel(time=0, drop=True)
    profile = profile.assign(span).assign_attrs(ds.attrs)
    line = measured(profile, traces.to_dataset(name="amplitude"))
    axes = canvas.panels(ax, len(line.zones) + 1)
    for target, zone in zip(axes, line.zones, strict=False):
        _zone(target, zone, line)
    canvas.title(axes[0], place, axes[0].get_title())
    if ax is None:
        _band(axes[-1], line, profile)
    return axes[0]


def _zone(ax: Axes, zone: Zone, line: LineSpectra) -> None:
    def decibels(power: np.ndarray) -> np.ndarray:
        return 10 * np.log10(np.where(power > 0, power, np.nan) / (zone.signal + zone.noise).max())

    name = "signal: what neighbours share" if line.shares else "signal and noise: nothing is shared"
    ax.plot(line.frequency, decibels(zone.signal), "k", label=name)
    if line.shares:
        ax.plot(line.frequency, decibels(zone.noise), "C3:", label="noise")
    ax.plot(line.frequency, decibels(zone.fitted), "C1", lw=3, alpha=0.7, label="fit, in its band")
    label_spectra(ax, f"{zone.top:.1f} to {zone.base:.1f} s")


def _band(ax: Axes, line: LineSpectra, profile: xr.Dataset) -> None:
    coherence = xr.DataArray(line.coherence, {"time": line.time, "frequency": line.frequency})
    mesh = canvas.image(ax, coherence, "frequency", "time", cmap="viridis", vmin=0, vmax=1)
    canvas.colour_bar(ax, mesh, "coherence", extend="neither")
    for name in {"fmin", "fmax"} & set(profile):
        ax.plot(profile[name], profile["time"], "C3", scaley=False)
    ax.set_title("the band, in red", fontsize="medium")
