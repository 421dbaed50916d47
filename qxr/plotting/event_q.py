"""One event's fit against its data."""

from typing import Any

import xarray as xr

from qxr.plotting import canvas
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import view


def fit(ds: xr.Dataset, data: xr.Dataset, wavelet: Any, layering: Any, ax: Axes | None) -> Axes:
    """One trace about its pick, and the event or the layering that was fitted to it."""
    from qxr.avf.event_q.prediction import predicted

    (ax,) = canvas.panels(ax)
    one = view(ds, [])
    curves = predicted(one, data, wavelet, layering)
    ax.plot(curves["amplitude"], curves["time"], "k.-", lw=1, label="data")
    ax.plot(curves["fitted"], curves["time"], "C1", lw=1.5, label="fit")
    ax.plot(
        curves["amplitude"] - curves["fitted"], curves["time"], color="0.6", lw=1, label="residual"
    )
    ax.axhline(float(one["horizon"]), color="C0", ls=":", label="pick")
    if layering is not None:
        top = float(one["horizon"] + one["time_shift"])
        ax.axhspan(top, top + float(one["time_thickness"]), color="C0", alpha=0.12, label="target")
    ax.set(xlabel="amplitude", ylabel=canvas.label(curves["time"]))
    ax.yaxis.set_inverted(True)
    ax.legend()
    flags = zip(one["flag"].flag_masks, one["flag"].flag_meanings.split(), strict=True)
    verdict = " ".join(meaning for mask, meaning in flags if int(one["flag"]) & mask) or "trusted"
    canvas.title(ax, one)
    found = f"1/Q = {float(one['inverse_q']):.3f} ± {float(one['inverse_q_std']):.3f}"
    ax.set_title(f"{ax.get_title()}\n{found}: {verdict}", fontsize="medium")
    return ax
