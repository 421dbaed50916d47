"""Unit spellings, and conversion of a labelled array to qxr's units."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError

FOOT = 0.3048

# qxr's unit -> {size of another unit in it: that unit's spellings}
_SPELLINGS: dict[str, dict[float, str]] = {
    "s": {
        1: "s sec secs second seconds",
        1e-3: "ms msec msecs millisec millisecond milliseconds",
        1e-6: "us usec microsecond microseconds",
        1e-9: "ns nanosecond nanoseconds",
    },
    "m": {
        1: "m meter meters metre metres",
        1e3: "km kilometer kilometers kilometre kilometres",
        1e-2: "cm",
        FOOT: "f ft foot feet",
        1200 / 3937: "usft ftus",
    },
    "Hz": {1: "hz hertz 1/s s-1", 1e3: "khz", 1 / (2 * math.pi): "rad/s"},
    "degrees": {1: "deg degs degree degrees °", 180 / math.pi: "rad radian radians"},
    "m/s": {
        1: "m/s m/sec ms-1 mps meters/second metres/second",
        1e3: "km/s km/sec kms-1 m/ms",
        FOOT: "f/s ft/s ft/sec fts-1 fps feet/second",
        1e3 * FOOT: "kft/s ft/ms",
    },
    "kg/m3": {
        1: "kg/m3 kgm-3 k/m3",
        1e3: "g/cm3 g/cc g/c3 gm/cc gr/cc gcm-3 gcc g/ml t/m3",
    },
}


def factor(units: str, target: str) -> float | None:
    """What turns a value in ``units`` into one in ``target``; None if they are not alike.

    >>> factor("g/cm³", "kg/m3"), factor("Hz", "s")
    (1000.0, None)
    """
    key = re.sub(r"[\s^*\[\]()]", "", units.lower()).translate(str.maketrans("³µμ", "3uu"))
    for size, spellings in _SPELLINGS[target].items():
        if key in spellings.split():
            return float(size)
    return None


def stated_units(array: xr.DataArray) -> str | None:
    """An array's unit by its attributes: the usual one, or MDIO's."""
    mdio = array.attrs.get("unitsV1")
    units = array.attrs.get("units")
    if not units and isinstance(mdio, Mapping) and len(mdio) == 1:
        (units,) = mdio.values()
    return str(units) if units else None


def scaled(values: Any, size: float) -> Any:
    """``values`` times a unit's size, so that 700 ms is exactly the float 0.7."""
    whole = round(1 / size)
    return values / whole if size < 1 and math.isclose(whole * size, 1) else values * size


def without_stray_units(array: xr.DataArray, target: str) -> xr.DataArray:
    """The array without a unit that it has only inherited, as 1500 + 400 * ds.time has "s"."""
    units = array.attrs.get("units")
    if isinstance(units, str) and units != target and units in ("1", *_SPELLINGS):
        return array.assign_attrs(units="")
    return array


def convert(array: xr.DataArray, target: str, *, assume: str | None = None) -> xr.DataArray:
    """``array`` in the unit ``target``, going by its ``units`` attribute or timedelta type.

    With no such attribute it is in ``assume``, or else in ``target`` already.
    """
    if array.dtype.kind == "m" and target == "s":
        values = array.variable / np.timedelta64(1, "s")
    elif array.dtype.kind not in "iuf":
        raise InputError(f"{array.name or 'The array'} must hold numbers of {target}, not "
                         f"{array.dtype} values.")  # fmt: skip
    else:
        units = stated_units(array) or assume or target
        size = factor(units, target)
        if size is None:
            raise InputError(
                f"{array.name or 'The array'} is in {units!r}, which cannot be turned into "
                f"{target}. Correct its 'units' attribute."
            )
        values = array.variable if size == 1 else scaled(array.variable.astype(float), size)
    attrs = {key: value for key, value in array.attrs.items() if key != "unitsV1"}
    coords = {name: c for name, c in array.coords.items() if name != array.name}
    return xr.DataArray(values.data, coords, array.dims, array.name, attrs | {"units": target})
