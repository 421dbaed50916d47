"""The Q between depths in a well, from the direct wave of a VSP."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.avf.interval_q.intervals import flagged_outputs, gate_settings, reported
from qxr.errors import InputError, warn
from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.interval_q.vsp.arrivals import Record
from qxr.kernels.interval_q.vsp.layout import DEAD, DISTORTED, STATES, Borehole, VspEstimate
from qxr.kernels.interval_q.vsp.picking import why_impossible
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.wells.depths import at_places
from qxr.wells.vsp import layering as layerings
from qxr.wells.vsp.breaks import picked
from qxr.wells.vsp.levels import TRACE, Levels

_MONITOR_TIME, _PICK = blocks.private("monitor time"), blocks.private("pick")
_BY_LEVEL = {"loss": None, "first_break": float, "level_state": np.int8}
_SAME_DEPTH = 0.05  # metres by which rounding may put a level outside an interval that it ends
_LEAST_LOGGED = 0.9  # of the levels, under which the logs' short reach is warned of
_LEAST_MATCH = 0.4  # of the logs' strength. Logs with errors as large as their beds reach 0.5
_MOST_INTERVALS = 200  # the cost grows as their square, and no well resolves the Q of so many
_MOST_NAMED = 12  # levels in a warning


def vsp_q(
    ds: xr.Dataset,
    depths: ArrayLike,
    *,
    layering: xr.Dataset | None = None,
    monitor: xr.Dataset | xr.DataArray | None = None,
    picks: xr.DataArray | None = None,
    method: str = "lssi",
    fmin: float | None = None,
    fmax: float | None = None,
) -> xr.Dataset:
    """The Q between depths in a well, from how the direct wave of a VSP changes.

    At depth z, with a free level B, the source's spectrum s, and t in one-way time::

        ln |D(z, f)| = B(z) + s(f) − πf τ(z),    τ(z) = ∫ dt/Q

    Levels that are dead or that ring are left out, with a warning. An ``offset`` coordinate
    gives the source's distance from each receiver, and the rays are then traced. A coordinate
    ``gauge_length`` marks a fibre's channels, whose averaging is then taken out.

    Parameters
    ----------
    depths
        Two or more values of ``receiver_depth``, top first. An interval needs three levels.
    layering
        The well's logs, or a model. The scattering by its thin beds is taken out, so that
        ``inverse_q`` is the rocks' own. The traces must still have their upgoing waves.
    monitor
        A recording of each shot near the source, on ``receiver_depth`` or by ``shot``. The
        default is the dataset's own ``monitor``, if it has one.
    picks
        Your own times of the wave's main peak, on ``receiver_depth``, in place of those of
        ``qxr.first_breaks``. They may be of an S wave. A level with none is left out.
    method
        How each level's loss is measured against the source of them all: by the slope of the
        ratio of their spectra, for ``"lssi"`` or ``"spectral_ratio"``; or by the shift of the
        ``"centroid"`` or the ``"peak"``.
    fmin, fmax
        The band in Hz. The default is where the signal stands above the noise.

    Returns
    -------
    On ``layer``: what ``interval_q`` gives, with ``top`` and ``base`` in two-way seconds, and
    ``apparent_inverse_q``, which includes scattering, with its own error. On
    ``receiver_depth``: the one-way ``loss``, the ``first_break`` and the ``level_state``. With
    ``layering``, also ``log_match``, which is near 1 if the VSP shows the logs' reflections.

    Raises
    ------
    InputError
        If the traces have no ``receiver_depth``, ``depths`` or ``layering`` miss them all,
        or ``picks`` imply an impossible velocity.

    References
    ----------
    - Xu, Sun and Jin (2018), "Logarithmic spectral simultaneous inversion for interval-attenuation
      estimation".
    - O'Doherty and Anstey (1971), "Reflections on amplitudes".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 2400], qp=[80, 30], thickness=[900])
    >>> levels = range(500, 1301, 20)
    >>> vsp = qxr.synthesize(model, qxr.ricker(35, 0.002), time=1.0, receiver_depth=levels)
    >>> vsp.avf.vsp_q([500, 900, 1300], layering=model).q.values.round(-1)
    array([80., 30.])
    """
    levels = Levels.of(ds)
    settings = gate_settings(levels.axis, method, (fmin, fmax))
    edges = _edges(depths, levels.depths)
    inputs: list[Any] = [
        (levels.listed(levels.data), [TRACE, "time"]),
        (_picks(picks, levels), [_PICK]),
    ]
    monitor = ds.get("monitor") if monitor is None else monitor
    if monitor is not None:
        inputs.append((_monitor(monitor, levels), [TRACE, _MONITOR_TIME]))

    real = levels.data.dtype
    outputs = flagged_outputs(VspEstimate._fields, ("layer",), real)
    outputs |= {name: Output(("receiver_depth",), kind or real) for name, kind in _BY_LEVEL.items()}
    outputs["log_match"] = Output((), real)
    where = _geometry(levels, edges, layering)
    found = blocks.apply(
        _each_survey,
        inputs,
        outputs,
        sizes={"layer": edges.size - 1, "receiver_depth": levels.depths.size},
        params={"where": where, "axis": levels.axis, "settings": settings},
        holds_gil=True,
    )
    if layering is None:
        del found["log_match"]
    params = {"depths": edges, "method": method, "fmin": fmin, "fmax": fmax}
    params |= {"layering": layering, "monitor": monitor, "picks": picks}
    coords = {
        **levels.coords(),
        "layer": np.arange(edges.size - 1),
        "top_depth": ("layer", edges[:-1]),
        "base_depth": ("layer", edges[1:]),
    }
    like = levels.data.to_dataset(name="amplitude").assign_attrs(ds.attrs)
    out = schema.result(schema.q_estimate(found), like, "avf.vsp_q", params, coords=coords)
    out["level_state"].attrs |= {
        "flag_values": np.array(list(STATES.values()), np.int8),
        "flag_meanings": " ".join(STATES),
    }
    return out


def _edges(depths: ArrayLike, levels: Array) -> Array:
    edges = schema.axis_values("receiver_depth", depths)
    if edges.size < 2 or (np.diff(edges) <= 0).any():
        raise InputError(f"depths must be two or more, top first, in metres; not {edges.tolist()}.")
    if edges.size - 1 > _MOST_INTERVALS:
        raise InputError(
            f"depths gives {edges.size - 1:,} intervals, and the limit is {_MOST_INTERVALS}. It "
            "lists the ends of the intervals, each of which needs several levels."
        )
    if not ((levels >= edges[0]) & (levels <= edges[-1])).any():
        raise InputError(
            f"No level lies from {edges[0]:g} to {edges[-1]:g} m. The VSP runs from "
            f"{levels[0]:g} to {levels[-1]:g} m."
        )
    return edges


def _geometry(levels: Levels, edges: Array, layering: Any) -> Borehole:
    receivers = levels.receivers
    along, height = receivers.along, receivers.height
    inside = (along > edges[0] - _SAME_DEPTH) & (along < edges[-1] + _SAME_DEPTH)
    column, in_column, has_logs = None, height, np.zeros(height.size, bool)
    if layering is not None:
        column, in_column, base, tvd = layerings.of(layering, levels.places)
        if tvd is not None and not {"tvd", "tvdss"} & set(levels.places.coords):
            height = height + tvd - along
        has_logs = (in_column >= 0) & (in_column <= base)
        logged = has_logs[inside]
        if not logged.any():
            raise InputError(
                f"The layering reaches none of the levels from {edges[0]:g} to {edges[-1]:g} m. "
                "Check the unit and the datum of its depths."
            )
        if logged.mean() < _LEAST_LOGGED:
            reach = along[inside][logged][[0, -1]]
            warn(
                f"The layering covers only the levels from {reach[0]:g} to {reach[1]:g} m. Beyond "
                "them, inverse_q still includes scattering."
            )
    if not (height[inside] > 0).all():
        raise InputError(
            "Some levels are not below the source. Check that receiver_depth grows downwards from "
            "the surface, and the source's depth."
        )
    ends = at_places(along, height, edges)
    placed = vars(receivers) | {"height": height, "inside": inside, "edges": ends}
    return Borehole(**placed, column=column, in_column=in_column, logged=has_logs)


def _picks(picks: Any, levels: Levels) -> xr.Variable:
    """The user's time for each trace; or none at all, if they are to be picked."""
    if picks is None:
        return xr.Variable(_PICK, np.empty(0))
    if not isinstance(picks, xr.DataArray) or "receiver_depth" not in picks.dims:
        raise InputError(
            "picks must be a DataArray of seconds on 'receiver_depth', as from qxr.first_breaks."
        )
    (seconds,) = schema.standardize(picks).values()
    seconds = seconds.sortby("receiver_depth") if "receiver_depth" in seconds.coords else seconds
    seconds = seconds.drop_vars("time", errors="ignore")
    placed = schema.picks(levels.data, seconds, levels.axis, "picks")
    return xr.DataArray(levels.listed(placed)).rename({TRACE: _PICK}).variable


def _monitor(monitor: Any, levels: Levels) -> xr.Variable:
    """The monitor's trace for each of the VSP's, by its shot if it has no depths."""
    if isinstance(monitor, xr.DataArray):
        monitor = monitor.rename("amplitude")
    elif isinstance(monitor, xr.Dataset) and "monitor" in monitor:
        monitor = monitor["monitor"].rename("amplitude")
    traces, axis = schema.traces(schema.standardize(monitor))
    if not np.isclose(axis.dt, levels.axis.dt):
        raise InputError(
            f"The monitor is sampled every {axis.dt * 1e3:g} ms, and the VSP every "
            f"{levels.axis.dt * 1e3:g} ms. Resample one of them."
        )
    traces = traces.squeeze(
        [dim for dim in traces.dims if dim not in levels.data.dims and traces.sizes[dim] == 1],
        drop=True,
    )
    traces = traces.drop_vars("time").rename(time=_MONITOR_TIME)
    if "receiver_depth" in traces.dims:
        is_alike = "receiver_depth" in traces.coords and np.array_equal(
            traces["receiver_depth"], levels.data["receiver_depth"]
        )
        if not is_alike:
            traces = schema.match(traces, levels.data, "monitor", core=[_MONITOR_TIME])
        return levels.listed(traces)
    if "shot" in traces.coords and traces["shot"].ndim == 1 and "shot" in levels.places.coords:
        by_shot = traces.swap_dims({traces["shot"].dims[0]: "shot"}).drop_duplicates("shot")
        shots = levels.places["shot"].values
        wanted = by_shot.reindex(shot=np.unique(shots)).variable
        return wanted.isel(shot=xr.Variable(TRACE, np.unique(shots, return_inverse=True)[1]))
    raise InputError(
        f"The monitor lies on {traces.dims[:-1]}. It needs a trace for each of the VSP's: on "
        "'receiver_depth', or with a 'shot' coordinate that the VSP has too."
    )


def _each_survey(
    surveys: Array,
    picks: Array,
    monitors: Array | None = None,
    *,
    where: Borehole,
    axis: schema.TimeAxis,
    settings: GateSettings,
) -> VspEstimate:
    """The kernel on each row. It warns from here, so a lazy estimate does when computed."""
    from qxr.kernels.interval_q.vsp import fit

    found = []
    for row in range(count_rows(surveys, picks, surveys if monitors is None else monitors)):
        monitor = None if monitors is None else row_of(monitors, row)
        if monitor is not None and not (np.abs(monitor) > 0).any():
            warn("The monitor is empty, so the source is taken as steady.")
            monitor = None
        with np.errstate(all="ignore"):
            record = Record.of(row_of(surveys, row))
            times = row_of(picks, row) if picks.size else picked(record.samples, where, axis)
            if fault := why_impossible(times, where):
                raise InputError(f"{fault} Give picks in seconds, and receiver_depth in metres.")
            found.append(fit.invert(record, times, monitor, where, settings))
        _say_what_was_left_out(found[-1], np.unique(where.along))
    return reported(VspEstimate(*map(np.array, zip(*found, strict=True))))


def _say_what_was_left_out(found: VspEstimate, depths: Array) -> None:
    reasons = {
        DEAD: "dead or with too little signal in the band",
        DISTORTED: "ringing, clipped or crossed by another wave",
    }
    parts = []
    for state, reason in reasons.items():
        if (left := depths[found.level_state == state]).size:
            more = f" and {left.size - _MOST_NAMED} more" if left.size > _MOST_NAMED else ""
            parts.append(f"{', '.join(f'{z:g}' for z in left[:_MOST_NAMED])} m{more}, as {reason}")
    if parts:
        warn(f"Levels are left out of the Q: {'; and '.join(parts)}. See level_state.")
    if found.log_match < _LEAST_MATCH:
        warn(
            f"The VSP shows the layering's reflections at only {found.log_match:.0%} of their "
            "strength, so inverse_q still includes scattering. Check that both have the same "
            "depths, and that the VSP still has its upgoing waves."
        )
    if np.isnan(found.inverse_q).any():
        warn(
            f"Layers {np.flatnonzero(np.isnan(found.inverse_q)).tolist()} have no Q. An interval "
            "needs three usable levels that span half of it, and the VSP four more levels than it "
            "has intervals. A band under an octave wide may be too narrow."
        )
