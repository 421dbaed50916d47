"""A VSP's traces as one list down the hole, whatever their order and however many a level has."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp.layout import Receivers
from qxr.lazy import blocks
from qxr.wells.depths import below_source

TRACE = blocks.private("trace")
_REPEATS = ("repeat", "shot")  # the dimensions along which a level may have several traces
_COMPONENTS = ("vertical", "rotated vertical", "z", "pressure")  # that hold the direct P wave


@dataclass(frozen=True)
class Levels:
    """``places`` has the coordinates of each trace in the list, on ``TRACE``."""

    data: xr.DataArray  # the chosen component, as it came
    axis: schema.TimeAxis
    order: Array  # of the listed traces, among those of ``data`` laid out flat
    places: xr.Dataset

    @classmethod
    def of(cls, ds: xr.Dataset) -> "Levels":
        """Those of a standard dataset."""
        data, axis = schema.traces(ds)
        if "receiver_depth" in data.coords and data["receiver_depth"].ndim == 1:
            data = data.swap_dims({data["receiver_depth"].dims[0]: "receiver_depth"})
        if "receiver_depth" not in data.dims or "receiver_depth" not in data.coords:
            raise InputError(
                f"A VSP has its traces on 'receiver_depth', and these lie on {data.dims}. Open a "
                "file with the byte that holds it, as in headers={'receiver_depth': 41}."
            )
        data = _one_component(data)
        dims = _listed_dims(data)
        names = ("receiver_depth", "tvd", "tvdss", "surface_elevation", "source_depth", "offset")
        known = {
            name: _flat(_in_metres(data[name], dims), data).values
            for name in (*names, "gauge_length", "shot", "live")
            if name in data.coords
        }
        depth, live = known["receiver_depth"], known.pop("live", None)
        is_trace = np.isfinite(depth)
        if live is not None:  # the empty places of a level that has fewer repeats than the others
            is_trace &= live | ~np.isin(depth, depth[live])
        order = np.flatnonzero(is_trace)[np.argsort(depth[is_trace], kind="stable")]
        if not order.size:
            raise InputError("The VSP has no level with a depth.")
        places = xr.Dataset(coords={name: (TRACE, values[order]) for name, values in known.items()})
        return cls(data, axis, order, places)

    @property
    def depths(self) -> Array:
        """The ascending, distinct depths of the levels."""
        return np.unique(self.places["receiver_depth"].values)

    @property
    def receivers(self) -> Receivers:
        """The listed traces' geometry, as kernels take it."""
        along = self.places["receiver_depth"].values
        offset, gauge = (
            np.nan_to_num(np.abs(self.places.coords.get(name, 0.0))) + 0 * along
            for name in ("offset", "gauge_length")
        )
        level = np.searchsorted(self.depths, along)
        return Receivers(level, along, below_source(self.places), offset, gauge)

    def listed(self, array: xr.DataArray) -> xr.Variable:
        """An array on the dimensions of ``data``, with those of its levels as ``TRACE``."""
        return _flat(array.variable, self.data).isel({TRACE: self.order})

    def unlisted(self, array: xr.DataArray) -> xr.DataArray:
        """The reverse of ``listed``, with NaN where there is no trace."""
        sizes = {dim: self.data.sizes[dim] for dim in _listed_dims(self.data)}
        place = xr.Variable(list(sizes), np.full(list(sizes.values()), -1))
        place.values.flat[self.order] = np.arange(self.order.size)
        return xr.DataArray(array.variable.isel({TRACE: place}).where(place >= 0))

    def coords(self) -> dict[str, xr.Variable]:
        """The geometry on ``receiver_depth``, for a result: that of each level's nearest shot."""
        where = self.receivers
        nearest = np.flatnonzero(where.is_nearest)
        first = nearest[np.unique(where.level[nearest], return_index=True)[1]]
        found = {"receiver_depth": xr.Variable("receiver_depth", self.depths)}
        for name in set(self.places.coords) - {"receiver_depth", "shot"}:
            values = self.places[name].values[first]
            is_one = not self.data[name].ndim
            found[str(name)] = xr.Variable(
                () if is_one else "receiver_depth", values[0] if is_one else values
            )
        return found


def _one_component(data: xr.DataArray) -> xr.DataArray:
    if "component" not in data.dims:
        return data
    labels = [str(label).lower() for label in data["component"].values]
    for name in _COMPONENTS:
        if name in labels:
            return data.isel(component=labels.index(name))
    marked = str(data["component"].attrs.get("direct_wave"))  # by the reader of SEG-Y
    if marked in labels:
        return data.isel(component=labels.index(marked))
    if len(labels) > 1:
        raise InputError(
            f"None of the components {labels} is called vertical or pressure. Select the one that "
            "holds the direct P wave, with sel(component=...)."
        )
    return data.isel(component=0)


def _listed_dims(data: xr.DataArray) -> list[str]:
    return ["receiver_depth", *(dim for dim in _REPEATS if dim in data.dims)]


def _in_metres(coord: xr.DataArray, dims: list[str]) -> xr.Variable:
    if others := set(coord.dims) - set(dims):
        raise InputError(
            f"The VSP's {coord.name} varies along {sorted(map(str, others))}. Select one survey."
        )
    is_length = schema.describe(coord.name).get("units") == "m"
    return schema.convert(coord, "m").variable if is_length else coord.variable


def _flat(variable: xr.Variable, data: xr.DataArray) -> xr.Variable:
    dims = _listed_dims(data)
    sizes = dict(variable.sizes) | {dim: data.sizes[dim] for dim in dims}
    return variable.to_base_variable().set_dims(sizes).stack({TRACE: dims})
