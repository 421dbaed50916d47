"""A well tie: logs, synthetic, seismic, residual and wavelet."""

from functools import partial

import numpy as np
import xarray as xr

from qxr.plotting import canvas
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import family, view

_COPIES = 4  # of a lone trace side by side, so that the eye sees events and not one wiggle
_COLOURS = ("C0", "k", "0.5")  # of the synthetic, the seismic and the residual


def tie(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """The tie of a trace or a whole gather. Given axes take one synthetic over its seismic."""
    is_gather = ax is None and ds.sizes.get("angle", 1) > 1
    ds = view(ds, ["time", "depth", "lag", *["angle"] * is_gather], thinned=False)
    ds = ds.sortby("angle") if is_gather else ds
    tied = ds[["amplitude", "synthetic"]].where(ds["synthetic"].notnull(), drop=True)
    if ax is not None:
        ax.plot(tied["amplitude"], tied["time"], "k", lw=1, label="seismic")
        ax.plot(tied["synthetic"], tied["time"], "C0", lw=1, label="synthetic")
        ax.set(xlabel="amplitude", ylabel=canvas.label(ds["time"]), title=verdict(ds))
        ax.yaxis.set_inverted(True)
        ax.legend(loc="upper right")
        return ax
    import matplotlib.pyplot as plt

    widths = (1, 1, *[1.5 if is_gather else 1] * 3, 2)
    figure, axes = plt.subplots(1, 6, figsize=(14, 7), width_ratios=widths, layout="constrained")
    for other in axes[1:5]:
        other.sharey(axes[0])
        other.tick_params(labelleft=False)
    for target, name in zip(axes, ("vp", "rho"), strict=False):
        target.plot(ds[name], ds["well_time"], "k", lw=0.5)
        target.set_xlabel(canvas.label(ds[name]))
    _depth_axis(axes[0], ds)
    seismic, synthetic = tied["amplitude"], tied["synthetic"]
    traces = {"synthetic": synthetic, "seismic": seismic, "residual": seismic - synthetic}
    level = float(np.nanmax(abs(seismic.values), initial=1e-30))
    for target, (name, trace), colour in zip(axes[2:5], traces.items(), _COLOURS, strict=True):
        if is_gather:
            canvas.image(target, trace, "angle", "time", cmap="RdBu_r", vmin=-level, vmax=level)
            target.set(title=name, ylabel="")
            _mark_untrusted(target, ds)
        else:
            copies = np.tile(trace / level, (_COPIES, 1))
            canvas.wiggles(target, np.arange(_COPIES), tied["time"].values, copies, colour)
            target.set(xlabel=name, xticks=[])
    axes[0].set(ylabel=canvas.label(ds["time"]), ylim=ds["well_time"].values[[-1, 0]])
    _wavelets(axes[5], ds)
    figure.suptitle(verdict(ds))
    return axes[0]


def verdict(tie: xr.Dataset) -> str:
    """A tie's scores; for a gather, their medians over the angles."""
    middle = tie[["correlation", "held_out_correlation", "phase"]].median()
    trusted, count = int(tie["trusted"].sum()), tie["trusted"].size
    alone = "trusted" if trusted else "not trusted"
    return (
        f"Correlation {float(middle['correlation']):.2f}, and "
        f"{float(middle['held_out_correlation']):.2f} held out; shift "
        f"{1000 * float(tie['time_shift']):+.1f} ms; phase {float(middle['phase']):.0f}°: "
        f"{f'{trusted} of {count} angles trusted' if count > 1 else alone}."
    )


def _mark_untrusted(ax: Axes, ds: xr.Dataset) -> None:
    angles = ds["angle"].values[~ds["trusted"].values.astype(bool)]
    if angles.size:
        top, on_axes = np.full(angles.size, 0.99), ax.get_xaxis_transform()
        ax.plot(angles, top, "kx", label="not trusted", transform=on_axes, scaley=False)
        ax.legend(loc="lower left", fontsize="small")


def _depth_axis(ax: Axes, ds: xr.Dataset) -> None:
    from matplotlib.ticker import MaxNLocator

    time, depth = ds["well_time"].values, ds["depth"].values
    to_depth, to_time = partial(np.interp, xp=time, fp=depth), partial(np.interp, xp=depth, fp=time)
    scale = ax.secondary_yaxis("right", (to_depth, to_time))
    ticks = np.array(MaxNLocator(steps=[1, 2, 5, 10]).tick_values(depth[0], depth[-1]))
    scale.set_ticks(ticks[(ticks >= depth[0]) & (ticks <= depth[-1])])
    scale.set_ylabel("depth along the hole (m)")


def _wavelets(ax: Axes, ds: xr.Dataset) -> None:
    both = ds[["wavelet", "wavelet_std"]]
    for label, one in (family(both, "angle") if "angle" in both.dims else {"": both}).items():
        wavelet, error = one["wavelet"], 2 * one["wavelet_std"]
        ax.fill_between(ds["lag"], wavelet - error, wavelet + error, alpha=0.15, lw=0)
        ax.plot(ds["lag"], wavelet, label=label)
    if "angle" in both.dims:
        ax.legend(loc="upper right", fontsize="small")
    ax.axvline(0, color="k", lw=0.6)
    ax.set(xlabel=canvas.label(ds["lag"]), ylabel="wavelet, with a 2σ band", box_aspect=1)
    canvas.title(ax, ds)
