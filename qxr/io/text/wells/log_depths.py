"""The depths of a well's logs: from their own curves, a deviation survey and the datum."""

from numbers import Real

import numpy as np
import xarray as xr

from qxr.errors import InputError, warn
from qxr.io.paths import PathLike
from qxr.io.text.wells.contents import Contents, depth_curves
from qxr.io.text.wells.curves import Curve
from qxr.io.text.wells.deviation import as_survey
from qxr.io.text.wells.spellings import depth_axis
from qxr.wells.depth_checks import agreed_datum, reconciled
from qxr.wells.depth_signs import downward
from qxr.wells.depths import AXES, Depths


def index_curve(contents: Contents) -> tuple[str, Curve]:
    """The kind of depth that the rows go by, and its curve. That along the hole is preferred."""
    curves = contents.curves
    named = [(axis, curve) for axis in AXES for curve in depth_curves(curves, axis)]
    if contents.is_las:  # whose first curve is its index
        axis = depth_axis(curves[0])
        if axis == "depth" or not named:
            return "depth", curves[0]
        has_whole_md = named[0][0] == "depth" and np.isfinite(named[0][1].read()).all()
        if axis and not has_whole_md:
            return axis, curves[0]
    if not named:
        raise InputError(
            f"{contents.source} has no depth column; name it, as in curves={{'depth': 'MD'}}."
        )
    return named[0]


def log_depths(
    contents: Contents,
    curves: dict[str, Curve],
    index: str,
    deviation: PathLike | xr.Dataset | None,
    datum: float | None,
    name: str | None,
) -> tuple[Depths, str]:
    """The depths that ``curves``, one for each axis, give with the arguments of ``read_well``.

    They are those of every row, and come with the axis of them that the logs are put on.
    """
    source, datums = contents.source, contents.stated.datums
    if datum is not None and (not isinstance(datum, Real) or not np.isfinite(datum)):
        raise InputError(f"datum must be a number of metres above sea level, not {datum!r}.")
    in_feet = f"curves={{'depth': ({curves[index].name!r}, 'ft')}}"
    columns, length = contents.depths(curves, "", "", f"Correct it, as in {in_feet}.")
    if not length:
        warn(f"{source} gives no unit of depth, so it is taken as metres. For feet pass {in_feet}.")
    if datum is None and deviation is None and set(columns) == {"depth"}:
        datums = _unless_in_dispute(datums)

    survey = None if deviation is None else as_survey(deviation, name, length or "m", datums, datum)
    if survey is not None and survey.stations.datum is not None:
        datums = datums | {survey.source: survey.stations.datum}
    known_datum = agreed_datum(datums) if datum is None else float(datum)
    steps = np.diff(columns[index])
    is_bare_index = set(columns) == {"depth"} and survey is None
    if not (is_bare_index and np.nansum(steps) > 0):  # which may count from anywhere, if it grows
        columns = downward(source, columns, known_datum)
    depths = reconciled(source, columns, datums, datum).completed()
    if survey is None:
        return depths, index
    return survey.placed(source, depths), "depth"


def _unless_in_dispute(datums: dict[str, float]) -> dict[str, float]:
    """Logs with no vertical depth are of use without a datum, so a dispute does not refuse them."""
    try:
        agreed_datum(datums)
    except InputError as dispute:
        warn(f"{dispute} Until then the well has no datum.")
        return {}
    return datums
