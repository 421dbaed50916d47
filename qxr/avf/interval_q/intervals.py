"""Q between reflections, from stacks and from offset gathers."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from qxr import schema
from qxr.avf.interval_q.contrasts import of_horizons, of_model
from qxr.avf.transforms.bands import check_band
from qxr.errors import InputError, require_choice, require_positive, warn
from qxr.kernels.core import flags
from qxr.kernels.core.types import Band
from qxr.kernels.interval_q import checks
from qxr.kernels.interval_q.estimate import Estimate, GateSettings
from qxr.kernels.interval_q.pairs import fit as pairs
from qxr.kernels.interval_q.pairs import neighbours, pools
from qxr.kernels.interval_q.pairs.neighbours import APART
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.pooling import Pool, neighbour_dim, pool_widths, pooled_mean, pooled_sum

_BIN, _GATE, _FAULT = (blocks.private(name) for name in ("bin", "gate", "fault"))
_HORIZON = blocks.private("horizon")

_FEWEST_SAMPLES = 8
"""The fewest samples in a window. A shorter ``window_length`` was probably not given in seconds."""

_BINS_IN_BATCH = 120_000
"""The spectral values in one call of the kernel. With fewer, Python's overhead dominates, and more
would not fit the processor's cache."""

_TERM_BYTES = 2 * (16 + 8) * _BINS_IN_BATCH
"""The bytes of one batch's ``pools.Terms``: for each of two gates, a complex value and a power."""

_TERMS = dict.fromkeys(pools.Terms._fields, Output(("layer",), float)) | {
    "values": Output(("layer", _GATE, _BIN), complex),
    "power": Output(("layer", _GATE, _BIN), float),
    "noise": Output(("layer", _GATE), float),
    "faults": Output(("layer", _FAULT), float),
    "flag": Output(("layer",), flags.DTYPE),
}

_UNSHARED = {"unshared": _TERMS["power"], "pairs": _TERMS["weight"]}

Fields = dict[str, xr.DataArray]
_Outputs = dict[str, Output]

_MANY = 0.1  # of a batch of estimates, that must be inconsistent for a warning. Chance flags few

_GATHER_BATCH_BYTES = 2**23
"""The bytes of gathers that are fitted together, for a model of one layer. The fit's own arrays
grow with the layers, so more layers take fewer gathers."""


def interval_q(
    ds: xr.Dataset,
    horizons: Sequence[float | xr.DataArray] | None = None,
    *,
    model: xr.Dataset | None = None,
    method: str = "lssi",
    fmin: float | None = None,
    fmax: float | None = None,
    window_length: float | None = None,
    pool: Pool = None,
    reflectivity: Sequence[float | xr.DataArray] | xr.DataArray | xr.Dataset | None = None,
) -> xr.Dataset:
    """The Q between reflections, from how their amplitude spectra differ.

    A reflection whose ray spends the time t(k) in layer k has the spectrum::

        ln |A(f)| = B + ln |S(f)| − πf Σ t(k)/Q(k)

    Its level B and the source S are unknown, and drop out of the fit. The centroid and peak methods
    find the t/Q that moves the upper reflection's centroid or peak to the lower one's.

    Parameters
    ----------
    horizons
        On a stack: two or more times in seconds, top first. Each trace is fitted apart.
    model
        Or, on offset gathers with no NMO: layers whose interfaces are the reflections. It
        may vary along the survey, and be a few percent wrong. If its densities differ between
        layers, it also serves as ``reflectivity``.
    method
        ``"lssi"`` fits every reflection on every trace of a gather at once (Xu, Sun and
        Jin), and on a stack is the spectral ratio. ``"spectral_ratio"``, ``"centroid"`` and
        ``"peak"`` take one pair at a time: on gathers they keep ``offset``, and leave
        layer 0 NaN.
    fmin, fmax
        The band in Hz. The default is where the signal stands above the noise.
        ``fmin=0`` is as low as the window can measure.
    window_length
        Seconds, centred on each event. The default is what the events' spacing allows, up
        to 0.3 s.
    pool
        On a stack, traces that are fitted as one, with less noise: a count by dimension, such
        as ``{"crossline": 21}``, or ``"all"``.
    reflectivity
        Each horizon's signed coefficient at normal incidence, top first, or a model with
        densities whose interfaces are the horizons. What a contrast in Q does to a
        reflection is then corrected, and not only counted as error. Rock beyond the first
        and last horizons is taken as lossless, and the error allows for its not being so.

    Returns
    -------
    On ``layer``: ``q``, ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag``, ``usable``
    and ``trusted``; the ``top`` and ``base`` times; and the ``fmin``, ``fmax`` and
    ``window_length`` used. The spectral ratio on gathers adds Xu's ``error_factor`` u: it
    reads u times the true Q.

    Raises
    ------
    InputError
        If there are under two horizons, they are out of order, or the gathers are flattened.

    References
    ----------
    - Xu, Sun and Jin (2018), "Logarithmic spectral simultaneous inversion for interval-attenuation
      estimation".
    - Quan and Harris (1997), "Seismic attenuation tomography using the frequency shift method".
    - Zhang and Ulrych (2002), "Estimation of quality factors from CMP records".

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(inlines=3, crosslines=3, noise=0).compute()
    >>> fit = survey.avf.interval_q([survey.horizon, survey.base])
    >>> round(fit.q.isel(inline=1, crossline=1).item())
    12
    """
    amplitude, axis = schema.traces(ds)
    settings = gate_settings(axis, method, (fmin, fmax), window_length)
    if (horizons is None) == (model is None):
        raise InputError("Give either horizons, for a stack, or model=, for offset gathers.")
    require_unstretched(ds)
    if model is None:
        fit, top, base = _on_stack(amplitude, axis, horizons, reflectivity, settings, pool)
    elif pool is not None:
        raise InputError("pool is for stacks; a gather's traces are fitted together already.")
    else:
        fit, top, base = _on_gathers(ds, model, reflectivity, settings)
    params = {
        "method": method,
        "fmin": fmin,
        "fmax": fmax,
        "window_length": settings.window,
        "pool": {d: int(n) for d, n in pool.items()} if isinstance(pool, Mapping) else pool,
        "model": model,
        "reflectivity": reflectivity,
    }
    variables = {**schema.q_estimate(fit), "top": top, "base": base}
    coords = {"layer": np.arange(top.sizes["layer"])}
    return schema.result(variables, ds, "avf.interval_q", params, coords=coords, sides=[top])


def require_unstretched(ds: xr.Dataset) -> None:
    """Refuse gathers that ``nmo`` has flattened."""
    if schema.is_stretched(ds):
        raise InputError(
            "These gathers are flattened, and NMO stretch changes their spectra as loss does. Use "
            "the gathers from before nmo, undo it with nmo(velocity, inverse=True), or stack the "
            "near offsets."
        )


def reported(found: Any) -> Any:
    """A kernel's estimates, after a warning of the parts that differed, whose bits are taken out.

    Kernels call it, so a lazy estimate warns when it is computed.
    """
    flag = found.flag
    failed = (flag & flags.INCONSISTENT > 0).reshape(-1, flag.shape[-1])
    if failed.size and failed.mean(axis=0).max() > _MANY:
        warn(inconsistency([bit for bit in checks.PARTS if (flag & bit).any()]))
    flag &= flags.DTYPE(2 * flags.INCONSISTENT - 1)
    return found


def inconsistency(parts: list[int]) -> str:
    """The warning for estimates in which these ``checks.PARTS`` differed."""
    names = "; and ".join(checks.PARTS[k] for k in parts)
    return (
        f"Some estimates are flagged as inconsistent: {names} give different values of Q. "
        "Something other than loss shapes these spectra, such as noise, a filter, another wave, "
        "or a change of source or of coupling. Try a narrower band, or other intervals."
    )


def _reporting(kernel: Callable[..., Any], *arrays: Any, **params: Any) -> Any:
    return reported(kernel(*arrays, **params))


def gate_settings(
    axis: schema.TimeAxis, method: str, band: Band, length: float | None = None
) -> GateSettings:
    """The checked arguments of an estimate from gates, whose ``length`` may be left to it."""
    require_choice("method", method, ("lssi", "spectral_ratio", "centroid", "peak"))
    check_band(*band, axis.nyquist)
    if length is not None:
        length, shortest = require_positive("window_length", length), _FEWEST_SAMPLES * axis.dt
        if not shortest <= length <= axis.end - axis.start:
            raise InputError(
                f"window_length={length:g} must be in seconds, from {shortest:g} up to "
                f"the traces' {axis.end - axis.start:g}."
            )
    return GateSettings(axis.start, axis.dt, length, band, method)


def flagged_outputs(names: Sequence[str], dims: Sequence[Hashable], dtype: DTypeLike) -> _Outputs:
    """The fields of an estimate: its flag, and the rest in the precision of the traces."""
    return dict.fromkeys(names, Output(dims, dtype)) | {"flag": Output(dims, flags.DTYPE)}


def _on_stack(
    amplitude: xr.DataArray,
    axis: schema.TimeAxis,
    horizons: Any,
    reflectivity: Any,
    settings: GateSettings,
    pool: Pool,
) -> tuple[Fields, xr.DataArray, xr.DataArray]:
    """The fit of each interval, and its top and base."""
    times = _ordered_picks(amplitude, axis, horizons)
    top, base = times.isel(layer=slice(-1)), times.isel(layer=slice(1, None))
    known = of_horizons(reflectivity, amplitude, times.sizes["layer"], _HORIZON)
    outputs = flagged_outputs(Estimate._fields, ("layer",), amplitude.dtype)
    if pool is None:
        inputs = [(amplitude, ["time"]), (times - axis.start, ["layer"]), (known, [_HORIZON])]
        return _on_traces(partial(_reporting, pairs.on_stack), inputs, outputs, settings), top, base

    places = amplitude.isel(time=0, drop=True).broadcast_like(top.isel(layer=0, drop=True))
    widths = pool_widths(places, pool, ())
    along = neighbour_dim({d: places.sizes[d] for d, width in widths.items() if width != 1})
    terms = pool_terms(amplitude, times - axis.start, along, settings)
    sums = _summed(terms, "all" if pool == "all" else _sliding(widths, terms["flag"]))
    if pool == "all":
        known = known.mean([dim for dim in known.dims if dim in widths])
    else:
        known = pooled_mean(known, _sliding(widths, known), [_HORIZON])
    fit = blocks.apply(
        partial(_reporting, pools.from_sums),
        [
            (known, [_HORIZON]),
            *((sums[name], layout.dims) for name, layout in (_TERMS | _UNSHARED).items()),
        ],
        outputs,
        params={"settings": settings},
        batch_bytes=_TERM_BYTES,
    )
    if pool == "all":
        top, base = (pooled_mean(times, pool, ["layer"]) for times in (top, base))
    return fit, top, base


def pool_terms(
    amplitude: xr.DataArray,
    times: xr.DataArray,
    along: Hashable,
    settings: GateSettings,
    **params: Any,
) -> Fields:
    """What each trace adds to a pool, by itself and with its neighbour ``along`` a dimension.

    ``times`` are the horizons along ``layer``, in seconds after the first sample.
    """
    inputs = [(amplitude, ["time"]), (times, ["layer"])]
    terms = _on_traces(pools.terms, inputs, _TERMS, settings, _TERM_BYTES, **params)
    here = [
        (terms["values"].astype(np.complex64), _TERMS["values"].dims),  # halves the shift's cost
        (terms["weight"], _TERMS["weight"].dims),
    ]
    alone = along is None or terms["weight"].sizes[along] <= APART
    beside = [(0 * v if alone else v.shift({along: -APART}, 0), dims) for v, dims in here]
    options = {"settings": settings}
    return terms | blocks.apply(neighbours.unshared, here + beside, _UNSHARED, params=options)


def _on_traces(
    kernel: Callable[..., Any],
    inputs: list[Any],
    outputs: _Outputs,
    settings: GateSettings,
    output_bytes: int = 0,
    **params: Any,
) -> Fields:
    """A kernel whose first two inputs are the traces and their horizons."""
    (amplitude, _), (times, _) = inputs[:2]
    layers, bins = times.sizes["layer"] - 1, settings.frequency.size
    trace_bytes = amplitude.sizes["time"] * amplitude.dtype.itemsize
    return blocks.apply(
        kernel,
        inputs,
        outputs,
        sizes={"layer": layers, _BIN: bins, _GATE: 2, _FAULT: len(pools.KEPT_FLAGS)},
        params={"settings": settings, **params},
        batch_bytes=trace_bytes * _BINS_IN_BATCH // (bins * layers) + output_bytes,
    )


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


def _sliding(widths: Mapping[Hashable, int | None], values: xr.DataArray) -> dict[Any, int]:
    """The widths along those dimensions in which ``values`` has neighbours."""
    return {dim: width for dim, width in widths.items() if width and values.sizes.get(dim, 1) > 1}


def _summed(terms: Fields, pool: Pool) -> Fields:
    """The terms summed over each pool, with each trace's own flag.

    A whole survey's flag says only why it has no trace to pool, if it has none.
    """
    core = ("layer", _GATE, _BIN, _FAULT)
    flag = terms["flag"]
    sums = {name: pooled_sum(part, pool, core) for name, part in terms.items() if name != "flag"}
    if pool == "all":
        crossed = (flag == flags.BAD_INTERVAL).any([dim for dim in flag.dims if dim != "layer"])
        reason = xr.where(crossed, flags.BAD_INTERVAL, flags.NO_DATA)
        flag = reason.where(sums["live"] == 0, 0).astype(flags.DTYPE)
    return {**sums, "flag": flag}


def _on_gathers(
    ds: xr.Dataset, model: Any, reflectivity: Any, settings: GateSettings
) -> tuple[Fields, xr.DataArray, xr.DataArray]:
    """The fit of each of the model's layers, and its vertical top and base."""
    from qxr.kernels.interval_q.lssi import gathers

    amplitude, _ = schema.traces(ds)
    along = schema.gather_dim(ds)
    model = schema.ray_model(model, least=2)[["thickness", "vp", "vs", "rho"]]
    model = schema.interpolate(model, amplitude, "model", core=["layer"])
    if reflectivity is None:
        known = of_model(model, _HORIZON)
    else:
        known = of_horizons(reflectivity, amplitude, model.sizes["layer"] - 1, _HORIZON)
    if along in known.dims:
        raise InputError(
            f"reflectivity must be at normal incidence, but varies along {along!r}; select one."
        )
    finite = model.isel(layer=slice(-1))
    spans = (2 * finite["thickness"] / finite["vp"]).transpose(..., "layer")
    base = spans.cumsum("layer", skipna=False)
    joint = settings.method == "lssi"
    outputs = flagged_outputs(
        Estimate._fields, ("layer",) if joint else (along, "layer"), amplitude.dtype
    )
    if settings.method == "spectral_ratio":
        outputs["error_factor"] = outputs["inverse_q"]
    fit = blocks.apply(
        partial(_reporting, gathers.invert),
        [
            (amplitude, [along, "time"]),
            (schema.offsets(ds), [along]),
            (model["thickness"], ["layer"]),
            (model["vp"], ["layer"]),
            (model["vs"], ["layer"]),
            (known, [_HORIZON]),
        ],
        outputs,
        sizes={"layer": finite.sizes["layer"]},
        params={"settings": settings},
        batch_bytes=_GATHER_BATCH_BYTES // finite.sizes["layer"],
    )
    return fit, base.shift(layer=1, fill_value=0.0), base
