"""A smooth Q for a whole survey. ``qxr.kernels.interval_q.field`` describes the steps."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.interval_q.intervals import flagged_outputs, inconsistency, require_unstretched
from qxr.avf.transforms.bands import check_band
from qxr.errors import InputError, require_positive, warn
from qxr.kernels.compensation import flattening
from qxr.kernels.core.types import Array, Band
from qxr.kernels.interval_q.checks import HALVES
from qxr.kernels.interval_q.field import common, posterior, spectra, traces, whittle
from qxr.kernels.interval_q.field.grid import NODES_IN_RESOLUTION, FieldGrid
from qxr.kernels.interval_q.field.posterior import BinFit, Solution
from qxr.lazy import blocks, records
from qxr.lazy.binning import Bins, interpolated, pooled
from qxr.lazy.blocks import Output
from qxr.lazy.pooling import Pool, summed_along
from qxr.lazy.records import Records
from qxr.lazy.regrouping import recut
from qxr.lazy.summing import Measure, summed

DEFAULT_WIDTH = 75
"""Traces. On real lines, compensation's gain then changes by about 1% from trace to trace."""

_FEWEST_WINDOWS = 3  # two for a slope, and one from which to find its error
_FEWEST_FREQUENCIES = 5  # a window's level and noise take two, and its slope and error the rest
_MOST_NODES = 400  # the cost of a bin's fit grows as their cube
_COARSEST_RESOLUTION = 100  # lengths of the trace; a resolution this long was given in ms
_MOSTLY = 0.5  # a pool's flag is 0 or 1, but lies between once it is blended with the survey's
_TRACE_BATCH = 2**22  # bytes; in smaller ones, threads spend their time waiting for Python
_FIT_BATCH = 2**21  # bytes of spectra; the fit holds a dozen arrays of a quarter of that size
MANY_FALLING = 0.1  # of the pools; chance flags a fifth as many

FALLING = (
    "The loss falls over a long interval, as no rock makes it, and is flagged as falling_loss. "
    "The likely causes are whitening, a time-variant filter or an earlier Q compensation; or "
    "multiples or other noise that neighbouring traces share. Try a lower fmax or an earlier end."
)


def q_field(
    ds: xr.Dataset,
    start: float | xr.DataArray | None = None,
    end: float | xr.DataArray | None = None,
    *,
    resolution: float = 0.5,
    pool: Pool = None,
    fmin: float | None = None,
    fmax: float | None = None,
) -> xr.Dataset:
    """A smooth Q against time and place, from every window of a stack's traces.

    The short-time power spectrum is fitted, by Whittle's likelihood, as::

        P(t, f) = exp(a(t) + s(f) − 2πf τ(t)) + noise(t, f),    τ(t) = ∫ dt/Q

    The level a is free, so gain and spreading drop out, and s is the source. The method is qxr's
    own. Its steps are in ``qxr.kernels.interval_q.field``, whose docstring is their map.
    ``spectra.measure`` finds P for each bin of traces. ``whittle.fit``, the solver, gives each
    bin's normal equations in 1/Q, and ``posterior.solve`` solves their sum over each pool under a
    prior of smoothness. ``traces.profile`` and ``traces.cut`` then give each trace its values.

    Parameters
    ----------
    start, end
        Times in seconds, or horizons. They default to where the signal begins, at the seabed
        or a mute, and to where it ends or noise takes over.
    resolution
        The thinnest interval, in seconds, that gets a Q of its own.
    pool
        The width of the smoothing in traces, by dimension, such as ``{"crossline": 41}``. A
        dimension that is left out, or given 1, is not pooled. ``"all"`` gives one profile.
        The default suits compensation: 75 traces along each dimension of the survey, and the
        survey's common profile wherever a pool does not plainly differ from it.
    fmin, fmax
        The band in Hz. The default is that of the signal at the top of the traces.

    Returns
    -------
    On the survey's dimensions and a ``time`` of its own, at most 32 ms apart: ``q``,
    ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag``, ``usable`` and ``trusted``; and
    ``loss``, the t/Q in seconds from the start, with ``loss_std``. The loss is 0 above the
    start and is held below the end. ``start`` and ``end`` are those times at each trace.
    ``fmin`` and ``fmax`` are the band in which the signal stood above the noise.
    ``peak_frequency``, ``frequency_3db``, ``frequency_10db`` and ``frequency_25db`` describe
    the mean spectrum of all pooled traces, which ``compensate`` restores no further than flat.

    Raises
    ------
    InputError
        If ``end`` is not after ``start``, the span or the band is too short, or ``nmo`` has
        flattened the gathers.

    References
    ----------
    Whittle (1953), "Estimation and information in stationary time series".

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(20, 20, 500, dt=0.004, dense=True).compute()
    >>> profile = survey.avf.q_field(pool="all")
    >>> profile.loss.dims
    ('time',)
    """
    amplitude, axis = schema.traces(ds)
    check_band(fmin, fmax, axis.nyquist)
    require_unstretched(ds)
    if gathered := [dim for dim in schema.WITHIN_GATHER if amplitude.sizes.get(dim, 1) > 1]:
        warn(
            f"q_field is for stacks, and these traces lie along {gathered[0]!r}. Moveout and NMO "
            "stretch change their spectra as loss does, so only the near traces give a true Q."
        )
    top = xr.DataArray(-np.inf) if start is None else schema.picks(amplitude, start, axis, "start")
    base = xr.DataArray(np.inf) if end is None else schema.picks(amplitude, end, axis, "end")
    grid = _grid(axis, top, base, require_positive("resolution", resolution), (fmin, fmax))
    by_default = pool is None
    if pool is None:
        pool = {d: DEFAULT_WIDTH for d in schema.SURVEY_DIMS if amplitude.sizes.get(d, 0) > 1}
    on_bins: dict[str, Any] = {"params": {"grid": grid}, "batch_bytes": _FIT_BATCH}

    # Measure the spectra of each bin of traces.
    measure = Measure(
        partial(spectra.measure, grid=grid),
        spectra.BinSpectra.shapes(grid),
        spectra.Recorded.shapes(),
    )
    span = [top.variable, base.variable]
    bins, sums, recorded, keep = summed(measure, amplitude.variable, span, pool)
    first, last = _pool_start(sums, bins, grid, found=start is None), _pool_mean(sums, "end", bins)
    # Fit each bin, add the normal equations over each pool, and solve them.
    fits = pooled(records.produce(whittle.fit, [sums], BinFit.shapes(grid), **on_bins), bins)
    first, last = keep(_cut_as(first, fits.values)), _cut_as(last, fits.values)
    found = records.produce(
        posterior.solve, [fits, (first, ())], Solution.shapes(grid), **on_bins
    ).map(keep)
    if by_default:
        found = _drawn_together(found, first, [one.dim for one in bins], grid)
    elif found.values.chunks is None:
        _warn_if_flagged(records.unpack(found.values.data, found.shapes))
    # Bring the solutions to the output's times, and from the pools to the traces.
    profile = partial(traces.profile, finds_end=end is None)
    smooth = records.produce(
        profile,
        [found, (first, ()), (last, ())],
        traces.PoolProfile.shapes(grid),
        dtype=amplitude.dtype,
        **on_bins,
    )
    smooth = interpolated(smooth.map(keep), bins, recorded.values.chunksizes)
    field = _cut([smooth] if pool == "all" else [smooth, recorded], grid, amplitude.dtype)
    flank = _flank(sums, bins, keep, grid, amplitude.dtype)

    params = {"start": start, "end": end, "resolution": resolution, "pool": pool or None}
    params |= {"fmin": fmin, "fmax": fmax}
    variables, coords = schema.q_estimate(field) | flank, {"time": grid.time}
    return schema.result(variables, ds, "avf.q_field", params, coords=coords, sides=[top, base])


def _grid(
    axis: schema.TimeAxis, top: xr.DataArray, base: xr.DataArray, resolution: float, band: Band
) -> FieldGrid:
    """The grid, on the whole trace unless an end is one number: a lazy horizon cannot be seen."""

    def limit(picks: xr.DataArray, default: float) -> float:
        if picks.ndim or picks.chunks is not None or np.isnan(picks):
            return default
        return float(picks.clip(axis.start, axis.end))

    span = base - top
    if span.chunks is None and (span <= 0).any() and not (span > 0).any():
        raise InputError("end must be later than start; swap the two.")
    grid = FieldGrid(*axis, limit(top, axis.start), limit(base, axis.end), resolution, band)
    if resolution >= _COARSEST_RESOLUTION * (axis.end - axis.start):
        raise InputError(f"resolution={resolution:g} must be in seconds, and shorter than a trace.")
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


def _flank(
    sums: Records, bins: list[Bins], keep: Any, grid: FieldGrid, dtype: np.dtype[Any]
) -> dict[str, xr.DataArray]:
    """The shape of the mean spectrum along all pooled dimensions, which limits compensation."""
    for one in bins:
        sums = sums.map(partial(summed_along, dim=one.dim))
    outputs = dict.fromkeys(flattening.Flank._fields, Output(("time",), dtype))
    sizes = {"time": grid.time.size}
    return records.apply(_flank_of, [sums.map(keep)], outputs, sizes=sizes, params={"grid": grid})


def _flank_of(total: spectra.BinSpectra, *, grid: FieldGrid) -> flattening.Flank:
    return flattening.flank(total.power, grid.frequency, grid.centres[grid.windows], grid.time)


def _cut_as(values: xr.Variable, other: xr.Variable) -> xr.Variable:
    return recut(values, other.chunksizes) if other.chunks else values


def _pool_mean(sums: Records, name: str, bins: list[Bins]) -> xr.Variable:
    """The mean of a time over each pool's live traces."""
    total, live = sums[name], sums["live"]
    for one in bins:
        total, live = one.smoothed(total), one.smoothed(live)
    return total / live.where(live > 0)


def _pool_start(sums: Records, bins: list[Bins], grid: FieldGrid, *, found: bool) -> xr.Variable:
    """The time from which each pool's loss counts: its bin's mean start, without a mute's edge."""
    start = sums["start"] / sums["live"].where(sums["live"] > 0)
    for one in bins if found else ():
        output, params = {"start": Output((one.dim,), float)}, {"places": one.centres, "grid": grid}
        surface = blocks.apply(traces.seabed, [(start, [one.dim])], output, params=params)
        start = surface["start"].variable.transpose(*start.dims)
    if whole := [one.dim for one in bins if one.width is None]:
        return start.where(sums["live"] > 0).mean(whole)
    return start.fillna(_cut_as(_pool_mean(sums, "start", bins), start))


def _drawn_together(
    pools: Records, start: xr.Variable, dims: list[Any], grid: FieldGrid
) -> Records:
    """The pools along ``dims``, drawn to their common profile, and laid out as they were."""
    inputs: list[Any] = [pools.across(dims), (start, dims)]
    found = records.produce(_in_common, inputs, pools.shapes, whole=dims, params={"grid": grid})
    values = found.values.transpose(*pools.values.dims)
    return Records(_cut_as(values, pools.values), pools.shapes)


def _in_common(pools: Solution, start: Array, *, grid: FieldGrid) -> Solution:
    """``common.shared_profile``. It sees a whole survey, so a lazy field can warn from here."""
    found = common.shared_profile(pools, start, grid=grid)
    _warn_if_flagged(found)
    return found


def _warn_if_flagged(pools: Solution) -> None:
    many = MANY_FALLING * (pools.weight > 0).sum()
    if (pools.falling > _MOSTLY).any(axis=-1).sum() > many:
        warn(FALLING)
    elif pools.inconsistent.sum() > many:
        warn(inconsistency([HALVES]))


def _cut(inputs: list[Records], grid: FieldGrid, dtype: np.dtype[Any]) -> dict[str, xr.DataArray]:
    outputs = flagged_outputs(traces.Field._fields, ("time",), dtype)
    outputs["start"] = outputs["end"] = Output((), dtype)
    return records.apply(
        traces.cut,
        inputs,
        outputs,
        sizes={"time": grid.time.size},
        params={"grid": grid},
        batch_bytes=_TRACE_BATCH,
    )
