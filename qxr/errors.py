"""The one exception that qxr raises for input it cannot use."""

from collections.abc import Collection
from numbers import Integral


class InputError(ValueError):
    """A fault of the whole input. The message names the cause and the cure.

    A fault of a single trace never raises: it gives NaN and a flag.
    """

    __module__ = "qxr"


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


def require_interval(dt: object) -> float:
    """Return a sample interval in seconds, refusing one that is plainly in milliseconds."""
    if (seconds := require_positive("dt", dt)) >= 0.1:
        raise InputError(f"dt is in seconds, so {seconds:g} is too long; 4 ms is dt=0.004.")
    return seconds


def require_count(name: str, value: object, least: int = 1) -> int:
    """Return an argument as an int, refusing anything but a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)
