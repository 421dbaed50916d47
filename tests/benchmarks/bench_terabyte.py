"""Five jobs on a lazy terabyte: how soon each starts, and its whole plan, with nothing computed.

Each runs in a process of its own, whose scheduler only counts the tasks that it is given.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask
import dask.array
import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure

THREADS = 16  # of the cluster that is planned for
TIME = 0.004 * np.arange(1500)
WAVELET = qxr.ricker(30, 0.004)


def terabyte(side, **within):
    """Traces in the chunks in which a SEG-Y file of that size would open."""
    coords = {"inline": np.arange(side), "crossline": np.arange(side), **within, "time": TIME}
    shape = [len(labels) for labels in coords.values()]
    gathers = 2**25 // (4 * int(np.prod(shape[2:])))
    values = dask.array.zeros(shape, dtype="f4", chunks=(1, gathers, *shape[2:]))
    return xr.Dataset({"amplitude": (list(coords), values)}, coords)


def sharper_stack():
    stack = terabyte(13000)
    return stack.avf.compensate(stack.avf.q_field(), keep_amplitude=True)


def classes():
    gathers = qxr.standardize(terabyte(1700, offset=50.0 * np.arange(1, 61)), flat=True)
    restored = gathers.avf.compensate(80, velocity=2500)
    angles = restored.avo.to_angle(2500, range(6, 36, 4), width=4)
    return angles.avo.match_wavelet().avo.trim().avo.shuey().avo.classify()


JOBS = {
    "`fst`": lambda: terabyte(13000).avf.fst(),
    "`invert_q` on a horizon in memory": lambda: terabyte(13000).avf.invert_q(
        xr.DataArray(np.full((13000, 13000), 2.0, "f4"), dims=("inline", "crossline")),
        wavelet=WAVELET,
    ),
    "`fatti`": lambda: terabyte(2400, angle=np.arange(1.0, 31)).avo.fatti(),
    "The sharper stack": sharper_stack,
    "Gathers to classes": classes,
}


def plan(name):
    found, start = {"tasks": 0, "most": 0}, time.perf_counter()

    def count(tasks, keys):
        found.setdefault("first", time.perf_counter() - start)
        found["tasks"] += len(tasks)
        found["most"] = max(found["most"], len(tasks))
        return [None] * len(keys)

    counting = dask.config.set(scheduler=count, num_workers=THREADS)
    with tempfile.TemporaryDirectory() as folder, counting:
        qxr.save(JOBS[name](), f"{folder}/out.zarr", progress=False)
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return found | {"whole": time.perf_counter() - start, "peak": peak}


def run():
    for name in JOBS:
        command = [sys.executable, "-m", __name__, name]
        found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        note = "{tasks:,} tasks, at most {most:,} at once, planned in {whole:.0f} s".format(**found)
        yield Figure(f"{name}: first task", found["first"], "s", at_most=60, note=note)
        yield Figure(f"{name}: client's peak memory", found["peak"] / 1e9, "GB", at_most=2)


if __name__ == "__main__":
    print(json.dumps(plan(sys.argv[1])))
