"""Computing lazy arrays into a file a block at a time, under any dask scheduler.

HDF5 cannot take writers in several processes, and one that dies leaves the file corrupt. So on a
cluster each worker leaves its finished blocks in a spool folder, and this process alone copies
them into the file. A task that is run again after a failure only repeats a block.
"""

import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qxr.kernels.types import Array

Key = tuple[slice, ...]


def stream(
    pairs: Sequence[tuple[Any, Any]], scratch: Path, progress: bool, *, shared: bool
) -> None:
    """Compute each dask array into its target, together so that shared work is done once.

    ``shared`` targets can be pickled, and written by several processes at once.
    """
    import dask.base
    import dask.local
    import dask.threaded

    pairs = [(array, target) for array, target in pairs if array.size]
    if not pairs:
        return
    arrays, targets = zip(*pairs, strict=True)
    scheduler = dask.base.get_scheduler(collections=arrays)
    with _progress(sum(array.npartitions for array in arrays), progress) as advance:
        if scheduler in (dask.threaded.get, dask.local.get_sync):
            _store(arrays, [_Counted(target, advance) for target in targets])
            return
        spool = scratch / "spool"
        spool.mkdir()
        stand_ins = [
            _Spooled(spool, k, target if shared else None) for k, target in enumerate(targets)
        ]
        finished = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            drained = pool.submit(_drain, spool, targets, advance, finished)
            try:
                _store(arrays, stand_ins)
            finally:
                finished.set()
                drained.result()


def _store(arrays: Sequence[Any], targets: Sequence[Any]) -> None:
    import dask.array

    dask.array.store(list(arrays), list(targets), lock=False)


class _Counted:
    def __init__(self, target: Any, advance: Callable[[], None]) -> None:
        self.target, self.advance = target, advance

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex

    def __setitem__(self, key: Key, block: Array) -> None:
        self.target[key] = block
        self.advance()


@dataclass(frozen=True)
class _Spooled:
    """A target's stand-in on a worker. A block that it can write itself leaves only a receipt."""

    folder: Path
    number: int
    target: Any

    def __setitem__(self, key: Key, block: Array) -> None:
        if not self.folder.is_dir():
            raise OSError(
                f"A worker cannot see {self.folder.parent.parent}; save to a shared disk."
            )
        if self.target is not None:
            self.target[key] = block
        draft = self.folder / f"{uuid.uuid4().hex}.draft"
        with draft.open("wb") as file:
            np.save(file, block if self.target is None else np.empty(0))
        draft.replace(
            self.folder / ("_".join(map(str, (self.number, *(s.start for s in key)))) + ".npy")
        )


def _drain(
    spool: Path, targets: Sequence[Any], advance: Callable[[], None], finished: threading.Event
) -> None:
    done = set()
    try:
        while True:
            last = finished.wait(0.02)
            for piece in list(spool.glob("*.npy")):
                if piece.name not in done:
                    number, *starts = map(int, piece.stem.split("_"))
                    if (block := np.load(piece)).size:
                        key = tuple(
                            slice(a, a + n) for a, n in zip(starts, block.shape, strict=True)
                        )
                        targets[number][key] = block
                    done.add(piece.name)
                    advance()
                piece.unlink()
            if last:
                return
    except BaseException:
        spool.rename(spool.with_name("abandoned"))  # which stops the workers too
        raise


@contextmanager
def _progress(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Saving", total=total)
        yield lambda: bar.advance(task)
