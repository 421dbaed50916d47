"""Which trace-header words qxr reads and writes, and how a user names others."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from qxr.errors import InputError
from qxr.io.segy.decoding import TRACE_HEADER_BYTES, Layout, Word
from qxr.kernels.core.types import Array
from qxr.schema.names import SURVEY_ALIASES

GEOMETRY = {
    "inline": Word(189, "i4"),
    "crossline": Word(193, "i4"),
    "cdp": Word(21, "i4"),
    "shot": Word(9, "i4"),
    "channel": Word(13, "i4"),
    "offset": Word(37, "i4"),
    "cdp_x": Word(181, "i4"),
    "cdp_y": Word(185, "i4"),
}
FIXED = {
    "_sequence": Word(1, "i4"),
    "_kind": Word(29, "i2"),
    "_coordinate_scalar": Word(71, "i2"),
    "_source_x": Word(73, "i4"),
    "_source_y": Word(77, "i4"),
    "_receiver_x": Word(81, "i4"),
    "_receiver_y": Word(85, "i4"),
    "_coordinate_units": Word(89, "i2"),
    "_delay": Word(109, "i2"),
    "_samples": Word(115, "u2"),
    "_interval": Word(117, "i2"),
    "_time_scalar": Word(215, "i2"),
}
WRITTEN = {"_in_ensemble": Word(25, "i4")}
ANGULAR_UNITS = {2: "arc seconds", 3: "degrees", 4: "DDDMMSS"}
LIVE, DEAD, DUMMY = 1, 2, 3

TYPES = {"int16": "i2", "int32": "i4", "float32": "f4"}
LAST_SHARED_WITH_SU = 180
_TIME_SCALARS = (10, 100, 1000, 10000)
_RESERVED = ("time", "trace", "slot", "live", "amplitude")


def is_seismic(kinds: Array) -> Array:
    """Whether traces with these identification codes hold data."""
    return ~np.isin(kinds, (DEAD, DUMMY))


def scaled(values: Array, scalar: Array) -> Array:
    """SEG-Y's scalars multiply if positive and divide if negative."""
    scalar = scalar.astype(float)
    return values * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def delays(delay: Array, scalar: Array) -> Array:
    """The time of each trace's first sample, in microseconds."""
    return 1000 * scaled(delay, np.where(np.isin(np.abs(scalar), _TIME_SCALARS), scalar, 1))


def chosen(layout: Layout, headers: Mapping[str, Any] | None) -> dict[str, Word]:
    """The words to read: the standard's, changed and added to by a user's ``headers``."""
    if headers is not None and not isinstance(headers, Mapping):
        raise InputError("headers maps names to bytes, as in {'inline': 9, 'crossline': 21}.")
    given = {SURVEY_ALIASES.get(k, k): v for k, v in (headers or {}).items()}
    if "angles" in layout.marks and not {"angle", "offset"} & set(given):
        given["angle"] = GEOMETRY["offset"].byte
    if "counted" in layout.marks:
        given.setdefault("cdp", None)
    named = {name: _word(name, value) for name, value in given.items() if value is not None}
    taken = {word.byte for word in named.values()}
    standard = {
        name: word
        for name, word in (GEOMETRY | FIXED).items()
        if name not in given
        and not (name in GEOMETRY and word.byte in taken)
        and not (layout.is_su and word.byte > LAST_SHARED_WITH_SU)
    }
    return standard | named


def _word(name: Any, value: Any) -> Word:
    from segyio.tracefield import keys

    if not isinstance(name, str) or name in _RESERVED or not name[:1].isalpha():
        raise InputError(
            f"{name!r} cannot name a header; use one of {[*GEOMETRY, 'angle']}, or your own."
        )
    byte, kind = value if isinstance(value, tuple | list) and len(value) == 2 else (value, None)
    byte = keys.get(byte, byte) if isinstance(byte, str) else byte
    if isinstance(byte, Integral) and kind in (None, *TYPES):
        starts = set(keys.values())
        short = byte in starts and int(byte) + 2 in starts
        word = Word(int(byte), TYPES[kind] if kind else "i2" if short else "i4")
        if 1 <= word.byte <= TRACE_HEADER_BYTES + 1 - int(word.kind[1]):
            return word
    raise InputError(
        f"headers[{name!r}] must be a byte from 1 to 237, a segyio field name, or a pair such as "
        f"(189, 'int16') with a type from {list(TYPES)}; not {value!r}."
    )


def type_name(word: Word) -> str:
    """A word's type, as ``headers`` spells it."""
    return next(name for name, kind in TYPES.items() if kind == word.kind)
