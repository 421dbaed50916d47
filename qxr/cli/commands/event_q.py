"""The command that finds the Q of one reflection or one target."""

from pathlib import Path
from typing import Annotated

from typer import Option

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import Job
from qxr.errors import InputError


@command(
    "invert-q survey.sgy q.nc --horizon top.dat --wavelet wavelet.txt",
    "invert-q survey.sgy q.csv --horizon top.dat --reference seabed.dat --reflectivity 0.2",
    "invert-q survey.sgy q.nc --horizon top.dat --snap trough --tie tie.nc --target 2153:2184",
)
def invert_q(
    horizon: Annotated[str | None, f"{o.HORIZON_HELP} Default: the strongest event."] = None,
    base: Annotated[str | None, "The base of a thin layer, given like --horizon."] = None,
    wavelet: Annotated[
        str | None, "A file, ricker:HZ, ricker:HZ:SCALE or spike, in true scale."
    ] = None,
    reference: Annotated[str | None, "Or a horizon at which to measure the wavelet."] = None,
    reflectivity: Annotated[float | None, "The coefficient at --reference."] = None,
    scale: Annotated[float | None, "Multiply --wavelet by this."] = None,
    snap: o.Snap = None,
    tie: Annotated[Path | None, "A result of qxr tie: the layering and wavelet."] = None,
    interval: Annotated[
        str | None, Option("--target", metavar="TOP:BASE", help="With --tie: depths in metres.")
    ] = None,
    method: Annotated[str, "exact, linear or second_order."] = "exact",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    upper_q: Annotated[float, "Q just above the reflector."] = float("inf"),
    fit_phase: Annotated[bool, "Fit the wavelet's phase error."] = True,
    reference_frequency: Annotated[float | None, "In Hz; 30 by default."] = None,
    *,
    job: Job,
) -> None:
    """Estimate the Q below a reflector, by AVF."""
    ds, domain = job.survey(), job.opening.domain
    shape = o.wavelet(wavelet, ds, scale)
    if (tie is None) != (interval is None):
        raise InputError("--tie and --target go together; give both.")
    if (reference is None) != (reflectivity is None) or (reference and wavelet):
        raise InputError("Give --wavelet, or else both --reference and --reflectivity.")
    if reference is not None:
        shape = ds.avf.wavelet(o.horizon(reference, ds, domain), reflectivity=reflectivity)
    if shape is None and tie is None and "wavelet" not in ds and "rpp" not in ds:
        raise InputError(
            "A wavelet in true scale is needed: give --tie, --wavelet, or --reference and "
            "--reflectivity."
        )
    fit = ds.avf.invert_q(
        o.horizon(horizon, ds, domain, snap),
        wavelet=shape,
        base=o.horizon(base, ds, domain),
        layering=None if tie is None else qxr.open_dataset(tie).compute(),
        target=o.span("--target", interval),
        method=method,
        fmin=fmin,
        fmax=fmax,
        upper_q=upper_q,
        fit_phase=fit_phase,
        reference_frequency=reference_frequency,
    )
    job.finish(fit)
