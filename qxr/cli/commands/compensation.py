"""The command that undoes loss."""

from typing import Annotated

from typer import Option

from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import draw, finish
from qxr.io.saving import check_target


@command(
    "compensate survey.sgy restored.sgy --q q.nc --keep-amplitude --plot restored.png",
    "compensate survey.sgy restored.sgy --q 120",
)
def compensate(
    source: o.Source,
    target: o.Target,
    q: Annotated[
        str, Option("--q", help="A number, a result of q-field or interval-q, or a SEG-Y of Q.")
    ],
    gain_limit_db: Annotated[float, Option(help="The most that a frequency is raised.")] = 40,
    reference_frequency: Annotated[
        float | None, Option(help="Hz whose times stay as they are; the data's own, or 30.")
    ] = None,
    keep_amplitude: Annotated[
        bool, Option("--keep-amplitude", help="Leave the RMS as it was, for a gained stack.")
    ] = False,
    picture: o.Picture = None,
    *,
    opening: o.Opening,
    running: o.Running,
) -> None:
    """Undo loss and dispersion."""
    check_target(target, running.overwrite)
    o.check_picture(picture, running.overwrite)
    ds = opening.survey(source)
    restored = ds.avf.compensate(
        o.quality(q, opening.header, opening.length_units),
        gain_limit_db=gain_limit_db,
        reference_frequency=reference_frequency,
        keep_amplitude=keep_amplitude,
    )
    finish(restored, target, running, source=source)
    if picture is not None:
        draw(picture, restored, data=ds)
