"""The sharper stack of 10 GB of SEG-Y on two worker processes: unbroken, and killed and resumed.

This needs QXR_TEST_DATA, and 35 GB of free disk.
"""

import filecmp
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import qxr
from qxr.cli.options import Running
from qxr.cli.running import cluster
from qxr.lazy.journal import RECORD
from tests.benchmarks.harness import Figure, real_traces

INLINES, CROSSLINES = 2700, 600  # of 1500 samples


def sharpen(source, target):
    with cluster(Running(workers=2)):
        survey = qxr.open_dataset(source)
        sharper = survey.avf.compensate(survey.avf.q_field(), keep_amplitude=True, phase=False)
        qxr.save(sharper, target, like=source, resume=True)


def job(source, target, killed_after=np.inf):
    """The seconds that the job takes, and the most bytes that any of its processes held."""
    start, peak = time.perf_counter(), 0
    running = psutil.Popen([sys.executable, "-m", __name__, source, target], start_new_session=True)
    while running.poll() is None:
        with suppress(psutil.Error, OSError, IndexError):  # a process may end meanwhile
            for process in (running, *running.children(recursive=True)):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = max(peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))
        if time.perf_counter() - start > killed_after:
            os.killpg(running.pid, signal.SIGKILL)
        time.sleep(0.5)
    assert (running.returncode == 0) == (killed_after == np.inf)
    return time.perf_counter() - start, peak


def regions_done(folder):
    stages = np.load(next(folder.glob(f".*.partial/{RECORD}"))).values()
    return "{} of {} regions".format(*np.sum([(done.sum(), done.size) for done in stages], axis=0))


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
    # So that the workers find the loops compiled.
    line.avf.compensate(line.avf.q_field(), keep_amplitude=True, phase=False)
    with tempfile.TemporaryDirectory() as name:
        source, whole, resumed = (Path(name, n) for n in ("in.sgy", "whole.sgy", "resumed.sgy"))
        qxr.save(line.chunk().expand_dims(inline=INLINES).chunk(inline=4), source)
        size, copy = source.stat().st_size, plain_copy(source, whole)
        unbroken = job(source, whole)
        first = job(source, resumed, killed_after=unbroken[0] / 2)
        note = f"killed with {regions_done(Path(name))} done"
        second = job(source, resumed)
        is_same = filecmp.cmp(whole, resumed, shallow=False)
    seconds, peak = unbroken[0], max(unbroken[1], first[1], second[1])
    yield Figure(f"{size / 1e9:.1f} GB of SEG-Y", size / 1e6 / seconds, "MB/s", at_least=42)
    yield Figure("Against a plain copy", seconds / copy, "times as long", note=f"{copy:.0f} s")
    yield Figure("Killed and resumed", (first[0] + second[0]) / seconds, "times as long", note=note)
    yield Figure("The two files have the same bits", is_same, "", at_least=1)
    yield Figure("Peak memory of any one process", peak / 1e9, "GB", at_most=1)


if __name__ == "__main__":
    sharpen(*sys.argv[1:])
