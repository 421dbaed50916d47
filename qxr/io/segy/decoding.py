"""All of qxr's own decoding of SEG-Y and Seismic Unix bytes. Byte numbers count from 1.

segyio 1.9.14 is not used for this. With no error, it misreads unnormalised IBM floats, an
unknown count of extended headers, and formats 4, 7 and 15, and it invents a sample interval.
"""

import mmap
import re
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.paths import Place, stamp
from qxr.kernels.core.types import Array
from qxr.schema.units import FOOT

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240

MARKS = {
    "angles": (3301, b"QXR ANGLE IN 37"),
    "flattened": (3321, b"QXR NMO APPLIED"),
    "counted": (3341, b"QXR CDP COUNTED"),
    "compensate": (3361, b"QXR LOSS UNDONE"),
    "correct_spreading": (3381, b"QXR SPREADING OUT"),
    "match_wavelet": (3401, b"QXR WAVELET MATCHED"),
    "trim": (3421, b"QXR TRIMMED"),
    "elevations": (3441, b"QXR VSP ELEVATIONS"),
    "hole_depths": (3461, b"QXR VSP ALONG HOLE"),
    "numbered_components": (3481, b"QXR COMPONENT IN 25"),
}
"""What qxr notes in unassigned bytes of the binary header, and from which byte."""

# Format code -> (how it is stored, bytes). Formats whose values float32 cannot hold give float64.
FORMATS = {
    1: ("ibm", 4), 2: ("i", 4), 3: ("i", 2), 5: ("f", 4), 6: ("f", 8), 7: ("i", 3), 8: ("i", 1),
    9: ("i", 8), 10: ("u", 4), 11: ("u", 2), 12: ("u", 8), 15: ("u", 3), 16: ("u", 1),
}  # fmt: skip

IBM = "u4"
"""The kind of a header word that is an IBM float."""

_COMPRESSED = {
    b"\x1f\x8b\x08": "gzip",
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"PK\x03\x04": "zip",
    b"\x28\xb5\x2f\xfd": "zstd",
}
# What tapes and transfers leave after the last trace; @ is EBCDIC's space.
_PADDING = b"\0\x1a\r\n @"
_CODECS = ("cp037", "latin-1")  # EBCDIC and ASCII
_WINDOW = 2**24  # bytes mapped at once, which count as the process's memory
_MOST_STANZAS = 10_000  # extended text headers (32 MB) searched for the one that ends them


class Word(NamedTuple):
    """A number in the trace header: its first byte, and its numpy type without a byte order."""

    byte: int
    kind: str

    @property
    def size(self) -> int:
        return int(self.kind[1])


WEIGHTING = Word(169, "i2")
"""N, where one count of an integer sample is worth 2⁻ᴺ."""


@dataclass(frozen=True)
class Layout:
    """Where a file's traces are, and how their samples are stored."""

    path: Place
    order: str
    code: int
    samples: int
    start: int = FILE_HEADER_BYTES
    stop: int = 0  # which a file that is being written does not need
    header_bytes: int = TRACE_HEADER_BYTES
    is_su: bool = False
    text: str = ""
    interval: float = 0  # µs, by the binary header; 0 if it does not say
    feet: bool = False
    marks: tuple[str, ...] = ()
    revision: int = 0
    weighted: bool = False  # whether the samples are multiplied by their ``WEIGHTING``
    uncorrelated_sweep: float = 0  # s, its length, if the binary header says that one is still in

    @property
    def stride(self) -> int:
        return self.header_bytes + self.samples * FORMATS[self.code][1]

    @property
    def count(self) -> int:
        return (self.stop - self.start) // self.stride

    @property
    def unit(self) -> float:
        """Metres in the file's unit of length."""
        return FOOT if self.feet else 1

    @property
    def dtype(self) -> type[np.floating]:
        kind, width = FORMATS[self.code]
        return np.float64 if width == 8 or (width == 4 and kind in "iu") else np.float32

    def position(self, trace: int) -> int:
        """Where a trace's header starts in the file."""
        return self.start + int(trace) * self.stride


def inspect(path: Place, sample_format: int | None = None) -> Layout:
    """The layout of a SEG-Y or Seismic Unix file, from its content alone."""
    size = stamp(path)[0]
    with path.open("rb") as file:
        head = file.read(FILE_HEADER_BYTES)
        for signature, kind in _COMPRESSED.items():
            if head.startswith(signature):
                raise InputError(f"{path.name} is compressed with {kind}; unpack it first.")
        unix = [layout for order in "<>" if (layout := _as_su(file, path, size, order))]
        try:
            return _as_segy(file, path, size, head, sample_format)
        except InputError:
            # Samples of an SU file may happen to look like a binary header, but not like text.
            if not unix or _is_text(head[:TEXT_BYTES]):
                raise
        return _fitted(file, max(unix, key=lambda layout: _su_score(file, layout)), [])


def headers_of(layout: Layout, numbers: Array) -> Array:
    """The headers of these traces, on (trace, 240)."""
    out = np.empty((numbers.size, TRACE_HEADER_BYTES), np.uint8)
    windows = numbers // max(1, _WINDOW // layout.stride)
    with layout.path.open("rb") as file:
        for window in np.unique(windows):
            wanted = numbers[rows := windows == window]
            first, last = int(wanted.min()), int(wanted.max())
            out[rows] = _headers(file, layout, first, last + 1 - first)[wanted - first]
    return out


def _headers(file: BinaryIO, layout: Layout, first: int, count: int) -> Array:
    """A local file is mapped, so that the samples between the headers need not be copied."""
    begin, length = layout.position(first), (count - 1) * layout.stride + TRACE_HEADER_BYTES
    shape, strides = (count, TRACE_HEADER_BYTES), (layout.stride, 1)
    if not isinstance(layout.path, Path):
        file.seek(begin)
        return np.ndarray(shape, "u1", file.read(length), 0, strides).copy()
    skip = begin % mmap.ALLOCATIONGRANULARITY
    window = mmap.mmap(file.fileno(), skip + length, offset=begin - skip, access=mmap.ACCESS_READ)
    with window:
        return np.ndarray(shape, "u1", window, skip, strides).copy()


def column(headers: Array, word: Word, order: str) -> Array:
    """A writable view of one word in each of a block of trace headers."""
    dtype = np.dtype(order + word.kind)
    return headers[:, word.byte - 1 : word.byte - 1 + dtype.itemsize].view(dtype)[:, 0]


def read_words(layout: Layout, words: Mapping[str, Word]) -> dict[str, Array]:
    """Those words of every trace header. No sample is read."""
    out = {name: np.empty(layout.count, word.kind) for name, word in words.items()}
    step = max(1, _WINDOW // layout.stride)
    with layout.path.open("rb") as file:
        for first in range(0, layout.count, step) if words else ():
            headers = _headers(file, layout, first, min(step, layout.count - first))
            for name, word in words.items():
                out[name][first : first + step] = column(headers, word, layout.order)
    return {name: _ibm_words(v) if words[name].kind == IBM else v for name, v in out.items()}


def _ibm_words(words: Array) -> Array:
    exponent = 4 * (words >> 24 & 127).astype(int) - 280
    return np.ldexp(np.where(words >> 31, -1.0, 1.0) * (words & 0xFFFFFF), exponent)


def decode(records: Array, layout: Layout, out: Array, rows: Array) -> None:
    """Put the samples of whole trace records, given as (trace, byte), into ``out[rows]``."""
    kind, width = FORMATS[layout.code]
    raw = records[:, layout.header_bytes :]
    if kind == "ibm":
        swap = not np.dtype(layout.order + "u4").isnative
        _compiled_ibm()(records.view(np.uint32), layout.header_bytes // 4, swap, out, rows)
    elif width != 3:
        out[rows] = raw.view(f"{layout.order}{kind}{width}")
    else:
        places = np.array([2**16, 2**8, 1] if layout.order == ">" else [1, 2**8, 2**16], np.int32)
        values = raw.reshape(len(raw), -1, 3) @ places
        out[rows] = values << 8 >> 8 if kind == "i" else values
    if layout.weighted:
        out[rows] = np.ldexp(out[rows], -column(records, WEIGHTING, layout.order)[:, None])


@cache
def _compiled_ibm() -> Callable[..., None]:
    from qxr.kernels.core.jit import compiled

    return compiled()(_from_ibm)


def _from_ibm(records: Array, skip: int, swap: bool, out: Array, rows: Array) -> None:
    """±fraction × 2⁻²⁴ × 16^(e − 64), whether or not the fraction is normalised."""
    for record in range(len(records)):
        words, trace = records[record, skip:], out[rows[record]]
        for k in range(len(words)):
            word = np.int64(words[k])
            if swap:
                word = (
                    word >> 24 | word >> 8 & 0xFF00 | word << 8 & 0xFF0000 | word << 24 & 0xFF000000
                )
            # The sign and the power of two, written straight into the bits of a float64.
            scale = np.int64(word >> 31 << 63 | 4 * (word >> 24 & 127) - 280 + 1023 << 52)
            trace[k] = np.int32(word & 0xFFFFFF) * scale.view(np.float64)


def _number(block: bytes, byte: int, order: str, kind: str) -> int:
    return struct.unpack_from(order + kind, block, byte - 1)[0]


def _trace_header(file: BinaryIO, position: int) -> bytes:
    file.seek(position)
    return file.read(TRACE_HEADER_BYTES).ljust(TRACE_HEADER_BYTES, b"\0")


def _text(block: bytes) -> str:
    """EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = [block.decode(codec) for codec in _CODECS]
    best = max(readings, key=lambda text: len(re.findall(r"[A-Za-z0-9 ]", text)))
    return "".join(c if c.isprintable() else " " for c in best)


def _is_text(block: bytes) -> bool:
    counts = (len(re.findall(r"[ -~]", block.decode(codec))) for codec in _CODECS)
    return max(counts) > 0.9 * len(block)


def _sample_format(path: Place, size: int, head: bytes, code: int | None) -> tuple[str, int]:
    """The byte order and the format's code, or the error that says why this is not SEG-Y."""
    if re.fullmatch(rb"[^\0]*\n[^\0]*", head) and (size != TEXT_BYTES or not head.startswith(b"C")):
        raise InputError(
            f"{path.name} is text, not SEG-Y, netCDF or Zarr. Tables are read by qxr.read_horizon, "
            "read_velocity, read_layers, read_wavelet and read_well."
        )
    if size < FILE_HEADER_BYTES:
        raise InputError(
            f"{path.name} is truncated, or is not SEG-Y: it has {size} bytes, and the headers "
            f"alone take {FILE_HEADER_BYTES}."
        )
    orders = [order for order in "><" if 1 <= _number(head, 3225, order, "h") <= 16]
    if not orders and code is None:
        raise InputError(
            f"{path.name} is not SEG-Y, Seismic Unix, netCDF or Zarr: bytes 3225-3226 hold "
            f"{_number(head, 3225, '>', 'h')}, which is no sample format. If it is SEG-Y, pass "
            "sample_format= (1 for IBM floats, 5 for IEEE)."
        )
    order = orders[0] if orders else min("><", key=lambda o: _number(head, 3221, o, "H"))
    code = _number(head, 3225, order, "h") if code is None else code
    if code not in FORMATS:
        what = "the obsolete fixed point with gain" if code == 4 else "not in the standard"
        raise InputError(
            f"{path.name} has sample format {code}, which is {what} and is not read. If the "
            f"header is wrong, pass sample_format=, one of {sorted(FORMATS)}."
        )
    return order, code


def _as_segy(file: BinaryIO, path: Place, size: int, head: bytes, code: int | None) -> Layout:
    order, code = _sample_format(path, size, head, code)
    # Before revision 2 the later words were unassigned, and may hold anything.
    modern = head[3500] == 2 or (order == "<" and head[3500:3502] == b"\0\2")
    if modern and head[3296:3300] in (b"\2\1\4\3", b"\3\4\1\2"):
        raise InputError(f"{path.name} has its bytes swapped in pairs, which is not read.")
    lines = re.findall(".{80}", _text(head[:TEXT_BYTES]))
    start = _first_trace(file, path, size, head, order)
    sweep = _number(head, 3237, order, "H") if _number(head, 3249, order, "h") == 1 else 0
    layout = Layout(
        path, order, code, _number(head, 3221, order, "H"), start, size,
        text="\n".join(line.rstrip() for line in lines),
        interval=_number(head, 3217, order, "H"),
        revision=max(head[3500:3502]) if max(head[3500:3502]) <= 2 else 0,
        feet=_number(head, 3255, order, "h") == 2,
        uncorrelated_sweep=sweep / 1000,
        marks=tuple(name for name, (at, mark) in MARKS.items() if head.startswith(mark, at - 1)),
    )  # fmt: skip
    if modern:
        layout = _with_revision_2(layout, head)
    in_trace = _number(_trace_header(file, layout.start), 115, order, "H")
    layout = _fitted(file, layout, [in_trace])
    promised = _number(head, 3513, order, "Q") if modern else 0
    if promised > layout.count:
        raise _truncated(layout, promised)
    return layout


def _first_trace(file: BinaryIO, path: Place, size: int, head: bytes, order: str) -> int:
    """The position after the extended text headers, whose count is −1 if an EndText ends them."""
    stanzas = _number(head, 3505, order, "h")
    # In revision 0 the count's bytes may hold anything. So it is ignored if a trace header, known
    # by having the binary header's number of samples, follows the binary header directly.
    is_trace = _trace_header(file, FILE_HEADER_BYTES)[114:116] == head[3220:3222] != bytes(2)
    if not stanzas or is_trace:
        return FILE_HEADER_BYTES
    if stanzas > 0:
        return FILE_HEADER_BYTES + stanzas * TEXT_BYTES
    file.seek(FILE_HEADER_BYTES)
    for _ in range(min(_MOST_STANZAS, size // TEXT_BYTES)):
        block = file.read(TEXT_BYTES)
        for codec in _CODECS:
            if "((seg:endtext))" in block.decode(codec).lower().replace(" ", ""):
                return file.tell()
    raise InputError(f"{path.name} declares {stanzas} extended text headers, and they never end.")


def _with_revision_2(layout: Layout, head: bytes) -> Layout:
    order = layout.order
    # The count of extra trace headers has four bytes in revision 2.0, and two in 2.1.
    extra = _number(head, 3507, order, "H") or (head[3501] == 0) * _number(head, 3507, order, "I")
    interval, trailers = _number(head, 3273, order, "d"), _number(head, 3529, order, "i")
    if trailers < 0:
        raise InputError(
            f"{layout.path.name} has an unknown number of trailers, which is not read."
        )
    return replace(
        layout,
        header_bytes=TRACE_HEADER_BYTES * (1 + extra),
        samples=max(_number(head, 3269, order, "i"), 0) or layout.samples,
        interval=interval if 0 < interval < 1e6 else layout.interval,
        start=min(_number(head, 3521, order, "Q"), layout.stop) or layout.start,
        stop=layout.stop - trailers * TEXT_BYTES,
    )


def _repeats(file: BinaryIO, layout: Layout) -> bool:
    """Whether the trace length or the interval stands again where later headers should."""
    places = {layout.position(k) for k in (0, 1, layout.count // 2, layout.count - 1)}
    headers = [
        _trace_header(file, p) for p in sorted(places) if layout.start <= p <= layout.stop - 118
    ]
    headers = [header for header in headers if header[114:118] != bytes(4)]  # a blank, dead trace
    lengths, intervals = ({header[k : k + 2] for header in headers} for k in (114, 116))
    return len(lengths) <= 1 or (len(intervals) == 1 and intervals != {bytes(2)})


def _fitted(file: BinaryIO, layout: Layout, other_lengths: list[int]) -> Layout:
    """The layout with whichever stated trace length agrees with the file."""
    name = layout.path.name
    options = [replace(layout, samples=n) for n in (layout.samples, *other_lengths) if n]
    if layout.start >= layout.stop:
        raise _truncated(options[0] if options else layout, 1)
    if not options:
        raise InputError(f"No header of {name} gives the number of samples in a trace.")
    sound = [option for option in options if _repeats(file, option)]
    for option in sound:
        if (option.stop - option.start) % option.stride == 0:
            return option
    if sound:
        return _without_tail(file, sound[0])
    raise InputError(
        f"The traces of {name} do not all have {options[0].samples} samples in format "
        f"{layout.code}: they vary in length, or the file is damaged or truncated (it has "
        f"{layout.stop} bytes). If the format is wrong, pass sample_format=."
    )


def _without_tail(file: BinaryIO, layout: Layout) -> Layout:
    """The layout up to its last whole trace, if what follows is no part of another trace."""
    stop = layout.position(layout.count)
    file.seek(stop)
    tail, first = file.read(layout.stop - stop), _trace_header(file, layout.start)[114:118]
    foreign = len(tail) >= 118 and tail[114:118] != first and any(first) and layout.count > 1
    # A trace header may itself start with a word of zeros.
    padding = not tail.strip(_PADDING) and (tail[0] != 0 or len(tail) > 4)
    if not layout.count or not (foreign or padding):
        raise _truncated(layout, layout.count + 1)
    warn(
        f"{layout.path.name} has {len(tail)} bytes after its last trace, which are not the start "
        "of another and are ignored."
    )
    return replace(layout, stop=stop)


def _truncated(layout: Layout, count: int) -> InputError:
    return InputError(
        f"{layout.path.name} is truncated: {count} traces of {layout.samples} samples need "
        f"{layout.position(count)} bytes, but it has {stamp(layout.path)[0]}. Copy it again."
    )


def _as_su(file: BinaryIO, path: Place, size: int, order: str) -> Layout | None:
    """The file as bare traces of IEEE floats, if its trace headers repeat as they should."""
    first = _trace_header(file, 0)
    layout = Layout(path, order, 5, _number(first, 115, order, "H"), 0, size, is_su=True)
    if not layout.samples or not layout.count or first.count(0) < 40:
        return None
    second = _trace_header(file, layout.stride)
    return layout if size == layout.stride or second[114:116] == first[114:116] else None


def _su_score(file: BinaryIO, layout: Layout) -> tuple[bool, int]:
    """Both byte orders may fit. Read in the right one, the header's numbers are smaller."""
    words = np.frombuffer(_trace_header(file, 0)[:28], layout.order + "i4")
    bits = sum(int(word).bit_length() for word in words)
    bits += _number(_trace_header(file, 0), 117, layout.order, "H").bit_length()
    return layout.stop % layout.stride == 0, -bits
