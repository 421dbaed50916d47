"""A job's dask graph, from which the tasks of a few blocks can be taken without making the rest.

What a whole survey shares, such as a field's profile or a wavelet, is *kept*: a save works it out
once, stores it, and reads it back wherever it is needed. Methods mark such arrays with ``kept``.
Other reductions, which may be the user's own, are recognised by the shape of the graph.
"""

import graphlib
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr.errors import running_call
from qxr.lazy.regrouping import Index

Key = Any

_MARK = "kept"  # in the name of a layer
_MANY = 4  # blocks behind one, from which reading it back is cheaper than working it out again


def kept(values: xr.Variable) -> xr.Variable:
    """``values``, marked for a save to store. They should be far smaller than the survey."""
    if values.chunks is None:
        return values
    import dask.array

    axes, label = tuple(range(values.ndim)), f"{running_call()}-{_MARK}"
    data = dask.array.blockwise(
        np.asarray, axes, values.data, axes, token=label, dtype=values.dtype
    )
    return values.copy(deep=False, data=data)


class Cone(NamedTuple):
    """All that some blocks need."""

    tasks: dict[Key, Any]
    stored: list[Key]  # the kept blocks, whose tasks are left out
    width: int  # the most blocks of any one array


class Graph:
    """The layers behind some dask arrays."""

    def __init__(self, arrays: Sequence[Any]) -> None:
        from dask.highlevelgraph import HighLevelGraph

        whole = HighLevelGraph.from_collections("", {}, dependencies=arrays)
        self._layers, self._needs = whole.layers, whole.dependencies
        self._order = list(graphlib.TopologicalSorter(self._needs).static_order())
        self.kept: dict[str, Index] = {}  # each one's number of blocks along its axes
        self.depth: dict[str, int] = {}  # the most kept arrays on any way to a layer
        self._find_kept()

    def cone(self, keys: Iterable[Key], computing: Collection[str] = ()) -> Cone:
        """What ``keys`` need, as far back as kept arrays other than those we are ``computing``."""
        tasks: dict[Key, Any] = {}
        wanted, stored, width = set(keys), [], 0
        for name in reversed(self._order):
            in_layer = [key for key in wanted if _name_of(key) == name]
            width = max(width, len(in_layer))
            if name in self.kept and name not in computing:
                stored += in_layer
                wanted.difference_update(in_layer)
            elif wanted:
                found, needs = self._from_layer(name, in_layer, wanted)
                tasks |= found
                wanted = (wanted | needs) - tasks.keys()
        return Cone(tasks, stored, width)

    def _from_layer(
        self, name: str, in_layer: list[Key], wanted: set[Key]
    ) -> tuple[dict[Key, Any], set[Key]]:
        """The ``wanted`` tasks that a layer holds, and the keys that they need.

        ``HighLevelGraph.cull`` does the same, but first lists every key of the whole job.
        """
        from dask.core import get_dependencies

        layer = self._layers[name]
        known: Any = _KeysOf({other: self._layers[other] for other in (name, *self._needs[name])})
        if _is_blockwise(layer):
            part, needed = layer.cull(set(in_layer), known) if in_layer else ({}, {})
            return dict(part), set().union(*needed.values())
        found, needs = {}, set()
        waiting = [key for key in wanted if key in layer]
        while waiting:
            if (key := waiting.pop()) not in found:
                found[key] = layer[key]
                direct = get_dependencies(known, task=found[key])
                needs.update(direct)
                waiting += [other for other in direct if other in layer]
        return found, needs

    def _find_kept(self) -> None:
        """The marked arrays, and the necks: many blocks go into one, which many then need."""
        counts = {name: self._count(name) for name in self._order}
        spread = {
            source
            for name in self._order
            for source in self._needs[name]
            if counts[source] < counts[name]
        }
        widest: dict[str, int] = {}  # of the arrays that a layer's blocks are worked out from
        for name in self._order:
            sources = self._needs[name]
            widest[name] = max([counts[name], *(widest[source] for source in sources)])
            self.depth[name] = max([0, *(self.depth[s] + (s in self.kept) for s in sources)])
            is_neck = name in spread and widest[name] >= _MANY * counts[name]
            is_marked = _MARK in str(name).split("-")
            if (is_marked or is_neck) and self._is_plain_array(name):
                last = max(self._blocks(name))
                # A selection is narrow too, but each of its blocks comes from just one.
                if is_marked or self.cone([last]).width >= _MANY:
                    self.kept[name], widest[name] = tuple(k + 1 for k in last[1:]), counts[name]

    def _count(self, name: str) -> int:
        layer = self._layers[name]
        return len(layer) if _is_blockwise(layer) else sum(1 for _ in self._blocks(name))

    def _blocks(self, name: str) -> Iterable[Key]:
        """A layer's results, without the steps on the way to them."""
        return (key for key in self._layers[name].get_output_keys() if _name_of(key) == name)

    def _is_plain_array(self, name: str) -> bool:
        """Whether a layer gives the blocks of a dask array, and numpy can store them."""
        notes = self._layers[name].collection_annotations or {}
        is_numpy = notes.get("chunk_type") == "numpy.ndarray" and not notes["dtype"].hasobject
        return is_numpy and any(self._blocks(name)) and bool(self._needs[name])


@dataclass(frozen=True)
class _KeysOf:
    """The keys of some layers, by which dask tells a task's references from its other arguments."""

    layers: dict[str, Any]

    def __contains__(self, key: Hashable) -> bool:
        hash(key)  # dask expects a TypeError from what cannot be a key
        return any(
            isinstance(key, tuple) and _name_of(key) == name if _is_blockwise(one) else key in one
            for name, one in self.layers.items()
        )


def _name_of(key: Key) -> Any:
    return key[0] if isinstance(key, tuple) and key else key


def _is_blockwise(layer: Any) -> bool:
    """Whether looking up one key would make all of a layer's tasks."""
    from dask.blockwise import Blockwise

    return isinstance(layer, Blockwise)
