"""Time-frequency panels, tiles, local spectra, and blends of three frequencies."""

import numpy as np
import xarray as xr

from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import layout, varying, view

_MODULUS = "modulus of local spectrum"

_CHANNELS = ("red", "lime", "blue")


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


def tiles(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """One trace's tiles, each as wide as its band and as long as its share of the trace."""
    (ax,) = canvas.panels(ax)
    data = abs(view(ds["tiles"], ["tile"], thinned=False))
    style = colours.from_zero(data, "magma")
    record = ds["tile_time"].attrs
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
        ax.legend(loc="upper right")
        canvas.title(ax, data)
    else:
        style = colours.from_zero(level, "magma")
        canvas.image(ax, level, "frequency", shown[0], _MODULUS, **style)
        veil = xr.ones_like(level).where(~resolved & level.notnull())
        canvas.image(ax, veil, "frequency", shown[0], cmap="gray", vmin=0, vmax=1, alpha=0.6)
        canvas.title(ax, data, "unresolved bands are pale")
    _octave_axis(ax)
    return ax


def _octave_axis(ax: Axes) -> None:
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")


def suits_blend(spectrum: xr.DataArray) -> bool:
    """Whether there are just three frequencies, on a section or a map."""
    return spectrum.sizes.get("frequency") == 3 and len(layout(spectrum, ["frequency"])) == 2


def blend(spectrum: xr.DataArray, ax: Axes | None, picks: horizons.Picks) -> Axes:
    """The lowest frequency is red and the highest blue. All share a scale, so white is flat."""
    from matplotlib.patches import Patch

    (ax,) = canvas.panels(ax)
    up, across = layout(spectrum, ["frequency"])
    data = abs(view(spectrum, [up, across, "frequency"])).sortby("frequency")
    level = colours.clip_level(data)
    shares = (data / level).clip(max=1).transpose(up, across, "frequency").values
    present = np.isfinite(shares).all(axis=-1, keepdims=True)
    pixels = np.concatenate([np.nan_to_num(shares), present], axis=-1)
    like = data.isel(frequency=0, drop=True)
    canvas.image(ax, xr.DataArray(pixels, like.coords, (up, across, "rgba")), across, up)
    ax.set_facecolor(canvas.FLAGGED)  # white is a colour of the blend, so it cannot mean "none"
    channels = zip(_CHANNELS, data["frequency"].values, strict=True)
    key = [Patch(color=colour, label=f"{frequency:.3g} Hz") for colour, frequency in channels]
    key += [] if present.all() else [Patch(color=canvas.FLAGGED, label="no value")]
    scale = f"each full at {level:.3g}" + (" or more" if data.max() > level else "")
    ax.legend(handles=key, title=scale, loc="lower right", fontsize="small", title_fontsize="small")
    canvas.title(ax, data)
    horizons.draw(ax, picks, spectrum, across)
    return ax
