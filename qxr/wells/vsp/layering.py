"""A well's logs, or a model, as the column of rock in which a VSP's receivers lie."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.kernels.propagation.vertical import Column
from qxr.wells import depths
from qxr.wells.cleaning import usable_logs
from qxr.wells.depths import Depths


class Layering(NamedTuple):
    """The rock, and on (trace,) where the receivers are in it."""

    column: Column
    depth: Array  # vertical metres below the column's top
    base: float  # of what is known of the rock, likewise
    tvd: Array | None = None  # if a well's survey gives it, for receivers that lack their own


def of(layering: Any, receivers: xr.Dataset) -> Layering:
    """The column of a well or a model, for ``receivers`` whose coordinates are their depths."""
    if not isinstance(layering, xr.Dataset) or not {"layer", "depth"} & set(layering.dims):
        raise InputError(
            "layering must be logs on 'depth', as from qxr.read_well, or a model on 'layer'."
        )
    return (_of_model if "layer" in layering.dims else _of_well)(layering, receivers)


def _of_well(well: xr.Dataset, receivers: xr.Dataset) -> Layering:
    logs = usable_logs(well, keep_longest=True)
    vertical = depths.vertical_depth(logs)
    column = _column(np.diff(vertical), logs["vp"].values, logs["rho"].values)
    return _placed(column, logs["depth"].values, vertical, depths.of_well(logs), receivers)


def _placed(
    column: Column, index: Array, vertical: Array, hole: Depths, receivers: xr.Dataset
) -> Layering:
    """The receivers in a hole whose samples lie at ``index``, and at these ``vertical`` depths."""
    ((axis, wanted),) = depths.of_receivers(receivers, hole).columns.items()
    if axis == "depth":
        place = depths.at_places(index, vertical, wanted)
    else:
        place = wanted + np.nanmedian(vertical - hole[axis])
    has_survey = axis == "depth" and "tvd" in hole
    tvd = depths.at_places(index, hole["tvd"], wanted) if has_survey else None
    return Layering(column, place - vertical[0], vertical[-1] - vertical[0], tvd)


def _of_model(model: xr.Dataset, receivers: xr.Dataset) -> Layering:
    """A model starts at the surface, unless it has the depths of the well that it was made from."""
    model = schema.ray_model(model, least=2)[["thickness", "vp", "rho"]].compute()
    if others := set(model.dims) - {"layer"}:
        raise InputError(f"layering must be one model; select along {sorted(map(str, others))}.")
    thickness, vp, rho = (model[name].values for name in ("thickness", "vp", "rho"))
    if not np.isfinite(np.concatenate([thickness[:-1], vp, rho])).all():
        raise InputError("The layering has NaN in some layers; fill them, or leave them out.")
    column = _column(thickness[:-1], vp, rho)
    if "depth" in model.coords and model["depth"].dims == ("layer",):
        hole = Depths({axis: model[axis].values for axis in depths.AXES if axis in model.coords})
        return _placed(
            column, hole["depth"], np.append(0, thickness[:-1].cumsum()), hole, receivers
        )
    return Layering(column, depths.below_surface(receivers), np.inf)


def _column(thickness: Array, vp: Array, rho: Array) -> Column:
    """Without the layers of no thickness that a level hole gives."""
    kept = np.append(thickness > 0, True)
    return Column(thickness[kept[:-1]], vp[kept], rho[kept], np.zeros(kept.sum()))
