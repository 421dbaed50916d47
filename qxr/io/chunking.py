"""Default chunks for data on disk."""

from collections.abc import Hashable

import xarray as xr

from qxr.lazy import blocks

_KEPT_WHOLE = ("time", "depth", "lag", "tile", "layer")


def auto_chunks(variable: xr.Variable) -> dict[Hashable, int]:
    """Chunks of whole traces that are contiguous in the file, and aligned with its own."""
    stored = variable.encoding.get("preferred_chunks", {})
    chunks = {
        d: n if d in _KEPT_WHOLE else min(stored.get(d, 1), n) for d, n in variable.sizes.items()
    }
    room = blocks.CHUNK_BYTES // 2 // variable.dtype.itemsize
    for size in chunks.values():
        room //= max(size, 1)
    for dim in reversed(variable.dims):
        unit = max(chunks[dim], 1)
        times = max(1, min(room, -(-variable.sizes[dim] // unit)))
        chunks[dim], room = unit * times, room // times
    return chunks
