"""Writing a file so that its name only ever holds a whole one.

The work goes into a hidden folder beside the target. That of a job which may be resumed is named
after the job, and outlasts a failure.
"""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from qxr.errors import InputError, warn
from qxr.io import netcdf, zarr
from qxr.io.paths import Place, refusal
from qxr.io.remote import Remote
from qxr.lazy.journal import RECORD

CLAIM = ".partial"
"""An object in a store that is being copied into place. It names the folder that is copied."""

_LOCK = "lock"
_OPENS_A_STORE = (".zgroup", ".zmetadata")


@contextmanager
def draft_of(target: Place, *, overwrite: bool = True, job: str | None = None) -> Iterator[Place]:
    """A place to write to, which becomes ``target`` if all goes well.

    If not, an earlier ``target`` stays as it was, and a failure of the disk names it. ``job``
    stands for the inputs and arguments of a save that may be resumed.
    """
    stem = f".{target.name[:100]}.{'job-' if job else ''}"
    folder = target.parent / f"{stem}{job or uuid.uuid4().hex}.partial"
    if not overwrite:
        _require_unclaimed(target, folder)
    is_kept, others = False, _other_jobs(folder, stem) if job else []
    with _naming_failures(target, job), _working_in(folder, target):
        try:
            yield folder / "draft"
            _publish(folder / "draft", target, overwrite)
        except BaseException:
            is_kept = (folder / RECORD).exists() or _claimant(target) == folder.name
            raise
        finally:
            if not is_kept:
                _remove(folder)
    for other in others:
        with suppress(InputError, OSError), _working_in(other, target):  # unless it is running
            _remove(other)


def _other_jobs(folder: Place, stem: str) -> list[Place]:
    """What unfinished jobs with other inputs have left for the same target."""
    others: list[Place] = []
    with suppress(FileNotFoundError):  # a prefix exists only once an object is under it
        others += [one for one in folder.parent.iterdir() if one.name.startswith(stem)]
    if others and folder not in others:
        warn(
            f"{others[0]} is from a save whose inputs, arguments or chunks were different, so this "
            "one starts afresh. That folder is deleted when this save has succeeded."
        )
    return [one for one in others if one != folder]


@contextmanager
def _working_in(folder: Place, target: Place) -> Iterator[None]:
    """Make the folder, and keep other processes out of it. An object store has no locks."""
    if isinstance(folder, Remote):
        (folder / _LOCK).write_bytes(b"")
        yield
        return
    import locket

    folder.mkdir(mode=0o700, exist_ok=True)
    with ExitStack() as held:
        try:
            held.enter_context(locket.lock_file(str(folder / _LOCK), timeout=0))
        except locket.LockError:
            raise InputError(f"The same save to {target} is running already.") from None
        yield


@contextmanager
def _naming_failures(target: Place, job: str | None) -> Iterator[None]:
    """Turn a failure of the disk or the cluster into an OSError that names the target."""
    try:
        yield
    except Exception as error:
        failed_write = isinstance(error, RuntimeError) and "NetCDF" in str(error)
        lost_worker = type(error).__name__ == "KilledWorker"
        lost_store = type(error).__module__.startswith("botocore")
        failed_disk = isinstance(error, OSError) and not isinstance(error, InputError)
        if not (failed_write or lost_worker or lost_store or failed_disk):
            raise
        message = f"{target} was not saved: {getattr(error, 'strerror', None) or error}."
        message += " The disk may be full." * failed_write
        message += " The same call goes on from where this one stopped." * bool(job)
        number = getattr(error, "errno", None)
        raise (OSError(number, message) if number else OSError(message)) from error


def _remove(folder: Place) -> None:
    if isinstance(folder, Path):
        shutil.rmtree(folder, ignore_errors=True)
    else:
        folder.remove()


def _publish(draft: Place, target: Place, overwrite: bool) -> None:
    if isinstance(draft, Remote) or isinstance(target, Remote):
        _copy_store(draft, target, overwrite)  # type: ignore[arg-type]
        return
    if draft.is_file():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
    if not overwrite:
        _take_new_name(draft, target)
    elif draft.is_dir() and target.exists():
        _swap_folders(draft, target)
    else:
        if target.is_file():
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError:  # Windows will not replace a file that is open
            netcdf.close(target)
            draft.replace(target)


def _take_new_name(draft: Path, target: Path) -> None:
    """In one step that fails if the name is taken, so that of two saves only one succeeds."""
    try:
        if draft.is_dir():
            draft.rename(target)  # which never replaces a folder with something in it
            return
        try:
            os.link(draft, target)
        except OSError:  # if that is because the disk has no links, an empty file holds the name
            target.touch(exist_ok=False)
            draft.replace(target)
    except OSError as error:
        raise refusal(target) if target.exists() else error from None


def _swap_folders(draft: Path, target: Path) -> None:
    """A folder cannot be renamed over another, so the old one is renamed first.

    It stays visible, since the manual tells users that the hidden folder is safe to delete.
    """
    earlier = target.with_name(f"{target.name[:100]}.earlier-{uuid.uuid4().hex[:8]}")
    target.replace(earlier)
    try:
        draft.replace(target)
    except BaseException:
        earlier.replace(target)
        raise
    earlier.replace(draft.with_name("earlier"))


def _copy_store(draft: Remote, target: Remote, overwrite: bool) -> None:
    """An object store cannot rename, so the objects that let a store open are copied last."""
    try:
        (target / CLAIM).write_bytes(draft.parent.name.encode(), exclusive=not overwrite)
    except FileExistsError:
        _require_unclaimed(target, draft.parent)
    else:
        if not overwrite and zarr.is_store(target):  # another save has come and gone
            (target / CLAIM).remove()
            raise refusal(target)
    for earlier in sorted(target.iterdir(), key=lambda one: one.name not in _OPENS_A_STORE):
        if earlier.name != CLAIM:
            earlier.remove()
    draft.copy_to(target, [name for name in draft.stamps() if name not in _OPENS_A_STORE])
    draft.copy_to(target, list(_OPENS_A_STORE))
    (target / CLAIM).remove()


def _claimant(target: Place) -> str | None:
    """The folder that is being copied to ``target``, or was when its save was cut short."""
    with suppress(FileNotFoundError):
        return (target / CLAIM).read_bytes().decode() if isinstance(target, Remote) else None
    return None


def _require_unclaimed(target: Place, folder: Place) -> None:
    if _claimant(target) not in (None, folder.name):
        raise refusal(target)
