"""The synthetic trace that one estimate of ``invert_q`` predicts, to plot against the data."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.event_q import layers
from qxr.avf.event_q.layering import chosen_wavelet
from qxr.errors import InputError
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.estimates import from_named
from qxr.kernels.event_q.layering import model
from qxr.kernels.event_q.layering.unknowns import NAMES
from qxr.kernels.event_q.observations import Coefficients
from qxr.kernels.event_q.reflection.descent_loops import linearise
from qxr.kernels.event_q.reflection.problem import ReflectionProblem, ReflectionSettings
from qxr.schema.align import Labelled

_FEWEST_SAMPLES = 30
"""The fewest samples that are returned on each side of the event, so that even a short wavelet is
drawn with some of the trace about it."""


def predicted(
    estimate: xr.Dataset, traces: xr.Dataset, wavelet: Any, layering: Any = None
) -> xr.Dataset:
    """``amplitude`` and ``fitted`` about the pick, at the place of a single estimate."""
    in_layering = "impedance_factor" in estimate
    if "horizon" not in estimate or not (in_layering or "impedance_ratio" in estimate):
        raise InputError("data= goes with the result of invert_q on traces.")
    if in_layering != (layering is not None):
        raise InputError("Pass the layering= that invert_q had, and none if it had none.")
    wavelet = chosen_wavelet(traces, wavelet, layering)
    amplitude, axis = schema.traces(traces)
    trace = _at(amplitude, estimate, "time")
    source = _at(schema.as_wavelet(wavelet, axis.dt), estimate, "lag")
    if np.isnan(float(estimate["inverse_q"])):
        raise InputError("This trace has no estimate; see its flag, and select another.")

    if in_layering:
        samples, values = _fitted_layering(estimate, source, layering, axis)
        return xr.Dataset({"amplitude": trace.isel(time=samples), "fitted": ("time", values)})
    out = xr.Dataset({"amplitude": trace, "fitted": ("time", _fitted(estimate, source, axis))})
    top = float(estimate["horizon"]) + float(estimate["time_shift"])
    base = top + float(estimate.get("time_thickness", 0))
    reach = max(float(abs(source["lag"]).max()), _FEWEST_SAMPLES * axis.dt)
    return out.sel(time=slice(top - reach, base + reach))


def _fitted(estimate: xr.Dataset, wavelet: xr.DataArray, axis: schema.TimeAxis) -> Array:
    """The fitted event alone, at every time of the trace."""
    fields = {str(name): float(array) for name, array in estimate.data_vars.items()}
    size = 2 * (axis.size + wavelet.size)  # long enough that the event's tail does not wrap round
    frequency = np.fft.rfftfreq(size, axis.dt)
    source = wavelet_spectrum(wavelet.values, float(wavelet["lag"][0]), axis.dt, size)[None]
    layered = "time_thickness" in fields
    reference = schema.reference_frequency(estimate)
    settings = ReflectionSettings("exact", reference, layered, fit_phase=True, fit_shift=True)
    problem = ReflectionProblem(
        Coefficients(frequency, source, source, top=np.zeros(1), thickness=np.zeros(1)),
        sine=np.sin(np.deg2rad([float(estimate.coords.get("angle", 0.0))])),
        upper_inverse_q=np.array([1 / _upper_q(estimate)]),
        settings=settings,
    )
    fields["time_shift"] += fields["horizon"] - axis.start
    x = from_named(settings.names, fields)
    (spectrum,) = linearise(problem.data, x[None], settings.free).model
    return np.fft.irfft(spectrum, size)[: axis.size]


def _fitted_layering(
    estimate: xr.Dataset, wavelet: xr.DataArray, layering: Any, axis: schema.TimeAxis
) -> tuple[Array, Array]:
    """The indices of the samples that were fitted, and the model at each."""
    if "qxr_target" not in estimate.attrs:
        raise InputError("This estimate has lost the attributes that name its target.")
    if isinstance(layering, xr.Dataset) and "layer" in layering.dims:
        layering = _at(layering, estimate, "layer")
    known = layers.read(layering, estimate.attrs["qxr_target"], xr.DataArray(_upper_q(estimate)))
    stack = known.stack()
    assert stack is not None  # ``read`` refuses a single layering that has none
    settings = model.LayeringSettings(
        target=known.target,
        tied=known.tied,
        dt=axis.dt,
        first_lag=float(wavelet["lag"][0]),
        reference=schema.reference_frequency(estimate),
    )
    fields = {str(name): float(array) for name, array in estimate.data_vars.items()}
    synthetic = model.Synthetic(
        model.Earth(stack, wavelet.size, settings),
        model.WaveletSpectra(wavelet.values, settings),
        fields["horizon"] - axis.start,
        fields["time_thickness"],
    )
    waves = model.WAVES[int(fields["waves"])]
    values = synthetic.terms(from_named(NAMES, fields), waves, [])[0]
    on_trace = (synthetic.samples >= 0) & (synthetic.samples < axis.size)
    return synthetic.samples[on_trace], values[on_trace]


def _upper_q(estimate: xr.Dataset) -> float:
    upper_q = estimate.attrs.get("qxr_upper_q", "inf")
    if str(upper_q).startswith("DataArray"):
        raise InputError("The fit can be drawn only for one upper_q; invert this trace alone.")
    return float(upper_q)


def _at(array: Labelled, place: xr.Dataset, axis: str) -> Labelled:
    """The one trace, wavelet or model of ``array`` that lies at the coordinates of ``place``."""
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
