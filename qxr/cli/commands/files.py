"""Commands that show, convert and draw files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import qxr
from qxr.cli import demo as demonstration
from qxr.cli import options as o
from qxr.cli import report
from qxr.cli.app import app, examples
from qxr.cli.running import cluster, draw, finish
from qxr.io.saving import check_target


@app.command(
    epilog=examples("info survey.sgy", "info old.sgy --header inline=9 --header crossline=21")
)
def info(
    source: o.Source,
    text: Annotated[bool, Option("--text", help="Print the text header too.")] = False,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    domain: o.Domain = None,
) -> None:
    """Show a file's geometry, and its header bytes."""
    ds = o.survey(source, header, dt, sample_format, length_units, domain)
    print(report.describe(ds))
    if text:
        print(report.printable(ds.attrs.get("text_header", "There is no text header.")))


@app.command(
    epilog=examples("convert survey.sgy survey.zarr", "convert avo.nc r_ip.sgy --variable r_ip")
)
def convert(
    source: o.Source,
    target: o.Target,
    variable: o.Variable = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    domain: o.Domain = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Write a file in another format."""
    check_target(target, overwrite)
    ds = o.survey(source, header, dt, sample_format, length_units, domain)
    finish(ds, target, overwrite, scheduler, workers, variable, source=source)


@app.command(
    epilog=examples(
        "plot survey.sgy line.png --select inline=362 --horizon top.dat",
        "plot q.nc q.png --variable loss",
    )
)
def plot(
    source: o.Source,
    target: Annotated[Path, Argument(metavar="OUTPUT", help="Ends in .png, .pdf or .svg.")],
    variable: Annotated[str | None, Option(help="Draw this variable alone.")] = None,
    select: o.Select = None,
    horizon: Annotated[list[str] | None, Option(help=f"{o.HORIZON_HELP} Repeatable.")] = None,
    data: Annotated[Path | None, Option(help="The traces of an estimate, to draw its fit.")] = None,
    tie: Annotated[Path | None, Option(help="With --data: the tie that invert-q had.")] = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    domain: o.Domain = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw the usual picture of a survey or a result."""
    o.check_picture(target, overwrite)
    if data is None:
        ds, traces = o.survey(source, header, dt, sample_format, length_units, domain), None
    else:
        ds, traces = (
            qxr.open_dataset(source),
            o.survey(data, header, dt, sample_format, length_units, domain),
        )
    horizons = {Path(text).name: o.horizon(text, ds, domain) for text in horizon or ()}
    draw(
        target,
        o.selected(ds, select),
        variable=variable,
        data=traces,
        layering=tie and qxr.open_dataset(tie).compute(),
        horizons=horizons or None,
    )


@app.command(epilog=examples("demo", "demo --output results --overwrite"))
def demo(
    output: Annotated[Path, Option(help="The folder for its files, qxr-demo*.")] = Path(),
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Estimate known Qs over two synthetic surveys."""
    with cluster(scheduler, workers):
        demonstration.run(output, overwrite)
