"""Commands that tie a well, and find the Q of one reflection or one target."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import draw, finish
from qxr.cli.summary import tie_verdict
from qxr.errors import InputError
from qxr.io.saving import check_target


@command(
    "tie survey.sgy tie.nc --well well.las --checkshots shots.txt --select cdp=120",
    "tie trace.sgy tie.nc --well well.las --deviation path.txt --plot tie.png",
)
def tie(
    source: o.Source,
    target: Annotated[Path, Argument(metavar="OUTPUT", help="Ends in .nc or .zarr.")],
    well: Annotated[Path, Option(help="Logs, as LAS or CSV.")],
    checkshots: Annotated[Path | None, Option(help="A time-depth table.")] = None,
    select: o.Select = None,
    window: Annotated[str | None, Option(metavar="FIRST:LAST", help="Seconds to fit.")] = None,
    length: Annotated[float, Option(help="The wavelet's length in seconds.")] = 0.12,
    stretch: Annotated[bool, Option(help="Allow a smooth stretch of the logs.")] = True,
    curve: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME[:UNIT]", help="A log, such as vp=DT:us/ft.")
    ] = None,
    deviation: Annotated[str | None, Option(help="The well's survey, or vertical.")] = None,
    datum: Annotated[float | None, Option(help="Metres above sea level of depth 0.")] = None,
    columns: Annotated[str | None, Option(help="Of the checkshots, such as tvdss,time.")] = None,
    units: Annotated[str | None, Option(help="Of the checkshots, such as ft,ms.")] = None,
    one_way: Annotated[
        bool | None,
        Option("--one-way/--two-way", help="The checkshots' times.", show_default=False),
    ] = None,
    picture: Annotated[Path | None, Option("--plot", help="Draw the tie in this file too.")] = None,
    *,
    opening: o.Opening,
    overwrite: o.Overwrite = False,
) -> None:
    """Tie a well, and find the wavelet in true scale."""
    if check_target(target, overwrite).suffix.lower() not in (".nc", ".nc4", ".zarr"):
        raise InputError("A tie holds traces, logs and a wavelet; write it as .nc or .zarr.")
    if picture is not None:
        o.check_picture(picture, overwrite)
    ds = o.selected(opening.survey(source), select)
    logs = qxr.read_well(well, curves=o.curves(curve), deviation=deviation, datum=datum)
    shots = None
    if checkshots is not None:
        shots = qxr.read_checkshots(
            checkshots, columns=o.words(columns), units=o.words(units), one_way=one_way
        )
    found = ds.avf.tie(
        logs, shots, window=o.span("--window", window), length=length, stretch=stretch
    )
    qxr.save(found, target, overwrite=overwrite)
    print(f"Wrote {target}\n{tie_verdict(found)}")
    if picture is not None:
        draw(picture, found)


@command(
    "invert-q survey.sgy q.nc --horizon top.dat --wavelet wavelet.txt",
    "invert-q survey.sgy q.csv --horizon top.dat --reference seabed.dat --reflectivity 0.2",
    "invert-q survey.sgy q.nc --horizon top.dat --snap trough --tie tie.nc --target 2153:2184",
)
def invert_q(
    source: o.Source,
    target: o.Target,
    horizon: Annotated[
        str | None, Option(help=f"{o.HORIZON_HELP} Default: the strongest event.")
    ] = None,
    base: Annotated[
        str | None, Option(help="The base of a thin layer, given like --horizon.")
    ] = None,
    wavelet: Annotated[
        str | None, Option(help="A file, ricker:HZ, ricker:HZ:SCALE or spike, in true scale.")
    ] = None,
    reference: Annotated[
        str | None, Option(help="Or a horizon at which to measure the wavelet.")
    ] = None,
    reflectivity: Annotated[float | None, Option(help="The coefficient at --reference.")] = None,
    scale: Annotated[float | None, Option(help="Multiply --wavelet by this.")] = None,
    snap: o.Snap = None,
    tie: Annotated[
        Path | None, Option(help="A result of qxr tie: the layering and wavelet.")
    ] = None,
    interval: Annotated[
        str | None, Option("--target", metavar="TOP:BASE", help="With --tie: depths in metres.")
    ] = None,
    method: Annotated[str, Option(help="exact, linear or second_order.")] = "exact",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    upper_q: Annotated[float, Option(help="Q just above the reflector.")] = float("inf"),
    fit_phase: Annotated[bool, Option(help="Fit the wavelet's phase error.")] = True,
    reference_frequency: Annotated[float | None, Option(help="In Hz; 30 by default.")] = None,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Estimate the Q below a reflector, by AVF."""
    check_target(target, running.overwrite)
    ds = opening.survey(source)
    shape = o.wavelet(wavelet, ds, scale)
    if (tie is None) != (interval is None):
        raise InputError("--tie and --target go together; give both.")
    if (reference is None) != (reflectivity is None) or (reference and wavelet):
        raise InputError("Give --wavelet, or else both --reference and --reflectivity.")
    if reference is not None:
        shape = ds.avf.wavelet(o.horizon(reference, ds, opening.domain), reflectivity=reflectivity)
    if shape is None and tie is None and "wavelet" not in ds and "rpp" not in ds:
        raise InputError(
            "A wavelet in true scale is needed: give --tie, --wavelet, or --reference and "
            "--reflectivity."
        )
    fit = ds.avf.invert_q(
        o.horizon(horizon, ds, opening.domain, snap),
        wavelet=shape,
        base=o.horizon(base, ds, opening.domain),
        layering=None if tie is None else qxr.open_dataset(tie).compute(),
        target=o.span("--target", interval),
        method=method,
        fmin=fmin,
        fmax=fmax,
        upper_q=upper_q,
        fit_phase=fit_phase,
        reference_frequency=reference_frequency,
    )
    finish(fit, target, running, source=source)
