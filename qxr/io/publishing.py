"""Writing a file so that its name only ever holds a whole one."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qxr.errors import InputError
from qxr.io import netcdf


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A path to write to, in a hidden folder, which becomes ``target`` if all goes well.

    If not, an earlier ``target`` stays as it was, and a failure of the disk names it.
    """
    scratch = Path(
        tempfile.mkdtemp(prefix=f".{target.name[:100]}.", suffix=".partial", dir=target.parent)
    )
    try:
        yield scratch / "draft"
        _publish(scratch / "draft", target)
    except Exception as error:
        failed_write = isinstance(error, RuntimeError) and "NetCDF" in str(error)
        lost_worker = type(error).__name__ == "KilledWorker"
        if (
            failed_write
            or lost_worker
            or (isinstance(error, OSError) and not isinstance(error, InputError))
        ):
            hint = " The disk may be full." if failed_write else ""
            message = f"{target} was not saved: {getattr(error, 'strerror', None) or error}.{hint}"
            number = getattr(error, "errno", None)
            raise (OSError(number, message) if number else OSError(message)) from error
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _publish(draft: Path, target: Path) -> None:
    if draft.is_dir() and target.exists():
        _swap_folders(draft, target)
        return
    if draft.is_file():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
    try:
        draft.replace(target)
    except PermissionError:  # Windows will not replace a file that is open
        netcdf.close(target)
        draft.replace(target)


def _swap_folders(draft: Path, target: Path) -> None:
    """A folder cannot be renamed over another, so the old one is renamed first.

    It stays visible, since the manual tells users that the hidden folder is safe to delete.
    """
    earlier = target.replace(
        target.with_name(f"{target.name[:100]}.earlier-{uuid.uuid4().hex[:8]}")
    )
    try:
        draft.replace(target)
    except BaseException:
        earlier.replace(target)
        raise
    earlier.replace(draft)
