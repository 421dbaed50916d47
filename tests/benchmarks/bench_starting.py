"""What it costs to start: imports, commands on a small file, and compiling."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import qxr
from tests.benchmarks.bench_scale import python
from tests.benchmarks.harness import Figure, best

IMPORT = (
    "import time, xarray, dask; t = time.perf_counter(); import qxr; print(time.perf_counter() - t)"
)
FIRST_CALL = """
import time, qxr
ds = qxr.example_survey(2, 2, angle=[0, 15, 30]).compute()
model = qxr.layers(vp=[2, 3], vs=[1, 1.5])
for call in (ds.avf.fst, ds.avf.invert_q, ds.avo.fatti, model.avo.reflectivity):
    start = time.perf_counter(); call(); print(time.perf_counter() - start)
"""


def process(folder, *arguments, **environment):
    """The seconds that Python takes with these arguments, from start to exit."""
    start, environment = time.perf_counter(), os.environ | environment
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def run():
    yield Figure(
        "`import qxr` after xarray and dask",
        min(python(IMPORT)[0] for _ in range(3)),
        "s",
        at_most=0.3,
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        imports = partial(process, folder, "-c", "import xarray, dask.array")
        qxr.save(qxr.example_survey(2, 2), folder / "small.sgy")
        for command in ("convert", "fst", "q-field"):
            arguments = ("-m", "qxr", command, "small.sgy", "small.nc", "--overwrite")
            ours, floor = best(partial(process, folder, *arguments), imports)
            name = f"`qxr {command}` of a small file"
            yield Figure(name, ours / floor, "imports of xarray and dask", note=f"{ours:.1f} s")

        demo = partial(process, folder, "-m", "qxr", "demo", "--overwrite")
        rounds = [[demo(NUMBA_CACHE_DIR=str(folder / cache)) for _ in range(2)] for cache in "ab"]
        cold, warm = map(min, zip(*rounds, strict=True))
        note = f"{cold:.0f} s at first, and then {warm:.0f} s"
        yield Figure(
            "Compiling for `qxr demo`",
            (cold - warm) / floor,
            "imports of xarray and dask",
            note=note,
        )

        cold, warm = (python(FIRST_CALL, NUMBA_CACHE_DIR=str(folder / "cache")) for _ in range(2))
        methods = ("fst", "invert_q", "fatti", "reflectivity")
        for method, first, later in zip(methods, cold, warm, strict=True):
            yield Figure(
                f"First ever call of `{method}`", first, "s", note=f"{later:.2f} s once cached"
            )
