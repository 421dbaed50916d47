"""The chunks of data on disk, and which variables are written chunk by chunk."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import xarray as xr

from qxr.errors import InputError
from qxr.lazy.blocks import require_memory
from qxr.lazy.chunks import opened_bytes
from qxr.lazy.journal import Journal
from qxr.lazy.regrouping import recut
from qxr.lazy.waves import loaded

_KEPT_WHOLE = ("time", "depth", "lag", "tile", "layer")


def auto_chunks(variable: xr.Variable, nbytes: int | None = None) -> dict[Hashable, int]:
    """Chunks of whole traces that are contiguous in the file, and aligned with its own."""
    stored = variable.encoding.get("preferred_chunks", {})
    chunks = {
        d: n if d in _KEPT_WHOLE else min(stored.get(d, 1), n) for d, n in variable.sizes.items()
    }
    room = (nbytes or opened_bytes()) // variable.dtype.itemsize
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
        if values.chunks is not None and values.dtype.kind in "biufcV" and values.size
    }


def in_multiples(values: xr.Variable, stored: Sequence[int]) -> xr.Variable:
    """Lazy ``values`` in chunks that hold whole ``stored`` ones, so that one task writes each."""
    pairs = zip(values.chunksizes.items(), stored, strict=True)
    return recut(values, {dim: max(round(max(cuts) / n), 1) * n for (dim, cuts), n in pairs})


def stored_chunks(name: Hashable, values: xr.Variable, asked: Any) -> tuple[int, ...] | None:
    """The chunks that are ``asked``; or those of its own file, if they divide its lazy ones."""
    if asked is not None:
        lengths = (asked,) * values.ndim if isinstance(asked, int) else tuple(asked)
        if len(lengths) != values.ndim or not all(isinstance(n, Integral) and n for n in lengths):
            raise InputError(f"The chunks of {name!r} need a length for each of {values.dims}.")
        return within(values, dict(zip(values.dims, lengths, strict=True)))
    filed = values.encoding.get("preferred_chunks", {})
    if filed.keys() != set(values.dims) or not all(isinstance(n, Integral) for n in filed.values()):
        return None
    divides = all(n % filed[d] == 0 for d, cuts in values.chunksizes.items() for n in cuts[:-1])
    return within(values, filed) if divides else None


def within(values: xr.Variable, lengths: Mapping[Hashable, int]) -> tuple[int, ...]:
    """The shape of a chunk, which is no larger than the array. A length of −1 is all of it."""
    return tuple(n if lengths[d] < 0 else min(lengths[d], n) for d, n in values.sizes.items())


def in_memory(ds: xr.Dataset, journal: Journal) -> xr.Dataset:
    """The dataset, computed in waves, for a format that is written in one go."""
    require_memory(ds.nbytes, "Save it as .nc or .zarr.")
    return ds.assign(loaded(streamed(ds), journal)).compute()
