"""Compensation's filters for gathers, from a loss in vertical time and each trace's rays.

A frequency f of a flat trace was recorded at βf, after the loss T of ``propagation.paths``. So it
needs the filter for a loss of βT, with a reference frequency that is β times as low.
Before flattening β is 1, and T is that of the reflection which arrives at each time.

A gain limit, or a band, that each ray met by itself would leave each angle another wavelet, and so
bend the AVO. So all share the widest ray's limit, at the frequency that the flat trace will have.
They share the band of a Q field too, which was measured on a stack of such flat traces.
"""

from dataclasses import replace

import numpy as np

from qxr.kernels.compensation.restoration import Restoration
from qxr.kernels.compensation.segments import Filters
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import moveout, paths

# Degrees. Two-term AVO ends here. Wider rays meet the limit by themselves, since they would leave
# the others too little band.
_WIDEST_ANGLE = 35.0


def along_rays(
    vertical: Filters,
    nodes: Array,
    middles: Array,
    rays: tuple[Array, Array, Array],
    count: int,
    settings: Restoration,
) -> Filters:
    """The filters on (row, segment), for ``count`` traces whose segments have these ``middles``.

    Parameters
    ----------
    vertical, nodes
        The filters of a vertical ray, on (row or 1, node), and the nodes' times.
    rays
        Each trace's offset or angle, and its velocity's two fields, as in ``moveout.nmo``.
    """
    steps, top = np.diff(vertical.loss, prepend=0), per_row(vertical.top, count)
    out = Filters(*np.empty((len(vertical), count, middles.size)))
    for run, fan, which in paths.fans(*rays, count, settings.geometry, nodes):
        in_run = steps[run] if len(steps) > 1 else steps
        widest = replace(fan, slants=np.array([settings.widest]), steepest=_WIDEST_ANGLE)
        stretch, widest_stretch = fan.secant(fan.squares)[which], widest.secant(fan.squares)
        # These are in the flat trace's frequency.
        loss = stretch * fan.integral(in_run, which)
        widest_loss = widest_stretch * widest.integral(in_run, np.zeros(len(in_run), int))
        at_nodes = Filters(
            loss=loss,
            widest_loss=np.fmax(loss, widest_loss),
            top=top[run] * np.fmin(widest_stretch / stretch, 1),
            reference=vertical.reference / stretch,
        )
        reflected = middles[None]
        if not settings.flat:
            scales = (1 / stretch, 1 / stretch, stretch, stretch)
            at_nodes = Filters(*map(np.multiply, at_nodes, scales))
            # The t₀ of the reflection that arrives at each middle, or 0 before the first does.
            arrivals = fan.velocity.rays(fan.slants, nodes).arrival
            reflected = np.nan_to_num([moveout.undone(t, nodes, middles) for t in arrivals])[which]
        place = per_row(np.interp(reflected, nodes, np.arange(nodes.size)), len(loss))
        for target, values in zip(out, at_nodes, strict=True):
            target[run] = _read(values, place)
        for losses in (out.loss, out.widest_loss):
            losses[run] *= (reflected / nodes[0]).clip(0, 1)  # there is none at 0 s
    return out


def _read(values: Array, place: Array) -> Array:
    before, after = (
        np.take_along_axis(values, k.astype(int), 1) for k in (np.floor(place), np.ceil(place))
    )
    return before + (after - before) * (place % 1)
