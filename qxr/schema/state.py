"""What has been done to gathers. It is noted in the attributes of each variable that it describes.

``moveout`` is "corrected" or "present", and ``applied`` lists the ``STEPS``. A coordinate could not
hold them, since it is shared: flat gathers that were put beside raw ones would mark those too.

Values that are put in bare, as by ``ds["amplitude"] = dims, filtered``, have no attributes. For
those there is a copy, which counts only while the dataset and its ``time`` both still carry it.
Other traces that are put in bring their own ``time``, and another dataset has its own attributes.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from qxr.errors import InputError

STEPS = ("compensate", "correct_spreading", "match_wavelet", "trim")

_KEYS = ("moveout", "applied")
_COPY = "qxr_state"
_CHIEF = ("amplitude", "spectrum", "tiles")

Data = xr.Dataset | xr.DataArray


def chief(ds: xr.Dataset) -> xr.DataArray | None:
    """The variable that methods work on: the traces, or else the first that was made from them."""
    names = [*(name for name in _CHIEF if name in ds.data_vars), *_timed(ds)]
    return ds[names[0]] if names else None


def state(data: Data | None) -> dict[str, str]:
    """The notes on an array, or on the chief variable of a standard dataset."""
    array = chief(data) if isinstance(data, xr.Dataset) else data
    return {} if array is None else _notes(array.attrs)


def is_flattened(data: Data) -> bool:
    """Whether these gathers are known to be flat."""
    return state(data).get("moveout") == "corrected"


def has_moveout(data: Data) -> bool:
    """Whether these gathers are known not to be flat."""
    return state(data).get("moveout") == "present"


def applied(data: Data) -> list[str]:
    """The ``STEPS`` that these gathers have had."""
    return state(data).get("applied", "").split()


def require_new_step(data: Data, step: str) -> None:
    """Refuse gathers that have had this step already."""
    if step in applied(data):
        raise InputError(
            f"These gathers have had {step} already, and a second time would spoil them. Start "
            "again from those before it."
        )


def marked(ds: xr.Dataset, step: str | None = None, *, flat: bool | None = None) -> xr.Dataset:
    """``ds``, with a note that it has had ``step``, or that it is or is not ``flat``."""
    if "time" not in ds.coords:
        raise InputError(f"flat= is for gathers on 'time', and these lie on {tuple(ds.dims)}.")
    notes = {} if flat is None else {"moveout": "corrected" if flat else "present"}
    if step is not None:
        notes["applied"] = " ".join(dict.fromkeys([*applied(ds), step]))
    return with_state(ds, notes)


def with_state(ds: xr.Dataset, notes: Mapping[str, str]) -> xr.Dataset:
    """``ds``, with these notes added to all its variables on time."""
    if not notes or not (names := _timed(ds)):
        return ds
    ds = ds.copy()
    for name in names:
        ds[name].attrs.update(notes)
    if "time" in ds.coords:
        text = "; ".join(f"{key}: {value}" for key, value in state(ds).items())
        ds.attrs[_COPY] = ds["time"].attrs[_COPY] = text
    return ds


def with_own_state(ds: xr.Dataset) -> xr.Dataset:
    """``ds``, with notes that its traces have lost, or that a format 1 file has on ``time``."""
    shared = ds["time"].attrs if "time" in ds.coords else {}
    notes, names = _notes(shared), _timed(ds)
    if _COPY in shared and shared[_COPY] == ds.attrs.get(_COPY):
        notes = dict(part.split(": ") for part in str(shared[_COPY]).split("; "))
        names = [name for name in names if name in _CHIEF]
    bare = [name for name in names if not _notes(ds[name].attrs)]
    if not (notes and bare):
        return ds
    ds = ds.copy()
    for name in bare:
        ds[name].attrs.update(notes)
    ds["time"].attrs = {key: value for key, value in shared.items() if key not in _KEYS}
    return ds


def _notes(attrs: Mapping[Any, Any]) -> dict[str, str]:
    return {key: str(attrs[key]) for key in _KEYS if key in attrs}


def _timed(ds: xr.Dataset) -> list[Any]:
    return [name for name in ds.data_vars if {"time", "tile"} & set(ds.variables[name].dims)]
