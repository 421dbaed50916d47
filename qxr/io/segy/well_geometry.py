"""Where a VSP's receivers and source were: the readings that its headers allow, and their judge.

By the standard, bytes 41 and 45 hold the elevations of the receiver and of the source's surface,
byte 49 the source's depth below that surface, and byte 69 the scalar of all three. Files differ
from that in a few ways, so the depths and the offsets each have a list of readings, the likeliest
first. That one stands unless the physics rules it out. Lengths are metres, on (trace,).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qxr.io.segy import words
from qxr.io.segy.decoding import Word
from qxr.io.segy.first_arrivals import Arrivals
from qxr.io.segy.offsets import distances
from qxr.kernels.core.types import Array

_SCALED = range(41, 69)  # the bytes that the scalar of elevations applies to
_ABOVE_SOURCE = 0.1  # of the levels' span, by which a wellhead may stand above the source's ground
_LONGEST_HOLE, _FARTHEST_SOURCE = 16e3, 50e3  # m; the longest hole drilled is about 15 km
_ALONG_HOLE = (0.5, 5.0)  # a hole's length over its vertical depth, whatever their datums
_EARLY = 0.03  # the share of traces whose strongest wave may be noise, and so come too soon
_SLOWEST_ROCK = 1400.0  # m/s, of a P wave. A sea floor's echo seems to go at half that


class Reading(NamedTuple):
    """One meaning of the headers."""

    source: str  # in words
    lengths: dict[str, Array]  # by the names of the coordinates; the first is the one that is read
    is_doubtful: bool = False  # so that the user must be told, even if nothing rules it out

    @property
    def values(self) -> Array:
        return next(iter(self.lengths.values()))

    @property
    def height(self) -> Array:
        """Of the source above each receiver, by a reading of the depths."""
        found = self.lengths
        if "tvdss" in found:
            return found["tvdss"] + found["surface_elevation"] - found["source_depth"]
        return found.get("tvd", self.values) - found["source_depth"]


class Verdict(NamedTuple):
    """What the physics leaves of a list of readings."""

    kept: Reading
    account: str = ""  # of each reading and its fault, if there is any doubt
    is_settled: bool = True  # not if none remains, or several do


@dataclass(frozen=True)
class Headers:
    """The words of a VSP, and the traces that are judged."""

    raw: Mapping[str, Array]
    live: Array
    unit: float  # metres in the file's unit of length

    def elevation(self, name: str) -> Array:
        """A word times the scalar of elevations."""
        return self.unit * words.scaled(self.raw[name], self.raw["_elevation_scalar"])

    def span(self, reading: Reading) -> str:
        """A reading and its values, in words."""
        values = reading.values[self.live]
        return f"{reading.source} ({values.min():,.6g} to {values.max():,.6g} m)"


def depths(headers: Headers) -> list[Reading]:
    """Byte 41 as elevations, and as depths."""
    receiver, surface = (headers.elevation(f"_{at}_elevation") for at in ("receiver", "surface"))
    buried, heights = headers.elevation("_source_depth"), receiver[headers.live]
    # The surface is that at the source, which may move. Depths count from one height.
    tops = {"byte 45": surface, "byte 53": headers.elevation("_receiver_datum")}
    tops = {name: np.median(v[headers.live]) for name, v in tops.items() if v[headers.live].any()}
    if "byte 45" not in tops and heights.max() <= 0:
        tops = {}  # at sea, byte 53 is the rig's floor
    above = heights.max() - _ABOVE_SOURCE * np.ptp(heights)
    stated = [(name, top) for name, top in (tops | {"sea level": 0.0}).items() if top >= above]
    name, top = stated[0] if stated else ("the highest level", heights.max())
    as_elevations = Reading(
        f"elevations at byte 41, below {name}",
        {
            "receiver_depth": top - receiver,
            "tvdss": 0.0 - receiver,
            "surface_elevation": np.full(receiver.size, top),
            "source_depth": buried + (top - surface if "byte 45" in tops else 0),
        },
        is_doubtful=not stated,
    )
    as_depths = Reading(
        "depths at byte 41",
        {"receiver_depth": receiver, "source_depth": buried},
    )
    if heights.min() < 0:  # which as depths would lie in the air, or run the same way
        return [as_elevations]
    return [as_elevations, as_depths] if stated else [as_depths, as_elevations]


def named_depths(headers: Headers, values: Array, word: Word, scale: float | None) -> list[Reading]:
    """The word that the user has named, without and with the scalar of byte 69."""
    vertical = {"source_depth": headers.elevation("_source_depth")}
    if word.byte != 41 and np.ptp(headers.raw["_receiver_elevation"][headers.live]):
        vertical = dict(depths(headers)[0].lengths)
        if "tvdss" not in vertical:
            vertical["tvd"] = vertical["receiver_depth"]
        del vertical["receiver_depth"]
    columns = {
        f"byte {word.byte}": values.astype(float),
        f"byte {word.byte}, scaled by byte 69": words.scaled(
            values, headers.raw["_elevation_scalar"]
        ),
    }
    found = [
        Reading(source, {"receiver_depth": headers.unit * _downward(column, headers), **vertical})
        for source, column in columns.items()
    ]
    if word.byte in _SCALED and scale in (None, 1):
        return found[1:]
    return found if scale is None else found[:1]


def _offsets(headers: Headers, word: Array | None, height: Array, as_stated: bool) -> list[Reading]:
    """The positions of source and receiver, and the offset ``word``, which may be ``as_stated``."""
    raw, live, found = headers.raw, headers.live, {}
    if (between := distances(raw, live)) is not None:
        found["the positions at bytes 73 to 88"] = headers.unit * between
    if word is not None:
        size = headers.unit * np.abs(word.astype(float))
        if as_stated:
            return [Reading("the offset word", {"offset": size})]
        found["byte 37"] = _sideways(size, height, live)
        for byte, scalar in ((69, "_elevation_scalar"), (71, "_coordinate_scalar")):
            scaled = words.scaled(size, raw[scalar])
            found[f"byte 37, scaled by byte {byte}"] = _sideways(scaled, height, live)
    else:
        # One end may be the origin. If the other is on a map, the first was only left blank.
        between = distances(raw, live, from_origin=True)
        if between is not None and between[live].max() < _FARTHEST_SOURCE:
            found["the positions at bytes 73 to 88"] = headers.unit * between
        found["the empty byte 37"] = np.zeros(live.size)
    return [Reading(source, {"offset": column}) for source, column in found.items()]


def _downward(values: Array, headers: Headers) -> Array:
    known = values[headers.live]
    return values if known.max() >= -known.min() else 0.0 - values


def _sideways(word: Array, height: Array, live: Array) -> Array:
    """The horizontal distance, from a word that may hold the slant one, or the depth."""
    if (word[live] >= height[live] - 1).all() and np.ptp(word[live]) > np.ptp(height[live]) / 2:
        # A slant distance nears the height with depth, and a depth along the hole does not.
        excess = (word - height)[live][np.argsort(height[live])]
        return np.sqrt(np.maximum(word**2 - height**2, 0)) * (excess[0] > excess[-1] + 1)
    return word


def judged(
    readings: list[Reading], word: Array | None, as_stated: bool, headers: Headers, seen: Arrivals
) -> tuple[Verdict, Verdict]:
    """The verdicts on some readings of the depths, and then on the offsets that go with them."""

    def on_offsets(depth: Reading) -> Verdict:
        found = _offsets(headers, word, depth.height, as_stated)
        fault = partial(_fault_of_offsets, height=depth.height, headers=headers, arrivals=seen)
        return Verdict(found[0]) if as_stated else _verdict(found, fault, headers)

    def fault(depth: Reading) -> str:
        return _fault_of_depths(depth, on_offsets(depth).kept.values, headers, seen)

    on_depths = _verdict(readings, fault, headers)
    return on_depths, on_offsets(on_depths.kept)


def _verdict(readings: list[Reading], fault: Callable[[Reading], str], headers: Headers) -> Verdict:
    """The first reading, if it has no ``fault``; or else the only other that has none."""
    if not fault(readings[0]):
        return Verdict(readings[0], headers.span(readings[0]) * readings[0].is_doubtful)
    distinct: dict[bytes, Reading] = {}
    for one in readings:
        distinct.setdefault(one.values.tobytes(), one)
    faults = [(one, fault(one)) for one in distinct.values()]
    sound = [one for one, found in faults if not found]
    account = "; ".join(f"{headers.span(one)}: {found or 'possible'}" for one, found in faults)
    return Verdict((sound or readings)[0], account, is_settled=len(sound) == 1)


def _fault_of_offsets(reading: Reading, height: Array, headers: Headers, arrivals: Arrivals) -> str:
    """Why the source cannot have been so far from the well; or nothing, if it can."""
    if reading.values[headers.live].max() > _FARTHEST_SOURCE:
        return "no source is so far from its well"
    # Traces that come too soon even for a source at the well have been shifted, and say nothing.
    if _is_too_soon(np.hypot(reading.values, height), arrivals) and not _is_too_soon(
        height, arrivals
    ):
        return "the first breaks come too soon for them"
    return ""


def _fault_of_depths(reading: Reading, offset: Array, headers: Headers, arrivals: Arrivals) -> str:
    """Why the receivers cannot have been at these depths; or nothing, if they can."""
    from qxr.kernels.interval_q.vsp import picking

    deepest = reading.values[headers.live].max()
    if deepest > _LONGEST_HOLE:
        return "no well is so deep"
    vertical = (reading.height + reading.lengths["source_depth"])[headers.live].max()
    if vertical > 0 and not _ALONG_HOLE[0] <= deepest / vertical <= _ALONG_HOLE[1]:
        return "they do not fit the vertical depths at byte 41"
    speed = _speed(reading.height, offset, arrivals)
    if speed < 0:
        return "the first breaks would get earlier with depth"
    return f"the first breaks would go at {speed:,.0f} m/s" * bool(speed > picking.FASTEST_ROCK)


def is_direct_wave(height: Array, offset: Array, arrivals: Arrivals) -> bool:
    """Whether the first breaks plainly show a P wave that goes down these depths."""
    in_time = not _is_too_soon(np.hypot(height, offset), arrivals)
    return in_time and _speed(height, offset, arrivals) > _SLOWEST_ROCK


def _speed(height: Array, offset: Array, arrivals: Arrivals) -> float:
    """That of the first breaks down the hole; NaN if they hardly move, as on aligned traces.

    Far from the well, a wave that has dived may reach a deep level first, so those are left out.
    """
    from qxr.kernels.interval_q.vsp import picking

    height, offset = height[arrivals.traces], offset[arrivals.traces]
    distance, times = np.hypot(height, offset), np.where(offset < height, arrivals.first, np.nan)
    with np.errstate(all="ignore"):
        speed = picking.speed(distance, times)
    return speed if np.ptp(distance) > 2 * arrivals.period * abs(speed) else np.nan


def _is_too_soon(distance: Array, arrivals: Arrivals) -> bool:
    from qxr.kernels.interval_q.vsp import picking

    reach = picking.FASTEST_ROCK * (arrivals.strongest + arrivals.period)
    return bool(np.mean(distance[arrivals.traces] > reach) > _EARLY)
