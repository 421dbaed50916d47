"""Choosing the part of a dataset that one picture can show, and computing only that."""

from collections.abc import Collection, Hashable
from typing import TypeVar

import numpy as np
import xarray as xr

Data = TypeVar("Data", xr.DataArray, xr.Dataset)

_MOST_POINTS = 1000  # along a dimension
_MOST_SAMPLES = 4000  # along time, where dropping samples aliases
_MOST_CHUNKS = 32


def varying(data: xr.DataArray, besides: Collection[Hashable] = ()) -> list[Hashable]:
    """The dimensions that have more than one value, in order."""
    return [dim for dim, size in data.sizes.items() if size > 1 and dim not in besides]


def view(data: Data, shown: Collection[Hashable]) -> Data:
    """The data on the dimensions ``shown``, thinned and in memory, at the middle of the others.

    A chunk is computed whole however little of it is kept, so few chunks are touched.
    """
    data = data.isel({dim: size // 2 for dim, size in data.sizes.items() if dim not in shown})
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    pieces = {dim: max(len(a.chunksizes.get(dim, (1,))) for a in arrays) for dim in data.dims}
    steps, budget = {}, _MOST_CHUNKS
    for left, dim in zip(
        range(len(pieces), 0, -1), sorted(pieces, key=pieces.__getitem__), strict=True
    ):
        allowed = max(2, int(budget ** (1 / left)))
        most = _MOST_SAMPLES if dim == "time" else _MOST_POINTS
        if pieces[dim] > allowed and dim != "time":
            most = allowed
        steps[dim] = slice(None, None, int(np.ceil(data.sizes[dim] / most)) or 1)
        budget = max(1, budget // min(pieces[dim], allowed))
    return data.isel(steps).compute()
