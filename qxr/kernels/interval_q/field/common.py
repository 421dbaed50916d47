"""The profile that a survey's pools have in common, and the pools that may leave it.

The colour of the layering alone moves a pool's loss by several ms, and 4 ms is a factor of 1.5 at
30 Hz. A field that drives a gain would draw that on the section as amplitude anomalies. So a pool
keeps its local profile only as far as it differs significantly.

What a lossy body leaves is a *step*: more loss below some time, against the loss above. Each pool's
steps, less the common ones, are measured in standard errors. Arrays are on (pool, ...).
"""

import numpy as np
import scipy

from qxr.kernels.core.signals import fade
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field import falls
from qxr.kernels.interval_q.field.grid import FieldGrid
from qxr.kernels.interval_q.field.posterior import Solution

_STEP_REACH = 2.0  # resolutions, on each side of a step, over which the loss is averaged
_STEP_GAP = 0.3  # resolutions, on each side, which are left for the body itself
_STEP_POINTS = 8  # in each of those averages: over one for each node
_NO_ERROR, _NO_BAND = 1e-12, 1e-9  # s and Hz, added to divisors that a dead pool leaves at 0
_WIDENED_OVER = 3  # pools: a share spreads to the nearest on each side
_SIGNIFICANT = (2.8, 4.0)  # errors between which a local profile fades in. Geology seldom gives 2.5
_SMOOTHED_OVER = 5  # pools, so that a local band changes the gain by under 3% a trace
_BACKGROUND = 0.15  # the quantile that first stands for a step: a body only adds, and may be wide
_AT_BODY = 0.2  # the share of its local profile from which a pool adds nothing to the common one
_LEAST_WEIGHT = 1e-3  # of such a pool, so that if all differ, all count
_ROUNDS = 3  # of leaving out the pools that differ. With one, the gain may vary by 80% for one Q
_OTHER_BAND = (0.2, 0.4)  # shares of the common limit, between which a pool's limit fades in
_OTHER_END = (0.4, 0.8)  # s, likewise


def shared_profile(pools: Solution, start: Array, *, grid: FieldGrid) -> Solution:
    """``pools`` on (row, *survey, ...), each drawn to the profile that its row has in common."""
    rows = []
    for row in range(len(start)):
        flat = Solution(*(v[row].reshape(start[row].size, *v.shape[start.ndim :]) for v in pools))
        rows.append(_one_survey(flat, start[row], grid))
    fields = zip(zip(*rows, strict=True), pools, strict=True)
    return Solution(*(np.reshape(found, like.shape) for found, like in fields))


def _one_survey(pools: Solution, start: Array, grid: FieldGrid) -> Solution:
    survey, start = start.shape, start.ravel()
    live = pools.weight > 0
    if not live.any():
        return pools
    steps = _steps(grid)
    error = np.sqrt(((steps @ pools.covariance) * steps).sum(axis=2)) + _NO_ERROR
    # Weights that changed from node to node would not keep the loss across several nodes.
    precision = pools.weight / np.median(error**2, axis=1)
    centre = np.quantile((pools.nodes @ steps.T)[live], _BACKGROUND, axis=0)
    for _ in range(_ROUNDS):
        departure = np.abs(pools.nodes @ steps.T - centre) / error
        share = (live * fade(departure.max(axis=1), _SIGNIFICANT)).reshape(survey)
        # A body's edges show least, and a share that changed at once would be a stripe.
        spread = scipy.ndimage.maximum_filter(share, _WIDENED_OVER)
        local = np.maximum(share, scipy.ndimage.uniform_filter(spread, _WIDENED_OVER)).ravel()
        background = 1 - fade(local, (0, _AT_BODY))  # one that differs a little is at a body's edge
        weights = precision * (background + _LEAST_WEIGHT)
        common = np.average(pools.nodes, axis=0, weights=weights)
        centre = steps @ common

    def towards_median(values: Array, limits: tuple[float, float], *, relative: bool) -> Array:
        """``values``: their median where they are near it, and smooth elsewhere."""
        median = np.median(values[live], axis=0)
        kept = fade(np.abs(values - median) / (median + _NO_BAND if relative else 1), limits)
        departure = (live * (kept * (values - median)).T).T.reshape(*survey, -1)
        smooth = scipy.ndimage.uniform_filter(departure, (*[_SMOOTHED_OVER] * len(survey), 1))
        return median + smooth.reshape(values.shape)

    end = grid.scale * towards_median(pools.signal_end / grid.scale, _OTHER_END, relative=False)
    covariance = np.average(pools.covariance, axis=0, weights=weights)
    top, base = (np.nanmedian(times[live], keepdims=True) for times in (start, end))
    verdict = falls.find(common[None], covariance[None], top, base, grid)

    def blended(of_pool: Array, shared: Array) -> Array:
        return shared + (local * (of_pool - shared).T).T

    return pools._replace(
        nodes=blended(pools.nodes, common),
        signal_end=end,
        inconsistent=blended(pools.inconsistent, np.median(pools.inconsistent[live])),
        falling=blended(pools.falling, verdict.falling),
        turning=blended(pools.turning, verdict.turning),
        fmax=towards_median(pools.fmax, _OTHER_BAND, relative=True),
    )


def _steps(grid: FieldGrid) -> Array:
    """What each node's 1/Q adds to the step in loss at each node, on (step, node)."""
    away = grid.resolution * np.linspace(_STEP_GAP, _STEP_REACH, _STEP_POINTS)
    below, above = (
        grid.to_loss(np.clip(grid.nodes[:, None] + way * away, grid.start, grid.end)).mean(axis=1)
        for way in (1, -1)
    )
    return (below - above) / grid.scale
