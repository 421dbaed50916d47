"""Commands for time-frequency transforms and attributes, and for maps of them."""

from typing import Annotated

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import Job
from qxr.errors import InputError


@command("fst survey.sgy cube.nc --fmin 8 --fmax 64", "fst survey.sgy 20hz.sgy --frequency 20")
def fst(
    frequency: Annotated[list[float] | None, "A band's centre in Hz. Repeatable."] = None,
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    bands_per_octave: Annotated[float, "Bands from fmin to fmax."] = 4,
    window: Annotated[str, "gaussian or boxcar."] = "gaussian",
    step: Annotated[int, "Keep every step-th time."] = 1,
    *,
    job: Job,
) -> None:
    """Compute the calibrated S-transform. SEG-Y takes the modulus of one band."""
    cube = job.survey().avf.fst(
        frequency or None,
        fmin=fmin,
        fmax=fmax,
        bands_per_octave=bands_per_octave,
        window=window,
        step=step,
    )
    if o.is_segy(job.target):
        if cube.sizes["frequency"] > 1:
            raise InputError("SEG-Y holds one band: choose it with --frequency, or write .nc.")
        cube = cube.assign(spectrum=abs(cube["spectrum"])).isel(frequency=0)
    job.finish(cube)


@command(
    "attributes survey.sgy spectral.nc",
    "attributes survey.sgy peak.sgy --variable peak_frequency",
)
def attributes(
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    step: Annotated[int, "Keep every step-th time."] = 1,
    variable: o.Variable = None,
    *,
    job: Job,
) -> None:
    """Compute peak frequency, centroid, bandwidth and spectral slope."""
    job.finish(job.survey().avf.attributes(fmin=fmin, fmax=fmax, step=step), variable)


@command(
    "extract survey.sgy amplitude.csv --horizon top.dat --snap trough",
    "extract q.nc map.nc --horizon top.dat --window 0.1 --statistic mean",
)
def extract(
    horizon: Annotated[str, o.HORIZON_HELP],
    snap: o.Snap = None,
    window: Annotated[
        str | None, "A length in seconds about the horizon, or FIRST:LAST from it."
    ] = None,
    statistic: Annotated[str, "Over the window: rms, mean, min or max."] = "rms",
    variable: o.Variable = None,
    *,
    job: Job,
) -> None:
    """Make maps of a survey or a result along a horizon."""
    ds = job.survey()
    span = o.span("--window", window) if window and ":" in window else o.number("--window", window)
    picks = o.horizon(horizon, ds, job.opening.domain, snap)
    job.finish(qxr.extract(ds, picks, window=span, statistic=statistic), variable)
