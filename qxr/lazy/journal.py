"""What a job has done so far: its finished regions and its kept blocks, in a folder of its own."""

import ctypes
import hashlib
import io
import os
import sys
import threading
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qxr.kernels.core.types import Array
from qxr.lazy.regrouping import Index

RECORD = "done.npz"
RESULT = "result"  # starts the name of a stage whose blocks go to the output, and are not kept
_EVERY = 2.0  # s between records within a wave; each makes the disk catch up, which takes time


class Journal:
    """``folder`` is a Path, or acts as one. Only a ``resumable`` job records its regions there."""

    def __init__(self, folder: Any, *, resumable: bool = False, progress: bool = False) -> None:
        self.folder, self.resumable, self._shows_progress = folder, resumable, progress
        self.done = _recorded(folder / RECORD) if resumable else {}  # by stage, on its regions
        self.flush: Callable[[], None] = lambda: None  # of a writer that holds blocks back
        self._advance: Callable[[], None] = lambda: None
        self._lock, self._last_record, self._has_news = threading.RLock(), time.monotonic(), False

    @property
    def has_results(self) -> bool:
        """Whether an earlier run has written part of the output, from which to go on."""
        return any(name.startswith(RESULT) and done.any() for name, done in self.done.items())

    def forget_results(self) -> None:
        """Begin the output again. The kept blocks still serve."""
        self._has_news = self.has_results
        self.done = {name: done for name, done in self.done.items() if not name.startswith(RESULT)}
        self.record()

    @contextmanager
    def following(self, grids: Mapping[str, Index]) -> Iterator[None]:
        """Follow stages with these numbers of regions. A failure loses none that is finished."""
        self.done = {name: self.done.get(name, np.zeros(n, bool)) for name, n in grids.items()}
        total, done = (sum(map(count, self.done.values())) for count in (np.size, np.count_nonzero))
        with _progress_bar(int(total), int(done), self._shows_progress) as self._advance:
            try:
                yield
            except BaseException:
                with suppress(Exception):  # the disk may be full, and the first error says more
                    self.record()
                raise

    def add(self, stage: str, region: Index) -> None:
        """Note a region whose blocks have been written."""
        with self._lock:
            self.done[stage][region], self._has_news = True, True
            self._advance()
            if time.monotonic() - self._last_record > _EVERY:
                self.record()

    def record(self) -> None:
        """Make the notes outlast this process."""
        with self._lock:
            if not (self.resumable and self._has_news):
                return
            self.flush()
            content = io.BytesIO()
            np.savez_compressed(content, **self.done)  # type: ignore[arg-type]
            if isinstance(self.folder, Path):
                _flush_disk(self.folder)  # or after a power cut, the record might claim too much
                (draft := self.folder / f"{RECORD}.new").write_bytes(content.getvalue())
                draft.replace(self.folder / RECORD)
            else:
                (self.folder / RECORD).write_bytes(content.getvalue())
            self._last_record, self._has_news = time.monotonic(), False

    def keeper(self, name: str, index: Index) -> Callable[[Array], None]:
        """What stores one block of a kept array."""
        return partial(_store, self._file(name, index))

    def reader(self, name: str, index: Index) -> Callable[[], Array]:
        """What reads that block back."""
        return partial(_load, self._file(name, index))

    def _file(self, name: str, index: Index) -> Any:
        stem = hashlib.sha256(name.encode()).hexdigest()[:16]  # dask's names may hold anything
        return self.folder / ".".join([stem, *map(str, index), "npy"])


def _recorded(file: Any) -> dict[str, Array]:
    try:
        return dict(np.load(io.BytesIO(file.read_bytes())))
    except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
        return {}


def _flush_disk(folder: Path) -> None:
    """Flush the file system that holds ``folder``; or, where that cannot be done, all of them.

    Workers write its files, and a store has thousands, so they are not flushed one by one.
    """
    if sys.platform == "linux":
        handle = os.open(folder, os.O_RDONLY)
        failed = ctypes.CDLL(None).syncfs(handle)
        os.close(handle)
        if not failed:
            return
    if hasattr(os, "sync"):
        os.sync()


def _store(file: Any, block: Array) -> None:
    with file.open("wb") as opened:
        np.save(opened, block, allow_pickle=False)


def _load(file: Any) -> Array:
    with file.open("rb") as opened:
        return np.load(opened)


@contextmanager
def _progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Saving", total=total, completed=done)
        yield lambda: bar.advance(task)
        bar.update(task, completed=total)  # part of a survey may not need every kept block
