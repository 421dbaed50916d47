"""Where a VSP's receivers and source were: the readings that its headers allow, and their judge.

By the standard, bytes 41 and 45 hold the elevations of the receiver and of the source's surface,
byte 49 the source's depth below that surface, and byte 69 the scalar of all three. Files differ
from that in a few ways, so the depths and the offsets each have a list of readings, the likeliest
first. That one stands unless the physics rules it out. Lengths are metres, on (trace,).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qxr.io.segy import words
from qxr.io.segy.first_arrivals import Arrivals
from qxr.io.segy.trace_headers import Headers
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp import picking
from qxr.kernels.rocks.properties import FASTEST_ROCK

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

    def span(self, live: Array) -> str:
        """The reading and its values, in words."""
        return f"{self.source} ({self.values[live].min():,.6g} to {self.values[live].max():,.6g} m)"


class Verdict(NamedTuple):
    """What the physics leaves of a list of readings."""

    kept: Reading
    account: str = ""  # of each reading and its fault, if there is any doubt
    is_settled: bool = True  # not if none remains, or several do


def _depths(headers: Headers, is_ours: bool) -> list[Reading]:
    """The readings that the headers allow. A file that qxr wrote says which is meant."""
    if "receiver_depth" in headers.values:
        return _of_named_word(headers)
    if not is_ours:
        return _of_byte_41(headers)
    surface = headers.elevation("_surface_elevation")
    depth = surface - headers.elevation("_receiver_elevation")
    lengths = {"receiver_depth": depth, "surface_elevation": surface}
    lengths |= {"tvdss": depth - surface} if "elevations" in headers.layout.marks else {}
    lengths |= {"source_depth": headers.elevation("_source_depth")}
    return [Reading("elevations at byte 41, below byte 45", lengths)]


def _of_byte_41(headers: Headers) -> list[Reading]:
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
    as_depths = Reading("depths at byte 41", {"receiver_depth": receiver, "source_depth": buried})
    if heights.min() < 0:  # which as depths would lie in the air, or run the same way
        return [as_elevations]
    return [as_elevations, as_depths] if stated else [as_depths, as_elevations]


def _of_named_word(headers: Headers) -> list[Reading]:
    """The word that the user has named, without and with the scalar of byte 69."""
    byte, values = headers.words["receiver_depth"].byte, headers.values["receiver_depth"]
    vertical = {"source_depth": headers.elevation("_source_depth")}
    if byte != 41 and np.ptp(headers.raw["_receiver_elevation"][headers.live]):
        vertical = dict(_of_byte_41(headers)[0].lengths)
        if "tvdss" not in vertical:
            vertical["tvd"] = vertical["receiver_depth"]
        del vertical["receiver_depth"]

    def reading(source: str, column: Array) -> Reading:
        known = column[headers.live]
        downward = column if known.max() >= -known.min() else 0.0 - column
        return Reading(source, {"receiver_depth": headers.layout.unit * downward, **vertical})

    plain = reading(f"byte {byte}", values.astype(float))
    scalar, scale = headers.raw["_elevation_scalar"], headers.scales.get("receiver_depth")
    scaled = reading(f"byte {byte}, scaled by byte 69", words.scaled(values, scalar))
    if byte in _SCALED and scale in (None, 1):
        return [scaled]
    return [plain, scaled] if scale is None else [plain]


def _offsets(headers: Headers, height: Array, as_stated: bool) -> list[Reading]:
    """The positions of source and receiver, and the offset word, which may be ``as_stated``."""
    unit, live, found = headers.layout.unit, headers.live, {}
    if (between := headers.distances()) is not None:
        found["the positions at bytes 73 to 88"] = unit * between
    if "offset" in headers.values:
        size = unit * np.abs(headers.values["offset"].astype(float))
        if as_stated:
            return [Reading("the offset word", {"offset": size})]
        found["byte 37"] = _sideways(size, height, live)
        for byte, scalar in ((69, "_elevation_scalar"), (71, "_coordinate_scalar")):
            scaled = words.scaled(size, headers.raw[scalar])
            found[f"byte 37, scaled by byte {byte}"] = _sideways(scaled, height, live)
    else:
        # One end may be the origin. If the other is on a map, the first was only left blank.
        between = headers.distances(from_origin=True)
        if between is not None and between[live].max() < _FARTHEST_SOURCE:
            found["the positions at bytes 73 to 88"] = unit * between
        found["the empty byte 37"] = np.zeros(live.size)
    return [Reading(source, {"offset": column}) for source, column in found.items()]


def _sideways(word: Array, height: Array, live: Array) -> Array:
    """The horizontal distance, from a word that may hold the slant one, or the depth."""
    if (word[live] >= height[live] - 1).all() and np.ptp(word[live]) > np.ptp(height[live]) / 2:
        # A slant distance nears the height with depth, and a depth along the hole does not.
        excess = (word - height)[live][np.argsort(height[live])]
        return np.sqrt(np.maximum(word**2 - height**2, 0)) * (excess[0] > excess[-1] + 1)
    return word


def judged(headers: Headers, seen: Arrivals, is_ours: bool) -> tuple[Verdict, Verdict]:
    """The verdicts on the readings of the depths, and then on the offsets that go with them."""
    live, as_stated = headers.live, is_ours or "offset" in headers.scales

    def on_offsets(depth: Reading) -> Verdict:
        found = _offsets(headers, depth.height, as_stated)
        fault = partial(_fault_of_offsets, height=depth.height, live=live, seen=seen)
        return Verdict(found[0]) if as_stated else _verdict(found, fault, live)

    def fault(depth: Reading) -> str:
        return _fault_of_depths(depth, on_offsets(depth).kept.values, live, seen)

    on_depths = _verdict(_depths(headers, is_ours), fault, live)
    return on_depths, on_offsets(on_depths.kept)


def _verdict(readings: list[Reading], fault: Callable[[Reading], str], live: Array) -> Verdict:
    """The first reading, if it has no ``fault``; or else the only other that has none."""
    if not fault(readings[0]):
        return Verdict(readings[0], readings[0].span(live) * readings[0].is_doubtful)
    distinct: dict[bytes, Reading] = {}
    for one in readings:
        distinct.setdefault(one.values.tobytes(), one)
    faults = [(one, fault(one)) for one in distinct.values()]
    sound = [one for one, found in faults if not found]
    account = "; ".join(f"{one.span(live)}: {found or 'possible'}" for one, found in faults)
    return Verdict((sound or readings)[0], account, is_settled=len(sound) == 1)


def _fault_of_offsets(reading: Reading, height: Array, live: Array, seen: Arrivals) -> str:
    """Why the source cannot have been so far from the well; or nothing, if it can."""
    if reading.values[live].max() > _FARTHEST_SOURCE:
        return "no source is so far from its well"
    # Traces that come too soon even for a source at the well have been shifted, and say nothing.
    if _is_too_soon(np.hypot(reading.values, height), seen) and not _is_too_soon(height, seen):
        return "the first breaks come too soon for them"
    return ""


def _fault_of_depths(reading: Reading, offset: Array, live: Array, seen: Arrivals) -> str:
    """Why the receivers cannot have been at these depths; or nothing, if they can."""
    deepest = reading.values[live].max()
    if deepest > _LONGEST_HOLE:
        return "no well is so deep"
    vertical = (reading.height + reading.lengths["source_depth"])[live].max()
    if vertical > 0 and not _ALONG_HOLE[0] <= deepest / vertical <= _ALONG_HOLE[1]:
        return "they do not fit the vertical depths at byte 41"
    speed = _speed(reading.height, offset, seen)
    if speed < 0:
        return "the first breaks would get earlier with depth"
    return f"the first breaks would go at {speed:,.0f} m/s" * bool(speed > FASTEST_ROCK)


def is_direct_wave(height: Array, offset: Array, arrivals: Arrivals) -> bool:
    """Whether the first breaks plainly show a P wave that goes down these depths."""
    in_time = not _is_too_soon(np.hypot(height, offset), arrivals)
    return in_time and _speed(height, offset, arrivals) > _SLOWEST_ROCK


def _speed(height: Array, offset: Array, arrivals: Arrivals) -> float:
    """That of the first breaks down the hole; NaN if they hardly move, as on aligned traces.

    Far from the well, a wave that has dived may reach a deep level first, so those are left out.
    """
    height, offset = height[arrivals.traces], offset[arrivals.traces]
    distance, times = np.hypot(height, offset), np.where(offset < height, arrivals.first, np.nan)
    with np.errstate(all="ignore"):
        speed = picking.speed(distance, times)
    return speed if np.ptp(distance) > 2 * arrivals.period * abs(speed) else np.nan


def _is_too_soon(distance: Array, arrivals: Arrivals) -> bool:
    reach = FASTEST_ROCK * (arrivals.strongest + arrivals.period)
    return bool(np.mean(distance[arrivals.traces] > reach) > _EARLY)
