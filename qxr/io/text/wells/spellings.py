"""What files call a well's depths, angles and times."""

import re

from qxr.io.text.table.cells import key
from qxr.io.text.wells.curves import Curve

_FROM_RIG = ("", "kb", "rkb", "bkb", "rt", "brt", "df", "rdf", "bdf")
_FROM_SEA = ("ss", "msl", "bmsl", "subsea", "sd", "srd")


def _joined(stems: str, references: tuple[str, ...]) -> str:
    return " ".join(stem + reference for stem in stems.split() for reference in references)


_ALONG = "md measureddepth depthmd deptmd ahd depth dept dep"
_VERTICAL = "tvd trueverticaldepth verticaldepth depthtvd depttvd"
HEIGHTS = "z elevation"
"""Names of a depth below sea level that is more often stored as a height above it."""

DEPTHS = {
    "depth": _joined(_ALONG, _FROM_RIG),
    "tvd": _joined(_VERTICAL, _FROM_RIG),
    "tvdss": f"{_joined(f'{_VERTICAL} depth dept', _FROM_SEA)} sstvd subsea subseadepth {HEIGHTS}",
}
ANGLES = {
    "inclination": "inclination incl inc dev devi deviation drift angle",
    "azimuth": "azimuth azim azi az azm hazi azimtn azimgn aziuth direction "
    "azimtrue azimgrid azimuthtrue azimuthgrid",
}
TWO_WAY = "twtcorr twt twtt twowaytime twowaytraveltime twtpicked timetwt twotime 2wt"
ONE_WAY = "owtcorr owt owtt onewaytime onewaytraveltime owtpicked timeowt 1wt"
WELL = "well wellname uwi wellbore wellborename wellid borehole api"


def depth_axis(curve: Curve) -> str | None:
    """Which kind of depth a curve is called, if any. A bare DEPT or TVD goes by its description."""
    axis = next((axis for axis, words in DEPTHS.items() if curve.meaning in words.split()), None)
    if curve.meaning in ("depth", "dept", "dep", "tvd"):
        described = key(curve.description)
        if re.search("tvdss|tvdmsl|subsea|belowsealevel", described):
            return "tvdss"
        if re.search("tvd|verticaldepth", described) and "measured" not in described:
            return "tvd"
    return axis


def is_one_way(curve: Curve) -> bool | None:
    """Whether a curve's name or description calls it one-way; None if they do not say."""
    for text in (key(curve.name), key(curve.description)):
        one, two = re.search("^owt|owt$|oneway|1w", text), re.search("^twt|twt$|twoway|2w", text)
        if bool(one) != bool(two):
            return bool(one)
    return None
