"""What qxr says of its input: one exception, one warning, and checks of single arguments."""

import inspect
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_NOT_THE_CALLER = {"qxr", "xarray", "dask", "contextlib", "functools"}
"""Packages that may stand between a user's line and a warning, as in ``xr.open_dataset``."""

_CALL: ContextVar[tuple[str, set[str]]] = ContextVar("call")
"""The name of the public call now running, and the warnings that it has given."""


class InputError(ValueError):
    """A fault of the whole input. The message names the cause and the cure.

    A fault of a single trace never raises: it gives NaN and a flag.
    """

    __module__ = "qxr"


class InputWarning(UserWarning):
    """A doubt about the input that does not stop the work. The message names the cause.

    It points at the line that called qxr, and one call gives each message once. To make every
    doubt an error, use ``warnings.simplefilter("error", qxr.InputWarning)``.
    """

    __module__ = "qxr"


def warn(message: str) -> None:
    """Give an ``InputWarning`` at the user's line, unless this public call has given it already."""
    if message in (said := _CALL.get(("", set()))[1]):
        return
    said.add(message)
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def calling(name: str) -> Iterator[None]:
    """A public call, of whose steps only the first to meet a fault warns. It may use others."""
    outside = _CALL.set(_CALL.get((name, set())))
    try:
        yield
    finally:
        _CALL.reset(outside)


def running_call() -> str:
    """The name of the public call now running, which its dask tasks carry on the dashboard."""
    return _CALL.get(("qxr",))[0]


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an argument that is none of its allowed values."""
    if not any(isinstance(value, str) == isinstance(c, str) and value == c for c in choices):
        allowed = ", ".join(repr(choice) for choice in choices)
        raise InputError(f"{name}={value!r} is not known; use one of {allowed}.")


def require_positive(name: str, value: object, *, infinite: bool = False) -> float:
    """Return an argument as a float, refusing anything but one positive number."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one number, not {type(value).__name__}.") from None
    if not number > 0 or (number == float("inf") and not infinite):
        raise InputError(f"{name} must be a positive number, not {number:g}.")
    return number


def require_count(name: str, value: object, least: int = 1) -> int:
    """Return an argument as an int, refusing anything but a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
