"""A layered model from RMS velocities."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.rows import count_rows, row_of
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import LEAST_VP
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.modelling.model import layers
from qxr.schema.calls import public
from qxr.schema.time_units import too_late_for_seconds

_HORIZON = blocks.private("horizon")

_HALF_SPACE_PROBE = 0.01
"""Seconds under the last horizon over which the half-space's velocity is found: short beside the
usual gap between velocity picks, so that it is the velocity just below."""


@public
def dix(velocity: xr.DataArray | float, horizons: Sequence[float | xr.DataArray]) -> xr.Dataset:
    """Interval velocities and thicknesses, by Dix's formula.

    Between horizons at the two-way times t₁ and t₂, whose RMS velocities are V₁ and V₂::

        v² = (t₂V₂² − t₁V₁²)/(t₂ − t₁)        thickness = v (t₂ − t₁)/2

    A place where v² is negative, or where a pick is missing or out of order, gets NaN.

    Parameters
    ----------
    velocity
        RMS velocity on ``time``, which may vary along the survey.
    horizons
        The zero-offset times of the interfaces in seconds, top first.

    Returns
    -------
    An acoustic model with one more layer than there are horizons. The last is a half-space
    with the velocity just below the last horizon.

    Raises
    ------
    InputError
        If the RMS velocities give no real interval velocity.

    References
    ----------
    Dix (1955), "Seismic velocities from surface measurements".

    Examples
    --------
    >>> import xarray as xr, qxr
    >>> rms = xr.DataArray([2000, 2550], {"time": [0.5, 1.0]})
    >>> qxr.dix(rms, [0.5, 1.0]).vp.values[:2].round()
    array([2000., 3001.])
    """
    rms = schema.rms_velocity(velocity)
    listed = [horizons] if np.isscalar(horizons) or isinstance(horizons, xr.DataArray) else horizons
    # Picks are usually denser than velocity analyses, so they set the places.
    arrays = [horizon for horizon in listed if isinstance(horizon, xr.DataArray)]
    if mapped := [array for array in arrays if set(array.dims) & set(schema.SURVEY_DIMS)]:
        rms = schema.interpolate(rms, mapped[0], "velocity", core=["time"])
        shared = [dim for dim in schema.SURVEY_DIMS if dim in mapped[0].indexes and dim in rms.dims]
        rms = rms.assign_coords({dim: mapped[0][dim] for dim in shared})
    places = xr.broadcast(rms.isel(time=0, drop=True), *mapped[:1])[0]
    others = set(places.dims) - {*schema.SURVEY_DIMS, *rms.dims}
    places = places.isel(dict.fromkeys(others, 0), drop=True)
    times = schema.several_picks(places, horizons, None, _HORIZON)
    if not times.sizes[_HORIZON]:
        raise InputError("dix needs at least one horizon.")
    if too_late_for_seconds(times):
        raise InputError(f"The horizons reach {float(times.max()):g}; give them in seconds.")
    found = blocks.apply(
        _intervals,
        [(rms, ["time"]), (times, [_HORIZON])],
        {"vp": Output(("layer",), float), "thickness": Output(("layer",), float)},
        sizes={"layer": times.sizes[_HORIZON] + 1},
        params={"knots": rms["time"].values.astype(float)},
    )
    if found["vp"].chunks is None:
        failed = found["vp"].isnull().all([d for d in found["vp"].dims if d != "layer"])
        if failed.any():
            raise InputError(
                f"Dix's formula gives no velocity in layer {int(failed.argmax('layer'))}. The "
                "horizons must be positive and ascending, and t v_rms² must grow with time."
            )
    labelled = schema.result(found, None, "dix", {}, sides=[places])
    model = layers(vp=labelled["vp"], thickness=labelled["thickness"])
    return model.assign_attrs(labelled.attrs)


def _intervals(velocities: Array, times: Array, *, knots: Array) -> dict[str, Array]:
    """Layers on (row, horizon + 1), from RMS velocities at ``knots`` and the horizons' times."""
    from qxr.kernels.propagation import moveout

    shape = (count_rows(velocities, times), times.shape[1] + 1)
    vp = np.empty(shape)
    thickness = np.empty(shape)
    for row in range(len(vp)):
        picks = row_of(times, row)
        bases = np.append(picks, picks[-1] + _HALF_SPACE_PROBE)
        spans = np.diff(bases, prepend=0)
        rms = moveout.RmsVelocity(knots, row_of(velocities, row)).at(bases)
        speed = moveout.dix(bases, rms)
        speed[~(spans > 0) | (speed < LEAST_VP)] = np.nan
        if np.isnan(speed[-1]):  # the half-space then continues the layer above it
            speed[-1] = speed[-2]
        vp[row] = speed
        thickness[row] = speed * spans / 2
    return {"vp": vp, "thickness": thickness}
