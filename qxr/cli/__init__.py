"""The ``qxr`` command."""

import logging
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from qxr.cli.commands import app
from qxr.errors import InputError

# The library's advice, in the command line's words.
_REWORDED = (
    (r"overwrite=True", "--overwrite"),
    (
        r"headers=\{([^}]*)\}",
        lambda m: " ".join(f"--header {n}={b}" for n, b in re.findall(r"'(\w+)': (\d+)", m[1])),
    ),
    (r"\bheaders=", "--header"),
    (r", or set its 'units' attribute to 'ms'", ""),
    (r"with name=", "as FILE:NAME"),
    (
        r"\b(dt|sample_format|variable|fmin|fmax|scale|window_length|min_angle|max_angle)=",
        lambda m: f"--{m[1].replace('_', '-')} ",
    ),
    (r" ([.,](?: |$)| )", r"\1"),
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault is one line on standard error, and a status that is not zero."""
    logging.getLogger("lasio").setLevel(logging.ERROR)
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings():
        warnings.showwarning = _warn
        try:
            status = app(arguments, prog_name="qxr", standalone_mode=False)
        except (InputError, OSError) as error:
            status = _say("error", error)
        except (KeyboardInterrupt, typer.Abort):
            status = 130
        except Exception as error:
            if not hasattr(error, "format_message"):  # which typer's usage errors have
                raise
            status = 1 + _say("error", f"{error.format_message()} See --help.")
    sys.exit(status or 0)


def _warn(message: Any, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: Any) -> int:
    text = " ".join(str(message).split())
    for pattern, words in _REWORDED:
        text = re.sub(pattern, words, text)
    print(f"qxr: {kind}: {text}", file=sys.stderr)
    return 1
