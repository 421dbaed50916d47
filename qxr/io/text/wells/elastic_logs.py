"""Recognising sonic and density curves, and turning them into m/s and kg/m³."""

import re
from typing import NamedTuple

import numpy as np

from qxr.errors import InputError
from qxr.io.text.table.cells import key
from qxr.io.text.wells.curves import Curve, called, factor
from qxr.kernels.core.types import Array
from qxr.wells.logs import POSSIBLE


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
LOGS = {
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
_SHEAR = re.compile(r"shear|\bs\W?(wave|vel|sonic)")
_COMPRESSIONAL = re.compile(r"compress|\bp\W?(wave|vel|sonic)")
_SHEAR_NAME = re.compile(r"^(dt|ac|vel|v)\d*s(?!onic|plic|mooth|yn)|^s(dt|son)|shear")
_SLOWNESS = re.compile(r"(u|m)?s(?:ec)?/?p?(f|ft|foot|feet|m)")


def recognised(available: list[Curve], role: str, log: _Log) -> list[Curve]:
    """The curves that hold values of this log, the likeliest first."""
    candidates = called(available, log.mnemonics)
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
    for curve in dict.fromkeys(c for c in candidates if not _is_other_wave(c, role)):
        try:
            if (curve.readings() > 0).any():
                found.append(curve)
        except InputError:
            if not found:  # text matters only in the curve that would be taken
                raise
    return found


def _is_other_wave(curve: Curve, role: str) -> bool:
    """Whether a sonic's description, or else its name, gives it to the other kind of wave."""
    text = curve.description.lower().replace("_", " ")
    shear, compressional = bool(_SHEAR.search(text)), bool(_COMPRESSIONAL.search(text))
    if role == "vs":
        return compressional and not shear
    named_shear = key(curve.name) in LOGS["vs"].mnemonics.split()
    named_shear |= bool(_SHEAR_NAME.search(key(curve.name)))
    return role == "vp" and (shear or named_shear) and not compressional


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


def converted(source: str, role: str, curve: Curve) -> Array:
    """A curve in SI units, refused if its values contradict its unit."""
    log, raw = LOGS[role], curve.readings()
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
            f"curves={{{role!r}: ({curve.label!r}, {(likely or log.guesses.split())[0]!r})}}."
        )
    return _in_si(raw, unit, role)  # type: ignore[return-value]
