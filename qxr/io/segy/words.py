"""Which trace-header words qxr reads and writes, and how a user names others."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.segy import decoding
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
    "_in_ensemble": Word(25, "i4"),
    "_kind": Word(29, "i2"),
    "_receiver_elevation": Word(41, "i4"),
    "_surface_elevation": Word(45, "i4"),
    "_source_depth": Word(49, "i4"),
    "_receiver_datum": Word(53, "i4"),
    "_elevation_scalar": Word(69, "i2"),
    "_coordinate_scalar": Word(71, "i2"),
    "_source_x": Word(73, "i4"),
    "_source_y": Word(77, "i4"),
    "_receiver_x": Word(81, "i4"),
    "_receiver_y": Word(85, "i4"),
    "_coordinate_units": Word(89, "i2"),
    "_delay": Word(109, "i2"),
    "_interval": Word(117, "u2"),
    "_weighting_factor": decoding.WEIGHTING,
    "_time_scalar": Word(215, "i2"),
}
ALL = GEOMETRY | FIXED | {"_sequence": Word(1, "i4"), "_samples": Word(115, "u2")}
ANGULAR_UNITS = {2: "arc seconds", 3: "degrees", 4: "DDDMMSS"}
TYPES = {"int16": "i2", "int32": "i4", "float32": "f4", "ibm": decoding.IBM, "ibm32": decoding.IBM}
LAST_SHARED_WITH_SU = 180  # Seismic Unix gives later bytes meanings of its own

LIVE, DEAD, DUMMY = 1, 2, 3
COMPONENTS = {
    11: "pressure",
    12: "vertical",
    13: "crossline",
    14: "inline",
    15: "rotated vertical",
    16: "transverse",
    17: "radial",
}
AUXILIARY = (*range(4, 11), *range(18, 22))
"""Time breaks, upholes, sweeps, timing, water breaks, gun signatures and vibrator signals."""

_SU_DEPTH_STEP = Word(181, "f4")
_TIME_SCALARS = (10, 100, 1000, 10000)
_RESERVED = ("time", "depth", "trace", "slot", "live", "amplitude")

_HALF_RANGE = 2**15
"""Tells one 4-byte word from two 2-byte words. If the upper two bytes change while the 4-byte value
moves by less than this, the change is a carry from the lower two, so they are one number."""


def is_seismic(kinds: Array) -> Array:
    """Whether traces with these identification codes hold data."""
    return ~np.isin(kinds, (DEAD, DUMMY, *AUXILIARY))


def scaled(values: Array, scalar: Array) -> Array:
    """SEG-Y's scalars multiply if positive and divide if negative."""
    scalar = scalar.astype(float)
    return values * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def delays(delay: Array, scalar: Array, layout: Layout) -> Array:
    """The time of each trace's first sample, in microseconds.

    Revision 0 left the scalar's bytes free, so there they count only if every trace has a scalar.
    """
    valid = np.isin(np.abs(scalar), _TIME_SCALARS)
    if not layout.revision and not (valid | (np.abs(scalar) <= 1)).all():
        valid[:] = False
    return 1000 * scaled(delay, np.where(valid, scalar, 1))


def without_scales(headers: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, float]]:
    """A user's ``headers`` under qxr's names; and apart from them, the scales that some end in."""
    if headers is not None and not isinstance(headers, Mapping):
        raise InputError("headers maps names to bytes, as in {'inline': 9, 'crossline': 21}.")
    plain, scales = {SURVEY_ALIASES.get(k, k): v for k, v in (headers or {}).items()}, {}
    for name, value in plain.items():
        if isinstance(value, tuple | list) and len(value) > 1 and isinstance(value[-1], Real):
            if not (np.isfinite(float(value[-1])) and value[-1]):
                raise InputError(f"The scale of headers[{name!r}] must be finite, and not 0.")
            scales[name] = float(value[-1])
            plain[name] = value[0] if len(value) == 2 else tuple(value[:-1])
    return plain, scales


def chosen(layout: Layout, headers: Mapping[str, Any]) -> tuple[dict[str, Word], dict[str, Word]]:
    """The standard's words that still stand, and those that a user's ``headers`` or a mark name."""
    given = dict(headers)
    if "angles" in layout.marks and not {"angle", "offset"} & set(given):
        given["angle"] = GEOMETRY["offset"].byte
    if "numbered_components" in layout.marks:
        given.setdefault("component", (FIXED["_in_ensemble"].byte, "int32"))
    if "counted" in layout.marks:
        given.setdefault("cdp", None)
    asked = {name: _parsed(name, value) for name, value in given.items() if value is not None}
    named = _sized(layout, asked)
    standard = {
        name: word
        for name, word in (GEOMETRY | FIXED).items()
        if name not in given
        and given.get(name[1:], True) is not None
        and not _is_taken(name, word, named)
        and not (layout.is_su and word.byte > LAST_SHARED_WITH_SU)
    }
    return standard | ({"_depth_step": _SU_DEPTH_STEP} if layout.is_su else {}), named


def _is_taken(name: str, word: Word, named: Mapping[str, Word]) -> bool:
    """Whether the user has given a standard word's bytes another meaning.

    Giving a new name to exactly the bytes of a ``FIXED`` word does not: it only adds a coordinate.
    """
    for other, claim in named.items():
        overlaps = claim.byte < word.byte + word.size and word.byte < claim.byte + claim.size
        only_seen = name in FIXED and other not in (*GEOMETRY, "angle") and claim.size == word.size
        if overlaps and not (only_seen and claim.byte == word.byte):
            return True
    return False


def _parsed(name: Any, value: Any) -> tuple[int, str | None]:
    """The byte and the kind that a user's entry asks for; no kind if it could be 2 bytes or 4."""
    from segyio.tracefield import keys

    if not isinstance(name, str) or name in _RESERVED or not name[:1].isalpha():
        raise InputError(
            f"{name!r} cannot name a header; use one of {[*GEOMETRY, 'angle']}, or your own."
        )
    field, kind = value if isinstance(value, tuple | list) and len(value) == 2 else (value, None)
    byte = keys.get(field, field) if isinstance(field, str) else field
    if isinstance(byte, Integral) and kind in (None, *TYPES):
        short = {int(byte), int(byte) + 2} <= set(keys.values())  # in the standard
        word = Word(int(byte), TYPES[kind] if kind else "i2" if short else "i4")
        if 1 <= word.byte <= TRACE_HEADER_BYTES + 1 - word.size:
            doubtful = short and kind is None and not isinstance(field, str)
            return word.byte, None if doubtful else word.kind
    raise InputError(
        f"headers[{name!r}] must be a byte from 1 to 237, a segyio field name, or a pair such as "
        f"(189, 'int16') with a type from {list(TYPES)}, and perhaps a scale; not {value!r}."
    )


def _sized(layout: Layout, asked: Mapping[str, tuple[int, str | None]]) -> dict[str, Word]:
    """The words, with the values deciding where the standard's 2 bytes may have been used as 4."""
    starts = {byte for byte, _ in asked.values()}
    doubtful = {
        name: byte for name, (byte, kind) in asked.items() if not kind and byte + 2 not in starts
    }
    whole = decoding.read_words(layout, {name: Word(byte, "i4") for name, byte in doubtful.items()})
    kinds = {name: _kind_of(name, doubtful[name], values, layout) for name, values in whole.items()}
    return {name: Word(byte, kind or kinds.get(name, "i2")) for name, (byte, kind) in asked.items()}


def _kind_of(name: str, byte: int, whole: Array, layout: Layout) -> str:
    high, low = whole >> 16, whole & 0xFFFF
    named, beside = (high, low) if layout.order == ">" else (low, high)
    if not beside.any():
        return "i4" if layout.order == "<" and (named >= _HALF_RANGE).any() else "i2"
    changes = np.diff(high) != 0
    carries = (
        changes.any() and np.median(np.abs(np.diff(whole.astype(float)))[changes]) < _HALF_RANGE
    )
    if name in ("cdp_x", "cdp_y") or carries or np.isin(high, (0, -1)).all():
        return "i4"
    if not changes.any() and np.ptp(low):
        warn(
            f"{name} is read from the 2 bytes at {byte}, as the standard has it, but could be 4 "
            f"bytes. Say which, as in headers={{{name!r}: ({byte}, 'int32')}}."
        )
    return "i2"
