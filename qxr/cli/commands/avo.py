"""The commands for AVO and for rocks."""

from pathlib import Path
from typing import Annotated

from typer import Option

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.gathers import Preparing
from qxr.cli.running import DrawingJob, draw
from qxr.errors import InputError, require_choice

_AVO_METHODS = {  # and the options that only some of them take
    "fatti": ("vp_vs", "terms"),
    "smith_gidlow": ("vp_vs",),
    "aki_richards": ("vp_vs",),
    "ursenbach": ("vp_vs", "scale"),
    "shuey": ("terms",),
}


@command(
    "avo angles.sgy avo.nc --header angle=37 --vp-vs 2.1",
    "avo cmps.sgy gradient.sgy --method shuey --velocity vrms.dat --variable gradient",
    "avo near.sgy avo.nc --stack mid.sgy --stack far.sgy --angles 8,18,28",
    "avo cmps.sgy avo.nc --flat --velocity vrms.dat --q q.nc --angles 6:34:4 --width 4 "
    "--wavelet estimate --trim --method shuey --classify --plot avo.png",
)
def avo(
    method: Annotated[str, f"{', '.join(_AVO_METHODS)}."] = "fatti",
    vp_vs: Annotated[float | None, "Background Vp/Vs; 2 by default."] = None,
    terms: Annotated[int | None, "2 or 3, for fatti and shuey."] = None,
    scale: Annotated[float | None, "Amplitude of a unit coefficient, for ursenbach."] = None,
    min_angle: Annotated[float | None, "In degrees."] = None,
    max_angle: Annotated[float | None, "In degrees."] = None,
    classify: Annotated[bool, "Add the anomaly from the background, and its class."] = False,
    slope: Annotated[
        float | None, "For --classify: the background's gradient over intercept."
    ] = None,
    polarity: Annotated[int, "For --classify: -1 if a rise of impedance is a trough."] = 1,
    gather_picture: Annotated[
        Path | None, Option("--plot-gather", help="Draw a gather before and after in this file.")
    ] = None,
    variable: o.Variable = None,
    *,
    preparing: Preparing,
    job: DrawingJob,
) -> None:
    """Invert angle or offset gathers for reflectivities."""
    o.check_picture(gather_picture, job.running.overwrite)
    method = method.replace("-", "_")
    require_choice("method", method, _AVO_METHODS)
    asked = {"vp_vs": vp_vs, "terms": terms, "scale": scale}
    given = {name: value for name, value in asked.items() if value is not None}
    if unsuited := [name for name in given if name not in _AVO_METHODS[method]]:
        raise InputError(f"--{unsuited[0].replace('_', '-')} does not apply to --method {method}.")
    if not classify and (slope is not None or polarity != 1):
        raise InputError("--slope and --polarity belong to --classify.")
    recorded = preparing.given(job.source, job.opening)
    ds = preparing.prepared(recorded, job.opening)
    fit = getattr(ds.avo, method)(min_angle=min_angle, max_angle=max_angle, **given)
    fit = fit.avo.classify(slope=slope, polarity=polarity) if classify else fit
    job.finish(fit, variable)
    if gather_picture is not None:
        draw(gather_picture, ds, data=recorded)


@command(
    "invert angles.sgy rocks.nc --header angle=37 --logs tie.nc --wavelet tie.nc --trim",
    "invert angles.sgy vp_vs.sgy --header angle=37 --logs tie.nc --horizon top.dat "
    "--variable vp_vs",
    "invert angles.nc rocks.nc --logs tie.nc --method wavefield --window 2.1:2.9 --plot rocks.png",
)
def invert(
    logs: Annotated[str, "A tie, or vp, vs and rho on time, as .nc or .zarr."],
    background: Annotated[str | None, "A smooth model on time, likewise."] = None,
    horizon: Annotated[
        list[str] | None, "Picks along which the well is carried. Repeatable."
    ] = None,
    window: Annotated[str | None, Option(metavar="FIRST:LAST", help="Seconds to fit.")] = None,
    noise: Annotated[float | None, "A share of the data's RMS."] = None,
    crossover: Annotated[float | None, "Hz, where the background ends."] = None,
    method: Annotated[str, "linear or wavefield."] = "linear",
    variable: o.Variable = None,
    *,
    preparing: Preparing,
    job: DrawingJob,
) -> None:
    """Invert gathers for velocities, density, impedances and Vp/Vs."""
    ds = preparing.prepared(preparing.given(job.source, job.opening), job.opening)
    rocks = ds.sel(time=slice(*o.span("--window", window) or (None,))).avo.invert(
        qxr.open_dataset(logs).compute(),
        background=None if background is None else qxr.open_dataset(background),
        horizon=[o.horizon(text, ds, job.opening.domain) for text in horizon] if horizon else None,
        noise=noise,
        method=method,
        crossover=crossover,
    )
    job.finish(rocks, variable)
