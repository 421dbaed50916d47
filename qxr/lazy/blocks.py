"""The one driver: runs an array kernel over every dimension that the kernel does not use.

A kernel sees *rows*. Each input arrives as ``(n, *core)``, or as ``(1, *core)`` if it is the
same for every row, and each output is ``(n, *core)``. The driver finds dimensions by name,
keeps dask lazy, sizes the chunks, and spreads in-memory work over the cores.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from qxr.errors import InputError
from qxr.lazy import chunks
from qxr.lazy.regrouping import giving, recut
from qxr.lazy.threads import one_blas_thread, usable_cores

BATCH_BYTES = 2**20
"""What one kernel call reads and writes by default: small enough to stay in cache."""

_CHUNK_FIRST = (
    "Chunk the input first, as in ds.chunk('auto'): the result is then lazy, and qxr.save "
    "streams it to disk."
)

Input = tuple[xr.DataArray | xr.Variable, Sequence[Hashable]]
_Inputs = Sequence[tuple[xr.Variable, tuple[Hashable, ...]]]

_Places = tuple[int | None, ...]
"""An input's axis for each of the loop's dimensions, or None, and then for each of its core's."""


class Output(NamedTuple):
    """One result of a kernel: its core dimensions and its type."""

    dims: Sequence[Hashable]
    dtype: DTypeLike


def private(name: str) -> str:
    """The name of a dimension that no result has, spelt so that no user's dimension has it either.

    >>> private("bin")
    '<qxr: bin>'
    """
    return f"<qxr: {name}>"


def apply(
    kernel: Callable[..., Any],
    inputs: Sequence[Input],
    outputs: Mapping[str, Output],
    *,
    sizes: Mapping[Any, int] | None = None,
    params: Mapping[str, Any] | None = None,
    fills: bool = False,
    batch_bytes: int = BATCH_BYTES,
    holds_gil: bool = False,
) -> dict[str, xr.DataArray]:
    """Call ``kernel(*rows, **params)`` on batches of rows, and label what it returns.

    Parameters
    ----------
    kernel
        A module-level function. It returns the one output as an array, or several as a named
        tuple or a mapping, in which the driver finds each by its name. It must
        not change its inputs, start threads, or let one row affect another.
    inputs
        Each array with its core dimensions. Labels are not aligned here (see
        ``schema.match``), and arrays reach the kernel C-contiguous.
    outputs
        Name and layout of each result. The other dimensions come first, in the inputs' order.
        A dimension that does not reach the user takes its name from ``private``.
    sizes
        Lengths of the output dimensions that are new or that differ from the input's.
    params
        Small constants. They are stored in the dask graph, so nothing sized like the survey.
    fills
        The kernel takes ``out=``, the arrays to fill by name, and returns nothing.
    batch_bytes
        Input plus output of one call.
    holds_gil
        The kernel is mostly small array calls, which threads would only slow by taking turns.

    Returns
    -------
    Arrays with dimension names and no coordinates: ``schema.result`` adds those.
    """
    pairs = [(a if isinstance(a, xr.Variable) else a.variable, tuple(core)) for a, core in inputs]
    loop = _loop_sizes(pairs)
    _require_distinct(loop, outputs)
    known = {dim: v.sizes[dim] for v, core in reversed(pairs) for dim in core} | dict(sizes or {})
    layouts = {
        name: _Layout(tuple(known[dim] for dim in output.dims), np.dtype(output.dtype))
        for name, output in outputs.items()
    }
    places = [
        tuple(v.get_axis_num(d) if d in v.dims else None for d in (*loop, *core))
        for v, core in pairs
    ]
    bound = partial(kernel, **params or {})
    job = _BlockKernel(bound, places, len(loop), layouts, fills, batch_bytes)
    if any(v.chunks is not None for v, _ in pairs):
        results = _lazily(job, _rechunk(pairs, loop, job.output_bytes), loop)
    else:
        require_memory(math.prod(loop.values()) * job.output_bytes)
        results = job.run(*(v.data for v, _ in pairs), threads=1 if holds_gil else usable_cores())
    return {
        name: xr.DataArray(xr.Variable((*loop, *output.dims), results[name]))
        for name, output in outputs.items()
    }


def require_memory(nbytes: int, advice: str = _CHUNK_FIRST) -> None:
    """Refuse in-memory work that cannot fit, before any of it is done."""
    if nbytes < 2**28:
        return
    import psutil
    from distributed.system import MEMORY_LIMIT  # knows of container limits

    available = min(psutil.virtual_memory().available, MEMORY_LIMIT)
    if nbytes > available:
        raise InputError(
            f"This needs {nbytes / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB is free. "
            + advice
        )


def _loop_sizes(pairs: _Inputs) -> dict[Hashable, int]:
    loop: dict[Hashable, int] = {}
    for variable, core in pairs:
        for dim in core:
            if dim not in variable.dims:
                raise InputError(f"A {dim!r} dimension is needed, but found only {variable.dims}.")
        for dim, size in variable.sizes.items():
            if dim not in core and loop.setdefault(dim, size) != size:
                raise InputError(
                    f"The inputs have {loop[dim]} and {size} values along {dim!r}; "
                    "give them the same length, or labels to match by."
                )
    return loop


def _require_distinct(loop: Mapping[Hashable, int], outputs: Mapping[str, Output]) -> None:
    for output in outputs.values():
        if taken := [dim for dim in output.dims if dim in loop]:
            raise InputError(
                f"The result has a {taken[0]!r} dimension of its own, and the input has one "
                f"already. Rename the input's, as in .rename({taken[0]}='other')."
            )


def _rechunk(pairs: _Inputs, loop: Mapping[Hashable, int], output_bytes: int) -> list[xr.Variable]:
    """Make core dimensions whole, and split the others if a task would be too large."""
    given: dict[Hashable, tuple[int, ...]] = {}
    row_bytes = output_bytes
    for variable, core in pairs:
        if variable.ndim > len(core):
            row_bytes += variable.dtype.itemsize * math.prod(variable.sizes[d] for d in core)
        given = {d: sizes for d, sizes in variable.chunksizes.items() if d not in core} | given
    layout = chunks.fitted(given, loop, row_bytes)
    return [whole_along(v, core, layout) for v, core in pairs]


def whole_along(
    values: xr.Variable, core: Sequence[Hashable], layout: Mapping[Hashable, tuple[int, ...]]
) -> xr.Variable:
    """``values`` as a lazy array in one chunk along ``core``, and else in ``layout``."""
    wanted = {d: (n,) if d in core else layout[d] for d, n in values.sizes.items()}
    is_joined = any(len(values.chunksizes.get(dim, ())) > 1 for dim in core)
    if is_joined and any(wanted[d] != values.chunksizes[d] for d in wanted if d not in core):
        # Each new block needs a sliver of many old ones. dask cuts those out before it moves them.
        data = values.data.rechunk(tuple(wanted.values()), method="tasks")
        return values.copy(deep=False, data=data)
    return recut(values, wanted)


def _lazily(
    job: "_BlockKernel", variables: list[xr.Variable], loop: Iterable[Hashable]
) -> dict[str, Any]:
    """The outputs as dask arrays: a task for each chunk, and one for each output of several."""
    import dask.array

    index = {dim: str(number) for number, dim in enumerate(loop)}
    indexed: list[Any] = []
    for number, (variable, place) in enumerate(zip(variables, job.places, strict=True)):
        # An input's core dimensions are its own, so two may differ in the length of one.
        core = place[job.loop_ndim :]
        axes = [f"{number}.{k}" if k in core else index[d] for k, d in enumerate(variable.dims)]
        indexed += [variable.data, axes]
    outer = list(index.values())

    def produced(function: Callable[..., Any], layout: _Layout, *arrays: Any) -> Any:
        inner = {f"out.{axis}": size for axis, size in enumerate(layout.shape)}
        return dask.array.blockwise(
            function,
            [*outer, *inner],
            *arrays,
            new_axes=inner,
            concatenate=True,
            **giving(len(outer) + len(inner), layout.dtype),
        )

    if len(job.layouts) == 1:
        ((name, layout),) = job.layouts.items()
        return {name: produced(job.only, layout, *indexed)}
    together = produced(job.run, _Layout((), np.dtype(object)), *indexed)
    return {
        name: produced(itemgetter(name), layout, together, outer)
        for name, layout in job.layouts.items()
    }


def _in_order(block: Any, places: _Places) -> NDArray[Any]:
    """A view of ``block`` on the loop's dimensions and then its core's."""
    turned = np.asarray(block).transpose([axis for axis in places if axis is not None])
    return np.expand_dims(turned, [k for k, axis in enumerate(places) if axis is None])


class _Rows:
    """An input seen as rows, copied a batch at a time and only if it is not laid out so."""

    def __init__(self, array: NDArray[Any], shape: tuple[int, ...]) -> None:
        loop, core = array.shape[: len(shape)], array.shape[len(shape) :]
        self.shape = shape
        self.constant = math.prod(loop) == 1
        is_in_rows = loop == shape and (array.flags.c_contiguous or len(loop) == 1)
        self.flat = self.constant or is_in_rows
        self.row_bytes = 0 if self.constant else array.itemsize * math.prod(core)
        self.source: NDArray[np.intp] | None = None  # of each row, where rows repeat
        if self.constant:
            self.array = np.ascontiguousarray(array.reshape(1, *core))
        elif self.flat:
            self.array = array.reshape(math.prod(loop), *core)
        elif core and array.flags.c_contiguous:
            self.array = array.reshape(math.prod(loop), *core)
            self.source = np.broadcast_to(np.arange(len(self.array)).reshape(loop), shape)
        else:
            self.array = np.broadcast_to(array, (*shape, *core))

    def take(self, rows: slice) -> NDArray[Any]:
        if self.constant:
            batch = self.array
        elif self.flat:
            batch = self.array[rows]
        elif self.source is not None:
            index = self.source.flat[rows]
            batch = self.array.take(index[:1] if (index == index[0]).all() else index, axis=0)
        else:
            batch = self.array[np.unravel_index(np.arange(rows.start, rows.stop), self.shape)]
        # Always read-only: that guards the input, and numba then compiles one version only.
        batch = np.ascontiguousarray(batch).view()
        batch.flags.writeable = False
        return batch


class _Layout(NamedTuple):
    """One row of an output."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]


def _field(values: Any, name: str) -> NDArray[Any]:
    """One output of a kernel, from whichever form the kernel returned."""
    if isinstance(values, np.ndarray):
        return values
    return values[name] if isinstance(values, Mapping) else getattr(values, name)


@dataclass(frozen=True)
class _BlockKernel:
    """A kernel with its constants, as a picklable function of whole blocks."""

    kernel: Callable[..., Any]
    places: list[_Places]  # of each input
    loop_ndim: int
    layouts: dict[str, _Layout]
    fills: bool
    batch_bytes: int

    @property
    def output_bytes(self) -> int:
        return sum(math.prod(shape) * dtype.itemsize for shape, dtype in self.layouts.values())

    def only(self, *blocks: Any) -> NDArray[Any]:
        """The output of a kernel that has one."""
        (result,) = self.run(*blocks).values()
        return result

    @one_blas_thread()
    def run(self, *blocks: Any, threads: int = 1) -> dict[str, Any]:
        """The outputs by name."""
        turned = list(map(_in_order, blocks, self.places))
        shape = np.broadcast_shapes(*(block.shape[: self.loop_ndim] for block in turned))
        count, sources = math.prod(shape), [_Rows(block, shape) for block in turned]
        results = {
            name: np.empty((count, *row.shape), row.dtype) for name, row in self.layouts.items()
        }
        row_bytes = self.output_bytes + sum(source.row_bytes for source in sources)
        step = max(1, min(self.batch_bytes // max(row_bytes, 1), -(-count // threads)))

        def work(start: int) -> None:
            rows = slice(start, min(start + step, count))
            arguments = [source.take(rows) for source in sources]
            out = {name: result[rows] for name, result in results.items()}
            if self.fills:
                self.kernel(*arguments, out=out)
                return
            values = self.kernel(*arguments)
            for name, target in out.items():
                target[...] = _field(values, name)

        starts = range(0, count, step)
        if threads > 1 and len(starts) > 1:
            pool = ThreadPoolExecutor(threads)
            try:
                list(pool.map(work, starts))
            finally:
                pool.shutdown(cancel_futures=True)
        else:
            for start in starts:
                work(start)
        return {name: rows.reshape(shape + rows.shape[1:]) for name, rows in results.items()}
