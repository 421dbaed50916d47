"""Wavelets in true scale, measured from the traces."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from qxr import blocks, schema
from qxr.avf.pooling import Pool, pooled_mean
from qxr.blocks import Output
from qxr.errors import InputError, require_positive
from qxr.kernels.wavelets import extraction as kernel


def wavelet(
    ds: xr.Dataset, reference: Any, reflectivity: Any, length: float, pool: Pool
) -> xr.DataArray:
    """See ``ds.avf.wavelet``."""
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
    output = {"wavelet": Output(("lag",), schema.real_type(amplitude.dtype))}
    sizes: dict[Any, int] = {"lag": 2 * half + 1}
    if isinstance(reference, slice):
        gate = amplitude.sel(time=slice(reference.start, reference.stop))
        if gate.sizes["time"] < 2 * half + 1:
            raise InputError(
                f"The slice holds {gate.sizes['time']} samples, fewer than the wavelet's "
                f"{2 * half + 1}. "
                f"Give a longer one, in seconds from {axis.start:g} to {axis.end:g}."
            )
        size = 2 * scipy.fft.next_fast_len(gate.sizes["time"] // 2 + 2 * half, real=True)
        power = blocks.apply(
            kernel.power_spectrum,
            [(gate, ["time"]), (coefficient, [])],
            {"power": Output(("bin",), float)},
            sizes={"bin": size // 2 + 1},
            params={"size": size},
        )["power"]
        inputs = [(pooled_mean(power, pool, ["bin"]), ["bin"])]
        params = {"size": size, "half": half}
        values = blocks.apply(kernel.zero_phase, inputs, output, sizes=sizes, params=params)
    else:
        position = (schema.picks(amplitude, reference, axis, "reference") - axis.start) / axis.dt
        inputs = [(amplitude, ["time"]), (position, []), (coefficient, [])]
        each = blocks.apply(
            kernel.from_reflector, inputs, output, sizes=sizes, params={"half": half}
        )
        if pool is not None:
            pair = each["wavelet"], pooled_mean(each["wavelet"], pool, ["lag"])
            each = blocks.apply(kernel.aligned, [(array, ["lag"]) for array in pair], output)
        values = {"wavelet": pooled_mean(each["wavelet"], pool, ["lag"])}
    record = {"reference": reference, "reflectivity": reflectivity, "length": length, "pool": pool}
    lag = np.arange(-half, half + 1) * axis.dt
    return schema.array_result(values, ds, "avf.wavelet", record, {"lag": lag})
