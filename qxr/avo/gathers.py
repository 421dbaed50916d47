"""What the steps on gathers share: their geometry, their velocity, and their result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.lazy.watching import watched

Velocity = float | xr.DataArray | xr.Dataset

_INTERLEAVED = 0.25
"""The share of a trace's samples at which it goes from live to NaN or back, if its stack's times
were not the others'. That is all of them for half a sample's shift; mutes give a few in 1000."""


def on_angle(ds: xr.Dataset) -> xr.Dataset:
    """Angle gathers, with ``angle`` as their dimension."""
    if "angle" in ds.dims and "angle" in ds.coords:
        return ds
    if "angle" in ds.coords and ds["angle"].ndim == 1:
        along = ds["angle"].dims[0] if ds["angle"].size == 1 else schema.gather_dim(ds, "angle")
        return ds.swap_dims({along: "angle"})
    if "angle" in ds.coords and ds["angle"].ndim:
        raise InputError("These gathers' angles differ from one to the next. Bin them first.")
    if "offset" in ds.coords and ds["offset"].ndim:
        raise InputError(
            "These gathers are by offset, and this needs angle. Flatten them with "
            "ds.avo.nmo(velocity), then call .avo.to_angle(velocity, angles). If the offset "
            "header holds angles, open the file with headers={'angle': 37}."
        )
    raise InputError(
        f"An 'angle' dimension with a coordinate in degrees is needed, but found {tuple(ds.dims)}. "
        "Join angle stacks with xr.concat(stacks, 'angle').assign_coords(angle=[8, 18, 28])."
    )


def sharing_times(traces: xr.DataArray) -> xr.DataArray:
    """Angle gathers, with a warning if they were joined from stacks whose samples do not meet."""
    return watched(traces, ["angle", "time"], _interleaved)


def _interleaved(gather: Array) -> str | None:
    if gather.shape[1] < 8 or np.diff(np.isnan(gather)).mean(axis=1).max() < _INTERLEAVED:
        return None
    return (
        "These angle stacks are sampled at different times, so they do not meet in one fit. Give "
        "them one axis before joining them, as in far.interp(time=near.time, method='cubic')."
    )


def require_flat(ds: xr.Dataset, step: str) -> None:
    """Refuse gathers that are known to have their moveout."""
    if schema.has_moveout(ds):
        raise InputError(
            f"{step} needs flattened gathers; call ds.avo.nmo(velocity) first. If they came flat, "
            "open them with flat=True, before any other step."
        )


def result(
    variables: Mapping[str, Any],
    ds: xr.Dataset,
    step: str,
    params: Mapping[str, Any],
    **options: Any,
) -> xr.Dataset:
    """``schema.result`` for a step that leaves flat gathers, which keep their ``fold``."""
    kept = {"fold": ds["fold"]} if "fold" in ds else {}
    out = schema.result(
        kept | dict(variables), ds, f"avo.{step}", params, companions=True, **options
    )
    return schema.marked(out, step, flat=True)
