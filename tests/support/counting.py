"""Lazy input that counts how often it is read, and that can be made to fail."""

import os
import signal
import uuid
from pathlib import Path

import numpy as np


def watched(ds, folder):
    """``ds``, noting each reading of a chunk of ``amplitude`` in ``folder``, from any process."""
    Path(folder).mkdir(exist_ok=True)
    data = ds.amplitude.data.map_blocks(_note, str(folder), meta=np.float32([]))
    return ds.assign(amplitude=ds.amplitude.copy(data=data))


def reads(folder):
    """The chunks read since this was last asked."""
    notes = list(Path(folder).glob("*.read"))
    for note in notes:
        note.unlink()
    return len(notes)


def fail_after(folder, count, how="error"):
    """Stop the job once, when more than ``count`` chunks have been read."""
    Path(folder, "fail").write_text(f"{count} {how}")


def _note(block, folder):
    Path(folder, f"{uuid.uuid4().hex}.read").touch()
    try:
        count, how = Path(folder, "fail").read_text().split()
        if len(list(Path(folder).glob("*.read"))) <= int(count):
            return block
        Path(folder, "fail").unlink()
    except FileNotFoundError:
        return block
    if how == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    raise KeyboardInterrupt if how == "interrupt" else OSError(5, "Input/output error")
