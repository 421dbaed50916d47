"""The time of the direct wave at each level of a VSP."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import warn
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.schema.calls import public
from qxr.wells.vsp.levels import TRACE, Levels


@public
def first_breaks(vsp: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """Pick the direct wave of a VSP, between samples. ``tie`` takes the picks as checkshots.

    A pick is the time of the main peak or trough of the first strong arrival. That is the travel
    time on correlated or deconvolved traces. On those of an impulsive source it is later by a
    few milliseconds, which a tie's shift takes up.

    Parameters
    ----------
    vsp
        Traces on ``receiver_depth``, of either polarity. Of several components, the vertical one
        is used. The picks of repeated shots are averaged.

    Returns
    -------
    One-way seconds along the ray, on ascending ``receiver_depth``. They are NaN at a level that
    is dead, or whose arrival is off the trend of the levels around it.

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
    found = blocks.apply(
        _picked,
        [(levels.listed(levels.data), [TRACE, "time"])],
        {"first_break": Output(("receiver_depth",), float)},
        sizes={"receiver_depth": levels.depths.size},
        params={
            "level": levels.level,
            "depths": levels.depths,
            "distances": np.hypot(levels.height, levels.offset),
            "axis": levels.axis,
        },
    )
    like = levels.data.to_dataset(name="amplitude").assign_attrs(ds.attrs)
    return schema.array_result(found, like, "first_breaks", {}, levels.coords())


def _picked(
    surveys: Array, *, level: Array, depths: Array, distances: Array, axis: schema.TimeAxis
) -> Array:
    from qxr.kernels.interval_q.vsp import picking

    with np.errstate(all="ignore"):
        picks = [picking.first_breaks(traces, distances, axis.dt, axis.start) for traces in surveys]
        found = axis.start + np.array([picking.by_level(level, times) for times in picks])
    for times in found:
        warn_if_backwards(depths, times)
    return found


def warn_if_backwards(depths: Array, picks: Array) -> bool:
    """Say so if the first breaks do not get later down the hole, and return whether that is so."""
    from qxr.kernels.interval_q.vsp.picking import runs_backwards

    if found := runs_backwards(depths, picks):
        warn(
            "The first breaks do not get later with receiver_depth. Its values may be heights, the "
            "source may be far from the well, or the traces may have been aligned. If byte 41 "
            "holds depths, open the file with headers={'receiver_depth': 41}."
        )
    return found
