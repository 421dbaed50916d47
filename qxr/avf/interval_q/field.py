"""A smooth Q for a whole survey. ``qxr.kernels.interval_q.field`` describes the four steps."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.interval_q.intervals import require_unstretched
from qxr.avf.transforms.bands import check_band
from qxr.errors import InputError, require_positive, warn
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.kernels.interval_q.field import posterior, spectra, traces, whittle
from qxr.kernels.interval_q.field.grid import NODES_IN_RESOLUTION, Grid
from qxr.lazy import blocks
from qxr.lazy.binning import Bins, Fields, along, interpolated, summed
from qxr.lazy.blocks import Output
from qxr.lazy.pooling import Pool

DEFAULT_WIDTH = 75
"""Traces. On real lines, compensation's gain then changes by about 1% from trace to trace."""

_GATHER_DIMS = ("offset", "angle", "slot", "channel")
_FEWEST_WINDOWS = 3  # two for a slope, and one from which to find its error
_FEWEST_FREQUENCIES = 5  # a window's level and noise take two, and its slope and error the rest
_MOST_NODES = 400  # the cost of a bin's fit grows as their cube
_TRACE_BATCH = 2**22  # bytes; in smaller ones, threads spend their time waiting for Python
_FIT_BATCH = 2**20  # bytes of spectra; the fit holds a dozen arrays of that size

_WINDOW, _BIN, _NODE, _OTHER_NODE, _BEND = map(
    blocks.private, ("window", "bin", "node", "other node", "bend")
)
_CORE = {
    "power": (_WINDOW, _BIN),
    "fold": (_WINDOW,),
    "energy": (_WINDOW,),
    "moment": (_WINDOW,),
    "opening": (_BIN,),
    "information": (_NODE, _OTHER_NODE),
    "pull": (_NODE,),
    "ripple": (_WINDOW, _BIN),
    "bends": (_WINDOW, _BEND),
    **dict.fromkeys(("inverse_q", "inverse_q_std", "accumulated", "loss_std"), ("time",)),
}
"""The dimensions of the kernels' fields, besides the traces'. The others have one value a row."""


def q_field(
    ds: xr.Dataset, start: Any, end: Any, resolution: float, pool: Pool, band: Band
) -> xr.Dataset:
    """See ``ds.avf.q_field``."""
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    require_unstretched(ds)
    if gathered := [dim for dim in _GATHER_DIMS if amplitude.sizes.get(dim, 1) > 1]:
        warn(
            f"q_field is for stacks, and these traces lie along {gathered[0]!r}. Moveout and NMO "
            "stretch change their spectra as loss does, so only the near traces give a true Q."
        )
    top = xr.DataArray(-np.inf) if start is None else schema.picks(amplitude, start, axis, "start")
    base = xr.DataArray(np.inf) if end is None else schema.picks(amplitude, end, axis, "end")
    grid = _grid(axis, top, base, require_positive("resolution", resolution), band)
    if pool is None:
        pool = {d: DEFAULT_WIDTH for d in schema.SURVEY_DIMS if amplitude.sizes.get(d, 0) > 1}

    measure, picked = (
        partial(_measure, grid=grid),
        [amplitude.variable, top.variable, base.variable],
    )
    bins, sums, each = summed(measure, picked, pool, kept=("live", "start", "end"))
    inputs = [
        (sums[name], _CORE[name]) for name in ("power", "fold", "energy", "moment", "opening")
    ]
    evidence = _run(whittle.fit, inputs, posterior.Evidence._fields, grid)

    pool_start = _pool_start(sums, bins, found=start is None)
    pooled = along(bins, Bins.smoothed, evidence)
    inputs = [(pool_start, ()), *((v, _CORE.get(name, ())) for name, v in pooled.items())]
    profile = _run(
        posterior.profile, inputs, posterior.Profile._fields, grid, finds_end=end is None
    )

    profile |= {"start": pool_start, "end": _pool_mean(sums, "end", bins)}
    smooth = interpolated(profile, bins, amplitude.dtype)
    span = [smooth.pop("start"), smooth.pop("end")]
    if pool == "all":
        recorded = span
    else:
        recorded = [each[name].where(each["live"] > 0) for name in ("start", "end")]
        # Where a trace is dead or has no pick, its neighbours' span keeps the loss smooth.
        pairs = zip((start, end), (top, base), span, strict=True)
        span = [
            found if given is None else own.variable.fillna(found) for given, own, found in pairs
        ]
    field = _cut([*span, *recorded], smooth, grid, amplitude.dtype)

    params = {"start": start, "end": end, "resolution": resolution, "pool": pool or None}
    params |= {"fmin": band[0], "fmax": band[1]}
    variables, coords = schema.q_estimate(field), {"time": grid.time}
    return schema.result(variables, ds, "avf.q_field", params, coords=coords, sides=[top, base])


def _grid(
    axis: schema.TimeAxis, top: xr.DataArray, base: xr.DataArray, resolution: float, band: Band
) -> Grid:
    """The grid, on the whole trace unless an end is one number: a lazy horizon cannot be seen."""

    def limit(picks: xr.DataArray, default: float) -> float:
        if picks.ndim or picks.chunks is not None or np.isnan(picks):
            return default
        return float(picks.clip(axis.start, axis.end))

    span = base - top
    if span.chunks is None and (span <= 0).any() and not (span > 0).any():
        raise InputError("end must be later than start; swap the two.")
    grid = Grid(*axis, limit(top, axis.start), limit(base, axis.end), resolution, band)
    if resolution >= 100 * (axis.end - axis.start):
        raise InputError(f"resolution={resolution:g} must be in seconds; 500 ms is 0.5.")
    if grid.windows.size < _FEWEST_WINDOWS:
        needed = (grid.length + (_FEWEST_WINDOWS - 1) * grid.hop) * axis.dt
        raise InputError(
            f"A Q field needs {needed:.2g} s of trace about the time from start to end, which is "
            f"{grid.start:g} to {grid.end:g} s. Widen that, or use interval_q between two events."
        )
    if grid.nodes.size > _MOST_NODES or resolution < grid.hop * axis.dt:
        finest = max(
            NODES_IN_RESOLUTION * (grid.end - grid.start) / _MOST_NODES, grid.hop * axis.dt
        )
        raise InputError(f"resolution must be at least {finest:.2g} s here, not {resolution:g}.")
    f = grid.frequency
    if ((f >= (band[0] or 0)) & (f <= (band[1] or np.inf))).sum() < _FEWEST_FREQUENCIES:
        raise InputError(
            f"A Q field needs a band of {_FEWEST_FREQUENCIES * (f[1] - f[0]):.0f} Hz or more, "
            f"within {f[0]:.0f} to {f[-1]:.0f} Hz. Widen fmin and fmax."
        )
    return grid


def _measure(amplitude: xr.Variable, top: xr.Variable, base: xr.Variable, *, grid: Grid) -> Fields:
    inputs = [(amplitude, ["time"]), (top, []), (base, [])]
    outputs = {name: Output(_CORE.get(name, ()), float) for name in spectra.Spectra._fields}
    outputs["power"] = Output(_CORE["power"], amplitude.dtype)
    found = blocks.apply(
        spectra.measure,
        inputs,
        outputs,
        sizes=_sizes(grid),
        params={"grid": grid},
        batch_bytes=_TRACE_BATCH,
    )
    return {name: values.variable for name, values in found.items()}


def _pool_mean(sums: Fields, name: str, bins: list[Bins]) -> xr.Variable:
    """The mean of a time over each pool's live traces."""
    pooled = along(bins, Bins.smoothed, {key: sums[key] for key in (name, "live")})
    return pooled[name] / pooled["live"].where(pooled["live"] > 0)


def _pool_start(sums: Fields, bins: list[Bins], *, found: bool) -> xr.Variable:
    """The time from which each pool's loss counts: its bin's mean start, without a mute's edge."""
    start = sums["start"] / sums["live"].where(sums["live"] > 0)
    for one in bins if found else ():
        output, params = {"start": Output((one.dim,), float)}, {"places": one.centres}
        surface = blocks.apply(traces.seabed, [(start, [one.dim])], output, params=params)
        start = surface["start"].variable.transpose(*start.dims)
    if whole := [one.dim for one in bins if one.width is None]:
        return start.where(sums["live"] > 0).mean(whole)
    return start.fillna(_pool_mean(sums, "start", bins))


def _cut(
    limits: list[xr.Variable], profile: Fields, grid: Grid, dtype: np.dtype[Any]
) -> dict[str, xr.DataArray]:
    outputs = dict.fromkeys(traces.Field._fields, Output(("time",), dtype))
    outputs["flag"] = Output(("time",), flags.DTYPE)
    outputs["start"] = outputs["end"] = Output((), dtype)
    # The first input sets the order of the dimensions, which is to be that of the traces.
    limits[0] = limits[0].set_dims(dict(profile["misfit"].sizes))
    inputs = [*((v, ()) for v in limits), *((v, _CORE.get(n, ())) for n, v in profile.items())]
    return blocks.apply(
        traces.cut, inputs, outputs, params={"time": grid.time}, batch_bytes=_TRACE_BATCH
    )


def _run(
    kernel: Callable[..., Any],
    inputs: Sequence[blocks.Input],
    names: Sequence[str],
    grid: Grid,
    **params: Any,
) -> Fields:
    """A kernel on the bins."""
    outputs = {name: Output(_CORE.get(name, ()), float) for name in names}
    params["grid"] = grid
    found = blocks.apply(
        kernel, inputs, outputs, sizes=_sizes(grid), params=params, batch_bytes=_FIT_BATCH
    )
    return {name: values.variable for name, values in found.items()}


def _sizes(grid: Grid) -> dict[str, int]:
    return {
        _WINDOW: grid.windows.size,
        _BIN: grid.frequency.size,
        _NODE: grid.nodes.size,
        _OTHER_NODE: grid.nodes.size,
        _BEND: whittle.BENDS,
        "time": grid.time.size,
    }
