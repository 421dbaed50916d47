"""Compensation's filters for gathers, from a loss in vertical time and each trace's rays.

A frequency f of a flat trace was recorded at βf, after the loss T of ``propagation.paths``. So it
needs the filter for a loss of βT, with a reference frequency and a band that are β times as low.
Before flattening β is 1, and T is that of the reflection which arrives at each time.
"""

import numpy as np

from qxr.kernels.compensation.segments import Filters
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import moveout, paths


def along_rays(
    vertical: Filters,
    nodes: Array,
    middles: Array,
    rays: tuple[Array, Array, Array],
    count: int,
    geometry: paths.Geometry,
    flat: bool,
) -> Filters:
    """The filters on (row, segment), for ``count`` traces whose segments have these ``middles``.

    Parameters
    ----------
    vertical, nodes
        The filters of a vertical ray, on (row or 1, node), and the nodes' times.
    rays
        Each trace's offset or angle, and its velocity's two fields, as in ``moveout.nmo``.
    flat
        Whether the gathers are flattened.
    """
    steps, top = np.diff(vertical.loss, prepend=0), per_row(vertical.top, count)
    out = Filters(*np.empty((3, count, middles.size)))
    for run, fan, which in paths.fans(*rays, count, geometry, nodes):
        loss = fan.integral(steps[run] if len(steps) > 1 else steps, which)
        if flat:
            stretch, reflected = fan.secant(fan.squares)[which], middles[None]
        else:
            stretch, reflected = np.ones((1, nodes.size)), _vertical_times(fan, middles)[which]
        # One more node, at 0 s, has no loss.
        place = per_row(
            np.interp(reflected, np.append(0, nodes), np.arange(nodes.size + 1)), len(loss)
        )
        out.loss[run] = _read(np.pad(loss * stretch, ((0, 0), (1, 0))), place)
        place = (place - 1).clip(0)
        out.top[run] = _read(top[run] / stretch, place)
        out.reference[run] = _read(per_row(vertical.reference / stretch, len(loss)), place)
    return out


def _vertical_times(fan: paths.Fan, times: Array) -> Array:
    """On (ray, time), the t₀ of the reflection that arrives then; 0 before the first does."""
    arrivals = fan.velocity.rays(fan.slants, fan.nodes).arrival
    return np.nan_to_num([moveout.undone(arrival, fan.nodes, times) for arrival in arrivals])


def _read(values: Array, place: Array) -> Array:
    before, after = (
        np.take_along_axis(values, k.astype(int), 1) for k in (np.floor(place), np.ceil(place))
    )
    return before + (after - before) * (place % 1)
