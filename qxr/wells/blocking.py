"""A layered model from well logs."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.modelling.model import layers
from qxr.schema.calls import public
from qxr.wells.cleaning import usable_logs
from qxr.wells.depths import VERTICAL_AXES, at_places, of_well, vertical_depth
from qxr.wells.logs import logged, standard_well

_MOST_LAYERS = 10**6
"""More layers than any log has samples: the thickness is in the wrong units."""

_THICKEST_SAMPLE = 3
"""The most depth that a sample stands for, in usual steps. That allows for uneven logging, and
keeps the samples beside a gap from standing for all of it."""

_ROUNDING = 1e-9
"""Metres, or layers, by which rounding may put a depth on the wrong side of a top that it is on."""


@public
def block(
    well: xr.Dataset, *, thickness: float | None = None, tops: ArrayLike | None = None
) -> xr.Dataset:
    """Average logs into layers, as a long vertical wave would (Backus averaging).

    With ⟨⟩ the mean over a layer's depths that have every curve, for each of Vp and Vs::

        ρ = ⟨ρ⟩,    1/(ρV²) = ⟨1/(ρV²)⟩

    The anisotropy that thin beds cause is left out. With no shear log the model is acoustic, and
    its AVO gives a warning: see ``predict_shear``. With no density log, ρ is constant. A log of
    ``qp`` or ``qs`` is averaged as 1/Q, weighted by compliance.

    Impossible samples are dropped and gaps of up to 20 m are bridged, with a warning. A longer
    gap is refused by its depths.

    Parameters
    ----------
    well
        ``vp``, and any of ``vs`` and ``rho``, on ``depth``. See ``read_well``.
    thickness
        Metres of hole in each layer, from the first depth that has every curve.
    tops
        Or the depths in metres at which layers start. Logs above the first top form a layer too.

    Returns
    -------
    A model whose coordinate ``depth`` holds each layer's top. Its time 0 is the first of
    these. If the well has vertical depths, the tops have those too, and ``thickness`` is vertical.

    Raises
    ------
    InputError
        If the logs have a long gap, or a top lies outside them.

    References
    ----------
    Backus (1962), "Long-wave elastic anisotropy produced by horizontal layering".

    Examples
    --------
    >>> import numpy as np, xarray as xr, qxr
    >>> vp = np.tile([2000.0, 3000.0], 100)  # thin beds, whose plain mean is 2500 m/s
    >>> well = xr.Dataset({"vp": ("depth", vp)}, {"depth": 1000 + 0.5 * np.arange(200)})
    >>> qxr.block(well, thickness=50).vp.values.round(-2)
    array([2400., 2400.])
    """
    if (thickness is None) == (tops is None):
        raise InputError("Give either thickness or tops.")
    well = standard_well(well)
    names = ["vp", *(name for name in ("vs", "rho") if np.isfinite(logged(well, name)).any())]
    well = usable_logs(well, names)
    logs = {name: well[name].values for name in names}
    depth = well["depth"].values
    weights = np.gradient(depth)
    weights = np.minimum(weights, _THICKEST_SAMPLE * np.median(weights))

    if tops is None:
        step = require_positive("thickness", thickness)
        count = int(np.ceil((depth[-1] - depth[0]) / step - _ROUNDING))
        if count > _MOST_LAYERS:
            raise InputError(f"thickness={step:g} m would give {count:,} layers; raise it.")
        starts = depth[0] + step * np.arange(max(count, 1))
    else:
        starts = np.sort(schema.axis_values("depth", tops))
        if starts[-1] > depth[-1] or (starts[1:] <= depth[0]).any() or (np.diff(starts) == 0).any():
            raise InputError(
                f"tops must be distinct, and lie where every curve is logged: from "
                f"{depth[0]:g} to {depth[-1]:g} m."
            )
        starts = np.append(depth[0], starts) if starts[0] > depth[0] + weights[0] else starts
    index = np.maximum(np.searchsorted(starts, depth + _ROUNDING, side="right") - 1, 0)

    totals = np.bincount(index, weights, starts.size)
    middles = (starts + np.append(starts[1:], depth[-1])) / 2

    def mean(values: np.ndarray) -> np.ndarray:
        between_samples = np.interp(middles, depth, values)  # for layers that hold no sample
        sums = np.bincount(index, weights * values, starts.size)
        return np.divide(sums, totals, out=between_samples, where=totals > 0)

    density = logs.get("rho", np.full(depth.size, 1000.0))
    rho = mean(density)
    speeds = {n: (mean(1 / (density * logs[n] ** 2)) * rho) ** -0.5 for n in logs if n != "rho"}
    qualities = {}
    for quality, speed in (("qp", "vp"), ("qs", "vs")):
        if quality in well and speed in logs:
            compliance = 1 / (density * logs[speed] ** 2)
            loss = np.nan_to_num(1 / logged(well, quality))  # where none is logged, there is none
            with np.errstate(divide="ignore"):
                qualities[quality] = mean(compliance) / mean(compliance * loss)
    model = layers(
        vp=speeds["vp"],
        vs=speeds.get("vs", 0),
        rho=rho,
        thickness=np.diff(at_places(depth, vertical_depth(well), starts)).clip(_ROUNDING),
        reference_frequency=schema.reference_frequency(well),
        **qualities,
    )
    params = {"thickness": thickness, "tops": tops, "acoustic": "vs" not in logs or None}
    variables = {str(name): model[name] for name in model}
    hole = of_well(well)
    coords = {"depth": ("layer", starts)}
    for axis in filter(hole.__contains__, VERTICAL_AXES):
        coords[axis] = "layer", at_places(depth, hole[axis], starts)
    return schema.result(variables, model, "block", params, coords=coords)
