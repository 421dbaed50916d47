"""Inverse Q filtering."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from qxr import blocks, schema
from qxr.blocks import Output
from qxr.errors import InputError, require_positive
from qxr.kernels.propagation import compensation

_MOST_GAIN = 200  # dB


def compensate(
    ds: xr.Dataset, q: Any, gain_limit_db: float, reference_frequency: float
) -> xr.Dataset:
    """See ``ds.avf.compensate``."""
    amplitude, _ = schema.traces(ds)
    if not 0 <= gain_limit_db <= _MOST_GAIN:
        raise InputError(f"gain_limit_db must be from 0 to {_MOST_GAIN}, not {gain_limit_db}.")
    reference = require_positive("reference_frequency", reference_frequency)
    intervals = (
        _from_estimate(q, amplitude) if isinstance(q, xr.Dataset) else _from_values(q, amplitude)
    )
    restored = blocks.apply(
        compensation.compensate,
        [(amplitude, ["time"]), *((values, ["layer"]) for values in intervals)],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={
            "time": ds["time"].values * 1.0,
            "gain_limit": 10 ** (gain_limit_db / 20),
            "reference": reference,
        },
    )
    params = {"q": q, "gain_limit_db": gain_limit_db, "reference_frequency": reference}
    return schema.result(restored, ds, "avf.compensate", params, sides=intervals, companions=True)


def _from_estimate(estimate: xr.Dataset, data: xr.DataArray) -> list[xr.DataArray]:
    if not {"inverse_q", "top", "base"} <= set(estimate.variables):
        raise InputError(
            "q must be a number, a DataArray of interval Q, or the result of interval_q."
        )
    if "layer" not in estimate.dims:
        estimate = estimate.expand_dims("layer")
    inverse_q = estimate["inverse_q"]
    if "trusted" in estimate:
        inverse_q = inverse_q.where(estimate["trusted"] > 0.5)
        if inverse_q.chunks is None and inverse_q.isnull().all():
            warnings.warn(
                "No interval is trusted, so nothing is compensated. Try pool=.", stacklevel=4
            )
    parts = (estimate["top"], estimate["base"], inverse_q)
    return [schema.match(part.astype(float), data, "Q estimate", core=["layer"]) for part in parts]


def _from_values(q: Any, data: xr.DataArray) -> list[xr.DataArray]:
    if isinstance(q, xr.DataArray) and "layer" in q.dims:
        raise InputError("q on 'layer' has no times; pass the whole result of interval_q.")
    if isinstance(q, xr.DataArray) and "time" in q.dims:
        q = q if "time" in q.coords else schema.match(q, data, "q").assign_coords(time=data["time"])
        q = q.assign_coords(time=schema.sparse_times(q["time"])).sortby("time")
        edges = np.concatenate([[0], q["time"].values[1:], [np.inf]])
        q = q.drop_vars("time").rename(time="layer")
    else:
        edges = np.array([0, np.inf])
    quality = schema.quantity("q", q, like=data, above=0)
    if quality.chunks is None and (quality < 1).any():
        raise InputError(f"q reaches {float(quality.min()):g}. Give Q, not 1/Q.")
    quality = quality if "layer" in quality.dims else quality.expand_dims("layer")
    return [
        xr.DataArray(edges[:-1], dims="layer"),
        xr.DataArray(edges[1:], dims="layer"),
        1 / quality,
    ]
