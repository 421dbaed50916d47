"""The application that the commands belong to."""

from typing import Annotated

import typer
from typer import Option

import qxr

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def examples(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExamples:\n" + "\n".join(f"  qxr {line}" for line in lines)


@app.callback(
    invoke_without_command=True, epilog=examples("demo", "info survey.sgy", "interval-q --help")
)
def _root(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """Seismic attenuation (Q), and amplitude variation with frequency and angle."""
    if version:
        print(f"qxr {qxr.__version__}")
        raise typer.Exit
