"""From the files that ``qxr avo`` is given to angle gathers that are ready to fit."""

import warnings
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import xarray as xr
from typer import Option

from qxr import schema
from qxr.avo.moveout import was_flat
from qxr.cli import options as o
from qxr.errors import InputError, warn
from qxr.io.opening import open_dataset
from qxr.kernels.core import resample
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_LEAST_OFFSET = 90  # m. A gather that reaches no farther holds angles
_FROM_THE_DATA = {"estimate": None, "measured": "measured"}


@dataclass(frozen=True)
class Preparing:
    """The options that say what is done to gathers, in the order in which it is done."""

    stack: Annotated[list[Path] | None, "Another angle stack, after INPUT. Repeatable."] = None
    velocity: Annotated[str | None, o.VELOCITY_HELP] = None
    velocity_kind: o.VelocityKind = None
    nmo: Annotated[
        bool | None,
        Option(
            help="Flatten offset gathers. By default, unless they are flat.", show_default=False
        ),
    ] = None
    q: Annotated[str | None, Option("--q", help=f"Undo the loss along each ray. {o.Q_HELP}")] = None
    gain_limit_db: o.GainLimit = 40
    spreading: Annotated[bool, "Correct spreading. Not for migrated gathers."] = False
    applied_power: Annotated[float, "With --spreading: the n of an earlier gain of t^n."] = 0
    angles: Annotated[
        str | None,
        "Of stacks, as 8,18,28. Of offset gathers, FIRST:LAST:STEP; 0:35:2.5 if not given.",
    ] = None
    width: Annotated[float | None, "Stack offsets in bins of this many degrees."] = None
    wavelet: Annotated[
        str | None,
        "Undo NMO stretch by a file, ricker:HZ[:SCALE] or estimate; or match by a tie or measured.",
    ] = None
    trim: Annotated[bool, "Take out residual moveout."] = False
    max_shift: Annotated[float, "With --trim, in seconds."] = 0.012

    def given(self, source: str, opening: o.Opening) -> xr.Dataset:
        """The input, with any other stacks joined to it."""
        ds = opening.survey(source)
        others = [opening.survey(path) for path in self.stack or ()]
        return _joined([ds, *others], self.angles) if others else ds

    def prepared(self, ds: xr.Dataset, opening: o.Opening) -> xr.Dataset:
        """The gathers on angle, after the steps that were asked for."""
        by_offset, speed = schema.slant(ds) == "offset", self._speed(ds, opening)
        if by_offset:
            ds = self._flattened(ds, speed)
        if self.q is not None:
            q = o.quality(self.q, opening)
            ds = ds.avf.compensate(q, velocity=speed, gain_limit_db=self.gain_limit_db)
        if self.spreading:
            ds = ds.avo.correct_spreading(speed, applied_power=self.applied_power)
        if by_offset:
            ds = ds.avo.to_angle(speed, o.angles(self.angles or "0:35:2.5"), width=self.width)
        if self.wavelet in _FROM_THE_DATA:
            ds = ds.avo.match_wavelet(_FROM_THE_DATA[self.wavelet])
        elif self.wavelet is not None and Path(self.wavelet).suffix.lower() in (".nc", ".zarr"):
            ds = ds.avo.match_wavelet(open_dataset(self.wavelet))  # whole, for what a tie trusts
        elif self.wavelet is not None:
            ds = ds.avo.match_wavelet(o.wavelet(self.wavelet, ds, None))
        return ds.avo.trim(self.max_shift) if self.trim else ds

    def _speed(self, ds: xr.Dataset, opening: o.Opening) -> Any:
        by_offset, needed = schema.slant(ds) == "offset", self.q is not None or self.spreading
        if self.applied_power and not self.spreading:
            raise InputError("--applied-power is taken out by --spreading; give that too.")
        if self.width is not None and not by_offset:
            raise InputError("--width stacks offsets, and these gathers are not by offset.")
        if self.velocity is not None:
            if not (by_offset or needed):
                raise InputError("On angle gathers, --velocity serves only --q and --spreading.")
            return o.velocity(self.velocity, opening, self.velocity_kind)
        if by_offset:
            raise InputError(
                "These gathers are by offset: "
                "give --velocity, or --header angle=37 if that byte holds angles."
            )
        if needed:
            raise InputError("--q and --spreading follow the rays; give --velocity too.")
        return None

    def _flattened(self, ds: xr.Dataset, speed: Any) -> xr.Dataset:
        if (farthest := float(abs(schema.offsets(ds)).max())) < _LEAST_OFFSET:
            warn(f"Offsets reach only {farthest:g} m. If they are angles, use --header angle=37.")
        if schema.is_flattened(ds) or self.nmo is False:
            return ds if schema.has_moveout(ds) else schema.marked(ds, flat=True)
        if self.nmo is None and _looks_flat(ds, speed):
            warn("These gathers are flat already, so are left so. Say --flat, or --nmo if not.")
            return schema.marked(ds, flat=True)
        return ds.avo.nmo(speed)


def _looks_flat(ds: xr.Dataset, speed: Any) -> bool:
    """Whether one of the fullest gathers stacks better as it is than after NMO."""
    along = schema.gather_dim(ds)
    places = [dim for dim in ds["amplitude"].dims if dim not in (along, "time")]
    live = ds["live"] if "live" in ds.coords else xr.DataArray(1)
    fold = live.variable.set_dims({d: ds.sizes[d] for d in (*places, along)}).sum(along).values
    fullest = np.argwhere(np.atleast_1d(fold == fold.max()))
    one = ds.isel(dict(zip(places, fullest[len(fullest) // 2], strict=False))).compute()
    with warnings.catch_warnings(action="ignore"):  # the real call gives them
        moved = one.avo.nmo(speed)["amplitude"].transpose(along, "time").values
    return was_flat(moved, one["amplitude"].transpose(along, "time").values) is not None


def _joined(stacks: list[xr.Dataset], angles: str | None) -> xr.Dataset:
    """Angle stacks as gathers, on every trace that any of them has."""
    degrees: Any = [] if angles is None else o.angles(angles)
    if len(degrees) != len(stacks):
        raise InputError(
            f"Give the angle of each of the {len(stacks)} stacks, as in --angles 8,18,28."
        )
    traces, axes = zip(*map(schema.traces, stacks), strict=True)
    kinds = {(axis.dt, values.dims) for axis, values in zip(axes, traces, strict=True)}
    if len(kinds) > 1 or {"angle", "offset"} & set(traces[0].dims):
        raise InputError("The stacks must have one sample interval and one kind of geometry.")
    bare = [_on_samples_of(axes[0], values.reset_coords(drop=True)) for values in traces]
    gathers = xr.concat(bare, "angle", join="outer").assign_coords(angle=degrees).to_dataset()
    for name in ("cdp", "cdp_x", "cdp_y"):
        having = [stack for stack in stacks if name in stack.coords and name not in stack.dims]
        if known := [stack[name].reset_coords(drop=True) for stack in having]:
            gathers = gathers.assign_coords({name: reduce(xr.DataArray.combine_first, known)})
    return gathers.assign_attrs(stacks[0].attrs)


def _on_samples_of(axis: schema.TimeAxis, stack: xr.DataArray) -> xr.DataArray:
    """A stack at the times of ``axis``, carried on as far as needed, and read between samples."""
    place = (stack["time"].values.astype(float) - axis.start) / axis.dt
    whole = np.rint(place[0]) + np.arange(place.size)
    values = stack.variable
    if abs(whole[0] - place[0]) > resample.ROUNDING:
        positions = np.arange(place.size) + whole[0] - place[0]
        outputs = {"amplitude": Output(("time",), stack.dtype)}
        found = blocks.apply(_read, [(stack, ["time"])], outputs, params={"positions": positions})
        values = found["amplitude"].variable
    time = xr.Variable("time", (axis.start + axis.dt * whole).round(9), stack["time"].attrs)
    return stack.copy(data=values.transpose(*stack.dims).data).assign_coords(time=time)


def _read(traces: Any, *, positions: Any) -> Any:
    return resample.band_limited(traces, np.tile(positions, (len(traces), 1)), np.zeros(1))
