"""Finding the files that users name."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

from qxr.errors import InputError
from qxr.io.remote import Remote

PathLike = str | os.PathLike[str]
Place = Path | Remote

FROM_URLS = "Only Zarr stores are saved to a URL, and only they and SEG-Y are opened from one."

_URL = re.compile(r"[A-Za-z][\w+.:-]+://")


class MissingFileError(InputError, FileNotFoundError):
    """There is no such file."""


class ExistingFileError(InputError, FileExistsError):
    """Saving would replace a file."""


def is_remote(path: object) -> bool:
    """Whether a path is a URL of something other than a file on this machine."""
    return isinstance(path, str) and bool(_URL.match(path)) and not path.startswith("file://")


def resolved(path: PathLike) -> Path:
    """An absolute path, which still holds after a change of folder or on a worker."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed, not {type(path).__name__}.")
    if is_remote(path):
        raise InputError(f"{Remote(str(path))} is a URL, and this needs a file. {FROM_URLS}")
    if isinstance(path, str) and path.startswith("file://"):
        path = url2pathname(urlparse(path).path)
    return Path(path).expanduser().resolve()


def existing(path: PathLike, *, folder: bool = False) -> Path:
    """The path of a file with something in it, or of a folder if ``folder`` allows one."""
    found = resolved(path)
    if not found.exists():
        raise MissingFileError(f"There is no file {found}.")
    if not (found.is_file() or (folder and found.is_dir())):
        raise InputError(f"{found} is not a file.")
    if found.is_file() and not found.stat().st_size:
        raise InputError(f"{found.name} is empty.")
    return found


def located(path: PathLike, storage_options: Mapping[str, Any] | None = None) -> Place:
    """A file's absolute path, or a URL with what is needed to reach it."""
    if is_remote(path):
        return Remote(str(path).rstrip("/"), dict(storage_options or {}))
    return resolved(path)


def existing_file(path: PathLike, storage_options: Mapping[str, Any] | None = None) -> Place:
    """``existing``, for a file that may be at a URL."""
    if not isinstance(place := located(path, storage_options), Remote):
        return existing(path)
    if not place.is_file():
        raise MissingFileError(f"There is no file {place}, or it cannot be reached.")
    return place


def stamp(place: Place) -> tuple[int, Any]:
    """A file's size and time of change, by which a later reader knows that it is the same."""
    if isinstance(place, Remote):
        return place.stamp()
    status = place.stat()
    return status.st_size, status.st_mtime_ns


def require_unchanged(place: Place, first_stamp: tuple[int, Any]) -> None:
    """Refuse to go on reading a file that has been replaced."""
    if stamp(place) != first_stamp:
        raise InputError(f"{place} has changed since it was opened; open it again.")
