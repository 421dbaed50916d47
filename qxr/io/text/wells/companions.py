"""The curves that may come with a well's elastic logs: vertical depths, time and porosity."""

import numpy as np

from qxr.errors import InputError, warn
from qxr.io.text.table.numbers import without_stray_nulls
from qxr.io.text.wells.contents import depth_curves
from qxr.io.text.wells.curves import Curve, called, factor, size_of
from qxr.io.text.wells.spellings import DEPTHS, HEIGHTS, ONE_WAY, TWO_WAY, is_one_way
from qxr.kernels.core.types import Array
from qxr.schema.time_units import SURELY_SECONDS
from qxr.schema.units import scaled
from qxr.wells.depth_signs import downward

COMPANIONS = {
    "tvd": DEPTHS["tvd"],
    "tvdss": DEPTHS["tvdss"],
    "time": f"{TWO_WAY} {ONE_WAY} time",
    # Neutron and density porosities are readings of one tool, and not the rock's porosity.
    "porosity": "phit phie por poro porosity phi port pore tpor epor",
}


def find_companion(curves: list[Curve], role: str) -> Curve | None:
    """The first curve with one of the role's names, some values, and a unit that suits it."""
    named = called(curves, COMPANIONS[role])
    if role in DEPTHS:
        named = [c for c in depth_curves(curves, role) if c.meaning not in HEIGHTS.split()]
    for curve in named:
        like = {"time": "s", "porosity": None}.get(role, "m")
        if like and curve.unit and factor(curve.unit, like) is None:
            continue
        try:
            values = without_stray_nulls(curve.read())
        except InputError as fault:  # text, such as the time of day, in a curve nobody asked for
            if role in DEPTHS:  # without which the well would pass for vertical
                warn(f"{fault} So {curve.name} is left out.")
            continue
        # A bare TIME is as often the logging clock, so it must be called one-way or two-way.
        is_filled = (np.abs(values) > 0).any() if role in DEPTHS else np.isfinite(values).any()
        if is_filled and (role != "time" or is_one_way(curve) is not None):
            return curve
    return None


def porosity(curve: Curve) -> Array:
    """A curve as a fraction. Files label fractions as percent, so the values decide."""
    values = without_stray_nulls(curve.read())
    if np.isfinite(values).any() and np.nanmedian(values) > 1:
        values = values / 100
    return np.where((values >= 0) & (values <= 1), values, np.nan)


def two_way_time(source: str, curve: Curve, depth: Array) -> Array:
    """A curve as two-way seconds, which grow with ``depth``."""
    values = without_stray_nulls(curve.read())
    if np.isnan(values).all():
        return values
    values = downward(source, {"depth": depth - np.nanmin(depth), "time": values}, None)["time"]
    unit = curve.unit or ("ms" if np.nanmax(abs(values)) > SURELY_SECONDS else "s")
    cure = f"Give its true unit, as in curves={{'time': ({curve.name!r}, 's')}}."
    size = size_of(source, curve.name, unit, "s", cure)
    if is_one_way(curve) is None:
        warn(
            f"{source} does not say whether {curve.name} is one-way, so it is taken as two-way. "
            "If it is one-way, read it with qxr.read_checkshots(path, one_way=True)."
        )
    return scaled(values, size) * (2 if is_one_way(curve) else 1)
