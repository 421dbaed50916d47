"""Traces before and after a step: sections, spectra, and how alike neighbouring traces are."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.noise import APART
from qxr.plotting import canvas, colours, horizons
from qxr.plotting.selection import layout, middle_run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ZONES = 3  # of time, each with a spectrum
_WINDOW = 0.3  # s, for a spectrum and for a correlation
_DEEPEST = -50  # dB under a spectrum's peak


def before_and_after(
    after: xr.Dataset, before: xr.Dataset, ax: Axes | None, picks: horizons.Picks
) -> Axes:
    """Both sections on one colour scale, their spectra, and their correlation along the line."""
    new, axis = schema.traces(after)
    shown = layout(new)
    if len(shown) < 2:
        raise InputError("Before and after are drawn for a line, and this is one trace.")
    new = middle_run(new, shown)
    old = schema.match(schema.traces(before)[0], new, "data", core=["time"])
    old = old.sel(time=slice(axis.start - axis.dt / 2, axis.end + axis.dt / 2))
    if old.sizes != new.sizes:
        raise InputError(
            f"data= must be the line of traces that these came from, but it has {dict(old.sizes)} "
            f"where they have {dict(new.sizes)}."
        )
    old, new, across = (
        old.compute().assign_coords(new.coords).transpose(*shown),
        new.transpose(*shown),
        shown[1],
    )
    axes = canvas.panels(ax, 4, width_ratios=[3, 3, 2, 1.3])
    level = colours.clip_level(old)
    for target, values, name in zip(axes, (old, new), ("before", "after"), strict=False):
        mesh = canvas.image(target, values, across, "time", cmap="gray_r", vmin=-level, vmax=level)
        horizons.draw(target, picks, values, across, legend=name == "before")
        canvas.title(target, values, name)
    if ax is None:
        canvas.colour_bar(axes[1], mesh, canvas.label(new))
        _spectra(axes[2], old, new, axis.dt)
        _likeness(axes[3], old, new, axis.dt)
    return axes[0]


def spectrum(traces: Array, dt: float) -> tuple[Array, Array]:
    """Frequencies, and the mean power of ``traces`` on (sample, ...), in dB under its peak."""
    length = min(round(_WINDOW / dt), len(traces))
    f, power = scipy.signal.welch(np.nan_to_num(traces), 1 / dt, nperseg=length, axis=0)
    mean = power.reshape(len(f), -1).mean(axis=1) + 1e-300
    return f, 10 * np.log10(mean / mean.max())


def label_spectra(ax: Axes, title: str) -> None:
    """Finish a panel of ``spectrum``s."""
    ax.set(xlabel="frequency (Hz)", ylabel="power (dB)", ylim=(_DEEPEST, 3))
    ax.set_title(title, fontsize="medium")
    ax.legend(fontsize="small")


def _spectra(ax: Axes, old: xr.DataArray, new: xr.DataArray, dt: float) -> None:
    time = old["time"].values
    for number, part in enumerate(np.array_split(np.arange(time.size), min(_ZONES, time.size))):
        label = f"{time[part[0]]:.1f} to {time[part[-1]]:.1f} s"
        ax.plot(*spectrum(old.values[part], dt), f"C{number}--", lw=1)
        ax.plot(*spectrum(new.values[part], dt), f"C{number}", label=label)
    label_spectra(ax, "before is dashed")


def _likeness(ax: Axes, old: xr.DataArray, new: xr.DataArray, dt: float) -> None:
    def lasting(products: Array) -> Array:
        return scipy.ndimage.uniform_filter1d(products.sum(axis=1), max(round(_WINDOW / dt), 1))

    for values, style, name in ((old, "k--", "before"), (new, "k", "after")):
        traces = np.nan_to_num(values.values).astype(float)
        one, other = traces[:, :-APART], traces[:, APART:]
        size = np.sqrt((lasting(one**2) * lasting(other**2)).clip(0))
        size[size <= 1e-9 * size.max()] = np.nan  # a mute
        ax.plot(lasting(one * other) / size, old["time"], style, lw=1, label=name)
    ax.set(xlabel=f"correlation, {APART} traces apart", ylabel=canvas.label(old["time"]))
    ax.set(xlim=(0, 1), ylim=old["time"].values[[-1, 0]])
    ax.legend(fontsize="small")
