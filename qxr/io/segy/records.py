"""Traces as the bytes of a SEG-Y file. Each task makes whole records, and writes them in place."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from qxr.io.chunking import auto_chunks
from qxr.io.segy.decoding import TRACE_HEADER_BYTES, Layout
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.journal import Journal
from qxr.lazy.regrouping import recut
from qxr.lazy.waves import Destination, compute_into

Headers = tuple[Callable[..., Array], list[xr.Variable]]
"""What makes headers on (trace, 240), from which traces have any sample and from these values."""


def chunked(data: xr.DataArray) -> xr.Variable:
    """The traces as a lazy array."""
    return data.variable if data.chunks else recut(data.variable, auto_chunks(data.variable))


def create(layout: Layout, count: int, head: bytes) -> None:
    """A file with these text and binary headers, and room for ``count`` traces."""
    with layout.path.open("wb") as file:
        file.write(head)
        file.truncate(layout.position(count))


def stream(
    traces: xr.Variable, places: xr.Variable, headers: Headers, layout: Layout, journal: Journal
) -> None:
    """Write ``traces`` into a file at their ``places``. One whose place is −1 is left out."""
    function, values = headers
    kind = np.dtype([("place", np.int64), ("bytes", np.uint8, layout.stride)])
    records = blocks.apply(
        _records,
        [(traces, ["time"]), *((each, []) for each in (places, *values))],
        {"records": Output((), kind)},
        params={"headers": function, "order": layout.order},
        fills=True,
        batch_bytes=2**23,
    )["records"]
    write = partial(_write, layout)
    compute_into([Destination(records.variable, write)], journal, by_workers=True)


def _records(
    samples: Array, places: Array, *values: Array, headers: Any, order: str, out: Any
) -> None:
    """Mutes become zeros."""
    records, known = out["records"], np.isfinite(samples)
    records["place"] = places
    records["bytes"][:, :TRACE_HEADER_BYTES] = headers(known.any(axis=1), *values)
    records["bytes"][:, TRACE_HEADER_BYTES:].view(f"{order}f4")[...] = np.where(known, samples, 0)


def _write(layout: Layout, _: tuple[slice, ...], block: Array) -> None:
    """Records never overlap, so workers may write at once. Neighbours in the file go together."""
    places, content = block.ravel()["place"], block.ravel()["bytes"]
    breaks = np.flatnonzero((np.diff(places) != 1) | (places[:-1] < 0)) + 1
    with layout.path.open("r+b") as file:
        for first, stop in pairwise([0, *breaks, places.size]):
            if places[first] >= 0:
                file.seek(layout.position(places[first]))
                file.write(np.ascontiguousarray(content[first:stop]).data)
