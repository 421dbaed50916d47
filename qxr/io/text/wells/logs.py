"""Velocity and density logs from LAS or CSV."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.paths import PathLike
from qxr.io.text.table.cells import key
from qxr.io.text.wells.companions import COMPANIONS, find_companion, porosity, two_way_time
from qxr.io.text.wells.contents import Contents, read_contents
from qxr.io.text.wells.curves import Curve, called, differ
from qxr.io.text.wells.elastic_logs import LOGS, converted, recognised
from qxr.io.text.wells.log_depths import index_curve, log_depths
from qxr.io.text.wells.spellings import depth_axis
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import HIGHEST_VS_VP
from qxr.schema.calls import public
from qxr.wells.depths import VERTICAL_AXES, first_rows

Choices = Mapping[str, str | tuple[str, str] | None]

_SAME_LOG = 1e-3
"""The relative difference within which two curves are one log, rounded differently."""


@public
def read_well(
    path: PathLike,
    *,
    curves: Mapping[str, str | tuple[str, str] | None] | None = None,
    deviation: PathLike | xr.Dataset | None = None,
    datum: float | None = None,
    name: str | None = None,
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
        The survey: a file, what ``read_deviation`` gives, or ``"vertical"``.
    datum
        Metres above sea level of the point from which depth is measured. By default it is what
        the file or the survey states.
    name
        The well, if the file or the survey's file holds several.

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
    contents = read_contents(path, name, "logs")
    source = contents.source
    if not contents.table.names:
        raise InputError(
            f"{source} has no header. Add a row of curve names, such as DEPTH, DT, RHOB."
        )
    chosen = _chosen(source, contents.curves, curves or {})
    index, depth_curves = _depth_curves(contents, chosen)
    depths, index = log_depths(contents, depth_curves, index, deviation, datum, name)
    metres = depths[index]
    keep, steps = first_rows(metres), np.diff(metres[np.isfinite(metres)])
    if not steps.size or ((steps > 0).any() and (steps < 0).any()):
        raise InputError(
            f"The depths in {source} do not run one way. If it holds two logging runs, save each "
            "to a file of its own; if not, a row is out of order."
        )

    logs = {role: np.full(keep.size, np.nan) for role in LOGS}
    for role in filter(chosen.__contains__, LOGS):
        values = converted(source, role, chosen[role])
        logs[role] = _one_for_each_depth(source, chosen[role], values, metres)
    if np.isnan(logs["vp"]).all():
        raise InputError(f"The curve {chosen['vp'].name} in {source} holds only nulls.")
    if not {"vp", "vs"} <= set(curves or {}):
        _require_shear_slower(source, chosen, logs)

    depths = depths.completed()
    logs |= {axis: depths[axis][keep] for axis in VERTICAL_AXES if axis in depths}
    if "time" in chosen:
        logs["time"] = two_way_time(source, chosen["time"], metres)[keep]
    if "porosity" in chosen:
        logs["porosity"] = porosity(chosen["porosity"])[keep]

    variables = {role: xr.Variable("depth", values) for role, values in logs.items()}
    params = {f"{role}_curve": curve.label for role, curve in chosen.items() if role != "depth"}
    return schema.result(
        variables,
        None,
        "read_well",
        {"file": source, **params, "datum": depths.datum, "index": index},
        coords={"depth": metres[keep]},
    )


def _depth_curves(contents: Contents, chosen: dict[str, Curve]) -> tuple[str, dict[str, Curve]]:
    """The kind of depth that the rows go by, and the curve of each kind that the file has."""
    given = chosen.get("depth")
    index, curve = (depth_axis(given) or "depth", given) if given else index_curve(contents)
    vertical = {axis: chosen[axis] for axis in VERTICAL_AXES if axis in chosen}
    for axis, same in vertical.items():
        if same.label == curve.label:  # as in curves={"tvd": "DEPT"}
            index = axis
    return index, {**vertical, index: curve}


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
                candidates = called(candidates, candidates[0].meaning)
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
    values = taken.readings()
    others = [
        curve.label
        for curve in rest
        if not np.allclose(curve.readings(), values, rtol=_SAME_LOG, equal_nan=True)
    ]
    if others:
        warn(
            f"{source} has several curves for {role}: {taken.label} is taken, and not "
            f"{' or '.join(others)}. Choose with curves={{{role!r}: {others[0]!r}}}."
        )


def _named(source: str, available: list[Curve], choice: str | tuple[str, str]) -> Curve:
    name, unit = (choice, None) if isinstance(choice, str) else choice
    found = [curve for curve in available if curve.label.casefold() == name.casefold()]
    found = found or [curve for curve in available if key(curve.name) == key(name)]
    if not found:
        raise InputError(
            f"{source} has no curve {name!r}; it has {[curve.label for curve in available]}."
        )
    if differ(found):
        raise InputError(
            f"{name!r} may be any of {[curve.label for curve in found]} in {source}; name one."
        )
    return found[0]._replace(unit=unit or found[0].unit)


def _require_shear_slower(source: str, chosen: dict[str, Curve], logs: dict[str, Array]) -> None:
    ratio = logs["vs"] / logs["vp"]
    if np.isfinite(ratio).any() and np.nanmedian(ratio) > HIGHEST_VS_VP:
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
