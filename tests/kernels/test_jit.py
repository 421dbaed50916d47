"""Compiled code is cached where it can be, and never outlives its source."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import qxr
from qxr.kernels.core.jit import compiled


def python(code, folder=None, **environment):
    run = subprocess.run(
        [sys.executable, "-B", "-c", code],
        capture_output=True,
        text=True,
        cwd=folder,
        env=os.environ | environment,
    )
    assert not run.returncode, run.stderr
    return run.stdout.split()


def test_kernels_compile_where_no_cache_can_be_written():
    # Told to look only for notebook cells, numba finds nowhere to keep a file's cache.
    code = (
        "from qxr.kernels.core.algebra_loops import power; "
        "print(power(3 + 4j), power.dispatcher.stats.cache_path)"
    )
    assert python(code, NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator") == ["25.0", "None"]


def test_a_constant_changed_two_files_away_reaches_cached_code(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    core = (
        shutil.copytree(Path(qxr.__file__).parent, tmp_path / "qxr", ignore=ignored)
        / "kernels/core"
    )
    (core / "far.py").write_text("SLOPE = 1.16\n")
    (core / "near.py").write_text("from qxr.kernels.core import far\nTWICE = 2 * far.SLOPE\n")
    (core / "trial_loops.py").write_text(
        "from qxr.kernels.core.jit import compiled\n"
        "from qxr.kernels.core.near import TWICE\n"
        "@compiled()\n"
        "def scaled(x):\n"
        "    return TWICE * x\n"
    )
    code = (
        "from qxr.kernels.core.trial_loops import scaled; "
        "print(scaled(1.0), sum(scaled.dispatcher.stats.cache_hits.values()))"
    )
    assert python(code, tmp_path) == ["2.32", "0"]
    assert python(code, tmp_path) == ["2.32", "1"]
    (core / "far.py").write_text("SLOPE = 2.16\n")
    assert python(code, tmp_path) == ["4.32", "0"]


def test_processes_that_start_together_compile_once_and_say_so(tmp_path):
    code = (
        "import logging, sys, time, pathlib\n"
        "logging.basicConfig(stream=sys.stdout, format='%(message)s')\n"
        "logging.getLogger('qxr.compiling').setLevel('INFO')\n"
        "from qxr.kernels.core.algebra_loops import power\n"
        "pathlib.Path(f'{time.time_ns()}.ready').touch()\n"
        "while len(list(pathlib.Path().glob('*.ready'))) < 2: time.sleep(0.001)\n"
        "power(3 + 4j)"
    )
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(python, code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in "ab"]
    assert sorted(run.result() for run in runs) == [[], ["Compiling", "power."]]


def test_a_full_cache_stops_nothing(tmp_path):
    code = (
        "from numba.core.caching import IndexDataCacheFile\n"
        "def full(*_): raise OSError(28, 'No space left on device')\n"
        "IndexDataCacheFile.save = full\n"
        "from qxr.kernels.core.algebra_loops import power\n"
        "print(power(3 + 4j))"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["25.0"]


@compiled(fast=True, inline=True)
def _product(a, b):
    return a * b


@compiled()
def _products(a, b, out):
    for k in range(len(out)):
        out[k] = _product(a[k], b[k])
        out[k] *= a[k]


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_complex_products_on_the_shortcut_are_numpys(dtype):
    a, b = np.random.default_rng(0).normal(size=(2, 50, 2)).view(complex)[..., 0].astype(dtype)
    out = np.empty_like(a)
    _products(a, b, out)
    np.testing.assert_allclose(out, a * b * a, rtol=8 * np.finfo(dtype).eps)
    assert not _product.dispatcher.signatures  # it was built into its caller, and nowhere else


def test_a_loop_works_even_if_the_shortcut_does_not(tmp_path):
    code = (
        "from qxr.kernels.core import jit_shortcut\n"
        "jit_shortcut._library_class = None\n"
        "from qxr.kernels.core.algebra_loops import power, reciprocal\n"
        "print(reciprocal(2j), len(power.dispatcher.signatures))"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["-0.5j", "1"]
