"""Commands that show, convert and draw files."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import qxr
from qxr.cli import demo as demonstration
from qxr.cli import options as o
from qxr.cli import summary
from qxr.cli.app import command
from qxr.cli.running import Job, cluster, draw


@command("info survey.sgy", "info old.sgy --header inline=9 --header crossline=21")
def info(
    source: o.Source,
    text: Annotated[bool, "Print the text header too."] = False,
    *,
    opening: o.Opening,
) -> None:
    """Show a file's geometry, and its header bytes."""
    ds = opening.survey(source)
    print(summary.describe(ds))
    if text:
        print(summary.printable(ds.attrs.get("text_header", "There is no text header.")))


@command("convert survey.sgy survey.zarr", "convert avo.nc r_ip.sgy --variable r_ip")
def convert(variable: o.Variable = None, *, job: Job) -> None:
    """Write a file in another format."""
    job.finish(job.survey(), variable)


@command(
    "plot survey.sgy line.png --select inline=362 --horizon top.dat",
    "plot q.nc q.png --variable loss",
)
def plot(
    source: o.Source,
    target: Annotated[Path, Argument(metavar="OUTPUT", help="Ends in .png, .pdf or .svg.")],
    variable: Annotated[str | None, "Draw this variable alone."] = None,
    select: o.Select = None,
    horizon: Annotated[list[str] | None, f"{o.HORIZON_HELP} Repeatable."] = None,
    data: Annotated[Path | None, "The traces of an estimate, to draw its fit."] = None,
    tie: Annotated[Path | None, "With --data: the tie that invert-q had."] = None,
    *,
    opening: o.Opening,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw the usual picture of a survey or a result."""
    o.check_picture(target, overwrite)
    if data is None:
        ds, traces = opening.survey(source), None
    else:
        ds, traces = qxr.open_dataset(source), opening.survey(data)
    horizons = {Path(text).name: o.horizon(text, ds, opening.domain) for text in horizon or ()}
    draw(
        target,
        o.selected(ds, select),
        variable=variable,
        data=traces,
        layering=tie and qxr.open_dataset(tie).compute(),
        horizons=horizons or None,
    )


@command("demo", "demo --output results --overwrite")
def demo(
    output: Annotated[Path, "The folder for its files, qxr-demo*."] = Path(),
    *,
    running: o.Running,
) -> None:
    """Estimate known Qs over two synthetic surveys."""
    with cluster(running):
        demonstration.run(output, running.overwrite)
