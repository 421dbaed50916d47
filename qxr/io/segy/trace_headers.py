"""What the trace headers of a file say, read once for all that arranges and checks its traces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.segy import decoding, words
from qxr.io.segy.decoding import Layout, Word
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.schema.units import scaled

MOST_TRACES = 2**31 - 1
_BYTES_PER_TRACE = 160  # of memory, while the headers are sorted


@dataclass
class Headers:
    """Arrays are on (trace,), in the file's order."""

    layout: Layout
    given: dict[str, Any]  # the user's ``headers``, without their scales
    scales: dict[str, float]
    named: list[str]  # the words that the user has asked for, or a mark of qxr's has
    words: dict[str, Word]  # all that were read
    raw: dict[str, Array]  # as they are stored
    values: dict[str, Array]  # of those that may become coordinates, and are not zero throughout
    live: Array

    def varies(self, name: str, by: float = 0) -> bool:
        """Whether one of the ``values`` differs by more than this among the live traces."""
        return name in self.values and bool(np.ptp(self.values[name][self.live]) > by)

    def elevation(self, name: str) -> Array:
        """A word times the scalar of elevations, in metres."""
        return self.layout.unit * words.scaled(self.raw[name], self.raw["_elevation_scalar"])

    def on_map(self, values: Array) -> Array:
        """Positions or distances, times the scalar of coordinates."""
        return words.scaled(values, self.raw["_coordinate_scalar"])

    def is_angular(self) -> bool:
        """Whether any position is a longitude and a latitude."""
        units = self.raw["_coordinate_units"][self.live]
        return bool(np.isin(units, list(words.ANGULAR_UNITS)).any())

    def ends(self) -> list[list[Array]]:
        """X and Y of the source and of the receiver. One at (0, 0) throughout was left blank."""
        both = ([self.raw[f"_{end}_{axis}"] for axis in "xy"] for end in ("source", "receiver"))
        return [end for end in both if any(map(np.any, end))]

    def distances(self, *, from_origin: bool = False) -> Array | None:
        """From source to receiver, in the file's unit; None if the positions do not tell.

        If they count ``from_origin``, one end may be blank.
        """
        if self.is_angular() or len(self.ends()) < 2 - from_origin:
            return None
        sides = (self.raw[f"_receiver_{a}"].astype(float) - self.raw[f"_source_{a}"] for a in "xy")
        return self.on_map(np.hypot(*sides))

    def provenance(self, name: str) -> dict[str, Any]:
        """Attributes that say which word a coordinate came from, so that ``like=`` finds it."""
        word = self.words[name]
        attrs: dict[str, Any] = {"header_byte": word.byte}
        if word.kind != "i4":
            attrs["header_type"] = next(n for n, kind in words.TYPES.items() if kind == word.kind)
        return attrs | ({"header_scale": self.scales[name]} if name in self.scales else {})


def read(layout: Layout, headers: Mapping[str, Any] | None) -> Headers:
    """The standard's words, changed and added to by a user's ``headers``.

    A word of ``FIXED`` is zero throughout if the user has named its bytes for something else, or
    has given None for it.
    """
    file = layout.path.name
    if layout.count > MOST_TRACES:
        raise InputError(
            f"{file} has {layout.count:,} traces; split it into files of {MOST_TRACES:,}."
        )
    blocks.require_memory(layout.count * _BYTES_PER_TRACE, "Split the file into several.")
    given, scales = words.without_scales(headers)
    standard, named = words.chosen(layout, given)
    raw = dict.fromkeys(words.FIXED, np.broadcast_to(np.int16(0), layout.count))
    for name, column in decoding.read_words(layout, standard | named).items():
        # A word that is zero throughout need not take up memory.
        raw[name] = column if column.any() else np.broadcast_to(column[0], column.shape)
    live = words.is_seismic(raw["_kind"])
    if not live.any():
        warn(f"Every trace of {file} is marked dead or auxiliary; the mark is ignored.")
        live[:] = True
    values = {}
    for name, column in raw.items():
        if name[0] != "_" and (column[live].any() or name == "angle"):
            values[name] = _as_labels(column, scales.get(name))
        elif name in given:
            warn(f"{name} (byte {named[name].byte}) is zero throughout {file}.")
    return Headers(layout, given, scales, list(named), standard | named, raw, values, live)


def _as_labels(word: Array, scale: float | None) -> Array:
    """A word times the user's scale, in whole numbers if it still has them, as labels do."""
    values = np.nan_to_num(word) if word.dtype.kind == "f" else word.astype(np.int32, copy=False)
    if scale is None:
        return values
    result = scaled(values.astype(float), scale) if scale > 0 else values * scale
    fits = (result == result.round()).all() and np.abs(result).max() <= MOST_TRACES
    return result.astype(np.int32) if fits else result
