"""Time-frequency panels, tiles and local spectra."""

import numpy as np
import xarray as xr

from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import varying, view

_MODULUS = "modulus of local spectrum"


def panel(spectrum: xr.DataArray, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """One trace's modulus against frequency and time."""
    (ax,) = canvas.panels(ax)
    data = abs(view(spectrum, ["frequency", "time"]))
    canvas.image(ax, data, "frequency", "time", _MODULUS, **colours.from_zero(data, "magma"))
    if data["frequency"].attrs.get("window") != "stockwell":
        _octave_axis(ax)
    canvas.title(ax, data)
    horizons.draw(ax, picks, spectrum, None)
    return ax


def tiles(values: xr.DataArray, ax: Axes | None) -> Axes:
    """One trace's tiles, each as wide as its band and as long as its share of the trace."""
    (ax,) = canvas.panels(ax)
    data = abs(view(values, ["tile"], thinned=False))
    style = colours.from_zero(data, "magma")
    record = values["tile_time"].attrs
    duration = record["samples"] * record["sample_interval"]
    for centre, band in data.groupby("tile_frequency"):
        times = record["first_time"] + duration * (np.arange(band.size + 2) - 0.5) / band.size
        edges = centre + np.array([-0.5, 0.5]) * band.size / duration
        levels = np.append(band, band[0])[:, None]  # the first tile wraps round to the end
        mesh = ax.pcolormesh(edges, times, levels, **style)
    ax.set(xlabel="frequency (Hz)", ylabel="two-way time (s)", xlim=(0, None))
    ax.set_ylim(record["first_time"] + duration, record["first_time"])
    extend = "max" if data.max() > style["vmax"] else "neither"
    canvas.colour_bar(ax, mesh, "modulus of tile", extend=extend)
    canvas.title(ax, data)
    return ax


def local(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """Local spectra, with the bands that neighbours reach marked."""
    (ax,) = canvas.panels(ax)
    shown = [*varying(ds["spectrum"], ["frequency"])[-1:], "frequency"]
    data = view(ds[["spectrum", "resolved"]], shown)
    level, resolved = abs(data["spectrum"]), data["resolved"]
    if len(shown) == 1:
        f = level["frequency"]
        ax.plot(f, level, color="C0", lw=1)
        ax.plot(f, level.where(resolved), "o", color="C0", label="resolved")
        ax.plot(f, level.where(~resolved), "o", color="0.5", mfc="white", label="unresolved")
        ax.set(xlabel=canvas.label(f), ylabel=_MODULUS, ylim=(0, None))
        ax.legend()
        canvas.title(ax, data)
    else:
        canvas.image(
            ax, level, "frequency", shown[0], _MODULUS, **colours.from_zero(level, "magma")
        )
        veil = xr.ones_like(level).where(~resolved & level.notnull())
        canvas.image(ax, veil, "frequency", shown[0], cmap="gray", vmin=0, vmax=1, alpha=0.6)
        canvas.title(ax, data, "unresolved bands are pale")
    _octave_axis(ax)
    return ax


def _octave_axis(ax: Axes) -> None:
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
