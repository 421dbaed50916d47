"""A well's deviation survey, from a table, from LAS or from a Dataset."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import warn
from qxr.io.paths import PathLike
from qxr.io.text.table.columns import Columns, Units, given_units
from qxr.io.text.wells.contents import Contents, in_unit, read_contents
from qxr.io.text.wells.curves import Curve, listed
from qxr.io.text.wells.spellings import ANGLES, DEPTHS
from qxr.io.text.wells.statements import Stated
from qxr.kernels.core.types import Array
from qxr.schema.calls import public
from qxr.wells import deviation
from qxr.wells.depth_signs import downward
from qxr.wells.depths import VERTICAL_AXES

_ROLES = {**DEPTHS, **ANGLES}
_UNHEADED = ["depth", "inclination", "azimuth"]
_UNITS_CURE = "Give the true units, as in qxr.read_deviation(path, units=('ft', 'degrees'))."


@public
def read_deviation(
    path: PathLike, *, columns: Columns = None, units: Units = None, name: str | None = None
) -> xr.Dataset:
    """Read a deviation survey, to pass to ``read_well`` as its ``deviation``.

    ``read_well`` also takes the file itself. This is for one that needs the arguments below.

    Parameters
    ----------
    path
        A table, or LAS. Of LAS 3.0, the inclinometry is read.
    columns
        The role of each column in order, or a mapping from role to heading or position. The
        roles are ``"depth"`` (along the hole), ``"inclination"``, ``"azimuth"``, ``"tvd"`` and
        ``"tvdss"``. It needs ``depth`` with inclination, or with a vertical depth.
    units
        The unit of the depths, of the angles, or of both, as in ``"ft"`` or ``("m", "rad")``.
    name
        The well, if the file holds several.

    Returns
    -------
    Any of ``inclination`` and ``azimuth`` (degrees), and ``tvd`` and ``tvdss`` (m, positive
    down), on ascending ``depth`` (m).

    Raises
    ------
    InputError
        If the columns contradict each other, or can be read in two ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "path.txt")
    ...     _ = path.write_text("0 90 0\\n5000 90 60\\n")
    ...     hole = qxr.read_deviation(path, columns=["md", "azimuth", "inclination"], units="ft")
    >>> hole.tvd.values.round()
    array([   0., 1260.])
    """
    contents = read_contents(path, name, "survey")
    survey = _survey(contents, columns, units, usual_length="", datums={}, given_datum=None)
    stations = survey.stations.completed()
    variables = {
        role: xr.Variable("depth", values)
        for role, values in {**survey.angles, **stations.columns}.items()
        if role != "depth"
    }
    params = {"file": contents.source, "datum": stations.datum}
    coords = {"depth": stations["depth"]}
    return schema.result(variables, None, "read_deviation", params, coords=coords)


def as_survey(
    given: PathLike | xr.Dataset,
    name: str | None,
    usual_length: str,
    datums: dict[str, float],
    given_datum: float | None,
) -> deviation.Survey:
    """The survey that was passed to ``read_well``.

    A file that states no unit of length is in ``usual_length``. ``datums`` are those of the logs.
    """
    if isinstance(given, str) and given == "vertical":
        return deviation.VERTICAL
    if isinstance(given, xr.Dataset):
        return _survey(_dataset_contents(given), None, None, "m", datums, given_datum)
    return _survey(
        read_contents(given, name, "survey"), None, None, usual_length, datums, given_datum
    )


def _dataset_contents(survey: xr.Dataset) -> Contents:
    curves = [
        Curve(str(name), str(array.attrs.get("units", "")), "", array.astype(float).to_numpy)
        for name, array in survey.variables.items()
        if array.ndim == 1 and array.dtype.kind in "iuf"
    ]
    source = survey.attrs.get("qxr_file", "deviation")
    stated = Stated(source, {"angles": {"degrees"}})
    if (datum := survey.attrs.get("qxr_datum")) is not None:
        stated.datums[source] = datum
    return Contents.of(listed(curves), stated)


def _survey(
    contents: Contents,
    columns: Columns,
    units: Units,
    usual_length: str,
    datums: dict[str, float],
    given_datum: float | None,
) -> deviation.Survey:
    source = contents.source
    curves, by_place = _curves(contents, columns)
    given_length, given_angle = given_units(units, "m", "degrees")
    depths, length = contents.depths(curves, given_length, usual_length, _UNITS_CURE)
    if not length:
        warn(
            f"{source} gives no unit of depth, so it is taken as metres. For feet pass units='ft'."
        )
    angles: dict[str, Array] = {}
    angle_unit = ""
    if curves.keys() >= ANGLES.keys():
        headed = curves["inclination"].unit or curves["azimuth"].unit
        angle_unit = given_angle or headed or contents.stated.unit("angles")
        for role in ANGLES:
            unit = given_angle or curves[role].unit or angle_unit or "degrees"
            angles[role] = in_unit(source, curves[role], unit, "degrees", _UNITS_CURE)
    depths = {axis: v for axis, v in depths.items() if axis == "depth" or np.isfinite(v).any()}
    rows = deviation.Rows(source, downward(source, depths, given_datum), angles)
    if angles and not angle_unit:
        rows = rows.in_degrees()
    if by_place:
        rows.check_order_of_angles()
    return rows.survey(datums | contents.stated.datums, given_datum)


def _curves(contents: Contents, columns: Columns) -> tuple[dict[str, Curve], bool]:
    """The curve of each role, and whether they were told by their places alone."""
    curves = contents.find(_ROLES, columns)
    by_place = columns is None and not curves and len(contents.table.numeric) == len(_UNHEADED)
    if by_place:
        curves = contents.find(_ROLES, _UNHEADED)
    elif columns is not None and "depth" not in curves:
        curves |= contents.find({"depth": DEPTHS["depth"]}, None)
    has_vertical = curves.keys() & VERTICAL_AXES
    if "depth" not in curves or not (has_vertical or "inclination" in curves):
        raise contents.lacking(
            ". A deviation survey needs MD, INC and AZI, or MD and TVD. Name them, as in "
            "deviation=qxr.read_deviation(path, columns=['md', 'inc', 'azi'])."
        )
    if not has_vertical:
        alone = curves["inclination"]
        curves.setdefault("azimuth", alone._replace(read=lambda: np.nan * alone.read()))
    return curves, by_place
