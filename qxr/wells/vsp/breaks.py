"""The time of the direct wave at each level of a VSP."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_positive, warn
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.vsp import picking, rays
from qxr.kernels.interval_q.vsp.arrivals import Record
from qxr.kernels.interval_q.vsp.layout import Receivers
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.schema.calls import public
from qxr.wells.vsp.levels import TRACE, Levels

_FEWEST_IN_SHOT = 4  # levels, from which a walkaway's shots are followed down the hole one by one


@public
def first_breaks(
    vsp: xr.Dataset | xr.DataArray, *, near: float | xr.DataArray | None = None
) -> xr.DataArray:
    """Pick the direct wave of a VSP, between samples. ``tie`` takes the picks as checkshots.

    A pick is the time of the main peak or trough of the first strong arrival, followed from level
    to level. That is the travel time on correlated or deconvolved traces. On those of an impulsive
    source it is later by a few milliseconds, which a tie's shift takes up.

    Parameters
    ----------
    vsp
        Traces on ``receiver_depth``, of either polarity. Of several components, the vertical one
        is used. The picks of repeated shots are averaged, unless their offsets differ.
    near
        A velocity in m/s, or rough times at some values of ``receiver_depth``. The arrival that is
        nearest to it is picked, which may be an S wave.

    Returns
    -------
    One-way seconds along the ray, on ascending ``receiver_depth``; for a walkaway, on the traces'
    own dimensions. They are NaN at a dead level, and throughout if no wave could give them.

    Raises
    ------
    InputError
        If the traces have no ``receiver_depth``.

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> vsp = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.0, receiver_depth=[300, 800])
    >>> qxr.first_breaks(vsp).values.round(3)
    array([0.15, 0.35])
    """
    ds = schema.standardize(vsp)
    levels = Levels.of(ds)
    where = levels.receivers
    is_walkaway = not where.is_nearest.all()
    (picks,) = blocks.apply(
        _each_survey,
        [(levels.listed(levels.data), [TRACE, "time"])],
        {"first_break": Output((TRACE if is_walkaway else "receiver_depth",), float)},
        sizes={"receiver_depth": levels.depths.size},
        params={"where": where, "axis": levels.axis, "near": _rough_times(near, where)},
    ).values()
    like = levels.data.to_dataset(name="amplitude").assign_attrs(ds.attrs)
    found = {"first_break": levels.unlisted(picks) if is_walkaway else picks}
    coords = {} if is_walkaway else levels.coords()
    return schema.array_result(found, like, "first_breaks", {"near": near}, coords)


def _rough_times(near: Any, where: Receivers) -> Array | None:
    if near is None:
        return None
    if not (isinstance(near, xr.DataArray) and near.ndim):
        speed = schema.quantity("near", near, "m/s", like=xr.DataArray()).item()
        return where.distance / require_positive("near", speed)
    if near.dims != ("receiver_depth",) or "receiver_depth" not in near.coords or not near.count():
        raise InputError("near must be a velocity in m/s, or times on 'receiver_depth' alone.")
    known = schema.standardize(schema.convert(near, "s"))
    (times,) = known.dropna("receiver_depth").values()
    depths, seconds = times["receiver_depth"].values, times.values
    if not np.ptp(depths):  # one depth alone gives the speed from the source
        depths, seconds = np.append(0, depths), np.append(0, seconds)
    return rays.extended(where.along, depths, seconds)


def _each_survey(
    surveys: Array, *, where: Receivers, axis: schema.TimeAxis, near: Array | None
) -> Array:
    with np.errstate(all="ignore"):
        found = [picked(Record.of(traces).samples, where, axis, near) for traces in surveys]
        return np.array(list(map(where.at_levels, found)) if where.is_nearest.all() else found)


def picked(
    clean: Array, where: Receivers, axis: schema.TimeAxis, near: Array | None = None
) -> Array:
    """Each trace's time after the shot, with a warning if the choice of wave is in doubt."""
    times, rival = np.full((2, len(clean)), np.nan)
    for rows in _shots(where):
        rough = None if near is None else near[rows]
        found = picking.first_breaks(clean[rows], where.distance[rows], axis.dt, axis.start, rough)
        times[rows], rival[rows] = axis.start + np.array(found)
    if (other := picking.speed(where.distance, rival)) > 0:
        speed, is_later = picking.speed(where.distance, times), np.nanmedian(rival - times) > 0
        kind = "stronger, and may be an S wave or a tube wave" if is_later else "earlier, but weak"
        warn(
            f"The picks are of a wave at {speed:.0f} m/s, and pass over one at {other:.0f} m/s, "
            f"which is {kind}. To choose it, use picks=qxr.first_breaks(vsp, near={other:.0f})."
        )
    if fault := picking.why_impossible(times, where):
        warn(
            f"{fault} The values of receiver_depth may be heights or in another unit, or the "
            "traces may have been aligned. If byte 41 holds depths, open the file with "
            "headers={'receiver_depth': 41}."
        )
    return times * np.nan if fault else times


def _shots(where: Receivers) -> list[Array]:
    """The runs of traces along which a pulse is followed: in a walkaway, a shot's or a level's."""
    by_offset = np.lexsort((where.offset, where.level))
    if where.is_nearest.all():
        return [np.arange(by_offset.size)]
    level = where.level[by_offset]
    rank = np.arange(level.size) - np.searchsorted(level, level)
    line = rank if level.max() + 1 >= _FEWEST_IN_SHOT else level
    return [by_offset[line == number] for number in np.unique(line)]
