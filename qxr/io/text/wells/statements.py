"""What the comments of a well's file say of its units, its times and its datum."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from qxr.errors import InputError
from qxr.io.text.table import notes as shared
from qxr.io.text.table.numbers import number
from qxr.io.text.wells.curves import factor

_LENGTHS = r"m|met(?:er|re)s?|ft|feet|foot|usft|ftus|(?<=unit: )f|(?<=units: )f"
_UNITS = {
    "m": _LENGTHS,
    "s": shared.TIME_UNITS,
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
_CLAUSE_END = re.compile(r"[;,](?![^(]*\))|(?:(?<= ft)|(?<= m)|(?<=feet)|(?<=res)|(?<=ers)) and ")
"""A comma outside brackets, or the "and" after a unit of length."""

_LENGTH = re.compile(rf"\b({_LENGTHS})\b")
_FROM_SEA = rf"elev\w*|above|from|to|a?msl|mean|sea|level|kb|kelly|bushing|{_LENGTHS}"
_HEIGHT = (
    rf"\b(?P<words>(?:[\s(),\[\].]|\b(?:{_FROM_SEA})\b)*)[:=@]?\s*(?<![\w-])"
    rf"(?P<value>-?\d+(?:[.,]\d+)*)[\s(]*(?P<unit>(?:{_LENGTHS})\b|')?"
    r"(?![\d.,]*\W*\w*\W*(?:agl|below|(?:above|from|to) (?!m[se]|sea)))"
)
"""A height above sea level, after the name of a point. Any other word may change its meaning."""

_DATUM = re.compile(
    r"^\W*(?:well |elevation (?:of )?|(?:tvd|md|depth) reference\W+)?"
    rf"(?:(?<=well )datum|e?r?kb|kelly bushing|rte?|rotary table|drill floor){_HEIGHT}"
)
_SEISMIC_DATUM = re.compile(rf"\b(?:srd|seismic (?:reference )?datum){_HEIGHT}")
_KIND_OF_DEPTH = re.compile(
    r"^\W*depths?(?:\W+(?:is|are|in|as|given|reference))*\W+"
    r"(tvd\w*|true vertical|sub ?sea|(?:below|from) (?:msl|(?:mean )?sea))(.*)"
)


@dataclass
class Stated:
    """What a file says beside its columns."""

    source: str
    units: dict[str, set[str]] = field(default_factory=dict)  # by the keys of ``_SUBJECTS``
    one_way: bool | None = None
    depth_axis: str = ""  # what a column that is headed only "depth" holds
    seismic_datum: float = 0.0  # metres above sea level
    datums: dict[str, float] = field(default_factory=dict)  # metres, by the words that give each

    def unit(self, subject: str) -> str:
        """The unit of a kind of depth, of "time" or of "angles"; empty if none is stated."""
        like = _KINDS.get(subject, "m")
        found = self.units.get(subject, set())
        if not found and like == "m":
            others = ("lengths", "depth", "tvd", "tvdss")
            found = next(filter(None, map(self.units.get, others)), set())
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
        if not (_DATUM.match(line) or _SEISMIC_DATUM.search(line)):
            _add_units(stated.units, line)
    for line in lines:
        # Exporters write 0 for what they do not know.
        if height := _metres(_DATUM.match(line), stated):
            stated.datums.setdefault(f"the comments of {source}", height)
        stated.seismic_datum = _metres(_SEISMIC_DATUM.search(line), stated) or stated.seismic_datum
        if kind := _KIND_OF_DEPTH.match(line):
            stated.depth_axis = "tvdss" if re.search(r"ss\b|sea|msl", kind[1] + kind[2]) else "tvd"
    return stated


def height_in(text: str) -> float:
    """A height, or NaN. None is given to three decimals with a comma, so 3,012 is thousands."""
    return number(re.sub(r"^(-?[1-9]\d?),(\d{3})\b", r"\1\2", text))


def _metres(found: re.Match[str] | None, stated: Stated) -> float:
    """The height in a match of ``_HEIGHT``; 0 if there is none, or it has no unit."""
    if found is None or math.isnan(height := height_in(found["value"])):
        return 0.0
    in_words = _LENGTH.search(found["words"])
    unit = found["unit"] or (in_words[1] if in_words else stated.unit("lengths"))
    return height * (factor(unit, "m") or 0)


def _add_units(units: dict[str, set[str]], line: str) -> None:
    """A clause with no subject goes on with that of the one before, as in "units: ft, ms"."""
    subjects: list[str] = []
    for clause in _CLAUSE_END.split(line):
        named = [name for name, words in _SUBJECTS.items() if re.search(rf"\b({words})\b", clause)]
        if _OTHER_SUBJECT.search(clause) and (not named or "water" in clause or named == ["tvdss"]):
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
