"""Linear algebra runs on one thread inside qxr, and as the user set it outside."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import numpy as np, scipy.linalg, xarray as xr
from threadpoolctl import threadpool_info

def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

before = blas_threads()
"""

DRIVER = """
from qxr.lazy import blocks

def threads_seen(rows):
    outputs = {"threads": blocks.Output((), float)}
    return blocks.apply(lambda x: x + blas_threads(), [(rows, [])], outputs)["threads"]

rows = xr.Variable("row", np.zeros(400))
assert threads_seen(rows).max() == threads_seen(rows.chunk()).max() == 1
threads_seen(rows.chunk(row=10)).compute()  # many tasks, which overlap
"""

TIE = """
import qxr
from qxr.kernels.wells import tie

depth = np.arange(500.0, 1500)
vp = 2500 + np.random.default_rng(0).normal(0, 100, depth.size)
well = xr.Dataset({"vp": ("depth", vp), "rho": ("depth", 0 * vp + 2300)}, {"depth": depth})
trace = qxr.example_survey(1, 1, 400, dt=0.004, dense=True).squeeze().compute()
seen, fit = [], tie.tie
tie.tie = lambda *arguments, **named: seen.append(blas_threads()) or fit(*arguments, **named)
trace.avf.tie(well, xr.DataArray([0.4, 1.2], {"depth": [500, 1500]}, attrs={"units": "s"}))
assert seen == [1]
"""


@pytest.mark.parametrize("work", [DRIVER, TIE], ids=["the driver", "tie"])
def test_blas_has_one_thread_inside_and_is_put_back(work):
    # A process of its own, since the tests' own has one BLAS thread from the start.
    run = subprocess.run(
        [sys.executable, "-c", f"{PRELUDE}{work}assert blas_threads() == before"],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
    )
    assert not run.returncode, run.stderr
