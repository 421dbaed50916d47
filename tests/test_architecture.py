"""The layout of the package, and its public names."""

import ast
import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import qxr

PACKAGE = Path(qxr.__file__).parent
LEVELS = [
    {"__init__", "__main__"},
    {"cli"},
    {"plotting"},
    {"accessors"},
    {"io"},
    {"avf", "avo", "modelling"},
    {"schema", "blocks"},
    {"kernels", "errors", "_version"},
]
RANK = {part: rank for rank, level in enumerate(LEVELS) for part in level}
MODULES = sorted(PACKAGE.rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in MODULES:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith("qxr.")}
        assert all(part == own or RANK[part] > RANK[own] for part in used), path
        assert own == "cli" or "qxr" not in imports(path), path


def test_kernels_know_nothing_of_xarray_dask_or_files():
    for path in (PACKAGE / "kernels").glob("*.py"):
        assert not {name.split(".")[0] for name in imports(path)} & {
            "xarray",
            "dask",
            "pandas",
            "pathlib",
            "os",
        }, path


def test_importing_qxr_loads_nothing_heavy():
    code = (
        "import sys, qxr; "
        "print(*{'numba', 'matplotlib', 'segyio', 'lasio', 'typer'} & set(sys.modules))"
    )
    assert not subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.strip()


def test_kernels_compile_where_no_cache_can_be_written():
    # Told to look only for notebook cells, numba finds nowhere to keep a file's cache.
    code = (
        "from qxr.kernels.algebra_loops import power; print(power(3 + 4j), power.stats.cache_path)"
    )
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment
    )
    assert run.stdout.split() == ["25.0", "None"], run.stderr


PUBLIC = {
    "qxr": "InputError attenuate block dix example_survey layers open_dataset ormsby plot "
    "read_horizon read_layers read_velocity read_wavelet read_well ricker save standardize "
    "synthesize",
    "avf": (
        "compensate from_tiles fst interval_q invert_anelastic invert_q spectra stockwell "
        "tiles wavelet"
    ),
    "avo": (
        "aki_richards convert fatti nmo reflectivity scattering shuey smith_gidlow to_angle "
        "ursenbach"
    ),
}


@pytest.mark.parametrize("owner", PUBLIC)
def test_the_public_names_are_these_and_each_argument_is_documented(owner):
    holder = qxr if owner == "qxr" else getattr(xr.Dataset, owner)
    members = {n: m for n, m in inspect.getmembers(holder, callable) if not n.startswith("_")}
    assert sorted(members) == PUBLIC[owner].split()
    for name, member in members.items():
        arguments = (
            set(inspect.signature(member).parameters) - {"self"}
            if inspect.isfunction(member)
            else ()
        )
        assert all(argument in member.__doc__ for argument in arguments), name
