"""A well's logs in seismic time, and the angle gather that they predict."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.kernels.core.types import Array
from qxr.kernels.wells import log_reflectivity
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

ELASTIC = ("vp", "vs", "rho")

_EACH = blocks.private("wavelet's angle")


def is_timed(rock: Any) -> bool:
    """Whether this is a tie, or logs on ``time``, and so no model of layers."""
    if not isinstance(rock, xr.Dataset) or "vp" not in rock or "layer" in rock.dims:
        return False
    return "well_time" in rock or "time" in rock.variables


def timed_logs(rock: Any, what: str) -> tuple[xr.Dataset, Hashable]:
    """``vp``, ``vs`` and ``rho`` in SI units with their ``seconds``, and their dimension."""
    if not is_timed(rock):
        raise InputError(
            f"{what} must be a tie, as from ds.avf.tie(well), or a Dataset of vp, vs and rho on "
            "two-way time."
        )
    rock = schema.standardize(rock)
    for name in ELASTIC:
        if name not in rock or (rock[name].chunks is None and not (rock[name] > 0).any()):
            cure = " Give the well one with qxr.predict_shear, before it is tied." * (name == "vs")
            raise InputError(f"{what} must have vp, vs and rho, but there is no {name}.{cure}")
    logs = xr.Dataset({name: schema.in_si(name, rock[name]) for name in ELASTIC})
    schema.require_rock_speed(logs["vp"])
    seconds = (
        rock["well_time"].variable if "well_time" in rock else schema.sparse_times(rock["time"])
    )
    if not seconds.ndim:
        raise InputError(f"{what} must run along time, but has a single time.")
    return logs.assign(seconds=seconds), "depth" if "depth" in seconds.dims else seconds.dims[0]


def well_gather(rock: xr.Dataset, wavelet: Any, frame: xr.Dataset, angle: Array) -> xr.Dataset:
    """The primaries of a tie or of logs on ``time``, at the times of ``frame``."""
    logs, along = timed_logs(rock, "The well")
    axis = schema.time_axis(frame)
    source = schema.as_wavelet(wavelet, axis.dt)
    by_angle = schema.wavelet_by_angle(source, angle, _EACH)
    by_angle = schema.match(by_angle, logs, "wavelet", core=["lag", _EACH])
    whole = logs[list(ELASTIC)].to_dataarray().notnull().all("variable")
    if whole.chunks is None and "depth" in whole.dims and not whole.all():
        warn(f"{1 - whole.mean():.0%} of the logs lack vp, vs or rho, and give no reflections.")
    traces = blocks.apply(
        log_reflectivity.gathers,
        [
            *((logs[name], [along]) for name in ("seconds", *ELASTIC)),
            (by_angle, [_EACH, "lag"]),
        ],
        {"amplitude": Output(("angle", "time"), float)},
        sizes={"time": axis.size, "angle": angle.size},
        params={
            "sines": np.sin(np.deg2rad(angle)),
            "sampling": log_reflectivity.Sampling(*axis),
            "first_lag": float(source["lag"][0]),
        },
    )
    used = by_angle.rename({_EACH: "angle"}) if "angle" in source.dims else by_angle.squeeze(_EACH)
    variables = {**traces, "wavelet": used}
    coords = {"angle": angle, "time": frame["time"].variable, "lag": source["lag"].values}
    return schema.marked(schema.result(variables, logs, "synthesize", {}, coords=coords), flat=True)
