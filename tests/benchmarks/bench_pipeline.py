"""From 4 GB of SEG-Y to a Q field to compensated SEG-Y, by the commands, on two worker processes.

This needs QXR_TEST_DATA, and 13 GB of free disk.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import qxr
from tests.benchmarks.harness import Figure, real_traces

INLINES, CROSSLINES = 1075, 600  # of 1500 samples


def command(*arguments):
    """The seconds that a command takes, and the most bytes that any of its processes held."""
    start, peak = time.perf_counter(), 0
    words = [sys.executable, "-m", "qxr", *map(str, arguments), "--workers", "2", "--overwrite"]
    job = psutil.Popen(words, stdout=subprocess.DEVNULL)
    while job.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):  # a process may end meanwhile
            for process in (job, *job.children(recursive=True)):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = max(peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))
        time.sleep(0.5)
    assert job.returncode == 0
    return time.perf_counter() - start, peak


def plain_copy(source, target):
    """The seconds to copy a file through memory, until it is on the disk as a save's is."""
    start = time.perf_counter()
    with source.open("rb") as old, target.open("wb") as new:
        shutil.copyfileobj(old, new, 2**24)
        os.fsync(new.fileno())
    elapsed = time.perf_counter() - start
    target.unlink()
    return elapsed


def run():
    line = real_traces(CROSSLINES).rename(cdp="crossline")
    line.avf.compensate(line.avf.q_field())  # so that the workers find the loops compiled
    with tempfile.TemporaryDirectory() as name:
        source, field, target = (Path(name, n) for n in ("in.sgy", "field.zarr", "out.sgy"))
        qxr.save(line.chunk().expand_dims(inline=INLINES).chunk(inline=4), source)
        size = source.stat().st_size
        copy = plain_copy(source, target)
        steps = {
            "q-field": command("q-field", source, field),
            "compensate": command("compensate", source, target, "--q", field),
        }
    total = sum(seconds for seconds, _ in steps.values())
    job = f"{size / 1e9:.1f} GB of SEG-Y, `q-field` then `compensate`"
    note = ", ".join(f"{step} {seconds:.0f} s" for step, (seconds, _) in steps.items())
    yield Figure(job, size / 1e6 / total, "MB/s", note=note)
    yield Figure(
        "Against a plain copy", total / copy, "times as long", note=f"{copy:.0f} s to copy"
    )
    peak = max(peak for _, peak in steps.values())
    yield Figure("Peak memory of any one process", peak / 1e9, "GB", at_most=1)
