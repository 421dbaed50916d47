"""Maps as CSV: a row for each place, with its coordinates."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from qxr.errors import InputError
from qxr.io.chunking import in_memory
from qxr.lazy.journal import Journal

_NOT_IN_MAPS = {"time", "tile"}
_ROWS_AT_ONCE = 200_000  # written in one go, which bounds the memory that their text takes


def write(ds: xr.Dataset, path: Path, journal: Journal) -> None:
    """Write the maps. Complex ones take two columns, and NaN is an empty cell."""
    ds = in_memory(_maps(ds), journal)
    sizes = {dim: size for array in ds.values() for dim, size in array.sizes.items()}
    columns: dict[str, Any] = {}
    for name in dict.fromkeys([*sizes, *ds.coords, *ds.data_vars]):
        values = ds[name].variable.set_dims(sizes).values
        if values.dtype.kind == "c":
            columns |= {f"{name}_real": values.real, f"{name}_imag": values.imag}
        else:
            columns[str(name)] = values
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, max(math.prod(sizes.values()), 1), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            table = pd.DataFrame({_as_text(n): _cells(v.flat[rows]) for n, v in columns.items()})
            table.to_csv(file, header=start == 0, index=False)


def _maps(ds: xr.Dataset) -> xr.Dataset:
    """The dataset without what only accompanies its maps."""
    if cubes := [name for name in ds if _NOT_IN_MAPS & set(ds[name].dims) and name != "velocity"]:
        raise InputError(
            f"CSV is for maps, and {cubes[0]} has a value at every time. Select one time, "
            "choose a map with variable=, or use .nc."
        )
    if any("lag" not in ds[name].dims for name in ds):
        ds = ds.drop_dims("lag", errors="ignore")
    if any("layer" in ds[name].dims for name in ds):  # a VSP's intervals, without its levels
        ds = ds.drop_dims("receiver_depth", errors="ignore")
    return ds.drop_dims(set(ds.dims) - {dim for name in ds for dim in ds[name].dims})


def _cells(values: Any) -> Any:
    return list(map(_as_text, values)) if values.dtype.kind in "OUST" else values


def _as_text(cell: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text
