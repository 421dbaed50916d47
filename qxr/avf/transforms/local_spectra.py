"""Local spectra along a horizon."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.transforms import bands as banding
from qxr.errors import InputError
from qxr.kernels.spectral.transforms import local_spectra
from qxr.lazy import blocks
from qxr.lazy.blocks import Output


def spectra(
    ds: xr.Dataset, horizon: Any, wavelet: Any, neighbours: Any, choice: banding.Choice
) -> xr.Dataset:
    """See ``ds.avf.spectra``."""
    amplitude, axis = schema.traces(ds)
    bands = banding.choose(axis, choice)
    horizon = ds.get("horizon") if horizon is None else horizon
    if horizon is None:
        raise InputError("spectra needs a horizon: a time in seconds, or a DataArray of them.")
    picks = schema.picks(amplitude, horizon, axis)
    inputs: list[blocks.Input] = [(amplitude, ["time"]), (picks - axis.start, [])]
    if neighbours is not None:
        along = blocks.private("neighbour")
        listed = schema.several_picks(amplitude, neighbours, None, along)
        inputs.append((listed - axis.start, [along]))
    dtype = schema.complex_type(amplitude.dtype)
    sizes: dict[Any, int] = {"frequency": len(bands.centres)}
    variables = blocks.apply(
        local_spectra.at_picks,
        inputs,
        {"spectrum": Output(("frequency",), dtype), "resolved": Output(("frequency",), bool)},
        sizes=sizes,
        params={"bands": bands},
        batch_bytes=2**20,
    )
    variables["horizon"] = picks
    coords = banding.coordinates(bands)
    wavelet = ds.get("wavelet") if wavelet is None else wavelet
    if wavelet is not None:
        placed = schema.wavelet_on(amplitude, wavelet, axis.dt)
        averages = blocks.apply(
            local_spectra.wavelet_averages,
            [(placed, ["lag"])],
            {"averages": Output(("frequency",), dtype)},
            sizes=sizes,
            params={"first_lag": float(placed["lag"][0]), "bands": bands},
            batch_bytes=2**16,
        )["averages"]
        with np.errstate(invalid="ignore"):
            variables["rpp"] = variables["spectrum"] / averages
        variables["wavelet"] = placed
        coords["lag"] = placed["lag"].values
    params = {"window": choice.window, "fmin": bands.centres[0], "fmax": bands.centres[-1]}
    return schema.result(variables, ds, "avf.spectra", params, coords=coords, sides=[picks])
