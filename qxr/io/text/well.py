"""Velocity and density logs from LAS or CSV."""

import re
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.text import las
from qxr.io.text.checkshots import downward
from qxr.io.text.companions import COMPANIONS, companion_values, find_companion
from qxr.io.text.deviation import true_vertical_depth
from qxr.io.text.encoding import read_lines
from qxr.io.text.las import Curve
from qxr.io.text.numbers import without_nulls
from qxr.io.text.table import key, read_table
from qxr.kernels.core.types import Array
from qxr.schema.logs import POSSIBLE
from qxr.schema.units import factor

Choices = Mapping[str, str | tuple[str, str] | None]

_SAME_LOG = 1e-3
"""The relative difference within which two curves are one log, rounded differently."""


class _Log(NamedTuple):
    """How a log is recognised, and the range in which its median must lie."""

    mnemonics: str
    described: str
    not_described: str
    not_named: str  # marks another quantity, in a name that starts like this log's
    guesses: str  # the units tried when none is stated
    usual: tuple[float, float]
    possible: tuple[float, float]


_SPEEDS = "m/s km/s us/ft us/m"
_LOGS = {
    "vp": _Log(
        "vp dtco dtc dtp dt ac dt4p dtcomp dtln dt24 pvel velp pwave pvelocity sonic dtlog "
        "vel velocity",
        "compress|p.?wave|p.?vel|sonic|delta.?t", "shear|s.?wave|stoneley|mud|fluid",
        r"^(dt|ac|vel)\d*(s|rms|av)",
        _SPEEDS, (1400, 7000), POSSIBLE["vp"],
    ),
    "vs": _Log(
        "vs dtsm dts acs dt4s dtsh dtshear svel vels swave svelocity dtslog",
        r"shear|\bs.?wave|\bs.?vel", "stoneley", "^dtst",
        _SPEEDS, (400, 4000), POSSIBLE["vs"],
    ),
    "rho": _Log(
        "rhob rho rhoz den dens density zden zdnc rhoblog bulkdensity",
        "dens", "corr|delta|mud|fluid|matrix|grain|poros", "cor|ma|fl|gr",
        "kg/m3 g/cm3", (1000, 3500), POSSIBLE["rho"],
    ),
}  # fmt: skip
_DEPTHS = ("depth", "dept", "md", "measureddepth", "dep", "tvd", "tvdss", "z")
_SLOWNESS = re.compile(r"(u|m)?s(?:ec)?/?p?(f|ft|foot|feet|m)")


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
        such as ``("DT", "us/ft")``, or None to leave it out.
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
    """
    found_at = existing(path)
    source, lines = found_at.name, read_lines(found_at)
    available, stated_datum = _contents(source, lines)
    chosen = _chosen(source, available, curves or {})
    depth = chosen.pop("depth", None) or _depth_curve(source, available, las.is_las(lines))
    metres, length = _metres(source, depth), depth.unit or "m"
    keep = _rows_in_order(source, metres)

    logs = {role: np.full(keep.size, np.nan) for role in _LOGS}
    for role, curve in chosen.items():
        if role in _LOGS:
            logs[role] = _converted(source, role, curve)[keep]
        elif key(curve.name) == key(depth.name):
            logs[role] = downward(metres[keep])
        else:
            logs[role] = companion_values(source, role, curve, length)[keep]
    if np.isnan(logs["vp"]).all():
        raise InputError(f"The curve {chosen['vp'].name} in {source} holds only nulls.")

    if deviation is not None:
        logs["tvd"] = true_vertical_depth(deviation, metres[keep], length)
    height = stated_datum if datum is None else _given_datum(datum)
    overruled = datum is not None or deviation is not None
    if height is not None and "tvd" in logs and (overruled or "tvdss" not in logs):
        logs["tvdss"] = logs["tvd"] - height
    elif height is not None and "tvdss" in logs:
        logs.setdefault("tvd", logs["tvdss"] + height)

    variables = {role: xr.Variable("depth", values) for role, values in logs.items()}
    params = {f"{role}_curve": curve.name for role, curve in chosen.items()}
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
    if unknown := set(asked) - set(known := ["depth", *_LOGS, *COMPANIONS]):
        raise InputError(f"curves takes {known}, not {sorted(unknown)}.")
    chosen = {
        role: _named(source, available, choice)
        for role, choice in asked.items()
        if choice is not None
    }
    for role, log in _LOGS.items():
        if role not in asked and (candidates := _recognised(available, role, log)):
            chosen[role] = candidates[0]
            if role != "rho":
                _name_other_sonics(source, role, candidates)
    for role in COMPANIONS:
        if role not in asked and (curve := find_companion(available, role)):
            chosen[role] = curve
    if "vp" not in chosen:
        raise InputError(
            f"{source} has no P-wave velocity or sonic log among {[c.name for c in available]}. "
            "Name it, as in curves={'vp': 'DT'}."
        )
    return chosen


def _name_other_sonics(source: str, role: str, candidates: list[Curve]) -> None:
    """Say which sonic was taken, unless the others only repeat it."""
    taken, *rest = candidates
    values = without_nulls(taken.read())
    others = [
        curve.name
        for curve in rest
        if not np.allclose(without_nulls(curve.read()), values, rtol=_SAME_LOG, equal_nan=True)
    ]
    if others:
        warnings.warn(
            f"{source} has several sonics for {role}: {taken.name} is taken, and not "
            f"{' or '.join(others)}. Choose with curves={{{role!r}: {others[0]!r}}}.",
            stacklevel=4,
        )


def _rows_in_order(source: str, metres: Array) -> Array:
    """The first row at each depth, from the top down."""
    keep = np.flatnonzero(np.isfinite(metres))
    steps = np.diff(metres[keep])
    if keep.size < 2 or ((steps > 0).any() and (steps < 0).any()):
        raise InputError(
            f"The depths in {source} do not run one way. "
            "A row may lack a value, or be out of order."
        )
    return keep[np.unique(metres[keep], return_index=True)[1]]


def _given_datum(datum: float) -> float:
    if not isinstance(datum, Real) or not np.isfinite(datum):
        raise InputError(f"datum must be a number of metres above sea level, not {datum!r}.")
    return float(datum)


def _named(source: str, available: list[Curve], choice: str | tuple[str, str]) -> Curve:
    name, unit = (choice, None) if isinstance(choice, str) else choice
    for curve in available:
        if key(curve.name) == key(name):
            return curve._replace(unit=unit or curve.unit)
    raise InputError(
        f"{source} has no curve {name!r}; it has {[curve.name for curve in available]}."
    )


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
        warnings.warn(
            f"{source} gives no unit of depth, so it is taken as metres. For feet pass {cure}.",
            stacklevel=3,
        )
    size = factor(depth.unit or "m", "m")
    if size is None:
        raise InputError(
            f"{depth.name} in {source} is in {depth.unit!r}, which is no length. "
            f"Correct it, as in {cure}."
        )
    return without_nulls(depth.read()) * size


def _recognised(available: list[Curve], role: str, log: _Log) -> list[Curve]:
    """The curves that hold values of this log, the likeliest first."""
    candidates = las.called(available, log.mnemonics)
    for curve in available:
        text = curve.description.lower()
        stem = key(re.split(r"[\W_]|\d+$", curve.name)[0])  # as in DT_EDIT or DT2
        related = stem in log.mnemonics.split() and not re.search(log.not_named, key(curve.name))
        described = (related or re.search(log.described, text)) and not re.search(
            log.not_described, text
        )
        if described and _in_si(np.ones(1), curve.unit, role) is not None:
            candidates.append(curve)
    found: list[Curve] = []
    for curve in dict.fromkeys(candidates):
        try:
            if (without_nulls(curve.read()) > 0).any():
                found.append(curve)
        except InputError:
            if not found:  # text matters only in the curve that would be taken
                raise
    return found


def _in_si(values: Array, unit: str, role: str) -> Array | None:
    """Values as velocity in m/s or density in kg/m³; None if the unit gives neither."""
    if (size := factor(unit, "kg/m3" if role == "rho" else "m/s")) is not None:
        return values * size
    slowness = _SLOWNESS.fullmatch(
        re.sub(r"[\s.]", "", unit.lower()).translate(str.maketrans("µμ", "uu"))
    )
    if role == "rho" or not slowness:
        return None
    return (factor(slowness[2], "m") or 1) / (factor(f"{slowness[1] or ''}s", "s") or 1) / values


def _converted(source: str, role: str, curve: Curve) -> Array:
    log, raw = _LOGS[role], without_nulls(curve.read())
    raw = np.where(raw > 1e-9, raw, np.nan)
    if np.isnan(raw).all():
        return raw
    median = np.array([np.nanmedian(raw)])

    def fits(unit: str, limits: tuple[float, float]) -> bool:
        value = _in_si(median, unit, role)
        return value is not None and bool(limits[0] <= value[0] <= limits[1])

    likely = [unit for unit in log.guesses.split() if fits(unit, log.usual)]
    if len(likely) > 1:  # a name such as DT or VS tells slowness from velocity
        is_slowness = key(curve.name).startswith(("dt", "ac", "sonic"))
        likely = [unit for unit in likely if unit.startswith("us") == is_slowness] or likely
    unit = curve.unit or (likely[0] if len(likely) == 1 else "")
    if not fits(unit, log.possible):
        claim = f"is labelled {curve.unit!r}, but" if curve.unit else "has no unit, and"
        raise InputError(
            f"{curve.name} in {source} {claim} its median is {median[0]:g}, which looks like "
            f"{' or '.join(likely) or 'no rock'}. Give its true unit, as in "
            f"curves={{{role!r}: ({curve.name!r}, {(likely or log.guesses.split())[0]!r})}}."
        )
    return _in_si(raw, unit, role)  # type: ignore[return-value]
