"""Q from the way that one reflection changes with frequency."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.transforms import bands as banding
from qxr.errors import InputError, require_choice, warn
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.kernels.event_q import band_averages, observations, windows
from qxr.kernels.event_q.picks import strongest_in_cube, strongest_in_traces
from qxr.kernels.event_q.reflection.fit import fit as fit_reflection
from qxr.kernels.event_q.reflection.problem import ReflectionSettings
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

FEWEST_FREQUENCIES = 2
"""The fewest frequencies at which a coefficient must be known. z and Q fit one complex value
exactly, which leaves no residual from which to estimate an error."""

UNIT_SPIKE = xr.DataArray([1.0], dims="lag")
"""Stands for the wavelet of bare coefficients, which have none."""

_FEWEST_BANDS = 3
"""The fewest bands that a spectrum must have. The four unknowns would fit two complex values
exactly, which leaves no residual from which to estimate an error."""

_LEAST_BAND_SHARE = 1e-4
"""A band that holds less than this share of the wavelet's energy (1% of its amplitude) is refused
as a mistake."""

# Bytes in one call of the kernel. A fit reads only a small part of a trace or a cube, so these go
# in large batches. Spectra and coefficients are a few values each, but are modelled at hundreds of
# frequencies, so their batches are smaller.
_BATCH_WITH_TIME = 2**22
_BATCH_WITHOUT_TIME = 2**15

# Each call has a fixed cost equal to some hundred fits. So for long traces the batch grows until it
# holds this many traces, or this many bytes.
_BATCH_TRACES = 2048  # their windows and filters take about 30 MB
_LARGEST_BATCH = 2**24


class _EventData(NamedTuple):
    """One kind of input, with the way to cut events out of it."""

    cut: observations.Cutter
    data: xr.DataArray
    core: list[str]  # the dimensions of the data that the kernel reads
    wavelet: xr.DataArray
    picks: xr.DataArray | None
    start: Any  # the time from which the kernel counts


class Options(NamedTuple):
    """The arguments of ``invert_q`` that serve both with ``layering`` and without."""

    method: str
    band: Band
    upper_q: Any
    fit_phase: bool
    reference_frequency: float | None

    def labelled(
        self, fit: dict[str, xr.DataArray], ds: xr.Dataset, sides: list[xr.DataArray], **more: Any
    ) -> xr.Dataset:
        """The result of a fit that was made with these options, and with ``more``."""
        fmin, fmax = self.band
        coords = {"reference_frequency": self.reference_frequency}
        params = {"method": self.method, **more, "fmin": fmin, "fmax": fmax}
        params |= {"upper_q": self.upper_q, "fit_phase": self.fit_phase, **coords}
        fit = schema.q_estimate(fit)
        return schema.result(fit, ds, "avf.invert_q", params, coords=coords, sides=sides)


def invert_q(ds: xr.Dataset, horizon: Any, wavelet: Any, base: Any, options: Options) -> xr.Dataset:
    """See ``ds.avf.invert_q``."""
    method, band, upper_q, fit_phase, reference_frequency = options
    require_choice("method", method, ("exact", "linear", "second_order"))
    if base is not None and method != "exact":
        raise InputError("Only method='exact' can fit a layer; drop base or method.")
    banding.check_band(*band)
    data = schema.variable(ds, "amplitude", "spectrum", "rpp")
    horizon = ds.get("horizon") if horizon is None else horizon
    warn_of_bias(ds, data)

    source = _source(ds, data, horizon, wavelet, band)
    top = xr.DataArray(0.0) if source.picks is None else source.picks
    bottom = top if base is None else base_picks(data, base, top, horizon)
    upper = schema.quantity("upper_q", upper_q, like=data, above=0)
    reference = schema.reference_frequency(ds, reference_frequency)
    timed = data.name != "rpp"  # a bare coefficient is taken as exact in time and phase
    settings = ReflectionSettings(
        method, reference, layered=base is not None, fit_phase=fit_phase and timed, fit_shift=timed
    )

    sides = (top - source.start, bottom - source.start, _sine(source.data), 1 / upper)
    fit = blocks.apply(
        fit_reflection,
        [(source.data, source.core), (source.wavelet, ["lag"]), *((side, []) for side in sides)],
        fit_outputs(settings.names, source.data),
        params={"cut": source.cut, "settings": settings},
        batch_bytes=_batch_bytes(source),
    )
    if "resolved" in ds and data.name == "spectrum":
        fit["flag"] = fit["flag"] | _interference(source.data, ds["resolved"])
    if source.picks is not None:
        fit["horizon"] = source.picks

    used = options._replace(fit_phase=settings.fit_phase, reference_frequency=reference)
    return used.labelled(fit, ds, [top, source.wavelet, upper])


def fit_outputs(unknowns: Sequence[str], data: xr.DataArray, **more: Output) -> dict[str, Output]:
    """The fields of ``Estimates.named`` for these unknowns, in the precision of ``data``."""
    real = Output((), schema.real_type(data.dtype))
    outputs = {name + suffix: real for name in unknowns for suffix in ("", "_std")}
    return {**outputs, **more, "misfit": real, "flag": Output((), flags.DTYPE)}


def warn_of_bias(ds: xr.Dataset, data: xr.DataArray) -> None:
    """Warn of data whose spectra would give a false loss: NMO stretch, or ``rpp`` from bands."""
    if schema.is_stretched(ds):
        warn(
            "NMO has stretched these traces, which reads as loss unless the wavelet is stretched "
            "alike at each angle."
        )
    if data.name == "rpp" and "window" in getattr(data.coords.get("frequency"), "attrs", {}):
        warn("This rpp is a biased ratio of band averages; keep spectrum, which is fitted exactly.")


def _source(
    ds: xr.Dataset, data: xr.DataArray, horizon: Any, wavelet: Any, band: Band
) -> _EventData:
    if data.name == "rpp":
        return _coefficients(data, horizon, band)
    wavelet = schema.chosen_wavelet(ds, wavelet)
    if data.name == "amplitude":
        return _traces(ds, horizon, wavelet, band)
    banding.recorded(data)  # refuses a spectrum that does not say what its bands are
    spectrum = banding.in_band(data, band, _FEWEST_BANDS)
    if "time" in spectrum.dims:
        return _cube(spectrum, horizon, wavelet)
    return _spectra(ds, spectrum, horizon, wavelet)


def _traces(ds: xr.Dataset, horizon: Any, wavelet: Any, band: Band) -> _EventData:
    amplitude, axis = schema.traces(ds)
    banding.check_band(*band, axis.nyquist)
    placed = schema.wavelet_on(amplitude, wavelet, axis.dt)
    require_energy(placed, axis, band)
    sampling: dict[str, Any] = {"dt": axis.dt, "first_lag": float(placed["lag"][0])}
    if horizon is None:
        inputs = [(amplitude, ["time"]), (placed, ["lag"])]
        picks = axis.start + _times(strongest_in_traces, inputs, sampling)
    else:
        picks = schema.picks(amplitude, horizon, axis)
    cut = partial(windows.cut, **sampling, band=band)
    return _EventData(cut, amplitude, ["time"], placed, picks, axis.start)


def require_energy(wavelet: xr.DataArray, axis: schema.TimeAxis, band: Band) -> None:
    """Refuse a band that is empty, or in which the wavelet is silent."""
    fmin, fmax = band
    if fmin is not None and fmin >= (fmax or axis.nyquist):
        raise InputError("The band has no width; lower fmin or raise fmax.")
    if wavelet.chunks is not None or wavelet.ndim > 1:
        return
    if windows.band_share(wavelet.values, dt=axis.dt, band=band) < _LEAST_BAND_SHARE:
        raise InputError("The wavelet has next to no energy from fmin to fmax; widen the band.")


def _cube(cube: xr.DataArray, horizon: Any, wavelet: Any) -> _EventData:
    bands = banding.recorded(cube)
    placed = schema.wavelet_on(cube, wavelet, bands.dt)
    axis = schema.time_axis(cube)
    core = ["frequency", "time"]
    if horizon is None:
        picks = axis.start + _times(strongest_in_cube, [(cube, core)], {"step": axis.dt})
    else:
        picks = schema.picks(cube, horizon, axis)
    first_lag = float(placed["lag"][0])
    cut = partial(band_averages.cut_cube, bands=bands, step=axis.dt, first_lag=first_lag)
    return _EventData(cut, cube, core, placed, picks, axis.start)


def _spectra(ds: xr.Dataset, spectrum: xr.DataArray, horizon: Any, wavelet: Any) -> _EventData:
    bands = banding.recorded(spectrum)
    placed = schema.wavelet_on(spectrum, wavelet, bands.dt)
    read_at = ds["time"] if "time" in ds.coords else ds.get("horizon")
    if read_at is None:
        raise InputError("spectrum has neither a time nor a horizon; keep the one it came with.")
    read = schema.picks(spectrum, read_at, None)
    asked = read if horizon is None else schema.picks(spectrum, horizon, None)
    if read.chunks is None and asked.chunks is None and (abs(asked - read) > bands.dt).any():
        raise InputError(
            "These spectra were read at another horizon. Leave horizon out, or call "
            "spectra() with the new one."
        )
    cut = partial(band_averages.cut_spectra, bands=bands, first_lag=float(placed["lag"][0]))
    return _EventData(cut, spectrum, ["frequency"], placed, read, read)


def _coefficients(rpp: xr.DataArray, horizon: Any, band: Band) -> _EventData:
    rpp = banding.in_band(rpp, band, FEWEST_FREQUENCIES)
    top = None if horizon is None else schema.picks(rpp, horizon, None)
    start = 0.0 if top is None else top
    frequency = rpp["frequency"].values * 1.0
    cut = partial(observations.cut_coefficients, frequency=frequency, fewest=FEWEST_FREQUENCIES)
    return _EventData(cut, rpp, ["frequency"], UNIT_SPIKE, top, start)


def _times(kernel: Callable[..., Any], inputs: Any, params: Any) -> xr.DataArray:
    return blocks.apply(kernel, inputs, {"time": Output((), float)}, params=params)["time"]


def base_picks(data: xr.DataArray, base: Any, top: xr.DataArray, horizon: Any) -> xr.DataArray:
    """The picks of a layer's base, refused if they are all above its ``top``."""
    if horizon is None:
        raise InputError("A layer needs its top too: pass horizon with base.")
    axis = schema.time_axis(data) if "time" in data.dims else None
    bottom = schema.picks(data, base, axis, "base")
    thickness = bottom - top
    if thickness.chunks is None and (thickness <= 0).any() and not (thickness > 0).any():
        raise InputError("base must be later than horizon; swap the two.")
    return bottom


def _batch_bytes(source: _EventData) -> int:
    if source.core != ["time"]:
        return _BATCH_WITH_TIME if "time" in source.core else _BATCH_WITHOUT_TIME
    wanted = _BATCH_TRACES * source.data.sizes["time"] * source.data.dtype.itemsize
    return min(max(wanted, _BATCH_WITH_TIME), _LARGEST_BATCH)


def _sine(data: xr.DataArray) -> xr.DataArray:
    if "angle" not in data.coords:
        return xr.DataArray(0.0)
    return xr.DataArray(np.sin(np.deg2rad(schema.angles(data).variable)))


def _interference(spectrum: xr.DataArray, resolved: xr.DataArray) -> xr.DataArray:
    """The flag for spectra that have most of their energy in bands that are not resolved."""
    clear = resolved.sel(frequency=spectrum["frequency"].values).astype(bool)
    inputs = [(spectrum, ["frequency"]), (clear, ["frequency"])]
    outputs = {"flag": Output((), flags.DTYPE)}
    return blocks.apply(band_averages.interference, inputs, outputs)["flag"]
