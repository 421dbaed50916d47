"""From offset gathers to flat gathers and angle gathers."""

from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.avo.gathers import Velocity, require_flat
from qxr.errors import InputError, require_positive, warn
from qxr.kernels.core.rows import row_of
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.watching import watched
from qxr.modelling.rays import velocity_field

_FLATTER = 1.5
"""Gathers were flat if their semblance falls by this factor. With no signal it stays the same."""

_LEAST_SEMBLANCE = 0.15  # and also three times that of noise, which is 1 over the fold
_BALANCED_OVER = 100  # samples
_GATHERS_TRIED = 4  # of a batch, so that a dead one at a survey's edge does not hide the rest
_VELOCITY_ERRORS = (0, -0.04, 0.04, -0.08, 0.08)  # a velocity for angles may be too rough for NMO


def nmo(
    ds: xr.Dataset,
    velocity: Velocity,
    *,
    inverse: bool = False,
    stretch_mute: float | None = 0.5,
) -> xr.Dataset:
    """Flatten offset gathers, with band-limited interpolation.

    With RMS velocities v, the sample at time t₀ and offset x is read from the time t::

        t² = t₀² + x²/v(t₀)²

    Parameters
    ----------
    velocity
        RMS velocity on ``time``, for hyperbolas, or a model, for traced rays. Either may
        vary along the survey, and is interpolated between the places where it is given.
    inverse
        Put the moveout back into flat gathers.
    stretch_mute
        Samples are NaN where the stretch dt₀/dt − 1 passes this, or where a shallower
        reflection crosses them. None keeps them all.

    Returns
    -------
    ``amplitude``, on the same dimensions.

    Raises
    ------
    InputError
        If the gathers have no ``offset``, or are flattened already. Gathers that only look
        flat give a warning.

    References
    ----------
    Dix (1955), "Seismic velocities from surface measurements".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
    >>> gather.amplitude.idxmax("time").values.round(2)
    array([0.5 , 0.52, 0.56])
    >>> gather.avo.nmo(model).amplitude.idxmax("time").values.round(2)
    array([0.5, 0.5, 0.5])
    """
    from qxr.kernels.propagation import moveout

    amplitude, _ = schema.traces(ds)
    mute = np.inf if stretch_mute is None else stretch_mute
    mute = require_positive("stretch_mute", mute, infinite=True)
    if not inverse and schema.is_flattened(ds):
        raise InputError("These gathers are flattened already. Undo that with inverse=True first.")
    field = velocity_field(velocity, amplitude)
    time = ds["time"].values.astype(float)
    moved = blocks.apply(
        moveout.nmo,
        [(amplitude, ["time"]), (schema.offsets(ds), []), *field.inputs],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"time": time, "kind": field.kind, "inverse": inverse, "mute": mute},
        fills=True,
        batch_bytes=2**24,
    )
    along = [dim for dim in schema.offsets(ds).dims if dim in (*schema.WITHIN_GATHER, "trace")]
    if along and not inverse:
        moved["amplitude"] = watched(moved["amplitude"], [along[-1], "time"], was_flat, amplitude)
    params = {"velocity": velocity, "inverse": inverse, "stretch_mute": stretch_mute}
    out = schema.result(moved, ds, "avo.nmo", params, sides=field.arrays, companions=True)
    return schema.marked(out, flat=not inverse)


def to_angle(
    ds: xr.Dataset, velocity: Velocity, angle: ArrayLike, *, width: float | None = None
) -> xr.Dataset:
    """Angle gathers, from flattened offset gathers by absolute offset.

    With RMS velocities, the reflection that was recorded at offset x and time t has::

        sin θ = v_int x/(v_rms² t)

    Parameters
    ----------
    velocity
        RMS velocity, or a model, for traced rays.
    angle
        The angles of incidence wanted, in degrees.
    width
        In degrees: stack every offset whose angle is within half of this. That lowers noise,
        where interpolation uses only two traces.

    Returns
    -------
    ``amplitude(..., angle, time)``, NaN at angles that no live offsets bracket. With
    ``width`` it is NaN where a bin is empty, and ``fold`` counts each bin's traces.

    Raises
    ------
    InputError
        If the gathers have no ``offset``, or traces of several gathers lie along one dimension.
        Unmarked gathers that seem not to be flat give a warning.

    References
    ----------
    Walden (1991), "Making AVO sections more robust".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
    >>> angles = gather.avo.nmo(model).avo.to_angle(model, [10, 20, 40])
    >>> angles.amplitude.sel(time=0.5).notnull().values  # the far offset reaches only 27°
    array([ True,  True, False])
    """
    from qxr.kernels.propagation import moveout

    amplitude, _ = schema.traces(ds)
    offset = schema.offsets(ds)
    along = schema.gather_dim(ds)
    require_flat(ds, "to_angle")
    outputs = {"amplitude": Output(("angle", "time"), amplitude.dtype)}
    if width is not None:
        width = require_positive("width", width)
        outputs["fold"] = Output(("angle", "time"), np.int16)
    degrees = schema.axis_values("angle", angle)
    schema.angles(xr.Dataset(coords={"angle": degrees}))
    field = velocity_field(velocity, amplitude)
    time = ds["time"].values.astype(float)
    angled = blocks.apply(
        moveout.to_angle if schema.is_flattened(ds) else _unmarked_to_angle,
        [(amplitude, [along, "time"]), (offset, [along]), *field.through(along)],
        outputs,
        sizes={"angle": degrees.size},
        params={"time": time, "kind": field.kind, "degrees": degrees, "width": width},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity, "width": width}
    coords = {"angle": degrees}
    out = schema.result(
        angled, ds, "avo.to_angle", params, coords=coords, sides=field.arrays, companions=True
    )
    return out if np.ndim(angle) else out.isel(angle=0)


def _unmarked_to_angle(*rows: Array, kind: Any, time: Array, **params: Any) -> None:
    """The kernel, with a warning if NMO would flatten the fullest of a few of its gathers."""
    from qxr.kernels.propagation import moveout

    moveout.to_angle(*rows, kind=kind, time=time, **params)
    tried = range(0, len(rows[0]), len(rows[0]) // _GATHERS_TRIED + 1)
    fullest = max(tried, key=lambda row: np.count_nonzero(np.abs(rows[0][row]) > 0))
    gather, offsets, *velocity = (row_of(values, fullest) for values in rows)
    out = {"amplitude": np.empty_like(gather)}
    for error in _VELOCITY_ERRORS:  # a faster velocity has the moveout of shorter offsets
        scaled = offsets / (1 + error)
        moveout.nmo(gather, scaled, *velocity, kind=kind, time=time, inverse=False, mute=1, out=out)
        if _stacks_better(out["amplitude"], gather):
            warn(
                "These gathers stack better after nmo, so they seem not to be flat. Call "
                "ds.avo.nmo(velocity) before to_angle. If they are flat, open them with flat=True."
            )
            return


def was_flat(moved: Array, recorded: Array) -> str | None:
    """A warning if a gather on (trace, sample) stacks better as ``recorded`` than ``moved``."""
    if not _stacks_better(recorded, moved):
        return None
    return (
        "These gathers stack better before nmo than after it, so they seem to be flat already. "
        "Open them with flat=True, and leave nmo out."
    )


def _stacks_better(one: Array, other: Array) -> bool:
    """Whether one form of a gather has clearly more semblance than the other, and than noise."""
    live = (np.abs(one) > 0) & (np.abs(other) > 0)
    fold = live.sum(axis=0)
    if fold.max() < 3:
        return False
    semblances = []
    for gather in (one, other):
        values = np.where(live & (fold >= 3), gather, 0).astype(float)
        # Each time counts alike, or the strongest reflection alone would decide.
        stack, energy = values.sum(axis=0) ** 2, fold * (values**2).sum(axis=0)
        level = scipy.ndimage.uniform_filter1d(energy, _BALANCED_OVER) + 1e-3 * energy.max()
        semblances.append((stack / level).sum() / (energy / level).sum())
    noise = max(_LEAST_SEMBLANCE, min(3 / fold[fold >= 3].mean(), 0.8))
    return bool(semblances[0] > max(_FLATTER * semblances[1], noise))
