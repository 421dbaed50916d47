"""A well's deviation survey, and the vertical depths that it gives."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr.errors import InputError, warn
from qxr.io.paths import PathLike, existing
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.numbers import without_stray_nulls
from qxr.io.text.wells import las
from qxr.io.text.wells.checkshots import DEPTHS
from qxr.io.text.wells.curve_units import factor
from qxr.io.text.wells.las import Curve
from qxr.io.text.wells.records import read_records
from qxr.kernels.core.types import Array
from qxr.kernels.wells.trajectory import vertical_depth

_SPELLINGS = {
    "depth": DEPTHS["depth"],
    "inclination": "inclination incl inc dev devi deviation drift angle",
    "azimuth": "azimuth azim azi az azm hazi azimtn azimgn aziuth direction",
    "tvd": DEPTHS["tvd"],
}

_UNSURVEYED = 50.0
"""Metres that logs may run past the last station without a warning: a survey tool sits about
that far behind the bit."""

_ROUNDING = 0.1
"""Metres by which rounding may make a step in vertical depth longer than the hole."""


class _Survey(NamedTuple):
    source: str
    columns: dict[str, Array]  # in metres and degrees, on ascending depth


def true_vertical_depth(deviation: PathLike | xr.Dataset, depth: Array, unit: str) -> Array:
    """Metres below the depth reference, at each ``depth`` along the hole.

    A survey file that states no unit of length is taken to be in ``unit``, that of the logs.
    """
    if isinstance(deviation, str) and deviation == "vertical":
        return depth.copy()
    if isinstance(deviation, xr.Dataset):
        source, columns = _survey("deviation", _dataset_curves(deviation), "m")
    else:
        found_at = existing(deviation)
        curves = _file_curves(found_at.name, read_lines(found_at))
        source, columns = _survey(found_at.name, curves, unit)
    stations = columns["depth"]
    if depth[-1] > stations[-1] + _UNSURVEYED:
        warn(
            f"{source} ends at {stations[-1]:g} m, and the logs at {depth[-1]:g} m. The hole is "
            "taken to run straight on. Check that the survey is whole, and its unit of depth."
        )
    if "inclination" in columns:
        inclination, azimuth = np.deg2rad([columns["inclination"], columns["azimuth"]])
        level = vertical_depth(stations, inclination, azimuth, np.append(stations[0], depth))
        # A survey that starts down the hole is tied in by its own first vertical depth.
        tie_in = columns["tvd"][0] - level[0] if "tvd" in columns else 0.0
        return level[1:] + np.nan_to_num(tie_in)
    slope = np.diff(columns["tvd"][-2:]) / np.diff(stations[-2:])
    above, below = np.minimum(depth - stations[0], 0), np.maximum(depth - stations[-1], 0)
    return np.interp(depth, stations, columns["tvd"]) + above + slope * below


def _dataset_curves(survey: xr.Dataset) -> list[Curve]:
    return [
        Curve(str(name), str(array.attrs.get("units", "")), "", array.astype(float).to_numpy)
        for name, array in survey.variables.items()
        if array.ndim == 1 and array.dtype.kind in "iuf"
    ]


def _file_curves(source: str, lines: list[str]) -> list[Curve]:
    if las.is_las(lines):
        return las.read_las(source, lines).curves
    table = read_records(source, lines)
    if table.names or len(table.numeric) != 3:
        return las.table_curves(table)
    table.names = [""] * len(table.rows[0])
    for column, name in zip(table.numeric, ("depth", "inclination", "azimuth"), strict=True):
        table.names[column] = name
    return las.table_curves(table)


def _survey(source: str, curves: list[Curve], unit: str) -> _Survey:
    """The stations in order, refused if no hole could have them."""
    found = {role: las.called(curves, words) for role, words in _SPELLINGS.items()}
    has_angles = bool(found["inclination"] and found["azimuth"])
    wanted = ["depth", "inclination", "azimuth"] if has_angles else ["depth", "tvd"]
    if not all(found[role] for role in wanted):
        raise InputError(
            f"{source} has the columns {[curve.name for curve in curves]}. A deviation survey "
            "needs them named MD, INC and AZI, or MD and TVD; or just the first three, in order."
        )
    length = found["depth"][0].unit or unit
    columns = {}
    for role in dict.fromkeys([*wanted, *(["tvd"] if found["tvd"] else [])]):
        curve = found[role][0]
        target, usual = ("m", length) if role in ("depth", "tvd") else ("degrees", "degrees")
        if (size := factor(curve.unit or usual, target)) is None:
            raise InputError(
                f"{curve.name} in {source} is in {curve.unit!r}, which is not a unit like "
                f"{target}. Correct it."
            )
        columns[role] = without_stray_nulls(curve.read()) * size
    if has_angles:  # a vertical hole has no azimuth, so surveys leave it blank
        columns["azimuth"][(columns["inclination"] == 0) & np.isnan(columns["azimuth"])] = 0
    whole = np.flatnonzero(np.isfinite(sum(columns[role] for role in wanted)))
    order = whole[np.unique(columns["depth"][whole], return_index=True)[1]]
    if order.size < 2:
        raise InputError(f"{source} needs at least two whole stations.")
    columns = {role: values[order] for role, values in columns.items()}
    _require_possible(source, columns)
    return _Survey(source, columns)


def _require_possible(source: str, columns: dict[str, Array]) -> None:
    if "inclination" in columns:
        wrong = (columns["inclination"] < 0) | (columns["inclination"] >= 180)
        wrong |= np.abs(columns["azimuth"]) > 360
        rule = "inclination must be from 0 to 180 degrees from vertical, and azimuth within 360"
    else:
        wrong = np.abs(np.diff(columns["tvd"], prepend=0)) > (
            np.diff(columns["depth"], prepend=0) + _ROUNDING
        )
        wrong |= columns["tvd"] < 0
        rule = "vertical depth must be positive down, and grow no faster than measured depth"
    if wrong.any():
        raise InputError(
            f"{source}, at {columns['depth'][wrong][0]:g} m: {rule}. Check the order of its "
            "columns, and head them MD, INC and AZI, or MD and TVD."
        )
