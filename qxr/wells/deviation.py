"""A deviation survey: its stations checked against each other, and logs placed along it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array
from qxr.kernels.wells.trajectory import doglegs, vertical_depth
from qxr.wells.depth_checks import reconciled, require_same, worst_difference
from qxr.wells.depths import VERTICAL_AXES, Depths, along_hole, first_rows

_UNSURVEYED = 50.0
"""Metres that logs may run past the stations without a warning: a survey tool sits about that far
behind the bit."""

_NEARLY_VERTICAL = 3.0
"""Degrees. Whatever way a hole took to so small an inclination, it lost little depth."""

_STEEPEST_START, _HIGHEST_CLIMB, _SHARPEST_BEND = 15.0, 120.0, 0.5
"""What a usual hole stays within: degrees at the surface, degrees anywhere, and degrees a metre."""

_STEP = 0.25
"""Metres between the points at which a hole is traced, to find where it reaches a depth."""

_NAME_THE_COLUMNS = "qxr.read_deviation(path, columns=[...])"


@dataclass(frozen=True)
class Survey:
    """Stations on ascending depth, with a vertical depth at each, and any angles in degrees."""

    source: str
    stations: Depths
    angles: dict[str, Array]

    def level(self, axis: str, depth: Array) -> Array:
        """The vertical depth ``axis`` at each depth along the hole."""
        along, level = self.stations["depth"], self.stations[axis]
        if self.angles:
            traced = _traced(along, self.angles, np.append(along[0], depth))
            return traced[1:] + (level[0] - traced[0])
        slope = (level[-1] - level[-2]) / (along[-1] - along[-2])
        above, below = np.minimum(depth - along[0], 0), np.maximum(depth - along[-1], 0)
        return np.interp(depth, along, level) + above + slope * below

    def placed(self, source: str, logs: Depths) -> Depths:
        """The depths of logs, completed by the survey, and refused if they contradict it."""
        datum = self.stations.datum if logs.datum is None else logs.datum
        survey = replace(self, stations=Depths(self.stations.columns, datum).completed())
        shared = [axis for axis in VERTICAL_AXES if axis in logs and axis in survey.stations]
        if "depth" in logs:
            depth = logs["depth"]
        elif shared:
            depth = survey._reaching(source, shared[0], logs[shared[0]])
        else:
            raise InputError(
                f"{source} is on {logs.vertical_axis}, and the deviation survey gives "
                f"{survey.stations.vertical_axis}. Give datum=, which is their difference."
            )
        survey._warn_of_unsurveyed(depth)
        known = np.isfinite(depth)
        columns = {**logs.columns, "depth": depth}
        for axis in filter(survey.stations.__contains__, VERTICAL_AXES):
            columns[axis] = np.full(depth.size, np.nan)
            columns[axis][known] = survey.level(axis, depth[known])
        for axis in shared:
            require_same(
                depth,
                {f"the {axis} of {source}": logs[axis], self.source: columns[axis]},
                f"Check the survey's units and the datum. If the curve is wrong, leave it out with "
                f"curves={{{axis!r}: None}}.",
            )
        # With no datum, the survey's vertical depth and the logs' other one give it.
        return Depths(columns, datum) if datum is not None else reconciled(source, columns, {})

    def _reaching(self, source: str, axis: str, wanted: Array) -> Array:
        """The depth along the hole at which it first reaches each vertical depth."""
        end = max(self.stations["depth"][-1], 0) + 2 * np.nanmax(np.abs(wanted))
        dense = np.union1d(np.arange(0, end, _STEP), self.stations["depth"])
        depth = along_hole(dense, self.level(axis, dense), wanted)
        if (missed := np.isnan(depth) & np.isfinite(wanted)).any():
            raise InputError(
                f"{source} has logs at a {axis} of {wanted[missed][0]:g} m, which the hole of "
                f"{self.source} never reaches. Check their units, and the datum."
            )
        return depth

    def _warn_of_unsurveyed(self, depth: Array) -> None:
        along, top, base = self.stations["depth"], np.nanmin(depth), np.nanmax(depth)
        if self.source == VERTICAL.source:
            return
        if base > along[-1] + _UNSURVEYED:
            warn(
                f"{self.source} ends at {along[-1]:g} m, and the logs at {base:g} m. The hole is "
                "taken to run straight on. Check that the survey is whole, and its unit of depth."
            )
        is_bent = "tvd" not in self.stations or (
            worst_difference(along[:1], self.stations["tvd"][:1]) is not None
        )
        if top < along[0] - _UNSURVEYED and is_bent:
            warn(
                f"{self.source} starts at {along[0]:g} m, and the logs at {top:g} m. Their "
                "vertical depths above it are a guess."
            )


VERTICAL = Survey(
    "deviation='vertical'", Depths(dict.fromkeys(("depth", "tvd"), np.arange(2.0))), {}
)


class Rows:
    """The whole rows of a survey's file, on ascending depth, not yet checked."""

    def __init__(self, source: str, depths: dict[str, Array], angles: dict[str, Array]) -> None:
        if angles:  # surveys give no azimuth where the hole is vertical, and old ones give none
            blank = np.isnan(angles["azimuth"])
            blank &= (angles["inclination"] == 0) | blank.all()
            angles = {**angles, "azimuth": np.where(blank, 0, angles["azimuth"])}
        order = first_rows(depths["depth"], *(angles or depths).values())
        if order.size < 2:
            raise InputError(f"{source} needs at least two whole stations.")
        self.source = source
        self.depths = {axis: values[order] for axis, values in depths.items()}
        self.angles = {role: values[order] for role, values in angles.items()}

    def in_degrees(self) -> "Rows":
        """These rows, if their angles have no stated unit and so may be radians."""
        inclination, azimuth = self.angles["inclination"], self.angles["azimuth"]
        if inclination.max() >= np.deg2rad(_HIGHEST_CLIMB) or np.abs(azimuth).max() > 2 * np.pi:
            return self
        turned = Rows(self.source, self.depths, {r: np.rad2deg(v) for r, v in self.angles.items()})
        as_degrees, as_radians = self._descent(), turned._descent()
        if worst_difference(as_degrees, as_radians) is None:
            return self
        if axis := Depths(self.depths).vertical_axis:
            stated = self.depths[axis]
            return (
                turned if np.nanstd(stated - as_radians) < np.nanstd(stated - as_degrees) else self
            )
        doubt = (
            f"The angles of {self.source} may be degrees or radians, for a last vertical depth of "
            f"{as_degrees[-1]:.0f} or {as_radians[-1]:.0f} m. Pass units='degrees' or units='rad' "
            "to qxr.read_deviation."
        )
        if azimuth.any():
            raise InputError(doubt)
        warn(f"{doubt} They are taken as degrees.")  # old surveys of straight holes have no azimuth
        return self

    def check_order_of_angles(self) -> None:
        """Doubt a file with no header, in which inclination was taken to come before azimuth."""
        inclination, azimuth = self.angles["inclination"], self.angles["azimuth"]
        swapped = Rows(self.source, self.depths, {"inclination": azimuth, "azimuth": inclination})
        if not self._is_usual():
            raise InputError(
                f"{self.source} has no header. As depth, inclination and azimuth, it gives no "
                "usual hole; azimuth may come first. Check the order of its columns, and name "
                f"them with {_NAME_THE_COLUMNS}."
            )
        order_matters = worst_difference(self._descent(), swapped._descent()) is not None
        if swapped._is_usual() and order_matters:
            warn(
                f"{self.source} has no header, and is read as depth, inclination and azimuth. If "
                f"azimuth comes first, use {_NAME_THE_COLUMNS}."
            )

    def survey(self, datums: Mapping[str, float], given_datum: float | None) -> Survey:
        """The survey, refused if its columns contradict each other."""
        if self.angles:
            self._require_possible_angles()
        stations = reconciled(self.source, self.depths, datums, given_datum).completed()
        if not self.angles:
            return Survey(self.source, stations, {})
        depth, level = self.depths["depth"], self._descent()
        axis = stations.vertical_axis
        if axis is None or np.isnan(stations[axis]).all():
            if depth[0] > _UNSURVEYED and self.angles["inclination"][0] > _NEARLY_VERTICAL:
                warn(
                    f"{self.source} starts at {depth[0]:g} m, where the hole is inclined already, "
                    "and gives no vertical depth. It is taken to bend evenly from the surface."
                )
            axis = "tvd"
        else:  # a survey that starts down the hole is tied in by its own first vertical depth
            first = np.isfinite(stations[axis]).argmax()
            level = level + (stations[axis][first] - level[first])
            require_same(
                depth,
                {f"the angles of {self.source}": level, f"its {axis}": stations[axis]},
                f"Check its headings and units, or choose its columns with {_NAME_THE_COLUMNS}.",
            )
        stations = Depths({"depth": depth, axis: level}, stations.datum).completed()
        return Survey(self.source, stations, self.angles)

    def _descent(self) -> Array:
        return _traced(self.depths["depth"], self.angles, self.depths["depth"])

    def _is_usual(self) -> bool:
        depth, inclination = self.depths["depth"], self.angles["inclination"]
        bends = np.rad2deg(doglegs(*np.deg2rad([inclination, self.angles["azimuth"]])))
        return bool(
            inclination[0] <= _STEEPEST_START + _SHARPEST_BEND * depth[0]
            and 0 <= inclination.min() <= inclination.max() <= _HIGHEST_CLIMB
            # Stations that are close together show the tool's own scatter.
            and (bends <= _SHARPEST_BEND * np.maximum(np.diff(depth), _UNSURVEYED)).all()
        )

    def _require_possible_angles(self) -> None:
        inclination, azimuth = self.angles["inclination"], self.angles["azimuth"]
        wrong = (inclination < 0) | (inclination >= 180) | (np.abs(azimuth) > 360)
        if wrong.any():
            raise InputError(
                f"{self.source}, at {self.depths['depth'][wrong][0]:g} m: inclination must be from "
                "0 to 180 degrees from vertical, and azimuth within 360. Check the order of its "
                f"columns, and name them with {_NAME_THE_COLUMNS}."
            )


def _traced(stations: Array, angles: dict[str, Array], depth: Array) -> Array:
    inclination, azimuth = np.deg2rad([angles["inclination"], angles["azimuth"]])
    return vertical_depth(stations, inclination, azimuth, depth)
