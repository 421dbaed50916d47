"""Models and logs, their coefficients, and crossplots of AVO results."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from qxr.plotting import canvas
from qxr.plotting.selection import varying, view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WAVES = ("rpp", "rps", "tpp", "tps")
PAIRS = (("intercept", "gradient"), ("r_ip", "r_is"), ("r_vp", "r_vs"))

_MOST_CURVES = 6


def logs(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """A model's layers or a well's logs, against depth."""
    along = "layer" if "layer" in ds.dims else "depth"
    data = view(
        ds[[name for name in ("thickness", "vp", "vs", "rho", "qp", "qs") if name in ds]], [along]
    )
    tracks = {"velocity (m/s)": ("vp", "vs"), "density (kg/m³)": ("rho",), "Q": ("qp", "qs")}
    shown = {
        text: names
        for text, options in tracks.items()
        if (
            names := [
                n for n in options if n in data and (np.isfinite(data[n]) & (data[n] > 0)).any()
            ]
        )
    }
    depth, vertical = (data["depth"].values, "depth (m)") if along == "depth" else _edges(data)
    axes = canvas.panels(ax, len(shown), sharey=True)
    for (text, names), target in zip(shown.items(), axes, strict=False):
        for name in names:
            values = data[name].where(np.isfinite(data[name])).values
            target.plot(
                values if along == "depth" else np.repeat(values, 2), depth, lw=1, label=name
            )
        target.set_xlabel(text)
        target.legend()
    axes[0].set_ylabel(vertical)
    axes[0].yaxis.set_inverted(True)
    return axes[0]


def _edges(model: xr.Dataset) -> tuple[np.ndarray, str]:
    """The top and the base of each layer in turn, with the half-space cut short."""
    spans = model["thickness"].values[:-1] if "thickness" in model else np.array([np.nan])
    if not spans.size or not np.isfinite(spans).all():
        return np.repeat(np.arange(model.sizes["layer"] + 1), 2)[1:-1] - 0.5, "layer"
    top = float(model["depth"][0]) if "depth" in model.coords else 0
    return top + np.repeat(np.cumsum([0, *spans, spans.mean()]), 2)[1:-1], "depth (m)"


def coefficients(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """Coefficients against angle and against frequency, whichever vary."""
    waves = [name for name in WAVES if name in ds]
    free = varying(ds[waves[0]])
    abscissae = [dim for dim in ("angle", "frequency") if dim in free] or free[-1:]
    axes = canvas.panels(ax, max(len(abscissae), 1))
    for dim, target in zip(abscissae or [None], axes, strict=False):
        families = [other for other in free if other != dim]
        family = (
            next((f for f in families if f in abscissae), families[0])
            if families and len(waves) == 1
            else None
        )
        data = view(ds[waves], [dim, family])
        curves = (
            {wave: data[wave] for wave in waves}
            if family is None
            else _family(data[waves[0]], family)
        )
        _curves(
            target, curves, dim, canvas.label(data[waves[0]]) if len(waves) == 1 else "coefficient"
        )
        canvas.title(target, data)
    return axes[0]


def sensitivities(ds: xr.Dataset, ax: Axes | None) -> Axes:
    """The scattering potential's sensitivities against angle: real parts, then imaginary."""
    data = view(ds["sensitivity"], ["angle", "parameter"])
    axes = canvas.panels(ax, 2)
    for part, target in zip(("real", "imag"), axes, strict=False):
        for k, name in enumerate(data["parameter"].values):
            values = getattr(data.isel(parameter=k), part)
            if values.any():
                target.plot(data["angle"], values, color=f"C{k}", label=canvas.literal(name))
        target.set(
            xlabel="phase angle (degrees)",
            ylabel=f"sensitivity, {part.replace('imag', 'imaginary')} part",
        )
        if target.lines:
            target.legend()
    canvas.title(axes[0], data)
    return axes[0]


def crossplot(ds: xr.Dataset, pair: tuple[str, str], ax: Axes | None) -> Axes:
    """One AVO term against the other, coloured by time."""
    (ax,) = canvas.panels(ax)
    shown = ["time", *varying(ds[pair[0]], ["time", "frequency"])[-1:]]
    data = view(ds[[name for name in (*pair, "fold") if name in ds]], shown)
    if "fold" in data:  # samples of low fold are wild, and would squeeze the rest to a dot
        data = data.where(2 * data["fold"] >= data["fold"].max())
    step = data[pair[0]].size // 50_000 + 1
    x, y = (data[name].real.values.ravel()[::step] for name in pair)
    if "time" in data.dims:
        times = (
            data["time"]
            .broadcast_like(data[pair[0]])
            .transpose(*data[pair[0]].dims)
            .values.ravel()[::step]
        )
        dots = ax.scatter(
            x, y, 8, np.where(np.isfinite(x), times, np.nan), cmap="viridis", lw=0, rasterized=True
        )
        canvas.colour_bar(ax, dots, canvas.label(data["time"]))
        dots.colorbar.ax.invert_yaxis()  # type: ignore[union-attr]
    else:
        ax.scatter(x, y, 14, lw=0)
    ax.axhline(0, color="k", lw=0.6)
    ax.axvline(0, color="k", lw=0.6)
    ax.set(xlabel=canvas.label(data[pair[0]]), ylabel=canvas.label(data[pair[1]]))
    canvas.title(ax, data)
    return ax


def _family(array: xr.DataArray, dim: Hashable) -> dict[str, xr.DataArray]:
    chosen = np.unique(np.linspace(0, array.sizes[dim] - 1, _MOST_CURVES).round().astype(int))
    labels = [
        f"{v:.4g}" if array[dim].dtype.kind in "iuf" else v for v in array[dim].values[chosen]
    ]
    units = array[dim].attrs.get("units", "1")
    pattern = f"{dim} {{}}" if units == "1" else f"{{}} {units}"
    return {
        pattern.format(text): array.isel({dim: k}) for text, k in zip(labels, chosen, strict=True)
    }


def _curves(ax: Axes, curves: dict[str, xr.DataArray], dim: Hashable | None, text: str) -> None:
    dashed = any(abs(curve.imag).max() > 1e-9 for curve in curves.values())
    for k, (name, curve) in enumerate(curves.items()):
        x = xr.DataArray(0) if dim is None else canvas.axis_of(curve, dim)
        ax.plot(
            x,
            curve.real,
            color=f"C{k}",
            marker="o" if dim is None else None,
            label=canvas.literal(name),
        )
        if dashed:
            ax.plot(x, curve.imag, color=f"C{k}", ls="--")
    ax.set(xlabel=canvas.label(x), ylabel=text + " (imaginary part dashed)" * dashed)
    ax.legend(fontsize="small")
