"""Moving a horizon onto its event, and reading a dataset along it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from qxr import schema
from qxr.errors import InputError, require_choice, require_positive, warn
from qxr.kernels.avo import classes
from qxr.kernels.core import flags, resample
from qxr.kernels.spectral.horizons import extraction, snapping
from qxr.kernels.spectral.horizons.extraction import Window
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.schema.calls import public

_BAND_LIMITED = (
    *("amplitude", "synthetic", "intercept", "gradient", "curvature", "fluid_factor"),
    *("r_ip", "r_is", "r_vp", "r_vs", "r_rho"),
)
"""The real variables that are traces, or sums of traces. Every complex one is band-limited too."""

_DERIVED = ("q", "usable", "trusted")
"""What an estimate of Q works out from its 1/Q and its flag."""

_BATCH = 4 * blocks.BATCH_BYTES  # only a few samples of each row are read


@public
def snap(
    ds: xr.Dataset | xr.DataArray,
    horizon: float | xr.DataArray | None,
    *,
    to: str = "peak",
    search: float = 0.012,
) -> xr.DataArray:
    """Move a horizon to the nearest peak, trough or maximum of the envelope, between samples.

    Parameters
    ----------
    ds
        Traces, a cube from ``fst``, or one variable of an AVO result. Each trace of a gather and
        each band of a cube gets its own pick.
    horizon
        Picks in seconds. None takes the dataset's own.
    to
        ``"peak"``, a maximum above zero; ``"trough"``, a minimum below zero; or ``"envelope"``,
        which does not depend on the wavelet's phase.
    search
        The furthest that a pick may move, in seconds.

    Returns
    -------
    The horizon on the dataset's traces. It is NaN where there was no pick, or where no such
    extremum lies within ``search`` on live samples.

    Raises
    ------
    InputError
        If the data are not on ``time``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, qxr
    >>> time = np.arange(100) * 0.004
    >>> wave = xr.DataArray(np.cos(2 * np.pi * 25 * (time - 0.201)), {"time": time})
    >>> round(float(qxr.snap(wave, 0.208)), 4)
    0.201
    """
    ds = schema.standardize(ds)
    require_choice("to", to, ("peak", "trough", "envelope"))
    search = require_positive("search", search)
    timed = _on_time(ds)
    data = schema.variable(ds, "amplitude", "spectrum", *(timed if len(timed) == 1 else ()))
    axis = schema.time_axis(data)
    _require_seconds("search", search, axis)
    if to != "envelope" and data.dtype.kind == "c" and is_stockwell(data):
        raise InputError(
            "stockwell() measures phase from the first sample, so it has no peaks or troughs. "
            "Use to='envelope', or snap on the traces."
        )
    picks = schema.picks(data, schema.chosen_horizon(ds, horizon), axis)
    carrier = _carrier(data, axis)
    _warn_if_coarse(carrier, axis)
    # A decimated band may turn once in a sample, twice as fast as a real trace can.
    density = snapping.POINTS_PER_SAMPLE * (2 if (carrier > 0.5).any() else 1)
    params = {"to": to, "search": search / axis.dt, "dt": axis.dt, "density": density}
    moved = _along(snapping.snap, data, [_samples(picks, axis), carrier], float, **params)
    times = unmuted(ds, axis.start + axis.dt * moved)
    record = {"to": to, "search": search}
    return schema.array_result({"horizon": times}, ds, "snap", record, {}, [picks])


@public
def extract(
    ds: xr.Dataset | xr.DataArray,
    horizon: float | xr.DataArray | None,
    *,
    window: float | tuple[float, float] | None = None,
    statistic: str = "rms",
) -> xr.Dataset:
    """Every variable on ``time``, at a horizon or over a window about it.

    Traces, cubes and AVO terms are read as band-limited signals, other real values linearly, and
    flags, booleans and counts at the nearest sample.

    Parameters
    ----------
    ds
        Traces, a cube, attributes, an AVO result or a Q field.
    horizon
        Picks in seconds. None takes the dataset's own.
    window
        A length in seconds, centred on the horizon, or two signed offsets from it:
        ``(-0.01, 0.03)`` runs from 10 ms above to 30 ms below.
    statistic
        Over a window: ``"rms"``, ``"mean"``, ``"mean_abs"``, ``"min"``, ``"max"`` or
        ``"max_abs"``. It is of the modulus of complex values. Whatever it is, a Q field gives the
        mean of its usable 1/Q, errors give their mean, flags are OR-ed, counts and booleans
        give their least, and ``avo_class`` is that of the strongest anomaly.

    Returns
    -------
    The variables without ``time``, and ``horizon``. They are NaN where there is no pick, where
    the sample is muted, or where over half of the window is.

    Raises
    ------
    InputError
        If no variable holds numbers on ``time``.

    Examples
    --------
    >>> import numpy as np, xarray as xr, qxr
    >>> time = np.arange(100) * 0.004
    >>> wave = xr.DataArray(np.cos(2 * np.pi * 25 * (time - 0.201)), {"time": time})
    >>> round(float(qxr.extract(wave, 0.201).amplitude), 2)
    1.0
    >>> round(float(qxr.extract(wave, 0.201, window=0.08).amplitude), 2)
    0.71
    """
    ds = schema.standardize(ds)
    require_choice("statistic", statistic, extraction.STATISTICS)
    axis = schema.time_axis(ds)
    names = _on_time(ds)
    if not names:
        raise InputError(f"None of {list(ds.data_vars)} holds numbers on time to extract.")
    span = _window(window, axis)
    widest = max((ds[name] for name in names), key=np.ndim)
    picks = schema.picks(widest, schema.chosen_horizon(ds, horizon), axis)
    at = _samples(unmuted(ds, picks), axis)

    if "inverse_q" in names:
        found = _estimate(ds, names, at, axis, span)
    else:
        found = {name: _read(ds, name, at, axis, span, statistic) for name in names}
    found["horizon"] = picks
    found |= {name: ds[name] for name in classes.Trend._fields if name in ds and name not in found}
    # With its wavelet, a spectrum at a horizon is all that invert_q needs.
    invertible = "spectrum" in found and span is None
    like = ds.drop_vars("horizon", errors="ignore")
    params = {"window": window, "statistic": None if span is None else statistic}
    out = schema.result(found, like, "extract", params, sides=[picks], companions=invertible)
    if "avo_class" in out:
        out["avo_class"].attrs |= classes.FLAG_ATTRIBUTES
    return out


def modulus(cube: xr.DataArray, picks: xr.DataArray, axis: schema.TimeAxis) -> xr.DataArray:
    """The modulus of a cube at picks in seconds, however coarsely it is sampled."""
    sides = [_samples(picks, axis), _carrier(cube, axis)]
    return _along(extraction.signal, cube, sides, float, window=(0, 0), statistic="rms")


def unmuted(ds: xr.Dataset, times: xr.DataArray) -> xr.DataArray:
    """Times, with NaN for those in the mutes that ``fst`` recorded for a gather."""
    if not {"spectrum", "first_live", "last_live"} <= set(ds):
        return times
    slack = resample.ROUNDING * schema.time_axis(ds).dt
    first, last = ds["first_live"].variable - slack, ds["last_live"].variable + slack
    return times.where(xr.DataArray((first <= times.variable) & (last >= times.variable)))


def is_stockwell(data: xr.DataArray) -> bool:
    """Whether these values come from the classical transform."""
    return "frequency" in data.coords and data["frequency"].attrs.get("window") == "stockwell"


def _on_time(ds: xr.Dataset) -> list[str]:
    return [str(n) for n, v in ds.items() if "time" in v.dims and v.dtype.kind in "biufc"]


def _samples(picks: xr.DataArray, axis: schema.TimeAxis) -> xr.Variable:
    return (picks.variable - axis.start) / axis.dt


def _require_seconds(name: str, length: float, axis: schema.TimeAxis) -> None:
    if length > axis.end - axis.start + axis.dt:
        raise InputError(
            f"{name} reaches {length:g} s, and the traces are {axis.end - axis.start:g} s long. "
            "Give it in seconds: 12 ms is 0.012."
        )


def _window(window: Any, axis: schema.TimeAxis) -> Window:
    """The window's ends, in samples after the pick."""
    if window is None:
        return None
    if not isinstance(window, tuple | list) and np.ndim(window) == 0:
        last = require_positive("window", window) / 2
        first = -last
    else:
        try:
            first, last = map(float, window)
        except (TypeError, ValueError):
            first = last = math.nan
        if not first < last:
            raise InputError(
                "window must be a length, or two ascending offsets from the horizon: "
                f"(-0.01, 0.03) runs from 10 ms above it to 30 ms below. It is {window!r}."
            )
    _require_seconds("window", max(last - first, -first, last), axis)
    return first / axis.dt, last / axis.dt


def _carrier(data: xr.DataArray, axis: schema.TimeAxis) -> xr.Variable:
    """The cycles per sample by which a band's values turn. Stockwell's own do not."""
    if data.dtype.kind != "c" or "frequency" not in data.coords or is_stockwell(data):
        return xr.Variable((), 0.0)
    return xr.Variable(data["frequency"].dims, data["frequency"].values.astype(float) * axis.dt)


def _warn_if_coarse(carrier: xr.Variable, axis: schema.TimeAxis) -> None:
    if (carrier > resample.COARSEST).any():
        warn(
            f"With samples {axis.dt:g} s apart, bands above {resample.COARSEST / axis.dt:.3g} Hz "
            "cannot be read between them, and are NaN there. Give fst a smaller step."
        )


def _estimate(
    ds: xr.Dataset, names: list[str], at: xr.Variable, axis: schema.TimeAxis, window: Window
) -> dict[str, xr.DataArray]:
    """A Q field's variables. Q and the verdicts follow from the 1/Q and the flag that are read."""
    complete = {"inverse_q_std", "flag"} <= set(names)
    derived = _DERIVED if complete else ("q",)
    usable = schema.usable(ds)
    found = {}
    for name in names:
        if window is not None and name in ("inverse_q", "inverse_q_std"):
            values = schema.variable(ds, name).where(usable)
            params = {"window": window, "statistic": "mean", "least": 0}
            found[name] = _along(extraction.curve, values, [at], values.dtype, **params)
        elif name not in derived:
            found[name] = _read(ds, name, at, axis, window, "mean")
    if not complete:
        return found | {"q": 1 / found["inverse_q"].where(found["inverse_q"] > 0)}
    found["flag"] = found["flag"] & ~flags.DTYPE(flags.NOT_SIGNIFICANT)
    return schema.q_estimate(found)


def _read(
    ds: xr.Dataset,
    name: str,
    at: xr.Variable,
    axis: schema.TimeAxis,
    window: Window,
    statistic: str,
) -> xr.DataArray:
    """One variable, read in the way that suits it."""
    data = ds[name]
    if name == "flag":
        data = data.fillna(flags.NO_DATA).astype(flags.DTYPE)  # where() leaves it a float
        params = {"window": window, "flags": True, "missing": flags.NO_DATA}
        return _along(extraction.marks, data, [at], data.dtype, **params).assign_attrs(data.attrs)
    if name == "avo_class":
        data = data.fillna(classes.NO_DATA).astype(np.int8)
        anomaly = (
            ds["anomaly"] if "anomaly" in ds else xr.DataArray(np.zeros(axis.size), dims="time")
        )
        return _along(extraction.classes, data, [anomaly.variable, at], np.int8, window=window)
    if data.dtype.kind in "biu" and name not in _BAND_LIMITED:
        params = {"window": window, "flags": False, "missing": 0}
        return _along(extraction.marks, data, [at], data.dtype, **params)

    data = schema.variable(ds, name)
    if name.endswith("_std") or name in ("misfit", "local_scatter"):
        statistic = "mean"
    if data.dtype.kind != "c" and name not in _BAND_LIMITED:
        return _along(extraction.curve, data, [at], data.dtype, window=window, statistic=statistic)
    carrier = _carrier(data, axis)
    if window is None:
        _warn_if_coarse(carrier, axis)
    dtype = data.dtype if window is None else schema.real_type(data.dtype)
    return _along(extraction.signal, data, [at, carrier], dtype, window=window, statistic=statistic)


def _along(
    kernel: Callable[..., Any],
    data: xr.DataArray,
    sides: list[xr.Variable],
    dtype: DTypeLike,
    **params: Any,
) -> xr.DataArray:
    """A kernel that gives one value for each trace."""
    inputs: list[blocks.Input] = [(data, ["time"])]
    inputs += [(side, ["time"] if "time" in side.dims else []) for side in sides]
    outputs = {"value": Output((), dtype)}
    return blocks.apply(kernel, inputs, outputs, params=params, batch_bytes=_BATCH)["value"]
