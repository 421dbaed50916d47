"""A rock's velocity and loss against frequency."""

import xarray as xr

from qxr.plotting import canvas, q_colours
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import family, varying, view

_DOWN = ("layer", "depth")


def curves(ds: xr.Dataset, ax: Axes | None) -> Axes:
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
            target.yaxis.set_major_formatter(q_colours.tick)
    if cases:
        axes[0].legend(fontsize="small")
    canvas.title(axes[0], data, note, canvas.share_of_cases(ds, cases))
    return axes[0]
