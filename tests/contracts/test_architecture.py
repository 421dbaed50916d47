"""The layout of the package, and its public names."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import qxr

ROOT = Path(__file__).parents[2]
PACKAGE = Path(qxr.__file__).parent
LEVELS = [
    {"__init__", "__main__"},
    {"cli"},
    {"plotting"},
    {"accessors"},
    {"io"},
    {"avo"},
    {"wells"},
    {"avf"},
    {"modelling"},
    {"schema"},
    {"lazy"},
    {"kernels", "errors", "_version"},
]
RANK = {part: rank for rank, level in enumerate(LEVELS) for part in level}
MODULES = sorted(PACKAGE.rglob("*.py"))
KERNELS = sorted((PACKAGE / "kernels").rglob("*.py"))
SUBJECTS = [
    "core",
    "rocks",
    "reflectivity",
    "spectral",
    "propagation",
    "compensation",
    "wavelets",
    "wells",
    "avo",
    "event_q",
    "interval_q",
]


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
    for path in KERNELS:
        outside = {name.split(".")[0] for name in imports(path)}
        assert not outside & {"xarray", "dask", "pandas", "pathlib", "os"}, path


def test_each_subject_of_the_kernels_imports_only_from_those_before_it():
    subjects = {path: path.relative_to(PACKAGE / "kernels").parts[0] for path in KERNELS}
    assert set(subjects.values()) == {"__init__.py", *SUBJECTS}
    for path, own in subjects.items():
        used = {name.split(".")[2] for name in imports(path) if name.startswith("qxr.kernels.")}
        assert all(SUBJECTS.index(subject) <= SUBJECTS.index(own) for subject in used), path


def import_graph():
    """The modules that each one imports, inside functions and for type checking too."""
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in MODULES
    }
    modules = {name.removesuffix(".__init__"): path for name, path in modules.items()}
    return {
        path: {
            modules[name if name in modules else name.rpartition(".")[0]]
            for name in imports(path)
            if name.startswith("qxr.")
        }
        for path in MODULES
    }


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(import_graph()).static_order())) == len(MODULES)


def test_no_subjects_import_each_other_in_a_circle():
    """A subject is a folder with none inside it."""
    folders = {path.parent for path in MODULES}
    subjects = folders - {folder.parent for folder in folders}
    graph = {subject: set() for subject in subjects}
    for path, used in import_graph().items():
        if path.parent in subjects:
            graph[path.parent] |= {other.parent for other in used} & subjects - {path.parent}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(subjects)


def test_every_warning_is_given_by_the_one_function():
    for path in MODULES:
        assert path.name == "errors.py" or "warnings.warn" not in path.read_text("utf-8"), path


def test_every_public_kernel_function_has_a_docstring():
    for path in KERNELS:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
                assert ast.get_docstring(node), (path, node.name)


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in project["dependencies"]}
    imported = {name.split(".")[0] for path in MODULES for name in imports(path)}
    assert imported - set(sys.stdlib_module_names) - {"qxr"} <= declared


def test_importing_qxr_loads_nothing_heavy():
    code = (
        "import sys, qxr; "
        "heavy = {'numba', 'matplotlib', 'segyio', 'lasio', 'typer', 'dask.array', 'scipy.fft'}; "
        "print(*heavy & set(sys.modules))"
    )
    assert not subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.strip()


PUBLIC = {
    "qxr": "InputError InputWarning attenuate block dix example_survey extract fetch_data "
    "first_breaks fluid layers "
    "open_dataset ormsby plot predict_shear read_checkshots read_deviation "
    "read_horizon read_layers read_velocity read_wavelet read_well ricker save snap standardize "
    "substitute synthesize",
    "avf": (
        "attributes balance "
        "compensate from_tiles fst interval_q invert_anelastic invert_q q_field spectra stockwell "
        "tie tiles vsp_q wavelet"
    ),
    "avo": (
        "aki_richards classify convert correct_spreading fatti invert match_wavelet nmo "
        "reflectivity scattering shuey smith_gidlow to_angle trim ursenbach"
    ),
}


@pytest.mark.parametrize("owner", PUBLIC)
def test_the_public_names_are_these_and_each_argument_is_documented(owner):
    holder = qxr if owner == "qxr" else getattr(xr.Dataset, owner)
    members = {n: m for n, m in inspect.getmembers(holder, callable) if not n.startswith("_")}
    assert sorted(members) == PUBLIC[owner].split()
    for name, member in members.items():
        if inspect.isfunction(member):
            arguments = set(inspect.signature(member).parameters) - {"self", "ds"}
            assert arguments <= documented(member), name


def documented(function):
    """The names that head an entry under Parameters, or stand as code in the docstring."""
    text = inspect.getdoc(function)
    section = re.search(r"Parameters\n-+\n(.*?)(?:\n\n\w+\n-+|\Z)", text, re.DOTALL)
    if section is None:
        return set(re.findall(r"``(\w+)``", text))
    headings = re.findall(r"^\w.*", section[1], re.MULTILINE)
    return {name for heading in headings for name in heading.split(", ")}


def test_an_argument_is_not_documented_by_a_word_that_holds_its_name():
    def function(q, frequency):
        """Undo the quality factor q.

        Parameters
        ----------
        frequency
            In Hz.
        """

    assert documented(function) == {"frequency"}
