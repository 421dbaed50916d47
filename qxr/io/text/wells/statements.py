"""What the comments of a well's file say of its units, its times and its datum."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from qxr.errors import InputError
from qxr.io.text.table import notes as shared
from qxr.io.text.wells.curves import factor

_LENGTHS = r"m|met(?:er|re)s?|ft|feet|foot"
_UNITS = {
    "m": _LENGTHS,
    "s": r"ms|msecs?|millisec(?:ond)?s?|s|secs?|seconds?",
    "degrees": r"deg|degrees?|rad|radians?",
}
_SUBJECTS = {
    "depth": r"md|measured depths?",
    "tvd": r"tvd",
    "tvdss": r"tvdss|z",
    "lengths": r"(?<!measured )depths?|lengths?|vertical",
    "time": r"times?|twt|owt",
    "angles": r"angles?|incl?|inclinations?|azim?|azimuths?",
}
_KINDS = {"time": "s", "angles": "degrees"}  # the other subjects are lengths
_OTHER_SUBJECT = re.compile(
    r"\b(x|y|xyz?|d[xy]|coordinates?|eastings?|northings?|map|velocit\w+|dls|dogleg|water)\b"
)
_CLAUSE_END = re.compile(r"[;,](?![^(]*\))")  # but not inside brackets
_DATUM = re.compile(
    r"^\W*(?:well |elevation (?:of )?)?"
    r"(?:(?<=well )datum|e?r?kb|kelly bushing|rte?|rotary table|drill floor)\b"
    r"(?P<words>[^\d:=]{0,60})[:=]?\s*(?<![\w-])(?P<value>-?\d+(?:[.,]\d+)?)"
    rf"\W*(?P<unit>(?:{_LENGTHS})\b)?(?P<rest>.*)"
)
_NOT_FROM_SEA = re.compile(r"\b(ground|gl|sea ?bed|sea ?floor|mud ?line|perm\w*)\b")


@dataclass
class Stated:
    """What a file says beside its columns."""

    source: str
    units: dict[str, set[str]] = field(default_factory=dict)  # by the keys of ``_SUBJECTS``
    one_way: bool | None = None
    datums: dict[str, float] = field(default_factory=dict)  # metres, by the words that give each

    def unit(self, subject: str) -> str:
        """The unit of a kind of depth, of "time" or of "angles"; empty if none is stated."""
        like = _KINDS.get(subject, "m")
        found = self.units.get(subject, set())
        if not found and like == "m":
            found = self.units.get("lengths") or self.units.get("depth", set())
        if len({factor(unit, like) for unit in found}) > 1:
            raise InputError(
                f"The comments of {self.source} give {subject} in {' and in '.join(sorted(found))}."
                " Put the right unit in the column's heading, or pass it."
            )
        return min(found, default="")


def in_comments(source: str, comments: Iterable[str]) -> Stated:
    """The statements in these lines."""
    lines = shared.plain(comments)
    stated = Stated(source, one_way=shared.one_way(lines))
    for line in lines:
        if not _DATUM.match(line):
            _add_units(stated.units, line)
    for found in filter(None, map(_DATUM.match, lines)):
        in_words = re.search(rf"\b({_LENGTHS})\b", found["words"])
        unit = found["unit"] or (in_words[1] if in_words else "") or stated.unit("lengths")
        height = float(found["value"].replace(",", ".")) * (factor(unit, "m") or 0)
        # Exporters write 0 for what they do not know.
        if height and not _NOT_FROM_SEA.search(found["words"] + found["rest"]):
            stated.datums.setdefault(f"the comments of {source}", height)
    return stated


def _add_units(units: dict[str, set[str]], line: str) -> None:
    """A clause with no subject goes on with that of the one before, as in "units: ft, ms"."""
    subjects: list[str] = []
    for clause in _CLAUSE_END.split(line):
        named = [name for name, words in _SUBJECTS.items() if re.search(rf"\b({words})\b", clause)]
        if _OTHER_SUBJECT.search(clause) and not {"depth", "tvd"} & set(named):
            subjects = []
        elif named:
            subjects = named
        elif re.search(r"\b(units?|all|values)\b", clause):
            subjects = ["lengths", "time", "angles"]
        for subject in subjects:
            # A unit beside a number belongs to that number, and one beside a slash is a rate.
            bare = re.sub(r"\d\W*[a-z]+\b|\b[a-z]+\W*[:=]\s*-?\d|\w+/\w+|\w'\w", " ", clause)
            if found := re.findall(rf"\b({_UNITS[_KINDS.get(subject, 'm')]})\b", bare):
                units.setdefault(subject, set()).update(found)
