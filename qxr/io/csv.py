"""Maps as CSV: a row for each place, with its coordinates."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from qxr.errors import InputError
from qxr.io.chunking import in_memory
from qxr.lazy.journal import Journal

_NOT_IN_MAPS = {"time", "tile"}
_ROWS_AT_ONCE = 200_000  # written in one go, which bounds the memory that their text takes


def write(ds: xr.Dataset, path: Path, journal: Journal) -> None:
    """Write the maps. Complex ones take two columns, and NaN is an empty cell."""
    if cubes := [name for name in ds if _NOT_IN_MAPS & set(ds[name].dims) and name != "velocity"]:
        raise InputError(
            f"CSV is for maps, and {cubes[0]} has a value at every time. Select one time, "
            "choose a map with variable=, or use .nc."
        )
    if any("lag" not in ds[name].dims for name in ds):
        ds = ds.drop_dims("lag", errors="ignore")
    if any("layer" in ds[name].dims for name in ds):  # a VSP's intervals, without its levels
        ds = ds.drop_dims("receiver_depth", errors="ignore")
    dims = list(dict.fromkeys(dim for name in ds for dim in ds[name].dims))
    ds = ds.drop_dims([dim for dim in ds.dims if dim not in dims])
    ds = in_memory(ds, journal)
    sizes = {dim: ds.sizes[dim] for dim in dims}
    columns: dict[str, np.ndarray] = {}
    for name in dict.fromkeys([*dims, *ds.coords, *ds.data_vars]):
        values = ds[name].variable.set_dims(sizes).values
        if values.dtype.kind == "c":
            columns |= {f"{name}_real": values.real, f"{name}_imag": values.imag}
        else:
            columns[str(name)] = values
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, max(int(np.prod(list(sizes.values()))), 1), _ROWS_AT_ONCE):
            rows: dict[str, Any] = {
                _as_text(name): v.flat[start : start + _ROWS_AT_ONCE] for name, v in columns.items()
            }
            rows = {
                n: [_as_text(c) for c in v] if v.dtype.kind in "OUST" else v
                for n, v in rows.items()
            }
            pd.DataFrame(rows).to_csv(file, header=start == 0, index=False)


def _as_text(cell: object) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text
