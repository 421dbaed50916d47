"""What counts as a well, and as a possible value or a gap in one of its logs."""

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.schema.model import in_si
from qxr.schema.names import NAMES
from qxr.schema.standard import standardize
from qxr.schema.units import convert
from qxr.wells.depths import first_rows

POSSIBLE = {"vp": (300.0, 9000.0), "vs": (50.0, 5500.0), "rho": (800.0, 6000.0)}
"""m/s and kg/m³. These reach from loose soil and coal to mantle rock and ore."""

_LONGEST_BRIDGE = 20.0
"""Metres: a quarter of a wavelength at 4000 m/s and 50 Hz. A longer gap can hide a bed that
seismic data resolve."""

_COARSE_STEPS = 3
"""A coarsely sampled log may be bridged over this many steps, even beyond ``_LONGEST_BRIDGE``."""


def standard_well(well: xr.Dataset) -> xr.Dataset:
    """The well on ascending, distinct depths, with any vertical depths and times in m and s."""
    well = standardize(well)
    if "vp" not in well or well["vp"].dims != ("depth",) or "depth" not in well.coords:
        raise InputError("The well needs vp on depth, as from qxr.read_well.")
    depth = well["depth"].values.astype(float)
    if (rows := first_rows(depth)).size < 2:
        raise InputError(
            "The well has fewer than two depths. If it was cut with sel, check that the slice "
            "is in metres and runs the way that its depths do."
        )
    well = well.isel(depth=rows).compute()
    well = well.assign_coords(depth=("depth", depth[rows], well["depth"].attrs))
    for name in ("tvd", "tvdss", "time"):
        if name in well and well[name].dims == ("depth",):
            well[name] = convert(well[name], NAMES[name][0]).variable
    return well


def logged(well: xr.Dataset, name: str) -> Array:
    """A log in SI units. It is NaN if the well lacks it, or holds only zeros for it."""
    if name not in well or not (well[name] > 0).any():
        return np.full(well.sizes["depth"], np.nan)
    if set(well[name].dims) - {"depth"}:
        raise InputError(f"The well's {name} must be on depth alone, not {well[name].dims}.")
    return np.broadcast_to(in_si(name, well[name]).values, well.sizes["depth"]).astype(float)


def possible(name: str, values: Array) -> Array:
    """A log with NaN for the values that no rock has."""
    low, high = POSSIBLE[name]
    return np.where((values >= low) & (values <= high), values, np.nan)


def widest_step(depth: Array) -> float:
    """The most metres between two samples that a straight line may join."""
    return max(_LONGEST_BRIDGE, _COARSE_STEPS * float(np.median(np.diff(depth))))
