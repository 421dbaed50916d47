"""What a command prints of a file, or of an estimate of Q."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.kernels.core.flags import MEANINGS, NO_DATA, SIGNIFICANT

_MOST_VALUES = 5_000_000  # held at once for the median; a larger estimate is sampled evenly
_INTERVAL = 1.2  # s, at least. Over less, the error of a real line's 1/Q is as large as the value
_MOST_INTERVALS = 4

_MOST_LABELS = 8  # that are words, such as a VSP's components, and are all shown


def verdict(fit: xr.Dataset) -> str:
    """How many estimates are usable, their typical Q, and why the others are not."""
    usable = schema.usable(fit)
    flag = fit["flag"].where(fit["flag"] & NO_DATA == 0, NO_DATA)  # which implies the others
    tests = {"usable": usable, "trusted": fit["trusted"]}
    tests |= {meaning: flag & mask > 0 for meaning, mask in MEANINGS.items()}
    totals = xr.Dataset({name: test.variable.sum() for name, test in tests.items()}).compute()
    counts = {name: int(total) for name, total in totals.items()}

    text = f"{counts['usable']:,} of {usable.size:,} estimates are usable"
    is_field = "loss" in fit and "time" in fit.dims
    text += "" if is_field else _typical(fit["inverse_q"].where(usable))
    text += f". {counts['trusted']:,} are trusted to show loss."
    if reasons := [f"{meaning} {counts[meaning]:,}" for meaning in MEANINGS if counts[meaning]]:
        text += f" Flags: {', '.join(reasons)}."
    return text + (_intervals(fit.assign(usable=usable)) if is_field else "")


def _intervals(field: xr.Dataset) -> str:
    """The Q of a few long intervals, which a field knows far better than that at one time."""
    field = _thinned(field[["loss", "loss_std", "usable"]])
    places = [dim for dim in field.dims if dim != "time"]
    times = field["time"].values[field["usable"].mean(places).values > 0.5]
    if not times.size or times[-1] == times[0]:
        return ""
    count = int(np.clip((times[-1] - times[0]) / _INTERVAL, 1, _MOST_INTERVALS))
    lines = ["", "Medians over the survey, with the error at one place:"]
    for top, base in pairwise(np.linspace(times[0], times[-1], count + 1)):
        text = _interval(field.sel(time=slice(top, base)))
        lines.append(f"  {top:4.1f} to {base:4.1f} s: {text}")
    return "\n".join(lines)


def _interval(field: xr.Dataset) -> str:
    if field["usable"].mean() < 0.5:
        return "no Q, since most of it is flagged"
    top, base = field.isel(time=0), field.isel(time=-1)
    thickness = float(base["time"] - top["time"]) or np.nan
    known = top["usable"] & base["usable"]
    inverse_q = float((base["loss"] - top["loss"]).where(known).median()) / thickness
    # The loss across any long interval is about as uncertain as that from the start to its base.
    error = float(base["loss_std"].where(known).median()) / thickness
    return _with_range(inverse_q, error)


def _with_range(inverse_q: float, error: float) -> str:
    text = f"1/Q = {inverse_q:.4f} ± {error:.4f}, so Q is "
    least = 1 / (max(inverse_q, 0) + SIGNIFICANT * error)
    if inverse_q > SIGNIFICANT * error:
        most = 1 / (inverse_q - SIGNIFICANT * error)
        return f"{text}{1 / inverse_q:.0f} ({least:.0f} to {most:.0f} at 2σ)"
    return f"{text}over {least:.0f} at 2σ"


def _thinned(values: Any) -> Any:
    """In memory, and sampled evenly along the survey if it is large."""
    size = math.prod(values.sizes.values())
    if size > _MOST_VALUES and (places := [dim for dim in values.dims if dim != "time"]):
        longest = max(places, key=values.sizes.__getitem__)
        values = values.thin({longest: -(-size // _MOST_VALUES)})
    return values.compute()


def _typical(inverse_q: xr.DataArray) -> str:
    """The median of the usable values. That of the trusted ones alone would be biased high."""
    values = _thinned(inverse_q).values
    if np.isnan(values).all():
        return ""
    median = np.nanmedian(values)
    return f", with a median Q of {1 / median:.0f}" if median > 0 else ", and most show no loss"


def vsp_verdict(fit: xr.Dataset) -> str:
    """Each interval's Q with its range, for one VSP."""
    if set(fit["inverse_q"].dims) != {"layer"}:
        return verdict(fit)
    has_logs = "log_match" in fit
    lines = ["The rocks' own Q:" if has_logs else "Apparent Q, which includes scattering:"]
    for k in range(fit.sizes["layer"]):
        layer = fit.isel(layer=k)
        text = "no Q: see its flag, and its levels' level_state"
        if layer["usable"]:
            text = _with_range(float(layer["inverse_q"]), float(layer["inverse_q_std"]))
            text += f"; apparent 1/Q {float(layer['apparent_inverse_q']):.4f}" * has_logs
        lines.append(f"  {float(layer['top_depth']):g} to {float(layer['base_depth']):g} m: {text}")
    return "\n".join(lines)


def describe(ds: xr.Dataset) -> str:
    """The dataset's geometry, with the header bytes that it came from, and its variables."""
    lines = [str(ds.attrs[key]) for key in ("source_format", "history") if key in ds.attrs]
    lines.append("Dimensions")
    dims = dict.fromkeys(dim for array in ds.values() for dim in array.dims)
    lines += [_row(ds[dim], f"{ds.sizes[dim]:,}") for dim in dims]
    if others := [coord for name, coord in ds.coords.items() if name not in (*ds.dims, "live")]:
        lines += ["Coordinates", *(_row(coord, "") for coord in others)]
    lines.append("Variables")
    for name, array in ds.items():
        along = ", ".join(map(str, array.dims))
        lines.append(f"  {name!s:<20} {array.dtype}, {array.nbytes / 1e6:,.1f} MB, on ({along})")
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
