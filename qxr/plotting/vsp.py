"""A VSP with its picks, its loss against depth, and the Q of its intervals."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.kernels.interval_q.vsp.layout import DEAD
from qxr.plotting import canvas
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import view
from qxr.wells.vsp.levels import TRACE, Levels

_CLIP = 0.4  # of each trace's peak, so that the upgoing waves show
_AFTER = 0.4  # s of the record that are drawn after the last pick


def estimate(ds: xr.Dataset, ax: Axes | None, data: xr.Dataset | None = None) -> Axes:
    """Panels that share the depth. The traces are drawn if ``data`` has them."""
    ds = view(ds, ["layer", "receiver_depth"], thinned=False)
    axes = canvas.panels(ax, 3, sharey=True)
    _picks(axes[0], ds, data)
    if ax is None:
        _loss(axes[1], ds)
        _intervals(axes[2], ds)
    axes[0].set_ylabel(canvas.label(ds["receiver_depth"]))
    axes[0].yaxis.set_inverted(True)
    return axes[0]


def _picks(ax: Axes, ds: xr.Dataset, data: xr.Dataset | None) -> None:
    depth, picks = ds["receiver_depth"].values, ds["first_break"].values
    if data is not None:
        levels = Levels.of(data)
        traces = view(xr.DataArray(levels.listed(levels.data)), [TRACE, "time"], thinned=False)
        time = data["time"].values
        shown = ~(time > np.fmax.reduce(picks) + _AFTER)
        first = np.unique(levels.receivers.level, return_index=True)[1]
        values = traces.transpose(TRACE, "time").values[first][:, shown]
        values = values / (np.nan_to_num(np.abs(values)).max(axis=1, keepdims=True) + 1e-37)
        section = xr.DataArray(values, {"receiver_depth": levels.depths, "time": time[shown]})
        canvas.image(ax, section, "time", "receiver_depth", cmap="gray_r", vmin=-_CLIP, vmax=_CLIP)
    ax.plot(picks, depth, "C1.", ms=3, label="first break")
    if (left := ds["level_state"].values >= DEAD).any():
        known = np.isfinite(picks)
        at = np.interp(depth[left], depth[known], picks[known]) if known.any() else 0 * depth[left]
        ax.plot(at, depth[left], "C3x", label="left out")
    ax.set_xlabel(f"{schema.RECORDED_TIME} (s)")
    ax.legend(loc="upper right", fontsize="small")


def _loss(ax: Axes, ds: xr.Dataset) -> None:
    ax.plot(1000 * ds["loss"], ds["receiver_depth"], "k.", ms=4, label="each level")
    across = (ds["inverse_q"] * (ds["base"] - ds["top"]) / 2).values
    edges = np.append(ds["top_depth"][0], ds["base_depth"])
    if np.isfinite(across).all():
        ax.plot(1000 * np.append(0, np.cumsum(across)), edges, "C0", label="fit")
    ax.set_xlabel("loss t/Q, one-way (ms)")
    ax.legend(loc="upper right", fontsize="small")


def _intervals(ax: Axes, ds: xr.Dataset) -> None:
    for k in range(ds.sizes["layer"]):
        layer = ds.isel(layer=k)
        span, value = [layer["top_depth"], layer["base_depth"]], float(layer["inverse_q"])
        colour, reach = "C0" if schema.usable(layer) else "0.6", 2 * float(layer["inverse_q_std"])
        ax.fill_betweenx(span, value - reach, value + reach, color=colour, alpha=0.25, lw=0)
        ax.plot([value] * 2, span, color=colour, label=None if k else "the rocks' own, with 2σ")
        apparent = layer["apparent_inverse_q"]
        if "apparent_inverse_q_std" in layer:
            error = 2 * layer["apparent_inverse_q_std"]
            ax.errorbar(apparent, np.quantile(span, 0.7), xerr=error, color="C1", capsize=3)
        ax.plot([apparent] * 2, span, "C1--", label=None if k else "apparent, with 2σ")
        text = f"Q = {1 / value:.0f}" if layer["trusted"] else "not trusted"
        place = 0.02, float(sum(span)) / 2
        ax.text(*place, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    ax.axvline(0, color="k", lw=0.6)
    ax.set_xlabel("1/Q")
    ax.legend(loc="upper right", fontsize="small")
