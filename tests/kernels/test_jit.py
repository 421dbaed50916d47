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
        "from qxr.kernels.core.complex_loops import squared_modulus; "
        "print(squared_modulus(3 + 4j), squared_modulus.stats.cache_path)"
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
        "print(scaled(1.0), sum(scaled.stats.cache_hits.values()))"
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
        "from qxr.kernels.core.complex_loops import squared_modulus\n"
        "pathlib.Path(f'{time.time_ns()}.ready').touch()\n"
        "while len(list(pathlib.Path().glob('*.ready'))) < 2: time.sleep(0.001)\n"
        "squared_modulus(3 + 4j)"
    )
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(python, code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in "ab"]
    assert sorted(run.result() for run in runs) == [[], ["Compiling", "squared_modulus."]]


def test_a_full_cache_stops_nothing(tmp_path):
    code = (
        "from numba.core.caching import IndexDataCacheFile\n"
        "def full(*_): raise OSError(28, 'No space left on device')\n"
        "IndexDataCacheFile.save = full\n"
        "from qxr.kernels.core.complex_loops import squared_modulus\n"
        "print(squared_modulus(3 + 4j))"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["25.0"]


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['numba.core.compiler_lock'] = None",
        "del caching.Cache.cache_path; caching._Cache.cache_path = property(lambda s: s.moved)",
    ],
)
def test_loops_work_and_are_cached_if_numbas_internals_have_moved(tmp_path, change):
    code = (
        "import sys, numba\n"
        "from numba.core import caching\n"
        "numba.njit(lambda: 0)()\n"  # so that numba has imported what it needs itself
        f"{change}\n"
        "from qxr.kernels.core.complex_loops import squared_modulus\n"
        "print(squared_modulus(3 + 4j))"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["25.0"]
    assert list(tmp_path.rglob("*squared_modulus*.nbc"))


def test_transforms_give_the_same_with_compiling_turned_off():
    code = (
        "import qxr\n"
        "ds = qxr.example_survey(1, 2, 250, dt=0.004).compute()\n"
        "print(float(abs(ds.avf.fst(fmin=10).spectrum).sum()))\n"
        "print(float(ds.avf.attributes(fmin=10, fmax=60).peak_frequency.sum()))"
    )
    interpreted, compiled = python(code, NUMBA_DISABLE_JIT="1"), python(code)
    np.testing.assert_allclose(np.array(interpreted, float), np.array(compiled, float), rtol=1e-3)
