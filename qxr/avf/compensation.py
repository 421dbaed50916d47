"""Inverse Q filtering."""

import os
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.interval_q.field import FALLING, MANY_FALLING
from qxr.errors import InputError, warn
from qxr.kernels.compensation import filtering, loss_curves
from qxr.kernels.compensation.flattening import Flank
from qxr.kernels.compensation.restoration import Restoration
from qxr.kernels.core import flags
from qxr.kernels.core.signals import time_scale
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.modelling.rays import Rays, is_model, rays, require_no_gather

_MOST_GAIN = 200  # dB; past it, even the rounding of double precision is raised to the signal
_SHORTEST_LINE = 8  # traces; fewer are separate lines, whose gaps are bridged and no more
_BATCH = 2**22  # bytes; in smaller ones, threads spend their time waiting for Python
_KINDS_OF_Q = (
    "q must be a number, a DataArray of Q, a model, or the result of q_field, interval_q or vsp_q."
)
_KNOT = blocks.private("knot")


class _Loss(NamedTuple):
    """Each trace's accumulated loss: a broken line along ``_KNOT``, and zero above ``start``."""

    times: xr.DataArray
    loss: xr.DataArray
    start: xr.DataArray
    sides: list[xr.DataArray]
    fmax: xr.DataArray | None = None  # along ``_KNOT`` too, if the estimate has a band
    flank: tuple[xr.DataArray, ...] = ()  # likewise, if it knows the survey's spectrum


def compensate(
    ds: xr.Dataset,
    q: float | xr.DataArray | xr.Dataset,
    *,
    gain_limit_db: float = 40,
    reference_frequency: float | None = None,
    keep_amplitude: bool = False,
    velocity: float | xr.DataArray | xr.Dataset | None = None,
    phase: bool = True,
) -> xr.Dataset:
    """Undo loss and dispersion, by Wang's stabilised inverse Q filter.

    For the loss τ = ∫ dt/Q down to each time, and a σ² that sets the gain limit, it is::

        (β + σ²)/(β² + σ²) exp(−2ifτ ln(f/reference_frequency)),    β = exp(−πfτ)

    Parameters
    ----------
    q
        The result of ``q_field``, with no loss above its start, and no gain above its
        ``fmax``. Or that of ``interval_q``, whose usable values are smoothed within their
        errors, and bridged where there are none. Or, from time 0: a number, a map, or interval
        Q on ``time`` with each value holding down to the next. In those three, NaN means no
        loss. Or a model, with ``qp``.
    gain_limit_db
        The most that any frequency is raised. 0 corrects the phase only.
    reference_frequency
        The frequency in Hz whose arrival times stay as they are. By default, the dataset's
        own ``reference_frequency``, or else 30.
    keep_amplitude
        Reshape the spectrum, and leave each trace's RMS over about 0.5 s as it was. Use this
        on a stack that has had a gain, as nearly all have. With the result of ``q_field``, the
        spectrum is then restored no further than flat, so its band can only widen.
    velocity
        For gathers, as in ``nmo``. The loss is then that along each ray, at the frequency
        that was recorded, and ``q`` is in vertical time. Offset gathers are taken to have
        their moveout unless they are marked as flat. A model as ``q`` serves as this too.
        All angles to 35° end with one wavelet: the widest sets the gain limit for all.
    phase
        False restores amplitudes alone. Use that on a stack that has been made zero-phase,
        as most final ones have: its dispersion is undone already.

    Returns
    -------
    ``amplitude``, with its mutes as they were.

    Raises
    ------
    InputError
        If the data are not on ``time``, Q is not positive, or these gathers have been
        compensated already.

    References
    ----------
    Wang (2006), "Inverse Q-filter for seismic resolution enhancement".
    """
    amplitude, axis = schema.traces(ds)
    if not 0 <= gain_limit_db <= _MOST_GAIN:
        raise InputError(f"gain_limit_db must be from 0 to {_MOST_GAIN}, not {gain_limit_db}.")
    if isinstance(q, xr.Dataset) and is_model(q):
        velocity = q if velocity is None and schema.is_slanted(ds) else velocity
        reference_frequency = schema.reference_frequency(q, reference_frequency)
    reference = schema.reference_frequency(ds, reference_frequency)
    found = _rays(ds, amplitude, velocity, keep_amplitude)
    flat = schema.is_flattened(ds) or schema.slant(ds) == "angle"
    loss = _loss(q, amplitude, axis)
    require_no_gather(loss.loss, amplitude, "Q")
    flank = [(values, [_KNOT]) for values in loss.flank if keep_amplitude]
    settings = Restoration(
        time=ds["time"].values * 1.0,
        gain_limit=10 ** (gain_limit_db / 20),
        reference=reference if phase else None,
        keep_amplitude=bool(keep_amplitude),
        has_band=loss.fmax is not None,
        geometry=found.geometry,
        flat=flat,
        widest=0 if velocity is None else float(abs(ds[schema.slant(ds)]).max()),
    )
    restored = blocks.apply(
        filtering.compensate,
        [
            (amplitude, ["time"]),
            (loss.times, [_KNOT]),
            (loss.loss, [_KNOT]),
            (loss.start, []),
            (xr.DataArray(np.nan), []) if loss.fmax is None else (loss.fmax, [_KNOT]),
            *found.inputs,
            *flank,
        ],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"settings": settings},
        batch_bytes=_BATCH if flank else blocks.BATCH_BYTES,
    )
    params = {
        "q": q,
        "gain_limit_db": gain_limit_db,
        "reference_frequency": reference,
        "keep_amplitude": keep_amplitude or None,
        "velocity": velocity,
        "phase": None if phase else False,
    }
    restored |= {"fold": ds["fold"]} if "fold" in ds and "angle" in ds.dims else {}
    sides = [*loss.sides, *found.sides]
    out = schema.result(restored, ds, "avf.compensate", params, sides=sides, companions=True)
    return out if velocity is None else schema.marked(out, "compensate", flat=flat)


def _rays(ds: xr.Dataset, amplitude: xr.DataArray, velocity: Any, keep_amplitude: bool) -> Rays:
    """The gathers' rays. With no ``velocity`` there are none, and all are taken as vertical."""
    schema.require_new_step(ds, "compensate")
    if velocity is None:
        if _are_gathers(ds):
            warn(
                "These are gathers, and with no velocity every ray is taken as vertical. That "
                "restores the near traces more than the far ones, and bends the AVO. Pass "
                "velocity=."
            )
        return Rays(None, [], [])
    if schema.slant(ds) is None:
        raise InputError("velocity= is for gathers, and these have no 'offset' or 'angle'.")
    if keep_amplitude:
        raise InputError(
            "keep_amplitude would give each trace its lossy amplitude back, and so bend the AVO "
            "again. Leave it out with velocity=."
        )
    if "match_wavelet" in schema.applied(ds):
        raise InputError(
            "match_wavelet has changed the frequencies of these gathers. Compensate first."
        )
    return rays(velocity, amplitude)


def _are_gathers(ds: xr.Dataset) -> bool:
    """Not if each place has one trace: the offsets of a stack are only left over."""
    dims = {dim for name in ("offset", "angle") if name in ds.coords for dim in ds[name].dims}
    dims = {dim for dim in dims - {"inline", "crossline", "cdp"} if ds.sizes[dim] > 1}
    if dims == {"trace"} and "cdp" in ds.coords:
        return np.unique(ds["cdp"]).size < ds.sizes["trace"]
    return bool(dims)


def _loss(q: Any, data: xr.DataArray, axis: schema.TimeAxis) -> _Loss:
    if isinstance(q, str | os.PathLike):
        raise InputError(f"{_KINDS_OF_Q} Open a saved one with qxr.open_dataset.")
    if not isinstance(q, xr.Dataset):
        return _from_values(q, data, axis)
    if "loss" in q and "time" in q["loss"].dims:
        return _from_field(q, data)
    return _from_model(q, data, axis) if is_model(q) else _from_intervals(q, data, axis.dt)


def _from_model(model: xr.Dataset, data: xr.DataArray, axis: schema.TimeAxis) -> _Loss:
    model = schema.ray_model(model)[["thickness", "vp", "qp"]]
    model = schema.interpolate(model, data, "model", core=["layer"])
    base = (2 * model["thickness"] / model["vp"]).cumsum("layer", skipna=False).clip(max=axis.end)
    return _curve(base.shift(layer=1, fill_value=0.0), base, 1 / model["qp"], [model["qp"]])


def _from_field(field: xr.Dataset, data: xr.DataArray) -> _Loss:
    field = schema.standardize(field)
    if not field["loss"].size:
        raise InputError(f"The Q field is empty, with {dict(field.sizes)}. Check how it was cut.")
    _warn_if_unusable(field, "any loss that is undone is doubtful. See the field's flags.")
    _warn_if_falling(field)
    names = [name for name in ("loss", "fmax", "start", *Flank._fields) if name in field.data_vars]
    placed = schema.match(field[names], data, "Q field", core=["time"])
    _warn_if_partial(field, data)
    placed = placed.drop_vars("time").rename(time=_KNOT)
    start = placed.get("start", xr.DataArray(0.0))
    times = xr.DataArray(field["time"].values, dims=_KNOT)
    knows_flank = {"fmax", *Flank._fields} <= set(names)
    flank = tuple(placed[name] for name in Flank._fields if knows_flank)
    return _Loss(times, placed["loss"], start, [start], placed.get("fmax"), flank)


def _from_intervals(estimate: xr.Dataset, data: xr.DataArray, dt: float) -> _Loss:
    if not {"inverse_q", "top", "base"} <= set(estimate.variables):
        raise InputError(f"{_KINDS_OF_Q} From a cube of Q, pass its variable, as in q.amplitude.")
    if "apparent_inverse_q" in estimate and "receiver_depth" in data.coords:
        raise InputError(
            "The Q from a VSP is in two-way time, for surface seismic, and not the VSP."
        )
    if "receiver_depth" in estimate.dims:  # the geometry of a VSP is not that of the traces
        estimate = estimate.drop_dims("receiver_depth").reset_coords(drop=True)
    if "layer" not in estimate.dims:
        estimate = estimate.expand_dims("layer")
    _warn_if_unusable(estimate, "nothing is compensated. Try pool=, or q_field.")
    # Surface seismic has lost what the beds scatter too.
    inverse_q = estimate.get("apparent_inverse_q", estimate["inverse_q"])
    inverse_q = inverse_q.where(schema.usable(estimate))
    parts = (
        estimate["top"],
        estimate["base"],
        inverse_q,
        estimate.get("inverse_q_std", 0 * inverse_q),
    )
    top, base, inverse_q, error = (
        schema.match(part.astype(float), data, "Q estimate", core=["layer"]) for part in parts
    )
    exact = xr.zeros_like(top + base)
    top, base = _smoothed(top + exact, exact, dt), _smoothed(base + exact, exact, dt)
    span = (base - top).where(base > top)
    return _curve(top, base, _smoothed(inverse_q * span, error * span, dt) / span, [inverse_q])


def _from_values(q: Any, data: xr.DataArray, axis: schema.TimeAxis) -> _Loss:
    if isinstance(q, xr.DataArray) and "layer" in q.dims:
        raise InputError("q on 'layer' has no times; pass the whole result of interval_q.")
    tops = np.zeros(1)
    if isinstance(q, xr.DataArray) and "time" in q.dims:
        q = q if "time" in q.coords else schema.match(q, data, "q").assign_coords(time=data["time"])
        q = q.assign_coords(time=schema.sparse_times(q["time"])).sortby("time")
        tops = np.append(0, q["time"].values[1:])
        q = q.drop_vars("time").rename(time="layer")
    quality = schema.quantity("q", q, like=data, above=0)
    if quality.chunks is None and (quality < 1).any():
        raise InputError(f"q reaches {float(quality.min()):g}. Give Q, not 1/Q.")
    quality = quality if "layer" in quality.dims else quality.expand_dims("layer")
    top, base = (xr.DataArray(t, dims="layer") for t in (tops, np.append(tops[1:], axis.end)))
    return _curve(top, base, (1 / quality.where(quality > 0)).fillna(0), [quality])


def _warn_if_unusable(estimate: xr.Dataset, outcome: str) -> None:
    if "inverse_q" in estimate:
        usable = schema.usable(estimate)
        if usable.chunks is None and not usable.any():
            warn(f"No Q is usable, so {outcome}")


def _warn_if_falling(field: xr.Dataset) -> None:
    if "flag" in field and field["flag"].chunks is None:
        falling = (field["flag"].fillna(0).astype(int) & flags.FALLING_LOSS > 0).any("time")
        if falling.mean() > MANY_FALLING:
            warn(FALLING)


def _warn_if_partial(field: xr.Dataset, data: xr.DataArray) -> None:
    for dim in schema.SURVEY_DIMS:
        if dim in field.indexes and dim in data.indexes:
            outside = np.count_nonzero(~data.indexes[dim].isin(field.indexes[dim]))
            if 0 < outside < data.sizes[dim]:  # if it lacks them all, ``schema.match`` has said so
                warn(
                    f"The Q field lacks {outside} of the data's {data.sizes[dim]} {dim}s, which "
                    "are left as they are. For one profile everywhere, estimate with pool='all'."
                )


def _smoothed(values: xr.DataArray, errors: xr.DataArray, dt: float) -> xr.DataArray:
    """``values`` smoothed within their errors, and bridged, along each dimension of the survey."""
    for dim in [dim for dim in reversed(schema.SURVEY_DIMS) if dim in values.dims]:
        doubt = errors if values.sizes[dim] >= _SHORTEST_LINE else xr.zeros_like(errors)
        outputs = dict.fromkeys(loss_curves.Smoothed._fields, Output((dim,), float))
        inputs, params = [(values, [dim]), (doubt, [dim])], {"scale": time_scale(dt)}
        found = blocks.apply(loss_curves.smooth_along, inputs, outputs, params=params)
        values, errors = found["values"], found["errors"].where(errors.isnull(), errors)
    return values


def _curve(
    top: xr.DataArray, base: xr.DataArray, inverse_q: xr.DataArray, sides: list[xr.DataArray]
) -> _Loss:
    curve = blocks.apply(
        loss_curves.from_intervals,
        [(values, ["layer"]) for values in (top, base, inverse_q)],
        dict.fromkeys(loss_curves.LossCurve._fields, Output((_KNOT,), float)),
        sizes={_KNOT: 2 * inverse_q.sizes["layer"]},
    )
    return _Loss(curve["times"], curve["loss"], xr.DataArray(0.0), sides)
