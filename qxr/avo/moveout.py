"""From offset gathers to flat gathers and angle gathers."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import blocks, schema
from qxr.blocks import Output
from qxr.errors import InputError, require_positive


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
    table, layered = _velocity_table(velocity, amplitude)
    time = ds["time"].values.astype(float)
    moved = blocks.apply(
        moveout.nmo,
        [(amplitude, ["time"]), (schema.offsets(ds), []), (table, ["_row", "_knot"])],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"time": time, "layered": layered, "inverse": inverse, "mute": mute},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity, "inverse": inverse, "stretch_mute": stretch_mute}
    out = schema.result(moved, ds, "avo.nmo", params, sides=[table], companions=True)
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
    table, layered = _velocity_table(velocity, amplitude)
    time = ds["time"].values.astype(float)
    angled = blocks.apply(
        moveout.to_angle,
        [(amplitude, [along, "time"]), (offset, [along]), (table, ["_row", "_knot"])],
        {"amplitude": Output(("angle", "time"), amplitude.dtype)},
        sizes={"angle": degrees.size},
        params={"time": time, "layered": layered, "degrees": degrees},
        fills=True,
        batch_bytes=2**24,
    )
    params, coords = {"velocity": velocity}, {"angle": degrees}
    out = schema.result(
        angled, ds, "avo.to_angle", params, coords=coords, sides=[table], companions=True
    )
    return out if np.ndim(angle) else out.isel(angle=0)


def _velocity_table(velocity: Any, data: xr.DataArray) -> tuple[xr.DataArray, bool]:
    """The kernels' two rows for each trace, and whether they describe layers."""
    layered = isinstance(velocity, xr.Dataset) and "layer" in velocity.dims
    if layered:
        model = schema.interpolate(schema.ray_model(velocity), data, "model", core=["layer"])
        rows, knot = [model["thickness"], model["vp"]], "layer"
    else:
        rms = schema.interpolate(schema.rms_velocity(velocity), data, "velocity", core=["time"])
        rows, knot = [rms["time"], rms], "time"
    bare = [row.drop_vars(knot, errors="ignore").rename({knot: "_knot"}) for row in rows]
    table = xr.concat(xr.broadcast(*bare), "_row", coords="minimal", compat="override")
    return table.astype(float), layered
