"""Memory and time from SEG-Y to netCDF, two workers against one, and start-up.

Each job runs in a process of its own. About 10 GB of free disk is needed.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client

import qxr
from tests.benchmarks.harness import Figure

JOB = """
import re, sys, time, qxr
ds = qxr.open_dataset(sys.argv[1], chunks={chunks})
call = lambda ds: {call}
call(ds.isel(inline=[0], crossline=[0])).compute()
start = time.perf_counter()
qxr.save(call(ds), sys.argv[2], overwrite=True)
print(time.perf_counter() - start)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    run = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | environment
    )
    return [float(word) for word in run.stdout.split()]


def growth(name, call, inlines, folder):
    """The job on a survey of ``inlines`` × 100 traces, and on a tenth of it."""
    runs = []
    for count in (inlines // 10, inlines):
        qxr.save(qxr.example_survey(count, 100, 2000), folder / "in.sgy", overwrite=True)
        runs.append(
            python(
                JOB.format(call=call, chunks={"inline": 40}), folder / "in.sgy", folder / "out.nc"
            )
        )
        size = (folder / "out.nc").stat().st_size
        (folder / "out.nc").unlink()
    (short, small), (long, large) = runs
    note = f"{100 * inlines:,} traces in {long:.0f} s, {size / 1e9:.2g} GB written"
    yield Figure(f"{name}: peak memory", large * 1024 / 1e9, "GB", at_most=1, note=note)
    yield Figure(f"{name}: memory for 10 times the traces", large / small, "times", at_most=1.3)
    yield Figure(f"{name}: time for 10 times the traces", long / short, "times", at_most=11)
    if size > 1e9:
        tenth, whole = (plain_write(folder / "bytes", count) for count in (size // 10, size))
        yield Figure("Plain writes of those sizes: time for 10 times", whole / tenth, "times")


def plain_write(path, size):
    """The disk's own time, which grows faster than the size once the page cache is full."""
    block, start = os.urandom(2**24), time.perf_counter()
    with path.open("wb") as file:
        for _ in range(size // len(block)):
            file.write(block)
    elapsed = time.perf_counter() - start
    path.unlink()
    return elapsed


def on_workers(count, path):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "threads_per_worker": 1,
        "silence_logs": 50,
    }
    survey = qxr.example_survey(128, 100, 2000).chunk(inline=4)
    fit = survey.avf.invert_q(base=survey.base)
    with Client(n_workers=count, **options):
        fit.isel(inline=slice(32)).compute()
        start = time.perf_counter()
        qxr.save(fit, path, overwrite=True)
        return time.perf_counter() - start


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from growth("`fst` cube to netCDF", "ds.avf.fst(fmin=5, fmax=80)", 340, folder)
        yield from growth(
            "SEG-Y to a Q map", "ds.avf.invert_q(0.7, wavelet=qxr.ricker(30, 0.002))", 2000, folder
        )
        one, two = (on_workers(count, folder / "q.nc") for count in (1, 2))
        yield Figure(
            "Two workers against one, thin-layer fits", one / two, "times faster", at_least=1.6
        )
