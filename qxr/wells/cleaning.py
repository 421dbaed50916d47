"""Logs made fit for use: in SI units, without impossible samples, and without gaps."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import HIGHEST_VS_VP
from qxr.schema.names import describe
from qxr.wells.logs import POSSIBLE, logged, possible, standard_well, widest_step

_NEIGHBOURS = 5
"""Samples on each side whose median shows which of two logs has the spike."""

_CONSTANT_DENSITY = 2300.0
"""kg/m³, usual for sediments. A constant density cancels from every reflection coefficient."""

_MOST_NAMED = 4
"""Places that a message lists, so that it stays a few lines long."""


def usable_logs(
    well: xr.Dataset, needed: Sequence[str] = ("vp", "rho"), *, keep_longest: bool = False
) -> xr.Dataset:
    """The well in SI units on ascending ``depth``, cut to where the ``needed`` logs exist.

    Impossible samples are dropped and short gaps are bridged by straight lines, each with a
    warning. A long gap in a needed log is refused; with ``keep_longest``, the longest stretch
    that has none is kept. A log that is not needed stays NaN where it is not logged. If ``rho``
    is needed and the well has none, it is constant. Other variables on ``depth`` are carried along.
    """
    well = standard_well(well)
    depth = well["depth"].values
    raw = {name: logged(well, name) for name in POSSIBLE}
    if "rho" in needed and np.isnan(raw["rho"]).all():
        warn(
            "The well has no density log, so density is taken as constant. If the file has one, "
            "name it, as in qxr.read_well(path, curves={'rho': 'RHOB'})."
        )
        raw["rho"] = np.full(depth.size, _CONSTANT_DENSITY)

    sound = _without_impossible(raw)
    widest = widest_step(depth)
    bridged = {name: _bridged(depth, values, widest) for name, values in sound.items()}
    bridged["vs"] = _below_vp(depth, bridged["vp"], bridged["vs"])
    span = _span(depth, {name: bridged[name] for name in needed}, widest, keep_longest)

    # An impossible sample at the very end shortens the span, and is counted too.
    beside = slice(max(span.start - 1, 0), span.stop + 1)
    _report(
        "Impossible samples were dropped",
        depth[beside],
        {name: (np.isfinite(raw[name]) & np.isnan(sound[name]))[beside] for name in raw},
    )
    _report(
        f"Gaps of up to {widest:g} m were bridged by straight lines",
        depth[span],
        {name: (np.isnan(raw[name]) & np.isfinite(bridged[name]))[span] for name in raw},
    )
    logs = {name: ("depth", values, describe(name)) for name, values in bridged.items()}
    return well.assign(logs).isel(depth=span)


def _without_impossible(raw: dict[str, Array]) -> dict[str, Array]:
    """The logs with NaN for what no rock can have. If vs is too near vp, whichever spikes goes."""
    logs = {name: possible(name, values) for name, values in raw.items()}
    clash = np.flatnonzero(logs["vs"] >= HIGHEST_VS_VP * logs["vp"])
    if clash.size:
        usual_vp, usual_vs = (_local_median(logs[name], clash) for name in ("vp", "vs"))
        vp_is_spike = (usual_vp / logs["vp"][clash] > logs["vs"][clash] / usual_vs) & (
            logs["vs"][clash] < HIGHEST_VS_VP * usual_vp
        )
        logs["vp"][clash[vp_is_spike]] = np.nan
        logs["vs"][clash] = np.nan
    return logs


def _local_median(values: Array, at: Array) -> Array:
    padded = np.pad(values, _NEIGHBOURS, constant_values=np.nan)
    return np.nanmedian(sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[at], axis=1)


def _bridged(depth: Array, values: Array, widest: float) -> Array:
    """``values`` with a straight line across each gap that is no wider than ``widest``."""
    known = np.isfinite(values)
    if known.sum() < 2:
        return values
    widths = np.concatenate([[np.inf], np.diff(depth[known]), [np.inf]])
    short = widths[np.searchsorted(depth[known], depth)] <= widest
    return np.where(known | short, np.interp(depth, depth[known], values[known]), np.nan)


def _below_vp(depth: Array, vp: Array, vs: Array) -> Array:
    """``vs`` with its ratio to vp bridged instead, where a straight line comes too near vp."""
    ratio = vs / vp
    sound, clash = ratio < HIGHEST_VS_VP, ratio >= HIGHEST_VS_VP
    if not sound.any():
        return vs
    return np.where(clash, vp * np.interp(depth, depth[sound], ratio[sound]), vs)


def _span(depth: Array, logs: dict[str, Array], widest: float, keep_longest: bool) -> slice:
    """The samples from the first to the last that have all of ``logs``, with no gap between."""
    for name, values in logs.items():
        if np.isnan(values).all():
            low, high = POSSIBLE[name]
            limit = f", and under {HIGHEST_VS_VP:.3f} vp" if name == "vs" else ""
            raise InputError(
                f"The well has no {name} between {low:g} and {high:g} "
                f"{describe(name)['units']}{limit}. "
                "Check the log and its 'units' attribute."
            )
    whole = np.flatnonzero(np.logical_and.reduce([np.isfinite(v) for v in logs.values()]))
    if whole.size < 2:
        raise InputError(
            f"{', '.join(logs)} are never logged at the same depths; drop one of them."
        )
    breaks = np.flatnonzero((np.diff(whole) > 1) | (np.diff(depth[whole]) > widest))
    firsts, lasts = whole[np.append(0, breaks + 1)], whole[np.append(breaks, -1)]
    longest = np.argmax(depth[lasts] - depth[firsts])
    span = slice(int(firsts[longest]), int(lasts[longest]) + 1)
    if not breaks.size:
        return span

    gaps = []
    for above, below in zip(lasts[:-1], firsts[1:], strict=True):
        absent = [name for name, v in logs.items() if np.isnan(v[above:below]).any()] or logs
        gaps.append(f"{' or '.join(absent)} from {depth[above]:g} to {depth[below]:g} m")
    problem = (
        f"The well has no {first_few(gaps, ', no ')}: over {widest:g} m is too long to bridge."
    )
    top, base = depth[span][[0, -1]]
    if not keep_longest or top == base:
        raise InputError(
            f"{problem} Fill the logs, or take a stretch without a gap, as in "
            f"well.sel(depth=slice({np.floor(top):g}, {np.ceil(base):g}))."
        )
    warn(
        f"{problem} The longest stretch without a gap is used, from {top:g} to {base:g} m. "
        "For another, pass well.sel(depth=slice(top, base))."
    )
    return span


def _report(what: str, depth: Array, changed: dict[str, Array]) -> None:
    """One warning that counts the samples changed in each log, and says where they are."""
    parts = []
    for name, mask in changed.items():
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        places = [
            f"{depth[first]:g}" + (f" to {depth[stop - 1]:g}" if stop - first > 1 else "")
            for first, stop in edges.reshape(-1, 2)
        ]
        if places:
            count = int(mask.sum())
            samples = "sample" if count == 1 else "samples"
            parts.append(f"{count} {samples} of {name} (at {first_few(places, ', ')})")
    if parts:
        warn(f"{what}: {'; '.join(parts)}. Depths are in metres.")


def first_few(items: list[str], joint: str) -> str:
    """The first few items, and a count of the rest."""
    more = len(items) - _MOST_NAMED
    return joint.join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
