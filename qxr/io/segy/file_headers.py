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
_CARD = re.compile(r"C ?\d{0,2}(?: |$)")  # the start of a line, which is numbered afresh
_ENDS = re.compile(r"SEG.?Y.?REV.*|END (TEXTUAL HEADER|EBCDIC)", re.IGNORECASE)
OUR_NOTE = "QXR: "  # marks qxr's lines, so that a later save replaces them
_MOST_HISTORY = 8  # lines, of the latest steps
_LAST_ASSIGNED = 3260  # of the binary header's first bytes, which every revision shares
_INT16 = 32767
_IEEE, _REVISION_1 = 5, 1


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
    own = dict(enumerate(notes, first)) | dict(enumerate(_ENDING, room))
    kept = dict(enumerate(lines))
    cards = [kept.get(n) or f"C{n + 1:2d} {own.get(n, '')}" for n in range(_LINES)]
    return "".join(card.ljust(_WIDTH) for card in cards).encode("cp037", "replace")


def _last_gap(lines: list[str], size: int) -> int | None:
    """The line at which the last run of ``size`` empty lines or more begins."""
    used = "".join("x" if line else " " for line in lines).ljust(_LINES - len(_ENDING))
    gaps = list(re.finditer(f" {{{size},}}", used))
    return gaps[-1].start() if gaps else None


def _earlier_lines(header: object) -> list[str]:
    """A header's lines. Blank cards, qxr's own and the standard's ending are left empty."""
    lines = [
        line[k : k + _WIDTH]
        for line in str(header).split("\n")
        for k in range(0, len(line) or 1, _WIDTH)
    ]
    lines = [line if _is_users(_body(line)) else "" for line in lines]
    while lines and not lines[-1]:
        lines.pop()
    return lines


def _is_users(body: str) -> bool:
    return bool(body) and not body.startswith(OUR_NOTE) and not _ENDS.fullmatch(body)


def _body(line: str) -> str:
    return (line[match.end() :] if (match := _CARD.match(line)) else line).strip()


def _notes(ds: xr.Dataset, data: xr.DataArray, places: Mapping[str, int], over: bool) -> list[str]:
    def wrapped(sentence: str) -> list[str]:
        return textwrap.wrap(sentence, _WIDTH - len("C40 " + OUR_NOTE))

    where = ", ".join(f"{name} {byte}" for name, byte in places.items())
    steps = [
        line for step in str(ds.attrs.get("history", "")).split("\n") for line in wrapped(step)
    ]
    lines = [
        *wrapped(
            f"{data.name} as IEEE floats, by qxr {__version__}."
            + " This overrides other lines." * over
        ),
        *wrapped(f"Header bytes: {where}" if where else ""),
        *steps[-_MOST_HISTORY:],
    ]
    return [OUR_NOTE + line for line in lines]


def binary(
    data: xr.DataArray, axis: schema.TimeAxis, fold: int, feet: bool, counted: bool
) -> bytes:
    """A new binary header, for gathers of ``fold`` traces whose CDPs may be merely ``counted``."""
    header = bytearray(FILE_HEADER_BYTES)
    as_recorded, by_cdp, stacked = 1, 2, 4
    is_vsp = "receiver_depth" in data.dims
    sorting = as_recorded if is_vsp or "channel" in data.dims else by_cdp if fold > 1 else stacked
    numbers = {
        3213: min(fold, _INT16),
        3227: min(fold, _INT16),
        3229: sorting,
        3255: 2 if feet else 1,
    }
    for byte, number in numbers.items():
        struct.pack_into(">H", header, byte - 1, number)
    marks = {
        "angles": "angle" in data.coords and "offset" not in data.dims,
        "counted": counted,
        "elevations": is_vsp and "tvdss" in data.coords,
        "hole_depths": is_vsp and "tvdss" not in data.coords,
        "numbered_components": "component" in data.dims and data["component"].dtype.kind in "iu",
    }
    return _completed(header, ">", axis, marks | _state(data))


def binary_like(source: Layout, data: xr.DataArray, axis: schema.TimeAxis) -> bytes:
    """The binary header of another file, but for how the samples are stored."""
    header = bytearray(FILE_HEADER_BYTES)
    if not source.is_su:
        with source.path.open("rb") as file:
            header[:_LAST_ASSIGNED] = file.read(_LAST_ASSIGNED)
    marks = {
        **{name: name in source.marks for name in decoding.MARKS},
        **_state(data),
    }
    return _completed(header, source.order, axis, marks)


def _state(data: xr.DataArray) -> dict[str, bool]:
    """The marks that say what has been done to gathers."""
    done = schema.applied(data)
    return {"flattened": schema.is_flattened(data), **{step: step in done for step in STEPS}}


def _completed(
    header: bytearray, order: str, axis: schema.TimeAxis, marks: dict[str, bool]
) -> bytes:
    fixed_length = 1
    numbers = {3217: round(axis.dt * 1e6), 3221: axis.size, 3225: _IEEE, 3503: fixed_length}
    for byte, number in numbers.items():
        struct.pack_into(f"{order}H", header, byte - 1, number)
    header[3500] = _REVISION_1
    for name, (byte, mark) in decoding.MARKS.items():
        if marks[name]:
            header[byte - 1 : byte - 1 + len(mark)] = mark
    return bytes(header[TEXT_BYTES:])
