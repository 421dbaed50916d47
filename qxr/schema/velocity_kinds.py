"""RMS, interval and average velocity: which of them a label names, and each as RMS velocity."""

import re
from collections.abc import Iterable
from itertools import filterfalse

import numpy as np

from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array

KINDS = ("rms", "interval", "average")

_ADJECTIVES = {
    "rms": "rms|nmo|stacking|stack|stk",
    "interval": "interval|int|instantaneous|dix",
    "average": "average|avg|ave|av",
}
_WORD = "|".join(_ADJECTIVES.values())
_BETWEEN = r"p\W?(?:wave)? ?|(?:migration|seismic|ps[td]m) "  # as in "interval P-wave velocity"
# "Interval" and "average" have other uses, so they count only beside a word for velocity.
_MENTION = re.compile(
    rf"\b(?:[td]?v|vel(?:ocity)?)[ -]?(?!interval\W*(?!k?m/s|ft/s)\w)(?P<after>{_WORD})\b"
    rf"|(?<!sample )\b(?P<before>{_WORD})\W*(?:{_BETWEEN})?(?:vel\w*+|vp?\b)"
    r"(?![\s:=]*(?:of |is )?[\d.]+ ?(?:k?m|ft)/s)"  # one value, such as the water's
    r"|\b(?:type|kind|velocit\w+ ?(?:[:=(]|is|are)|(?<!prior )to|into)\W*"
    r"(?P<declared>rms|stacking|interval|average)\b(?!\W*(?:\d|of|over|between))"
    r"|\b(?P<bare>rms|nmo|stacking)\b"
)
_ORIGIN = re.compile(
    r"\b(?:from|using|based on|input|for|not)\b:?.*?(?=\b(?:in)?to\b|output|[,;:)]|[.-] |$)"
)
"""A clause on what the velocities were made from, or are for."""

_HISTORY = re.compile(r"QXR: (?!.* as IEEE)")  # the steps that qxr lists in a text header
_DECLARED = re.compile(r"\b(?:type|kind|contents?|output|product|(?<!prior )to|into)\W*$")


def kinds_named(lines: Iterable[str]) -> dict[str, str]:
    """Each kind that some text says its velocities are, with the first line that says so.

    A declared type, or the end of a conversion, comes before a passing mention.

    >>> list(kinds_named(["RMS velocity converted from interval velocity"]))
    ['rms']
    >>> list(kinds_named(["Stacking velocities, converted to interval"]))
    ['interval']
    """
    declared: dict[str, str] = {}
    mentioned: dict[str, str] = {}
    bare: dict[str, str] = {}
    for line in filterfalse(_HISTORY.search, lines):
        text = _ORIGIN.sub("", " ".join(line[:300].lower().replace("_", " ").split()))
        mentions = list(_MENTION.finditer(text))
        firm = [m for m in mentions if m["declared"] or _DECLARED.search(text[: m.start()])]
        for found in firm or mentions:
            word = found[found.lastindex or 0]
            kind = next(k for k, words in _ADJECTIVES.items() if word in words.split("|"))
            rank = declared if firm else bare if found["bare"] else mentioned
            rank.setdefault(kind, line.strip("#!* ")[:80])
    return declared | {k: line for k, line in mentioned.items() if k not in declared} or bare


def labelled_kind(source: str, *labels: Iterable[str]) -> str:
    """The kind by the first of ``labels`` that names any; else RMS. A warning shows any other."""
    named = next(filter(None, map(kinds_named, labels)), {"rms": ""})
    kind, quote = next(iter(named.items()))  # a title comes before the history of processing
    if list(named) != ["rms"]:
        also = "".join(f" and {line!r}" for line in set(named.values()) - {quote})
        above = ", each for the interval above its time" * (kind == "interval")
        done = "RMS velocities" if kind == "rms" else f"{kind} velocities{above}, and made RMS"
        warn(
            f"{source} says {quote!r}{also}, so it is taken to hold {done}. If that is wrong, "
            f"give qxr.read_velocity a kind= of {KINDS}, or a command its --velocity-kind."
        )
    return kind


def as_rms(traces: Array, times: Array, kind: str) -> Array:
    """Interval or average velocities as RMS ones, along a last axis of ascending two-way times.

    An interval runs down to each value from the one before it, or from time 0. NaN is passed over.
    """
    times, known = np.maximum(times, 0), np.isfinite(traces)

    def gained(total: Array) -> Array:
        """What a growing total has gained since the last known value."""
        reached = np.maximum.accumulate(np.where(known, total, 0), axis=-1)
        return np.diff(reached, axis=-1, prepend=0)

    spans, interval = gained(times), traces
    with np.errstate(divide="ignore", invalid="ignore"):
        if kind == "average":  # times the time, it is twice the depth
            interval = gained(traces * times) / spans
            if (interval[spans > 0] == 0).any():
                raise InputError(
                    "As average velocities, these give a depth that falls as time grows. Correct "
                    "them, or give qxr.read_velocity their true kind=."
                )
        squares = np.nancumsum(interval**2 * spans, axis=-1)
        return np.where(known & (times > 0), np.sqrt(squares / times), traces)
