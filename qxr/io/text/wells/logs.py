"""Velocity and density logs from LAS or CSV."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn, warns_once
from qxr.io.paths import PathLike, existing
from qxr.io.text.table.cells import key
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.numbers import without_stray_nulls
from qxr.io.text.table.reading import read_table
from qxr.io.text.wells import las
from qxr.io.text.wells.checkshots import downward
from qxr.io.text.wells.companions import COMPANIONS, companion_values, find_companion
from qxr.io.text.wells.curve_units import factor
from qxr.io.text.wells.deviation import true_vertical_depth
from qxr.io.text.wells.elastic_logs import LOGS, converted, readings, recognised
from qxr.io.text.wells.las import Curve
from qxr.kernels.core.types import Array

Choices = Mapping[str, str | tuple[str, str] | None]

_SAME_LOG = 1e-3
"""The relative difference within which two curves are one log, rounded differently."""

_LARGEST_VS_VP = 0.87
"""Above √3/2 the bulk modulus would be negative."""


_DEPTHS = ("depth", "dept", "md", "measureddepth", "dep", "tvd", "tvdss", "z")


@warns_once
def read_well(
    path: PathLike,
    *,
    curves: Mapping[str, str | tuple[str, str] | None] | None = None,
    deviation: PathLike | xr.Dataset | None = None,
    datum: float | None = None,
) -> xr.Dataset:
    """Read velocity and density logs from a LAS or CSV file.

    Curves are found by mnemonic, then by unit and description. Slowness becomes velocity, feet
    become metres, and nulls and values of zero or less become NaN. If there are several sonics, a
    warning says which was taken.

    Parameters
    ----------
    path
        The file.
    curves
        The curve to take for any of ``"depth"``, ``"vp"``, ``"vs"``, ``"rho"``, ``"tvd"``,
        ``"tvdss"``, ``"time"`` and ``"porosity"``: its name, a pair of its name and true unit
        such as ``("DT", "us/ft")``, or None to leave it out. ``"DT:2"`` is the second of
        two curves named DT.
    deviation
        The survey: a file or a Dataset of ``depth``, ``inclination`` and ``azimuth`` (degrees),
        or of ``depth`` and ``tvd``. Or ``"vertical"``.
    datum
        Metres above sea level of the point from which depth is measured. By default it is the
        elevation in a LAS header, such as EKB.

    Returns
    -------
    ``vp`` and ``vs`` (m/s) and ``rho`` (kg/m³) on an ascending ``depth`` (m). A log that the
    file lacks is NaN throughout. Where the file or the arguments give them, also ``tvd`` and
    ``tvdss`` (m, positive down), ``time`` (two-way s) and ``porosity`` (a fraction).

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "logs.csv")
    ...     _ = path.write_text("DEPTH (m),DT (us/ft),RHOB (g/cc)\\n900,100,2.2\\n901,80,2.3\\n")
    ...     well = qxr.read_well(path)
    >>> well.vp.values.round(), well.rho.values.round()
    (array([3048., 3810.]), array([2200., 2300.]))
    """
    found_at = existing(path)
    source, lines = found_at.name, read_lines(found_at)
    available, stated_datum = _contents(source, lines)
    chosen = _chosen(source, available, curves or {})
    depth = chosen.pop("depth", None) or _depth_curve(source, available, las.is_las(lines))
    metres, length = _metres(source, depth), depth.unit or "m"
    keep = _rows_in_order(source, metres)

    logs = {role: np.full(keep.size, np.nan) for role in LOGS}
    for role, curve in chosen.items():
        if role in LOGS:
            logs[role] = _one_for_each_depth(source, curve, converted(source, role, curve), metres)
        elif key(curve.name) == key(depth.name):
            logs[role] = downward(metres[keep])
        else:
            logs[role] = companion_values(source, role, curve, length)[keep]
    if np.isnan(logs["vp"]).all():
        raise InputError(f"The curve {chosen['vp'].name} in {source} holds only nulls.")

    if not {"vp", "vs"} <= set(curves or {}):
        _require_shear_slower(source, chosen, logs)

    if deviation is not None:
        logs["tvd"] = true_vertical_depth(deviation, metres[keep], length)
    height = stated_datum if datum is None else _given_datum(datum)
    overruled = datum is not None or deviation is not None
    if height is not None and "tvd" in logs and (overruled or "tvdss" not in logs):
        logs["tvdss"] = logs["tvd"] - height
    elif height is not None and "tvdss" in logs:
        logs.setdefault("tvd", logs["tvdss"] + height)

    variables = {role: xr.Variable("depth", values) for role, values in logs.items()}
    params = {f"{role}_curve": curve.label for role, curve in chosen.items()}
    return schema.result(
        variables,
        None,
        "read_well",
        {"file": source, **params, "datum": height},
        coords={"depth": metres[keep]},
    )


def _contents(source: str, lines: list[str]) -> las.Las:
    if las.is_las(lines):
        return las.read_las(source, lines)
    table = read_table(source, lines)
    if not table.names:
        raise InputError(
            f"{source} has no header. Add a row of curve names, such as DEPTH, DT, RHOB."
        )
    return las.Las(las.table_curves(table), None)


def _chosen(source: str, available: list[Curve], asked: Choices) -> dict[str, Curve]:
    """The curve for each role: the one asked for, or else the one recognised."""
    if unknown := set(asked) - set(known := ["depth", *LOGS, *COMPANIONS]):
        raise InputError(f"curves takes {known}, not {sorted(unknown)}.")
    chosen = {
        role: _named(source, available, choice)
        for role, choice in asked.items()
        if choice is not None
    }
    for role, log in LOGS.items():
        free = [c for c in available if c.label not in {taken.label for taken in chosen.values()}]
        if role not in asked and (candidates := recognised(free, role, log)):
            chosen[role] = candidates[0]
            if role == "rho":  # only another run of the same curve is a rival
                candidates = las.called(candidates, key(candidates[0].name))
            _name_rivals(source, role, candidates)
    for role in COMPANIONS:
        if role not in asked and (curve := find_companion(available, role)):
            chosen[role] = curve
    if "vp" not in chosen:
        raise InputError(
            f"{source} has no P-wave velocity or sonic log among {[c.label for c in available]}. "
            "Name it, as in curves={'vp': 'DT'}."
        )
    return chosen


def _name_rivals(source: str, role: str, candidates: list[Curve]) -> None:
    """Say which curve was taken, unless the others only repeat it."""
    taken, *rest = candidates
    values = readings(taken)
    others = [
        curve.label
        for curve in rest
        if not np.allclose(readings(curve), values, rtol=_SAME_LOG, equal_nan=True)
    ]
    if others:
        warn(
            f"{source} has several curves for {role}: {taken.label} is taken, and not "
            f"{' or '.join(others)}. Choose with curves={{{role!r}: {others[0]!r}}}."
        )


def _rows_in_order(source: str, metres: Array) -> Array:
    """The first row at each depth, from the top down."""
    keep = np.flatnonzero(np.isfinite(metres))
    steps = np.diff(metres[keep])
    if keep.size < 2 or ((steps > 0).any() and (steps < 0).any()):
        raise InputError(
            f"The depths in {source} do not run one way. "
            "If it holds two logging runs, save each to a file of its own; if not, a row is out "
            "of order."
        )
    return keep[np.unique(metres[keep], return_index=True)[1]]


def _given_datum(datum: float) -> float:
    if not isinstance(datum, Real) or not np.isfinite(datum):
        raise InputError(f"datum must be a number of metres above sea level, not {datum!r}.")
    return float(datum)


def _named(source: str, available: list[Curve], choice: str | tuple[str, str]) -> Curve:
    name, unit = (choice, None) if isinstance(choice, str) else choice
    found = [curve for curve in available if curve.label.casefold() == name.casefold()]
    found = found or las.called(available, key(name))
    if not found:
        raise InputError(
            f"{source} has no curve {name!r}; it has {[curve.label for curve in available]}."
        )
    if any(not np.array_equal(c.read(), found[0].read(), equal_nan=True) for c in found[1:]):
        raise InputError(
            f"{name!r} may be any of {[curve.label for curve in found]} in {source}; name one."
        )
    return found[0]._replace(unit=unit or found[0].unit)


def _depth_curve(source: str, available: list[Curve], is_las: bool) -> Curve:
    named = [curve for word in _DEPTHS for curve in available if key(curve.name) == word]
    # A LAS file's first curve is its index.
    if is_las and available and (available[0] in named or not named):
        return available[0]
    if not named:
        raise InputError(f"{source} has no depth column; name it, as in curves={{'depth': 'MD'}}.")
    return named[0]


def _metres(source: str, depth: Curve) -> Array:
    cure = f"curves={{'depth': ({depth.name!r}, 'ft')}}"
    if not depth.unit:
        warn(f"{source} gives no unit of depth, so it is taken as metres. For feet pass {cure}.")
    size = factor(depth.unit or "m", "m")
    if size is None:
        raise InputError(
            f"{depth.name} in {source} is in {depth.unit!r}, which is no length. "
            f"Correct it, as in {cure}."
        )
    return without_stray_nulls(depth.read()) * size


def _require_shear_slower(source: str, chosen: dict[str, Curve], logs: dict[str, Array]) -> None:
    ratio = logs["vs"] / logs["vp"]
    if np.isfinite(ratio).any() and np.nanmedian(ratio) > _LARGEST_VS_VP:
        vp, vs = chosen["vp"].label, chosen["vs"].label
        raise InputError(
            f"{source}: with {vp} as vp and {vs} as vs, vs is {np.nanmedian(ratio):.2f} of vp, "
            f"which no rock gives. If they are swapped pass curves={{'vp': {vs!r}, 'vs': {vp!r}}}; "
            "if both are one wave, name the true vp and pass 'vs': None."
        )


def _one_for_each_depth(source: str, curve: Curve, values: Array, metres: Array) -> Array:
    """The first value at each depth, from the top down. Runs that overlap repeat their depths."""
    depths = np.unique(metres[np.isfinite(metres)])
    rows = np.flatnonzero(np.isfinite(metres) & np.isfinite(values))
    place = np.searchsorted(depths, metres[rows])
    filled, first = np.unique(place, return_index=True)
    out = np.full(depths.size, np.nan)
    out[filled] = values[rows[first]]
    if (clash := ~np.isclose(out[place], values[rows], rtol=_SAME_LOG)).any():
        warn(
            f"{source} has several values of {curve.label} at {metres[rows[clash][0]]:g} m, and "
            "the first is taken. If it holds two logging runs, save each to a file of its own."
        )
    return out
