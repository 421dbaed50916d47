"""Models and logs, their dispersion, and their coefficients."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr.plotting import canvas, colours
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import family, varying, view

WAVES = ("rpp", "rps", "tpp", "tps")

_DASHES = ("-", "--")  # of a track's P and S curves, where colour tells the cases apart

_DOWN = ("layer", "depth")


def logs(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """A model's layers or a well's logs against depth, with the cases along one more dimension."""
    along = "layer" if "layer" in ds.dims else "depth"
    ds = ds[[name for name in ("thickness", "vp", "vs", "rho", "qp", "qs") if name in ds]]
    cases = [dim for dim, size in ds.sizes.items() if size > 1 and dim != along][-1:]
    data = view(ds, [along, *cases], thinned=False)
    tracks = {"velocity (m/s)": ("vp", "vs"), "density (kg/m³)": ("rho",), "1/Q": ("qp", "qs")}
    logged = [name for name, log in data.items() if (np.isfinite(log) & (log > 0)).any()]
    shown = {text: [name for name in names if name in logged] for text, names in tracks.items()}
    shown = {text: names for text, names in shown.items() if names}
    members = family(data, cases[0]) if cases else {"": data}
    in_metres = along == "depth" or all(_has_depths(member) for member in members.values())
    axes = canvas.panels(ax, max(len(shown), 1), sharey=True)
    for (text, names), target in zip(shown.items(), axes, strict=False):
        for k, (case, member) in enumerate(members.items()):
            depth = member["depth"].values if along == "depth" else _edges(member, in_metres)
            for name, dashes in zip(names, _DASHES, strict=False):
                log = 1 / member[name] if text == "1/Q" else member[name]
                values = np.broadcast_to(log.where(np.isfinite(log)), member.sizes[along])
                values = values if along == "depth" else np.repeat(values, 2)
                style: dict[str, Any] = {"color": f"C{k}", "ls": dashes} if cases else {}
                label = (case if name == names[0] else None) if cases else name
                target.plot(values, depth, lw=1, label=label and canvas.literal(label), **style)
        target.set_xlabel(text + (f", {names[1]} dashed" if cases and names[1:] else ""))
        target.legend(loc="upper right", fontsize="small")
    axes[0].set_ylabel("depth (m)" if in_metres else "layer")
    axes[0].yaxis.set_inverted(True)
    canvas.title(axes[0], data, canvas.share_of_cases(data, cases))
    return axes[0]


def _has_depths(model: xr.Dataset) -> bool:
    spans = np.atleast_1d(model.get("thickness", np.nan))[:-1]
    return bool(spans.size and np.isfinite(spans).all())


def _edges(model: xr.Dataset, in_metres: bool) -> np.ndarray:
    """The top and the base of each layer in turn, with the half-space cut short."""
    if not in_metres:
        return np.repeat(np.arange(model.sizes["layer"] + 1), 2)[1:-1] - 0.5
    spans = model["thickness"].values[:-1]
    top = float(model["depth"][0]) if "depth" in model.coords else 0
    return top + np.repeat(np.cumsum([0, *spans, spans.mean()]), 2)[1:-1]


def coefficients(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """Coefficients against angle and against frequency, whichever vary."""
    waves = [name for name in WAVES if name in ds]
    free = varying(ds[waves[0]])
    abscissae = [dim for dim in ("angle", "frequency") if dim in free] or free[-1:]
    axes = canvas.panels(ax, max(len(abscissae), 1))
    for dim, target in zip(abscissae or [None], axes, strict=False):
        others = [other for other in (*abscissae, *free) if other != dim]
        cases = others[0] if others and len(waves) == 1 else None
        data = view(ds[waves], [dim, cases])
        curves = dict(data.items()) if cases is None else family(data[waves[0]], cases)
        text = canvas.label(data[waves[0]]) if len(waves) == 1 else "coefficient"
        _curves(target, curves, dim, text)
        canvas.title(target, data)
    return axes[0]


def sensitivities(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """The scattering potential's sensitivities against angle: real parts, then imaginary."""
    data = view(ds["sensitivity"], ["angle", "parameter"])
    axes = canvas.panels(ax, 2)
    parts = {"real": data.real, "imaginary": data.imag}
    for (part, curves), target in zip(parts.items(), axes, strict=False):
        for k, name in enumerate(data["parameter"].values):
            if (values := curves.isel(parameter=k)).any():
                target.plot(data["angle"], values, color=f"C{k}", label=canvas.literal(name))
        target.set(xlabel="phase angle (degrees)", ylabel=f"sensitivity, {part} part")
        if target.lines:
            canvas.legend_on_top(target)
    canvas.title(axes[0], data)
    return axes[0]


def _curves(ax: Axes, curves: dict[Any, xr.DataArray], dim: Hashable | None, text: str) -> None:
    dashed = any(abs(curve.imag).max() > 1e-9 for curve in curves.values())
    for k, (name, curve) in enumerate(curves.items()):
        x = xr.DataArray(0) if dim is None else canvas.axis_of(curve, dim)
        marker = "o" if dim is None else None
        ax.plot(x, curve.real, color=f"C{k}", marker=marker, label=canvas.literal(name))
        if dashed:
            ax.plot(x, curve.imag, color=f"C{k}", ls="--")
    ax.set(xlabel=canvas.label(x), ylabel=text + " (imaginary part dashed)" * dashed)
    canvas.legend_on_top(ax)


def dispersion(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """Vp and 1/Q of the cases along one dimension, in the layer or sample that loses most."""
    ds = ds[[name for name in ("vp", "qp") if name in ds]]
    cases = varying(ds["vp"], ["frequency", *_DOWN])[-1:]
    data, note = view(ds, ["frequency", *_DOWN, *cases], thinned=False), ""
    for dim in set(_DOWN) & set(data.dims):
        change = (data["vp"].max("frequency") - data["vp"].min("frequency")).fillna(0)
        most = int(change.max([other for other in change.dims if other != dim]).values.argmax())
        note = f"the {dim} where Vp changes most" if data.sizes[dim] > 1 else ""
        data = data.assign_coords({dim: data[dim]}).isel({dim: most})
    tracks = {canvas.label(data["vp"]): data["vp"]}
    tracks |= {"1/Q": 1 / data["qp"]} if "qp" in data else {}
    axes = canvas.panels(ax, len(tracks))
    for (text, values), target in zip(tracks.items(), axes, strict=False):
        values = values.broadcast_like(data["vp"])
        for name, curve in (family(values, cases[0]) if cases else {"": values}).items():
            target.plot(data["frequency"], curve, label=canvas.literal(name))
        target.set(xlabel=canvas.label(data["frequency"]), ylabel=text, xscale="log")
        if text == "1/Q":
            target.yaxis.set_major_formatter(colours.q_tick)
    if cases:
        axes[0].legend(loc="upper left", fontsize="small")
    canvas.title(axes[0], data, note, canvas.share_of_cases(ds, cases))
    return axes[0]
