"""The application that the commands belong to."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter
from typing import Annotated, Any, get_args

import typer
from typer import Option

import qxr

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _epilog(*lines: str) -> str:
    """The end of a command's help."""
    return "\b\nExamples:\n" + "\n".join(f"  qxr {line}" for line in lines)


def _options(taker: Callable[..., Any]) -> Iterator[Parameter]:
    """The parameters of a command or a group, with each group's own in its place."""
    for parameter in inspect.signature(taker).parameters.values():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            yield from _options(group)
        else:
            declared: Any = parameter.annotation
            if (parts := get_args(declared)) and isinstance(parts[-1], str):
                switch = [f"--{parameter.name.replace('_', '-')}"] * (parameter.default is False)
                declared = Annotated[parts[0], Option(*switch, help=parts[-1])]
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY, annotation=declared)


def _call(taker: Callable[..., Any], given: dict[str, Any]) -> Any:
    """Call a command or a group, with its groups made from the options that were ``given``."""
    asked = inspect.signature(taker).parameters.items()
    return taker(**{n: given[n] if n in given else _call(p.annotation, given) for n, p in asked})


def command(*examples: str) -> Callable[[Callable[..., None]], Any]:
    """Make a function a command, with these examples in its help.

    A parameter whose type is a dataclass stands for a group of options, one for each field. An
    option that needs nothing but its help is annotated with that text; if it is False by default,
    it is a switch with no ``--no-`` form.
    """

    def register(function: Callable[..., None]) -> Any:
        @wraps(function)
        def with_groups(**given: Any) -> None:
            _call(function, given)

        arguments_first = ("source", "target")
        spread = sorted(_options(function), key=lambda one: one.name not in arguments_first)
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
