"""Recognition of other packages' layouts."""

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.schema.names import NAMES, describe
from qxr.schema.units import convert

# Another package's name -> qxr's.
_ALIASES = {
    "data": "amplitude",
    "iline": "inline",
    "xline": "crossline",
    "samples": "time",
    "twt": "time",
}
_AXES = ("time", "lag", "frequency", "offset", "angle", "depth")
_LARGEST_STEP_IN_SECONDS = 0.05


def standardize(ds: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return a dataset in qxr's names and units, computing nothing and changing no input.

    Every accessor method does this first.
    """
    if isinstance(ds, xr.DataArray):
        ds = ds.to_dataset(name=ds.name if ds.name in NAMES else "amplitude")
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"An xarray Dataset is needed, not {type(ds).__name__}.")
    present = {*ds.variables, *ds.dims}
    renames = {old: new for old, new in _ALIASES.items() if old in present and new not in present}
    in_ms = "time" in renames.values() or "trace_mask" in ds.variables
    ds = ds.rename(renames)
    for name in _AXES:
        if name not in ds.coords:
            continue
        axis = ds[name]
        unlabelled = axis.dtype.kind in "iuf" and not axis.attrs.get("units")
        if name == "time" and unlabelled and not in_ms and axis.size > 1:
            step = float(np.abs(np.diff(axis.values.astype(float))).min())
            if step >= _LARGEST_STEP_IN_SECONDS:
                raise InputError(
                    f"time has no units and a step of {step:g}, too long for seconds. "
                    "Say what it is in, as in ds['time'].attrs['units'] = 'ms'."
                )
        assume = "ms" if name == "time" and in_ms else None
        axis = convert(axis, NAMES[name][0], assume=assume)
        ds = ds.assign_coords({name: (axis.dims, axis.data, {**describe(name), **axis.attrs})})
    if "time" in ds.indexes and ds.sizes["time"] > 1 and ds.indexes["time"].is_monotonic_decreasing:
        ds = ds.isel(time=slice(None, None, -1))
    return ds
