"""Rocks from ``ds.avo.invert``: as sections, at a well, and against a well's fluids."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.avo.impedance.window import VARIABLES
from qxr.kernels.wells.log_reflectivity import averaged
from qxr.modelling.synthetic import synthesize
from qxr.modelling.well_gathers import ELASTIC, is_timed, timed_logs
from qxr.plotting import canvas, colours
from qxr.plotting.canvas import Axes
from qxr.plotting.horizons import Picks
from qxr.plotting.sections import variable
from qxr.plotting.selection import layout, view

_SHOWN = ("p_impedance", "vp_vs", "rho")


def sections(ds: xr.Dataset, ax: Axes | None, picks: Picks) -> Axes:
    """Sections of the chief results and of the error of Vp/Vs; at one place, their logs."""
    shown, names = layout(ds["p_impedance"]), [*_SHOWN, "vp_vs_std"]
    data = view(ds, shown)
    if len(shown) == 1:
        return _tracks(data, None, canvas.panels(ax, len(_SHOWN), sharey=True))
    axes = canvas.panels(ax, len(names), sharey=True)
    for name, target in zip(names, axes, strict=False):
        variable(data, name, target, picks)
        canvas.title(target, data, _source(data, name), _flags(data))
    return axes[0]


def beside(ds: xr.Dataset, data: xr.Dataset, wavelet: Any, logs: Any, ax: Axes | None) -> Axes:
    """The result beside the gathers, the tie or the logs in ``data``."""
    if "vp_before" in data:
        return _fluids(ds, data, ax)
    labels = {d: data[d].item() for d in ds.indexes if d in data.coords and not data[d].ndim}
    here = view(ds.sel(labels, method="nearest"), ["time"]).dropna("time", subset=["vp"])
    if here.sizes["time"] < 2:
        raise InputError("There are no rocks at this place. Select another, with sel.")
    logs = data if is_timed(data) else logs
    if "amplitude" not in data:
        return _tracks(here, logs, canvas.panels(ax, len(_SHOWN), sharey=True))

    axes = canvas.panels(ax, 6, sharey=True, width_ratios=[1] * 6)
    place = {dim: here[dim].item() for dim in data.indexes if dim in here.coords and dim != "time"}
    data = view(data.sel(place), ["angle", "time", "lag", "depth"], thinned=False)
    source: Any = data.get("wavelet") if wavelet is None else wavelet
    source = logs.get("wavelet") if source is None and logs is not None else source
    recorded = data["amplitude"].reindex(time=here["time"], method="nearest")
    made = synthesize(here, source, time=here["time"], angle=data["angle"].values)["amplitude"]
    level = colours.clip_level(recorded)
    panels = {"data": recorded, "primaries of the result": made, "residual": recorded - made}
    for (name, traces), target in zip(panels.items(), axes[len(_SHOWN) :], strict=False):
        canvas.image(target, traces, "angle", "time", cmap="RdBu_r", vmin=-level, vmax=level)
        target.set(title=name, ylabel="")
    return _tracks(here, logs, axes)


def _tracks(here: xr.Dataset, logs: Any, axes: list[Axes]) -> Axes:
    """One place's results within their 2σ, over any logs."""
    well = None if logs is None else _derived(logs, schema.time_axis(here))
    for name, target in zip(_SHOWN, axes, strict=False):
        value, spread = here[name], 2 * here[f"{name}_std"]
        target.fill_betweenx(here["time"], value - spread, value + spread, alpha=0.3, label="2σ")
        if well is not None:
            target.plot(well[name], well["time"], color="k", lw=0.8, label="the well")
        target.plot(value, here["time"], color="C0", label="inverted")
        target.set_xlabel(canvas.label(value))
        target.set_title(_source(here, name), fontsize="medium")
    axes[0].set(ylabel=canvas.label(here["time"]), ylim=here["time"].values[[-1, 0]])
    axes[0].legend(loc="upper right", fontsize="small")
    canvas.title(axes[0], here, _source(here, _SHOWN[0]), _flags(here))
    return axes[0]


def _fluids(ds: xr.Dataset, tie: xr.Dataset, ax: Axes | None) -> Axes:
    """Vp/Vs against impedance, over a tie's logs before and after ``substitute``."""
    (ax,) = canvas.panels(ax)
    data = view(ds[["p_impedance", "vp_vs"]], layout(ds["p_impedance"]))
    tie, axis = view(tie, ["depth"], thinned=False), schema.time_axis(ds)
    before = tie.assign({name: tie[f"{name}_before"] for name in ELASTIC})
    cases = {"as logged": before, "with the new fluid": tie.where(tie["vp"] != before["vp"])}
    ax.plot(*(data[name].values.ravel() for name in data), ".", ms=2, c="0.55", label="inverted")
    for (name, logs), colour in zip(cases.items(), ("C0", "C3"), strict=True):
        well = _derived(logs.dropna("depth", subset=["vp"]), axis)
        ax.plot(well["p_impedance"], well["vp_vs"], "o", ms=4, mfc="none", c=colour, label=name)
    ax.set(xlabel=canvas.label(data["p_impedance"]), ylabel=canvas.label(data["vp_vs"]))
    canvas.legend_on_top(ax)
    canvas.title(ax, data)
    return ax


def _derived(logs: xr.Dataset, axis: schema.TimeAxis) -> xr.Dataset:
    """A well's results, averaged over each sample of the seismic data that it has a log in."""
    timed, along = timed_logs(logs, "The well")
    timed = timed.dropna(along).sortby("seconds")
    place = (timed["seconds"].values - axis.start) / axis.dt
    samples = np.arange(np.rint(place[0]), np.rint(place[-1]) + 1)
    m = averaged(np.log([timed[name] for name in ELASTIC]), place, samples)
    m[:, ~np.isin(samples, np.rint(place))] = np.nan
    values = {name: ("time", np.exp(np.dot(row, m))) for name, row in VARIABLES.items()}
    return xr.Dataset(values, {"time": axis.start + axis.dt * samples})


def _source(ds: xr.Dataset, name: str) -> str:
    share = ds.get(f"{name}_data_share")
    return "" if share is None or not share.count() else f"{share.mean():.0%} from the data"


def _flags(ds: xr.Dataset) -> str:
    return "" if ds["trusted"].all() else f"{1 - ds['trusted'].mean():.0%} flagged"
