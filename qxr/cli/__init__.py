"""The ``qxr`` command."""

import logging
import signal
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import typer

from qxr.cli import commands as _commands  # noqa: F401
from qxr.cli.app import app
from qxr.cli.running import handling, noting_compilation, start_quickly
from qxr.cli.summary import printable
from qxr.cli.wording import reworded
from qxr.errors import InputError


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault is one line on standard error, and a status that is not zero."""
    if arguments is None:  # the process is ours
        start_quickly()
    logging.getLogger("lasio").setLevel(logging.ERROR)
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings(), handling(signal.SIGTERM, _terminate), noting_compilation():
        warnings.filterwarnings("ignore", "Sending large graph")  # advice that a user cannot take
        warnings.showwarning = partial(_warn, set(), arguments)
        try:
            status = app(arguments, prog_name="qxr", standalone_mode=False)
        except (InputError, OSError) as error:
            status = _say("error", reworded(str(error), arguments))
        except (KeyboardInterrupt, typer.Abort):
            status = 130
        except Exception as error:
            if not hasattr(error, "format_message"):  # which typer's usage errors have
                raise
            message = error.format_message()
            stop = "" if message.endswith((".", "?", ".)", "?)")) else "."
            status = 1 + _say("error", f"{message}{stop} See --help.")
    sys.exit(status or 0)


def _terminate(number: int, _: Any) -> None:
    """End as an exception does, so that a save clears its draft. Batch systems stop jobs so."""
    sys.exit(128 + number)


def _warn(said: set[str], arguments: list[str], message: Any, *_: Any, **__: Any) -> None:
    """Each warning once, however many chunks or files raise it."""
    if (text := str(message)) not in said:
        said.add(text)
        _say("warning", reworded(text, arguments))


def _say(kind: str, text: str) -> int:
    print(f"qxr: {kind}: {' '.join(printable(text).splitlines())}", file=sys.stderr)
    return 1
