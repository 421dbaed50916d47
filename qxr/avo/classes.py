"""AVO anomalies: how far each sample is from the survey's background trend, and its class."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo.conversion import intercept_and_gradient
from qxr.kernels.avo import classes as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_MOST_SAMPLES = 200_000  # for the trend, which they fix to a fraction of a percent
_MOST_LINES = 8  # along each dimension but the last, so that few chunks are needed first
_ONE = blocks.private("sample")


def classify(ds: xr.Dataset, vp_vs: Any) -> xr.Dataset:
    """See ``ds.avo.classify``."""
    intercept, gradient = (values.real for values in intercept_and_gradient(ds, vp_vs))
    fold = ds["fold"].variable if "fold" in ds else xr.Variable((), 1)
    pooled = [dim for dim in intercept.dims if dim != "frequency"]
    chosen = _sample({dim: intercept.sizes[dim] for dim in pooled})
    trend = blocks.apply(
        kernel.trend,
        [
            (v.set_dims(dict(intercept.sizes)).isel(chosen), pooled)
            for v in (intercept, gradient, fold)
        ],
        dict.fromkeys(kernel.Trend._fields, Output((), intercept.dtype)),
    )
    fullest = fold.isel(chosen, missing_dims="ignore").max().clip(min=1)
    error = ds["gradient_std"].variable if "gradient_std" in ds else xr.Variable((), 0.0)
    samples = [
        v.set_dims(dict(intercept.sizes)) for v in (intercept, gradient, fold / fullest, error)
    ]
    last = ["time" if "time" in intercept.dims else _ONE]
    found = blocks.apply(
        kernel.classify,
        [
            *((v if last[0] in v.dims else v.set_dims([*v.dims, _ONE]), last) for v in samples),
            *((trend[name], []) for name in kernel.Trend._fields),
        ],
        {"anomaly": Output(last, intercept.dtype), "avo_class": Output(last, np.int8)},
    )
    found = {name: v.isel({_ONE: 0}, missing_dims="ignore") for name, v in found.items()}
    variables: dict[Any, Any] = {"intercept": intercept, "gradient": gradient, **ds.data_vars}
    out = schema.result(variables | found | trend, ds, "avo.classify", {"vp_vs": vp_vs})
    out["avo_class"].attrs |= {
        "flag_values": np.array(list(kernel.MEANINGS.values()), np.int8),
        "flag_meanings": " ".join(kernel.MEANINGS),
    }
    return out


def _sample(sizes: dict[Hashable, int]) -> dict[Hashable, slice]:
    """Whole traces, evenly spread over a survey whatever the order of its dimensions."""
    order = [*schema.SURVEY_DIMS, *sorted(map(str, sizes))]
    if np.prod(list(sizes.values())) <= _MOST_SAMPLES:
        return {}
    dims = sorted(
        {d for d in sizes if sizes[d] > 1} - {"time"}, key=lambda dim: order.index(str(dim))
    )
    room, chosen = max(_MOST_SAMPLES // sizes.get("time", 1), 1), {}
    for number, dim in enumerate(dims):
        share = int(room ** (1 / (len(dims) - number)) + 1e-9)
        count = min(share, _MOST_LINES) if "time" in sizes and dim != dims[-1] else share
        step = -(-sizes[dim] // max(count, 1))
        chosen[dim] = slice(step // 2, None, step)
        room = max(room // len(range(sizes[dim])[chosen[dim]]), 1)
    return chosen
