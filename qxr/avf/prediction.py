"""The trace that one estimate of ``invert_q`` stands for."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.rocks.loss import dispersion
from qxr.schema.wavelet import WAYS_TO_A_WAVELET


def predicted(estimate: xr.Dataset, traces: xr.Dataset, wavelet: Any) -> xr.Dataset:
    """``amplitude`` and ``fitted`` about the pick, at the place of a single estimate."""
    from qxr.kernels.event_q import event_loops

    if not {"impedance_ratio", "horizon"} <= set(estimate):
        raise InputError("data= goes with the result of invert_q on traces.")
    wavelet = traces.get("wavelet") if wavelet is None else wavelet
    if wavelet is None:
        raise InputError(f"The fit needs the wavelet that invert_q had. {WAYS_TO_A_WAVELET}")
    amplitude, axis = schema.traces(traces)
    trace = _at(amplitude, estimate, "time")
    source = _at(schema.as_wavelet(wavelet, axis.dt), estimate, "lag")
    value = {name: float(array) for name, array in estimate.data_vars.items()}
    if np.isnan(value["inverse_q"]):
        raise InputError("This trace has no estimate; see its flag, and select another.")

    arrival, upper_q = (
        value["horizon"] + value["time_shift"],
        estimate.attrs.get("qxr_upper_q", "inf"),
    )
    x = [
        np.log(value["impedance_ratio"]),
        value["inverse_q"],
        arrival - axis.start,
        np.deg2rad(value["phase"]),
    ]
    if "time_thickness" in value:
        x += [value["time_thickness"], np.log(value["base_impedance_ratio"])]
    if str(upper_q).startswith("DataArray"):
        raise InputError("The fit can be drawn only for one upper_q; invert this trace alone.")
    size = 2 * (axis.size + source.size)
    f = np.fft.rfftfreq(size, axis.dt)
    spectrum = event_loops.spectrum(
        np.array(x),
        2 * np.pi * f,
        dispersion(f, schema.reference_frequency(estimate)),
        wavelet_spectrum(source.values, float(source["lag"][0]), axis.dt, size),
        float(np.sin(np.deg2rad(estimate.coords.get("angle", 0.0)))),
        1 / float(upper_q),
    )
    reach = max(float(abs(source["lag"]).max()), 30 * axis.dt)
    out = xr.Dataset(
        {"amplitude": trace, "fitted": ("time", np.fft.irfft(spectrum, size)[: axis.size])}
    )
    return out.sel(time=slice(arrival - reach, arrival + value.get("time_thickness", 0) + reach))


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
