"""From offset gathers to flat gathers and angle gathers."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_KNOT = blocks.private("knot")


class _VelocityField(NamedTuple):
    """The kernels' class for a velocity, and its fields on the survey's dimensions and a knot."""

    kind: type
    arrays: list[xr.DataArray]

    @property
    def inputs(self) -> list[blocks.Input]:
        return [(array, [_KNOT]) for array in self.arrays]


def nmo(ds: xr.Dataset, velocity: Any, inverse: bool, stretch_mute: float | None) -> xr.Dataset:
    """See ``ds.avo.nmo``."""
    from qxr.kernels.propagation import moveout

    amplitude, _ = schema.traces(ds)
    mute = (
        np.inf
        if stretch_mute is None
        else require_positive("stretch_mute", stretch_mute, infinite=True)
    )
    if not inverse and schema.is_flattened(ds):
        raise InputError("These gathers are flattened already. Undo that with inverse=True first.")
    field = _velocity_field(velocity, amplitude)
    time = ds["time"].values.astype(float)
    moved = blocks.apply(
        moveout.nmo,
        [(amplitude, ["time"]), (schema.offsets(ds), []), *field.inputs],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"time": time, "kind": field.kind, "inverse": inverse, "mute": mute},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity, "inverse": inverse, "stretch_mute": stretch_mute}
    out = schema.result(moved, ds, "avo.nmo", params, sides=field.arrays, companions=True)
    out["time"].attrs["moveout"] = "present" if inverse else "corrected"
    return out


def to_angle(ds: xr.Dataset, velocity: Any, angle: ArrayLike) -> xr.Dataset:
    """See ``ds.avo.to_angle``."""
    from qxr.kernels.propagation import moveout

    amplitude, _ = schema.traces(ds)
    offset = schema.offsets(ds)
    along = schema.gather_dim(ds)
    if ds["time"].attrs.get("moveout") == "present":
        raise InputError("to_angle needs flattened gathers; call ds.avo.nmo(velocity) first.")
    degrees = schema.axis_values("angle", angle)
    schema.angles(xr.Dataset(coords={"angle": degrees}))
    field = _velocity_field(velocity, amplitude)
    time = ds["time"].values.astype(float)
    angled = blocks.apply(
        moveout.to_angle,
        [(amplitude, [along, "time"]), (offset, [along]), *field.inputs],
        {"amplitude": Output(("angle", "time"), amplitude.dtype)},
        sizes={"angle": degrees.size},
        params={"time": time, "kind": field.kind, "degrees": degrees},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity}
    coords = {"angle": degrees}
    out = schema.result(
        angled, ds, "avo.to_angle", params, coords=coords, sides=field.arrays, companions=True
    )
    return out if np.ndim(angle) else out.isel(angle=0)


def _velocity_field(velocity: Any, data: xr.DataArray) -> _VelocityField:
    """A model or RMS velocities, at each trace of ``data``."""
    from qxr.kernels.propagation.moveout import Layers, RmsVelocity

    if isinstance(velocity, xr.Dataset) and "layer" in velocity.dims:
        model = schema.interpolate(schema.ray_model(velocity), data, "model", core=["layer"])
        return _VelocityField(Layers, [_on_knots(model[name], "layer") for name in Layers._fields])
    rms = schema.interpolate(schema.rms_velocity(velocity), data, "velocity", core=["time"])
    fields = {"time": rms["time"], "rms": rms}
    arrays = [_on_knots(fields[name], "time") for name in RmsVelocity._fields]
    return _VelocityField(RmsVelocity, arrays)


def _on_knots(array: xr.DataArray, dim: str) -> xr.DataArray:
    return array.drop_vars(dim, errors="ignore").rename({dim: _KNOT}).astype(float)
