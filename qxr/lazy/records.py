"""Several named fields side by side in one array, so that dask needs one task for them all.

A kernel's *record* is a named tuple of arrays on (row, ...). Its *shapes* are the same named tuple,
holding each field's shape without the row. The kernel takes and returns records, and never sees
them packed.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from qxr.kernels.core.types import Array
from qxr.lazy import blocks

PACKED = blocks.private("packed")


@dataclass(frozen=True)
class Records:
    """A record at each place of a survey."""

    values: xr.Variable  # (..., PACKED)
    shapes: Any
    whole: tuple[Hashable, ...] = ()  # dimensions that a kernel is to see in full, after its rows

    def __getitem__(self, name: str) -> xr.Variable:
        """A field that is one number."""
        return self.values.isel({PACKED: _starts(self.shapes)[self.shapes._fields.index(name)]})

    def map(self, change: Callable[[xr.Variable], xr.Variable]) -> "Records":
        """These records after a change that treats all their values alike."""
        return replace(self, values=change(self.values))

    def across(self, dims: Sequence[Hashable]) -> "Records":
        """These records, for a kernel that takes its fields on (row, *dims, ...)."""
        return replace(self, whole=tuple(dims))


def apply(
    kernel: Callable[..., Any],
    inputs: Sequence[Records | blocks.Input],
    outputs: dict[str, blocks.Output],
    **options: Any,
) -> dict[str, xr.DataArray]:
    """``blocks.apply``, for a kernel that takes records among its inputs."""
    shapes = [one.shapes if isinstance(one, Records) else None for one in inputs]
    arrays = [
        (one.values, (*one.whole, PACKED)) if isinstance(one, Records) else one for one in inputs
    ]
    return blocks.apply(partial(_on_records, kernel, shapes), arrays, outputs, **options)


def produce(
    kernel: Callable[..., Any],
    inputs: Sequence[Records | blocks.Input],
    shapes: Any,
    *,
    whole: Sequence[Hashable] = (),
    dtype: DTypeLike = float,
    **options: Any,
) -> Records:
    """``apply``, for a kernel that returns a record of these ``shapes``, on (row, *whole, ...)."""
    outputs = {"record": blocks.Output((*whole, PACKED), dtype)}
    sizes = {PACKED: width(shapes)}
    found = apply(partial(_packed, kernel, shapes), inputs, outputs, sizes=sizes, **options)
    return Records(found["record"].variable, shapes)


def width(shapes: Any) -> int:
    """The number of values in a record."""
    return _starts(shapes)[-1]


def pack(record: Any, shapes: Any) -> Array:
    """The fields on (..., value)."""
    leading = record[0].shape[: record[0].ndim - len(shapes[0])]
    return np.concatenate([np.reshape(field, (*leading, -1)) for field in record], axis=-1)


def unpack(values: Array, shapes: Any) -> Any:
    """The record that ``pack`` turned into ``values``."""
    pairs = zip(np.split(values, _starts(shapes)[1:-1], axis=-1), shapes, strict=True)
    return type(shapes)(*(field.reshape(values.shape[:-1] + shape) for field, shape in pairs))


def _starts(shapes: Any) -> list[int]:
    """Where each field starts among a record's values, and their end."""
    return list(accumulate(map(math.prod, shapes), initial=0))


def _on_records(
    kernel: Callable[..., Any], shapes: Sequence[Any], *arrays: Array, **params: Any
) -> Any:
    pairs = zip(arrays, shapes, strict=True)
    return kernel(*(a if shape is None else unpack(a, shape) for a, shape in pairs), **params)


def _packed(kernel: Callable[..., Any], shapes: Any, *inputs: Any, **params: Any) -> Array:
    return pack(kernel(*inputs, **params), shapes)
