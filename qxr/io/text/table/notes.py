"""What a file's comments and titles say that its numbers are."""

import re
from collections.abc import Iterable
from typing import NamedTuple

TIME_UNITS = r"ms|msecs?|millisec(?:ond)?s?|s|secs?|seconds?"
_LENGTHS = r"m|met(?:er|re)s?|km|ft|feet|foot"
_FILLER = r"(?:\W+(?:axis|values?|direction|domain|units?|of|measure|in|is|are))*\W+"
_VERTICAL = r"z|zunits?|vertical|depths?|elevations?|tvd|tvdss|times?|twt"
_VERTICAL_UNIT = re.compile(rf"\b(?:{_VERTICAL}){_FILLER}({TIME_UNITS}|{_LENGTHS})\b(?!/)")
_BARE_UNIT = re.compile(rf"^\W*units?\W+({TIME_UNITS}|{_LENGTHS})\W*$")
_DEPTH = re.compile(r"(?<!water )\b(?:depths?|tvd|tvdss|subsea)\b(?!\W*migrat)")
_TIME = re.compile(r"\b(?:twt|twtt|two\W?way|ms|msec|milliseconds?|times?(?!\W*\d+:\d))\b")
_DOMAIN = re.compile(r"\b(?:domain|type)\W+(depth|time)\b|\b(depth|time)\W+domain\b")
_ONE_WAY = re.compile(r"\b(?:owt|one\W?way)\b")
_TWO_WAY = re.compile(r"\b(?:twt|twtt|two\W?way)\b")
_SPEED_UNIT = re.compile(r"\b(k?m|met(?:er|re)s?|k?ft|f|feet|foot)\s*(?:/|per)\s*s(?:ec|econd)?\b")
_LENGTH_UNIT = re.compile(r"^\W*(?:(?:linear|length|distance|velocity) )?units?\W+(ft|feet)\b")


class Vertical(NamedTuple):
    """What is said of the picks. A field is empty if nothing is."""

    domain: str = ""  # "time", "one-way time" or "depth"
    unit: str = ""
    quote: str = ""  # the line that says so


def vertical(notes: Iterable[str]) -> Vertical:
    """The plainest statement: a unit of Z, else a domain, else a passing word."""
    lines = plain(notes)
    stated, named = _first(_VERTICAL_UNIT, lines), _first(_DOMAIN, lines)
    bare, depth = _first(_BARE_UNIT, lines), _first(_DEPTH, lines)
    if one_way(lines) and (found := _first(_ONE_WAY, lines)):
        return Vertical("one-way time", "", _quote(found))
    if stated:
        return _by_unit(stated)
    if named:
        domain = named[1] or named[2]
        unit = bare[1] if bare and _by_unit(bare).domain == domain else ""
        return Vertical(domain, unit, _quote(named))
    if time := _first(_TIME, lines):
        return Vertical("time", "", _quote(time))
    if bare:
        return _by_unit(bare)
    return Vertical("depth", "", _quote(depth)) if depth else Vertical()


def speed_units(notes: Iterable[str]) -> set[str]:
    """Each unit of velocity that is mentioned. Lengths in feet stand for ft/s."""
    lines = plain(notes)
    lengths = [found[1] for line in lines for found in _SPEED_UNIT.finditer(line)]
    if not lengths and _first(_LENGTH_UNIT, lines):
        return {"ft/s"}
    return {f"{n if n[0] == 'k' else 'm' if n[0] == 'm' else 'ft'}/s" for n in lengths}


def one_way(notes: Iterable[str]) -> bool | None:
    """Whether times are called one-way; None unless just one of that and two-way is said."""
    lines = plain(notes)
    one, two = bool(_first(_ONE_WAY, lines)), bool(_first(_TWO_WAY, lines))
    return one if one != two else None


def plain(notes: Iterable[str]) -> list[str]:
    """The lines in lower case, with single spaces between their words."""
    return [" ".join(note[:300].lower().replace("_", " ").split()) for note in notes]


def _first(pattern: re.Pattern[str], lines: list[str]) -> re.Match[str] | None:
    return next(filter(None, map(pattern.search, lines)), None)


def _by_unit(found: re.Match[str]) -> Vertical:
    return Vertical(
        "time" if re.fullmatch(TIME_UNITS, found[1]) else "depth", found[1], _quote(found)
    )


def _quote(found: re.Match[str]) -> str:
    return found.string.strip("#!%/@-> ,;")[:60]
