"""The command that undoes loss."""

from typing import Annotated

from typer import Option

from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import finish
from qxr.io.saving import check_target


@command(
    "compensate survey.sgy restored.sgy --q q.nc", "compensate survey.sgy restored.sgy --q 120"
)
def compensate(
    source: o.Source,
    target: o.Target,
    q: Annotated[
        str, Option("--q", help="A number, a result of q-field or interval-q, or a SEG-Y of Q.")
    ],
    gain_limit_db: Annotated[float, Option(help="The most that a frequency is raised.")] = 40,
    reference_frequency: Annotated[float, Option(help="Hz whose times stay as they are.")] = 30,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Undo loss and dispersion."""
    check_target(target, running.overwrite)
    ds = opening.survey(source)
    restored = ds.avf.compensate(
        o.quality(q, opening.header, opening.length_units),
        gain_limit_db=gain_limit_db,
        reference_frequency=reference_frequency,
    )
    finish(restored, target, running, source=source)
