"""Q between reflections, from stacks and from offset gathers."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import blocks, schema
from qxr.avf.bands import check_band
from qxr.avf.pooling import Pool, pooled_mean
from qxr.blocks import Output
from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.kernels.interval_q import pair_spectra, pairs
from qxr.kernels.interval_q.pairs import COLUMNS
from qxr.kernels.spectral import gates


def interval_q(
    ds: xr.Dataset,
    horizons: Any,
    model: Any,
    method: str,
    band: Band,
    window_length: float | None,
    pool: Pool,
) -> xr.Dataset:
    """See ``ds.avf.interval_q``."""
    require_choice("method", method, ("lssi", "spectral_ratio", "centroid", "peak"))
    amplitude, axis = schema.traces(ds)
    check_band(*band, axis.nyquist)
    if window_length is not None:
        window_length = require_positive("window_length", window_length)
        if not 8 * axis.dt <= window_length <= axis.end - axis.start:
            raise InputError(
                f"window_length={window_length:g} must be in seconds, from {8 * axis.dt:g} up to "
                f"the traces' {axis.end - axis.start:g}."
            )
    if (horizons is None) == (model is None):
        raise InputError("Give either horizons, for a stack, or model=, for offset gathers.")
    if schema.is_stretched(ds):
        raise InputError(
            "These gathers are flattened, and NMO stretch changes their spectra as loss does. Use "
            "the gathers from before nmo, undo it with nmo(velocity, inverse=True), or stack the "
            "near offsets."
        )
    if model is None:
        table, top, base = _on_stack(amplitude, axis, horizons, method, band, window_length, pool)
    elif pool is not None:
        raise InputError("pool is for stacks; a gather's traces are fitted together already.")
    else:
        table, top, base = _on_gathers(ds, model, method, band, window_length)

    with_factor = model is not None and method == "spectral_ratio"
    names = (*COLUMNS, "error_factor") if with_factor else COLUMNS
    fit = schema.named_columns(table, names, amplitude.dtype)
    params = {
        "method": method,
        "fmin": band[0],
        "fmax": band[1],
        "window_length": window_length,
        "pool": pool,
    }
    variables = {**schema.q_estimate(fit), "top": top, "base": base}
    coords = {"layer": np.arange(table.sizes["layer"])}
    return schema.result(variables, ds, "avf.interval_q", params, coords=coords, sides=[top])


def _on_stack(
    amplitude: xr.DataArray,
    axis: schema.TimeAxis,
    horizons: Any,
    method: str,
    band: Band,
    window: float | None,
    pool: Pool,
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    times = schema.several_picks(amplitude, horizons, axis, "layer").transpose(..., "layer")
    if times.sizes["layer"] < 2:
        raise InputError("An interval needs two horizons or more, top first.")
    top, base = times.isel(layer=slice(-1)), times.isel(layer=slice(1, None))
    if times.chunks is None:
        gaps = (base - top).values.reshape(-1, top.sizes["layer"])
        if (wrong := (gaps <= 0).any(axis=0) & ~(gaps > 0).any(axis=0)).any():
            raise InputError(
                f"Horizon {wrong.argmax() + 1} is not below the one before; list them top first."
            )
    longest = window or gates.longest_default(axis.dt)
    sizes = {"layer": top.sizes["layer"], "_pair": 2, "_fact": 4, "_column": len(COLUMNS)}
    sizes["_bin"] = gates.fft_size(longest, axis.dt) // 2 + 1
    inputs: list[blocks.Input] = [(amplitude, ["time"]), (times - axis.start, ["layer"])]
    measuring = {"dt": axis.dt, "window": window, "band": band}
    fitting = {
        "dt": axis.dt,
        "longest": longest,
        "band": band,
        "method": method,
        "pooled": pool is not None,
    }
    batch = max(axis.size * amplitude.dtype.itemsize * 40_000 // sizes["_bin"] // sizes["layer"], 1)
    if pool is None:
        outputs, params = (
            {"table": Output(("layer", "_column"), float)},
            {"measuring": measuring, "fitting": fitting},
        )
        return (
            blocks.apply(
                pair_spectra.measure_and_estimate,
                inputs,
                outputs,
                sizes=sizes,
                params=params,
                batch_bytes=batch,
            )["table"],
            top,
            base,
        )

    outputs = {
        "spectra": Output(("layer", "_pair", "_bin"), float),
        "facts": Output(("layer", "_fact"), float),
        "flag": Output(("layer",), flags.DTYPE),
    }
    each = blocks.apply(
        pair_spectra.on_stack, inputs, outputs, sizes=sizes, params=measuring, batch_bytes=batch
    )
    core = ("layer", "_pair", "_bin", "_fact")
    spectra, facts, flag = (
        pooled_mean(each["spectra"], pool, core),
        pooled_mean(each["facts"], pool, core),
        each["flag"],
    )
    if pool == "all":
        others = [dim for dim in flag.dims if dim != "layer"]
        flag, top, base = (
            flag.where(flag != flags.NO_DATA, 255).min(others),
            *(pooled_mean(t, pool, core) for t in (top, base)),
        )
        flag = flag.where(flag != 255, flags.NO_DATA).astype(flags.DTYPE)
    inputs = [(spectra, ["_pair", "_bin"]), (facts, ["_fact"]), (flag, [])]
    table = blocks.apply(
        pairs.estimate, inputs, {"table": Output(("_column",), float)}, sizes=sizes, params=fitting
    )
    return table["table"], top, base


def _on_gathers(
    ds: xr.Dataset, model: Any, method: str, band: Band, window: float | None
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    from qxr.kernels.interval_q import lssi

    amplitude, axis = schema.traces(ds)
    along = schema.gather_dim(ds)
    model = schema.ray_model(model, least=2)[["thickness", "vp"]]
    model = schema.interpolate(model, amplitude, "model", core=["layer"])
    finite = model.isel(layer=slice(-1))
    spans = (2 * finite["thickness"] / finite["vp"]).transpose(..., "layer")
    base = spans.cumsum("layer", skipna=False)
    dims = ("layer", "_column") if method == "lssi" else (along, "layer", "_column")
    table = blocks.apply(
        lssi.on_gathers,
        [
            (amplitude, [along, "time"]),
            (schema.offsets(ds), [along]),
            (model["thickness"], ["layer"]),
            (model["vp"], ["layer"]),
        ],
        {"table": Output(dims, float)},
        sizes={"layer": finite.sizes["layer"], "_column": len(COLUMNS) + (method != "lssi")},
        params={"settings": lssi.Settings(axis.start, axis.dt, window, band, method)},
    )["table"]
    return table, base.shift(layer=1, fill_value=0.0), base
