"""The text header and the binary header of a SEG-Y file that qxr writes."""

import re
import struct
import textwrap
from collections.abc import Mapping

import xarray as xr

from qxr import schema
from qxr._version import __version__
from qxr.errors import warn
from qxr.io.segy import decoding
from qxr.io.segy.decoding import FILE_HEADER_BYTES, TEXT_BYTES, Layout
from qxr.schema.state import STEPS

_LINES, _WIDTH = 40, 80
_ENDING = ("SEG Y REV1", "END TEXTUAL HEADER")  # what revision 1 asks of lines 39 and 40
_CARD = re.compile(r"^C ?\d{0,2}(?: |$)")  # the start of a line, which is numbered afresh
_ENDS = re.compile(r"SEG.?Y.?REV.*|END (TEXTUAL HEADER|EBCDIC)", re.IGNORECASE)
OUR_NOTE = "QXR: "  # marks qxr's lines, so that a later save replaces them
_MOST_HISTORY = 8  # lines, of the latest steps
_LAST_ASSIGNED = 3260  # of the binary header's first bytes, which every revision shares
_INT16 = 32767
IEEE, _REVISION_1 = 5, 1


def text(ds: xr.Dataset, data: xr.DataArray, places: Mapping[str, int], earlier: str = "") -> bytes:
    """The earlier header's lines, with what was done and in which bytes the ``places`` now are."""
    lines = _earlier_lines(ds.attrs.get("text_header", earlier))
    notes = _notes(ds, data, places, any(lines))
    room = _LINES - len(_ENDING)
    first = _last_gap(lines, len(notes)) if len(lines) <= room else None
    if first is None:
        lines = [line for line in lines if line]
        first = min(len(lines), room - len(notes))
        if first < len(lines):
            warn(
                f"The text header has room for {first} of its {len(lines)} lines beside qxr's "
                "notes; the last are left out."
            )
        lines = lines[:first]
    added = dict(enumerate(notes, first)) | dict(enumerate(_ENDING, room))
    kept = dict(enumerate(lines))
    cards = [kept.get(n) or f"C{n + 1:2d} {added.get(n, '')}" for n in range(_LINES)]
    return "".join(card.ljust(_WIDTH) for card in cards).encode("cp037", "replace")


def _last_gap(lines: list[str], size: int) -> int | None:
    """The line at which the last run of ``size`` empty lines or more begins."""
    used = "".join("x" if line else " " for line in lines).ljust(_LINES - len(_ENDING))
    gaps = list(re.finditer(f" {{{size},}}", used))
    return gaps[-1].start() if gaps else None


def _earlier_lines(header: object) -> list[str]:
    """A header's lines. Blank cards, qxr's own and the standard's ending are left empty."""
    cards = re.findall(f"^$|.{{1,{_WIDTH}}}", str(header), re.MULTILINE)
    lines = [card if _is_users(card) else "" for card in cards]
    while lines and not lines[-1]:
        lines.pop()
    return lines


def _is_users(card: str) -> bool:
    body = _CARD.sub("", card).strip()
    return bool(body) and not body.startswith(OUR_NOTE) and not _ENDS.fullmatch(body)


def _notes(ds: xr.Dataset, data: xr.DataArray, places: Mapping[str, int], over: bool) -> list[str]:
    wrapped = textwrap.TextWrapper(_WIDTH - len("C40 " + OUR_NOTE)).wrap
    what = f"{data.name} as IEEE floats, by qxr {__version__}."
    where = ", ".join(f"{name} {byte}" for name, byte in places.items())
    history = str(ds.attrs.get("history", "")).split("\n")
    lines = wrapped(what + " This overrides other lines." * over)
    lines += wrapped(f"Header bytes: {where}" if where else "")
    lines += [line for step in history for line in wrapped(step)][-_MOST_HISTORY:]
    return [OUR_NOTE + line for line in lines]


def has_angles(data: xr.DataArray) -> bool:
    """Whether angles take the place of offsets in the trace headers."""
    return "angle" in data.coords and "offset" not in data.dims


def binary(
    data: xr.DataArray, axis: schema.TimeAxis, fold: int, feet: bool, counted: bool
) -> bytes:
    """A new binary header, for gathers of ``fold`` traces whose CDPs may be merely ``counted``."""
    as_recorded, by_cdp, stacked = 1, 2, 4
    is_vsp = "receiver_depth" in data.dims
    sorting = as_recorded if is_vsp or "channel" in data.dims else by_cdp if fold > 1 else stacked
    header, fold = bytearray(FILE_HEADER_BYTES), min(fold, _INT16)
    _put(header, ">", {3213: fold, 3227: fold, 3229: sorting, 3255: 2 if feet else 1})
    marks = {
        "angles": has_angles(data),
        "counted": counted,
        "elevations": is_vsp and "tvdss" in data.coords,
        "hole_depths": is_vsp and "tvdss" not in data.coords,
        "numbered_components": "component" in data.dims and data["component"].dtype.kind in "iu",
    }
    return _completed(header, ">", data, axis, marks)


def binary_like(source: Layout, data: xr.DataArray, axis: schema.TimeAxis) -> bytes:
    """The binary header of another file, but for how the samples are stored."""
    header = bytearray(FILE_HEADER_BYTES)
    if not source.is_su:
        with source.path.open("rb") as file:
            header[:_LAST_ASSIGNED] = file.read(_LAST_ASSIGNED)
    return _completed(header, source.order, data, axis, dict.fromkeys(source.marks, True))


def _completed(
    header: bytearray, order: str, data: xr.DataArray, axis: schema.TimeAxis, marks: dict[str, bool]
) -> bytes:
    """With the sampling, the ``marks``, and those that say what has been done to the gathers."""
    fixed_length, done = 1, schema.applied(data)
    numbers = {3217: round(axis.dt * 1e6), 3221: axis.size, 3225: IEEE, 3503: fixed_length}
    _put(header, order, numbers)
    header[3500] = _REVISION_1
    marks = marks | {"flattened": schema.is_flattened(data)} | {s: s in done for s in STEPS}
    for name, (byte, mark) in decoding.MARKS.items():
        if marks.get(name):
            header[byte - 1 : byte - 1 + len(mark)] = mark
    return bytes(header[TEXT_BYTES:])


def _put(header: bytearray, order: str, numbers: dict[int, int]) -> None:
    for byte, number in numbers.items():
        struct.pack_into(f"{order}H", header, byte - 1, number)
