"""What every group of accessor methods shares."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate

import xarray as xr

from qxr.errors import Arguments, Result
from qxr.schema import standardize
from qxr.schema.calls import public, warn_of_changed_axes


class Methods:
    """A group of methods on a Dataset or a DataArray. Each with no underscore is a public call."""

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if not name.startswith("_"):
                setattr(cls, name, public(_on_any_node(method)))

    def __init__(self, source: xr.Dataset | xr.DataArray) -> None:
        self._source = source

    @property
    def _ds(self) -> xr.Dataset:
        source = self._source
        return standardize(
            source.rename(_role(source)) if isinstance(source, xr.DataArray) else source
        )


def method(
    function: Callable[Concatenate[xr.Dataset, Arguments], Result],
) -> Callable[Concatenate[Any, Arguments], Result]:
    """A function of a standard dataset as a method, with its signature and its docstring."""

    @wraps(function)
    def call(self: Methods, /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        return function(self._ds, *arguments, **named)

    signature = inspect.signature(function)
    ds, *others = signature.parameters.values()
    parameters = [ds.replace(name="self", annotation=ds.empty), *others]
    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return call


def _role(array: xr.DataArray) -> Any:
    """The name under which a method looks for such an array, whatever it is called."""
    if "tile" in array.dims:
        return "tiles"
    if array.name in ("rpp", "spectrum") or ("layer" in array.dims and "time" not in array.dims):
        return array.name
    return "spectrum" if "frequency" in array.coords and array.dtype.kind in "cV" else "amplitude"


def _on_any_node(method: Callable[..., Any]) -> Callable[..., Any]:
    """``DataTree.map_over_datasets`` visits nodes that only hold others too. They stay empty."""

    @wraps(method)
    def call(self: Methods, *arguments: Any, **named: Any) -> Any:
        source = self._source
        is_node = isinstance(source, xr.Dataset) and type(source) is not xr.Dataset
        if is_node and not source.data_vars:
            return xr.Dataset(attrs=source.attrs)
        result = method(self, *arguments, **named)
        warn_of_changed_axes(source, result)
        return result

    return call
