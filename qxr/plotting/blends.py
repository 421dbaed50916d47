"""Three frequencies as the red, green and blue of one section or map."""

import numpy as np
import xarray as xr

from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import layout, view

_CHANNELS = ("red", "lime", "blue")


def suits(spectrum: xr.DataArray) -> bool:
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
