"""The usual picture for each kind of dataset."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.plotting import estimates, event_fit, field, intervals, rocks, sections, spectra, ties
from qxr.plotting.selection import varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    ds: xr.Dataset | xr.DataArray,
    *,
    variable: str | None = None,
    data: xr.Dataset | None = None,
    wavelet: xr.DataArray | str | None = None,
    layering: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the usual picture for this kind of dataset.

    Traces give a section or a gather, and a cube a time-frequency panel, or an iso-frequency
    section once a frequency is selected. An estimate of Q gives a map or a profile, with what
    is not usable in grey, and a Q field sections of 1/Q, its error and the loss. Coefficients
    give curves, AVO results a crossplot, and a model or a
    well its logs. Dimensions that a picture has no room for are cut at their middle, which the
    title states; use ``sel`` to choose. A large lazy dataset is thinned, not loaded.

    Parameters
    ----------
    ds
        Any dataset or array that qxr reads or makes.
    variable
        Draw this variable alone, as a section, a map or a curve.
    data, wavelet
        With the result of ``invert_q``: the traces that it came from, and their wavelet if it
        is not their own. The picture is then one event's fit against its data. With the result
        of ``interval_q`` on a stack, ``data`` gives an interval's two spectra and their line.
    layering
        With ``data``: the tie or the model that ``invert_q`` had, if it had one.
    ax
        Axes to draw on. They take the first panel of a picture that has several.
    """
    if isinstance(ds, xr.DataArray):
        variable = "amplitude" if ds.name is None or ds.name in ds.coords else str(ds.name)
        ds = ds.to_dataset(name=variable)
        variable = None if variable in ("spectrum", "tiles", "data", *rocks.WAVES) else variable
    ds = schema.standardize(ds)
    if variable is not None and variable not in ds.variables:
        raise InputError(f"variable={variable!r} is not one of {list(ds.data_vars)}.")
    if not ds.data_vars or 0 in ds.sizes.values():
        raise InputError("There is nothing to draw: the dataset is empty.")
    if data is not None and {"top", "base", "fmin"} <= set(ds):
        drawn = intervals.spectra(ds, schema.standardize(data), ax)
    elif data is not None:
        drawn = event_fit.fit(ds, schema.standardize(data), wavelet, layering, ax)
    elif variable is not None:
        drawn = sections.values(ds[variable], ax)
    else:
        drawn = _usual(ds, ax)
    return drawn.figure.figure


def _usual(ds: xr.Dataset, ax: Axes | None) -> Axes:
    if {"inverse_q", "inverse_q_std", "loss"} <= set(ds) and "time" in ds.dims:
        return field.field(ds, ax)
    if {"inverse_q", "inverse_q_std"} <= set(ds):
        return estimates.estimate(ds, ax)
    if {"synthetic", "well_time"} <= set(ds):
        return ties.tie(ds, ax)
    if "amplitude" in ds:
        return sections.values(ds["amplitude"], ax, ds.get("horizon"))
    if "spectrum" in ds:
        dims = varying(ds["spectrum"])
        if "frequency" in dims and "time" in dims:
            return spectra.panel(ds["spectrum"], ax)
        if "frequency" in dims and "resolved" in ds:
            return spectra.local(ds, ax)
        return sections.values(ds["spectrum"], ax)
    if "tiles" in ds:
        return spectra.tiles(ds["tiles"], ax)
    if "sensitivity" in ds and "angle" in ds.dims:
        return rocks.sensitivities(ds, ax)
    if set(rocks.WAVES) & set(ds):
        return rocks.coefficients(ds, ax)
    for pair in rocks.PAIRS:
        if set(pair) <= set(ds):
            return rocks.crossplot(ds, pair, ax)
    if "vp" in ds and {"layer", "depth"} & set(ds.dims):
        return rocks.logs(ds, ax)
    if len(ds.data_vars) > 1:
        raise InputError(
            f"There is no usual picture for {list(ds.data_vars)}; choose one with variable=."
        )
    return sections.values(next(iter(ds.data_vars.values())), ax)
