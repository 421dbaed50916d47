"""The AVO approximations as data for the least-squares core, and the kernel that runs it."""

from typing import NamedTuple

import numpy as np

from qxr.kernels.signals import per_row
from qxr.kernels.types import Array

LEAST_VP_VS = 1.16
"""Below √(4/3) = 1.155 a rock's bulk modulus would be negative."""

MUDROCK_SLOPE = 1.16
"""dVp/dVs of water-filled clastic rocks, from which the fluid factor measures departures."""

_FAINTEST = 1e-4  # the strongest reflection in a gather of true coefficients is well above this


class Term(NamedTuple):
    """An unknown's weight in Rpp: (``fixed`` + γ ``by_gamma``) · (1, sin²θ, sin²θ tan²θ)."""

    name: str
    fixed: tuple[float, float, float]
    by_gamma: tuple[float, float, float] = (0, 0, 0)


# tan²θ is the sum of the last two functions, and 1/cos²θ of all three.
_SHEAR = ((0, 0, 0), (0, -8, 0))
METHODS = {
    "fatti": (
        Term("r_ip", (1, 1, 1)),
        Term("r_is", *_SHEAR),
        Term("r_rho", (0, -1, -1), (0, 4, 0)),
    ),
    "aki_richards": (
        Term("r_vp", (1, 1, 1)),
        Term("r_vs", *_SHEAR),
        Term("r_rho", (1, 0, 0), (0, -4, 0)),
    ),
    "smith_gidlow": (Term("r_vp", (1.25, 1, 1), (0, -1, 0)), Term("r_vs", *_SHEAR)),
    "ursenbach": (Term("r_ip", (1, 0.8, 0.8), (0, 0.8, 0)), Term("r_is", *_SHEAR)),
    "shuey": (
        Term("intercept", (1, 0, 0)),
        Term("gradient", (0, 1, 0)),
        Term("curvature", (0, 0, 1)),
    ),
}


def result_names(terms: tuple[Term, ...]) -> list[str]:
    """The rows of the table that ``invert`` fills."""
    names = [term.name for term in terms] + ["fluid_factor"] * (terms[0].name != "intercept")
    return [*names, *(f"{name}_std" for name in names), "misfit", "fold"]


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
    out: tuple[Array],
) -> None:
    """Fill a table of (row, result, sample) from gathers of (row, angle, sample).

    ``traces`` says that leading and trailing zeros are mutes. ``ranges`` gives the first and the
    stop sample of each trace instead, for a transform that has filled its mutes in.
    """
    from qxr.kernels import avo_loops as loops
    from qxr.kernels.mute_loops import live_ranges

    (table,) = out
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
