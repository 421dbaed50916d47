"""Picks of any format, Seismic Unix's among them, as a table with a row for each."""

import re
from collections.abc import Sequence

from qxr.errors import InputError
from qxr.io.text.table.cells import Row
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table
from qxr.io.text.velocities.blocks import block_table, pairs_table

_PARAMETER = re.compile(r"\b([a-z]\w*)\s*=([^=]*?)(?=\b[a-z]\w*\s*=|\Z)", re.IGNORECASE)
_SU_PICKS = re.compile(r"^(?!\s*[*!])[^#]*\bvnmo\s*=", re.IGNORECASE)


def velocity_table(source: str, lines: Sequence[str]) -> Table:
    """The picks in these lines, in whichever format they are."""
    if any(map(_SU_PICKS.match, lines)):
        return _from_parameters(source, lines)
    return block_table(source, lines) or read_table(source, lines)


def _from_parameters(source: str, lines: Sequence[str]) -> Table:
    """``cdp=`` lists the places, and each has a ``tnmo=`` in seconds and a ``vnmo=``."""
    text = "\n".join(line.partition("#")[0] for line in lines)
    lists: dict[str, list[Row]] = {"cdp": [], "tnmo": [], "vnmo": []}
    starts = []
    for found in _PARAMETER.finditer(text):
        if (name := found[1].lower()) in lists:
            value = re.split(r"[<>|]", found[2])[0]  # a script's redirections
            lists[name].append(re.findall(r"[^\s,;\\\"']+", value))
            starts += [text.count("\n", 0, found.start()) + 1] * (name == "vnmo")
    places = [[cdp] for listed in lists["cdp"] for cdp in listed] or [[]]
    times = lists["tnmo"] or [["0"]] * len(places)
    if not len(places) == len(times) == len(lists["vnmo"]):
        raise InputError(
            f"{source} has {len(lists['tnmo'])} tnmo= and {len(lists['vnmo'])} vnmo=, and needs "
            f"one of each for every value of cdp=, of which it has {sum(map(len, places))}."
        )
    rows, numbers = [], []
    for place, tnmo, vnmo, number in zip(places, times, lists["vnmo"], starts, strict=True):
        if len(tnmo) != len(vnmo) or not vnmo:
            raise InputError(
                f"{source}, line {number}: vnmo= has {len(vnmo)} values and tnmo= has "
                f"{len(tnmo)}. Give a time for each velocity, with points for decimals."
            )
        if all(map(str.isdecimal, tnmo)) and sorted(set(map(int, tnmo))) != list(map(int, tnmo)):
            raise InputError(
                f"{source}, line {number}: the times of tnmo= do not rise. Put them in order, "
                "with points for decimals."
            )
        rows += [[*place, *pair] for pair in zip(tnmo, vnmo, strict=True)]
        numbers += [number] * len(vnmo)
    comments = [line for line in lines if "#" in line]
    return pairs_table(source, ["cdp"] * len(places[0]), rows, numbers, comments)
