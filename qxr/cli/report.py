"""What ``qxr info`` prints."""

import numpy as np
import xarray as xr

_MOST_LABELS = 8  # that are words, such as a VSP's components, and are all shown


def describe(ds: xr.Dataset) -> str:
    """The dataset's geometry, with the header bytes that it came from, and its variables."""
    lines = [str(ds.attrs[key]) for key in ("source_format", "history") if key in ds.attrs]
    lines.append("Dimensions")
    lines += [
        _row(ds[dim], f"{ds.sizes[dim]:,}")
        for dim in dict.fromkeys(d for v in ds.values() for d in v.dims)
    ]
    if others := [coord for name, coord in ds.coords.items() if name not in (*ds.dims, "live")]:
        lines += ["Coordinates", *(_row(coord, "") for coord in others)]
    lines.append("Variables")
    for name, array in ds.items():
        lines.append(
            f"  {name!s:<20} {array.dtype}, {array.nbytes / 1e6:,.1f} MB, on "
            f"({', '.join(map(str, array.dims))})"
        )
    if "live" in ds.coords:
        lines.append(f"{int(ds['live'].sum()):,} of {ds['live'].size:,} traces are live")
    return printable("\n".join(lines))


def printable(text: object) -> str:
    """A file's text, without the control codes that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def _row(coord: xr.DataArray, size: str) -> str:
    values, span = coord.values, ""
    if values.dtype.kind in "iuf" and np.isfinite(values).any():
        low, high, units = np.nanmin(values), np.nanmax(values), coord.attrs.get("units", "1")
        span = f"{low:.9g}" + f" to {high:.9g}" * bool(high > low) + f" {units}" * (units != "1")
        steps = np.diff(values) if size and values.size > 2 else np.empty(0)
        span += f", step {steps[0]:.6g}" if steps.size and np.allclose(steps, steps[0]) else ""
    elif values.dtype.kind in "UO" and values.size <= _MOST_LABELS:
        span = ", ".join(map(str, values.ravel()))
    byte = coord.attrs.get("header_byte")
    source = f"byte {byte}" if byte else coord.attrs.get("header_source")
    return f"  {coord.name!s:<20} {size:>7}  {span}" + (f"  ({source})" if source else "")
