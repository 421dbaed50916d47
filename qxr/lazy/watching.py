"""Checks that need to see the samples, made without computing anything ahead of time."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import warn
from qxr.kernels.core.types import Array
from qxr.lazy.regrouping import giving, recut

_TRIED = 8  # places in a block, among which the fullest is looked at


def watched(
    array: xr.DataArray,
    core: Sequence[Hashable],
    doubt: Callable[..., str | None],
    *others: xr.DataArray,
) -> xr.DataArray:
    """``array``, with the warning that ``doubt`` gives of one place in it, if it gives one.

    ``doubt`` sees ``array`` and the ``others`` on the ``core`` dimensions. In memory that is done
    at once. For a lazy array it is done in each block as that is computed, until one warns.
    """
    places = [dim for dim in array.dims if dim not in core]
    axes = array.get_axis_num([*places, *core])
    watcher = _Watcher(doubt, tuple(axes), len(places))
    arrays = [array.variable, *(o.variable.set_dims(dict(array.sizes)) for o in others)]
    if array.chunks is None:
        watcher(*(values.data for values in arrays))
        return array
    lazy = [recut(values, array.chunksizes).data for values in arrays[1:]]
    return array.copy(data=array.data.map_blocks(watcher, *lazy, **giving(array.ndim, array.dtype)))


@dataclass
class _Watcher:
    doubt: Callable[..., str | None]
    axes: tuple[int, ...]
    leading: int
    has_warned: bool = False

    def __call__(self, *blocks: Array) -> Array:
        turned = [np.transpose(block, self.axes) for block in blocks]
        if self.has_warned or not blocks[0].size:
            return blocks[0]
        shape = turned[0].shape[: self.leading]
        tried = np.linspace(0, np.prod(shape) - 1, _TRIED).astype(int)
        places: list[Any] = [np.unravel_index(k, shape) for k in np.unique(tried)]
        fullest = max(places, key=lambda at: np.count_nonzero(np.abs(turned[0][at]) > 0))
        if (message := self.doubt(*(block[fullest] for block in turned))) and not self.has_warned:
            self.has_warned = True
            warn(message)
        return blocks[0]
