"""What every public call does at its edge: pint's units coming in, and changed axes going out."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import xarray as xr

from qxr.errors import Arguments, InputError, Result, calling, warn
from qxr.schema.names import AXES, NAMES
from qxr.schema.units import factor, stated_units


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a public call. It takes quantified xarray objects, and gives each warning once."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Result:
        if "pint" in sys.modules:
            arguments = tuple(map(_unquantified, arguments))
            named = {name: _unquantified(value) for name, value in named.items()}
        with calling(function.__name__):
            return function(*arguments, **named)

    return call


def warn_of_changed_axes(source: xr.Dataset | xr.DataArray, result: Any) -> None:
    """xarray aligns by label. A result on seconds is silently dropped by an input on ms."""
    source = _unquantified(source)
    for name in AXES:
        if name in source.indexes and name in getattr(result, "indexes", ()):
            wanted, units = NAMES[name][0], stated_units(source[name])
            if source[name].dtype.kind == "m" or factor(units or wanted, wanted) != 1:
                warn(
                    f"The result's {name} is in {wanted}, and the input's is in "
                    f"{units or 'timedeltas'}, so xarray cannot align the two. To use them "
                    "together, first convert the input with ds = qxr.standardize(ds)."
                )


def _unquantified(value: Any) -> Any:
    """An argument whose pint units have become ``units`` attributes."""
    if type(value) in (list, tuple):
        return type(value)(map(_unquantified, value))
    if _is_quantity(value):
        raise InputError(
            f"A bare pint quantity, here in {value.units}, would lose its unit. Give plain numbers "
            "in the unit that the docstring names, or a DataArray that holds the quantity."
        )
    if isinstance(value, xr.DataArray):
        held = _unquantified(value.to_dataset(name="<qxr: value>"))
        return held["<qxr: value>"].rename(value.name)
    if not isinstance(value, xr.Dataset):
        return value
    plain = {
        name: (v.dims, v.data.magnitude, {**v.attrs, "units": f"{v.data.units:~}" or "1"})
        for name, v in value.variables.items()
        if "units" not in v.attrs and _is_quantity(v.data)  # asking for data may read a file
    }
    if not plain:
        return value
    return value.drop_vars(plain).assign(plain).set_coords(list(value.coords))


def _is_quantity(value: Any) -> bool:
    is_like_pints = hasattr(value, "magnitude") and hasattr(value, "dimensionality")
    return is_like_pints and not hasattr(value, "dims")
