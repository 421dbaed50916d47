"""Velocity and density logs from LAS or CSV."""

import io
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.io.paths import PathLike, existing
from qxr.io.text.encoding import read_lines
from qxr.io.text.numbers import without_nulls
from qxr.io.text.table import key, read_table
from qxr.kernels.core.types import Array
from qxr.schema.units import factor


class _Curve(NamedTuple):
    name: str
    unit: str
    description: str
    read: Callable[[], Array]


class _Log(NamedTuple):
    """How a log is recognised, and the range in which its median must lie."""

    mnemonics: str
    described: str
    not_described: str
    guesses: str  # the units tried when none is stated
    usual: tuple[float, float]
    possible: tuple[float, float]


_SPEEDS = "m/s km/s us/ft us/m"
_LOGS = {
    "vp": _Log(
        "vp dtco dtc dtp dt ac dt4p dtcomp dtln dt24 pvel velp pwave pvelocity sonic dtlog "
        "vel velocity",
        "compress|p.?wave|p.?vel|sonic|delta.?t", "shear|s.?wave|stoneley|mud|fluid",
        _SPEEDS, (1400, 7000), (300, 9000),
    ),
    "vs": _Log(
        "vs dtsm dts acs dt4s dtsh dtshear svel vels swave svelocity dtslog",
        r"shear|\bs.?wave|\bs.?vel", "stoneley",
        _SPEEDS, (400, 4000), (50, 5500),
    ),
    "rho": _Log(
        "rhob rho rhoz den dens density zden zdnc rhoblog bulkdensity",
        "dens", "corr|delta|mud|fluid|matrix|grain|poros",
        "kg/m3 g/cm3", (1000, 3500), (800, 6000),
    ),
}  # fmt: skip
_DEPTHS = ("depth", "dept", "md", "measureddepth", "dep", "tvd", "tvdss", "z")
_SLOWNESS = re.compile(r"(u|m)?s(?:ec)?/?p?(f|ft|foot|feet|m)")


def read_well(
    path: PathLike, *, curves: Mapping[str, str | tuple[str, str] | None] | None = None
) -> xr.Dataset:
    """Read velocity and density logs from a LAS or CSV file.

    Curves are found by mnemonic, then by unit and description. Slowness becomes velocity, feet
    become metres, and nulls and values of zero or less become NaN.

    Parameters
    ----------
    path
        The file.
    curves
        The curve to take for any of ``"depth"``, ``"vp"``, ``"vs"`` and ``"rho"``: its name,
        a pair of its name and true unit such as ``("DT", "us/ft")``, or None to leave it out.

    Returns
    -------
    ``vp`` and ``vs`` (m/s) and ``rho`` (kg/m³) on an ascending ``depth`` (m). A log that the
    file lacks is NaN throughout.
    """
    found_at = existing(path)
    source, lines, asked = found_at.name, read_lines(found_at), dict(curves or {})
    if unknown := set(asked) - {"depth", *_LOGS}:
        raise InputError(f"curves takes 'depth', 'vp', 'vs' and 'rho', not {sorted(unknown)}.")
    is_las = any(line.lstrip().upper().startswith(("~V", "~C", "~W")) for line in lines[:500])
    available = _from_las(source, lines) if is_las else _from_table(source, lines)
    chosen = {
        role: _named(source, available, choice)
        for role, choice in asked.items()
        if choice is not None
    }
    depth = chosen.pop("depth", None) or _depth_curve(source, available, is_las)
    for role, log in _LOGS.items():
        if role not in asked and (curve := _recognised(available, role, log)):
            chosen[role] = curve
    if "vp" not in chosen:
        raise InputError(
            f"{source} has no P-wave velocity or sonic log among {[c.name for c in available]}. "
            "Name it, as in curves={'vp': 'DT'}."
        )

    metres = _metres(source, depth)
    keep = np.flatnonzero(np.isfinite(metres))
    steps = np.diff(metres[keep])
    if keep.size < 2 or ((steps > 0).any() and (steps < 0).any()):
        raise InputError(
            f"The depths in {source} do not run one way. "
            "A row may lack a value, or be out of order."
        )
    keep = keep[np.unique(metres[keep], return_index=True)[1]]
    logs = {
        role: _converted(source, role, chosen[role]) if role in chosen else metres * np.nan
        for role in _LOGS
    }
    if np.isnan(logs["vp"]).all():
        raise InputError(f"The curve {chosen['vp'].name} in {source} holds only nulls.")
    variables = {role: xr.Variable("depth", values[keep]) for role, values in logs.items()}
    params = {"file": source, **{f"{role}_curve": curve.name for role, curve in chosen.items()}}
    return schema.result(variables, None, "read_well", params, coords={"depth": metres[keep]})


def _from_las(source: str, lines: list[str]) -> list[_Curve]:
    import lasio

    text = "\n".join(
        line.upper() if line.lstrip().startswith("~") else line for line in lines if line.strip()
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            las = lasio.read(io.StringIO(text + "\n"), ignore_header_errors=True, engine="normal")
    except Exception as error:  # lasio lets every kind through
        raise InputError(f"{source} is not LAS that can be read: {str(error)[-200:]}") from error

    def numbers(curve: "lasio.CurveItem") -> Array:
        try:
            return np.asarray(curve.data, float)
        except ValueError as error:
            raise InputError(
                f"The curve {curve.mnemonic} in {source} holds text: {error}."
            ) from None

    if any(curve.mnemonic.startswith("UNKNOWN") for curve in las.curves) or (
        las.curves and las.curves[-1].data.size and np.isnan(numbers(las.curves[0])).all()
    ):
        raise InputError(
            f"The data in {source} do not have one column for each curve of its ~C section."
        )
    out = [_Curve(c.original_mnemonic, c.unit, c.descr, partial(numbers, c)) for c in las.curves]
    if out and not out[0].unit and "STRT" in las.well:
        out[0] = out[0]._replace(unit=las.well["STRT"].unit)
    return out


def _from_table(source: str, lines: list[str]) -> list[_Curve]:
    table = read_table(source, lines)
    if not table.names:
        raise InputError(
            f"{source} has no header. Add a row of curve names, such as DEPTH, DT, RHOB."
        )
    column = table.find({"well": "well wellname uwi wellbore"}).get("well")
    if (
        column is not None
        and len(wells := list(dict.fromkeys(filter(None, table.text(column))))) > 1
    ):
        raise InputError(f"{source} holds the wells {wells[:10]}; keep the rows of one.")
    return [
        _Curve(name, table.unit(c), name, partial(table.values, c))
        for c, name in enumerate(table.names)
    ]


def _named(source: str, available: list[_Curve], choice: str | tuple[str, str]) -> _Curve:
    name, unit = (choice, None) if isinstance(choice, str) else choice
    for curve in available:
        if key(curve.name) == key(name):
            return curve._replace(unit=unit or curve.unit)
    raise InputError(
        f"{source} has no curve {name!r}; it has {[curve.name for curve in available]}."
    )


def _depth_curve(source: str, available: list[_Curve], is_las: bool) -> _Curve:
    named = [curve for word in _DEPTHS for curve in available if key(curve.name) == word]
    # A LAS file's first curve is its index.
    if is_las and available and (available[0] in named or not named):
        return available[0]
    if not named:
        raise InputError(f"{source} has no depth column; name it, as in curves={{'depth': 'MD'}}.")
    return named[0]


def _metres(source: str, depth: _Curve) -> Array:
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


def _recognised(available: list[_Curve], role: str, log: _Log) -> _Curve | None:
    candidates = [
        curve for word in log.mnemonics.split() for curve in available if key(curve.name) == word
    ]
    for curve in available:
        text = curve.description.lower()
        described = re.search(log.described, text) and not re.search(log.not_described, text)
        if described and _in_si(np.ones(1), curve.unit, role) is not None:
            candidates.append(curve)
    return next((c for c in candidates if (without_nulls(c.read()) > 0).any()), None)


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


def _converted(source: str, role: str, curve: _Curve) -> Array:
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
