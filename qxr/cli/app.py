"""The application that the commands belong to."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from typing import Annotated, Any

import typer
from typer import Option

import qxr

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _epilog(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExamples:\n" + "\n".join(f"  qxr {line}" for line in lines)


def command(*examples: str) -> Callable[[Callable[..., None]], Any]:
    """Make a function a command, with these examples in its help.

    A parameter whose type is a dataclass stands for a group of options, one for each field.
    """

    def register(function: Callable[..., None]) -> Any:
        own = inspect.signature(function).parameters
        groups: dict[str, Any] = {
            name: parameter.annotation
            for name, parameter in own.items()
            if dataclasses.is_dataclass(parameter.annotation)
        }

        @wraps(function)
        def with_groups(**given: Any) -> None:
            for name, group in groups.items():
                given[name] = group(*(given.pop(field.name) for field in dataclasses.fields(group)))
            function(**given)

        spread = [
            option.replace(kind=Parameter.KEYWORD_ONLY)
            for name, parameter in own.items()
            for option in (
                inspect.signature(groups[name]).parameters.values()
                if name in groups
                else [parameter]
            )
        ]
        with_groups.__annotations__ = {option.name: option.annotation for option in spread}
        vars(with_groups)["__signature__"] = inspect.Signature(spread)
        return app.command(epilog=_epilog(*examples))(with_groups)

    return register


@app.callback(
    invoke_without_command=True, epilog=_epilog("demo", "info survey.sgy", "interval-q --help")
)
def _root(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """Seismic attenuation (Q), and amplitude variation with frequency and angle."""
    if version:
        print(f"qxr {qxr.__version__}")
        raise typer.Exit
