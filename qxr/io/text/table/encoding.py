"""The lines of a text file, however it was saved."""

import codecs
import re
from pathlib import Path

from qxr.errors import InputError
from qxr.io import netcdf

MOST_BYTES = 2**30  # a text file is held whole in memory, at several times its size

HEADER_LINES = 500
"""Lines in which a file's format has surely shown itself."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Typographic spaces and minus signs, and marks that take no room.
_PLAIN = str.maketrans("\xa0\u202f\u2009\u2212", "   -", "\ufeff\u200b\x1a")
_ARCHIVES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")

_SNIFFED = 4096
"""Bytes that reach past a SEG-Y file's text header, into the zeros of its binary one."""


def is_text(path: Path) -> bool:
    """Whether a file starts as text does, and not as seismic data, netCDF or Zarr."""
    with path.open("rb") as file:
        start = file.read(_SNIFFED)
    if start.startswith((*(mark for mark, _ in _MARKS), *_ARCHIVES)):
        return True  # read_lines says what to do with a workbook
    return b"\0\0" not in start.rstrip(b"\0") and not start.startswith(netcdf.SIGNATURES)


def read_lines(path: Path) -> list[str]:
    """The lines of UTF-8, UTF-16 or UTF-32 text, or else of Windows's western code page.

    Other code pages share its digits and Latin letters, so only their names come out garbled.
    """
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path.name} has {size / 1e9:.1f} GB, and text files are read up to 1 GB; split it."
        )
    raw = path.read_bytes()
    if raw.startswith(_ARCHIVES):
        raise InputError(f"{path.name} is a workbook or an archive; save the table as CSV.")
    if raw.startswith(b"\x1f\x8b"):
        raise InputError(f"{path.name} is compressed; unpack it with gunzip.")
    if raw.startswith(netcdf.SIGNATURES):
        raise InputError(f"{path.name} is netCDF, not text; open it with qxr.open_dataset.")
    codec = next((codec for mark, codec in _MARKS if raw.startswith(mark)), "utf-8")
    even, odd = raw[:_SNIFFED:2], raw[1:_SNIFFED:2]
    if codec == "utf-8" and max(even.count(0), odd.count(0)) > len(even) / 2:
        codec = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError:
        text = "".join(map(_line, raw.splitlines(keepends=True))) if codec == "utf-8" else "\0."
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file, or it is damaged.")
    return re.split(r"\r\r\n|\r\n|\r|\n", text.translate(_PLAIN))


def _line(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
