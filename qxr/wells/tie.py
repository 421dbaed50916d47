"""Tying a well to the trace or the angle gather beside it."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_positive, warn
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.wells import log_reflectivity
from qxr.kernels.wells import tie as kernel
from qxr.kernels.wells.alignment import FEWEST_SAMPLES, Problem
from qxr.lazy import blocks
from qxr.lazy.threads import one_blas_thread
from qxr.wells.checkshots import shot_times
from qxr.wells.cleaning import usable_logs
from qxr.wells.depths import vertical_depth
from qxr.wells.logs import logged, possible

_SHIFT_WITH_SHOTS = 0.03  # s at 1σ: the usual difference between a survey's datum and the shots'
_SHIFT_WITHOUT = 0.08  # of the time to the top of the log, at 1σ, which is then only a guess
_SURFACE_VELOCITY = 1500.0  # m/s of water or loose sediment, from which that guess rises linearly
_USUAL_VP_VS = 2.0
_FEWEST_LAGS = 3  # on each side of a wavelet's middle


def tie(
    ds: xr.Dataset,
    well: xr.Dataset,
    checkshots: xr.DataArray | None = None,
    *,
    window: tuple[float, float] | slice | None = None,
    length: float = 0.12,
    stretch: bool = True,
) -> xr.Dataset:
    """Tie a well to the trace or the angle gather at it, and find the wavelet in true scale.

    The wavelet w is found by damped least squares, for the logs' reflectivity r at each angle::

        trace(θ) = r(θ) ∗ w(θ) + noise,    w(θ) = w₀ + w₁ sin²θ + …

    So a gather's wavelets are smooth in angle. They are fitted to the trusted angles, if there are
    any, and an angle that is not trusted borrows its wavelet from those.

    The trace is read at once, so the result is in memory. A tie that is not trusted warns,
    and gives the ``reason`` in an attribute.

    Parameters
    ----------
    well
        Logs, from ``read_well``. The longest stretch that has no long gap is used. Logs may be
        indexed by two-way ``time`` in place of ``depth``, and then take no checkshots.
    checkshots
        From ``read_checkshots`` or ``first_breaks``. The default is the well's own ``time``,
        or else a guess.
    window
        The first and the last time to fit, in seconds. The default is all that is logged.
    length
        The wavelet's length in seconds.
    stretch
        Besides a bulk shift, allow a smooth stretch of up to 12 ms, and 15% in velocity.

    Returns
    -------
    ``wavelet`` and ``wavelet_std`` on ``lag``; ``amplitude``, and ``synthetic`` within the
    window; the logs on ``depth``, with their adjusted times in ``well_time``; ``time_shift``
    (seismic minus well); ``phase`` (degrees), ``correlation``, ``held_out_correlation`` (on
    samples that the fit did not see) and ``trusted``. A gather has one set of times, and a
    wavelet with its scores for each ``angle``.

    Raises
    ------
    InputError
        If the trace is dead, the logs are constant or miss the trace, or the checkshots
        disagree with the sonic.

    References
    ----------
    White and Simm (2003), "Tutorial: good practice in well ties".

    Examples
    --------
    >>> import numpy as np, xarray as xr, qxr
    >>> depth = np.arange(1000, 1800, 2.0)
    >>> vp = 2800 * np.exp(0.06 * np.random.default_rng(0).normal(size=depth.size))
    >>> well = xr.Dataset({"vp": ("depth", vp), "rho": ("depth", vp * 0.8)}, {"depth": depth})
    >>> model = qxr.layers(vp=vp, rho=vp * 0.8, thickness=[0.355 * vp[0], *[2] * 398])
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.004), time=1.5)
    >>> shots = xr.DataArray(0.7 + np.cumsum(4 / vp) - 4 / vp, {"depth": depth})
    >>> tie = trace.avf.tie(well, shots[::40])  # the logs start at 0.71 s, the shots at 0.7
    >>> bool(tie.trusted), round(tie.time_shift.item(), 2)
    (True, 0.01)
    """
    ds = _at_the_well(ds)
    amplitude, axis = schema.traces(ds)
    half = round(require_positive("length", length) / axis.dt / 2)
    if not _FEWEST_LAGS <= half <= axis.size / 4:
        raise InputError(
            f"length={length:g} must be in seconds, from {2 * _FEWEST_LAGS * axis.dt:g} up to half "
            f"the trace's {axis.end - axis.start:g}."
        )
    well = _on_depth(well, checkshots)
    logs = usable_logs(well, keep_longest=True)
    times, expected_shift = _log_times(logs, shot_times(well, checkshots))
    gather = amplitude.compute()
    gather = gather if "angle" in gather.dims else gather.expand_dims(blocks.private("angle"))
    traces = gather.transpose(..., "time").values.astype(float)
    live, sines = recorded(traces), _sines(amplitude)
    summed = _summed_coefficients(logs, sines)
    traces = np.where(live, traces, 0)

    sampling = log_reflectivity.Sampling(*axis)
    allowed = _in_window(sampling.time, window) & live.any(axis=0)
    # Angles that a mute cuts would change the stack's wavelet along the window.
    in_logs = (sampling.time >= times[0]) & (sampling.time <= times[-1])
    counts = (live & allowed & in_logs).sum(axis=1)
    whole = counts == counts.max()
    mean_trace, mean_summed = traces[whole].mean(axis=0), summed[whole].mean(axis=0)
    stack = Problem(mean_trace, allowed, sampling, times, mean_summed, half, expected_shift)
    _require_overlap(stack)
    with one_blas_thread():
        found = kernel.tie(stack, traces, live, summed, sines, stretch=stretch)

    params = {"window": window, "length": length, "stretch": stretch}
    out = _labelled(found, gather, logs, ds, params)
    if not out["trusted"].any():
        out.attrs["reason"] = _reason(found)
        warn(f"The tie is not trusted: {out.attrs['reason']}")
    return out


def _at_the_well(ds: xr.Dataset) -> xr.Dataset:
    amplitude, _ = schema.traces(ds)
    others = {dim: size for dim, size in amplitude.sizes.items() if dim not in ("time", "angle")}
    if "offset" in others and others["offset"] > 1:
        raise InputError(
            "tie takes one trace or one angle gather, and this is by offset. Use ds.avo.to_angle, "
            "or open the file with headers={'angle': 37} if that byte holds angles."
        )
    if several := {dim: size for dim, size in others.items() if size != 1}:
        example = ", ".join(f"{dim}=..." for dim in several)
        raise InputError(
            f"tie takes the one trace at the well; select it, as in ds.sel({example})."
        )
    return ds.isel(dict.fromkeys(others, 0))


def _on_depth(well: Any, checkshots: Any) -> xr.Dataset:
    """Logs that are indexed by two-way time, on their own depths or else on those of their vp."""
    well = schema.standardize(well)
    if "vp" not in well or well["vp"].dims != ("time",) or "time" not in well.coords:
        return well
    if checkshots is not None:
        raise InputError("These logs are on time already, so leave the checkshots out.")
    well = well.sortby("time").swap_dims(time="depth").reset_coords("time")
    if "depth" in well.coords:
        return well
    time, vp = well["time"].values, possible("vp", logged(well, "vp"))
    if (known := np.isfinite(vp)).sum() < 2:
        raise InputError("The well has no possible vp. Check the log and its 'units' attribute.")
    vp = np.interp(time, time[known], vp[known])
    top = time[0] * (_SURFACE_VELOCITY + vp[0]) / 4
    steps = np.diff(time) / (1 / vp[1:] + 1 / vp[:-1])
    return well.assign_coords(depth=top + np.append(0, steps.cumsum()))


def _log_times(logs: xr.Dataset, shots: xr.DataArray | None) -> tuple[Array, float]:
    """The two-way time of each log sample, and how far the whole may be out, at 1σ."""
    depth, vp = logs["depth"].values, logs["vp"].values
    vertical = vertical_depth(logs)
    sonic = log_reflectivity.sonic_time(vertical, vp)
    if shots is not None:
        shots = shots.dropna("depth").sortby("depth")
        times = sonic + log_reflectivity.drift(depth, sonic, shots["depth"].values, shots.values)
        return np.maximum.accumulate(times) + 1e-9 * np.arange(depth.size), _SHIFT_WITH_SHOTS
    top = 4 * max(vertical[0], 0) / (_SURFACE_VELOCITY + np.median(vp[: max(vp.size // 20, 1)]))
    warn(
        f"With no checkshots, the top of the log is guessed to lie at {top:.2f} s. The tie may "
        "find the wrong loop: check time_shift against a known marker."
    )
    return top + sonic + 1e-9 * np.arange(depth.size), max(_SHIFT_WITHOUT * top, _SHIFT_WITH_SHOTS)


def _sines(amplitude: xr.DataArray) -> Array:
    if "angle" in amplitude.dims and "angle" not in amplitude.coords:
        raise InputError("The gather needs an angle coordinate, in degrees.")
    degrees = schema.angles(amplitude).values if "angle" in amplitude.coords else 0.0
    return np.sin(np.deg2rad(np.atleast_1d(degrees)))


def _summed_coefficients(logs: xr.Dataset, sines: Array) -> Array:
    vp = logs["vp"].values
    ratio = vp / logs["vs"].values if "vs" in logs else np.full(vp.size, np.nan)
    known = np.isfinite(ratio)
    if sines.any() and not known.all():
        warn(
            f"{1 - known.mean():.0%} of the log has no vs. Vp/Vs is assumed there, so the "
            "wavelets of wide angles are less sure."
        )
    index = np.arange(vp.size)
    ratio = np.interp(index, index[known], ratio[known]) if known.any() else _USUAL_VP_VS
    return log_reflectivity.summed_coefficients(vp, vp / ratio, logs["rho"].values, sines)


def _in_window(time: Array, window: Any) -> Array:
    if window is None:
        return np.ones(time.size, bool)
    try:
        first, last = (window.start, window.stop) if isinstance(window, slice) else window
        first = float(time[0] if first is None else first)
        last = float(time[-1] if last is None else last)
    except (TypeError, ValueError):
        raise InputError(f"window must be two times in seconds, not {window!r}.") from None
    if not (first < last and first < time[-1] and last > time[0]):
        raise InputError(
            f"window must be in seconds, earlier first, within {time[0]:g} to {time[-1]:g}."
        )
    return (time >= first - 1e-9) & (time <= last + 1e-9)


def _require_overlap(problem: Problem) -> None:
    dt, time = problem.sampling.dt, problem.sampling.time[problem.allowed]
    shared = problem.covered(problem.times).sum() * dt
    needed = FEWEST_SAMPLES * 2 * problem.half * dt
    if not time.size:
        raise InputError("The trace is dead or muted throughout the window; select another.")
    if shared < needed:
        raise InputError(
            f"The logs run from {problem.times[0]:.3f} to {problem.times[-1]:.3f} s and the "
            f"window from {time[0]:.3f} to {time[-1]:.3f} s. They share {shared:.3f} s, and this "
            f"wavelet needs {needed:.3f} s. Check the checkshots, or shorten length."
        )
    if not np.ptp(problem.summed):
        raise InputError("The logs are constant, so they give no reflections to tie.")


def _labelled(
    found: kernel.Tie,
    gather: xr.DataArray,
    logs: xr.Dataset,
    like: xr.Dataset,
    params: dict[str, Any],
) -> xr.Dataset:
    (angle,) = set(gather.dims) - {"time"}
    scores = ("phase", "correlation", "held_out_correlation")
    traces = xr.Dataset(
        {
            "wavelet": ((angle, "lag"), found.wavelet),
            "wavelet_std": ((angle, "lag"), found.wavelet_std),
            "amplitude": gather.variable.transpose(angle, "time"),
            "synthetic": ((angle, "time"), found.synthetic),
            **{name: (angle, getattr(found, name)) for name in scores},
            "time_shift": found.time_shift,
        }
    ).astype(gather.dtype)
    traces["trusted"] = angle, found.trusted
    traces = traces if angle == "angle" else traces.squeeze(angle)
    kept = {
        str(name): log for name, log in logs.items() if name != "time" and log.dims == ("depth",)
    }
    variables: dict[Any, Any] = {
        **traces,
        **kept,
        "well_time": xr.Variable("depth", found.well_time),
    }
    half, dt = found.wavelet.shape[1] // 2, schema.time_axis(gather).dt
    coords = {"lag": np.arange(-half, half + 1) * dt, "depth": logs["depth"].values}
    return schema.result(variables, like, "avf.tie", params, coords=coords)  # type: ignore[arg-type]


def _reason(found: kernel.Tie) -> str:
    best = np.nan_to_num(found.held_out_correlation, nan=-1).argmax()
    return (
        f"on samples that the fit did not see, the correlation is "
        f"{found.held_out_correlation[best]:.2f}, and a window this long needs "
        f"{found.needed_correlation[best]:.2f} to rule out chance. Check the well's place, the "
        "checkshots and the logs, or try another window."
    )
