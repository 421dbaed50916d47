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


def located(path: PathLike, storage_options: Mapping[str, Any] | None = None) -> Place:
    """A URL with what is needed to reach it, or an absolute path, which holds on a worker too."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is needed, not {type(path).__name__}.")
    if isinstance(path, str) and path.startswith("file://"):
        path = url2pathname(urlparse(path).path)
    elif isinstance(path, str) and _URL.match(path):
        return Remote(path.rstrip("/"), dict(storage_options or {}))
    return Path(path).expanduser().resolve()


def existing(path: PathLike, *, folder: bool = False) -> Path:
    """The path of a file with something in it, or of a folder if ``folder`` allows one."""
    if isinstance(found := located(path), Remote):
        raise InputError(f"{found} is a URL, and this needs a file. {FROM_URLS}")
    if not found.exists():
        raise MissingFileError(f"There is no file {found}.")
    if not (found.is_file() or (folder and found.is_dir())):
        raise InputError(f"{found} is not a file.")
    if found.is_file() and not found.stat().st_size:
        raise InputError(f"{found.name} is empty.")
    return found


def existing_file(place: Place) -> Place:
    """``existing``, for a file that may be at a URL."""
    if isinstance(place, Remote) and not place.is_file():
        raise MissingFileError(f"There is no file {place}, or it cannot be reached.")
    return place if isinstance(place, Remote) else existing(place)


def refusal(target: Place) -> ExistingFileError:
    """The error for a save that would replace ``target`` unasked."""
    return ExistingFileError(f"{target} exists; pass overwrite=True to replace it.")


def require_room(target: Place, overwrite: bool) -> None:
    """Refuse a name that is in no folder, or that is taken and is not to be replaced."""
    if isinstance(target, Path) and not target.parent.is_dir():
        raise MissingFileError(f"There is no folder {target.parent}; make it first.")
    if not overwrite and target.exists():
        raise refusal(target)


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
