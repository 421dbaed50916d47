"""The AVO approximations as data for the least-squares core, and the kernel that runs it."""

import numpy as np

from qxr.kernels.avo.terms import LEAST_VP_VS, Term, result_names
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import Array

_FAINTEST = 1e-4  # the strongest reflection in a gather of true coefficients is well above this


def invert(
    gathers: Array,
    vp_vs: Array,
    background: Array,
    ranges: Array | None = None,
    *,
    sines: Array,
    terms: tuple[Term, ...],
    quadratic: bool,
    scale: float,
    traces: bool,
    out: dict[str, Array],
) -> None:
    """Fill a table of (row, result, sample) from gathers of (row, angle, sample).

    ``traces`` says that leading and trailing zeros are mutes. ``ranges`` gives the first and the
    stop sample of each trace instead, for a transform that has filled its mutes in.
    """
    from qxr.kernels.avo import inversion_loops as loops
    from qxr.kernels.core.mute_loops import live_ranges

    table = out["table"]
    if ranges is not None:
        gathers = _muted(gathers, ranges)
    if traces:
        spans = live_ranges(gathers)
    else:
        spans = np.tile(np.array([0, gathers.shape[2]]), (1, len(sines), 1))
    design = np.zeros((2, 3, 3))
    design[:, : len(terms)] = [[term.fixed for term in terms], [term.by_gamma for term in terms]]
    rows = [loops.FIRST, loops.SECOND, loops.THIRD][: len(terms)]
    rows += [loops.FLUID] * ("fluid_factor" in result_names(terms))
    rows += [row + loops.FIRST_STD for row in rows] + [loops.MISFIT, loops.FOLD]
    vp_vs = np.where(vp_vs >= LEAST_VP_VS, vp_vs, np.nan)
    background = np.where(np.abs(background) < 1, background, np.nan)

    def solve(values: Array, fields: list[int], target: Array) -> Array:
        values = np.ascontiguousarray(values if scale == 1 else values / scale).view()
        values.flags.writeable = False
        arguments = (spans, vp_vs, background, sines.copy(), design, len(terms), quadratic)
        loops.invert(values, *arguments, np.array(fields), target)
        return target

    if quadratic:
        solve(gathers.real, rows, table)
        table[
            per_row(uncalibrated(gathers, sines=sines, scale=scale, traces=traces), len(table)), :-1
        ] = np.nan
    elif gathers.dtype.kind != "c":
        solve(gathers, rows, table)
    else:
        gathers = np.where(np.isfinite(gathers), gathers, complex(np.nan, np.nan))
        shape, values = (len(table), len(rows) + 1, table.shape[2]), len(rows) // 2 - 1
        real, imag = (
            solve(p, [*rows, loops.ENERGY], np.empty(shape)) for p in (gathers.real, gathers.imag)
        )
        table[:, :values] = real[:, :values] + 1j * imag[:, :values]
        table[:, values:-2] = np.hypot(real[:, values:-3], imag[:, values:-3])
        residual = real[:, -3] ** 2 * real[:, -1] + imag[:, -3] ** 2 * imag[:, -1]
        table[:, -2] = np.sqrt(residual / (real[:, -1] + imag[:, -1] + 1e-300))
        table[:, -1] = real[:, -2]


def uncalibrated(gathers: Array, *, sines: Array, scale: float, traces: bool) -> Array:
    """Whether each gather plainly does not hold real reflection coefficients, times ``scale``."""
    used = gathers[:, np.isfinite(sines)].reshape(len(gathers), -1)
    peak = np.fmax.reduce(np.abs(used), axis=1, initial=0) / scale
    wrong = (peak > 1 + 1e-6) | (traces & (peak > 0) & (peak < _FAINTEST))
    if gathers.dtype.kind == "c":
        wrong |= np.fmax.reduce(np.abs(used.imag), axis=1, initial=0) / scale > 1e-6
    return wrong


def _muted(gathers: Array, ranges: Array) -> Array:
    """NaN outside each trace's range, except at times when the whole gather is silent."""
    index = np.arange(gathers.shape[2])
    live = (index >= ranges[..., :1]) & (index < ranges[..., 1:])
    return np.where(live | ~live.any(axis=1, keepdims=True), gathers, np.nan)
