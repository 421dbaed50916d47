"""Checkshots put on a well's own depths, and checked against its sonic."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array
from qxr.schema.names import describe
from qxr.schema.units import FOOT, convert
from qxr.wells import depth_checks
from qxr.wells.depths import (
    AXES,
    VERTICAL_AXES,
    Depths,
    along_hole,
    at_places,
    below_source,
    of_receivers,
    of_well,
    vertical_depth,
)
from qxr.wells.logs import logged, possible, standard_well, widest_step

AVERAGE_VELOCITIES = (1300.0, 7000.0)
"""m/s over a whole survey: from a little under water's to that of dolomite."""

_LEAST_COMPARED = 0.01
"""Seconds of sonic time needed for a check. A pick is good to about a millisecond."""

_LEAST_COVERED = 0.5
"""The share of the depth between the shots compared that the sonic must cover for a firm verdict.
With less, they mostly measure other rock."""

_USUAL_DRIFT = 1.1
"""The factor by which dispersion and a damaged hole can part checkshots from a sonic."""

_MOST_DRIFT = 1.4
"""Checkshots that differ from the sonic by more than this factor are refused. It is about √2, so
such times are nearer to a mix-up of one-way and two-way times than to being right."""

_TELLING_DRIFT = 1.04
"""Even this small a drift gives a warning, if it mostly goes when the shots' depths are read as
vertical instead of along the hole, or the reverse. The depths are then probably mislabelled."""

_CLEARLY_BETTER = 3
"""How many times less drift the other kind of depth must leave for that."""

_READ = "qxr.read_checkshots(path, {})"
_MISTAKES = {
    0.5: "one-way times taken as two-way; use " + _READ.format("one_way=True"),
    2.0: "two-way times taken as one-way; use " + _READ.format("one_way=False"),
    1000.0: "milliseconds taken as seconds; use " + _READ.format("units='ms'"),
    500.0: "one-way ms taken as two-way seconds; use " + _READ.format("units='ms', one_way=True"),
    0.001: "seconds taken as milliseconds; use " + _READ.format("units='s'"),
    FOOT: "feet taken as metres; use " + _READ.format("units='ft'"),
    FOOT / 2: "feet taken as metres, and one-way times as two-way; use "
    + _READ.format("units='ft', one_way=True"),
    1 / FOOT: "metres taken as feet, or a well whose feet were taken as metres; use "
    + _READ.format("units='m'"),
}
"""What each mistake multiplies the checkshots' interval times by."""


class _Shots(NamedTuple):
    """Depths along the hole, ascending, and two-way seconds."""

    depth: Array
    time: Array


class _Comparison(NamedTuple):
    """The checkshots' interval time over the sonic's, and whether both saw the same rock."""

    ratio: float
    firm: bool

    @property
    def drift(self) -> float:
        return abs(float(np.log(self.ratio))) if self.ratio > 0 else np.inf


def shot_times(well: xr.Dataset, checkshots: xr.DataArray | None) -> xr.DataArray | None:
    """Two-way seconds on the well's ``depth`` along the hole, checked against its sonic.

    ``checkshots`` may be on ``depth``, ``tvd`` or ``tvdss``, or be first breaks.
    Without them the well's own ``time`` is taken, and without that the answer is None. Times that
    contradict the sonic are refused with their likely cause, and those that are doubtful or cannot
    be checked give a warning.
    """
    well = standard_well(well)
    from_logs = checkshots is None
    if checkshots is None:
        if "time" not in well or well["time"].dims != ("depth",) or well["time"].isnull().all():
            return None
        checkshots = xr.DataArray(
            well["time"].values, {"depth": well["depth"].values}, "depth", "time"
        )
    depth, hole = well["depth"].values, of_well(well)
    is_vsp = isinstance(checkshots, xr.DataArray) and "receiver_depth" in checkshots.dims
    time, axes = _of_first_breaks(checkshots, hole) if is_vsp else _columns(checkshots)
    axis, level, assumed = _common_axis(depth, hole, axes)
    is_index = np.array_equal(level, depth)
    placed = axes[axis] if is_index else along_hole(depth, level, axes[axis])
    shots = _in_order(placed, time)
    if not shots.depth.size:
        raise InputError(
            f"The checkshots lie at {axis} {np.nanmin(axes[axis]):g} to "
            f"{np.nanmax(axes[axis]):g} m, and the logs at {np.nanmin(level):g} to "
            f"{np.nanmax(level):g} m. Check that they are of one well, and in the same units."
        )

    _check_other_depths(depth, hole, placed, axes, axis)
    vertical = _vertical_depth(well, hole, axes)
    found = _compare(well, vertical, shots)
    if assumed:
        _assume_vertical(axis, found)
    if found is None:
        _check_alone(_in_order(axes[axis], time))
    else:
        other = along_hole(depth, vertical, axes[axis]) if axis == "depth" else axes[axis]
        _judge(found, _compare(well, vertical, _in_order(other, time)), axis, from_logs)
    coords = {"depth": ("depth", shots.depth, describe("depth"))}
    return xr.DataArray(shots.time, coords, "depth", "time", describe("time"))


def _columns(checkshots: xr.DataArray | xr.Dataset) -> tuple[Array, Depths]:
    """The times in seconds, and each kind of depth that they come with, in metres."""
    if isinstance(checkshots, xr.Dataset) and "time" in checkshots.data_vars:
        checkshots = checkshots.set_coords([n for n in AXES if n in checkshots])["time"]
    is_list = isinstance(checkshots, xr.DataArray) and checkshots.ndim == 1
    names = [n for n in AXES if is_list and n in checkshots.coords and checkshots[n].ndim]
    if not names or not isinstance(checkshots, xr.DataArray):
        raise InputError(
            "checkshots must be a DataArray of two-way times on depth, tvd or tvdss, as from "
            "qxr.read_checkshots(path)."
        )
    time = convert(checkshots.rename("time"), "s").values.astype(float)
    axes = {name: convert(checkshots[name], "m").values.astype(float) for name in names}
    axes = {name: values for name, values in axes.items() if np.isfinite(values + time).any()}
    if not axes:
        raise InputError("The checkshots hold no time that has a depth.")
    return time, Depths(axes, checkshots.attrs.get("qxr_datum"))


def _of_first_breaks(picks: xr.DataArray, hole: Depths) -> tuple[Array, Depths]:
    """One-way times along straight rays as two-way vertical ones, and their depths."""
    if others := [dim for dim in picks.dims if dim != "receiver_depth"]:
        # A walkaway gives the picks of its nearest shots.
        distance = abs(picks.coords.get("offset", 0) + 0 * picks).fillna(np.inf).compute()
        picks = picks.isel(distance.argmin(others))  # type: ignore[arg-type]
    picks = picks.sortby("receiver_depth")
    if picks.isnull().all():
        raise InputError("The first breaks hold no pick.")
    height, offset = below_source(picks), np.nan_to_num(picks.coords.get("offset", 0))
    time = convert(picks.rename("time"), "s").values
    return 2 * time * np.cos(np.arctan2(offset, height)), of_receivers(picks, hole)


def _common_axis(index: Array, hole: Depths, shots: Depths) -> tuple[str, Array, bool]:
    """The axis to place shots by, the well's values of it, and whether those assume it vertical."""
    if hole.datum is None:
        hole = Depths(hole.columns, shots.datum).completed()
    shared = [axis for axis in AXES if axis in hole and axis in shots]
    for axis in VERTICAL_AXES:
        if axis in shared and np.array_equal(hole[axis], index):  # the logs may have come on it
            return axis, index, False
    if shared:
        return shared[0], hole[shared[0]], False
    if "depth" in shots and "tvd" in hole:
        return "depth", hole["tvd"], True
    if hole.datum is not None and hole.vertical_axis is None:
        return ("tvd", index, True) if "tvd" in shots else ("tvdss", index - hole.datum, True)
    has_path = "depth" in hole and hole.vertical_axis is not None
    lacking = [] if has_path else ["deviation= (a survey, or 'vertical')"]
    if hole.vertical_axis or "tvd" not in shots:
        lacking.append("datum= (the height of its depth reference above sea level, in metres)")
    raise InputError(
        f"The checkshots are on {' and '.join(shots.columns)}, which the well lacks. "
        f"Give qxr.read_well its {' and '.join(lacking)}."
    )


def _check_other_depths(
    index: Array, hole: Depths, placed: Array, shots: Depths, placed_by: str
) -> None:
    """Compare the shots' other vertical depths with the well's, at the places that they got."""
    for axis in VERTICAL_AXES:
        if axis == placed_by or axis not in hole or axis not in shots:
            continue
        in_well = np.interp(placed, index, hole[axis], left=np.nan, right=np.nan)
        if depth_checks.worst_difference(in_well, shots[axis]) is None:
            continue
        step = np.nanmedian(shots[axis] - in_well)
        depth_checks.require_same(
            placed,
            {"the well": in_well + step, f"the checkshots' {axis}": shots[axis]},
            "Check the well's deviation=, or leave that column out with columns=.",
        )
        # Checkshots on land often count from the seismic datum, and are right all the same.
        warn(
            f"At the same {placed_by}, the checkshots' {axis} is {step:+.1f} m from the well's. "
            f"They are placed by {placed_by}. Check the well's datum, and that both measure it "
            "from one point."
        )


def _in_order(depth: Array, time: Array) -> _Shots:
    """The shots that have both values, with one mean time for each depth."""
    known = np.isfinite(depth + time)
    distinct, place = np.unique(depth[known], return_inverse=True)
    return _Shots(distinct, np.bincount(place, time[known]) / np.bincount(place))


def _vertical_depth(well: xr.Dataset, hole: Depths, shots: Depths) -> Array:
    """Vertical depth at each log sample: the well's, else the checkshots', else along the hole."""
    if hole.vertical_axis is None and "depth" in shots and shots.vertical_axis is not None:
        along, level = _in_order(shots["depth"], shots[shots.vertical_axis])
        if along.size > 1:
            return at_places(along, level, well["depth"].values)
    return vertical_depth(well, "tvd")


def _compare(well: xr.Dataset, vertical: Array, shots: _Shots) -> _Comparison | None:
    """Interval times summed over the depths that both cover; None if those are too few."""
    if shots.depth.size < 2:
        return None
    depth, slowness = well["depth"].values, 1 / possible("vp", logged(well, "vp"))
    sonic = np.diff(vertical) * (slowness[1:] + slowness[:-1])
    shot = np.diff(np.interp(depth, shots.depth, shots.time, left=np.nan, right=np.nan))
    both = np.isfinite(sonic + shot) & (np.diff(depth) <= widest_step(depth))
    if sonic[both].sum() < _LEAST_COMPARED:
        return None
    middles = (depth[1:] + depth[:-1])[both] / 2
    intervals = np.unique(np.searchsorted(shots.depth, middles)) - 1
    covered = np.diff(depth)[both].sum() / np.diff(shots.depth)[intervals].sum()
    return _Comparison(shot[both].sum() / sonic[both].sum(), covered >= _LEAST_COVERED)


def _assume_vertical(axis: str, found: _Comparison | None) -> None:
    """Take a well with no deviation survey as vertical, unless the sonic contradicts that."""
    problem = f"The checkshots are on {axis}, and the well has no deviation survey"
    cure = "Give qxr.read_well its deviation=, which may be 'vertical'."
    if found is None:
        raise InputError(f"{problem}. {cure}")
    warn(f"{problem}, so it is taken as vertical. {cure}")


def _check_alone(shots: _Shots) -> None:
    """With no sonic to compare, refuse only what no rock could give."""
    doubt = (
        "Check that they are two-way seconds, that their depths are metres, and whether those "
        "are vertical or along the hole; see the arguments of qxr.read_checkshots."
    )
    slowest, fastest = AVERAGE_VELOCITIES
    if not slowest * shots.time[-1] <= 2 * shots.depth[-1] <= fastest * shots.time[-1]:
        raise InputError(
            f"The checkshots reach {shots.depth[-1]:g} m in {shots.time[-1]:g} s, which no rock "
            f"allows. {doubt}"
        )
    warn(
        f"The checkshots, from {shots.depth[0]:g} to {shots.depth[-1]:g} m, share too little "
        f"depth with the sonic to be checked against it. {doubt}"
    )


def _judge(found: _Comparison, other: _Comparison | None, axis: str, from_logs: bool) -> None:
    """Refuse or doubt times that leave the sonic. ``other`` takes them on the other depth."""
    other_fits = (
        other is not None
        and other.firm
        and found.drift > max(np.log(_TELLING_DRIFT), _CLEARLY_BETTER * other.drift)
    )
    if found.drift <= np.log(_USUAL_DRIFT if found.firm else _MOST_DRIFT) and not other_fits:
        return
    size = min(_MISTAKES, key=lambda size: _Comparison(found.ratio / size, True).drift)
    gross = found.drift > np.log(_MOST_DRIFT)
    if other_fits:
        truth, role = ("vertical", "tvd") if axis == "depth" else ("along the hole", "depth")
        cause = f"They would fit if their depths were {truth}; if so, use " + _READ.format(
            f"columns=[{role!r}, 'time']"
        )
    elif gross and _Comparison(found.ratio / size, True).drift < np.log(_MOST_DRIFT):
        cause = f"That looks like {_MISTAKES[size]}"
    else:
        cause = (
            "Check that they are of this well, and whether their depths are vertical or along "
            "the hole. A deviated well needs qxr.read_well(path, deviation=...)"
        )
    subject = (
        "The interval times of the well's time curve" if from_logs else "The checkshots' intervals"
    )
    message = f"{subject} are {found.ratio:.3g} times the sonic's. {cause}."
    if from_logs:
        message += " Pass the result as the checkshots."
    if gross and (found.firm or found.drift > np.log(2 * _MOST_DRIFT)):
        raise InputError(message)
    warn(message)
