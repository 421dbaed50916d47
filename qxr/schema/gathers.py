"""Gathers: their angles and offsets, and which dimension runs through one."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.schema.state import Data, is_flattened

WITHIN_GATHER = ("angle", "offset", "slot", "channel")
"""The usual names of the dimension that runs through one gather."""

_PLACES = ("inline", "crossline", "cdp")
_HUNDREDTHS = 9000  # the largest angle, if it is in hundredths of a degree
_SAME_TIME = 1e-3  # of the sample interval: more than single precision's rounding


def angles(data: Data) -> xr.DataArray:
    """The ``angle`` coordinate in degrees, refused if it plainly holds something else."""
    angle = data["angle"].astype(float)
    largest = np.fmax.reduce(np.abs(angle.values), axis=None, initial=0)
    if largest >= 90:
        byte = data["angle"].attrs.get("header_byte", 37)
        scaled = (
            " If they are tenths or hundredths of a degree, give their scale, as in "
            f"headers={{'angle': ({byte}, 0.01)}}."
        )
        raise InputError(
            f"angle reaches {largest:g}, but must be under 90 degrees. If these are offsets, "
            "name them 'offset' and use ds.avo.nmo(velocity).avo.to_angle(velocity, angles)."
            + (scaled if largest < _HUNDREDTHS else "")
        )
    if 0 < largest <= np.pi / 2 and angle.size > 1 and (angle.values % 1).any():
        raise InputError(
            f"angle reaches only {largest:.3g}, which looks like radians. Give degrees, or set "
            "ds['angle'].attrs['units'] = 'radians'."
        )
    return angle


def offsets(ds: Data) -> xr.Variable:
    """The ``offset`` coordinate in metres."""
    if "offset" not in ds.coords:
        raise InputError(
            f"Gathers with an 'offset' coordinate are needed, but found only {tuple(ds.dims)}. "
            "A SEG-Y file has one unless byte 37 is constant and its positions give none. If the "
            "offsets are in another byte, name it with open_dataset(path, headers=)."
        )
    return ds["offset"].variable.astype(float)


def slant(ds: Data) -> str | None:
    """Which of angle and offset says how far from the vertical the traces are, if either."""
    present = [name for name in ("angle", "offset") if name in ds.coords]
    varying = [name for name in present if ds[name].ndim]
    return next(iter(varying or present), None)


def gather_dim(ds: Data, name: str = "offset") -> Hashable:
    """The dimension that runs through one gather's offsets or angles, and through no other."""
    values = offsets(ds) if name == "offset" else ds[name].variable
    along = [dim for dim in values.dims if ds.sizes[dim] > 1 and dim not in _PLACES]
    usual = [dim for dim in along if dim in WITHIN_GATHER]
    along = [dim for dim in along if dim != "shot"] if usual else along
    if not along:
        raise InputError(f"Gathers with several {name}s are needed, but these data have one.")
    if len(along) > 1:
        raise InputError(
            f"{name} varies along {tuple(along)}, and a gather must lie along one dimension. If "
            f"they all run through one, join them: ds.stack(slot={along}).reset_index('slot')."
        )
    if along[0] not in WITHIN_GATHER:
        _require_one_gather(ds, along[0], values)
    return along[0]


def _require_one_gather(ds: Data, dim: Hashable, values: xr.Variable) -> None:
    """Traces that are only listed along ``dim`` may be of several gathers."""
    labels = {
        name: ds[name].variable
        for name in (*_PLACES, "shot", "cdp_x", "cdp_y")
        if name in ds.coords and dim in ds[name].dims
    }
    changing = [name for name, v in labels.items() if (v.max([dim]) > v.min([dim])).any()]
    binned = [name for name in labels if name in _PLACES]
    # A CMP gather has many shots, and its midpoints may scatter over its bin.
    several = [name for name in changing if name in binned or (not binned and name == "shot")]
    if several:
        name = several[0]
        raise InputError(
            f"These traces belong to several gathers, as {name} shows, but lie on no grid. Select "
            f"one, as in ds.isel({dim}=ds.{name} == {float(labels[name].max()):g}), or open the "
            "file with headers= that give a grid."
        )
    ordered = np.sort(values.values, axis=values.get_axis_num(dim))
    named = set(labels) - set(changing) and not {"cdp_x", "cdp_y"} & set(changing)
    if not named and (np.diff(ordered, axis=values.get_axis_num(dim)) == 0).any():
        raise InputError(
            f"Offsets or angles repeat along {dim!r}, and nothing says that these traces are one "
            f"gather. If they are, use ds.rename({dim}='slot'). If not, open the file with "
            "headers= that name its CDP or its lines."
        )


def is_slanted(ds: Data) -> bool:
    """Whether these are traces away from the vertical."""
    return any(
        name in ds.coords and (ds[name].ndim or ds[name] != 0) for name in ("offset", "angle")
    )


def is_stretched(ds: Data) -> bool:
    """Whether these are traces away from the vertical whose spectra flattening has lowered."""
    return is_slanted(ds) and "time" in ds.coords and is_flattened(ds)


def with_repeated_times_merged(ds: xr.Dataset) -> xr.Dataset:
    """Angle stacks whose times differ by rounding, as they would be had they been joined exactly.

    ``xr.concat`` keeps each such time twice, and each stack is NaN at one of the two.
    """
    if "angle" not in ds.dims or "time" not in ds.indexes or ds.sizes["time"] < 3:
        return ds
    steps = np.diff(ds["time"].values)
    is_repeat = steps < _SAME_TIME * np.quantile(steps, 0.9)
    if not is_repeat.any() or (steps < 0).any():
        return ds
    first = np.flatnonzero(np.append(True, ~is_repeat))
    last = np.append(first[1:], ds.sizes["time"]) - 1
    merged = ds.isel(time=first)
    for later in range(1, (last - first).max() + 1):
        other = ds.isel(time=np.minimum(first + later, last))
        timed = [name for name in ds.data_vars if "time" in ds[name].dims]
        merged = merged.assign({n: merged[n].variable.fillna(other[n].variable) for n in timed})
    even = np.linspace(float(merged["time"][0]), float(merged["time"][-1]), first.size)
    if np.abs(even - merged["time"].values).max() > _SAME_TIME * steps.max():
        return merged
    return merged.assign_coords(time=merged["time"].variable.to_base_variable().copy(data=even))
