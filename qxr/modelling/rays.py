"""A velocity and each trace's offset or angle, as the kernels that follow rays take them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.lazy import blocks

_KNOT, _ALL = blocks.private("velocity knot"), blocks.private("all traces")


class VelocityField(NamedTuple):
    """The kernels' class for a velocity, and its fields on the survey's dimensions and a knot."""

    kind: type
    arrays: list[xr.DataArray]

    @property
    def inputs(self) -> list[blocks.Input]:
        return [(array, [_KNOT]) for array in self.arrays]

    def through(self, along: Hashable) -> list[blocks.Input]:
        """``inputs`` for a kernel that takes whole gathers, whose traces lie ``along``."""
        return [
            (a, [along, _KNOT]) if along in a.dims else (a.expand_dims(_ALL), [_ALL, _KNOT])
            for a in self.arrays
        ]


class Rays(NamedTuple):
    """What ``kernels.propagation.paths`` needs."""

    geometry: Any
    inputs: list[blocks.Input]
    sides: list[xr.DataArray]


def velocity_field(velocity: Any, data: xr.DataArray) -> VelocityField:
    """A model or RMS velocities, at each trace of ``data``."""
    from qxr.kernels.propagation.moveout import Layers, RmsVelocity

    if is_model(velocity):
        model = schema.interpolate(schema.ray_model(velocity), data, "model", core=["layer"])
        field = VelocityField(Layers, [_on_knots(model[name], "layer") for name in Layers._fields])
    else:
        rms = schema.interpolate(schema.rms_velocity(velocity), data, "velocity", core=["time"])
        field = VelocityField(RmsVelocity, [_on_knots(v, "time") for v in (rms["time"], rms)])
    require_no_gather(field.arrays[1], data, "velocity")
    return field


def rays(velocity: Any, data: xr.DataArray) -> Rays:
    """The rays of offset gathers or of angle gathers."""
    from qxr.kernels.propagation.paths import Geometry

    by_angle, field = schema.slant(data) == "angle", velocity_field(velocity, data)
    slants = schema.angles(data).variable if by_angle else schema.offsets(data)
    geometry = Geometry(field.kind, "angle" if by_angle else "offset")
    return Rays(geometry, [(slants, []), *field.inputs], field.arrays)


def is_model(value: Any) -> bool:
    """Whether this is an earth model of layers."""
    return isinstance(value, xr.Dataset) and "layer" in value.dims and "top" not in value


def require_no_gather(side: xr.DataArray, data: xr.DataArray, what: str) -> None:
    """Refuse a side input that would put a gather's own dimension beside the result."""
    if strays := [d for d in schema.WITHIN_GATHER if d in side.dims and d not in data.dims]:
        raise InputError(
            f"The {what} varies along {strays[0]!r}, which these data lack. It belongs to the "
            f"rock, so select or average one, as in .isel({strays[0]}=0)."
        )


def _on_knots(array: xr.DataArray, dim: str) -> xr.DataArray:
    return array.drop_vars(dim, errors="ignore").rename({dim: _KNOT}).astype(float)
