"""Choosing the part of a dataset that one picture can show, and computing only that."""

from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

from qxr.lazy import blocks
from qxr.schema import WITHIN_GATHER
from qxr.schema.align import Labelled as Data

MOST_CURVES = 6  # of a family, beyond which they are hard to tell apart

CUT = "qxr_cut"
"""The attribute that marks the coordinate of a dimension that was cut, for the title."""

_MOST_POINTS = 1000  # along a dimension: about the pixels across a figure
_MOST_SAMPLES = 4000  # along time, where dropping samples aliases
_MOST_CHUNKS = 32  # computed for one picture, so that a huge lazy survey is still quick to draw


def varying(data: xr.DataArray, besides: Collection[Hashable] = ()) -> list[Hashable]:
    """The dimensions that have more than one value, in order."""
    return [dim for dim, size in data.sizes.items() if size > 1 and dim not in besides]


def layout(array: xr.DataArray, besides: Collection[Hashable] = ()) -> list[Hashable]:
    """The dimensions that a picture has room for: the upright one first, if there are two."""
    others = varying(array, ["time", "depth", *besides])
    down = next((dim for dim in ("time", "depth") if dim in array.dims), None)
    if down is None:
        return others[-2:]
    across = [dim for dim in (*WITHIN_GATHER, "receiver_depth") if dim in others] or others[::-1]
    return [down, *across[:1]]


def family(array: Data, dim: Hashable) -> dict[str, Data]:
    """A few cases from first to last along a dimension, by their entries in a legend."""
    chosen = np.unique(np.linspace(0, array.sizes[dim] - 1, MOST_CURVES).round().astype(int))
    labels = list(array[dim].values[chosen])
    labels = [f"{value:.4g}" for value in labels] if array[dim].dtype.kind in "iuf" else labels
    units = array[dim].attrs.get("units", "1")
    before, after = (f"{dim} ", "") if units == "1" else ("", f" {units}")
    if len(set(labels)) < len(labels):
        labels = [f"{text} [{k}]" for text, k in zip(labels, chosen, strict=True)]
    return {
        f"{before}{text}{after}": array.isel({dim: k})
        for text, k in zip(labels, chosen, strict=True)
    }


def counter(dim: Hashable) -> str:
    """The coordinate in which ``view`` keeps the count along a dimension that it thins."""
    return blocks.private(f"count along {dim}")


def view(data: Data, shown: Collection[Hashable], *, thinned: bool = True) -> Data:
    """The data on the dimensions ``shown``, thinned and in memory, at the middle of the others.

    A chunk is computed whole however little of it is kept, so few chunks are touched.
    """
    data = _cut(data, shown)
    if not thinned:
        return data.compute()
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    pieces = {dim: max(len(a.chunksizes.get(dim, (1,))) for a in arrays) for dim in data.dims}
    steps, counts, budget = {}, {}, _MOST_CHUNKS
    for done, dim in enumerate(sorted(pieces, key=pieces.__getitem__)):
        allowed = max(2, int(budget ** (1 / (len(pieces) - done))))
        most = _MOST_SAMPLES if dim == "time" else _MOST_POINTS
        if pieces[dim] > allowed and dim != "time":
            most = allowed
        steps[dim] = slice(None, None, int(np.ceil(data.sizes[dim] / most)) or 1)
        if steps[dim].step > 1:
            counts[counter(dim)] = dim, np.arange(data.sizes[dim])
        budget = max(1, budget // min(pieces[dim], allowed))
    return data.assign_coords(counts).isel(steps).compute()


def middle_run(data: Data, shown: Collection[Hashable], most: int = _MOST_POINTS) -> Data:
    """Like ``view``, but a long line loses its ends, so that neighbours stay neighbours."""
    data = _cut(data, shown)
    spare = {dim: size - most for dim, size in data.sizes.items() if dim != "time" and size > most}
    return data.isel({dim: slice(n // 2, n // 2 + most) for dim, n in spare.items()}).compute()


def _cut(data: Data, shown: Collection[Hashable]) -> Data:
    """The middle of each dimension that is not shown, with a coordinate that says so."""
    middles = {dim: _middle(data, dim) for dim in data.dims if dim not in shown}
    cut = data.isel(middles)
    marks: dict[Hashable, xr.Variable] = {}
    for dim, middle in middles.items():
        if dim in cut.coords:
            label = cut[dim].variable
            marks[dim] = xr.Variable((), label.data, {**label.attrs, CUT: 1})
        elif data.sizes[dim] > 1:
            marks[f"{dim} index"] = xr.Variable((), middle, {CUT: 1})
    return cut.assign_coords(marks)


def _middle(data: Data, dim: Hashable) -> int:
    """The index nearest the middle of a dimension at which some trace is live."""
    middle = data.sizes[dim] // 2
    if "live" not in data.coords or dim not in data["live"].dims or data["live"].chunks:
        return middle
    live = np.flatnonzero(data["live"].any([d for d in data["live"].dims if d != dim]))
    return int(live[np.abs(live - middle).argmin()]) if live.size else middle
