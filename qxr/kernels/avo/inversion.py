"""The AVO inversions' way in: mutes, scale and complex data, before the compiled loops."""

import numpy as np

from qxr.kernels.avo.terms import LEAST_VP_VS, Design, Term, estimates
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.types import TINY, Array

_FAINTEST = 1e-4
"""A gather whose peak is under this does not hold true reflection coefficients, but is in other
units. Its rocks' impedances would all have to agree to 0.02%."""

_COEFFICIENT_ROUNDING = 1e-6
"""How far a coefficient may pass 1, or leave the real axis: about ten roundings of float32."""


def invert(
    gathers: Array,
    vp_vs: Array,
    r_vp: Array,
    first_live: Array | None = None,
    last_live: Array | None = None,
    *,
    sines: Array,
    terms: tuple[Term, ...],
    quadratic: bool,
    scale: float,
    traces: bool,
    out: dict[str, Array],
) -> None:
    """Fit Rpp(θ) = Σ weight(θ) × unknown to each sample, by least squares over its live angles.

    The weights and their source are in ``terms``. The errors take the residual for white noise.

    Parameters
    ----------
    gathers
        (row or 1, angle, sample): real or complex amplitudes, NaN where muted.
    vp_vs, r_vp
        (row or 1, sample or 1): the background's Vp/Vs, and its (Vp₂ − Vp₁)/(Vp₂ + Vp₁), which
        makes θ the mean of the incidence and transmission angles. Impossible values give NaN.
    first_live, last_live
        (row or 1, angle): the ends of each trace, in samples after the first, for a transform
        that has filled its mutes in.
    sines
        (angle,): of the angles of incidence, and NaN for a trace to leave out.
    terms
        Two or three of one method's.
    quadratic
        Add Ursenbach's term in the second unknown squared. ``uncalibrated`` gathers give NaN.
    scale
        The amplitude of a coefficient of 1.
    traces
        Whether leading and trailing zeros are mutes.
    out
        Arrays on (row, sample): each of ``estimates(terms)``, and the same with ``_std``;
        ``misfit``, the RMS of the residual over that of the data; and ``fold``, the live angles.
    """
    from qxr.kernels.avo import inversion_loops as loops
    from qxr.kernels.core.mute_loops import LiveRanges, live_ranges

    if first_live is not None and last_live is not None:
        gathers = _muted(gathers, first_live, last_live)
    first = np.zeros((1, len(sines)), np.int64)
    live = live_ranges(gathers) if traces else LiveRanges(first, first + gathers.shape[2])
    rocks = np.where(vp_vs >= LEAST_VP_VS, vp_vs, np.nan), np.where(np.abs(r_vp) < 1, r_vp, np.nan)
    design = Design(len(terms), *(term.weight for term in terms))
    values = [*(term.name for term in terms), *[""] * (3 - len(terms)), "fluid_factor"]
    in_scratch = [*values, *(f"{name}_std" for name in values), "misfit", "energy"]

    def fit(real: Array, results: dict[str, Array]) -> None:
        """Fill ``results``, which may also ask for ``energy``, from real gathers."""
        skipped = np.empty((0, 0), results["misfit"].dtype)
        arrays = tuple(results.get(name, skipped) for name in in_scratch)
        # Always contiguous and read-only, so that numba compiles one version only.
        real = np.ascontiguousarray(real if scale == 1 else real / scale).view()
        real.flags.writeable = False
        loops.invert(real, live, *rocks, sines.copy(), design, quadratic, arrays, out["fold"])

    if quadratic:
        fit(gathers.real, out)
        wrong = uncalibrated(gathers, sines=sines, scale=scale, traces=traces)
        for name in out.keys() - {"fold"}:
            out[name][per_row(wrong, len(out[name]))] = np.nan
    elif gathers.dtype.kind == "c":
        # The weights are real, so the real and the imaginary part are two separate fits.
        gathers = np.where(np.isfinite(gathers), gathers, complex(np.nan, np.nan))
        real, imag = ({n: np.empty(out["fold"].shape) for n in (*out, "energy")} for _ in range(2))
        fit(gathers.real, real)
        fit(gathers.imag, imag)
        for name in estimates(terms):
            out[name][...] = real[name] + 1j * imag[name]
            out[f"{name}_std"][...] = np.hypot(real[f"{name}_std"], imag[f"{name}_std"])
        residual = real["misfit"] ** 2 * real["energy"] + imag["misfit"] ** 2 * imag["energy"]
        out["misfit"][...] = np.sqrt(residual / (real["energy"] + imag["energy"] + TINY))
    else:
        fit(gathers, out)


def uncalibrated(gathers: Array, *, sines: Array, scale: float, traces: bool) -> Array:
    """Whether each gather plainly does not hold real reflection coefficients, times ``scale``.

    The arguments are as in ``invert``, and the result is on (row or 1,).
    """
    used = gathers[:, np.isfinite(sines)].reshape(len(gathers), -1)
    peak = np.fmax.reduce(np.abs(used), axis=1, initial=0) / scale
    wrong = peak > 1 + _COEFFICIENT_ROUNDING
    if traces:
        wrong |= (peak > 0) & (peak < _FAINTEST)
    if gathers.dtype.kind == "c":
        imaginary = np.fmax.reduce(np.abs(used.imag), axis=1, initial=0) / scale
        wrong |= imaginary > _COEFFICIENT_ROUNDING
    return wrong


def _muted(gathers: Array, first_live: Array, last_live: Array) -> Array:
    """NaN outside each trace's range, except at times when the whole gather is silent."""
    index = np.arange(gathers.shape[2])
    live = (index >= first_live[..., None]) & (index <= last_live[..., None])
    silent = ~live.any(axis=1, keepdims=True)
    return np.where(live | silent, gathers, np.nan)
