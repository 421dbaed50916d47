"""A model or a tie, as the layers that ``invert_q`` fits a target inside."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.event_q.layering.layers import SAME_DEPTH, Stack, TimeLayers, split
from qxr.lazy import blocks

LAYER = blocks.private("layer")
EDGE = blocks.private("edge")


class KnownLayering(NamedTuple):
    """Layers in the kernel's terms, with a target that has been checked against them."""

    tops: xr.DataArray  # on EDGE, in metres
    times: xr.DataArray  # on LAYER, as are the next two: two-way, in seconds
    log_z: xr.DataArray
    inverse_q: xr.DataArray
    target: tuple[float, float]
    tied: bool
    top_time: xr.DataArray  # of the target: on the seismic for a tie, from its top for a model

    @property
    def arrays(self) -> list[tuple[xr.DataArray, list[str]]]:
        """The kernel's inputs, each with its core dimension."""
        properties = (self.times, self.log_z, self.inverse_q)
        return [(self.tops, [EDGE]), *((values, [LAYER]) for values in properties)]

    @property
    def single(self) -> bool:
        """Whether it is in memory, and the same for every trace."""
        return all(array.ndim == 1 and array.chunks is None for array, _ in self.arrays)

    def stack(self) -> Stack | None:
        """The layers about the target, of a layering that has no other dimension."""
        tops, *properties = (array.values for array, _ in self.arrays)
        return split(tops, TimeLayers(*properties), self.target)


def is_tie(layering: Any) -> bool:
    """Whether this is the result of ``ds.avf.tie``."""
    return isinstance(layering, xr.Dataset) and "well_time" in layering.variables


def read(layering: Any, target: Any, upper_q: xr.DataArray) -> KnownLayering:
    """The layers of a model or a tie. ``upper_q`` is the Q of those that have no loss of their own.

    A target that the layering does not surround is refused, unless the layering varies from trace
    to trace or is lazy: those traces are then flagged.
    """
    edges = _edges(target)
    if is_tie(layering):
        found = _of_tie(layering, edges)
    elif isinstance(layering, xr.Dataset) and "layer" in layering.dims:
        found = _of_model(layering, edges)
    else:
        raise InputError(
            "layering must be a tie, from ds.avf.tie, or a model, from qxr.layers or qxr.block."
        )
    if found.single and found.stack() is None:
        known = found.tops.values[:-1][np.isfinite(found.log_z.values)]
        extent = f"from {known[0]:g} to {known[-1]:g} m" if known.size else "nowhere"
        raise InputError(
            f"target=({edges[0]:g}, {edges[1]:g}) must lie inside the layering, with rock over and "
            f"under it and no gap in it. The layering is known {extent}."
        )
    inverse_q = xr.where(found.inverse_q == 0, 1 / upper_q, found.inverse_q)
    return found._replace(inverse_q=inverse_q)


def _edges(target: Any) -> tuple[float, float]:
    try:
        top, base = (float(depth) for depth in target)
    except (TypeError, ValueError):
        raise InputError(
            f"layering needs target=(top, base), two depths in metres, not {target!r}."
        ) from None
    if not (np.isfinite([top, base]).all() and base - top > SAME_DEPTH):
        raise InputError(f"target=({top:g}, {base:g}) must be a top and then a deeper base.")
    return top, base


def _of_tie(tie: xr.Dataset, target: tuple[float, float]) -> KnownLayering:
    """Each sample of the logs is a layer, which reaches half way to its neighbours."""
    names = [name for name in ("well_time", "vp", "rho") if name in tie.variables]
    if "vp" not in names or any(tie[name].dims != ("depth",) for name in names):
        raise InputError("A tie needs vp and well_time on depth alone; pass the tie of one well.")
    logs = tie.reset_coords()[names].sortby("depth").compute()
    depth = logs["depth"].values.astype(float)
    time = logs["well_time"].values.astype(float)
    impedance = logs["vp"].values.astype(float)
    if "rho" in logs and logs["rho"].notnull().any():
        impedance = impedance * logs["rho"].values

    def halfway(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])

    log_z = np.log(np.where(impedance > 0, impedance, np.nan))
    return KnownLayering(
        tops=xr.DataArray(halfway(depth), dims=EDGE),
        times=xr.DataArray(np.diff(halfway(time)), dims=LAYER),
        log_z=xr.DataArray(log_z, dims=LAYER),
        inverse_q=xr.DataArray(np.zeros(depth.size), dims=LAYER),
        target=target,
        tied=True,
        top_time=xr.DataArray(np.interp(target[0], depth, time)),
    )


def _of_model(layering: xr.Dataset, target: tuple[float, float]) -> KnownLayering:
    model = schema.ray_model(layering, least=2)
    depth = layering.get("depth")
    first = 0.0 if depth is None or "layer" not in depth.dims else depth.isel(layer=0, drop=True)
    labels = [
        name for name, c in model.coords.items() if name not in model.dims or "layer" in c.dims
    ]
    model = model.drop_vars(labels).rename(layer=LAYER)
    thickness = model["thickness"]
    feet = thickness.cumsum(LAYER, skipna=False)
    tops = feet.pad({LAYER: (1, 0)}, constant_values=0).rename({LAYER: EDGE}) + first
    over = (target[0] - tops.isel({EDGE: slice(-1)}).rename({EDGE: LAYER})).clip(0, thickness)
    impedance = model["vp"] * model["rho"]
    return KnownLayering(
        tops=tops.reset_coords(drop=True),
        times=2 * thickness / model["vp"],
        log_z=xr.apply_ufunc(np.log, impedance.where(impedance > 0), dask="allowed"),
        inverse_q=1 / model["qp"],
        target=target,
        tied=False,
        top_time=(2 * over / model["vp"]).where(over > 0, 0).sum(LAYER, skipna=False),
    )
