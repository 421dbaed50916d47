"""Units of logs, which include the tenth of an inch in which logging tools count depth."""

import re

from qxr.schema import units

_TENTH_INCH = re.compile(r"0?\.1\s?in(ch(es)?)?", re.IGNORECASE)


def factor(unit: str, target: str) -> float | None:
    """What turns a value in ``unit`` into one in ``target``; None if they are not alike."""
    if target == "m" and _TENTH_INCH.fullmatch(unit.strip()):
        return units.FOOT / 120
    return units.factor(unit, target)
