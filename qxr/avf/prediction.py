"""The trace that one estimate of ``invert_q`` stands for."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import dispersion
from qxr.schema.wavelet import WAYS_TO_A_WAVELET

_FEWEST_SAMPLES = 30
"""Drawn on each side of the event, so that a short wavelet is still seen among its neighbours."""


def predicted(estimate: xr.Dataset, traces: xr.Dataset, wavelet: Any) -> xr.Dataset:
    """``amplitude`` and ``fitted`` about the pick, at the place of a single estimate."""
    if not {"impedance_ratio", "horizon"} <= set(estimate):
        raise InputError("data= goes with the result of invert_q on traces.")
    wavelet = traces.get("wavelet") if wavelet is None else wavelet
    if wavelet is None:
        raise InputError(f"The fit needs the wavelet that invert_q had. {WAYS_TO_A_WAVELET}")
    amplitude, axis = schema.traces(traces)
    trace = _at(amplitude, estimate, "time")
    source = _at(schema.as_wavelet(wavelet, axis.dt), estimate, "lag")
    if np.isnan(float(estimate["inverse_q"])):
        raise InputError("This trace has no estimate; see its flag, and select another.")

    out = xr.Dataset({"amplitude": trace, "fitted": ("time", _fitted(estimate, source, axis))})
    top = float(estimate["horizon"]) + float(estimate["time_shift"])
    base = top + float(estimate.get("time_thickness", 0))
    reach = max(float(abs(source["lag"]).max()), _FEWEST_SAMPLES * axis.dt)
    return out.sel(time=slice(top - reach, base + reach))


def _fitted(estimate: xr.Dataset, wavelet: xr.DataArray, axis: schema.TimeAxis) -> Array:
    """The fitted event alone, at every time of the trace."""
    from qxr.kernels.event_q import model_loops, unknowns

    upper_q = estimate.attrs.get("qxr_upper_q", "inf")
    if str(upper_q).startswith("DataArray"):
        raise InputError("The fit can be drawn only for one upper_q; invert this trace alone.")
    fields = {str(name): float(array) for name, array in estimate.data_vars.items()}
    size = 2 * (axis.size + wavelet.size)  # long enough that the event's tail does not wrap round
    frequency = np.fft.rfftfreq(size, axis.dt)
    spectrum = model_loops.spectrum(
        x=unknowns.pack(fields, top=fields["horizon"] - axis.start),
        omega=2 * np.pi * frequency,
        law=dispersion(frequency, schema.reference_frequency(estimate)),
        wavelet=wavelet_spectrum(wavelet.values, float(wavelet["lag"][0]), axis.dt, size),
        sine=float(np.sin(np.deg2rad(estimate.coords.get("angle", 0.0)))),
        upper_inverse_q=1 / float(upper_q),
    )
    return np.fft.irfft(spectrum, size)[: axis.size]


def _at(array: xr.DataArray, place: xr.Dataset, axis: str) -> xr.DataArray:
    others = [dim for dim in array.dims if dim != axis]
    if unknown := [dim for dim in others if dim not in place.coords and array.sizes[dim] > 1]:
        raise InputError(
            f"{unknown[0]!r} has no labels; select the same trace of the estimate and the data."
        )
    return (
        array.sel({dim: place[dim].item() for dim in others if dim in place.coords})
        .squeeze()
        .compute()
    )
