"""Every code block in the README and the manual runs, and every link leads somewhere."""

import doctest
import inspect
import re
import shlex
from fnmatch import fnmatch
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.cli import main
from qxr.io.public_data import sources

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INDEX = ROOT / "docs" / "index.md"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_hold(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"^```([^\n]*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language.startswith("{"):  # a directive for Sphinx, which plain Markdown shows as code
            assert page.name in ("api.md", "index.md")
            continue
        assert language in ("python", "pycon", "sh")
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(
                code, {**vars(qxr), "xr": xr, "np": np, "inf": np.inf}, page.name, None, 0
            )
            assert (
                not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed
            )
        elif not code.startswith("python3 -m venv"):  # .ci/run runs the README's two
            for line in code.splitlines():
                with pytest.raises(SystemExit, match="0"):
                    main(shlex.split(line.removeprefix("qxr ")))
    plt.close("all")
    for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert all(f"(docs/{page.name})" in readme for page in PAGES[1:] if page != INDEX)


def test_the_examples_need_only_files_that_can_be_fetched():
    text = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("examples/*.py"))
    names = set(re.findall(r'fetch\("([^"]+)"\)', text))
    assert names
    assert names <= set(sources())


def test_every_file_that_can_be_fetched_is_credited():
    listed = re.findall(r"`(\w+/[^`]*)`", (ROOT / "docs" / "data.md").read_text(encoding="utf-8"))
    assert not [name for name in sources() if not any(fnmatch(name, entry) for entry in listed)]


def test_the_api_page_lists_every_public_call_once():
    holders = {
        "qxr": qxr,
        "xarray.Dataset.avf": xr.Dataset.avf,
        "xarray.Dataset.avo": xr.Dataset.avo,
    }
    public = [
        f"{prefix}.{name}"
        for prefix, holder in holders.items()
        for name, _ in inspect.getmembers(holder, callable)
        if not name.startswith("_")
    ]
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   ((?:qxr|xarray)\.[\w.]+)$", page, re.MULTILINE)) == sorted(
        public
    )
