"""The usual picture for each kind of dataset.

``plot`` chooses among modules that are named after what they draw. All of them use ``selection`` to
choose what to show, ``canvas`` and ``colours`` to draw it, and ``horizons`` to lay picks over it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.plotting import (
    avo,
    compensation,
    estimates,
    field,
    impedance,
    interval_q,
    rocks,
    sections,
    transforms,
    vsp,
    wells,
)
from qxr.plotting.horizons import Picks, place
from qxr.plotting.selection import varying
from qxr.schema.calls import public

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NO_SECTION = "horizons are drawn over a section, and this picture is none. Choose a variable=."


@public
def plot(
    ds: xr.Dataset | xr.DataArray,
    *,
    variable: str | None = None,
    horizons: Any = None,
    data: xr.Dataset | None = None,
    wavelet: xr.DataArray | str | None = None,
    layering: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the usual picture for this kind of dataset.

    Traces give a section, or wiggles for a gather of up to 48. A cube gives a time-frequency
    panel; with one frequency selected, its section; and with three, a red-green-blue blend. An
    estimate of Q gives a map or a profile, with what is not usable in grey, and a Q field
    sections of 1/Q, its error and the loss. Coefficients give curves, AVO results a crossplot with
    any classes, a model or a well its logs, and a rock on ``frequency`` its Vp and 1/Q. Anything
    else gives a panel for each variable.

    Dimensions that a picture has no room for are cut at their middle, which the title states;
    use ``sel`` to choose. A colour bar ends in a point where values lie beyond it. A large lazy
    dataset is thinned, not loaded.

    Parameters
    ----------
    ds
        Any dataset or array that qxr reads or makes.
    variable
        Draw this variable alone, as a section, a map or a curve. Q is drawn on a scale of 1/Q.
    horizons
        Times in seconds to draw over a section: a number or a DataArray, or a list, a mapping or
        a Dataset of them. They are matched by label, and have gaps where there is no pick.
    data, wavelet
        With the result of ``invert_q``: the traces that it came from, and their wavelet if it
        is not their own. The picture is then one event's fit against its data. With the result
        of ``interval_q`` on a stack, ``data`` gives an interval's two spectra and their line.
        With that of ``vsp_q``, it is drawn under the picks.
        With a Q field, it gives the spectra of signal and noise, the fit and the band. With
        compensated traces, it gives sections, spectra, width and ringing before and after;
        and with gathers, one of them and its spectra before and after. With the result of
        ``ds.avo.invert``, a tie or the gathers give one place's rocks beside data, synthetic and
        residual; and a tie from ``substitute`` gives Vp/Vs against impedance over both its fluids.
    layering
        With ``data``: the tie or the model that ``invert_q`` had, if it had one. With gathers, the
        logs to draw under the result of ``invert``.
    ax
        Axes to draw on. They take the first panel of a picture that has several.

    Returns
    -------
    The matplotlib figure.

    Raises
    ------
    InputError
        If ``data`` is not what the estimate was made from.

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(inlines=3, crosslines=20)
    >>> figure = qxr.plot(survey.sel(inline=2), horizons=survey.horizon.sel(inline=2))
    >>> figure.axes[0].get_xlabel()
    'crossline'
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
    picks = {} if horizons is None else place(horizons, ds if variable is None else ds[[variable]])
    if data is not None:
        drawn = _beside_data(ds, schema.standardize(data), wavelet, layering, ax, picks)
    elif variable == "spectrum" and transforms.suits_blend(ds[variable]):
        drawn = transforms.blend(ds[variable], ax, picks)
    elif variable == "avo_class":
        drawn = avo.class_map(ds, variable, ax, picks)
    elif variable is not None:
        drawn = sections.variable(ds, variable, ax, picks)
    else:
        drawn = _usual(ds, ax, picks)
    return drawn.figure.figure


def _beside_data(
    ds: xr.Dataset, data: xr.Dataset, wavelet: Any, layering: Any, ax: Axes | None, picks: Picks
) -> Axes:
    """A result beside the traces that it came from."""
    if "p_impedance_std" in ds and not picks:
        return impedance.beside(ds, data, wavelet, layering, ax)
    if "amplitude" in ds and "inverse_q" not in ds:
        is_gather = set(varying(ds["amplitude"])) & set(schema.WITHIN_GATHER)
        return (avo.gathers if is_gather else compensation.before_and_after)(ds, data, ax, picks)
    if picks:
        raise InputError(_NO_SECTION)
    if "level_state" in ds:
        return vsp.estimate(ds, ax, data)
    if {"loss", "start", "end"} <= set(ds):
        if "time" not in ds.dims:
            raise InputError("A Q field's spectra need its times; select a place, and not a time.")
        return field.spectra(ds, data, ax)
    if {"top", "base", "fmin"} <= set(ds):
        return interval_q.spectra(ds, data, ax)
    return estimates.event_fit(ds, data, wavelet, layering, ax)


def _usual(ds: xr.Dataset, ax: Axes | None, picks: Picks) -> Axes:
    if {"inverse_q", "inverse_q_std", "loss"} <= set(ds) and "time" in ds.dims:
        return field.field(ds, ax, picks)
    if "p_impedance_std" in ds and "time" in ds.dims:
        return impedance.sections(ds, ax, picks)
    if (special := _without_section(ds)) is not None:
        if picks:
            raise InputError(_NO_SECTION)
        return special(ds, ax)
    if "amplitude" in ds and "time" in ds["amplitude"].dims:
        return sections.variable(ds, "amplitude", ax, picks)
    if "spectrum" in ds:
        dims = varying(ds["spectrum"])
        if transforms.suits_blend(ds["spectrum"]):
            return transforms.blend(ds["spectrum"], ax, picks)
        if "frequency" in dims and "time" in dims:
            return transforms.panel(ds["spectrum"], ax, picks)
        if "frequency" in dims and "resolved" in ds:
            return transforms.local(ds, ax)
        return sections.variable(ds, "spectrum", ax, picks)
    return sections.each(ds, ax, picks)


def _without_section(ds: xr.Dataset) -> Callable[[xr.Dataset, Axes | None], Axes] | None:
    """The picture for a kind of dataset that has one of its own, and no room for horizons."""
    if {"inverse_q", "level_state"} <= set(ds) and {"layer", "receiver_depth"} <= set(ds.dims):
        return vsp.estimate
    if {"inverse_q", "inverse_q_std"} <= set(ds):
        return estimates.estimate
    if {"synthetic", "well_time"} <= set(ds):
        return wells.tie
    if "amplitude" in ds or "spectrum" in ds:
        return None
    if "tiles" in ds:
        return transforms.tiles
    if "sensitivity" in ds and "angle" in ds.dims:
        return rocks.sensitivities
    if set(rocks.WAVES) & set(ds):
        return rocks.coefficients
    if any(set(pair) <= set(ds) for pair in avo.PAIRS):
        return avo.crossplot
    if "vp" in ds and "frequency" in varying(ds["vp"]):
        return rocks.dispersion
    if "vp" in ds and {"layer", "depth"} & set(ds.dims):
        return rocks.logs
    return None
