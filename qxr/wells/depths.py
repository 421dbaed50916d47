"""The one model of depth in a well, which logs, checkshots and deviation surveys all share.

==========  ==============================================================================
``depth``   metres along the hole from the depth reference, such as the kelly bushing
``tvd``     metres vertically below that reference
``tvdss``   metres vertically below sea level; negative above it
the datum   the height of the reference above sea level, so that tvd = tvdss + datum
==========  ==============================================================================

All three grow downwards. ``depth_checks`` brings a file's columns into this form.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from qxr.errors import InputError
from qxr.kernels.core.types import Array

AXES = ("depth", "tvd", "tvdss")
VERTICAL_AXES = ("tvd", "tvdss")

_REACH = 100.0
"""Metres beyond its known depths that a hole is taken to run straight. A bend of 3° in 30 m would
put a point there under 10 m wrong, at an inclination of 45°."""

_SAME_DEPTH = 0.5
"""Metres within which a depth along the hole and a vertical one show that the hole is vertical."""


@dataclass(frozen=True)
class Depths:
    """Some points of one hole: a column for each axis that is known, and the datum if it is."""

    columns: dict[str, Array]
    datum: float | None = None

    def __contains__(self, axis: str) -> bool:
        return axis in self.columns

    def __getitem__(self, axis: str) -> Array:
        return self.columns[axis]

    def completed(self) -> "Depths":
        """With both vertical depths, if the datum gives one from the other."""
        columns = dict(self.columns)
        if self.datum is not None and "tvd" in columns:
            columns.setdefault("tvdss", columns["tvd"] - self.datum)
        if self.datum is not None and "tvdss" in columns:
            columns.setdefault("tvd", columns["tvdss"] + self.datum)
        return Depths(columns, self.datum)

    @property
    def vertical_axis(self) -> str | None:
        """The first vertical depth that is known."""
        return next((axis for axis in VERTICAL_AXES if axis in self), None)


def of_well(well: xr.Dataset) -> Depths:
    """The depths of a standard well's samples.

    Logs that came on a vertical depth, with no survey, have no depth along the hole, although
    their dimension is called ``depth``.
    """
    columns = {
        axis: well[axis].values.astype(float)
        for axis in VERTICAL_AXES
        if axis in well and well[axis].dims == ("depth",) and well[axis].count() > 1
    }
    if not columns or well.attrs.get("qxr_index", "depth") == "depth":
        columns = {"depth": well["depth"].values, **columns}
    return Depths(columns, well.attrs.get("qxr_datum")).completed()


def vertical_depth(well: xr.Dataset, axis: str = "tvdss") -> Array:
    """A vertical depth at every sample of a standard well, and ``axis`` if it has that.

    A well that has none is taken as vertical. Where the hole climbs again it meets no new rock, so
    the value stands still.
    """
    index, depths = well["depth"].values, of_well(well)
    known_axis = axis if axis in depths else depths.vertical_axis
    if known_axis is None:
        return index
    return np.maximum.accumulate(at_places(index, depths[known_axis], index))


def first_rows(depth: Array, *beside: Array) -> Array:
    """The first row at each depth, from the top down, of those that are whole."""
    whole = np.flatnonzero(np.isfinite(sum(beside, depth)))
    return whole[np.unique(depth[whole], return_index=True)[1]]


def at_places(depth: Array, level: Array, wanted: Array) -> Array:
    """The vertical depth ``level``, known at some ascending ``depth``, at the ``wanted`` ones.

    Beyond the known ones the hole is taken as vertical.
    """
    known = np.isfinite(depth + level)
    return wanted + np.interp(wanted, depth[known], (level - depth)[known])


def along_hole(depth: Array, level: Array, wanted: Array) -> Array:
    """Where the hole first reaches each ``wanted`` vertical depth; NaN far outside ``level``."""
    depth, level = depth[np.isfinite(level)], level[np.isfinite(level)]
    deeper = np.append(True, level[1:] > np.maximum.accumulate(level)[:-1])
    depth, level = depth[deeper], level[deeper]
    if depth.size < 2:
        raise InputError("The well's vertical depths must be positive downward; change their sign.")
    if np.ptp(depth - level) < _SAME_DEPTH and np.ptp(depth) > _REACH:
        return wanted + np.interp(wanted, level, depth - level)
    inward = np.interp([depth[0] + _REACH, depth[-1] - _REACH], depth, level)
    rises = np.abs(inward - level[[0, -1]]) * _REACH / min(_REACH, np.ptp(depth))
    depth = np.concatenate([[depth[0] - _REACH], depth, [depth[-1] + _REACH]])
    level = np.concatenate([[level[0] - rises[0]], level, [level[-1] + rises[1]]])
    return np.interp(wanted, level, depth, left=np.nan, right=np.nan)


def below_surface(receivers: xr.Dataset | xr.DataArray) -> Array:
    """Vertical metres from the surface to a VSP's receivers, going by their coordinates."""
    if "tvdss" in receivers.coords:
        return (receivers["tvdss"] + receivers.coords.get("surface_elevation", 0)).values
    return receivers["tvd" if "tvd" in receivers.coords else "receiver_depth"].values.astype(float)


def below_source(receivers: xr.Dataset | xr.DataArray) -> Array:
    """Vertical metres from a VSP's source to its receivers."""
    height = below_surface(receivers) - np.asarray(receivers.coords.get("source_depth", 0))
    # A dead level has no header to give these, so it takes them from the levels around it.
    along = receivers["receiver_depth"].values
    return np.where(np.isfinite(height), height, at_places(along, height, along))


def of_receivers(receivers: xr.Dataset | xr.DataArray, hole: Depths) -> Depths:
    """The one kind of depth by which a VSP's receivers are best placed in a well.

    ``receiver_depth`` is along the hole, unless it came from the receivers' elevations.
    """
    along = receivers["receiver_depth"].values.astype(float)
    if "tvdss" not in receivers.coords or receivers["tvdss"].isnull().all():
        return Depths({"depth": along})
    subsea = at_places(along, receivers["tvdss"].values, along)
    if np.ptp(along - subsea) > _SAME_DEPTH and "depth" in hole:
        return Depths({"depth": along})
    if "tvdss" in hole:
        return Depths({"tvdss": subsea})
    if hole.datum is not None:  # a well with no survey, which is taken as vertical
        return Depths({"depth": subsea + hole.datum})
    return Depths({"tvd" if "tvd" in hole else "depth": along})
