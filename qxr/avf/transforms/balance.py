"""Spectral balancing: one gain for each band, from a reference interval or event."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf import horizons
from qxr.errors import InputError
from qxr.kernels.core.resample import ROUNDING
from qxr.kernels.spectral.transforms import balance as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.pooling import Pool, pooled_sum
from qxr.lazy.regrouping import recut


def balance(
    ds: xr.Dataset, reference: slice | float | xr.DataArray, *, pool: Pool = "all"
) -> xr.Dataset:
    """Scale each band b of ``fst`` output to an RMS of 1 over a reference::

        balanced(b, τ) = S(b, τ) / √(mean of |S(b)|² over the reference and the pool)

    That takes out the wavelet's spectrum, so that iso-frequency sections can be compared. The
    traces of a gather share their gain, so the variation with angle is kept. The result is no
    longer calibrated, and ``invert_q`` refuses it.

    Parameters
    ----------
    reference
        A ``slice`` between two times in seconds or two horizons, or one horizon.
    pool
        The traces that share a gain: ``"all"``, a width in traces by dimension, such as
        ``{"crossline": 101}``, or None for each trace or gather alone.

    Returns
    -------
    ``spectrum``, and the ``reference_rms`` by which it was divided. Both are NaN where a
    pool has no live sample in the reference.

    Raises
    ------
    InputError
        If the dataset is not from ``fst``, or the reference holds no live sample.

    References
    ----------
    Partyka, Gridley and Lopez (1999), "Interpretational applications of spectral decomposition in
    reservoir characterization".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000, 3600], thickness=[500, 750])  # 0.2, then 0.09
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.5)
    >>> balanced = trace.avf.fst([20, 40, 60]).avf.balance(0.5)
    >>> abs(balanced.spectrum.sel(time=1.0)).values.round(2)  # no loss, so all bands agree
    array([0.44, 0.44, 0.44])
    """
    if "spectrum" not in ds or "frequency" not in ds.coords:
        raise InputError("balance needs a cube of bands, as in ds.avf.fst().avf.balance(...).")
    cube = schema.variable(ds, "spectrum")
    axis = schema.time_axis(cube)
    sides: list[xr.DataArray] = []
    if isinstance(reference, slice):
        total, count = _over_interval(ds, cube, reference, axis)
        recorded: Any = [reference.start, reference.stop]
    else:
        sides.append(schema.picks(cube, reference, axis, "reference"))
        size = horizons.modulus(cube, horizons.unmuted(ds, sides[0]), axis)
        total, count = size.fillna(0) ** 2, size.notnull().astype(float)
        recorded = reference

    # A gather's traces share one gain, or their variation with angle would be balanced away.
    sums = [values.sum(_gather_dims(cube), skipna=False) for values in (total, count)]
    if pool is not None:
        sums = [pooled_sum(values, pool, ["frequency"]) for values in sums]
    total, count = sums
    rms = ((total / count.where(total > 0)) ** 0.5).astype(schema.real_type(cube.dtype))
    if rms.chunks is None and rms.size and rms.isnull().all():
        raise InputError("The reference holds no live sample. Choose times that are not muted.")
    gain = 1 / rms.variable
    scaled = cube.variable * (recut(gain, cube.chunksizes) if cube.chunks else gain)

    variables = {"spectrum": scaled, "reference_rms": rms.variable}
    variables |= {name: ds[name].variable for name in ("first_live", "last_live") if name in ds}
    like = ds.drop_vars("wavelet", errors="ignore")  # it no longer describes these bands
    like = like.assign_coords(frequency=ds["frequency"].assign_attrs(balanced="yes").variable)
    params = {"reference": recorded, "pool": pool}
    out = schema.result(variables, like, "avf.balance", params, sides=sides, companions=True)
    out["spectrum"].attrs["units"] = "1"
    return out


def _over_interval(
    ds: xr.Dataset, cube: xr.DataArray, interval: slice, axis: schema.TimeAxis
) -> tuple[xr.DataArray, xr.DataArray]:
    """Each trace's summed power in each band, and the number of samples in it."""
    first, last = (
        xr.Variable((), default)
        if end is None
        else schema.picks(cube, end, None, "reference").variable
        for end, default in ((interval.start, axis.start), (interval.stop, axis.end))
    )
    first, last = first - ROUNDING * axis.dt, last + ROUNDING * axis.dt
    time = cube["time"].values
    if first.chunks is None and last.chunks is None:
        earliest = np.fmin.reduce(first.values, axis=None, initial=np.inf)
        latest = np.fmax.reduce(last.values, axis=None, initial=-np.inf)
        inside = np.flatnonzero((time >= earliest) & (time <= latest))
        if not inside.size:
            raise InputError(
                f"The reference, {earliest:.4g} to {latest:.4g}, holds no sample: the cube "
                f"runs from {axis.start:g} to {axis.end:g} s. Give ascending times in seconds."
            )
        cube = cube.isel(time=slice(inside[0], inside[-1] + 1))
    if {"first_live", "last_live"} <= set(ds):
        first = xr.ufuncs.maximum(first, ds["first_live"].variable - ROUNDING * axis.dt)
        last = xr.ufuncs.minimum(last, ds["last_live"].variable + ROUNDING * axis.dt)
    found = blocks.apply(
        kernel.between,
        [(cube, ["time"]), (first, []), (last, [])],
        dict.fromkeys(kernel.Power._fields, Output((), float)),
        params={"time": cube["time"].values},
    )
    return found["total"], found["samples"]


def _gather_dims(cube: xr.DataArray) -> list[Hashable]:
    """The dimensions that run through a gather's angles or offsets."""
    dims: list[Hashable] = [dim for dim in ("angle", "offset", "slot") if dim in cube.dims]
    slanted = {
        dim for name in ("angle", "offset") if name in cube.coords for dim in cube[name].dims
    }
    if not dims and "trace" in slanted and cube.sizes["trace"] > 1:
        return [schema.gather_dim(cube, schema.slant(cube) or "offset")]
    return dims or [dim for dim in ("channel",) if dim in slanted]
