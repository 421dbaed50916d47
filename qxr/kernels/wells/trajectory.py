"""The path of a well through the rock."""

import numpy as np

from qxr.kernels.core.types import Array


def doglegs(inclination: Array, azimuth: Array) -> Array:
    """The radians by which the hole turns from each station to the next."""
    down, across = np.cos(inclination), np.sin(inclination)
    cosine = down[:-1] * down[1:] + across[:-1] * across[1:] * np.cos(np.diff(azimuth))
    return np.arccos(np.clip(cosine, -1, 1))


def vertical_depth(stations: Array, inclination: Array, azimuth: Array, depth: Array) -> Array:
    """Vertical depth by minimum curvature, which joins the stations with circular arcs.

    ``stations`` (m along the hole, ascending), ``inclination`` and ``azimuth`` (radians) are
    ``(k,)``. ``depth`` (m along the hole) and the result are ``(n,)``. The hole starts vertically
    at depth 0, and runs straight on below the last station.

    On an arc of length L that turns by β, the tangent a share x of the way along is
    (t₁ sin((1 − x)β) + t₂ sin(xβ)) / sin β. The integral of its vertical part is

        Δz = L [cos I₁ (cos((1 − x)β) − cos β) + cos I₂ (1 − cos xβ)] / (β sin β),

    which is coded with sinc functions so that it holds at β = 0. At x = 1 it is the usual
    L (cos I₁ + cos I₂) tan(β/2) / β.
    """
    if stations[0] > 0:
        stations = np.append(0.0, stations)
        inclination = np.append(0.0, inclination)
        azimuth = np.append(0.0, azimuth)
    down, turn, length = np.cos(inclination), doglegs(inclination, azimuth), np.diff(stations)

    def descent(arc: Array, share: Array) -> Array:
        def sine(part: Array) -> Array:  # sin(part β) / β
            return part * np.sinc(part * turn[arc] / np.pi)

        ends = down[arc] * sine(1 - share / 2) + down[arc + 1] * sine(share / 2)
        return 2 * length[arc] * sine(share / 2) * ends / sine(np.ones(1))

    at_stations = np.append(0.0, np.cumsum(descent(np.arange(length.size), np.ones(1))))
    inside = np.clip(depth, stations[0], stations[-1])
    arc = np.minimum(np.searchsorted(stations, inside, side="right") - 1, length.size - 1)
    beyond = (depth - inside) * np.where(depth > inside, down[-1], down[0])
    return at_stations[arc] + descent(arc, (inside - stations[arc]) / length[arc]) + beyond
