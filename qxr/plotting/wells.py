"""A well tie: logs, synthetic, seismic, residual and wavelet."""

import numpy as np
import xarray as xr

from qxr.plotting import canvas
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import view

_COPIES = 4  # of each trace side by side, so that the eye sees events and not one wiggle
_WIDTHS = (1, 1, 1, 1, 1, 2)


def tie(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """The tie at one angle. Axes that are given take the synthetic over the seismic."""
    ds = view(ds, ["time", "depth", "lag"], thinned=False)
    tied = ds[["amplitude", "synthetic"]].where(ds["synthetic"].notnull(), drop=True)
    if ax is not None:
        ax.plot(tied["amplitude"], tied["time"], "k", lw=1, label="seismic")
        ax.plot(tied["synthetic"], tied["time"], "C0", lw=1, label="synthetic")
        ax.set(xlabel="amplitude", ylabel=canvas.label(ds["time"]), title=_verdict(ds))
        ax.yaxis.set_inverted(True)
        ax.legend()
        return ax
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 6, figsize=(14, 7), width_ratios=_WIDTHS, layout="constrained")
    for other in axes[1:5]:
        other.sharey(axes[0])
        other.tick_params(labelleft=False)
    for target, name in zip(axes, ("vp", "rho"), strict=False):
        target.plot(ds[name], ds["well_time"], "k", lw=0.5)
        target.set_xlabel(canvas.label(ds[name]))
    _depth_axis(axes[0], ds)
    traces = {
        "synthetic": tied["synthetic"],
        "seismic": tied["amplitude"],
        "residual": tied["amplitude"] - tied["synthetic"],
    }
    level = float(abs(tied["amplitude"].values).max(initial=1e-30))
    for target, (name, trace), colour in zip(
        axes[2:], traces.items(), ("C0", "k", "0.5"), strict=False
    ):
        canvas.wiggles(
            target,
            np.arange(_COPIES),
            tied["time"].values,
            np.tile(trace / level, (_COPIES, 1)),
            colour,
        )
        target.set(xlabel=name, xticks=[])
    axes[0].set(ylabel=canvas.label(ds["time"]), ylim=ds["well_time"].values[[-1, 0]])
    _wavelet(axes[5], ds)
    figure.suptitle(_verdict(ds))
    return axes[0]


def _depth_axis(ax: Axes, ds: xr.Dataset) -> None:
    from matplotlib.ticker import MaxNLocator

    time, depth = ds["well_time"].values, ds["depth"].values
    scale = ax.secondary_yaxis(
        "right",
        (
            lambda t: np.interp(np.asarray(t), time, depth),
            lambda z: np.interp(np.asarray(z), depth, time),
        ),
    )
    ticks = np.array(MaxNLocator(steps=[1, 2, 5, 10]).tick_values(depth[0], depth[-1]))
    scale.set_ticks(ticks[(ticks >= depth[0]) & (ticks <= depth[-1])])
    scale.set_ylabel("depth along the hole (m)")


def _wavelet(ax: Axes, ds: xr.Dataset) -> None:
    wavelet, error = ds["wavelet"], 2 * ds["wavelet_std"]
    ax.fill_between(ds["lag"], wavelet - error, wavelet + error, alpha=0.25, lw=0)
    ax.plot(ds["lag"], wavelet)
    ax.axvline(0, color="k", lw=0.6)
    ax.set(xlabel=canvas.label(ds["lag"]), ylabel="wavelet, with a 2σ band", box_aspect=1)
    canvas.title(ax, ds, f"phase {float(ds['phase']):.0f}°")


def _verdict(ds: xr.Dataset) -> str:
    return (
        f"Correlation {float(ds['correlation']):.2f}, and {float(ds['held_out_correlation']):.2f} "
        f"held out; shift {1000 * float(ds['time_shift']):+.1f} ms: "
        + ("trusted" if ds["trusted"] else "not trusted")
    )
