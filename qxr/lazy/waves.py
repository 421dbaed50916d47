"""Computing lazy arrays into their places in waves, so that a job of any size starts at once.

A *region* is one block of each array that is cut alike, and a *wave* is a few regions for each
thread. Only one wave's tasks exist at a time. If a wave needs kept blocks (see ``graphs``) that are
not yet stored, they are computed first, in waves of their own.
"""

import math
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr.kernels.core.types import Array
from qxr.lazy.graphs import Cone, Graph, Key, kept
from qxr.lazy.journal import RESULT, Journal
from qxr.lazy.regrouping import Index, place, slices

_WAVE = 16
"""Blocks of any one array for each thread. Threads idle for about half a block at a wave's end."""

Write = Callable[[Array], None]


class Destination(NamedTuple):
    """A lazy array, and what stores a block of it, given the block's place and values."""

    values: xr.Variable
    write: Callable[[tuple[slice, ...], Array], None]


def compute_into(
    destinations: Sequence[Destination], journal: Journal, *, by_workers: bool
) -> None:
    """Write every block that the ``journal`` does not have as done.

    With ``by_workers``, each task writes its own blocks, perhaps in another process. Without, they
    are brought to this one.
    """
    from qxr.lazy.scheduling import Scheduler  # which loads dask

    destinations = [one for one in destinations if one.values.size]
    if not destinations:
        return
    arrays = [one.values.data for one in destinations]
    graph = Graph(arrays)
    results, stores = _of_results(destinations, by_workers), _of_kept(graph, journal)
    stages = [*results, *stores]
    by_name = {member.name: stage for stage in stores for member in stage.members}
    job = _Saving(graph, Scheduler(arrays), journal, by_name)
    with journal.following({stage.name: stage.grid for stage in stages}):
        for stage in results:
            job.complete(stage, np.ndindex(stage.grid))


def loaded(variables: Mapping[Any, xr.Variable], journal: Journal) -> dict[Any, xr.Variable]:
    """Lazy ``variables`` in memory. A job that may be resumed keeps their blocks meanwhile."""
    journal.forget_results()
    held = {name: np.empty(values.shape, values.dtype) for name, values in variables.items()}
    destinations = [
        Destination(kept(values) if journal.resumable else values, held[name].__setitem__)
        for name, values in variables.items()
    ]
    compute_into(destinations, journal, by_workers=False)
    return {name: values.copy(deep=False, data=held[name]) for name, values in variables.items()}


class _Member(NamedTuple):
    """An array in a stage."""

    name: str  # dask's
    axes: tuple[int | None, ...]  # the stage's axis for each of its own; None where it is whole
    writer: Callable[[Index], Write]  # for the block with this index


@dataclass
class _Stage:
    """Arrays that are computed together, region by region, so that they share their work."""

    name: str
    grid: Index  # regions along each axis
    by_workers: bool
    members: list[_Member] = field(default_factory=list)
    is_kept: bool = False

    def blocks(self, region: Index) -> list[tuple[Key, Write]]:
        """A region's blocks. An array that lacks an axis is in the first region along that."""
        found = []
        for name, axes, writer in self.members:
            if not any(k for axis, k in enumerate(region) if axis not in axes):
                index = tuple(0 if axis is None else region[axis] for axis in axes)
                found.append(((name, *index), writer(index)))
        return found

    def region_of(self, key: Key) -> Index:
        """The region of a kept block."""
        axes = next(member.axes for member in self.members if member.name == key[0])
        return tuple(k for k, axis in zip(key[1:], axes, strict=True) if axis is not None)


def _of_results(destinations: Sequence[Destination], by_workers: bool) -> list[_Stage]:
    """The fewest stages. An array joins one that is cut as it is, wherever it is cut at all."""
    stages: dict[tuple[Any, ...], _Stage] = {}
    # A resumed job must find the same stages, and a store lists its variables in any order.
    by_size = sorted(destinations, key=lambda d: (-d.values.data.npartitions, d.values.data.name))
    for values, write in by_size:
        along = list(values.chunksizes.items())
        split = tuple(cut for cut in along if len(cut[1]) > 1)
        cuts = next((cuts for cuts in stages if set(split) <= set(cuts)), split)
        grid = tuple(len(chunks) for _, chunks in cuts)
        stage = stages.setdefault(cuts, _Stage(f"{RESULT} {len(stages)}", grid, by_workers))
        axes = tuple(cuts.index(cut) if cut in split else None for cut in along)
        writer = partial(_placed, write, [slices(chunks) for _, chunks in along])
        stage.members.append(_Member(values.data.name, axes, writer))
    return list(stages.values())


def _of_kept(graph: Graph, journal: Journal) -> list[_Stage]:
    """Kept arrays share a stage if they have the same blocks, and neither can need the other."""
    stages: dict[tuple[int, Index], _Stage] = {}
    for name, counts in sorted(graph.kept.items()):
        cut = [axis for axis, count in enumerate(counts) if count > 1]
        grid = tuple(counts[axis] for axis in cut)
        fresh = _Stage(name, grid, by_workers=True, is_kept=True)
        axes = tuple(cut.index(axis) if axis in cut else None for axis in range(len(counts)))
        member = _Member(name, axes, partial(journal.keeper, name))
        stages.setdefault((graph.depth[name], grid), fresh).members.append(member)
    return list(stages.values())


@dataclass
class _Saving:
    graph: Graph
    scheduler: Any
    journal: Journal
    stores: dict[str, _Stage]  # by the name of each kept array
    shapes: dict[tuple[str, int], Index] = field(default_factory=dict)  # by stage and threads

    def complete(self, stage: _Stage, regions: Iterable[Index]) -> None:
        """Compute those of the ``regions`` that are not done."""
        done = self.journal.done[stage.name]
        for wave in self._waves(stage, [region for region in regions if not done[region]]):
            cone = self._cone(stage, wave)
            needed = defaultdict(set)
            for key in cone.stored:
                store = self.stores[key[0]]
                needed[store.name].add(store.region_of(key))
            for name in sorted(needed, key=self.graph.depth.__getitem__):
                self.complete(self.stores[name], sorted(needed[name]))
            self._run(stage, wave, cone)

    def _run(self, stage: _Stage, wave: list[Index], cone: Cone) -> None:
        tasks = dict(cone.tasks)
        for key in cone.stored:
            read = self.journal.reader(key[0], key[1:])
            # Threads would put off a task that needs nothing, and hold all that waits for it.
            tasks[key] = read() if self.scheduler.is_local else (read,)
        name, regions = f"save-{uuid.uuid4().hex}", {}
        for number, region in enumerate(wave):
            sources, writes = zip(*stage.blocks(region), strict=True)
            write = partial(_write, self.journal.folder, writes)
            regions[name, number] = region, write
            tasks[name, number] = (write if stage.by_workers else _hand_back, *sources)

        def finished(key: Key, blocks: Sequence[Array]) -> None:
            region, write = regions[key]
            if not stage.by_workers:
                write(*blocks)
            self.journal.add(stage.name, region)

        self.scheduler.run(tasks, list(regions), finished)
        self.journal.record()

    def _cone(self, stage: _Stage, regions: Iterable[Index]) -> Cone:
        keys = [key for region in regions for key, _ in stage.blocks(region)]
        return self.graph.cone(keys, [member.name for member in stage.members if stage.is_kept])

    def _waves(self, stage: _Stage, regions: list[Index]) -> Iterator[list[Index]]:
        """The ``regions`` by the tiles of a wave's shape. Tiles that hold few are joined."""
        if not regions:
            return
        shape = self._wave_shape(stage)
        tiles = defaultdict(list)
        for region in regions:
            tiles[tuple(k // n for k, n in zip(region, shape, strict=True))].append(region)
        wave: list[Index] = []
        for tile in tiles.values():
            if len(wave) + len(tile) > math.prod(shape):
                yield wave
                wave = []
            wave += tile
        yield wave

    def _wave_shape(self, stage: _Stage) -> Index:
        """A box of regions, doubled again and again along the axis on which they share most work.

        So the regions that come from one chunk of the input are in one wave, which reads it once.
        """
        threads = self.scheduler.threads()
        if (stage.name, threads) in self.shapes:
            return self.shapes[stage.name, threads]
        shape = (1,) * len(stage.grid)
        while shape != stage.grid:
            cones = {
                larger: self._cone(stage, np.ndindex(larger))
                for axis in reversed(range(len(shape)))
                if (larger := _doubled(shape, axis, stage.grid)) != shape
            }
            best = min(cones, key=lambda box: len(cones[box].tasks) / math.prod(box))
            if cones[best].width > _WAVE * threads and math.prod(shape) >= threads:
                break
            shape = best
        self.shapes[stage.name, threads] = shape
        return shape


def _doubled(shape: Index, axis: int, grid: Index) -> Index:
    return (*shape[:axis], min(2 * shape[axis], grid[axis]), *shape[axis + 1 :])


def _placed(write: Callable[..., None], places: list[list[slice]], index: Index) -> Write:
    return partial(write, place(places, index))


def _write(folder: Any, writes: Sequence[Write], *blocks: Array) -> None:
    if not folder.exists():
        raise OSError(f"A worker cannot see {folder}; save to a shared disk or an object store")
    for write, block in zip(writes, blocks, strict=True):
        write(np.asanyarray(block))


def _hand_back(*blocks: Array) -> tuple[Array, ...]:
    return blocks
