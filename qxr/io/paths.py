"""Finding the files that users name."""

import os
import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from qxr.errors import InputError

PathLike = str | os.PathLike[str]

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
        raise InputError(
            f"{path} is a URL. Only Zarr stores are opened from one; use a local file."
        )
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


def stamp(path: PathLike) -> tuple[int, int]:
    """A file's size and time of change, by which a later reader knows that it is the same."""
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


def require_unchanged(path: PathLike, first_stamp: tuple[int, int]) -> None:
    """Refuse to go on reading a file that has been replaced."""
    if stamp(path) != first_stamp:
        raise InputError(f"{path} has changed since it was opened; open it again.")
