"""Commands at a well: its tie, and the Q from its VSP."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import xarray as xr
from typer import Argument, Option

import qxr
from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import draw
from qxr.cli.summary import vsp_verdict
from qxr.errors import InputError
from qxr.io.saving import check_target
from qxr.plotting.wells import verdict


@dataclass(frozen=True)
class Hole:
    """How a well's logs and its survey are read."""

    curve: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME[:UNIT]", help="A log, such as vp=DT:us/ft.")
    ] = None
    deviation: Annotated[str | None, "The well's survey, or vertical."] = None
    deviation_columns: Annotated[str | None, "Of the survey, such as md,azimuth,inclination."] = (
        None
    )
    deviation_units: Annotated[str | None, "Of the survey, such as ft,rad."] = None
    well_name: Annotated[str | None, "The well, in files that hold several."] = None
    datum: Annotated[float | None, "Metres above sea level of depth 0."] = None

    def logs(self, path: Path) -> xr.Dataset:
        survey: str | xr.Dataset | None = self.deviation
        columns, units = o.words(self.deviation_columns), o.words(self.deviation_units)
        name, curves = self.well_name, o.curves(self.curve)
        if columns or units:
            if self.deviation is None:
                raise InputError("--deviation-columns and --deviation-units need --deviation.")
            survey = qxr.read_deviation(self.deviation, columns=columns, units=units, name=name)
        return qxr.read_well(path, curves=curves, deviation=survey, datum=self.datum, name=name)


@command(
    "tie survey.sgy tie.nc --well well.las --checkshots shots.txt --select cdp=120",
    "tie trace.sgy tie.nc --well well.las --deviation path.txt --plot tie.png",
)
def tie(
    source: o.Source,
    target: Annotated[str, Argument(metavar="OUTPUT", help="Ends in .nc or .zarr.")],
    well: Annotated[Path, "Logs, as LAS or CSV."],
    checkshots: Annotated[Path | None, "A time-depth table."] = None,
    select: o.Select = None,
    window: Annotated[str | None, Option(metavar="FIRST:LAST", help="Seconds to fit.")] = None,
    length: Annotated[float, "The wavelet's length in seconds."] = 0.12,
    stretch: Annotated[bool, "Allow a smooth stretch of the logs."] = True,
    columns: Annotated[str | None, "Of the checkshots, such as tvdss,time."] = None,
    units: Annotated[str | None, "Of the checkshots, such as ft,ms."] = None,
    one_way: Annotated[
        bool | None,
        Option("--one-way/--two-way", help="The checkshots' times.", show_default=False),
    ] = None,
    picture: o.Picture = None,
    *,
    hole: Hole,
    opening: o.Opening,
    overwrite: o.Overwrite = False,
) -> None:
    """Tie a well, and find the wavelet in true scale."""
    if not o.is_store(check_target(target, overwrite).name):
        raise InputError("A tie holds traces, logs and a wavelet; write it as .nc or .zarr.")
    o.check_picture(picture, overwrite)
    ds = o.selected(opening.survey(source), select)
    logs = hole.logs(well)
    told = {"columns": o.words(columns), "units": o.words(units), "name": hole.well_name}
    shots = checkshots and qxr.read_checkshots(checkshots, one_way=one_way, **told)
    span = o.span("--window", window)
    found = ds.avf.tie(logs, shots, window=span, length=length, stretch=stretch)
    qxr.save(found, target, overwrite=overwrite)
    print(f"Wrote {target}\n{verdict(found)}")
    if picture is not None:
        draw(picture, found)


@command(
    "vsp-q vsp.sgy q.nc --depths 800,1500,1700,2400 --well well.las --plot vsp.png",
    "vsp-q vsp.sgy q.csv --depths 800,2400 --header receiver_depth=37",
)
def vsp_q(
    source: o.Source,
    target: Annotated[str, Argument(metavar="OUTPUT", help="Ends in .nc, .zarr or .csv.")],
    depths: Annotated[str, "The intervals' ends in metres, top first, as 800,1500."],
    well: Annotated[Path | None, "Logs, whose scattering is taken out."] = None,
    monitor: Annotated[Path | None, "A recording of each shot."] = None,
    method: Annotated[str, "lssi, spectral_ratio, centroid or peak."] = "lssi",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    select: o.Select = None,
    picture: o.Picture = None,
    *,
    hole: Hole,
    opening: o.Opening,
    overwrite: o.Overwrite = False,
) -> None:
    """Estimate the Q between depths in a well, from a VSP."""
    if check_target(target, overwrite).suffix.lower() not in (".nc", ".nc4", ".zarr", ".csv"):
        raise InputError("A VSP's Q is a table of intervals; write it as .nc, .zarr or .csv.")
    o.check_picture(picture, overwrite)
    vsp = o.selected(opening.survey(source), select).compute()
    found = vsp.avf.vsp_q(
        [o.number("--depths", word) for word in depths.split(",")],
        layering=None if well is None else hole.logs(well),
        monitor=None if monitor is None else opening.survey(monitor).compute(),
        method=method,
        fmin=fmin,
        fmax=fmax,
    )
    qxr.save(found, target, overwrite=overwrite)
    print(f"Wrote {target}\n{vsp_verdict(found)}")
    if picture is not None:
        draw(picture, found, data=vsp)
