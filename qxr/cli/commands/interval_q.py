"""Commands that measure the loss along the path."""

from pathlib import Path
from typing import Annotated

from typer import Option

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import draw, finish, saved_or
from qxr.errors import InputError
from qxr.io.saving import check_target


@command(
    "q-field survey.sgy q.nc --plot spectra.png",
    "q-field survey.sgy q.sgy --start seabed.dat --pool crossline=41 --variable inverse_q",
)
def q_field(
    source: o.Source,
    target: o.Target,
    start: Annotated[str | None, Option(help=f"{o.HORIZON_HELP} Default: the seabed.")] = None,
    end: Annotated[str | None, Option(help="Like --start. Default: where the signal ends.")] = None,
    resolution: Annotated[float, Option(help="The thinnest interval, in seconds.")] = 0.5,
    pool: o.Pool = None,
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    variable: Annotated[str | None, Option(help="Save only this; for SEG-Y, q by default.")] = None,
    picture: o.Picture = None,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Estimate a smooth Q for a whole stack."""
    check_target(target, running.overwrite)
    o.check_picture(picture, running.overwrite)
    ds = opening.survey(source)
    field = ds.avf.q_field(
        o.horizon(start, ds, opening.domain),
        o.horizon(end, ds, opening.domain),
        resolution=resolution,
        pool=o.pool(pool),
        fmin=fmin,
        fmax=fmax,
    )
    variable = variable or ("q" if o.is_segy(target) else None)
    finish(field, target, running, variable, source=source)
    if picture is not None:
        draw(picture, saved_or(field, target, variable), data=ds)


@command(
    "interval-q stack.sgy q.nc --horizon 0.5 --horizon base.dat --pool crossline=21",
    "interval-q gathers.sgy q.csv --model layers.csv",
)
def interval_q(
    source: o.Source,
    target: o.Target,
    horizon: Annotated[
        list[str] | None, Option(help=f"{o.HORIZON_HELP} Two or more, top first.")
    ] = None,
    model: Annotated[
        Path | None, Option(help="A table of layers, for gathers with no NMO.")
    ] = None,
    method: Annotated[str, Option(help="lssi, spectral_ratio, centroid or peak.")] = "lssi",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    window_length: Annotated[float | None, Option(help="In seconds.")] = None,
    pool: o.Pool = None,
    reflectivity: Annotated[
        list[float] | None, Option(help="A horizon's signed coefficient. Once for each, top first.")
    ] = None,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Estimate interval Q on a stack or on gathers."""
    check_target(target, running.overwrite)
    if bool(horizon) == (model is not None):
        raise InputError("Give --horizon twice or more, for a stack, or --model, for gathers.")
    ds = opening.survey(source)
    fit = ds.avf.interval_q(
        [o.horizon(text, ds, opening.domain) for text in horizon] if horizon else None,
        model=None if model is None else qxr.read_layers(model),
        method=method,
        fmin=fmin,
        fmax=fmax,
        window_length=window_length,
        pool=o.pool(pool),
        reflectivity=reflectivity or None,
    )
    finish(fit, target, running, source=source)
