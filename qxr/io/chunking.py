"""Default chunks for data on disk, and which variables are written chunk by chunk."""

from collections.abc import Hashable

import xarray as xr

from qxr.lazy.blocks import require_memory
from qxr.lazy.chunks import opened_bytes
from qxr.lazy.journal import Journal
from qxr.lazy.waves import loaded

_KEPT_WHOLE = ("time", "depth", "lag", "tile", "layer")


def auto_chunks(variable: xr.Variable) -> dict[Hashable, int]:
    """Chunks of whole traces that are contiguous in the file, and aligned with its own."""
    stored = variable.encoding.get("preferred_chunks", {})
    chunks = {
        d: n if d in _KEPT_WHOLE else min(stored.get(d, 1), n) for d, n in variable.sizes.items()
    }
    room = opened_bytes() // variable.dtype.itemsize
    for size in chunks.values():
        room //= max(size, 1)
    for dim in reversed(variable.dims):
        unit = max(chunks[dim], 1)
        times = max(1, min(room, -(-variable.sizes[dim] // unit)))
        chunks[dim], room = unit * times, room // times
    return chunks


def streamed(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The lazy numbers of a dataset. Its other lazy values, such as text, are computed whole."""
    return {
        name: values
        for name, values in ds.variables.items()
        if values.chunks is not None and values.dtype.kind in "biufc" and values.size
    }


def in_memory(ds: xr.Dataset, journal: Journal) -> xr.Dataset:
    """The dataset, computed in waves, for a format that is written in one go."""
    require_memory(ds.nbytes, "Save it as .nc or .zarr.")
    return ds.assign(loaded(streamed(ds), journal)).compute()
