"""The command for AVO inversion."""

from functools import reduce
from pathlib import Path
from typing import Annotated, Any

import xarray as xr
from typer import Option

from qxr import schema
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import finish
from qxr.errors import InputError, require_choice, warn
from qxr.io.saving import check_target

_AVO_METHODS = ("fatti", "smith_gidlow", "aki_richards", "ursenbach", "shuey")


@command(
    "avo angles.sgy avo.nc --header angle=37 --vp-vs 2.1",
    "avo cmps.sgy gradient.sgy --method shuey --velocity vrms.dat --variable gradient",
    "avo near.sgy avo.nc --stack mid.sgy --stack far.sgy --angles 8,18,28",
)
def avo(
    source: o.Source,
    target: o.Target,
    method: Annotated[str, Option(help=f"{', '.join(_AVO_METHODS)}.")] = "fatti",
    vp_vs: Annotated[float | None, Option(help="Background Vp/Vs; 2 by default.")] = None,
    terms: Annotated[int | None, Option(help="2 or 3, for fatti and shuey.")] = None,
    scale: Annotated[
        float | None, Option(help="Amplitude of a unit coefficient, for ursenbach.")
    ] = None,
    min_angle: Annotated[float | None, Option(help="In degrees.")] = None,
    max_angle: Annotated[float | None, Option(help="In degrees.")] = None,
    velocity: Annotated[
        str | None, Option(help="For offset gathers: RMS velocity, as a number, a table or a cube.")
    ] = None,
    stack: Annotated[
        list[Path] | None, Option(help="Another angle stack, after INPUT. Repeatable.")
    ] = None,
    angles: Annotated[
        str | None,
        Option(
            help="Of stacks, as 8,18,28. Of offset gathers, FIRST:LAST:STEP; 0:35:2.5 if not given."
        ),
    ] = None,
    nmo: Annotated[bool, Option(help="Flatten offset gathers; --no-nmo if they are flat.")] = True,
    variable: o.Variable = None,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Invert angle or offset gathers for reflectivities."""
    check_target(target, running.overwrite)
    method = method.replace("-", "_")
    require_choice("method", method, _AVO_METHODS)
    given: dict[str, Any] = {"vp_vs": vp_vs, "terms": terms, "scale": scale}
    suited = {
        "vp_vs": method != "shuey",
        "terms": method in ("fatti", "shuey"),
        "scale": method == "ursenbach",
    }
    given = {name: value for name, value in given.items() if value is not None}
    if unsuited := [name for name in given if not suited[name]]:
        raise InputError(f"--{unsuited[0].replace('_', '-')} does not apply to --method {method}.")
    ds = opening.survey(source)
    if stack:
        others = [opening.survey(path) for path in stack]
        ds = _joined([ds, *others], angles, velocity)
    elif velocity is not None:
        speed = o.velocity(velocity, opening.header, opening.length_units)
        if (farthest := float(abs(schema.offsets(ds)).max())) < 90:
            warn(f"Offsets reach only {farthest:g} m. If they are angles, use --header angle=37.")
        ds = ds.avo.nmo(speed) if nmo and not schema.is_flattened(ds) else ds
        ds = ds.avo.to_angle(speed, o.angles(angles or "0:35:2.5"))
    elif "angle" not in ds.coords and "offset" in ds.coords:
        raise InputError(
            "These gathers are by offset: "
            "give --velocity, or --header angle=37 if that byte holds angles."
        )
    fit = getattr(ds.avo, method)(min_angle=min_angle, max_angle=max_angle, **given)
    finish(fit, target, running, variable, source=source)


def _joined(stacks: list[xr.Dataset], angles: str | None, velocity: str | None) -> xr.Dataset:
    """Angle stacks as gathers, on every trace that any of them has."""
    degrees: Any = [] if angles is None else o.angles(angles)
    if len(degrees) != len(stacks) or velocity is not None:
        raise InputError(
            f"Give the angle of each of the {len(stacks)} stacks, as in --angles 8,18,28, and no "
            "--velocity."
        )
    axes = {schema.time_axis(stack).dt for stack in stacks}
    shapes = {schema.traces(stack)[0].dims for stack in stacks}
    if len(axes) > 1 or len(shapes) > 1 or {"angle", "offset"} & set(stacks[0].dims):
        raise InputError("The stacks must have one sample interval and one kind of geometry.")
    # Rounding in the times must not keep two stacks' samples apart.
    stacks = [stack.assign_coords(time=stack["time"].round(9)) for stack in stacks]
    bare = [stack["amplitude"].reset_coords(drop=True) for stack in stacks]
    gathers = xr.concat(bare, "angle", join="outer").assign_coords(angle=degrees).to_dataset()
    for name in ("cdp", "cdp_x", "cdp_y"):
        known = [
            s[name].reset_coords(drop=True)
            for s in stacks
            if name in s.coords and name not in s.dims
        ]
        if known:
            gathers = gathers.assign_coords({name: reduce(xr.DataArray.combine_first, known)})
    return gathers.assign_attrs(stacks[0].attrs)
