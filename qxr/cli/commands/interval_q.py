"""Commands that measure the loss along the path."""

from pathlib import Path
from typing import Annotated

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import DrawingJob, Job
from qxr.errors import InputError


@command(
    "q-field survey.sgy q.nc --plot spectra.png",
    "q-field survey.sgy q.sgy --start seabed.dat --pool crossline=41 --variable inverse_q",
)
def q_field(
    start: Annotated[str | None, f"{o.HORIZON_HELP} Default: the seabed."] = None,
    end: Annotated[str | None, "Like --start. Default: where the signal ends."] = None,
    resolution: Annotated[float, "The thinnest interval, in seconds."] = 0.5,
    pool: o.Pool = None,
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    variable: Annotated[str | None, "Save only this; for SEG-Y, q by default."] = None,
    *,
    job: DrawingJob,
) -> None:
    """Estimate a smooth Q for a whole stack."""
    ds = job.survey()
    field = ds.avf.q_field(
        o.horizon(start, ds, job.opening.domain),
        o.horizon(end, ds, job.opening.domain),
        resolution=resolution,
        pool=o.pool(pool),
        fmin=fmin,
        fmax=fmax,
    )
    job.finish(field, variable or ("q" if o.is_segy(job.target) else None), data=ds)


@command(
    "interval-q stack.sgy q.nc --horizon 0.5 --horizon base.dat --pool crossline=21",
    "interval-q gathers.sgy q.csv --model layers.csv",
)
def interval_q(
    horizon: Annotated[list[str] | None, f"{o.HORIZON_HELP} Two or more, top first."] = None,
    model: Annotated[Path | None, "A table of layers, for gathers with no NMO."] = None,
    method: Annotated[str, "lssi, spectral_ratio, centroid or peak."] = "lssi",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    window_length: Annotated[float | None, "In seconds."] = None,
    pool: o.Pool = None,
    reflectivity: Annotated[
        list[float] | None, "A horizon's signed coefficient. Once for each, top first."
    ] = None,
    *,
    job: Job,
) -> None:
    """Estimate interval Q on a stack or on gathers."""
    if bool(horizon) == (model is not None):
        raise InputError("Give --horizon twice or more, for a stack, or --model, for gathers.")
    ds = job.survey()
    fit = ds.avf.interval_q(
        [o.horizon(text, ds, job.opening.domain) for text in horizon] if horizon else None,
        model=None if model is None else qxr.read_layers(model),
        method=method,
        fmin=fmin,
        fmax=fmax,
        window_length=window_length,
        pool=o.pool(pool),
        reflectivity=reflectivity or None,
    )
    job.finish(fit)
