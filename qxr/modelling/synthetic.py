"""Synthetic traces and gathers."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_choice, require_positive, warn
from qxr.kernels.core.types import Array
from qxr.kernels.propagation.recording import Recording
from qxr.kernels.rocks.properties import ANISOTROPIES, PROPERTIES
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.threads import usable_cores
from qxr.modelling.well_gathers import is_timed, well_gather
from qxr.schema.calls import public

_SAMPLE_ROUNDING = 1e-6
"""Samples by which rounding may put the last time short of the sample that it is on."""

_MOST_NAMED = 10
"""Layers that a warning lists, so that it stays a line or two long."""

_MOST_SAMPLES = 10**6
"""In a trace. No record is so long, and the FFTs are many times longer."""

_MOST_STEPS = 5e10
"""Of one plane wave through one layer, in one gather's wavefield: a quarter of an hour or more."""

_SHARE, _PAIR = blocks.private("share"), blocks.private("pair")


@public
def synthesize(
    model: xr.Dataset,
    wavelet: xr.DataArray | str,
    *,
    time: ArrayLike,
    angle: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    mode: str = "pp",
    multiples: bool = False,
    spreading: bool = False,
    receiver_depth: ArrayLike | None = None,
) -> xr.Dataset:
    """Traces from a model: exact coefficients, overburden Q and transmission loss.

    Each interface's primary has its coefficient R, the product T of the transmission coefficients
    above it, and the time t in each leg of its ray. For the wavelet's spectrum W::

        X(f) = W(f) Σ R T exp(−2πif Σ t (1 + F/Q))        F = −i/2 − ln(f/f_r)/π

    The whole wavefield is by the reflectivity method. With R the coefficient of the whole stack
    at the wavenumber k, and a top layer of thickness h and velocity v::

        X(x, ω) = W(ω) ∫ (k/ν) R(k, ω) exp(−2νh) J₀(kx) dk        ν = √(k² − ω²/v²)

    There is no free surface. Events may fall between samples.

    Parameters
    ----------
    model
        Layers with thicknesses. Time 0 is the top of the first. Or a tie, before or after
        ``substitute``, or logs on ``time``: these give the well's angle gather in seismic time,
        by the linear coefficients of Aki and Richards and with no loss.
    wavelet
        A wavelet at the traces' sample interval, or ``"spike"``. A well may have one by angle.
    time
        The sample times in seconds, or one number: the last time of a trace from 0.
    angle
        Degrees of incidence at each reflector. Events are flat, with the loss of the vertical
        path. An event is absent at angles that a faster layer above it would turn back.
    offset
        Metres, for ray-traced events. With neither, the result is one vertical trace.
    mode
        ``"pp"``, or ``"ps"`` for waves that come back up as S.
    multiples
        Add every internal multiple. With offsets that are not all 0, the result is the whole
        reflected wavefield of a point source: converted waves, head waves and spreading too. It is
        pressure if the top layer is a fluid, and else the amplitude of the upgoing P or S wave.
    spreading
        Divide each event by its spreading distance in metres, so that ``wavelet`` is the direct
        wave at 1 m from the source.
    receiver_depth
        Metres below the top of the model, for a zero-offset VSP of downward particle velocity.
        The source is at the top, and times are one-way.

    Returns
    -------
    ``amplitude`` on the model's other dimensions, ``angle``, ``offset`` or ``receiver_depth``, and
    ``time``; and the ``wavelet``.

    Raises
    ------
    InputError
        If several kinds of position are given, rays would cross an anisotropic layer, or the
        traces or their wavefield are past the limits of size.

    References
    ----------
    Aki and Richards (1980), *Quantitative Seismology: Theory and Methods*.

    Fuchs and Müller (1971), "Computation of synthetic seismograms with the reflectivity method and
    comparison with observations".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.0)
    >>> round(float(trace.amplitude.sel(time=0.5)), 6)
    0.2
    """
    from qxr.kernels.propagation import synthetic as kernel
    from qxr.kernels.propagation import vertical, wavefield

    require_choice("mode", mode, ("pp", "ps"))
    name, given = _kind_of_position(angle, offset, receiver_depth)
    positions = schema.axis_values(name, 0 if given is None else given)
    _require_possible(name, positions, mode, multiples)
    frame = _frame(time, wavelet)
    if is_timed(model):
        if name != "angle" or mode != "pp" or multiples or spreading:
            raise InputError(
                "Logs in time give PP primaries by angle. For more, make layers with qxr.block."
            )
        out = well_gather(model, wavelet, frame, positions)
        return out if np.ndim(given) else out.isel(angle=0, drop=given is None)  # type: ignore[arg-type]
    model = schema.ray_model(model, least=1 if name == "receiver_depth" else 2)
    by_offset = name == "offset" and bool(positions.any())
    method: Callable[..., Array] = kernel.by_rays
    if name == "receiver_depth":
        method = vertical.profile
    elif multiples and (by_offset or spreading):
        method, spreading = wavefield.gather, True
        _require_shear_at_top(model, mode)
    else:
        _require_paths(model, mode, by_offset or (spreading and bool(positions.any())))
    _name_empty_layers(model)

    axis = schema.time_axis(frame)
    # Multiples are followed from time 0, and at normal incidence down to the model's base.
    from_zero = multiples or name == "receiver_depth"
    _require_few_samples(max(axis.end / axis.dt * from_zero, axis.size))
    if multiples and method is kernel.by_rays:
        _require_few_samples(_longest_time(model) / axis.dt)
    source = schema.wavelet_on(model["vp"], wavelet, axis.dt)
    record = Recording(
        start=axis.start,
        dt=axis.dt,
        samples=axis.size,
        first_lag=float(source["lag"][0]),
        references=schema.reference_frequencies(model),
        by_offset=by_offset,
        converted=mode == "ps",
        multiples=multiples,
        spreading=spreading,
    )
    where = xr.DataArray(np.sin(np.deg2rad(positions)) if name == "angle" else positions, dims=name)
    if is_costly := method is wavefield.gather:
        _require_feasible(model, source, positions, record)
    parts = blocks.apply(
        kernel.gathers,
        [
            (source, ["lag"]),
            (where, [name]),
            (_shares(model, source) if is_costly else xr.Variable(_PAIR, np.empty(0)), [_PAIR]),
            *((model[v], ["layer"]) for v in ("thickness", *PROPERTIES)),
        ],
        {"amplitude": Output((name, "time"), float)},
        sizes={"time": axis.size},
        params={"record": record, "method": method},
        batch_bytes=1 if is_costly else blocks.BATCH_BYTES,
    )["amplitude"]
    amplitude = parts.sum(_SHARE, skipna=False) if _SHARE in parts.dims else parts
    coords = {name: positions, "time": frame["time"].variable, "lag": source["lag"].values}
    params = {"mode": mode, "multiples": multiples, "spreading": spreading or None}
    variables = {"amplitude": amplitude, "wavelet": source}
    out = schema.result(variables, model, "synthesize", params, coords=coords, sides=[source])
    if by_offset:
        out = schema.marked(out, flat=False)
    if name == "receiver_depth":
        out["time"].attrs["long_name"] = schema.RECORDED_TIME
    return out if given is not None and np.ndim(given) else out.isel({name: 0}, drop=given is None)


def _frame(time: ArrayLike, wavelet: xr.DataArray | str) -> xr.Dataset:
    """A dataset that holds only the sample times."""
    if np.ndim(time) == 0:
        dt = schema.time_axis(schema.as_wavelet(wavelet), "lag").dt
        samples = int(require_positive("time", time) / dt + _SAMPLE_ROUNDING) + 1
        _require_few_samples(samples)
        time = np.arange(samples) * dt
    labelled = time if isinstance(time, xr.DataArray) else xr.DataArray(time, dims="time")
    return schema.standardize(xr.Dataset(coords={"time": ("time", labelled.data, labelled.attrs)}))


def _kind_of_position(
    angle: ArrayLike | None, offset: ArrayLike | None, receiver_depth: ArrayLike | None
) -> tuple[str, ArrayLike | None]:
    kinds = {"angle": angle, "offset": offset, "receiver_depth": receiver_depth}
    given = [(name, values) for name, values in kinds.items() if values is not None]
    if len(given) > 1:
        raise InputError(f"Give {given[0][0]} or {given[1][0]}, not both.")
    return given[0] if given else ("angle", None)


def _require_possible(name: str, positions: Array, mode: str, multiples: bool) -> None:
    if name == "angle" and np.abs(positions).max() >= 90:
        raise InputError(f"angle must be under 90 degrees, not {np.abs(positions).max():g}.")
    if name == "receiver_depth" and positions.min() < 0:
        raise InputError(
            f"receiver_depth counts down from the top of the model, so {positions.min():g} is "
            "above it."
        )
    if name == "receiver_depth" and mode == "ps":
        raise InputError("A zero-offset VSP has no converted waves; leave out mode.")
    is_slanted = bool(positions.any())
    if multiples and ((name == "angle" and is_slanted) or (mode == "ps" and not is_slanted)):
        raise InputError(
            "multiples=True is for PP at normal incidence, or for gathers by offset. Give offset=, "
            "or pass multiples=False."
        )


def _require_few_samples(count: float) -> None:
    if count > _MOST_SAMPLES:
        raise InputError(
            f"These traces need {count:,.0f} samples, and the limit is {_MOST_SAMPLES:,}. Check "
            "that time is in seconds, and the model in metres."
        )


def _longest_time(model: xr.Dataset) -> float:
    """The two-way time through a model, or 0 if it is lazy."""
    times = (2 * model["thickness"] / model["vp"]).isel(layer=slice(-1)).sum("layer")
    return 0.0 if times.chunks is not None else float(times.where(np.isfinite(times), 0).max())


def _require_feasible(
    model: xr.Dataset, wavelet: xr.DataArray, offsets: Array, record: Recording
) -> None:
    """Refuse a wavefield that would never end. Of a lazy model, only the record's size is seen."""
    from qxr.kernels.propagation import wavefield

    def usual(values: xr.DataArray, along: str, default: Array) -> Array:
        if values.chunks is not None:
            return default
        return np.nan_to_num(values.mean(set(values.dims) - {along}).values, nan=default.max())

    thickness = usual(model["thickness"], "layer", np.full(model.sizes["layer"], 100.0))[:-1]
    vp = usual(model["vp"], "layer", np.full(model.sizes["layer"], 2000.0))
    if not ((thickness > 0).all() and (vp > 0).all()):
        return  # its traces will be NaN
    source = usual(wavelet, "lag", np.ones(1))
    steps, nbytes = wavefield.steps(source, offsets, thickness, vp, record)
    advice = (
        "Check that time is in seconds and offset in metres. A longer record, a wider band, more "
        "layers and a thinner first layer all add to it."
    )
    if steps > _MOST_STEPS:
        raise InputError(
            f"This wavefield needs {steps:.1e} steps of a plane wave through a layer, and the "
            f"limit is {_MOST_STEPS:.0e}. {advice}"
        )
    blocks.require_memory(int(nbytes), advice)


def _shares(model: xr.Dataset, wavelet: xr.DataArray) -> xr.Variable:
    """How a wavefield's frequencies are divided, so that a single model can use every core."""
    arrays = [wavelet, *model.data_vars.values()]
    if any(array.ndim > 1 or array.chunks is not None for array in arrays):
        return xr.Variable(_PAIR, [1, 0])
    count = usable_cores()
    return xr.Variable((_SHARE, _PAIR), [(count, share) for share in range(count)])


def _require_shear_at_top(model: xr.Dataset, mode: str) -> None:
    top = model.isel(layer=0)
    faults = [top["vs"] == 0, *(abs(top[name]) > 0 for name in ANISOTROPIES)]
    if mode == "ps" and any(fault.chunks is None and fault.any() for fault in faults):
        raise InputError("mode='ps' needs a top layer that is an isotropic solid, and no fluid.")


def _name_empty_layers(model: xr.Dataset) -> None:
    """Warn of the layers of a model in memory that will make a trace NaN."""
    empty = np.zeros(model.sizes["layer"], bool)
    for name in ("thickness", *PROPERTIES):
        if model[name].chunks is None:
            missing = model[name].isnull()
            if name == "thickness":  # that of the half-space is never used
                missing = missing & (xr.Variable("layer", np.arange(empty.size)) < empty.size - 1)
            empty |= missing.any([dim for dim in missing.dims if dim != "layer"]).values
    if empty.any():
        layers = np.flatnonzero(empty)
        more = f" and {layers.size - _MOST_NAMED} more" if layers.size > _MOST_NAMED else ""
        warn(
            f"The model has NaN in layers {layers[:_MOST_NAMED].tolist()}{more}, counting from 0, "
            "and so will each trace that crosses one. Fill those layers, or leave them out."
        )


def _require_paths(model: xr.Dataset, mode: str, slanted: bool) -> None:
    """Refuse an overburden through which the waves asked for cannot be followed."""
    above = model.isel(layer=slice(-1))
    if mode == "ps" and above["vs"].chunks is None and (above["vs"] == 0).any():
        raise InputError(
            "mode='ps' needs vs in every layer but the last: S waves cannot cross a fluid."
        )
    known = [above[name] for name in ANISOTROPIES if above[name].chunks is None]
    if slanted and any((abs(values) > 0).any() for values in known):
        raise InputError(
            "Rays are traced through isotropic layers only; use angle= for this model, or "
            "multiples=True for its whole wavefield."
        )
