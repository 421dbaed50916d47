"""One least-squares core for every AVO inversion, sample by sample.

Every weight of every linear method is a mix of three functions of angle (see ``terms``), so one
set of sums over the live angles serves them all. Ursenbach's quadratic adds a fourth function.
This arrangement is qxr's own. Samples are worked in blocks, in the array that ``scratch`` lays
out: ``sum_loops`` makes the sums, and ``solver_loops`` the results.
"""

import numpy as np

from qxr.kernels.avo import scratch
from qxr.kernels.avo.solver_loops import solve_linear, solve_quadratic
from qxr.kernels.avo.sum_loops import sum_at_incidence, sum_at_mean_angles
from qxr.kernels.avo.terms import Design
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.mute_loops import LiveRanges
from qxr.kernels.core.types import Array


@compiled()
def invert(
    gathers: Array,
    live: LiveRanges,
    vp_vs: Array,
    r_vp: Array,
    sines: Array,
    design: Design,
    quadratic: bool,
    out: tuple[Array, ...],
    fold: Array,
) -> None:
    """Fill ``out`` and ``fold`` with the fit of ``design`` to each sample of real ``gathers``.

    ``out`` has an array on (row, sample) for each result of ``scratch``, in its order; empty ones
    are skipped. ``live`` is on (row or 1, angle). The rest are as in ``inversion.invert``.
    """
    samples, work = gathers.shape[2], np.zeros(scratch.SIZE)
    for row in range(len(fold)):
        gather = gathers[row % len(gathers)]
        ranges = LiveRanges(live.first[row % len(live.first)], live.stop[row % len(live.stop)])
        row_vp_vs = vp_vs[row % len(vp_vs)]
        row_r_vp = r_vp[row % len(r_vp)]
        refracted = len(row_r_vp) > 1 or row_r_vp[0] != 0
        for start in range(0, samples, scratch.BLOCK):
            count = min(scratch.BLOCK, samples - start)
            _load_gamma(row_vp_vs, start, count, work)
            summed = False
            if not (refracted or quadratic):
                summed = sum_at_incidence(gather, ranges, sines, start, count, work)
            if not summed:
                _load_vp_ratio(row_r_vp, start, count, work)
                sum_at_mean_angles(gather, ranges, sines, start, count, quadratic, work)
            if quadratic:
                solve_quadratic(design, count, work)
            else:
                solve_linear(design, count, work)
            for k, result in enumerate(out):
                _copy(work[k * scratch.STRIDE :], result, row, start, count)
            _copy(work[scratch.FOLD :], fold, row, start, count)


@compiled(fast=True)
def _load_gamma(vp_vs: Array, start: int, count: int, work: Array) -> None:
    if len(vp_vs) == 1:
        work[scratch.GAMMA : scratch.GAMMA + count] = 1 / vp_vs[0] ** 2
        return
    block = vp_vs[start:]
    for t in range(count):
        work[scratch.GAMMA + t] = 1 / (block[t] * block[t])


@compiled(fast=True)
def _load_vp_ratio(r_vp: Array, start: int, count: int, work: Array) -> None:
    if len(r_vp) == 1:
        work[scratch.VP_RATIO : scratch.VP_RATIO + count] = (1 + r_vp[0]) / (1 - r_vp[0])
        return
    block = r_vp[start:]
    for t in range(count):
        work[scratch.VP_RATIO + t] = (1 + block[t]) / (1 - block[t])


@compiled()
def _copy(source: Array, result: Array, row: int, start: int, count: int) -> None:
    if len(result):
        target = result[row, start:]
        for t in range(count):
            target[t] = source[t]
