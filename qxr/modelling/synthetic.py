"""Synthetic traces and gathers."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_choice, require_positive, warn, warns_once
from qxr.kernels.rocks.properties import ANISOTROPIES, PROPERTIES
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_SAMPLE_ROUNDING = 1e-6
"""Samples by which rounding may put the last time short of the sample that it is on."""

_MOST_NAMED = 10
"""Layers that a warning lists, so that it stays a line or two long."""


@warns_once
def synthesize(
    model: xr.Dataset,
    wavelet: xr.DataArray | str,
    *,
    time: ArrayLike,
    angle: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    mode: str = "pp",
    multiples: bool = False,
) -> xr.Dataset:
    """Traces from a model: exact coefficients, overburden Q and transmission loss.

    There is no geometric spreading and no free surface. Events may fall between samples.

    Parameters
    ----------
    model
        Layers with thicknesses. Time 0 is the top of the first.
    wavelet
        A wavelet at the traces' sample interval, or ``"spike"``.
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
        Add every internal multiple. This is for normal incidence only.

    Returns
    -------
    ``amplitude`` on the model's other dimensions, ``angle`` or ``offset``, and ``time``; and
    the ``wavelet``.

    Raises
    ------
    InputError
        If both ``angle`` and ``offset`` are given, or rays would cross an anisotropic layer.

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.0)
    >>> round(float(trace.amplitude.sel(time=0.5)), 6)
    0.2
    """
    from qxr.kernels.propagation import synthetic as kernel

    require_choice("mode", mode, ("pp", "ps"))
    if angle is not None and offset is not None:
        raise InputError("Give angle or offset, not both.")
    model = schema.ray_model(model, least=2)
    name = "angle" if offset is None else "offset"
    given = angle if offset is None else offset
    positions = schema.axis_values(name, 0 if given is None else given)
    if name == "angle" and np.abs(positions).max() >= 90:
        raise InputError(f"angle must be under 90 degrees, not {np.abs(positions).max():g}.")
    if multiples and (positions.any() or mode == "ps"):
        raise InputError(
            "multiples=True is for PP at normal incidence only. Drop angle, offset and mode, "
            "or pass multiples=False."
        )
    by_offset = name == "offset" and bool(positions.any())
    _require_paths(model, mode, by_offset)
    _name_empty_layers(model)

    if np.ndim(time) == 0:
        dt = schema.time_axis(schema.as_wavelet(wavelet), "lag").dt
        time = np.arange(int(require_positive("time", time) / dt + _SAMPLE_ROUNDING) + 1) * dt
    labelled = time if isinstance(time, xr.DataArray) else xr.DataArray(time, dims="time")
    frame = schema.standardize(xr.Dataset(coords={"time": ("time", labelled.data, labelled.attrs)}))
    axis = schema.time_axis(frame)
    source = schema.wavelet_on(model["vp"], wavelet, axis.dt)
    survey = kernel.Survey(
        start=axis.start,
        dt=axis.dt,
        samples=axis.size,
        first_lag=float(source["lag"][0]),
        references=schema.reference_frequencies(model),
        by_offset=by_offset,
        converted=mode == "ps",
        multiples=multiples,
    )
    where = xr.DataArray(positions if by_offset else np.sin(np.deg2rad(positions)), dims=name)
    values = blocks.apply(
        kernel.gathers,
        [
            (source, ["lag"]),
            (where, [name]),
            *((model[v], ["layer"]) for v in ("thickness", *PROPERTIES)),
        ],
        {"amplitude": Output((name, "time"), float)},
        sizes={"time": axis.size},
        params={"survey": survey},
    )
    coords = {name: positions, "time": frame["time"].variable, "lag": source["lag"].values}
    params = {"mode": mode, "multiples": multiples}
    out = schema.result(
        {**values, "wavelet": source}, model, "synthesize", params, coords=coords, sides=[source]
    )
    if by_offset:
        out["time"].attrs["moveout"] = "present"
    return out if given is not None and np.ndim(given) else out.isel({name: 0}, drop=given is None)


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
            "Rays are traced through isotropic layers only; use angle= for this model."
        )
