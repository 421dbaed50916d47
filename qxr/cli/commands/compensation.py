"""The command that undoes loss."""

from typing import Annotated

from typer import Option

from qxr.cli import options as o
from qxr.cli.app import command
from qxr.cli.running import DrawingJob


@command(
    "compensate survey.sgy restored.sgy --q q.nc --keep-amplitude --no-phase --plot restored.png",
    "compensate survey.sgy restored.sgy --q 120",
)
def compensate(
    q: Annotated[str, Option("--q", help=o.Q_HELP)],
    velocity: Annotated[str | None, f"For gathers. {o.VELOCITY_HELP}"] = None,
    velocity_kind: o.VelocityKind = None,
    gain_limit_db: o.GainLimit = 40,
    reference_frequency: Annotated[
        float | None, "Hz whose times stay as they are; the data's own, or 30."
    ] = None,
    keep_amplitude: Annotated[bool, "Leave the RMS as it was, for a gained stack."] = False,
    phase: Annotated[bool, "Undo dispersion too. Use --no-phase on a zero-phase stack."] = True,
    *,
    job: DrawingJob,
) -> None:
    """Undo loss and dispersion."""
    ds, opening = job.survey(), job.opening
    restored = ds.avf.compensate(
        o.quality(q, opening),
        gain_limit_db=gain_limit_db,
        reference_frequency=reference_frequency,
        keep_amplitude=keep_amplitude,
        phase=phase,
        velocity=velocity and o.velocity(velocity, opening, velocity_kind),
    )
    job.finish(restored, data=ds)
