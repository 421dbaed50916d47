"""The Q of one interval inside known layering: ``invert_q`` with ``layering``."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.event_q import layers, reflection
from qxr.avf.transforms.bands import check_band
from qxr.errors import InputError, warn
from qxr.kernels.event_q.layering import fit as layering_fit
from qxr.kernels.event_q.layering.model import LayeringSettings, WaveletSpectra
from qxr.kernels.event_q.layering.unknowns import NAMES
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_WIDEST_ANGLE = 15
"""The largest angle of incidence that is accepted, in degrees. The model is for normal incidence,
and at this angle an AVO gradient of twice the intercept has changed the coefficient by 13%."""

_BATCH_BYTES = 2**21
"""Bytes in one call of the kernel: enough for hundreds of traces. The response of the rock about
the target is computed once for each call, so small batches would repeat it."""


def target_q(
    ds: xr.Dataset,
    horizon: Any,
    wavelet: Any,
    base: Any,
    layering: Any,
    target: Any,
    options: reflection.Options,
) -> xr.Dataset:
    """See ``ds.avf.invert_q``."""
    method, band, upper_q, fit_phase, reference_frequency = options
    _require_possible(ds, layering, method)
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    upper = schema.quantity("upper_q", upper_q, like=amplitude, above=0)
    known = layers.read(layering, target, upper)
    reflection.warn_of_bias(ds, amplitude)
    trusted = layering.get("trusted") if known.tied else None
    if trusted is not None and trusted.chunks is None and not trusted.all():  # lazy: not computed
        warn("This tie is not trusted, so its logs may not be the layering of these traces.")
    placed = schema.wavelet_on(amplitude, chosen_wavelet(ds, wavelet, layering), axis.dt)
    reflection.require_energy(placed, axis, band)

    if horizon is None:
        horizon = known.top_time if known.tied else ds.get("horizon", known.top_time)
    top = schema.picks(amplitude, horizon, axis)
    bottom = top if base is None else reflection.base_picks(amplitude, base, top, horizon)
    owner = layering if "reference_frequency" in layering.variables else ds
    settings = LayeringSettings(
        target=known.target,
        tied=known.tied,
        dt=axis.dt,
        first_lag=float(placed["lag"][0]),
        reference=schema.reference_frequency(owner, reference_frequency),
        band=band,
        fit_phase=fit_phase,
        fit_thickness=base is not None,
    )
    if base is None:  # a target whose thickness is fitted may stretch to make up the length
        _require_length(known, placed, settings)
    rocks = [(schema.match(a, amplitude, "layering", core=core), core) for a, core in known.arrays]
    outputs = reflection.fit_outputs(NAMES, amplitude, waves=Output((), np.int8))
    fit = blocks.apply(
        layering_fit.fit,
        [
            (amplitude, ["time"]),
            (placed, ["lag"]),
            (top - axis.start, []),
            (bottom - axis.start, []),
            *rocks,
        ],
        outputs,
        params={"settings": settings},
        batch_bytes=_BATCH_BYTES,
    )
    fit["horizon"] = top

    sides = [top, placed, *(array for array, _ in rocks)]
    used = options._replace(reference_frequency=settings.reference)
    kind = "tie" if known.tied else "model"
    return used.labelled(fit, ds, sides, layering=kind, target=known.target)


def chosen_wavelet(ds: xr.Dataset, wavelet: Any, layering: Any) -> Any:
    """The wavelet that was given, else a tie's, else the dataset's own."""
    if wavelet is None and layers.is_tie(layering):
        wavelet = layering.get("wavelet")
    return schema.chosen_wavelet(ds, wavelet)


def _require_length(
    known: layers.KnownLayering, wavelet: xr.DataArray, settings: LayeringSettings
) -> None:
    """Refuse layering that is too short for any trace to have a fit."""
    stack = known.stack() if known.single else None
    if stack is None or wavelet.chunks is not None or wavelet.size != wavelet.sizes["lag"]:
        return
    period = WaveletSpectra(wavelet.values.ravel(), settings).period
    covered = sum(part.duration for part in stack)
    needed = (layering_fit.FEWEST_PERIODS + 2) * period  # one is left out at each end
    if covered < needed:
        raise InputError(
            f"The layering about the target spans {covered:.2f} s, and a wavelet with a period of "
            f"{period:.3f} s needs {needed:.2f} s for a Q to be fitted: a period at each end "
            "hears rock that is not known, and what is left would hold too few independent values "
            "to tell loss from the wavelet's errors. Use longer logs, or data of higher frequency."
        )


def _require_possible(ds: xr.Dataset, layering: Any, method: str) -> None:
    if layering is None:
        raise InputError("target is an interval of the layering; pass layering=, a tie or a model.")
    if method != "exact":
        raise InputError("Only method='exact' can fit inside layering; drop layering or method.")
    if "amplitude" not in ds:
        raise InputError(
            "layering is fitted to traces, and this dataset has no amplitude. Call invert_q on "
            "the traces, not on their fst, spectra or rpp."
        )
    if "angle" in ds["amplitude"].coords:
        widest = float(abs(schema.angles(ds["amplitude"])).max())
        if widest > _WIDEST_ANGLE:
            raise InputError(
                f"layering is modelled at normal incidence, but angle reaches {widest:g} degrees. "
                f"Keep the near traces, as in ds.sel(angle=slice(0, {_WIDEST_ANGLE}))."
            )
