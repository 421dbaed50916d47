"""Wavelets in true scale, measured from the traces."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.kernels.wavelets import extraction as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.pooling import Pool, pooled_mean

_BIN = blocks.private("bin")


def wavelet(
    ds: xr.Dataset,
    reference: float | xr.DataArray | slice,
    *,
    reflectivity: float | xr.DataArray,
    length: float = 0.2,
    pool: Pool = None,
) -> xr.DataArray:
    """Each trace's wavelet, in the true scale that ``invert_q`` needs.

    The trace x is taken as the wavelet w convolved with the coefficients r. With a taper g::

        at a horizon t₀:  w(lag) = x(t₀ + lag)/r
        in a gate:        |W(f)|² = |FFT(g x)|² / (r² Σ g²)

    Parameters
    ----------
    reference
        A horizon on an isolated reflector of known coefficient; the wavelet is the trace
        there, tapered at its ends only. Or a ``slice`` of time, for a zero-phase wavelet
        with the spectrum of that gate, assuming white reflectivity.
    reflectivity
        The reflector's coefficient, with its sign; or the RMS coefficient per sample in
        the gate, negative for data of reversed polarity. 1/Q scales with it, so an error
        here is an equal error in Q.
    length
        The wavelet's length in seconds.
    pool
        ``"all"`` for one wavelet for the survey, or traces to average by dimension, such
        as ``{"crossline": 21}``. Wavelets from a horizon are aligned before they are averaged.

    Returns
    -------
    A DataArray on ``lag``, and on the survey's dimensions unless ``pool="all"``.

    Raises
    ------
    InputError
        If the reference is shorter than the wavelet.

    References
    ----------
    White and Simm (2003), "Tutorial: good practice in well ties".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
    >>> trace = qxr.synthesize(model, 700 * qxr.ricker(30, 0.002), time=1)
    >>> round(trace.avf.wavelet(0.5, reflectivity=0.2).max().item())
    700
    """
    amplitude, axis = schema.traces(ds)
    half = round(require_positive("length", length) / axis.dt / 2)
    if not 2 <= half <= axis.size // 2:
        raise InputError(
            f"length={length:g} must be in seconds, from {4 * axis.dt:g} up to the traces' "
            f"{axis.end - axis.start:g}."
        )
    coefficient = schema.quantity("reflectivity", reflectivity, like=amplitude)
    if coefficient.chunks is None and ((abs(coefficient) > 1) | (coefficient == 0)).any():
        raise InputError("reflectivity is a reflection coefficient: between -1 and 1, and not 0.")
    if isinstance(reference, slice):
        values = from_gate(amplitude, axis, reference, coefficient, half, pool)
    else:
        values = _from_reflector(amplitude, axis, reference, coefficient, half, pool)
    record = {"reference": reference, "reflectivity": reflectivity, "length": length, "pool": pool}
    lag = np.arange(-half, half + 1) * axis.dt
    return schema.array_result({"wavelet": values}, ds, "avf.wavelet", record, {"lag": lag})


def from_gate(
    amplitude: xr.DataArray,
    axis: schema.TimeAxis,
    times: slice,
    reflectivity: xr.DataArray,
    half: int,
    pool: Pool,
) -> xr.DataArray:
    """The zero-phase wavelet that has the pooled power spectrum of a gate."""
    gate = amplitude if times == slice(None) else amplitude.sel(time=slice(times.start, times.stop))
    if gate.sizes["time"] < 2 * half + 1:
        raise InputError(
            f"The slice holds {gate.sizes['time']} samples, fewer than the wavelet's "
            f"{2 * half + 1}. "
            f"Give a longer one, in seconds from {axis.start:g} to {axis.end:g}."
        )
    # The padding keeps the autocorrelation from wrapping round onto the lags that are used.
    size = 2 * scipy.fft.next_fast_len(gate.sizes["time"] // 2 + 2 * half, real=True)
    power = blocks.apply(
        kernel.power_spectrum,
        [(gate, ["time"]), (reflectivity, [])],
        {"power": Output((_BIN,), float)},
        sizes={_BIN: size // 2 + 1},
        params={"size": size},
    )["power"]
    # Power has no sign, so the polarity is pooled beside it, over the same live traces.
    live = power.isel({_BIN: 0}).notnull()
    signs = xr.DataArray((reflectivity.variable / abs(reflectivity.variable)) * live.variable)
    signs = signs.where(live).transpose(*live.dims)
    polarity = _pooled(signs, pool)
    return blocks.apply(
        kernel.zero_phase,
        [(_pooled(power, pool), [_BIN]), (polarity, [])],
        {"wavelet": Output(("lag",), schema.real_type(amplitude.dtype))},
        sizes={"lag": 2 * half + 1},
        params={"size": size, "half": half},
    )["wavelet"]


def _from_reflector(
    amplitude: xr.DataArray,
    axis: schema.TimeAxis,
    horizon: Any,
    coefficient: xr.DataArray,
    half: int,
    pool: Pool,
) -> xr.DataArray:
    """The reflection at a horizon divided by its coefficient, aligned before it is pooled."""
    output = {"wavelet": Output(("lag",), schema.real_type(amplitude.dtype))}
    position = (schema.picks(amplitude, horizon, axis, "reference") - axis.start) / axis.dt
    each = blocks.apply(
        kernel.from_reflector,
        [(amplitude, ["time"]), (position, []), (coefficient, [])],
        output,
        sizes={"lag": 2 * half + 1},
        params={"half": half},
    )["wavelet"]
    if pool is None:
        return each
    pilot = _pooled(each, pool)
    aligned = blocks.apply(kernel.aligned, [(each, ["lag"]), (pilot, ["lag"])], output)["wavelet"]
    return _pooled(aligned, pool)


def _pooled(values: xr.DataArray, pool: Pool) -> xr.DataArray:
    """The mean over each pool. Angles have wavelets of their own, which ``"all"`` keeps apart."""
    return pooled_mean(values, pool, [_BIN, "lag", *(["angle"] if pool == "all" else [])])
