"""Q between reflections, from stacks and from offset gathers."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from qxr import blocks, schema
from qxr.avf.bands import check_band
from qxr.avf.pooling import Pool, pooled_mean
from qxr.blocks import Output
from qxr.errors import InputError, require_choice, require_positive
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.kernels.interval_q import pair_spectra, pairs
from qxr.kernels.interval_q.estimate import Estimate, Settings
from qxr.kernels.interval_q.pair_spectra import PairSpectra

_BIN = blocks.private("bin")
_FEWEST_SAMPLES = 8  # in a window; a shorter one must be in other units than seconds
_BINS_IN_BATCH = 40_000  # values of spectra, so that a batch's dozen arrays stay in cache

Fields = dict[str, xr.DataArray]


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
    settings = Settings(axis.start, axis.dt, _window(window_length, axis), band, method)
    if (horizons is None) == (model is None):
        raise InputError("Give either horizons, for a stack, or model=, for offset gathers.")
    if schema.is_stretched(ds):
        raise InputError(
            "These gathers are flattened, and NMO stretch changes their spectra as loss does. Use "
            "the gathers from before nmo, undo it with nmo(velocity, inverse=True), or stack the "
            "near offsets."
        )
    if model is None:
        fit, top, base = _on_stack(amplitude, axis, horizons, settings, pool)
    elif pool is not None:
        raise InputError("pool is for stacks; a gather's traces are fitted together already.")
    else:
        fit, top, base = _on_gathers(ds, model, settings)
    params = {
        "method": method,
        "fmin": band[0],
        "fmax": band[1],
        "window_length": settings.window,
        "pool": pool,
    }
    variables = {**schema.q_estimate(fit), "top": top, "base": base}
    coords = {"layer": np.arange(top.sizes["layer"])}
    return schema.result(variables, ds, "avf.interval_q", params, coords=coords, sides=[top])


def _window(length: float | None, axis: schema.TimeAxis) -> float | None:
    if length is None:
        return None
    length, shortest = require_positive("window_length", length), _FEWEST_SAMPLES * axis.dt
    if not shortest <= length <= axis.end - axis.start:
        raise InputError(
            f"window_length={length:g} must be in seconds, from {shortest:g} up to "
            f"the traces' {axis.end - axis.start:g}."
        )
    return length


def _outputs(dims: tuple[Hashable, ...], dtype: DTypeLike) -> dict[str, Output]:
    """The fields of an ``Estimate``, in the precision of the traces."""
    return dict.fromkeys(Estimate._fields, Output(dims, dtype)) | {
        "flag": Output(dims, flags.DTYPE)
    }


def _on_stack(
    amplitude: xr.DataArray, axis: schema.TimeAxis, horizons: Any, settings: Settings, pool: Pool
) -> tuple[Fields, xr.DataArray, xr.DataArray]:
    """The fit of each interval, and its top and base."""
    times = _ordered_picks(amplitude, axis, horizons)
    top, base = times.isel(layer=slice(-1)), times.isel(layer=slice(1, None))
    layers, bins = top.sizes["layer"], settings.frequency.size
    on_traces = partial(
        blocks.apply,
        inputs=[(amplitude, ["time"]), (times - axis.start, ["layer"])],
        sizes={"layer": layers, _BIN: bins},
        params={"settings": settings},
        batch_bytes=axis.size * amplitude.dtype.itemsize * _BINS_IN_BATCH // (bins * layers),
    )
    if pool is None:
        return on_traces(pairs.on_stack, outputs=_outputs(("layer",), amplitude.dtype)), top, base

    outputs = dict.fromkeys(PairSpectra._fields, Output(("layer",), float))
    outputs["top"] = outputs["base"] = Output(("layer", _BIN), float)
    outputs["flag"] = Output(("layer",), flags.DTYPE)
    spectra = _pooled(on_traces(pair_spectra.on_stack, outputs=outputs), pool)
    fit = blocks.apply(
        pairs.from_pooled,
        [(values, [_BIN] if _BIN in values.dims else []) for values in spectra.values()],
        _outputs((), amplitude.dtype),
        params={"settings": settings},
    )
    if pool == "all":
        top, base = (pooled_mean(times, pool, ["layer"]) for times in (top, base))
    return fit, top, base


def _ordered_picks(amplitude: xr.DataArray, axis: schema.TimeAxis, horizons: Any) -> xr.DataArray:
    """The horizons along ``layer``, refused if one is nowhere below the one before."""
    times = schema.several_picks(amplitude, horizons, axis, "layer").transpose(..., "layer")
    if times.sizes["layer"] < 2:
        raise InputError("An interval needs two horizons or more, top first.")
    if times.chunks is None:
        gaps = np.diff(times.values).reshape(-1, times.sizes["layer"] - 1)
        if (wrong := (gaps <= 0).any(axis=0) & ~(gaps > 0).any(axis=0)).any():
            raise InputError(
                f"Horizon {wrong.argmax() + 1} is not below the one before; list them top first."
            )
    return times


def _pooled(spectra: Fields, pool: Pool) -> Fields:
    """Mean spectra, with each trace's own flag; or, for a whole survey, its best trace's."""
    flag = spectra["flag"]
    if pool == "all":
        worst = np.iinfo(flags.DTYPE).max
        others = [dim for dim in flag.dims if dim != "layer"]
        flag = flag.where(flag != flags.NO_DATA, worst).min(others)
        flag = flag.where(flag != worst, flags.NO_DATA).astype(flags.DTYPE)
    return {
        name: flag if name == "flag" else pooled_mean(values, pool, ("layer", _BIN))
        for name, values in spectra.items()
    }


def _on_gathers(
    ds: xr.Dataset, model: Any, settings: Settings
) -> tuple[Fields, xr.DataArray, xr.DataArray]:
    """The fit of each of the model's layers, and its vertical top and base."""
    from qxr.kernels.interval_q import gathers

    amplitude, _ = schema.traces(ds)
    along = schema.gather_dim(ds)
    model = schema.ray_model(model, least=2)[["thickness", "vp"]]
    model = schema.interpolate(model, amplitude, "model", core=["layer"])
    finite = model.isel(layer=slice(-1))
    spans = (2 * finite["thickness"] / finite["vp"]).transpose(..., "layer")
    base = spans.cumsum("layer", skipna=False)
    joint = settings.method == "lssi"
    outputs = _outputs(("layer",) if joint else (along, "layer"), amplitude.dtype)
    if settings.method == "spectral_ratio":
        outputs["error_factor"] = outputs["inverse_q"]
    fit = blocks.apply(
        gathers.jointly if joint else gathers.by_trace,
        [
            (amplitude, [along, "time"]),
            (schema.offsets(ds), [along]),
            (model["thickness"], ["layer"]),
            (model["vp"], ["layer"]),
        ],
        outputs,
        sizes={"layer": finite.sizes["layer"]},
        params={"settings": settings},
    )
    return fit, base.shift(layer=1, fill_value=0.0), base
