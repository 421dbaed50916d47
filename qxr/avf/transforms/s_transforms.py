"""The three S-transforms: calibrated bands, non-redundant tiles, and the classical one."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.transforms import bands as banding
from qxr.errors import InputError, require_count
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms import fst as fst_kernel
from qxr.kernels.spectral.transforms import tiles as tile_kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_BIN = blocks.private("bin")

_BIN_ROUNDING = 1e-6
"""The share of their spacing by which rounding may put a Fourier frequency past a limit."""


def fst(ds: xr.Dataset, choice: banding.Choice, step: int) -> xr.Dataset:
    """See ``ds.avf.fst``."""
    amplitude, axis = schema.traces(ds)
    bands = banding.choose(axis, choice)
    step = require_count("step", step)
    kept = ds.isel(time=slice(None, None, step))
    cube = blocks.apply(
        fst_kernel.transform,
        [(amplitude, ["time"])],
        {"spectrum": Output(("frequency", "time"), schema.complex_type(amplitude.dtype))},
        sizes={"frequency": len(bands.centres), "time": kept.sizes["time"]},
        params={"bands": bands, "step": step},
        fills=True,
        batch_bytes=2**23 // step,
    )
    if "angle" in amplitude.dims:
        # The transform fills in mutes that were zeros, and an AVO fit must still leave them out.
        ends = dict.fromkeys(("first_live", "last_live"), Output((), float))
        cube |= blocks.apply(_live_times, [(amplitude, ["time"])], ends, params={"axis": axis})
    params = {
        "window": choice.window,
        "fmin": bands.centres[0],
        "fmax": bands.centres[-1],
        "bands_per_octave": choice.bands_per_octave if choice.frequency is None else None,
        "step": step,
    }
    coords = banding.coordinates(bands)
    return schema.result(cube, kept, "avf.fst", params, coords=coords, companions=True)


def _live_times(traces: Array, *, axis: schema.TimeAxis) -> dict[str, Array]:
    live = recorded(traces)
    first = np.where(live.any(axis=1), axis.start + axis.dt * live.argmax(axis=1), np.nan)
    last = axis.end - axis.dt * live[:, ::-1].argmax(axis=1)
    return {"first_live": first, "last_live": last}


def tiles(ds: xr.Dataset) -> xr.Dataset:
    """See ``ds.avf.tiles``."""
    amplitude, axis = schema.traces(ds)
    layout = tile_kernel.layout(axis.size, axis.dt)
    values = blocks.apply(
        tile_kernel.forward,
        [(amplitude, ["time"])],
        {"tiles": Output(("tile",), schema.complex_type(amplitude.dtype))},
        sizes={"tile": layout.frequency.size},
        fills=True,
        batch_bytes=2**22,
    )
    record = {"first_time": axis.start, "sample_interval": axis.dt, "samples": axis.size}
    coords = {
        "tile_frequency": ("tile", layout.frequency),
        "tile_time": ("tile", axis.start + layout.time, record),
    }
    return schema.result(values, ds, "avf.tiles", {}, coords=coords, companions=True)


def from_tiles(ds: xr.Dataset) -> xr.Dataset:
    """See ``ds.avf.from_tiles``."""
    values = schema.variable(ds, "tiles")
    record = ds["tile_time"].attrs if "tile_time" in ds.coords else {}
    if "samples" not in record:
        raise InputError(
            "from_tiles needs the coordinates that tiles() gave, with their attributes."
        )
    samples = int(record["samples"])
    dt = float(record["sample_interval"])
    time = tile_kernel.layout(samples, dt).time
    times = ds["tile_time"]
    if values.sizes.get("tile") != time.size or (
        times.chunks is None and not np.allclose(times, record["first_time"] + time)
    ):
        raise InputError(
            f"from_tiles needs all {time.size} tiles, in order. To remove some, set them to zero."
        )
    traces = blocks.apply(
        tile_kernel.inverse,
        [(values.astype(schema.complex_type(values.dtype), copy=False), ["tile"])],
        {"amplitude": Output(("time",), schema.real_type(values.dtype))},
        sizes={"time": samples},
        params={"samples": samples},
    )
    coords = {"time": float(record["first_time"]) + dt * np.arange(samples)}
    return schema.result(traces, ds, "avf.from_tiles", {}, coords=coords, companions=True)


def stockwell(ds: xr.Dataset, fmin: float | None, fmax: float | None) -> xr.Dataset:
    """See ``ds.avf.stockwell``."""
    from qxr.kernels.spectral.transforms import stockwell_loops

    amplitude, axis = schema.traces(ds)
    banding.check_band(fmin, fmax, axis.nyquist)
    frequency = np.fft.rfftfreq(axis.size, axis.dt)
    spacing = frequency[1]
    slack = _BIN_ROUNDING * spacing
    bins = np.flatnonzero(
        (frequency >= (fmin or 0) - slack) & (frequency <= (fmax or np.inf) + slack)
    )
    if not bins.size:
        raise InputError(
            f"No Fourier frequency lies between fmin and fmax: they are {spacing:g} Hz "
            "apart. Widen the band."
        )
    dtype = schema.complex_type(amplitude.dtype)
    if amplitude.chunks is None:
        blocks.require_memory(amplitude.size * bins.size * dtype.itemsize)
    spectra = blocks.apply(
        stockwell_loops.analytic_spectrum,
        [(amplitude, ["time"])],
        {"spectra": Output((_BIN,), dtype)},
        sizes={_BIN: frequency.size},
    )["spectra"]
    # Voices are rows too, so one long trace uses every core and splits into chunks.
    cube = blocks.apply(
        stockwell_loops.voices,
        [
            (spectra, [_BIN]),
            (~(abs(amplitude) < np.inf), ["time"]),
            (xr.DataArray(bins, dims="frequency"), []),
        ],
        {"spectrum": Output(("time",), dtype)},
        fills=True,
        batch_bytes=4 * blocks.BATCH_BYTES,  # a voice is little work beside the cost of a call
    )
    coords = {"frequency": ("frequency", frequency[bins], {"window": "stockwell"})}
    params = {"fmin": fmin, "fmax": fmax}
    return schema.result(cube, ds, "avf.stockwell", params, coords=coords, companions=True)
