"""Whether picks are times or depths, and their values in seconds or metres."""

import re
from typing import NamedTuple

import numpy as np

from qxr.errors import InputError, require_choice, warn
from qxr.io.text.table import columns as shared
from qxr.io.text.table import notes
from qxr.io.text.table.cells import key
from qxr.io.text.table.notes import Vertical
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema.names import NAMES
from qxr.schema.units import factor, scaled

_DEPTH_HEADING = re.compile("depth|tvd|^md$|elev(?!ationtime)|subsea")


class Asked(NamedTuple):
    """What the caller says of the picks."""

    domain: str | None
    units: str | None


def asked(domain: str | None, units: str | None) -> Asked:
    """The caller's ``units`` and ``domain``. A unit implies its domain."""
    require_choice("domain", domain, (None, "time", "depth"))
    if not units:
        return Asked(domain, None)
    implied = _domain_of(str(units))
    if not implied or domain not in (None, implied):
        raise InputError(
            f"units={units!r} does not suit the picks: times take 's' or 'ms', and depths 'm' or "
            "'ft'."
        )
    return Asked(implied, str(units))


def stated_in(table: Table, column: int, named: bool) -> Vertical:
    """What a column's heading says, or else the comments. ``named`` is the caller's choice."""
    heading, name, unit = table.heading(column), key(table.name(column)), table.unit(column)
    if re.search("owt|oneway", key(heading)) and not named:
        return Vertical("one-way time", unit, heading)
    if _DEPTH_HEADING.search(key(heading)) and not named and _domain_of(unit) != "time":
        return Vertical("depth", unit, heading)
    if unit:
        return Vertical(_domain_of(unit) or "time", unit, heading)
    said = notes.vertical(table.notes)
    if said.domain == "depth" and (name in shared.TIME.split() or "twt" in name):
        return Vertical("time", "", heading)
    return said


def in_si(source: str, values: Array, stated: Vertical, given: Asked) -> Array:
    """Picks as two-way seconds, or as metres if the caller asks for depths."""
    if given.domain == "depth":
        return _metres(source, values, stated, given.units)
    if given.domain is None and stated.domain == "depth":
        raise InputError(
            f"{source} seems to hold depths ({stated.quote!r}), and two-way times are needed. "
            "Export the horizon in time, or read the depths with domain='depth'. Only if the file "
            "is mislabelled, pass domain='time'."
        )
    if given.domain is None and stated.domain == "one-way time":
        raise InputError(
            f"{source} seems to hold one-way times ({stated.quote!r}), and two-way times are "
            "needed. Read it with domain='time', and double the result if they are one-way."
        )
    unit = "" if stated.domain == "depth" else stated.unit
    return shared.seconds(source, np.abs(values), unit, given.units)


def require_times(source: str, variable: str, given: Asked) -> None:
    """Refuse a map that qxr saved of something else, such as Q, unless the caller insists."""
    if given.domain is None and NAMES.get(variable, ("s",))[0] not in ("s", "m"):
        raise InputError(
            f"{source} is a map of {variable}, and not of times. To open a map again, save it as "
            ".nc. Only if it does hold picks, pass domain='time'."
        )


def warn_if_unstated(source: str, stated: Vertical, given: Asked, is_grid: bool) -> None:
    """Warn when time is only assumed: for a grid, or a file whose name speaks of depth."""
    if stated.domain or given.domain:
        return
    if is_grid or notes.vertical([source]).domain == "depth":
        warn(
            f"{source} does not say whether it holds times or depths, so it is taken as two-way "
            "time. Say which with domain='time' or domain='depth'."
        )


def _domain_of(unit: str) -> str:
    return "time" if factor(unit, "s") else "depth" if factor(unit, "m") else ""


def _metres(source: str, values: Array, stated: Vertical, units: str | None) -> Array:
    size = factor(units or stated.unit, "m")
    if size is None:
        says = f"says {stated.quote!r}" if stated.unit else "gives no unit of depth"
        raise InputError(f"{source} {says}. If it holds depths, pass units='m' or units='ft'.")
    return scaled(-values if np.nanmedian(values) < 0 else values, size)
