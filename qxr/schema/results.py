"""Assembly of result datasets: coordinates, units and the record of how they were made."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from qxr._version import __version__
from qxr.lazy.chunks import alike
from qxr.schema.names import IN_DATA_UNITS, SURVEY_DIMS, describe
from qxr.schema.state import chief, state, with_state

_COMPANIONS = ("wavelet", "horizon")


def result(
    variables: Mapping[str, xr.DataArray | xr.Variable],
    like: xr.Dataset | None,
    function: str,
    params: Mapping[str, Any],
    *,
    coords: Mapping[str, Any] | None = None,
    sides: Iterable[xr.DataArray | xr.Dataset] = (),
    companions: bool = False,
) -> xr.Dataset:
    """A dataset of ``variables``, with the coordinates and attributes of the input ``like``.

    Parameters
    ----------
    function, params
        Recorded as ``qxr_function`` and ``qxr_<name>``, beside ``qxr_version``, and added to
        ``history``.
    coords
        New coordinates. One that names a dimension replaces all the input's along it.
    sides
        Other inputs, which lend coordinates for the dimensions that they brought.
    companions
        Keep the input's ``wavelet`` and ``horizon``, for results that are still traces.
    """
    like, new = xr.Dataset() if like is None else like, dict(coords or {})
    out = xr.Dataset({name: getattr(array, "variable", array) for name, array in variables.items()})
    for name in _COMPANIONS if companions else ():
        if name in like.data_vars and name not in out and {*like[name].dims} <= {*out.dims, "lag"}:
            out[name] = like[name].variable
    source = chief(like)
    out = out.assign_coords(_lent(out, like, sides, replaced=new) | new).copy()
    for key, array in out.variables.items():
        if key in variables:
            # Arithmetic hands attributes on, so only the flags' own are believed.
            meanings = {
                k: v for k, v in array.attrs.items() if key == "flag" and k.startswith("flag_")
            }
            array.attrs, array.encoding = (
                describe(key) | _inherited(key, array, source) | meanings,
                {},
            )
        else:
            array.attrs = {**describe(key), **array.attrs}
    given = {d: c for v in like.values() for d, c in v.variable.chunksizes.items()}
    out = out.assign(alike(out.variables, given))
    out.attrs = _provenance(like, function, params)
    return with_state(out, state(source))


def _lent(out: xr.Dataset, like: xr.Dataset, sides: Any, replaced: Any) -> dict[Any, xr.Variable]:
    """The inputs' coordinates that fit the result, and the variables that describe its map."""
    kept: dict[Any, xr.Variable] = {}
    for key, coord in (pair for lender in (like, *sides) for pair in lender.coords.items()):
        fits = all(d not in replaced and out.sizes.get(d) == n for d, n in coord.sizes.items())
        if fits and key not in out.data_vars and (key not in out.dims or coord.dims == (key,)):
            kept.setdefault(key, coord.variable)
    if (source := chief(like)) is not None:
        mapping = str(with_grid_mapping(source.variable).get("grid_mapping", ""))
        kept |= {name: like.variables[name] for name in mapping.split() if name in like.data_vars}
    return kept


def _inherited(name: Hashable, array: xr.Variable, source: xr.DataArray | None) -> dict[Any, Any]:
    """What a new variable takes from the traces that it was made from: their unit and their map."""
    if source is None:
        return {}
    theirs, attrs = with_grid_mapping(source.variable), {}
    if str(name).removesuffix("_std") in IN_DATA_UNITS and source.name in IN_DATA_UNITS:
        attrs["units"] = theirs.get("units") or "1"
    if "grid_mapping" in theirs and (name == source.name or set(array.dims) & set(SURVEY_DIMS)):
        attrs["grid_mapping"] = theirs["grid_mapping"]
    return attrs


def with_grid_mapping(variable: xr.Variable) -> dict[Any, Any]:
    """A variable's attributes, with the one that xarray may have moved into its encoding."""
    return {k: v for k, v in variable.encoding.items() if k == "grid_mapping"} | variable.attrs


def history_line(call: str, ds: xr.Dataset) -> str:
    """A line of ``history``. It names the file that ``ds`` came from, without its folder."""
    sources = [one.encoding["source"] for one in (ds, *ds.values()) if "source" in one.encoding]
    name = re.split(r"[/\\]", str(sources[0]).partition("?")[0].rstrip("/"))[-1] if sources else ""
    return f"qxr {__version__}: {call}" + f" of {name}" * bool(name)


def array_result(
    variables: Mapping[str, xr.DataArray],
    like: xr.Dataset | None,
    function: str,
    params: Mapping[str, Any],
    coords: Mapping[str, Any],
    sides: Iterable[xr.DataArray | xr.Dataset] = (),
) -> xr.DataArray:
    """``result`` for a single variable, which then carries the record itself."""
    out = result(variables, like, function, params, coords=coords, sides=sides)
    (name,) = variables
    return out[name].assign_attrs({k: v for k, v in out.attrs.items() if k.startswith("qxr_")})


def storable_attributes(attrs: Mapping[Any, Any]) -> dict[Hashable, Any]:
    """Attributes that netCDF and Zarr can hold. Plain numbers and arrays keep their type."""

    def plain(value: Any) -> bool:
        numeric = isinstance(value, np.ndarray | np.number | float) and np.ndim(value) < 2
        return numeric and np.asarray(value).dtype.kind in "iuf"

    return {k: v if plain(v) else _storable(v) for k, v in attrs.items() if v is not None}


def _provenance(like: xr.Dataset, function: str, params: Mapping[str, Any]) -> dict[Hashable, Any]:
    # Conventions describes the input's file, and the qxr_ attributes the call that made it.
    inherited = {k: v for k, v in like.attrs.items() if not re.match("qxr_|Conventions$", str(k))}
    recorded = {name: _storable(value) for name, value in params.items() if value is not None}
    call = ", ".join(f"{name}={_brief(value)}" for name, value in recorded.items())
    history = [inherited.get("history"), history_line(f"{function}({call})", like)]
    return {
        **storable_attributes(inherited),
        "history": "\n".join(str(line) for line in history if line),
        "qxr_version": __version__,
        "qxr_function": function,
        **{f"qxr_{name}": value for name, value in recorded.items()},
    }


def _storable(value: Any) -> Any:
    """``value`` as text, a number or a list of numbers, which netCDF and Zarr can both hold."""
    if isinstance(value, bytes | bytearray):  # such as segyio's text header, in either of its codes
        return bytes(value).decode("cp037" if value.count(b"@") > value.count(b" ") else "latin-1")
    if isinstance(value, xr.DataArray | xr.Dataset):
        if isinstance(value, xr.Dataset) or value.ndim or value.chunks is not None:
            return f"{type(value).__name__} on ({', '.join(map(str, value.dims))})"
        value = value.values
    if isinstance(value, list | tuple) and not all(np.isscalar(item) for item in value):
        return ", ".join(str(_storable(item)) for item in value)
    if isinstance(value, list | tuple | np.ndarray | np.number | np.bool_ | int | float):
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" or not array.size:
            return " ".join(map(str, array.ravel()))
        if array.ndim > 1 or array.size > 1000:
            return f"array of shape {array.shape}"
        if not np.isfinite(array).all():  # Zarr's attributes are JSON, which has no infinity
            return str(array.tolist())
        return (array.astype(int) if array.dtype.kind == "b" else array).tolist()
    return str(value)


def _brief(value: Any) -> str:
    return f"[{len(value)} values]" if isinstance(value, list) and len(value) > 6 else repr(value)
