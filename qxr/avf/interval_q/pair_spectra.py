"""The spectra and the line behind one value of ``interval_q``, measured again from the traces."""

import ast
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf.interval_q.intervals import pool_terms
from qxr.errors import InputError
from qxr.kernels.core import flags
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.estimate import GateSettings
from qxr.kernels.interval_q.pairs import fit as pairs
from qxr.kernels.interval_q.pairs import pools
from qxr.kernels.interval_q.pairs import spectra as pair_spectra
from qxr.kernels.interval_q.pairs.neighbours import APART, Unshared
from qxr.kernels.interval_q.pairs.spectra import PairSpectra
from qxr.lazy.pooling import neighbour_dim

_AGREEMENT = 0.002
"""A repeated fit matches the stored one if their 1/Q differ by under this share of its standard
error. That is more than rounding to single precision can cause."""

_SAME_TIME = 1e-6
"""Seconds within which a stored pick matches the horizon that it came from."""

_BAND_MOVES = 0.4
"""The largest relative change that a correction for contrasts in Q may make to a limit of the band.
It is one frequency bin at the low end."""


class Refit(NamedTuple):
    """One interval's fit. Spectra are powers on ``frequency``, in Hz."""

    one: xr.Dataset  # the estimate there
    frequency: Array
    spectra: PairSpectra  # of one pair, on (1, ...)
    fit: pairs.PairFit  # before any correction for contrasts in Q
    traces: int  # in the pool


def refit(estimate: xr.Dataset, data: xr.Dataset) -> Refit:
    """The fit at the middle of each of the estimate's dimensions, checked against its value."""
    attrs = estimate.attrs
    if attrs.get("qxr_function") != "avf.interval_q":
        raise InputError("This needs the result of interval_q, with its attributes.")
    if "qxr_model" in attrs:
        raise InputError(
            "An estimate made with model= draws on many traces of a gather, so it has no one pair "
            "of spectra. To choose a band, run interval_q with horizons on the nearest offset."
        )
    amplitude, axis = schema.traces(data)
    band = attrs.get("qxr_fmin"), attrs.get("qxr_fmax")
    window, pool = attrs.get("qxr_window_length"), attrs.get("qxr_pool")
    settings = GateSettings(axis.start, axis.dt, window, band, attrs["qxr_method"])
    one = estimate.isel({dim: size // 2 for dim, size in estimate.sizes.items()}).compute()
    if not np.isfinite(one["window_length"]):
        raise InputError("This trace has no data in this interval; select another with sel.")
    sizes = {dim: size for dim, size in amplitude.sizes.items() if dim != "time"}
    widths = dict.fromkeys(sizes) if pool == "all" else ast.literal_eval(pool or "{}")
    members = {} if pool == "all" else _members(amplitude, one, estimate, widths)
    along = neighbour_dim({dim: sizes[dim] for dim, width in widths.items() if width != 1})
    inside = {}
    if along in members:  # the pool's last traces have their neighbours beyond it
        start, stop = members[along].start, members[along].stop
        members[along], inside = slice(start, stop + APART), {along: slice(stop - start)}
    traces = amplitude.isel(members).transpose(..., "time")

    for times, interval, lengths in _likely_picks(estimate, one, data, members, traces):
        times = times - axis.start
        if pool is None:
            values = traces.values.reshape(1, -1)
            spectra = pair_spectra.on_stack(values, times, settings=settings, lengths=lengths)
            count = 1
        else:
            picks = xr.DataArray(
                times.reshape(*traces.shape[:-1], -1), dims=(*traces.dims[:-1], "layer")
            )
            terms = xr.Dataset(pool_terms(traces, picks, along, settings, lengths=lengths))
            sums, between = _summed(terms.isel(inside), traces.dims[:-1])
            spectra, count = pools.spectra(sums, between, settings), int(sums.live[0, interval])
        spectra = PairSpectra(*(part[:, interval] for part in spectra))
        if not np.isfinite(spectra.length).all():
            continue
        with np.errstate(all="ignore"):
            fit = pairs.fit(spectra, settings)
        if _agrees(fit, one, corrected="qxr_reflectivity" in attrs):
            return Refit(one, settings.frequency, spectra, fit, count)
    raise InputError(
        "These traces do not give the estimate's value. Pass the data that it was made from. If "
        "it is pooled, data must also hold the horizons, since the estimate lacks other traces' "
        "picks: data=survey.assign(top=top, base=base)."
    )


def _members(
    amplitude: xr.DataArray, one: xr.Dataset, estimate: xr.Dataset, widths: dict[Hashable, Any]
) -> dict[Hashable, slice]:
    """Where in the data the trace lies, or its pool."""
    members = {}
    for dim in (dim for dim in amplitude.dims if dim != "time"):
        if dim in one.coords and dim in amplitude.indexes:
            found = np.flatnonzero(amplitude[dim].values == one[dim].values)
        elif estimate.sizes.get(dim, 1) == amplitude.sizes[dim]:
            found = np.array([amplitude.sizes[dim] // 2])
        else:
            found = np.empty(0, int)
        if found.size != 1:
            raise InputError(
                f"Cannot tell which trace along {dim!r} this estimate is of. Pass the data that "
                "it was made from, with labels along that dimension if you select from it."
            )
        width = widths.get(dim, 1)
        first = int(found[0]) - width // 2
        members[dim] = slice(max(first, 0), first + width)
    return members


def _likely_picks(
    estimate: xr.Dataset,
    one: xr.Dataset,
    data: xr.Dataset,
    members: dict[Hashable, slice],
    traces: xr.DataArray,
) -> Iterator[tuple[Array, int, Array | None]]:
    """Candidates for the picks that the estimate was made from, most likely first.

    An estimate may store only some of its picks, or their means, so they may have to be found again
    among the variables of ``data``. Each candidate is the horizons on (trace, horizon), the index
    of the interval among them, and the length of gate if the horizons alone would not give it.
    """
    like = traces.isel(time=0, drop=True)
    if "layer" not in estimate.dims:
        estimate = estimate.expand_dims("layer")
    layers = range(estimate.sizes["layer"])
    stored = [*(estimate["top"].isel(layer=k) for k in layers), estimate["base"].isel(layer=-1)]
    interval = len(layers) // 2
    held = [
        horizon
        for horizon in data.data_vars.values()
        if horizon.ndim and set(horizon.dims) <= set(like.dims) and horizon.dtype.kind == "f"
    ]

    def on_traces(horizon: xr.DataArray, from_data: bool) -> Array:
        if from_data:
            horizon = next((whole for whole in held if _gave(whole, horizon)), horizon)
        if all(horizon.sizes[dim] == data.sizes.get(dim) for dim in horizon.dims):
            horizon = horizon.isel(members, missing_dims="ignore")
        else:
            horizon = horizon.isel({dim: size // 2 for dim, size in horizon.sizes.items()})
        return horizon.variable.set_dims(like.sizes).values.ravel()

    for from_data in (False, True):
        times = np.column_stack([on_traces(horizon, from_data) for horizon in stored])
        yield times, interval, None
        yield times[:, interval : interval + 2], 0, one["window_length"].values.astype(float)


def _gave(whole: xr.DataArray, stored: xr.DataArray) -> bool:
    """Whether ``stored`` is a selection from this horizon, or its mean."""
    labels: dict[Any, Any] = {d: stored[d].values for d in whole.indexes if d in stored.coords}
    part = whole.sel(labels)
    part = part.mean([dim for dim in part.dims if dim not in stored.dims])
    return part.sizes == stored.sizes and bool(abs(part - stored).max() < _SAME_TIME)


def _summed(terms: xr.Dataset, dims: tuple[Hashable, ...]) -> tuple[pools.Terms, Unshared]:
    """The terms of all the traces, summed into one row."""
    total = terms.sum(dims, skipna=False).compute()
    sums = pools.Terms(*(total[name].values[None] for name in pools.Terms._fields))
    between = Unshared(*(total[name].values[None] for name in Unshared._fields))
    return sums._replace(flag=np.zeros(sums.flag.shape, flags.DTYPE)), between


def _agrees(fit: pairs.PairFit, one: xr.Dataset, corrected: bool) -> bool:
    """Whether the repeated fit matches the stored estimate.

    The repeat has no correction for contrasts in Q. If the estimate was ``corrected``, its 1/Q
    therefore differs, and the band and the length of the gate are compared instead.
    """
    if corrected:
        names, found = ("fmin", "fmax", "window_length"), fit.found._asdict()
        return all(np.allclose(found[n], one[n], rtol=_BAND_MOVES, equal_nan=True) for n in names)
    close = _AGREEMENT * np.nan_to_num(one["inverse_q_std"].item())
    return np.allclose(fit.found.inverse_q, one["inverse_q"], 0, close, equal_nan=True)
