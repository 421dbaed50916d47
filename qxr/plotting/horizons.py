"""Horizons drawn over a section."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.plotting import canvas
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import view
from qxr.schema.names import SURVEY_ALIASES
from qxr.schema.time_units import LATEST

Picks = Mapping[str, xr.DataArray]
"""Seconds on a dataset's traces, by the name that the legend gives them."""

_COLOURS = ("gold", "lime", "magenta", "cyan", "darkorange", "white", "hotpink", "tan")
"""Bright, and each edged in black, to be seen over any colour scale."""


def place(horizons: Any, ds: xr.Dataset) -> Picks:
    """One horizon, or a list, a mapping or a Dataset of them, on the traces of ``ds``."""
    timed = [array for array in ds.data_vars.values() if "time" in array.dims]
    if not timed:
        raise InputError("horizons are drawn over a section, but these data have no time axis.")
    traces = max(timed, key=lambda array: array.ndim)
    placed: dict[str, xr.DataArray] = {}
    for name, horizon in _named(horizons, traces):
        picks = schema.picks(traces, horizon, None)
        if picks.chunks is None and picks.min() > max(LATEST, float(traces["time"].max())):
            raise InputError(
                f"The horizon {name!r} starts at {float(picks.min()):g} s. Give it in seconds, or "
                "set its 'units' attribute to 'ms'."
            )
        placed[name if name not in placed else f"{name} {len(placed) + 1}"] = picks
    return placed


def _named(given: Any, traces: xr.DataArray, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each horizon, and one for each value along any dimension that the traces do not have."""
    if isinstance(given, Mapping) and not name:
        for key, horizon in given.items():
            yield from _named(horizon, traces, str(key))
    elif isinstance(given, list | tuple) and not name:
        for horizon in given:
            yield from _named(horizon, traces)
    elif isinstance(given, int | float | np.floating):
        yield name or f"{given:g} s", given
    else:
        name = name or str(getattr(given, "name", None) or "horizon")
        known = {*schema.SURVEY_DIMS, *SURVEY_ALIASES, *traces.dims, *traces.coords}
        if extra := [dim for dim in getattr(given, "dims", ()) if dim not in known]:
            for k, label in enumerate(given[extra[0]].values):
                yield from _named(given.isel({extra[0]: k}), traces, f"{name}, {extra[0]} {label}")
        else:
            yield name, given


def draw(
    ax: Axes,
    picks: Picks,
    source: xr.DataArray | xr.Dataset,
    across: Hashable | None,
    *,
    legend: bool = True,
) -> None:
    """Draw over the picture of ``source``, which has ``across`` along it and time down it.

    Picks are never thinned or joined across a gap, and one that has no neighbour is a dot.
    """
    if not picks:
        return
    from matplotlib.patheffects import withStroke

    limits, lines, names = (ax.get_xlim(), ax.get_ylim()), [], []
    early, late = sorted(limits[1])
    for k, (name, horizon) in enumerate(picks.items()):
        times = view(horizon, [across], thinned=False).values
        style: dict[str, Any] = {
            "color": _COLOURS[k % len(_COLOURS)],
            "lw": 1.1,
            "path_effects": [withStroke(linewidth=2, foreground="k")],
        }
        if times.ndim:
            has = np.pad(np.isfinite(times), 1)
            alone = has[1:-1] & ~has[:-2] & ~has[2:]
            x = canvas.axis_of(source, across)
            style |= {"marker": "o", "ms": 2.8, "mec": "k", "mew": 0.15} if alone.any() else {}
            style |= {"path_effects": []} if alone.sum() > has.sum() / 2 else {}  # dots would merge
            lines += ax.plot(x, times, markevery=alone.tolist(), **style)
        else:
            lines.append(ax.axhline(float(times), **style))
        if not np.isfinite(times).any():
            name += " (no pick here)"
        elif not ((times >= early) & (times <= late)).any():
            name += " (outside these times)"
        names.append(canvas.literal(name))
    ax.set(xlim=limits[0], ylim=limits[1])
    if legend:
        if (earlier := ax.get_legend()) is not None:
            ax.add_artist(earlier)
        ax.legend(lines, names, loc="lower left", fontsize="small", markerscale=2)
