"""The columns of a well's file, whatever they measure, and their units."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qxr.errors import InputError
from qxr.io.text.table.cells import key
from qxr.io.text.table.headings import unit_and_reference
from qxr.io.text.table.numbers import without_any_nulls
from qxr.kernels.core.types import Array
from qxr.schema import units

_TENTH_INCH = re.compile(r"0?\.1\s?in(ch(es)?)?", re.IGNORECASE)


class Curve(NamedTuple):
    """A column, which is read only if it is wanted."""

    name: str
    unit: str
    description: str
    read: Callable[[], Array]
    repeat: int = 0  # its rank, from 1, among several curves of one name
    reference: str = ""  # what its unit says that it is measured from, as in "m RKB"

    @property
    def label(self) -> str:
        """The name that tells it from the rest, as in DT:2."""
        return f"{self.name}:{self.repeat}" if self.repeat else self.name

    @property
    def meaning(self) -> str:
        """Its name and reference as one word, so that TVD in "m MSL" is "tvdmsl"."""
        name = key(self.name)
        if name.endswith(self.reference):
            return name
        return self.reference if self.reference.startswith(name) else name + self.reference

    def readings(self) -> Array:
        """Its values as a log, NaN at the usual nulls."""
        return without_any_nulls(self.read())


def listed(curves: list[Curve]) -> list[Curve]:
    """A file's curves, with repeated names ranked and references taken out of the units."""
    totals = Counter(curve.name.upper() for curve in curves)
    seen: Counter[str] = Counter()
    out = []
    for curve in curves:
        name = curve.name.upper()
        seen[name] += 1
        unit, reference = unit_and_reference(curve.unit)
        repeat = seen[name] if totals[name] > 1 else 0
        out.append(curve._replace(unit=unit, reference=reference, repeat=repeat))
    return out


def called(curves: list[Curve], words: str) -> list[Curve]:
    """The curves that have one of these names, in the order of the names."""
    return [curve for word in words.split() for curve in curves if curve.meaning == word]


def differ(curves: list[Curve]) -> bool:
    """Whether any of these curves has other values than the first."""
    return any(not np.array_equal(c.read(), curves[0].read(), equal_nan=True) for c in curves[1:])


def size_of(source: str, name: str, unit: str, target: str, cure: str) -> float:
    """``factor`` for the curve ``name``, refusing a unit that is not like ``target``."""
    if (size := factor(unit, target)) is None:
        raise InputError(
            f"{name or 'A column'} in {source} is in {unit!r}, where a unit like {target} is "
            f"needed. {cure}"
        )
    return size


def factor(unit: str, target: str) -> float | None:
    """What turns a value in ``unit`` into one in ``target``; None if they are not alike.

    It also knows the tenth of an inch, in which logging tools count depth.
    """
    if target == "m" and _TENTH_INCH.fullmatch(unit.strip()):
        return units.FOOT / 120
    return units.factor("ft" if unit == "'" else unit, target)
