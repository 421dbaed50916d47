"""How each variable is stored: its packing, its fill value, and what a format needs to compress it.

A variable *inherits* the encoding of the file it came from. xarray hands it on even when the values
have changed, so its packing is used only if it loses nothing. Packing that is asked for may round.
Neither may clip.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.lazy.regrouping import giving

Encodings = Mapping[Any, Mapping[str, Any]]

PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value")
_ROUNDING = 4  # units in the last place, by which unpacking may have moved a value


class StalePackingError(Exception):
    """A variable's own packing no longer suits its values."""


def chosen(ds: xr.Dataset, asked: Encodings | None, reused: Any, keys: Any) -> xr.Dataset:
    """``ds`` with the encodings that are ``asked``, and else the ``reused`` keys that it inherits.

    ``keys`` are those that the format knows, beside the packing.
    """
    if unknown := [name for name in asked or () if name not in ds.variables]:
        raise InputError(f"encoding names {unknown}, but the dataset holds {list(ds.variables)}.")
    ds = ds.copy()
    for name, variable in ds.variables.items():
        old, is_number = variable.encoding, variable.dtype.kind in "iuf"
        if asked and name in asked:
            known = {*PACKING, *keys, *(() if is_number else ("units", "calendar"))}
            if unknown := sorted(set(asked[name]) - known):
                raise InputError(
                    f"The encoding of {name!r} has {unknown}, which this format does not know. It "
                    f"takes {sorted(known)}."
                )
            variable.encoding = {**asked[name], "is_asked": True}
        else:
            packing = PACKING if is_number and "_Unsigned" not in old else ()
            variable.encoding = {key: old[key] for key in (*packing, *reused) if key in old}
    return ds


def packed(ds: xr.Dataset, *, inherit: bool) -> xr.Dataset:
    """``ds`` as it is to be stored. Without ``inherit``, only what was asked is packed."""
    ds = ds.copy()
    changed: dict[Hashable, xr.Variable] = {}
    for name, variable in ds.variables.items():
        wishes = variable.encoding
        if variable.dtype.kind in "iuf":
            variable.encoding = {key: v for key, v in wishes.items() if key not in PACKING}
            if name in ds.dims or wishes.get("_FillValue", 0) is None:  # CF allows an axis no gaps
                variable.encoding["_FillValue"] = None
            if inherit or wishes.get("is_asked"):
                with suppress(StalePackingError):  # which values in memory show at once
                    changed |= _with_packing(name, variable, wishes)
    return ds.assign(changed)


def _with_packing(name: Hashable, variable: xr.Variable, wishes: Mapping[str, Any]) -> Any:
    """The packed variable by its name; or nothing, if its values are stored as they are."""
    dtype = np.dtype(wishes.get("dtype", variable.dtype)).newbyteorder("=")
    if dtype.kind not in "iuf":
        raise InputError(f"The encoding of {name!r} asks for {dtype}, which holds no numbers.")
    attrs = {key: wishes[key] for key in PACKING[1:] if wishes.get(key) is not None}
    for key in attrs.keys() & {"_FillValue", "missing_value"}:
        if not np.isnan(fill := np.ravel(attrs.pop(key))[0]):
            attrs[key] = np.array(fill).astype(dtype)[()]
    if dtype == variable.dtype and not attrs:
        return {}
    pack = partial(_packed, name, dtype, attrs, bool(wishes.get("is_asked")))
    if variable.chunks is None:
        data = pack(variable.values)
    else:
        data = variable.data.map_blocks(pack, **giving(variable.ndim, dtype))
    return {name: xr.Variable(variable.dims, data, variable.attrs | attrs, variable.encoding)}


def _packed(name: Hashable, dtype: Any, attrs: Any, is_asked: bool, values: Array) -> Array:
    """stored = (value − offset)/scale, with the fill value for NaN."""
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    fill = attrs.get("_FillValue", attrs.get("missing_value"))
    is_whole, known = dtype.kind != "f", ~np.isnan(values)
    exact = (np.asarray(values, float) - offset) / scale
    with np.errstate(all="ignore"):
        stored = np.asarray(np.rint(exact) if is_whole else exact).astype(dtype)
        error = np.abs(stored - exact)
        is_clipped = error > 0.5 if is_whole else np.isinf(stored) != np.isinf(exact)
        is_clipped |= stored == fill if fill is not None else False
        size = (np.abs(values) + abs(offset)).astype(np.result_type(values, np.float16))
        is_rounded = error * abs(scale) > _ROUNDING * np.spacing(size)
    has_no_gaps = is_whole and fill is None and not known.all()
    if not is_asked and (has_no_gaps or (known & (is_clipped | is_rounded)).any()):
        raise StalePackingError(name)
    if has_no_gaps:
        raise InputError(f"{name} has NaN, so its encoding as {dtype} needs a _FillValue.")
    if (lost := np.asarray(values)[known & is_clipped]).size:
        raise InputError(
            f"The encoding of {name!r} cannot hold its value "
            f"{lost[np.abs(lost).argmax()]:g}. Give it a larger scale_factor or dtype, or "
            "another _FillValue."
        )
    return stored if fill is None else np.where(known, stored, fill)
