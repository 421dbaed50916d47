"""Computing lazy arrays into a file a block at a time, under any dask scheduler.

HDF5 cannot take writers in several processes, and one that dies leaves the file corrupt. So on a
cluster each worker leaves its finished blocks in a spool folder, and this process alone copies
them into the file. A task that is run again after a failure only repeats a block.
"""

import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from qxr.kernels.core.types import Array

Key = tuple[slice, ...]

_POLL = 0.1  # s between looks at the spool; more would take the processor from the scheduler
_PATIENCE = 30.0  # s for a lost worker to be replaced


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
            _writing(arrays, [_Counted(target, advance) for target in targets]).compute()
            return
        spool = scratch / "spool"
        spool.mkdir()
        stand_ins = [
            _Spooled(spool, k, target if shared else None) for k, target in enumerate(targets)
        ]
        copier = _Copier(spool, targets, advance)
        client = getattr(scheduler, "__self__", None)
        if hasattr(client, "nthreads"):
            _watch(client, _writing(arrays, stand_ins), copier)
        else:
            _writing(arrays, stand_ins).compute()
        copier.drain()


def _writing(arrays: Sequence[Any], targets: Sequence[Any]) -> Any:
    """A dask array of receipts, with a task for each chunk that writes it of every array.

    ``dask.array.store`` has a task for each array. dask may then finish one array before it starts
    the next, and hold the whole survey's results meanwhile.
    """
    import dask.array
    from dask.highlevelgraph import HighLevelGraph

    by_chunk = defaultdict(list)
    for array, target in zip(arrays, targets, strict=True):
        grid = tuple(count for count in array.numblocks if count > 1)
        spans = [
            [slice(*ends) for ends in pairwise(accumulate(c, initial=0))] for c in array.chunks
        ]
        blocks = zip(np.ndindex(*array.numblocks), product(*spans), strict=True)
        for number, (index, key) in enumerate(blocks):
            by_chunk[grid, number].append(((array.name, *index), (target, key)))

    name = f"write-{uuid.uuid4().hex}"
    tasks = {}
    for number, pieces in enumerate(by_chunk.values()):
        sources, places = zip(*pieces, strict=True)
        tasks[name, number] = (partial(_write, places), *sources)
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=arrays)  # type: ignore[arg-type]
    return dask.array.Array(graph, name, ((1,) * len(tasks),), dtype=bool)


def _write(places: Sequence[tuple[Any, Key]], *blocks: Array) -> Array:
    for (target, key), block in zip(places, blocks, strict=True):
        if np.size(block):
            target[key] = np.asanyarray(block)
    return np.ones(1, bool)


def _watch(client: Any, work: Any, copier: "_Copier") -> None:
    """Run ``work`` on a cluster, copying blocks meanwhile.

    dask would wait for ever if every worker were lost and none came back.
    """
    future = client.compute(work)
    last_seen = checked = None
    try:
        while not future.done():
            copier.drain()
            time.sleep(_POLL)
            now = time.monotonic()
            if checked is None or now - checked > 1:
                checked, last_seen = now, now if client.nthreads() else last_seen
                if last_seen is not None and now - last_seen > _PATIENCE:
                    raise OSError(f"the cluster has had no workers for {_PATIENCE:g} s")
        if future.status != "finished":
            future.result()  # raises its error
    finally:
        client.cancel(future)


class _Counted:
    def __init__(self, target: Any, advance: Callable[[], None]) -> None:
        self.target, self.advance = target, advance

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


@dataclass
class _Copier:
    """Moves blocks from the spool into their targets, each once."""

    spool: Path
    targets: Sequence[Any]
    advance: Callable[[], None]
    done: set[str] = field(default_factory=set)

    def drain(self) -> None:
        for piece in list(self.spool.glob("*.npy")):
            if piece.name not in self.done:
                number, *starts = map(int, piece.stem.split("_"))
                if (block := np.load(piece)).size:
                    key = tuple(slice(a, a + n) for a, n in zip(starts, block.shape, strict=True))
                    self.targets[number][key] = block
                self.done.add(piece.name)
                self.advance()
            piece.unlink()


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
