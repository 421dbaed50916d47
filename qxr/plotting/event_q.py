"""One event's fit against its data."""

from typing import Any

import xarray as xr

from qxr.plotting import canvas, estimates
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import view


def fit(ds: xr.Dataset, data: xr.Dataset, wavelet: Any, layering: Any, ax: Axes | None) -> Axes:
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
    ax.legend()
    canvas.title(ax, one)
    ax.set_title(f"{ax.get_title()}\n{estimates.verdict(one, 3)}", fontsize="medium")
    return ax
