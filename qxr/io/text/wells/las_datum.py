"""The height above sea level from which a LAS file's depths are measured.

A header may give it in three ways: outright (EREF, or a survey's I_RF); as the height of a named
point (LMF says which, and EKB or the like how high); or as a height (APD) above a permanent datum
(PDAT), which has an elevation of its own (EPD).
"""

import re

import numpy as np

from qxr.errors import warn
from qxr.io.text.table import numbers
from qxr.io.text.wells.curves import factor
from qxr.io.text.wells.las_sections import Item
from qxr.io.text.wells.statements import height_in

_POINTS = {
    "ground": r"\bg\.?le?\b|ground|sea ?(floor|bed)|mud ?line",
    "bushing": r"\br?k\.?be?\b|kelly",
    "floor": r"\br?d\.?fe?\b|floor|\bo?r\.?te?\b|rotary",
    "sea": r"\bm?\.?s\.?l\b|sea ?level",
    "chart": r"\blat\b|\bahd\b",  # datums of charts and maps, which lie near sea level
}
_BUSHING = ("EKB", "KB", "EKBE", "KBE", "ELKB", "KBEL", "RKB", "EKD")
_FLOOR = ("EDF", "DF", "ELDF", "ERT", "RT", "RTE")
_GROUND = ("EGL", "GL", "GLE", "ELGL")
_OUTRIGHT = ("EREF", "ELZ")
_HEIGHTS = {
    # A bushing and its floor are within about a metre, so either stands in for the other.
    "bushing": (*_BUSHING, *_FLOOR),
    "floor": (*_FLOOR, *_BUSHING),
    "ground": _GROUND,
}
_REFERENCE = ("LMF", "LGMEA", "DREF", "LMFR", "DMF")
_UNIT_AFTER = re.compile(r"(.*?\d\.?)\s*\(?([A-Za-z]+\b|').*")
_UNIT_IN_WORDS = re.compile(r"[(\[](m|ft|f|feet)[)\]]", re.IGNORECASE)

_TALLEST_RIG = 15.0
"""Metres from the ground to the floor of a rig on land. One at sea stands higher."""


class _Header:
    """A LAS header's items, as metres and as named points."""

    def __init__(self, items: dict[str, Item], depth_unit: str) -> None:
        self.items, self.depth_unit = items, depth_unit

    def metres(self, names: tuple[str, ...]) -> tuple[str, float] | None:
        """The first of these items that is filled in. One with no unit is in that of the depths."""
        for name in filter(self.items.__contains__, names):
            item = self.items[name]
            # LAS 1.2 puts the values of its well section after the colon.
            for text in (item.value, item.description):
                split = None if numbers.is_number(text) else _UNIT_AFTER.fullmatch(text)
                height = height_in(split[1] if split else text)
                value = float(numbers.without_nulls(np.array(height)))
                in_words = _UNIT_IN_WORDS.search(item.description)
                unit = item.unit or (in_words[1] if in_words else self.depth_unit)
                size = factor(split[2] if split else unit, "m")
                # Exporters write 0 for what they do not know.
                if size and value and np.isfinite(value):
                    return name, value * size
        return None

    def point(self, names: tuple[str, ...]) -> str:
        """The key of ``_POINTS`` that the first filled item names; or its own words; or ""."""
        for name in filter(self.items.__contains__, names):
            item = self.items[name]
            text = item.value.lower().replace("_", " ")
            if re.search("meas|datum|reference", text):  # LAS 1.2 again
                text = item.description.lower().replace("_", " ")
            if "above" in text:  # as in "12 ft above GL", which is the rig
                return ""
            if re.search("[a-z]", text) and not numbers.is_blank(text) and text != "unknown":
                return next((p for p, words in _POINTS.items() if re.search(words, text)), text)
        return ""


def datums(source: str, items: dict[str, Item], depth_unit: str) -> dict[str, float]:
    """Each height of the depth reference that the header gives, by the items that give it."""
    header = _Header(items, depth_unit)
    reference, permanent = header.point(_REFERENCE), _permanent_datum(header)
    above = header.metres(("APD", "APDAT"))
    found = dict(filter(None, [header.metres(("I_RF",))]))  # from sea level, by the standard
    if reference in ("sea", "chart"):
        found["LMF"] = 0.0
    for names in (_HEIGHTS.get(reference, ()) if reference else (), _OUTRIGHT):
        if stated := header.metres(names):
            found[stated[0]] = _above_sea(header, *stated, permanent, above and above[1])
    if permanent is not None and above:
        found[f"EPD and {above[0]}"] = _by_permanent_datum(header, permanent, above[1])
    elif permanent and reference and reference == header.point(("PDAT",)):
        found["EPD"] = permanent
    bushing = header.metres(_HEIGHTS["bushing"])
    if bushing and not reference and not found:  # the usual reference
        found[bushing[0]] = _above_sea(header, *bushing, permanent, None)
    elif bushing and not found:
        warn(
            f"The depths of {source} are measured from {reference!r}, whose height it does not "
            f"give, so its {bushing[0]} is not used. Pass datum= for depths below sea level."
        )
    return {f"{names} in {source}": height for names, height in found.items()}


def _permanent_datum(header: _Header) -> float | None:
    """Its height above sea level."""
    point = header.point(("PDAT",))
    if point == "sea":
        return 0.0
    stated = header.metres(("EPD", "EPDAT")) or header.metres(_GROUND if point == "ground" else ())
    return stated[1] if stated else 0.0 if point == "chart" else None


def _by_permanent_datum(header: _Header, permanent: float, above: float) -> float:
    """The reference's height. Some files give its elevation as APD, or count APD from GL."""
    if permanent > _TALLEST_RIG and 0 <= above - permanent < _TALLEST_RIG:
        return above
    ground = header.metres(_GROUND)
    if not permanent and ground and above < _TALLEST_RIG < ground[1]:
        return ground[1] + above
    return permanent + above


def _above_sea(
    header: _Header, name: str, height: float, permanent: float | None, above: float | None
) -> float:
    """An elevation, which some files count from the permanent datum or the ground."""
    ground = header.metres(_GROUND)
    base = permanent or (max(ground[1], 0) if ground else 0)
    is_at_sea = ground and "water" in header.items[ground[0]].description.lower()
    if not base or name in _GROUND or (is_at_sea and not permanent):
        return height
    if above is not None and height < _TALLEST_RIG + max(-base, 0):
        is_relative = abs(height - above) < abs(height - base - above)
    elif base > 0 and height < base:  # no rig stands below its ground
        is_relative = height < _TALLEST_RIG
    else:
        said = re.search(r"above\s+(perm|ground|pd|gl)", header.items[name].description.lower())
        is_relative = bool(said) and (base < 0 or height < _TALLEST_RIG)
    return height + base if is_relative else height
